"""Finding circuits: sets of even monomials whose convex hull holds a given monomial."""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Floats, Ints
from gddsos.polynomials import monomials
from gddsos.proving.lift import Shape

MAX_DENOMINATOR = 9999  # of a circuit's weights; the checker takes no more
_MOST_SIMPLICES = 10_000  # to try for one inner monomial
_MOST_REPEATS = 100  # the largest denominator in a list of all circuits

Circuit = tuple[int, tuple[int, ...]]  # the inner place, and the outer ones with repeats


def shapes_of(circuits: set[Circuit]) -> list[Shape]:
    """The circuits, grouped by their number of outer places."""
    by_width = defaultdict(list)
    for inner, outer in sorted(circuits):
        by_width[len(outer)].append((*outer, inner))
    tables = map(np.array, by_width.values())
    return [(table[:, :-1], table[:, -1]) for table in tables]


class Candidates:
    """The pairs (inner, outer) of places that can share a circuit.

    An outer monomial has no variable that the inner one lacks. Weights on the pairs are *balanced*
    if, for each inner monomial, they add up to 1 and average its outer monomials to it.

    Attributes:
        inner, outer: The places of each pair, ordered by `inner`.
        moves: The exponents of each pair's outer monomial minus those of its inner one, as a sparse
            matrix with one row for each inner monomial and variable.
    """

    def __init__(self, rows: Ints, is_inner: Bools, is_outer: Bools) -> None:
        self.rows = rows
        self._exponents = monomials.to_exponents(rows, int(rows.max(initial=0)) + 1)
        support = (self._exponents > 0).astype(np.int32)
        inners, outers = np.flatnonzero(is_inner), np.flatnonzero(is_outer)
        shared = (support[inners] @ support[outers].T).tocoo()
        fits = shared.data == support.sum(axis=1)[outers][shared.col]
        pairs = np.column_stack([inners[shared.row[fits]], outers[shared.col[fits]]])
        if len(rows) and is_outer[0] and not rows[0].any():
            pairs = np.vstack([pairs, np.column_stack([inners, np.zeros_like(inners)])])
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        self._keep(*pairs[np.lexsort(pairs.T[::-1])].T)

    def _keep(self, inner: Ints, outer: Ints) -> None:
        self.inner, self.outer = inner, outer
        steps = (self._exponents[outer] - self._exponents[inner]).tocoo()
        keys = inner[steps.row].astype(np.int64) * self._exponents.shape[1] + steps.col
        distinct, places = np.unique(keys, return_inverse=True)
        entries = steps.data.astype(np.float64), (places, steps.row)
        self.moves = sparse.csc_array(entries, shape=(len(distinct), len(inner)))

    def prune(self) -> None:
        """Drop the pairs that no balanced weights use, since they leave a solver no interior."""
        from scipy.optimize import linprog

        count = len(self.inner)
        if count:  # weights u + v with u <= 1: the cone of solutions lets every usable u reach 1
            matrix = sparse.hstack([self.moves, self.moves])
            limits = np.column_stack([np.zeros(2 * count), np.repeat([1.0, np.inf], count)])
            cost = np.repeat([-1.0, 0.0], count)
            used = (
                linprog(cost, A_eq=matrix, b_eq=np.zeros(matrix.shape[0]), bounds=limits).x[:count]
                > 0.5
            )
            self._keep(self.inner[used], self.outer[used])

    def midpoints(self) -> set[Circuit]:
        """The circuits with two outer monomials of equal weight."""
        mirrored = (2 * self._exponents[self.inner] - self._exponents[self.outer]).tocsr()
        valid = np.flatnonzero(mirrored.minimum(0).sum(axis=1) == 0)
        valid = valid[mirrored[valid].sum(axis=1) <= self.rows.shape[1]]
        entries = mirrored[valid].tocoo()
        others = monomials.from_exponents(entries.row, entries.col, entries.data, len(valid))
        other = monomials.locate(others, self.rows)
        kept = np.isin(other, self.outer) & (other > self.outer[valid])
        listed = np.column_stack([self.inner[valid], self.outer[valid], other])[kept].tolist()
        return {(inner, (left, right)) for inner, left, right in listed}

    def reduced(self) -> set[Circuit] | None:
        """The circuits with no other candidate in their hull, or None if too many must be tried.

        These suffice for the whole cone (Katthän, Naumann and Theobald).
        """
        starts = np.flatnonzero(np.diff(self.inner, prepend=-1)).tolist()
        found: set[Circuit] = set()
        for start, stop in pairwise([*starts, len(self.inner)]):
            inner, outer = int(self.inner[start]), self.outer[start:stop]
            variables = np.unique(self.rows[inner])
            exponents = (self.rows[np.r_[inner, outer], :, None] == variables[variables > 0]).sum(
                axis=1
            )
            simplices = _reduced_simplices(
                tuple(map(tuple, (exponents[1:] - exponents[0]).tolist()))
            )
            if simplices is None:
                return None
            found.update((inner, tuple(outer[places].tolist())) for places in simplices)
        return found

    def cheapest(self, costs: Floats, allowed: Bools | None = None) -> Floats:
        """Balanced weights of least cost, at a vertex; zero where the allowed pairs have none."""
        from scipy.optimize import linprog

        weights = np.zeros(len(self.inner))
        used = np.arange(len(weights)) if allowed is None else np.flatnonzero(allowed)
        if len(used):  # each total is pushed up to 1 by costs made negative
            owners = np.unique(self.inner[used], return_inverse=True)[1]
            totals = sparse.csr_array((np.ones(len(used)), (owners, np.arange(len(used)))))
            weights[used] = linprog(
                costs[used] - costs[used].max() - 1,
                A_ub=totals,
                b_ub=np.ones(totals.shape[0]),
                A_eq=self.moves[:, used],
                b_eq=np.zeros(self.moves.shape[0]),
                method="highs-ds",
            ).x
        return np.where(weights > 1e-9, weights, 0.0)

    def circuits(self, weights: Floats) -> dict[Circuit, Ints]:
        """Each inner monomial's circuit in vertex weights, with the pair of each outer place."""
        used = np.flatnonzero(weights)
        starts = np.flatnonzero(np.diff(self.inner[used], prepend=-1))
        found: dict[Circuit, Ints] = {}
        for pairs, q in zip(
            np.split(used, starts[1:]), _denominators(weights[used], starts), strict=False
        ):
            pairs = np.repeat(pairs, np.rint(q * weights[pairs]).astype(np.intp))
            if len(pairs) == q > 0:
                inner, outer = int(self.inner[pairs[0]]), self.outer[pairs]
                if np.array_equal(np.sort(self.rows[outer], axis=None), self.rows[inner].repeat(q)):
                    found[inner, tuple(outer.tolist())] = pairs
        return found


