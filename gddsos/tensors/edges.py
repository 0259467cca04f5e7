"""Hypergraphs as arrays, from the many ways in which people hold their edges."""

from __future__ import annotations

import struct
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from gddsos._arrays import Bools, Ints
from gddsos.errors import InputError
from gddsos.tensors.indices import check_shape, sorted_within
from gddsos.tensors.values import Values


@dataclass(frozen=True, eq=False)
class Hypergraph:
    """Edges of any sizes. Iterating gives each edge as a tuple of node labels."""

    _members: Ints  # the nodes of one edge after those of another, as places in `_labels`
    _sizes: Ints
    _labels: Any
    _weights: Values | None = None

    @property
    def nodes(self) -> list[Hashable]:
        """The labels of the nodes, in the order of the tensors' indices."""
        return self._labels.tolist() if isinstance(self._labels, np.ndarray) else list(self._labels)

    @property
    def sizes(self) -> dict[int, int]:
        """How many edges there are of each size."""
        return {size: n for size, n in enumerate(np.bincount(self._sizes).tolist()) if n}

    def __len__(self) -> int:
        return len(self._sizes)

    def __iter__(self) -> Iterator[tuple[Hashable, ...]]:
        members = map(self.nodes.__getitem__, self._members.tolist())
        return (tuple(islice(members, size)) for size in self._sizes.tolist())

    def __repr__(self) -> str:
        return f"<Hypergraph: {len(self._labels):,} nodes, edges by size {self.sizes}>"

    def _uniform(self, size: int | None) -> tuple[Ints, Values | None]:
        """The edges of one size as sorted rows, and their weights if they have any."""
        sizes = self.sizes
        if (size is None and len(sizes) > 1) or (size is not None and sizes and size not in sizes):
            found = ", ".join(f"{n:,} of size {k}" for k, n in sizes.items())
            best = max(sizes, key=lambda k: (k > 1, sizes[k]))
            fault = "is not uniform" if size is None else f"has no edge of size {size}"
            raise InputError(
                f"the hypergraph {fault}: its edges are {found}; pick one size, "
                f"as with size={best} (--size {best} in the command), or keep all sizes, "
                "with mixed=True (--mixed)"
            )
        size = next(iter(sizes), 2) if size is None else size
        if not isinstance(size, int | np.integer) or size < 2:
            raise InputError(f"a tensor needs edges of two or more nodes, not of {size!r}")
        check_shape(size, len(self._labels))
        return self._of_size(size)

    def _of_size(self, size: int) -> tuple[Ints, Values | None]:
        """The edges of this size as sorted rows, and their weights; the size may be 0 or 1."""
        rows, weights = self._rows(size), self._weights
        if weights and len(rows) < len(self):
            weights = weights[self._sizes == size]
        if (repeats := _repeats(rows)).any():
            edge = [self.nodes[i] for i in rows[repeats.argmax() // (size - 1)]]
            raise InputError(f"the edge {edge} has a node twice")
        return rows, weights

    def _rows(self, size: int) -> Ints:
        chosen = self._sizes == size
        members = self._members if chosen.all() else self._members[np.repeat(chosen, self._sizes)]
        return sorted_within(members.reshape(-1, size))


def has_repeat(graph: Hypergraph) -> bool:
    """Whether an edge has a node twice."""
    return any(_repeats(graph._rows(size)).any() for size in graph.sizes)


def _repeats(rows: Ints) -> Bools:
    return np.equal(rows[:, 1:], rows[:, :-1])


def as_hypergraph(edges: Any, weights: Any = None, nodes: Any = None) -> Hypergraph:
    """From an array or iterable of edges, a mapping to them, an xgi hypergraph or a file's."""
    if hasattr(getattr(edges, "edges", None), "members"):
        if hasattr(edges.edges, "dimembers"):
            raise InputError("the hypergraph is directed; these tensors are of undirected ones")
        if isinstance(weights, str):
            weights = edges.edges.attrs(weights, missing=1).aslist()
        edges, nodes = edges.edges.members(), list(edges.nodes) if nodes is None else nodes
    edges = _from_view(edges)
    if isinstance(edges, Hypergraph):
        graph = edges
        if nodes is not None:
            graph = replace(_from_edges(edges, nodes), _weights=edges._weights)
    elif nodes is None and isinstance(edges, np.ndarray) and edges.ndim == 2:
        graph = _from_array(edges)
    else:
        graph = _from_edges(edges.values() if isinstance(edges, Mapping) else edges, nodes)
    if weights is None:
        return graph
    values = weights if isinstance(weights, Values) else Values.of(weights, "the weights")
    if len(values.floats) != len(graph):
        raise InputError(f"got {len(graph)} edges but {len(values.floats)} weights")
    if np.any(values.floats < 0):
        raise InputError(f"the weights must be nonnegative, but one is {values.floats.min():g}")
    return replace(graph, _weights=values)


def _from_view(edges: Any) -> Any:
    """The edges of a NetworkX or xgi view, which maps them to their attributes. Others are kept."""
    if isinstance(edges, Mapping) and hasattr(edges, "members"):
        if hasattr(edges, "dimembers"):
            raise InputError("the hypergraph is directed; these tensors are of undirected ones")
        return edges.members()
    if hasattr(edges, "adj") and hasattr(edges, "is_multigraph"):
        raise InputError(
            "for a NetworkX graph G, give G.edges, and nodes=G.nodes to keep all nodes"
        )
    if type(edges).__module__.startswith("networkx.") and "Edge" in type(edges).__name__:
        if not isinstance(edges, Mapping) and any(len(edge) > 2 for edge in edges):
            raise InputError("this view lists data or keys as if nodes; give G.edges, and weights=")
        return [edge[:2] for edge in edges]  # a multigraph's view has the key third
    if isinstance(edges, Mapping) and all(
        isinstance(key, tuple) and isinstance(value, Mapping) for key, value in edges.items()
    ):
        return list(edges)  # as in dict(G.edges)
    return edges


def _from_array(edges: Any) -> Hypergraph:
    if edges.dtype.kind == "f" and not np.isfinite(edges).all():
        raise InputError("the array of edges holds NaN or infinity")
    if edges.dtype.kind not in "iu":
        return _from_edges(edges.tolist(), None)
    return from_integers(edges.ravel(), np.full(len(edges), edges.shape[1]))


def from_integers(flat: Ints, sizes: Ints) -> Hypergraph:
    """From the nodes of one edge after those of another."""
    labels, members = numbered(flat)
    return Hypergraph(members, sizes, labels)


def numbered(flat: Ints) -> tuple[Ints, Ints]:
    """The distinct integers in order, and the place of each given one. Small ones need no sort."""
    if flat.size and flat.min() >= 0 and (top := int(flat.max())) < 4 * flat.size:
        used = np.zeros(top + 1, dtype=bool)
        used[flat] = True
        places = flat if used.all() else (np.cumsum(used, dtype=np.int32) - 1)[flat]
        return np.flatnonzero(used), places.astype(np.int32, copy=False)
    distinct, places = np.unique(flat, return_inverse=True)
    return distinct, places.astype(np.int32)


def _from_edges(edges: Iterable[Any], nodes: Iterable[Hashable] | None) -> Hypergraph:
    expected = "expected edges, each a collection of hashable node labels"
    try:
        listed = edges.tolist() if isinstance(edges, np.ndarray) else list(edges)
        sizes = np.fromiter(map(len, listed), np.intp, len(listed))
        flat: list[Any] = []
        for edge in listed:
            flat.extend(edge)
        if nodes is None:
            with suppress(struct.error, TypeError):  # unless every label is a small integer
                packed = struct.Struct(f"{len(flat)}q").pack(*flat)
                return from_integers(np.frombuffer(packed, np.int64), sizes)
        if str in set(map(type, listed)):
            raise InputError(f"{expected}, not text; read_hypergraph reads a file")
        labels: list[Any] = list(dict.fromkeys(flat if nodes is None else nodes))
    except TypeError as error:
        raise InputError(f"{expected} ({error})") from None
    if nodes is None:
        with suppress(TypeError):  # labels of mixed types keep the order of first appearance
            labels = sorted(labels)
    places = {label: i for i, label in enumerate(labels)}
    try:
        return Hypergraph(np.fromiter(map(places.__getitem__, flat), np.int32), sizes, labels)
    except (KeyError, TypeError) as error:
        raise InputError(f"an edge has the node {error}, which is not among the nodes") from None
