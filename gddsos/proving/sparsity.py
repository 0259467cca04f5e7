"""The kinds of sparsity, and the chordal graphs behind both.

Correlative sparsity takes the cliques of a graph on the variables. Term sparsity (Wang, Magron and
Lasserre) takes those of a graph on the monomials of a Gram matrix, and calls them blocks.
"""

import heapq
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Ints, ragged_range, unique_rows
from gddsos.errors import InputError

Clique = tuple[int, ...]

_MOST_SQUARES = 40  # in one block: with more, interior-point steps take seconds


class Sparsity(NamedTuple):
    """A choice of correlative sparsity (cliques), term sparsity, both or neither."""

    cliques: bool = False
    terms: bool = False

    @classmethod
    def of(cls, sparse: Any) -> "Sparsity":
        """From a user's `sparse=`."""
        if isinstance(sparse, str) and sparse in _KINDS:
            return _KINDS[sparse]
        if isinstance(sparse, int | np.bool_) and sparse in (True, False):
            return cls(cliques=bool(sparse))
        kinds = ", ".join(map(repr, _KINDS))
        raise InputError(
            f"sparse must be True, False, {kinds} or, for a level, 'auto'; not {sparse!r}"
        )

    @property
    def name(self) -> str:
        """As users write it."""
        return next(name for name, kind in _KINDS.items() if kind == self)

    def fitted(self, dim: int, degree: int) -> "Sparsity":
        """With cliques, if terms alone would leave a large block: all squares 1, x^2, ... meet."""
        is_large = self.terms and math.comb(dim + degree // 4, dim) > _MOST_SQUARES
        return self._replace(cliques=True) if is_large else self


DENSE = Sparsity()
_KINDS = {
    "none": DENSE,
    "cliques": Sparsity(cliques=True),
    "terms": Sparsity(terms=True),
    "cliques+terms": Sparsity(cliques=True, terms=True),
}


def variable_sets(rows: Ints) -> list[Clique]:
    """The distinct sets of variables that meet in one of the monomials."""
    firsts = np.where(np.diff(rows, axis=1, prepend=0) != 0, rows, 0)
    sets = unique_rows(np.sort(firsts, axis=1))[0].tolist()
    return [tuple(j for j in row if j) for row in sets if any(row)]


def cliques(sets: Iterable[Clique]) -> list[Clique]:
    """Maximal cliques, each of the sets inside one, by eliminating vertices of least degree."""
    neighbours: dict[int, set[int]] = {}
    for members in set(sets):
        for j in members:
            neighbours.setdefault(j, set()).update(members)
    queue = [(len(around), j) for j, around in neighbours.items()]
    heapq.heapify(queue)
    found: list[set[int]] = []
    holding: dict[int, list[set[int]]] = {j: [] for j in neighbours}
    while queue:
        size, j = heapq.heappop(queue)
        if j not in neighbours or size != len(neighbours[j]):
            continue
        is_last = size == len(neighbours)
        clique = neighbours.pop(j)
        if not any(clique <= earlier for earlier in holding[j]):
            found.append(clique)
            for k in clique:
                holding[k].append(clique)
        if is_last:
            break
        for k in clique - {j}:
            neighbours[k] |= clique
            neighbours[k].discard(j)
            heapq.heappush(queue, (len(neighbours[k]), k))
    return sorted(tuple(sorted(clique)) for clique in found)


def maximal(sets: Iterable[Clique]) -> list[Clique]:
    """The sets that lie in no other."""
    holding: dict[int, list[set[int]]] = {}
    found = []
    for members in sorted(set(sets), key=len, reverse=True):
        if not any(other.issuperset(members) for other in holding.get(members[0], ())):
            found.append(members)
            for j in members:
                holding.setdefault(j, []).append(set(members))
    return sorted(found)


def blocks(count: int, left: Ints, right: Ints) -> list[Ints]:
    """The cliques of a graph on `count` vertices with these edges, as one array for each size."""
    edges = np.column_stack([left, right])[left != right]
    if len(edges) == math.comb(count, 2):
        return by_size([tuple(range(count))] if count else [])
    alone = np.setdiff1d(np.arange(count), edges)
    return by_size([*cliques(map(tuple, edges.tolist())), *zip(alone.tolist(), strict=True)])


def by_size(sets: Iterable[Clique]) -> list[Ints]:
    """The sets as the rows of arrays, one array for each size."""
    alike: dict[int, list[Clique]] = {}
    for members in sets:
        alike.setdefault(len(members), []).append(members)
    return [np.array(alike[size]) for size in sorted(alike)]


def within(rows: Ints, groups: Iterable[Clique]) -> Iterable[Ints]:
    """For each group of variables, the places of the monomials that have no others."""
    last = rows[:, -1] if rows.shape[1] else np.zeros(len(rows), dtype=np.intp)
    order = np.argsort(last, kind="stable")
    ordered = last[order]
    for group in groups:
        members = np.array([0, *group])
        starts, stops = (np.searchsorted(ordered, members, side) for side in ("left", "right"))
        owners, steps = ragged_range(stops - starts)
        nearby = np.sort(order[starts[owners] + steps])
        yield nearby[np.isin(rows[nearby], members).all(axis=1)]