@lru_cache(maxsize=4096)
def _reduced_simplices(points: tuple[tuple[int, ...], ...]) -> list[Ints] | None:
    """The simplices of points that hold the origin and no other point, each as repeated places."""
    lifted = np.column_stack([np.ones(len(points)), points])
    sizes = range(2, min(lifted.shape) + 1)
    if sum(math.comb(len(points), size) for size in sizes) > _MOST_SIMPLICES:
        return None
    targets, found = np.vstack([np.eye(1, lifted.shape[1]), lifted]).T, []
    for size in sizes:
        subsets = np.array(list(combinations(range(len(points)), size)))
        corners = lifted[subsets]
        grams = corners @ corners.transpose(0, 2, 1)
        kept = np.linalg.det(grams) > 0.5  # they are integers
        subsets, corners = subsets[kept], corners[kept]
        weights = np.linalg.solve(grams[kept], corners @ targets)
        is_inside = (weights > -1e-9).all(axis=1) & (
            np.abs(corners.transpose(0, 2, 1) @ weights - targets) < 1e-7
        ).all(axis=1)
        for k in np.flatnonzero(
            is_inside[:, 0]
            & (weights[:, :, 0] > 1e-9).all(axis=1)
            & (is_inside.sum(axis=1) == size + 1)
        ):
            (q,) = _denominators(weights[k, :, 0], np.zeros(1, dtype=np.intp))
            if not 0 < q <= _MOST_REPEATS:
                return None
            found.append(np.repeat(subsets[k], np.rint(q * weights[k, :, 0]).astype(np.intp)))
    return found


def _denominators(weights: Floats, starts: Ints) -> list[int]:
    """For each run of weights, the least q that makes them integers; 0 if it is too large."""
    result = np.zeros(len(starts), dtype=np.intp)
    for first in range(1, MAX_DENOMINATOR + 1, 99):
        if result.all():
            break
        scaled = weights[:, None] * np.arange(first, first + 99)
        is_whole = np.maximum.reduceat(np.abs(scaled - np.rint(scaled)), starts) < 1e-6
        result = np.where(
            (result == 0) & is_whole.any(axis=1), first + is_whole.argmax(axis=1), result
        )
    return result.tolist()
