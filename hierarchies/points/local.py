"""The incumbent, which is the best feasible point so far, and the searches that improve on it."""

import math
from collections import deque
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from gddsos._arrays import EPS, Bools, Floats
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.core.statistics import counted
from gddsos.local.continuous import FARTHEST, ContinuousSearch
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System
from hierarchies.points.as_typed import TypedJudge
from hierarchies.points.assignments import Assignments
from hierarchies.points.feasibility import Judge
from hierarchies.points.powers import on_graphs, with_power_rows
from hierarchies.points.schedule import Schedule
from hierarchies.points.subproblems import Subproblems
from hierarchies.problems.box import outer_floats
from hierarchies.problems.graphs import Graphs
from hierarchies.problems.taylor import default_anchor

# Searches take turns: a high first barrier smooths the landscape, a low one keeps near the start.
_BARRIERS = 1e-2, 1e-4, 1e-1, 1e-3
_NEIGHBOURS = 6  # continuous searches in a row that may fail to improve on a new best assignment
_LOOSE = 1e4  # a width from which a box may say little about the size of a solution
_FLAT, _JITTER = 0.85, 0.02  # the first start: how far along the diagonal, and how far off it
_LEAST_UNIT = 1e-9  # a side that is nearly 0 can give far smaller units, which say nothing of "far"
_KEPT_POINTS = 8  # to fall back on, if the incumbent does not survive the way back through presolve
_WORTHWHILE = 1e-7  # the relative gain for which a point counts as a new one
_PROGRESS = 1e-4  # and that for which a heuristic counts as successful
_SHAKES = 0.03, 0.4  # the range of a perturbation's size, as a part of the way to a random point
# How the heuristics share their time at first: with constraints on integers, and without.
_INTEGER_WEIGHTS = {"outer-approximation": 6.0, "undercover": 1.0, "perturbation": 1.0}
_CONTINUOUS_WEIGHTS = {"restart": 1.0, "perturbation": 1.0}
_TURN_CALLS = 200  # the least work of a heuristic's turn, in array operations


def binary_variables(standard: StandardForm) -> dict[int, int]:
    """For each variable with an equality c * (x^2 - x) == 0, that equality."""
    found = {}
    for k, h in enumerate(standard.equalities):
        if len(h.terms.rows) == h.degree == 2 and not sum(h.terms.exact[0]):
            j = int(h.terms.rows[1, 0])
            if h.terms.rows.tolist() == [[0, j], [j, j]]:
                found[j - 1] = k
    return found


