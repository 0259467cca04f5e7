"""The linear engine: intervals on a batch of boxes, and then one linear program in each."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np

from gddsos._arrays import Bools, Floats, Objects
from gddsos.polynomials import monomials
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision import moves
from hierarchies.subdivision.engine import Boxes, Expansion
from hierarchies.subdivision.engines.linear.branching import TUNE, Brancher, Errors, Lesson
from hierarchies.subdivision.engines.linear.charts import Chart, Charts
from hierarchies.subdivision.engines.linear.diving import WHOLE_TOLERANCE, dive
from hierarchies.subdivision.engines.linear.pool import Pool, side_entry_count
from hierarchies.subdivision.engines.linear.program import Program
from hierarchies.subdivision.engines.linear.rows import Rows
from hierarchies.subdivision.engines.linear.separation import Separation
from hierarchies.subdivision.engines.linear.tightening import Tightening
from hierarchies.subdivision.moves import Outcome
from hierarchies.subdivision.propagation import Propagated
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance

_MOST_ENTRIES = 3e6  # in the products of sides
_BATCH_SECONDS, _LARGEST_BATCH = 0.03, 24
# A box is put back after this part of the work so far, so that other engines get their turns.
_VISIT_SHARE, _LEAST_VISIT_SECONDS = 0.3, 0.05
_RESOLVE = 0.7  # a box whose errors shrink to this part is bounded again, not split
_BOX_SECONDS = 6e-4  # measured: the work around the solves
_POINT_SHARE = 0.1  # of the work that may go into looking for points; thrice that while none is known
TUNE.update(allow=0.1, reward=1.0, most=30, resolve=0.7)


@dataclass(frozen=True, slots=True)
class Hint:
    """What a child takes from its parent."""

    rows: Rows
    basis: Any
    center: Floats
    radius: Floats
    bound: float
    lesson: Lesson | None = None
    is_first: bool = False  # whether this is still the first box, whose rounds were paused

    def __reduce__(self) -> tuple[Any, ...]:
        statuses = self.basis and (self.basis.col_status, self.basis.row_status)
        rest = self.center, self.radius, self.bound, self.lesson, self.is_first
        return _unpickled, (self.rows, statuses, *rest)


def _unpickled(rows: Rows, statuses: Any, *rest: Any) -> Hint:
    basis = None
    if statuses:
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = statuses
        basis.valid, basis.alien = True, False
    return Hint(rows, basis, *rest)


class LinearEngine:
    """Bounds boxes of problems with few monomials of high degree."""

    name = "linear"
    prelude = ()

    def __init__(self, root: Root) -> None:
        self._root, self._count, self._seconds = root, 0, 0.0
        self._is_concave = _concave_variables(root)
        self._point_seconds = self._squeeze_credit = 0.0

    @staticmethod
    def takes(root: Root) -> bool:
        """Whether the products of sides are few enough."""
        return side_entry_count(monomials.union(*root.taylor.supports)) <= _MOST_ENTRIES

    @property
    def first_seconds(self) -> float:
        """The first program takes about as many iterations as it has columns."""
        table = monomials.union(*self._root.taylor.supports)
        return 5e-3 + 3e-7 * side_entry_count(table) + min(2e-7 * len(table) ** 2, _LEAST_VISIT_SECONDS)

    @property
    def batch(self) -> int:
        """Enough boxes to share the propagation, and few enough to stay best-first."""
        fitting = _BATCH_SECONDS * self._count / (self._seconds or math.inf)
        return int(min(max(fitting, 2), _LARGEST_BATCH, 2 + self._count / 8))

    def no_hints(self, count: int) -> Objects:
        """It then starts from the constraints alone."""
        return np.full(count, None)

    @cached_property
    def _pool(self) -> Pool:
        return Pool(self._root)

    @cached_property
    def _charts(self) -> Charts:
        is_binary = self._root.discrete.is_whole & (self._root.high - self._root.low == 1)
        return Charts(self._root, self._pool, is_binary | self._is_concave)

    @cached_property
    def _program(self) -> Program:
        return Program(self._root, self._pool, self._charts)

    @cached_property
    def _separation(self) -> Separation:
        return Separation(self._program)

    @cached_property
    def _brancher(self) -> Brancher:
        return Brancher(self._program)

    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Expansion:
        """Bound each box; if it stays open, shrink it or split it."""
        before, cutoff = self._used_seconds(local), tolerance.cutoff(local.value)
        shrunk = Propagated(self._root, boxes.low, boxes.high, cutoff)
        self._program.stop_at(local.deadline)
        outcomes, hints = [], []
        with np.errstate(all="ignore"):
            charts = self._charts.of(shrunk.low, shrunk.high)
            for i, (hint, chart) in enumerate(zip(boxes.hints, charts, strict=True)):
                low, high = shrunk.low[i], shrunk.high[i]
                if shrunk.is_empty[i]:
                    outcome, own = Outcome(cutoff), []
                elif not math.isfinite(chart.cost_noise):
                    outcome, own = Outcome(-math.inf), []
                elif time.monotonic() > local.deadline:
                    outcome, own = Outcome(-math.inf, children=[(low, high)]), [hint]
                else:
                    self._load(chart, hint)
                    outcome, own = self._work_on(low, high, hint, local, tolerance)
                outcomes.append(outcome)
                hints += own
        seconds = self._used_seconds(local) - before + shrunk.seconds + _BOX_SECONDS * len(outcomes)
        self._seconds += seconds
        listed = np.fromiter(hints, dtype=object, count=len(hints))
        return moves.expansion(shrunk.log, outcomes, boxes.low.shape[1], listed, seconds)

    def _used_seconds(self, local: LocalSearch) -> float:
        return self._program.seconds + self._separation.seconds + local.seconds

    def _work_on(
        self, low: Floats, high: Floats, hint: Hint | None, local: LocalSearch, tolerance: Tolerance
    ) -> tuple[Outcome, list[Hint]]:
        program, start = self._program, self._program.seconds
        self._count += 1

        def level() -> float:
            return program.chart.level_of(tolerance.target(local.value))

        def look_for_points() -> None:
            self._improve(local, program.point())

        is_first = hint is None or hint.is_first
        seconds = max(_LEAST_VISIT_SECONDS, _VISIT_SHARE * self._seconds)
        status = self._separation.solve(level, seconds, look_for_points if is_first else None)
        bound = program.bound()
        if status == "above" and program.chart.cost_of(bound.least) < tolerance.target(local.value):
            status, bound = program.solve(math.inf), program.bound()  # it stopped a little early
        identity, cutoff = program.identity(bound), tolerance.cutoff(local.value)
        if status == "empty":
            if bound.least > 0:
                return Outcome(cutoff, [identity]), []
            return self._halved(low, high)
        outcome = Outcome(program.chart.cost_of(bound.least), [identity])
        if hint is not None and hint.lesson is not None:
            self._brancher.learn(hint.lesson, min(outcome.bound, cutoff) - hint.bound)
        if outcome.bound >= tolerance.target(local.value):
            return outcome, []
        if status == "paused":
            outcome.children, chart = [(low, high)], program.chart
            own = Hint(program.rows, program.basis, chart.center, chart.radius, outcome.bound)
            return outcome, [replace(own, is_first=is_first)]

        x, errors = program.point(), self._brancher.errors(program, bound.duals)
        solution, objective = program.solution, program.objective
        self._separation.drop_idle_rows()
        own = Hint(program.rows, program.basis, program.chart.center, program.chart.radius, outcome.bound)
        self._find_points(x, errors, own, local, level())
        if outcome.bound >= tolerance.target(local.value):
            return outcome, []
        program.solution, program.objective = solution, objective
        choice = self._brancher.whole_choice(program, x, errors.by_variable, level(), own.basis)

        cutoff = tolerance.cutoff(local.value)
        box = Tightening(program, low, high, cutoff, ~self._is_concave)
        box.keep(bound, identity)
        self._squeeze(box, errors.by_variable, solution[1 : len(x) + 1], program.seconds - start)
        if box.is_empty:
            return Outcome(cutoff, box.moves), []
        outcome.branching = box.moves
        lessons = self._branch(outcome, box, x, errors.by_variable, choice)
        return outcome, [replace(own, lesson=lesson) for lesson in lessons]

    def _load(self, chart: Chart, hint: Hint | None) -> None:
        program = self._program
        if hint is None:
            program.load(chart, self._separation.first_rows())
            return
        rows = hint.rows
        if len(rows.roots):
            radius = np.where(hint.radius > 0, hint.radius, np.inf)
            change = (chart.center - hint.center) / radius, chart.radius / radius
            rows = self._separation.squares.carried(rows, *change)
        program.load(chart, rows, hint.basis)

    def _improve(self, local: LocalSearch, x: Floats) -> None:
        before = local.seconds
        local.improve(x)
        self._point_seconds += local.seconds - before

    def _find_points(
        self, x: Floats, errors: Errors, own: Hint, local: LocalSearch, level: float
    ) -> None:
        """Offer a solution that looks feasible; and dive and search, as the budget allows."""
        program, is_whole = self._program, self._root.discrete.is_whole
        is_rounded = bool(np.all(np.abs(x - np.rint(x))[is_whole] <= WHOLE_TOLERANCE))
        if is_rounded and errors.miss < 1e-6:
            local.offer(np.where(is_whole, np.rint(x), x))
        share = _POINT_SHARE if local.point is not None else 3 * _POINT_SHARE
        if is_rounded and (errors.miss < 1e-6 or is_whole.any()):
            share *= 2
        if self._point_seconds > share * self._seconds and self._count > 1:
            return
        if not is_rounded:
            before = program.seconds
            found = dive(program, level, lambda: self._separation.solve_in_pool(level))
            program.load(program.chart, own.rows, own.basis)
            self._point_seconds += program.seconds - before
            x = x if found is None else found
        self._improve(local, x)

    def _squeeze(self, box: Tightening, errors: Floats, z: Floats, box_seconds: float) -> None:
        """Squeeze the variables with the largest errors, while that earns its budget."""
        program = self._program
        self._squeeze_credit += TUNE["allow"] * box_seconds
        errors = np.where(self._root.discrete.is_whole | self._is_concave, 0.0, errors)
        if box.is_empty or self._squeeze_credit < 0 or not errors.any():
            return
        order = np.argsort(-errors, kind="stable")[: TUNE["most"]]
        before, depth = program.seconds, box.halvings(errors)
        box.squeeze(order[errors[order] > 0].tolist(), z, 30 * box_seconds)
        # Halving every variable that carries an error would take that many splits.
        splits = (box.halvings(errors) - depth) * min(errors.sum() / errors.max(), 4.0)
        earned = TUNE["reward"] * box_seconds * (2 ** min(splits + 1, 5) - 2)
        self._squeeze_credit += earned - (program.seconds - before)
        self._squeeze_credit = min(self._squeeze_credit, 0.1)

    def _branch(
        self,
        outcome: Outcome,
        box: Tightening,
        x: Floats,
        errors: Floats,
        choice: tuple[int, Floats] | None,
    ) -> list[Lesson | None]:
        """Give the outcome its children, or none if floats cannot split the box."""
        low, high, root = box.low, box.high, self._root
        if errors @ box.shares < TUNE["resolve"] * errors.sum():
            outcome.children = [(low, high)]
            return [None]
        if choice is None:
            errors = errors * (high - low > 64 * np.spacing(np.abs(low) + np.abs(high)))
            if not errors.max(initial=0.0) > 0:
                return []
            shares = np.divide(high - low, root.high - root.low, where=errors > 0, out=0 * low)
            j = self._brancher.spatial_choice(errors, shares)
            choice = j, np.full(2, errors[j] * self._program.chart.unit)
        j, sizes = choice
        point = float(np.clip(x[j], low[j], high[j]))
        if not root.discrete.is_whole[j]:
            point = TUNE["pull"] * point + (1 - TUNE["pull"]) * float(low[j] + high[j]) / 2
        step, outcome.children = moves.split(root, low, high, j, point)
        if self._is_concave[j]:
            step = {"rule": "ends", "variable": j}
            outcome.children[0][1][j], outcome.children[1][0][j] = low[j], high[j]
        outcome.branching.append(step)
        return [Lesson(j, part, float(sizes[part]) or 1.0) for part in (0, 1)]

    def _halved(self, low: Floats, high: Floats) -> tuple[Outcome, list[Any]]:
        """For a box that the solver calls empty with no proof: split its widest variable."""
        widths = self._root.high - self._root.low
        shares = np.divide(high - low, widths, out=np.zeros(len(low)), where=widths > 0)
        j = int(shares.argmax())
        point = float(low[j] + high[j]) / 2
        if not low[j] < point < high[j]:
            return Outcome(-math.inf), []
        step, children = moves.split(self._root, low, high, j, point)
        return Outcome(-math.inf, [], [step], children), [None, None]


def _concave_variables(root: Root) -> Bools:
    """The variables that no constraint holds, and in which the cost is plainly concave.

    Some minimiser has each of them at an end of its range.
    """
    is_concave = np.r_[False, root.low < root.high]
    for _, p in root.standard.constraints:
        is_concave[p.terms.rows] = False
    rows, numerators = root.standard.cost.terms.rows, root.standard.cost.terms.exact[0]
    is_harmless = (monomials.degrees(rows) == 2) & (numerators < 0)
    repeats = (rows[:, 1:] == rows[:, :-1]) & ~is_harmless[:, None]
    is_concave[rows[:, 1:][repeats]] = False
    return is_concave[1:]
