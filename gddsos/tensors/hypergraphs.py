"""The tensors of a hypergraph, and what their eigenvalues tell."""

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import Any, overload

import numpy as np

from gddsos.errors import InputError, SolverError
from gddsos.tensors.edges import Hypergraph, as_hypergraph
from gddsos.tensors.eigenvalues import spectral_radius
from gddsos.tensors.indices import MAX_ORDER, counted, diagonal_rows
from gddsos.tensors.mixed import mixed_adjacency
from gddsos.tensors.storage import SymmetricTensor, as_tensor
from gddsos.tensors.unlisted import UnlistedTensor
from gddsos.tensors.values import Values

Nodes = Iterable[Hashable] | None


@overload
def adjacency_tensor(
    edges: Any, *, weights: Any = ..., size: int | None = ..., nodes: Nodes = ...
) -> SymmetricTensor: ...
@overload
def adjacency_tensor(
    edges: Any, *, weights: Any = ..., size: int | None = ..., nodes: Nodes = ..., mixed: bool
) -> SymmetricTensor | UnlistedTensor: ...
def adjacency_tensor(
    edges: Any,
    *,
    weights: Any = None,
    size: int | None = None,
    nodes: Nodes = None,
    mixed: bool = False,
) -> SymmetricTensor | UnlistedTensor:
    """The tensor with weight / (m-1)! at each edge, exactly. Its `labels` name the indices.

    Args:
        edges: Collections of node labels, an integer array with one edge a row, an xgi
            hypergraph, or what `read_hypergraph` returns. The weights of a repeated edge add up.
        weights: A nonnegative number for each edge, or the name of an xgi edge attribute.
        size: Keep only the edges with this many nodes. If the sizes differ, give this or `mixed`.
        nodes: All the labels, in the order of the indices. By default those of the edges, sorted.
        mixed: Keep edges of all sizes, in the tensor of Banerjee, Char and Mondal. If that has too
            many entries to list, only `spectral_radius` takes it, and there is no Laplacian.
    """
    graph = as_hypergraph(edges, weights, nodes)
    if _needs_mixed(graph, size, mixed):
        return mixed_adjacency(graph)
    merged = _merged(graph, size)
    return merged._with(_entries(merged))


def laplacian_tensor(
    edges: Any,
    *,
    weights: Any = None,
    size: int | None = None,
    nodes: Nodes = None,
    mixed: bool = False,
) -> SymmetricTensor:
    """The degrees on the diagonal, minus the adjacency tensor, whose arguments it takes."""
    return _with_degrees(as_hypergraph(edges, weights, nodes), size, mixed, -1)


def signless_laplacian_tensor(
    edges: Any,
    *,
    weights: Any = None,
    size: int | None = None,
    nodes: Nodes = None,
    mixed: bool = False,
) -> SymmetricTensor:
    """The degrees on the diagonal, plus the adjacency tensor, whose arguments it takes."""
    return _with_degrees(as_hypergraph(edges, weights, nodes), size, mixed, 1)


def chromatic_bound(edges: Any, *, size: int | None = None, mixed: bool = False) -> int:
    """A number of colours that leaves no edge in one colour (Cooper and Dutle).

    It is 1 + the spectral radius, rounded down. Weights and repeated edges are ignored, and with
    `mixed` so are edges of one node.
    """
    graph = as_hypergraph(edges)
    distinct: Any
    if _needs_mixed(graph, size, mixed):
        groups = (graph._of_size(length)[0] for length in graph.sizes if length > 1)
        distinct = [edge for rows in groups for edge in np.unique(rows, axis=0).tolist()]
    else:
        distinct = counted(graph._uniform(size)[0], len(graph._labels))[0]
    return math.floor(spectral_radius(adjacency_tensor(distinct, mixed=mixed)).upper) + 1


def eigenvector_centrality(
    edges: Any,
    *,
    weights: Any = None,
    size: int | None = None,
    nodes: Nodes = None,
    mixed: bool = False,
) -> dict[Hashable, float]:
    """The Perron vector of the adjacency tensor by node label, with sum 1.

    In a disconnected hypergraph it is 0 outside the components of the largest spectral radius.
    The arguments are those of `adjacency_tensor`.
    """
    tensor = adjacency_tensor(edges, weights=weights, size=size, nodes=nodes, mixed=mixed)
    result = spectral_radius(tensor)
    if not result.converged:
        raise SolverError(
            f"the spectral radius is only known to lie in [{result.lower}, {result.upper}]; "
            "spectral_radius(adjacency_tensor(edges), max_iterations=...) can go on for longer"
        )
    return dict(zip(tensor.labels, (result.vector / result.vector.sum()).tolist(), strict=True))


def _needs_mixed(graph: Hypergraph, size: int | None, mixed: bool) -> bool:
    """Whether `mixed` is asked for, and the uniform tensor will not do."""
    if mixed and size is not None:
        raise InputError("size keeps the edges of one size and mixed those of all: give only one")
    return mixed and (len(graph.sizes) > 1 or max(graph.sizes, default=0) > MAX_ORDER)


def _merged(graph: Hypergraph, size: int | None) -> SymmetricTensor:
    """The tensor with each edge's total weight."""
    (rows, values), dim = graph._uniform(size), len(graph._labels)
    if values is not None:
        return SymmetricTensor.from_sum(rows, values, dim, graph._labels)
    rows, counts = counted(rows, dim)
    return SymmetricTensor(rows, Values(counts.astype(np.float64)), dim, graph._labels)


def _entries(merged: SymmetricTensor) -> Values:
    return merged.entries * Values.of(Fraction(1, math.factorial(merged.order - 1)), "1/(m-1)!")


def _with_degrees(graph: Hypergraph, size: int | None, mixed: bool, sign: int) -> SymmetricTensor:
    """The degrees on the diagonal, plus `sign` times the adjacency tensor, which must be listed."""
    if _needs_mixed(graph, size, mixed):
        tensor = as_tensor(mixed_adjacency(graph))
        entries, weights = tensor.entries, graph._weights or Values(np.ones(len(graph)))
        members, sizes = graph._members, graph._sizes
    else:
        tensor = _merged(graph, size)
        entries, weights = _entries(tensor), tensor.entries
        members, sizes = tensor.indices.ravel(), np.full(len(tensor.indices), tensor.order)
    degrees = weights[np.repeat(np.arange(len(sizes)), sizes)].summed(members, tensor.dim)
    rows = np.vstack([diagonal_rows(tensor.order, tensor.dim), tensor.indices])
    values = degrees.joined(entries.signed(sign))
    return SymmetricTensor.from_sum(rows, values, tensor.dim, graph._labels)
