"""The adjacency tensor of a hypergraph with edges of mixed sizes (Banerjee, Char and Mondal).

Its order m is the size of the largest edge. An edge of s nodes has an entry at every sequence of m
nodes that has each of its nodes and no others. That entry is s over the number of such sequences,
so each row sums to its node's degree.
"""

import math
from functools import reduce

import numpy as np

from gddsos._arrays import Ints
from gddsos.errors import InputError, TooLargeError
from gddsos.polynomials import monomials
from gddsos.tensors.edges import Hypergraph
from gddsos.tensors.indices import MAX_ORDER
from gddsos.tensors.storage import SymmetricTensor
from gddsos.tensors.unlisted import LARGEST_EDGE, UnlistedTensor, entry
from gddsos.tensors.values import LARGEST, Values

_ALWAYS_LISTED = 4  # up to this order an edge has three entries at most, up to permutation
_MOST_LISTED = 10**6  # entries times order; so many take about a second to list and iterate on

Group = tuple[Ints, Values]  # edges of one size, and their weights


def mixed_adjacency(graph: Hypergraph) -> SymmetricTensor | UnlistedTensor:
    """The tensor, which is listed if it is small."""
    order, groups = _order(graph), _groups(graph)
    if not _can_list(groups, order):
        return unlisted_adjacency(graph)
    indices, values = zip(*(_entries(*group, order) for group in groups), strict=True)
    joined, dim = reduce(Values.joined, values), len(graph._labels)
    return SymmetricTensor.from_sum(np.vstack(indices), joined, dim, graph._labels)


def unlisted_adjacency(graph: Hypergraph) -> UnlistedTensor:
    """The tensor as its edges, whatever its size."""
    kept = [(rows[w.floats > 0], w.floats[w.floats > 0]) for rows, w in _groups(graph)]
    return UnlistedTensor(_order(graph), len(graph._labels), graph.nodes, kept)


def _order(graph: Hypergraph) -> int:
    order = max(graph.sizes)
    if order < 2:
        raise InputError("a tensor needs an edge of two or more nodes, and there is none")
    if order > LARGEST_EDGE:
        raise TooLargeError(
            f"the largest edge has {order:,} nodes, and the limit with mixed sizes is "
            f"{LARGEST_EDGE}: leave the largest edges out"
        )
    return order


def _groups(graph: Hypergraph) -> list[Group]:
    groups = [graph._of_size(size) for size in graph.sizes if size]
    return [(rows, weights or Values(np.ones(len(rows)))) for rows, weights in groups]


def _can_list(groups: list[Group], order: int) -> bool:
    if order <= _ALWAYS_LISTED:
        return True
    count = sum(len(rows) * math.comb(order - 1, rows.shape[1] - 1) for rows, _ in groups)
    if order > MAX_ORDER or count * order > _MOST_LISTED:
        return False
    least = min(w.floats.min(where=w.floats > 0, initial=1) for _, w in groups)
    return all(least * float(entry(order, rows.shape[1])) > 1 / LARGEST for rows, _ in groups)


def _entries(rows: Ints, weights: Values, order: int) -> tuple[Ints, Values]:
    """The sorted indices and the entries of some edges of one size."""
    size = rows.shape[1]
    repeats = monomials.multisets(size, order - size)
    places = monomials.times(np.tile(np.arange(size), (len(repeats), 1)), repeats)
    share = Values.of(entry(order, size), "the share of an entry")
    values = weights[np.repeat(np.arange(len(rows)), len(places))] * share
    return rows[:, places].reshape(-1, order), values
