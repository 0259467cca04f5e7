"""Values for the integer variables from linear subproblems: outer approximation, and Undercover.

With an incumbent, both are large neighbourhood searches: only some integer variables are free, and
their number follows what HiGHS can finish.
"""

from collections import deque

import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Floats
from gddsos.local.program import ScaledProgram
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System
from hierarchies.points.linearization import Linearization
from hierarchies.points.rounding import Box

_KEPT_POINTS = 20  # at which tangents are taken; old ones go, since they may cut off too much
_SPREAD_POINTS = 8  # random ones at the start, so that each curve is known along its length
_FIRST_FREEDOM, _LEAST_FREEDOM = 0.5, 0.02  # the part of the integer variables that is free
_GROWTH = 1.3  # of that part after a finished search that found nothing; it shrinks as fast
_EASY_GROWTH = 1.7  # after one that needed no branching
_GAIN = 1e-3  # relative: what a subproblem must promise


class Subproblems:
    """Proposes points whose integer values deserve a continuous search."""

    def __init__(
        self, system: System, is_equality: Bools, is_integer: Bools, box: Box, clock: WorkClock
    ) -> None:
        low = np.where(is_integer, np.ceil(box[0]), box[0])
        high = np.maximum(np.where(is_integer, np.floor(box[1]), box[1]), low)
        self._system, self._is_equality, self._is_integer = system, is_equality, is_integer
        self._box, self._clock = (low, high), clock
        self._linear = Linearization(system, is_equality, is_integer, self._box)
        clock.spend(300 + 2 * len(system.owners))
        self._points: deque[Floats] = deque(maxlen=_KEPT_POINTS)
        self._multipliers = np.zeros(system.count)
        self._guess: Floats | None = None  # the last solution, which stands in for an incumbent
        self._freedom = {"outer": _FIRST_FREEDOM, "cover": _FIRST_FREEDOM}

    @property
    def needs_point(self) -> bool:
        """Whether it has no point to take tangents at."""
        return not self._points

    def learn(self, x: Floats, multipliers: Floats, random: np.random.Generator) -> None:
        """Note where a continuous search ended. Its multipliers show which way equalities bind."""
        if not self._points:
            low, high = (
                np.where(np.isfinite(side), side, x + sign * (1 + np.abs(x)))
                for side, sign in zip(self._box, (-1, 1), strict=True)
            )
            for k in range(_SPREAD_POINTS):
                self._add_point(x + (random.uniform(low, high) - x) / 2 ** (k // 2))
        self._add_point(x)
        multipliers = np.nan_to_num(multipliers, posinf=0.0, neginf=0.0)
        self._multipliers += multipliers / (np.abs(multipliers[1:]).max(initial=0.0) or 1.0)

    def outer(
        self, best: Floats | None, value: float, random: np.random.Generator
    ) -> Floats | None:
        """The solution of an outer approximation, in which each equality keeps its binding half."""
        points = [*self._points] if best is None else [*self._points, best]
        centre = self._guess if best is None else best
        box = self._neighbourhood(centre, self._freedom["outer"], random)
        is_whole = self._freedom["outer"] == 1
        x = self._solve("outer", points, self._senses(points[-1]), box, value, random)
        self._guess = x
        if x is not None:
            self._add_point(x)
        elif centre is None or is_whole:
            self._points.clear()  # on a problem that is not convex, tangents may be to blame
        return x

    def cover(
        self, best: Floats | None, value: float, random: np.random.Generator
    ) -> Floats | None:
        """The best point after fixing so many variables that the rest of the problem is linear."""
        x = self._points[-1] if best is None else best
        x = np.where(self._is_integer, np.round(x), x)
        low, high = self._neighbourhood(best, self._freedom["cover"], random)
        is_fixed = self._cover(low == high, random)
        box = np.where(is_fixed, x, low), np.where(is_fixed, x, high)
        found = self._solve("cover", [x], np.zeros(self._system.count), box, value, random)
        if found is None and best is None:
            self._points.rotate()
        return found

    def _solve(
        self,
        kind: str,
        points: list[Floats],
        senses: Floats,
        box: Box,
        value: float,
        random: np.random.Generator,
    ) -> Floats | None:
        self._clock.spend(600 * len(points), 10 * len(points) * self._system.size)
        cutoff = value - _GAIN * abs(value) if value < np.inf else value
        is_first = value == np.inf and self._guess is None
        milp = self._linear.milp(points, senses, box, cutoff)
        x, is_complete, nodes = milp.solve(int(random.integers(2**30)), self._clock, is_first)
        if value < np.inf and (x is None or not is_complete):
            growth = _GROWTH if nodes > 1 else _EASY_GROWTH
            freedom = self._freedom[kind] * (growth if is_complete else 1 / _GROWTH)
            self._freedom[kind] = min(max(freedom, _LEAST_FREEDOM), 1.0)
        if x is None:
            return None
        x = np.clip(x[: self._system.dim], *box)
        return np.where(self._is_integer, np.round(x), x)

    def _senses(self, x: Floats) -> Floats:
        """The binding half of each equality: 1 for h >= 0, and -1 for h <= 0.

        A variable that all its other rows push one way tells it. Failing that, the multipliers do.
        """
        system = self._system
        rows, columns, entries = system.derivative
        signs, is_equal = np.sign(np.nan_to_num(entries(x))), self._is_equality[rows]
        pushes = np.where(rows == 0, -signs, signs) * ~is_equal
        up, down, equalities = (
            np.bincount(columns, kind, system.dim) for kind in (pushes > 0, pushes < 0, is_equal)
        )
        ways = (np.sign(up) - np.sign(down)) * (equalities == 1)
        votes = np.bincount(rows, -signs * ways[columns], system.count)
        return np.sign(np.where(votes != 0, votes, self._multipliers))

    def _add_point(self, x: Floats) -> None:
        """Move x onto the curved constraints, so that its tangents touch them."""
        chosen = np.append(True, self._linear.is_curved[1:])
        x = np.clip(x, *self._box)
        if chosen[1:].any():
            is_equality = self._is_equality[chosen][1:]
            system = self._system.selected(chosen)
            program = ScaledProgram(system, is_equality, self._box, x, self._clock)
            x = program.projected(x, is_equality, self._box[0] == self._box[1])
        self._points.append(x)

    def _neighbourhood(
        self, best: Floats | None, freedom: float, random: np.random.Generator
    ) -> Box:
        """The box with the integer variables fixed, but for those of some random constraints."""
        if best is None:
            return self._box
        rows, columns, _ = self._system.derivative
        # Short rows go first. Each variable is freed with the first row that has it.
        lengths = np.bincount(rows, self._is_integer[columns], self._system.count)
        turns = np.where(lengths > 1, random.exponential(size=len(lengths)) * lengths, np.inf)
        ranks = np.full(len(best), np.inf)
        np.minimum.at(ranks, columns, turns[rows])
        integers = random.permutation(np.flatnonzero(self._is_integer))
        if random.random() < 1 / 2:  # otherwise they are scattered
            integers = integers[np.argsort(ranks[integers], kind="stable")]
        fixed = integers[int(np.ceil(freedom * len(integers))) :]
        low, high = self._box[0].copy(), self._box[1].copy()
        low[fixed] = high[fixed] = best[fixed]
        return low, high

    def _cover(self, is_fixed: Bools, random: np.random.Generator) -> Bools:
        """A random minimal vertex cover of the products that the linearization cannot keep."""
        first, n = self._system.derivative, self._system.dim
        second = first.entries.derivative
        kept = self._linear.is_curved[first.rows[second.rows]]
        ends = first.columns[second.rows][kept], second.columns[kept]
        graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(n, n))
        is_fixed = is_fixed | (graph.diagonal() > 0)
        self._clock.spend(100 + n)
        for j in random.permutation(n).tolist():
            if not is_fixed[j]:
                is_fixed[graph.indices[graph.indptr[j] : graph.indptr[j + 1]]] = True
        return is_fixed
