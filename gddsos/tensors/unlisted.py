"""The tensor of `mixed` as its edges alone, for when its entries are too many to list.

What an edge adds to a product with a vector is a coefficient of a power series (Aksoy, Amburg and
Young). The series here have only positive terms, so that their rounding error can be bounded.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gddsos._arrays import EPS, Floats, Ints
from gddsos.polynomials import exact

LARGEST_EDGE = 500  # the series have terms up to e^m, which must be floats

_CHUNK = 200_000  # coefficients of series that are worked on at once, to stay in the cache
_ROUNDINGS = 8  # bounds those that a logarithm passes through, each of EPS times its size at most


@dataclass(frozen=True, eq=False, repr=False)
class UnlistedTensor:
    """An adjacency tensor that is not written out. Only `spectral_radius` takes it."""

    order: int
    dim: int
    _labels: Any
    _groups: list[tuple[Ints, Floats]]  # for each size, the edges and their positive weights
    is_symmetric: ClassVar[bool] = True

    @property
    def labels(self) -> list[Hashable]:
        """The node of each index."""
        return list(self._labels)

    def __repr__(self) -> str:
        return f"<adjacency tensor of order {self.order} and dimension {self.dim}, not listed>"

    @property
    def _why_unlisted(self) -> str:
        return (
            f"with edges of mixed sizes up to {self.order}, the tensor's entries are too many or "
            "too small to list"
        )

    @cached_property
    def _incidences(self) -> tuple[Ints, Ints]:
        """The nodes of one edge after those of another, and the edge that each belongs to."""
        nodes = np.concatenate([rows.ravel() for rows, _ in self._groups])
        sizes = np.concatenate([np.full(len(rows), rows.shape[1]) for rows, _ in self._groups])
        return nodes, np.repeat(np.arange(len(sizes)), sizes)

    def _shares(self, mantissa: Floats, exponent: Ints) -> tuple[Floats, Floats, Floats]:
        """Three numbers for each incidence, at x = mantissa * 2**exponent.

        They are the log of the edge's share in the node's ratio (A x^(m-1))_i / x_i^(m-1), a bound
        on the error of that log, and the node's fraction of the edge's part of A x^m.
        """
        parts: list[list[Any]] = [[np.zeros(0)] * 3]  # there may be no edge of positive weight
        for nodes, weights in self._chunks():
            shifts = exponent[nodes] - exponent[nodes].max(axis=0)
            u = np.log(mantissa[nodes]) + math.log(2) * shifts
            parts.append([part.T.ravel() for part in _edge_shares(u, np.log(weights), self.order)])
        logs, errors, fractions = (np.concatenate(part) for part in zip(*parts, strict=True))
        return logs, errors, fractions

    def _chunks(self) -> Iterator[tuple[Ints, Floats]]:
        """Edges of one size as columns, and their weights."""
        for rows, weights in self._groups:
            size = rows.shape[1]
            step = max(_CHUNK // (size * (self.order - size + 1)), 1)
            for start in range(0, len(rows), step):
                part = slice(start, start + step)
                yield np.ascontiguousarray(rows[part].T), weights[part]


@cache
def entry(order: int, size: int) -> Fraction:
    """That of an edge of weight 1: its size, over the number of sequences with just its nodes."""
    signed = ((-1) ** k * math.comb(size, k) * (size - k) ** order for k in range(size + 1))
    return Fraction(size, sum(signed))


def _edge_shares(u: Floats, log_weights: Floats, order: int) -> tuple[Floats, Floats, Floats]:
    """The three numbers of `_shares` for edges in columns, at x = exp(u) of moderate size.

    The sequences that follow node i add up to (m-1)! times the coefficient of t^(m-1) in
    e^(x_i t) prod_(j != i) (e^(x_j t) - 1). With F_j = (e^(x_j t) - 1) / (x_j t) and d = m - s,
    that is prod(x) / x_i times the sum of x_i [t^(d-1)] prod F_j and [t^d] prod_(j != i) F_j.
    """
    size, spare = len(u), order - len(u)
    # Ratios do not change with the scale of x. With a sum of d, the term in t^d is a large one.
    u = u + np.log(max(spare, 1) / np.exp(u).sum(axis=0))
    x = np.exp(u)
    series = np.ones((size, spare + 1, u.shape[1]))
    for k in range(1, spare + 1):
        series[:, k] = series[:, k - 1] * x / (k + 1)
    before, after = _running_products(series), _running_products(series[::-1])[::-1]
    without = np.einsum("ike,ike->ie", before, after[:, ::-1])
    whole = np.einsum("ke,ke->e", before[-1, :-1], series[-1, :-1][::-1])
    coefficients = x * whole + without
    constant = exact.log(entry(order, size) * math.factorial(order - 1))
    logs = log_weights + constant + u.sum(axis=0) - order * u + np.log(coefficients)

    moduli = np.abs(log_weights) + abs(constant) + 2 * order * (np.abs(u).max(axis=0) + 2)
    summing = size * (spare + 4 + np.abs(u).sum(axis=0))
    errors = np.broadcast_to(EPS * (_ROUNDINGS * moduli + summing), logs.shape)
    return logs, errors, coefficients / coefficients.sum(axis=0)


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
