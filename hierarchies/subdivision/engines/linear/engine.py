"""The linear engine: FBBT on a batch of boxes, and then one linear program in each."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from gddsos._arrays import Bools, Floats, Objects
from gddsos.certificates import rule
from gddsos.core.statistics import counted
from gddsos.polynomials import monomials
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engine import Boxes, Branches
from hierarchies.subdivision.engines.common import moves
from hierarchies.subdivision.engines.common.fbbt import Propagated
from hierarchies.subdivision.engines.common.moves import BoxOutcome
from hierarchies.subdivision.engines.linear.branching import Choice, Lesson, PseudoCosts
from hierarchies.subdivision.engines.linear.covering import Covering
from hierarchies.subdivision.engines.linear.hints import Hint, Start
from hierarchies.subdivision.engines.linear.points import PointFinder
from hierarchies.subdivision.engines.linear.pool import CutPool, side_entry_count
from hierarchies.subdivision.engines.linear.program import LinearProgram
from hierarchies.subdivision.engines.linear.scaling import ScaledBox, Scaling
from hierarchies.subdivision.engines.linear.separation import Separation
from hierarchies.subdivision.engines.linear.tightening import Obbt, Tightening
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance

_MOST_ENTRIES = 3e6  # in the McCormick and RLT rows
_BATCH_SECONDS, _SMALLEST_BATCH, _LARGEST_BATCH = 0.06, 4, 40
_BATCH_SHARE = 0.15  # of the boxes so far: a larger batch would stray from best-first
# A box is put back after this part of the work so far, so that other engines get their turns.
_VISIT_SHARE, _LEAST_VISIT_SECONDS = 0.3, 0.05
_RESOLVE = 0.5  # a box whose errors shrink to this part is bounded again, not split

# Measured times: of building, of an entry of the pool, and of the work around a box's solves.
_BUILD_SECONDS, _ENTRY_SECONDS, _BOX_SECONDS = 5e-3, 3e-7, 4e-4
_COLUMN_PAIR_SECONDS = 2e-7  # a first program takes about as many iterations as it has columns

Hinted = tuple[BoxOutcome, list[Hint | None]]


class LinearEngine:
    """Bounds boxes of problems with few monomials of high degree."""

    name = "linear"
    prelude = ()

    def __init__(self, root: Root) -> None:
        self._root = root

    @staticmethod
    def takes(root: Root) -> bool:
        """Whether the McCormick and RLT rows are few enough."""
        return len(root.low) > 0 and side_entry_count(root.monomials) <= _MOST_ENTRIES

    @property
    def first_seconds(self) -> float:
        """The nominal time to build itself and to pay its first box a first visit."""
        table = self._root.monomials
        visit = min(_COLUMN_PAIR_SECONDS * len(table) ** 2, _LEAST_VISIT_SECONDS)
        return _BUILD_SECONDS + _ENTRY_SECONDS * side_entry_count(table) + visit

    @property
    def batch(self) -> int:
        """Enough boxes to share the propagation, and few enough to stay best-first."""
        count, seconds = self._solver.count, self._solver.seconds
        fitting = max(_BATCH_SECONDS * count / (seconds or math.inf), 2)
        return int(min(fitting, _LARGEST_BATCH, _SMALLEST_BATCH + _BATCH_SHARE * count))

    def no_hints(self, count: int) -> Objects:
        """It then starts from the constraints alone."""
        return np.full(count, None)

    @cached_property
    def _solver(self) -> _BoxSolver:
        return _BoxSolver(self._root)

    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Branches:
        """Bound each box; if it stays open, shrink it or split it."""
        solver, cutoff = self._solver, tolerance.cutoff(local.value)
        before = solver.seconds + local.seconds
        shrunk = Propagated(self._root, boxes.low, boxes.high, cutoff)
        solver.program.stop_at(local.budget)
        outcomes, hints = [], list[Hint | None]()
        with np.errstate(all="ignore"):
            scaled_boxes = solver.scaling.of(shrunk.low, shrunk.high)
            for i, (hint, scaled) in enumerate(zip(boxes.hints, scaled_boxes, strict=True)):
                low, high = shrunk.low[i], shrunk.high[i]
                done: Hinted
                if shrunk.is_empty[i]:
                    done = BoxOutcome(cutoff), []
                elif not math.isfinite(scaled.cost_noise):
                    done = BoxOutcome(-math.inf), []
                elif local.budget.is_spent:
                    done = BoxOutcome(-math.inf, children=[(low, high)]), [hint]
                else:
                    done = solver.work_on(low, high, scaled, hint, local, tolerance)
                outcomes.append(done[0])
                hints += done[1]
        seconds = solver.seconds + local.seconds - before + shrunk.seconds
        listed = np.fromiter(hints, dtype=object, count=len(hints))
        return moves.expansion(shrunk.log, outcomes, boxes.low.shape[1], listed, seconds)


class _BoxSolver:
    """All that works on one box at a time, and learns from each."""

    def __init__(self, root: Root) -> None:
        self._root, self._is_concave, self.count = root, _concave_variables(root), 0
        pool, is_binary = CutPool(root), root.discrete.is_integer & (root.high - root.low == 1)
        self.scaling = Scaling(root, pool, is_binary | self._is_concave)
        self.program = program = LinearProgram(root, pool, self.scaling)
        self._separation, self._brancher = Separation(program), PseudoCosts(program)
        self._points = PointFinder(program, self._separation, Covering(root, pool, self.scaling))
        self._obbt = Obbt(~(root.discrete.is_integer | self._is_concave))

    @property
    def seconds(self) -> float:
        """The nominal time used so far, without the local search's."""
        parts = self.program.seconds + self._separation.seconds + self._points.covering.seconds
        return parts + _BOX_SECONDS * self.count

    def work_on(
        self,
        low: Floats,
        high: Floats,
        scaled: ScaledBox,
        hint: Hint | None,
        local: LocalSearch,
        tolerance: Tolerance,
    ) -> Hinted:
        """One box, with a hint for each of its children."""
        program, before, is_first = self.program, self.seconds, hint is None or hint.is_first
        self.count += 1

        def level() -> float:
            return scaled.level_of(tolerance.target(local.value))

        def look() -> None:
            self._points.look(local, tolerance)
            program.planes.incumbent = local.point

        self._load(scaled, hint)
        program.planes.incumbent = local.point
        visit = max(_LEAST_VISIT_SECONDS, _VISIT_SHARE * before)
        status, bound = (
            self._separation.solve(level, visit, look if is_first else None),
            program.bound(),
        )
        if status == "above" and scaled.cost_of(bound.least) < tolerance.target(local.value):
            status, bound = program.solve(math.inf), program.bound()  # it stopped a little early
        identity, cutoff = program.identity(bound), tolerance.cutoff(local.value)
        if status == "empty" and bound.least <= 0:
            return self._halved(low, high)
        outcome = BoxOutcome(
            cutoff if status == "empty" else scaled.cost_of(bound.least), [identity]
        )
        if hint is not None and hint.lesson is not None:
            self._brancher.learn(hint.lesson, min(outcome.bound, cutoff) - hint.start.bound)
        if outcome.bound >= tolerance.target(local.value):
            return outcome, []
        if status == "paused":
            outcome.children = [(low, high)]
            return outcome, [Hint(self._start(outcome), is_first=is_first)]

        x, z, objective = program.point(), program.solution[1 : len(low) + 1], program.objective
        errors, miss = self._brancher.errors(bound.duals)
        self._separation.drop_idle_rows()
        start, box_seconds = self._start(outcome), self.seconds - before
        self._points.consider(start, miss, local, level(), before + local.seconds)
        if outcome.bound >= tolerance.target(local.value):
            return outcome, []
        if self._brancher.prefers_spatial(errors, level() - objective):
            choice, errors = None, errors * ~self._root.discrete.is_integer
        else:
            choice = self._brancher.integer_choice(x, errors, objective, level(), start.basis)

        cutoff = tolerance.cutoff(local.value)
        box = Tightening(program, low, high, cutoff, ~self._is_concave)
        with counted("reduced costs") as row:
            box.keep(bound, identity)
            row.successes += bool(box.moves)
        self._obbt.consider(box, errors, z, box_seconds)
        if box.is_empty:
            return BoxOutcome(cutoff, box.moves), []
        outcome.branching = box.moves
        if errors @ box.shares < _RESOLVE * errors.sum():
            outcome.children = [(box.low, box.high)]
            return outcome, [Hint(start)]
        choice = choice or self._brancher.spatial_choice(x, errors, box.low, box.high)
        if choice is None:  # floats cannot split the box
            return outcome, []
        self._split(outcome, box.low, box.high, choice)
        lessons = (Lesson(choice.variable, part, size) for part, size in enumerate(choice.sizes))
        return outcome, [Hint(start, lesson) for lesson in lessons]

    def _load(self, scaled: ScaledBox, hint: Hint | None) -> None:
        if hint is None:
            self.program.load(scaled, self._separation.first_rows())
            return
        rows, _, center, radius, _ = hint.start
        rows = self.program.lines.carried(rows, radius, scaled)
        rows = self.program.planes.carried(rows, center, scaled)
        if len(rows.roots):
            radius = np.where(radius > 0, radius, np.inf)
            change = (scaled.center - center) / radius, scaled.radius / radius
            rows = self._separation.squares.carried(rows, *change)
        self.program.load(scaled, rows, hint.start.solver_basis())

    def _start(self, outcome: BoxOutcome) -> Start:
        program, scaled = self.program, self.program.scaled
        return Start(program.rows, program.basis, scaled.center, scaled.radius, outcome.bound)

    def _split(self, outcome: BoxOutcome, low: Floats, high: Floats, choice: Choice) -> None:
        j = choice.variable
        point = min(max(choice.point, low[j]), high[j])
        step, outcome.children = moves.split(self._root, low, high, j, point)
        if self._is_concave[j]:
            step = rule.ends(j)
            (_, lower_top), (upper_bottom, _) = outcome.children
            lower_top[j], upper_bottom[j] = low[j], high[j]
        outcome.branching.append(step)

    def _halved(self, low: Floats, high: Floats) -> Hinted:
        """For a box that the solver calls empty with no proof: split its widest variable."""
        widths = self._root.high - self._root.low
        j = int(np.divide(high - low, widths, out=np.zeros(len(low)), where=widths > 0).argmax())
        outcome, middle = BoxOutcome(-math.inf), float(low[j] + high[j]) / 2
        if low[j] < middle < high[j]:
            self._split(outcome, low, high, Choice(j, middle, (1.0, 1.0)))
        return outcome, [None] * len(outcome.children)


def _concave_variables(root: Root) -> Bools:
    """The variables that no constraint holds, and in which the cost is plainly concave.

    Some minimiser has each of them at an end of its range.
    """
    is_concave = np.r_[False, root.low < root.high] & ~np.r_[False, root.discrete.is_integer]
    for _, p in root.standard.constraints:
        is_concave[p.terms.rows] = False
    for power in root.standard.powers:
        is_concave[[power.variable + 1, power.base + 1]] = False
    rows, numerators = root.standard.cost.terms.rows, root.standard.cost.terms.exact[0]
    is_harmless = (monomials.degrees(rows) == 2) & (numerators < 0)
    repeats = (rows[:, 1:] == rows[:, :-1]) & ~is_harmless[:, None]
    is_concave[rows[:, 1:][repeats]] = False
    return is_concave[1:]
