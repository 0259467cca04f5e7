"""The engine for constrained problems: FBBT, then a conic bound, one box at a time."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.statistics import counted
from gddsos.polynomials import monomials
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engine import Boxes, Branches
from hierarchies.subdivision.engines.common import moves
from hierarchies.subdivision.engines.common.fbbt import Propagated
from hierarchies.subdivision.engines.common.moves import BoxOutcome
from hierarchies.subdivision.engines.conic.plan import LARGE_SIDE, USUAL, Limits, ProductPlan
from hierarchies.subdivision.engines.conic.relaxation import BoxProgram, Relaxation
from hierarchies.subdivision.engines.conic.shrinking import ShrinkingBox
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance

# Measured times: a layout, a solve, an entry of its program, and the cube of a Gram matrix's side.
_BUILD_SECONDS, _SOLVE_SECONDS, _ENTRY_SECONDS, _SIDE_SECONDS = 0.02, 5e-3, 1.2e-5, 4e-7
_DIRECT_SIDE, _ITERATIVE_FACTOR = 8, 4.0

_ACCURACY = 1e-3  # the part of the allowed gap to which a box is solved,
_TOLERANCES = 1e-10, 1e-7  # within these tolerances
_SEARCH_PERIOD = 8  # a local search starts from one box in this many,
_NEAR_MISS = 1e-4  # and from those whose solution is this near to feasible
_RESOLVE = 0.5  # a box that shrinks to this part of its volume is bounded again, not split

# OBBT of a variable takes two solves. It is paid from a credit of solves, which grows a little
# with each box, and more for each halving that it achieves.
_MOST_OBBT_VARIABLES = 6
_OBBT_ALLOWANCE = 0.3
_OBBT_REWARD = 4.0


class ConicEngine:
    """Bounds boxes of any problem."""

    name = "conic"
    batch = 1
    prelude = ()

    def __init__(self, root: Root, limits: Limits = USUAL) -> None:
        self._root, self.plan = root, ProductPlan.of(root, limits)
        self._widths = root.high - root.low
        self._count = self._solves = 0
        self._credit = -1.0  # the first bounds are tried alone

    @staticmethod
    def takes(root: Root) -> bool:
        """It takes any problem."""
        return True

    @cached_property
    def relaxation(self) -> Relaxation:
        """The layout of the multipliers. It is built only if the engine gets to work."""
        return Relaxation(self._root.taylor, self.plan, len(self._widths))

    @property
    def first_seconds(self) -> float:
        """Laying the program out takes about as long as a few solves."""
        return _BUILD_SECONDS + 2 * self._solve_seconds

    @cached_property
    def _solve_seconds(self) -> float:
        blocks = sum(map(_block_seconds, self.plan.sides))
        return _SOLVE_SECONDS + _ENTRY_SECONDS * self.plan.entry_count + blocks

    def no_hints(self, count: int) -> Floats:
        """It starts afresh in each box."""
        return np.zeros((count, 0))

    def __getstate__(self) -> dict[str, object]:
        """A layout holds functions, and is built again."""
        return {name: value for name, value in vars(self).items() if name != "relaxation"}

    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Branches:
        """Bound one box; if it stays open, shrink it or split it."""
        self._count += 1
        self._solves, before = 0, local.seconds
        cutoff = tolerance.cutoff(local.value)
        shrunk = Propagated(self._root, boxes.low, boxes.high, cutoff)
        outcome, low, high = BoxOutcome(cutoff), shrunk.low[0], shrunk.high[0]
        if not shrunk.is_empty[0]:
            box = ShrinkingBox(low, high, self._root.margin(low, high))
            with np.errstate(all="ignore"):
                outcome = self._work_on(box, local, tolerance)
        seconds = shrunk.seconds + local.seconds - before + self._solves * self._solve_seconds
        hints = self.no_hints(len(outcome.children))
        return moves.expansion(shrunk.log, [outcome], len(low), hints, seconds)

    def _work_on(self, box: ShrinkingBox, local: LocalSearch, tolerance: Tolerance) -> BoxOutcome:
        program = self._program(box, local)
        accuracy = _ACCURACY * tolerance.allowance(local.value) / program.unit
        solution, identity, below = program.lower_bound(float(np.clip(accuracy, *_TOLERANCES)))
        if identity.scale is None and below.minimum > 0:
            return BoxOutcome(tolerance.cutoff(local.value), [identity])
        bound = -math.inf if identity.scale is None else program.cost_of(below.minimum)
        moments = program.representation.moments(solution.dual)
        z = np.clip(np.nan_to_num(np.append(moments, 0.0)[self.relaxation.firsts]), -1.0, 1.0)
        x = (box.low * (1 - z) + box.high * (1 + z)) / 2
        scores, miss = self._scores(program, moments, z)
        is_turn = self._count < _SEARCH_PERIOD or self._count % _SEARCH_PERIOD == 0
        if (is_turn or miss < _NEAR_MISS) and bound < tolerance.target(local.value):
            local.improve(x)
        if bound >= tolerance.target(local.value):
            return BoxOutcome(bound, [identity])

        before, cutoff = box.high - box.low, tolerance.cutoff(local.value)
        if identity.scale is not None and math.isfinite(cutoff):
            box.keep(identity, below, program.level_of(cutoff))
        self._obbt(box, scores, local, cutoff)
        if box.is_empty:
            return BoxOutcome(cutoff, box.moves)
        left = np.divide(box.high - box.low, before, out=np.ones(len(before)), where=before > 0)
        if (scores @ left) < _RESOLVE * scores.sum():
            return BoxOutcome(bound, [identity], box.moves, [(box.low, box.high)])
        children = self._split(box, scores * left, x)
        return BoxOutcome(bound, [identity], box.moves, children)

    def _program(self, box: ShrinkingBox, local: LocalSearch) -> BoxProgram:
        self._solves += 1
        return BoxProgram(self.relaxation, box.low, box.high, local.budget.left)

    def _scores(self, program: BoxProgram, moments: Floats, z: Floats) -> tuple[Floats, float]:
        """How much of the relaxation's error each variable carries; and the largest error."""
        relaxation, values = self.relaxation, program.values
        owners, rows = relaxation.owners, program.representation.rows
        at_z = monomials.evaluate(rows, z)[relaxation.places]
        sizes = np.bincount(owners, np.abs(values) * (relaxation.places > 0)) + 1e-300
        errors = np.abs(values * (np.nan_to_num(moments[relaxation.places]) - at_z))
        totals = np.bincount(owners, values * at_z) / sizes
        misses = np.where(relaxation.factors.is_equality[: len(totals)], np.abs(totals), -totals)
        misses[0] = errors[owners == 0].sum() / sizes[0]
        weights = np.where(misses > 1e-9, 1.0, 0.01) / sizes
        scores = relaxation.nonlinear @ ((errors + 1e-4 * np.abs(values)) * weights[owners])
        return scores, float(misses.max())

    def _obbt(self, box: ShrinkingBox, scores: Floats, local: LocalSearch, cutoff: float) -> None:
        """Minimise and maximise the variables with the highest scores, while that pays."""
        self._credit += _OBBT_ALLOWANCE
        for j in np.argsort(-scores, kind="stable")[:_MOST_OBBT_VARIABLES].tolist():
            if self._credit < 0 or box.is_empty or not scores[j] > 0 or local.budget.is_spent:
                return
            width = box.high[j] - box.low[j]
            with counted("conic obbt") as row:
                for sign in (1.0, -1.0):
                    if not box.is_empty:
                        box.keep(*self._program(box, local).bound_variable(j, sign, cutoff), 0.0)
                share = (box.high[j] - box.low[j]) / width
                row.successes += bool(box.is_empty or share < 1)
            self._credit += _OBBT_REWARD * -math.log2(max(share, 0.05)) - 2

    def _split(self, box: ShrinkingBox, scores: Floats, x: Floats) -> list[tuple[Floats, Floats]]:
        """Two children, or none if floats cannot split the box."""
        width = box.high - box.low
        scores = scores * (width > 64 * np.spacing(np.abs(box.low) + np.abs(box.high)))
        if not scores.max(initial=0.0) > 0:
            return []
        # A variable that is all but fixed still has errors, relative to its own tiny range.
        shares = np.divide(width, self._widths, out=np.zeros(len(width)), where=scores > 0)
        scores = scores * np.minimum(shares / shares.max() * 100, 1.0)
        j = int(scores.argmax())
        point = float(np.clip(x[j], box.low[j], box.high[j]) + (box.low[j] + box.high[j]) / 2) / 2
        step, children = moves.split(self._root, box.low, box.high, j, point)
        box.moves.append(step)
        return children


def _block_seconds(side: int) -> float:
    """Clarabel's time for a Gram matrix grows far faster than SCS's, which takes the large ones."""
    factor = 1 + (side / _DIRECT_SIDE) ** 2 if side <= LARGE_SIDE else _ITERATIVE_FACTOR
    return _SIDE_SECONDS * side**3 * factor
