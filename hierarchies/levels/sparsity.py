"""Correlative sparsity: the cliques of a chordal extension of the variables' graph."""

import heapq
from collections.abc import Iterable

import numpy as np

from gddsos._arrays import Ints, unique_rows

Clique = tuple[int, ...]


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
