"""The adjacency tensor of a hypergraph with edges of mixed sizes (Banerjee, Char and Mondal).

Its order m is the size of the largest edge. An edge of s nodes has an entry at every sequence of m
nodes that has each of its nodes and no others. That entry is s over the number of such sequences,
so each row sums to its node's degree. With large edges the entries are far too many to list, but
a product with a vector is a coefficient of a power series (Aksoy, Amburg and Young).
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from typing import Any, ClassVar, NoReturn

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gddsos._arrays import EPS, Floats, Ints
from gddsos.errors import TooLargeError
from gddsos.polynomials import exact, monomials
from gddsos.tensors.edges import Hypergraph
from gddsos.tensors.indices import MAX_ORDER
from gddsos.tensors.storage import SymmetricTensor
from gddsos.tensors.values import Values

_MOST_LISTED = 5 * 10**6  # entries times order, up to which the tensor is written out
_LARGEST_EDGE = 500  # the series have terms up to e^m, which must be floats
_CHUNK = 200_000  # coefficients of series that are worked on at once, to stay in the cache


@dataclass(frozen=True, eq=False, repr=False)
class UnlistedTensor:
    """An adjacency tensor that is too large to list. Only `spectral_radius` takes it."""

    order: int
    dim: int
    _labels: Any
    _edges: list[tuple[Ints, Floats]]  # for each size, the edges and their log weights
    is_symmetric: ClassVar[bool] = True

    @property
    def labels(self) -> list[Hashable]:
        """The node of each index."""
        return list(self._labels)

    def __repr__(self) -> str:
        return f"<adjacency tensor of order {self.order} and dimension {self.dim}, not listed>"

    def tocoo(self, **_: Any) -> NoReturn:
        """Refuse to list the entries, which is how all else takes a sparse tensor."""
        raise TooLargeError(
            f"with edges of up to {self.order} nodes this tensor has too many entries to list, so "
            "it has only a spectral radius and a centrality, with no certificate"
        )

    def log_ratios(self, u: Floats) -> tuple[Floats, Floats]:
        """log((A x^(m-1))_i / x_i^(m-1)) at x = exp(u), and a bound on its rounding error."""
        nodes, logs, errors = map(np.concatenate, zip(*self._log_terms(u), strict=True))
        top, error = np.full(self.dim, -np.inf), np.zeros(self.dim)
        np.maximum.at(top, nodes, logs)
        np.maximum.at(error, nodes, errors)
        sums = np.bincount(nodes, np.exp(logs - top[nodes]), self.dim)
        with np.errstate(divide="ignore"):
            return top + np.log(sums), error + 4 * EPS * np.bincount(nodes, minlength=self.dim)

    def _log_terms(self, u: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
        for rows, log_weights in self._edges:
            size = rows.shape[1]
            step = max(_CHUNK // (size * (self.order - size + 1)), 1)
            for start in range(0, len(rows), step):
                nodes = np.ascontiguousarray(rows[start : start + step].T)
                logs, errors = _log_shares(u[nodes], log_weights[start : start + step], self.order)
                yield nodes.ravel(), logs.ravel(), np.tile(errors, size)


def mixed_adjacency(graph: Hypergraph) -> SymmetricTensor | UnlistedTensor:
    """The tensor of a hypergraph with an edge of two nodes or more; listed, if it is small."""
    order, dim = max(graph.sizes), len(graph._labels)
    if order > _LARGEST_EDGE:
        raise TooLargeError(
            f"the largest edge has {order:,} nodes, and the limit with mixed sizes is "
            f"{_LARGEST_EDGE}: leave the largest edges out"
        )
    groups = [graph._of_size(size) for size in graph.sizes if size]
    weighted = [(rows, weights or Values(np.ones(len(rows)))) for rows, weights in groups]
    count = sum(len(rows) * math.comb(order - 1, rows.shape[1] - 1) for rows, _ in weighted)
    if order > MAX_ORDER or count * order > _MOST_LISTED:
        edges = [(rows[w.floats > 0], np.log(w.floats[w.floats > 0])) for rows, w in weighted]
        return UnlistedTensor(order, dim, graph.nodes, edges)
    indices, values = zip(*(_entries(rows, w, order) for rows, w in weighted), strict=True)
    joined = reduce(Values.joined, values)
    return SymmetricTensor.from_sum(np.vstack(indices), joined, dim, graph._labels)


def _entries(rows: Ints, weights: Values, order: int) -> tuple[Ints, Values]:
    """The sorted indices and the entries of some edges of one size."""
    size = rows.shape[1]
    repeats = monomials.multisets(size, order - size)
    places = monomials.times(np.tile(np.arange(size), (len(repeats), 1)), repeats)
    share = Values.of(Fraction(size, _sequences(order, size)), "the share of an entry")
    values = weights[np.repeat(np.arange(len(rows)), len(places))] * share
    return rows[:, places].reshape(-1, order), values


@cache
def _sequences(order: int, size: int) -> int:
    """How many sequences of this length use each of `size` nodes."""
    return sum((-1) ** k * math.comb(size, k) * (size - k) ** order for k in range(size + 1))


def _log_shares(u: Floats, log_weights: Floats, order: int) -> tuple[Floats, Floats]:
    """For edges in columns: the log of what each adds to its nodes' ratios, and its error.

    The sequences that follow node i add up to (m-1)! times the coefficient of t^(m-1) in
    e^(x_i t) prod_(j != i) (e^(x_j t) - 1). With F_j = (e^(x_j t) - 1) / (x_j t) and d = m - s,
    that is prod(x) / x_i times the sum of x_i [t^(d-1)] prod F_j and [t^d] prod_(j != i) F_j.
    """
    size, spare = len(u), order - len(u)
    # Ratios do not change with the scale of x. With a sum of d, the term in t^d is a large one.
    u = u - u.max(axis=0)
    u += np.log(max(spare, 1) / np.exp(u).sum(axis=0))
    x = np.exp(u)
    series = np.ones((size, spare + 1, u.shape[1]))
    for k in range(1, spare + 1):
        series[:, k] = series[:, k - 1] * x / (k + 1)
    before, after = _running_products(series), _running_products(series[::-1])[::-1]
    without = np.einsum("ike,ike->ie", before, after[:, ::-1])
    whole = np.einsum("ke,ke->e", before[-1, :-1], series[-1, :-1][::-1])
    constant = exact.log(Fraction(size * math.factorial(order - 1), _sequences(order, size)))
    logs = log_weights + constant + u.sum(axis=0) - order * u + np.log(x * whole + without)
    # All terms are positive, so each operation adds a few EPS, and a logarithm that many of itself.
    moduli = np.abs(log_weights) + abs(constant) + order * (np.abs(u).max(axis=0) + math.log(order))
    return logs, EPS * (16 * moduli + size * (spare + 4 + np.abs(u).sum(axis=0)))


def _running_products(series: Floats) -> Floats:
    """For each series, the product of those before it, cut to the same length."""
    length = series.shape[1]
    products = np.zeros_like(series)
    products[0, 0] = 1.0
    products[1:2] = series[:1]
    padded = np.zeros((2 * length - 1, series.shape[2]))
    windows = sliding_window_view(padded, length, axis=0)
    for i in range(2, len(series)):
        padded[length - 1 :] = products[i - 1]
        products[i] = np.einsum("kej,je->ke", windows, series[i - 1, ::-1])
    return products