class LocalSearch:
    """The incumbent and its primal heuristics. The same calls give the same points, given time.

    Args:
        confirm: The cost of a point in the problem as it was typed, or inf if it fails there. By
            default the definitions of `standard` decide.

    Attributes:
        value: The least cost found, or inf.
        point: Where, or None.
        earlier_points: The last of those that it replaced.
    """

    def __init__(
        self,
        standard: StandardForm,
        coords: LocalCoordinates,
        budget: Budget = UNLIMITED,
        confirm: Callable[[Floats], float] | None = None,
    ) -> None:
        self.value = math.inf
        self._confirm = confirm or (TypedJudge(standard).cost if standard.definitions else None)
        self.point: Floats | None = None
        self.earlier_points: deque[Floats] = deque(maxlen=_KEPT_POINTS)
        self.standard_form, self._clock = standard, WorkClock(budget)
        self._low, self._high = outer_floats(coords.box)
        inner_high, inner_low = outer_floats([(high, low) for low, high in coords.box])
        fits = inner_low <= inner_high  # stay inside the exact box wherever a float does
        self._low[fits], self._high[fits] = inner_low[fits], inner_high[fits]
        width = self._high - self._low
        units = [float(coords.units.get(j, 1)) for j in range(len(width))]
        self._scale = np.exp2(
            np.round(np.log2(np.where((width > 0) & coords.bounded, width, units)))
        )
        self._binary, self._graphs = binary_variables(standard), Graphs.of(standard.powers)
        self._is_integer = np.zeros(len(width), dtype=bool)
        self._integers = list(standard.integers)
        self._is_integer[[*self._binary, *self._integers]] = True
        self._anchor = np.where(self._is_integer, 0.0, default_anchor(self._low, self._high))
        self._random, self._calls = np.random.default_rng(0), 0
        self._settled: set[bytes] = set()  # the assignments that another search cannot improve
        self._schedule = Schedule()

    @property
    def budget(self) -> Budget:
        """Searches stop when this is spent."""
        return self._clock.budget

    @budget.setter
    def budget(self, budget: Budget) -> None:
        self._clock.budget = budget

    @property
    def seconds(self) -> float:
        """The nominal time used so far, counted from sizes and steps."""
        return self._clock.seconds

    @property
    def has_run_away(self) -> bool:
        """Whether the incumbent is as far out as searches go: the cost seems unbounded."""
        return self.point is not None and bool(
            (
                np.abs(self.point - self._anchor) >= FARTHEST / 2 * self._scale.clip(_LEAST_UNIT)
            ).any()
        )

    def offer(self, x: Floats, gain: float = 0.0) -> None:
        """Keep x if it is feasible and better than the incumbent, by this part of the value."""
        ceiling = self.value - gain * abs(self.value) if math.isfinite(self.value) else self.value
        x = np.minimum(np.maximum(x, self._low), self._high) + 0.0
        if self._integers:
            x[self._integers] = np.rint(x[self._integers]) + 0.0
            if ((x < self._low) | (x > self._high)).any():
                return
        with np.errstate(all="ignore"):
            cost = self._judge.cost_below(x, ceiling) if self._settle_powers(x) else None
        if cost is not None and self._confirm:
            cost = self._confirm(x)
        if cost is not None and cost < ceiling:
            if self.point is not None:
                self.earlier_points.append(self.point)
            self.value, self.point = cost, x

    def improve(self, start: Floats) -> None:
        """Search from `start`: first for values of the integer variables, and then for the rest."""
        x = np.clip(np.nan_to_num(start), self._low, self._high)
        if not self._clock.is_late:
            with np.errstate(all="ignore"), counted("local-search") as row:
                before = self.value
                self._settle_powers(x)
                for j, bases, exponents in self.standard_form.products:
                    value = np.prod(x[list(bases)] ** np.array(exponents, dtype=np.float64))
                    x[j] = np.clip(np.nan_to_num(value), self._low[j], self._high[j])
                if self._is_integer.any():
                    self._search_assignments(x - self._anchor)
                else:
                    self._search_rest(x - self._anchor, self._box)
                row.successes += self.value < before
        self._calls += 1
        # The start must not win by using up the tolerance of the constraints.
        self.offer(np.where(self._is_integer, np.round(x), x), _WORTHWHILE)

    def explore(self, work: float, bound: float, earlier_bound: float) -> None:
        """Give the heuristics that need no relaxation their share of this much work on the bound.

        A relaxation that stays far from the problem is a poor guide to points.
        """
        self._schedule.earn(work, self.value, bound, earlier_bound)
        heuristics: dict[str, Callable[[], None]] = {
            "restart": self._restart,
            "perturbation": self._perturb,
            "outer-approximation": partial(self._search_subproblem, Subproblems.outer),
            "undercover": partial(self._search_subproblem, Subproblems.cover),
        }
        is_mixed = self._is_integer.any() and self._searched[0].count > 1
        weights = _INTEGER_WEIGHTS if is_mixed else _CONTINUOUS_WEIGHTS
        while not self._clock.is_late and (name := self._schedule.due(weights)):
            seconds, before = self.seconds, self.value
            self._clock.spend(_TURN_CALLS)
            with np.errstate(all="ignore"), counted(name) as row:
                heuristics[name]()
                has_improved = self.value + _PROGRESS * abs(self.value) < before
                row.successes += has_improved
            self._schedule.charge(name, self.seconds - seconds, has_improved)

    def tidied(self) -> tuple[float, Floats | None]:
        """The best value and point; in short decimals, if exactly feasible and as good."""
        if self.point is not None:
            digits = 6 - np.floor(np.log10(self._scale)).astype(int)
            x = np.array(
                [round(v, k) for v, k in zip(self.point.tolist(), digits.tolist(), strict=True)]
            )
            x = np.where(self._is_integer, self.point, np.clip(x, self._low, self._high)) + 0.0
            with np.errstate(all="ignore"):
                is_exact = self._settle_powers(x) and self._judge.is_feasible(x, leeway=0.0)
                cost = self._judge.cost(x) if is_exact else math.inf
            if cost < math.inf and self._confirm:
                cost = self._confirm(x)
            if cost <= self.value + 8 * EPS * abs(self.value):
                return cost, x
        return self.value, self.point

    def starts(self, count: int) -> Floats:
        """The same random points in every run.

        The first is near the diagonal of the box, where like variables have like values. In a loose
        box, every other one is small.
        """
        middle, (low, high) = np.clip(0.0, self._low, self._high), self._start_box
        points = np.random.default_rng(0).uniform(low, high, (count, len(low)))
        points[:1] = _FLAT * high + (1 - _FLAT) * low + _JITTER * (points[:1] - high / 2 - low / 2)
        shrunk = middle + (points[::2] - middle) / np.sqrt(self._scale) / 10
        points[::2] = np.where(self._scale >= _LOOSE, shrunk, points[::2])
        return points

    @cached_property
    def _start_box(self) -> tuple[Floats, Floats]:
        """The box, with a stand-in for each missing side."""
        reach, middle = 2 * self._scale, np.clip(0.0, self._low, self._high)
        low = np.where(np.isfinite(self._low), self._low, middle - reach)
        return low, np.where(np.isfinite(self._high), self._high, middle + reach)

    def _restart(self) -> None:
        self.improve(self._random.uniform(*self._start_box))

    def _perturb(self) -> None:
        """Search from near the incumbent: all variables move a little, or a few move anywhere."""
        other = self._random.uniform(*self._start_box)
        if self.point is None:
            return self.improve(other)
        size = np.exp(self._random.uniform(*np.log(_SHAKES)))
        if self._is_integer.any() or self._random.random() < 1 / 2:
            few = self._random.permutation(len(other)) <= size * len(other)
            return self.improve(np.where(few, other, self.point))
        return self.improve(self.point + size * (other - self.point))

    def _search_subproblem(self, propose: Callable[..., Floats | None]) -> None:
        """Take the integer values from a linear subproblem, and search over the rest."""
        subproblems, random = self._subproblems, self._random
        if subproblems.needs_point:
            start = random.uniform(*self._start_box) - self._anchor
            relaxed = self._search_rest(start, self._box)
            subproblems.learn(relaxed.end, relaxed.multipliers, random)
        best = None if self.point is None else self.point - self._anchor
        if (x := propose(subproblems, best, self.value, random)) is not None:
            self.offer(x + self._anchor)
            if box := self._assignments.holding(x):
                search = self._search_rest(x, box)
                subproblems.learn(search.end, search.multipliers, random)

    @cached_property
    def _subproblems(self) -> Subproblems:
        return Subproblems(*self._smooth, self._is_integer, self._box, self._clock)

    def _settle_powers(self, x: Floats) -> bool:
        """Give the real powers in x their values, as far as the box allows; whether it does."""
        return not self.standard_form.powers or on_graphs(self._graphs, x, self._low, self._high)

    @cached_property
    def _judge(self) -> Judge:
        with np.errstate(all="ignore"):
            return Judge(self.standard_form, self._anchor, self._scale, self._clock)

    @cached_property
    def _box(self) -> tuple[Floats, Floats]:
        """The box in x - anchor, where all searches work."""
        low, high = self._low - self._anchor, self._high - self._anchor
        binary = list(self._binary)
        low[binary], high[binary] = np.clip(low[binary], 0, 1), np.clip(high[binary], 0, 1)
        return low, high

    @cached_property
    def _searched(self) -> tuple[System, Bools]:
        """The polynomials but for those that make variables binary, and which are equalities."""
        kept = np.ones(self._judge.system.count, dtype=bool)
        first = 1 + len(self.standard_form.inequalities)
        kept[[first + k for k in self._binary.values()]] = False
        return self._judge.system.selected(kept), self._judge.is_equality[kept]

    @cached_property
    def _smooth(self) -> tuple[System, Bools]:
        """The same, and then an equality for each real power."""
        if not self.standard_form.powers:
            return self._searched
        return with_power_rows(*self._searched, self._graphs, self._anchor)

    @cached_property
    def _assignments(self) -> Assignments:
        in_powers = np.union1d(self._graphs.bases, self._graphs.variables).tolist()
        return Assignments(*self._searched, self._is_integer, self._box, self._clock, in_powers)

    def _search_assignments(self, start: Floats) -> None:
        """Choose an assignment; from a new best one, go on to its neighbours while that pays."""
        assignments = self._assignments
        if self._is_integer[self._graphs.bases].any():  # moves cannot judge those, so relax first
            start = self._search_rest(start, self._box).end
        waiting, failures = [assignments.chosen(start, self._random)], 0
        while waiting and failures < _NEIGHBOURS and not self._clock.is_late:
            x, before = waiting.pop(0), self.value
            if self._key(x) in self._settled:
                continue
            box = assignments.holding(x)
            if box is None:
                self._settled.add(self._key(x))
                continue
            search, failures = self._search_rest(x, box), failures + 1
            if not self._clock.is_late and search.is_convex:
                self._settled.add(self._key(x))
            is_new = self.value + _WORTHWHILE * abs(self.value) < before
            if not assignments.is_separate and (is_new or self.point is None):
                multipliers = search.multipliers[: self._searched[0].count]
                waiting = assignments.neighbours(search.end, multipliers, self._random)
                failures = 0 if is_new else failures

    def _search_rest(self, start: Floats, box: tuple[Floats, Floats]) -> ContinuousSearch:
        """Search over the variables that the box leaves free."""
        search = ContinuousSearch(*self._smooth, start, box, self._scale, self._clock)
        barrier = _BARRIERS[self._calls % len(_BARRIERS)]
        for x in search.candidates(self.value, barrier, self._random):
            self.offer(x + self._anchor)
        return search

    def _key(self, x: Floats) -> bytes:
        return (x[self._assignments.held] + 0.0).tobytes()
