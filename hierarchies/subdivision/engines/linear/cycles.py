"""Rows for cycles of variables whose products are columns.

If the signs w have the product 1, then 1 + w_ij z_i z_j + w_jk z_j z_k + w_ik z_i z_k is half the
sum of two products of three sides, whose other terms cancel. A longer cycle's row is the sum of a
fan of such triangles, whose chords cancel.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from gddsos.polynomials import monomials
from hierarchies.subdivision.engines.linear.pool import CutPool
from hierarchies.subdivision.engines.linear.rows import CYCLE, Rows

_LEAST_SHORTFALL = 1e-3
_MOST_VARIABLES = 1000  # the table of edges and that of distances take the square of this
_MOST_STEPS = 8e6  # variables times edges, which is the work of triangles and of shortest paths
_MOST_CYCLES = 100  # longer ones are traced in Python
_EDGE_LENGTH = 1e-6  # added to each edge, so that the shortest cycle has few edges
_SIGNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], dtype=np.float64)

# Measured times: of a call, of testing a triangle, and of a shortest path's step along an edge.
_CALL_SECONDS, _TRIANGLE_SECONDS, _EDGE_SECONDS = 6e-5, 3e-8, 6e-8


class Cycles:
    """Finds failing triangles, and longer cycles where there are few of those.

    Attributes:
        seconds: The nominal time used so far.
    """

    def __init__(self, pool: CutPool) -> None:
        self._no_roots, self.seconds = pool.no_roots, 0.0
        pairs = pool.pairs
        is_edge = (monomials.degrees(pool.table) == 2) & (pairs[:, 0] != pairs[:, 1])
        self._edges = np.flatnonzero(is_edge)
        nodes, ends = np.unique(pairs[is_edge], return_inverse=True)
        if len(nodes) > _MOST_VARIABLES or len(nodes) * len(self._edges) > _MOST_STEPS:
            self._edges, nodes, ends = self._edges[:0], nodes[:0], ends[:0]
        self._count, self._ends = len(nodes), ends.reshape(-1, 2)
        i, j = self._ends.T
        self._columns = columns = np.zeros((self._count, self._count), dtype=np.int32)
        columns[i, j] = self._edges
        edge, k = np.nonzero((columns[i] > 0) & (columns[j] > 0))
        self._triangles = np.array([self._edges[edge], columns[i[edge], k], columns[j[edge], k]])
        columns[j, i] = self._edges
        self.has_cycles = len(self._edges) >= max(self._count, 3) or len(edge) > 0
        self._is_complete = 2 * len(self._edges) == self._count * (self._count - 1)

    def failing(self, solution: Floats, most: int) -> list[Rows]:
        """At most about `most` rows that the solution fails."""
        self.seconds += _CALL_SECONDS + _TRIANGLE_SECONDS * self._triangles.shape[1]
        shortfalls = -1.0 - _SIGNS @ solution[self._triangles]
        signs, which = np.nonzero(shortfalls > _LEAST_SHORTFALL)
        if len(which) > most:
            worst = self._spread(which, shortfalls[signs, which], most)
            signs, which = signs[worst], which[worst]
        found = []
        if len(which):
            one = np.ones((len(which), 1))
            columns = np.hstack([0 * one, self._triangles[:, which].T]).ravel()
            weights = np.hstack([one, _SIGNS[signs]]).ravel()
            lengths = np.full(len(which), 4)
            found.append(Rows.constant(CYCLE, lengths, columns, weights, self._no_roots))
        if 4 * len(which) < self._count and not self._is_complete:
            found += self._longer(solution)
        return found

    def _spread(self, which: Ints, shortfalls: Floats, most: int) -> Ints:
        """The worst triangles, with each edge's own worst first: ties would crowd on few edges."""
        # A fixed scramble breaks ties, so that runs stay repeatable.
        shortfalls = shortfalls + 1e-4 * ((which * 0.6180339887) % 1)
        edges = self._triangles[:, which]
        worst = np.zeros(self._columns.max() + 1)
        for column in edges:
            np.maximum.at(worst, column, shortfalls)
        leads = (worst[edges] == shortfalls).any(axis=0)
        return np.argpartition(-shortfalls - leads, most)[:most]

    def _longer(self, solution: Floats) -> list[Rows]:
        """Shortest paths from each variable to its twin, in a graph with an edge for each sign."""
        from scipy.sparse.csgraph import dijkstra

        count, (i, j), values = self._count, self._ends.T, solution[self._edges]
        self.seconds += 6 * _CALL_SECONDS + _EDGE_SECONDS * count * len(i)
        along, across = (np.maximum(1 + sign * values, 0) + _EDGE_LENGTH for sign in (-1, 1))
        ends = np.r_[i, i + count, i, i + count], np.r_[j, j + count, j + count, j]
        places = tuple(np.array(ends, dtype=np.int32))  # all that `dijkstra` takes in SciPy 1.14
        graph = sparse.csr_array((np.r_[along, along, across, across], places), (2 * count,) * 2)
        starts = np.arange(count)
        distances, before = dijkstra(graph, False, starts, return_predecessors=True, limit=2.0)
        distances = distances[starts, starts + count]
        cycles: dict[frozenset[int], tuple[list[int], list[float]]] = {}
        for start in np.argsort(distances, kind="stable")[:_MOST_CYCLES].tolist():
            if distances[start] > 2 - _LEAST_SHORTFALL:
                break
            path, previous = [start + count], before[start].tolist()
            while path[-1] != start:
                path.append(previous[path[-1]])
            nodes = [node % count for node in path]
            if len(set(nodes)) == len(nodes) - 1 > 3:
                columns = self._columns[nodes[:-1], nodes[1:]].tolist()
                crossings = np.diff(np.array(path) >= count)
                weights = [len(columns) - 2.0, *(2.0 * crossings - 1)]
                cycles[frozenset(columns)] = [0, *columns], weights
                self.seconds += _CALL_SECONDS / 3
        if not cycles:
            return []
        listed, factors = zip(*cycles.values(), strict=True)
        lengths = np.array(list(map(len, listed)))
        entries = np.concatenate(listed), np.concatenate(factors)
        return [Rows.constant(CYCLE, lengths, *entries, self._no_roots)]


def triangles(edges: list[list[int]], weights: list[float]) -> Iterator[list[int]]:
    """The triangles of a cycle's row, each as three sides; the other product has their opposites.

    The edges are pairs of variables from 1, in the order of the cycle.
    """
    (hub,) = set(edges[0]) & set(edges[-1])
    last, chord = sum(edges[0]) - hub, int(weights[0])
    for edge, weight in zip(edges[1:-1], weights[1:-1], strict=True):
        node = sum(edge) - last
        yield [hub, chord * last, chord * int(weight) * node]
        last, chord = node, -chord * int(weight)
