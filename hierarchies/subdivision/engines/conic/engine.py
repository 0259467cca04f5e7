"""The engine for constrained problems: intervals, then a conic bound, one box at a time."""

from __future__ import annotations

import math
import time
from fractions import Fraction
from functools import cached_property

import numpy as np

from gddsos._arrays import Floats
from gddsos.polynomials import monomials
from hierarchies.points.local import LocalSearch, binary_variables
from hierarchies.subdivision.engine import Boxes, Expansion
from hierarchies.subdivision.engines.conic.plan import LARGE_SIDE, USUAL, Limits, Plan
from hierarchies.subdivision.engines.conic.relaxation import BoxProgram, Relaxation
from hierarchies.subdivision.engines.conic.shrinking import ConicRecord, Move, ShrinkingBox
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance

# Measured times: a box, an entry of its program, a Gram matrix, and a power of that matrix's side.
_BOX_SECONDS, _ENTRY_SECONDS = 0.015, 5e-6
_BLOCK_SECONDS, _SIDE_SECONDS = 2e-3, 5e-7

_NARROWEST = 1e-7  # the part of a width that cuts always leave
_RESOLVE = 0.5  # a box that shrinks to this part of its volume is bounded again, not split

# Squeezing a variable takes two solves. It is paid from a credit of solves, which grows a little
# with each box, and more for each halving that it achieves.
_MOST_SQUEEZED = 6
_SQUEEZE_ALLOWANCE = 0.3
_SQUEEZE_REWARD = 4.0


class ConicEngine:
    """Bounds boxes of any problem."""

    name = "conic"
    batch = 1
    prelude = ()

    def __init__(self, root: Root, limits: Limits = USUAL) -> None:
        self._root, self.plan = root, Plan.of(root, limits)
        self._propagator, self._binary = root.propagator, binary_variables(root.standard)
        self._widths = root.high - root.low
        self._count = 0
        self._credit = 0.0 if limits == USUAL else -1.0  # a strong bound is first tried alone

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
        """About what the Gram matrices of one bound take, known before anything is built."""
        return sum(_BLOCK_SECONDS + _SIDE_SECONDS * side**3 for side in self.plan.sides)

    @property
    def box_seconds(self) -> float:
        """About what a box costs, with its share of squeezing."""
        blocks = sum(_SIDE_SECONDS * side**4 for side in self.plan.sides)
        return _BOX_SECONDS + _ENTRY_SECONDS * self.relaxation.level.entry_count + blocks

    @property
    def suits_every_box(self) -> bool:
        """Whether its Gram matrices are small enough to be solved again and again."""
        return max(self.plan.sides, default=0) <= LARGE_SIDE

    def no_hints(self, count: int) -> Floats:
        """It starts afresh in each box."""
        return np.zeros((count, 0))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "relaxation"}

    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Expansion:
        """Bound one box; if it stays open, shrink it or split it."""
        low, high = boxes.low, boxes.high
        self._count += 1
        box, cutoff = ShrinkingBox(low[0], high[0], self._narrowest(low[0], high[0])), local.value
        box.propagate(self._propagator, self._binary, cutoff)
        first, box.moves = box.moves, []

        def finish(
            bound: float, closing: list[Move], children: list[tuple[Floats, Floats]]
        ) -> Expansion:
            counts, branching = np.array([len(children)]), box.moves if children else []
            record = ConicRecord(np.array([bound]), counts, first, closing, branching)
            ends = np.reshape(children, (len(children), 2, len(box.low)))
            return Expansion(
                [record], ends[:, 0], ends[:, 1], self.no_hints(len(ends)), self.box_seconds
            )

        if box.is_empty:
            return finish(cutoff, [], [])
        with np.errstate(all="ignore"):
            program = self._program(box, local)
            accuracy = 1e-3 * tolerance.allowance(local.value) / program.unit
            solution, identity, below = program.lower_bound(min(max(accuracy, 1e-10), 1e-7))
            if identity.scale is None and below.minimum > 0:
                return finish(cutoff, [identity], [])
            bound = -math.inf if identity.scale is None else program.cost_of(below.minimum)
            moments = program.representation.moments(solution.dual)
            z = np.clip(np.nan_to_num(np.append(moments, 0.0)[self.relaxation.firsts]), -1.0, 1.0)
            x = (box.low * (1 - z) + box.high * (1 + z)) / 2
            scores, miss = self._scores(program, moments, z)
            is_promising = self._count < 8 or self._count % 8 == 0 or miss < 1e-4
            if is_promising and bound < tolerance.target(local.value):
                local.improve(x)
            if bound >= tolerance.target(local.value):
                return finish(bound, [identity], [])

            before = box.high - box.low
            if identity.scale is not None and local.point is not None:
                box.keep(identity, below, program.level_of(local.value))
            self._squeeze(box, scores, local)
            if box.is_empty:
                return finish(local.value, box.moves, [])
            left = np.divide(box.high - box.low, before, out=np.ones(len(before)), where=before > 0)
            if (scores @ left) < _RESOLVE * scores.sum():
                return finish(bound, [identity], [(box.low, box.high)])
            return finish(bound, [identity], self._split(box, scores * left, x))

    def _narrowest(self, low: Floats, high: Floats) -> Floats:
        """The width that cuts leave, so that constraints stay well above their rounding errors."""
        offsets = np.abs(low - self.relaxation.taylor.anchor)
        return _NARROWEST * (high - low) + _NARROWEST**1.5 * (offsets + self._widths)

    def _program(self, box: ShrinkingBox, local: LocalSearch) -> BoxProgram:
        return BoxProgram(self.relaxation, box.low, box.high, local.deadline - time.monotonic())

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

    def _squeeze(self, box: ShrinkingBox, scores: Floats, local: LocalSearch) -> None:
        """Minimise and maximise the variables with the highest scores, while that pays."""
        self._credit += _SQUEEZE_ALLOWANCE
        for j in np.argsort(-scores, kind="stable")[:_MOST_SQUEEZED].tolist():
            if (
                self._credit < 0
                or box.is_empty
                or not scores[j] > 0
                or time.monotonic() > local.deadline
            ):
                return
            width = box.high[j] - box.low[j]
            for sign in (1.0, -1.0):
                if not box.is_empty:
                    box.keep(*self._program(box, local).squeeze(j, sign, local.value)[1:], 0.0)
            self._credit += (
                _SQUEEZE_REWARD * -math.log2(max((box.high[j] - box.low[j]) / width, 0.05)) - 2
            )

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
        children = [(box.low.copy(), box.high.copy()) for _ in range(2)]
        if j in self._binary and box.low[j] <= 0 and box.high[j] >= 1:
            box.moves.append({"rule": "binary", "variable": j, "equality": self._binary[j]})
            for value, (low, high) in enumerate(children):
                low[j] = high[j] = value
            return children
        point = float(
            0.5 * np.clip(x[j], box.low[j], box.high[j]) + 0.25 * (box.low[j] + box.high[j])
        )
        box.moves.append({"rule": "split", "variable": j, "at": str(Fraction(point))})
        children[0][1][j] = children[1][0][j] = point
        return children
