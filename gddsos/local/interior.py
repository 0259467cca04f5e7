"""A primal-dual interior-point method on an augmented Lagrangian.

The box, and the slack s of each inequality, have a logarithmic barrier. A constraint is elastic:
c(u) - s is penalised, with a compliance that falls with the barrier. So every point of the
box is a valid start, and constraints may depend on each other or be complementary. The best slacks
have a closed form, which leaves a smooth merit function and a Newton matrix in u alone.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Bools, Floats
from gddsos.local.algebra import Solve
from gddsos.local.program import ScaledProgram

_STAGE_STEPS = 20  # for one value of the barrier, and one more for each four variables, up to
_MOST_STAGE_STEPS = 100
_LAST_BARRIER = 1e-11
_LEAST_COMPLIANCE = 1e-9  # keeps the matrix well enough conditioned
_COMPLIANCE = 0.1  # in units of the barrier
_CENTRED = 4.0  # a stage ends when a step promises less than this many barriers
_TELLING_BARRIER = 1e-4  # below it a centred point foretells the last one
_HOPELESS_MULTIPLIER = (
    1e4  # with multipliers above it, a miss that a stage does not halve will stay
)
_PULL = 0.1  # towards a lone side, against the barrier that drives a variable away from it
_FAR = 1e9  # a side beyond this stands in for a missing one
_FIRST_SHIFT, _LEAST_SHIFT, _MOST_SHIFT = 1e-4, 1e-16, 1e14
_BACKTRACKS = 12
_KEPT = 0.01  # the least part of a gap or of a multiplier that a step leaves
_LAG = 0.3  # a multiplier is at least this part of what the barrier alone would make it


class PathEnd(NamedTuple):
    """Where the method ended.

    Attributes:
        tight: The constraints that hold with equality there.
        sides: -1 or 1 for a variable at its low or high end, and otherwise 0.
        is_beaten: Whether it gave up for want of a chance to pass the cutoff.
    """

    point: Floats
    multipliers: Floats
    tight: Bools
    sides: Floats
    is_beaten: bool


def minimize(program: ScaledProgram, start: Floats, barrier: float, cutoff: float) -> PathEnd:
    """Follow the central path from this barrier on, while a cost below `cutoff` seems in reach."""
    path, miss = _Path(program, start, barrier), math.inf
    while not program.clock.is_late:
        is_centred = path.centre()
        values, multipliers = path.here.values, path.multipliers
        misses = program.misses(values[1:])
        before, miss = miss, misses.max()
        if path.barrier <= _TELLING_BARRIER:
            doubt = (
                np.abs(multipliers) @ misses + 2 * (len(start) + len(multipliers)) * path.barrier
            )
            if is_centred and values[0] - doubt > cutoff:
                return path.end(is_beaten=True)
            if miss > before / 2 and miss > _HOPELESS_MULTIPLIER * path.compliance:
                break
        if path.barrier <= _LAST_BARRIER or not math.isfinite(miss):
            break
        path.lower(max(min(path.barrier / 10, path.barrier**1.4), _LAST_BARRIER))
    return path.end(is_beaten=False)


class _Point(NamedTuple):
    """An iterate. `gaps` are u - low and high - u; `forces` are the merit's slopes by c(u)."""

    u: Floats
    values: Floats
    gaps: Floats
    slacks: Floats
    forces: Floats
    merit: float


class _Path:
    def __init__(self, program: ScaledProgram, start: Floats, barrier: float) -> None:
        self.program, self.barrier, self._shift = program, barrier, 0.0
        low, high = program.low, program.high
        self._is_inequality = ~program.is_equality
        self._pull = _PULL * ((high > _FAR).astype(float) - (low < -_FAR))
        self._estimates = np.zeros(len(program.is_equality))
        push = min(barrier, 0.01) * np.minimum(high - low, 1.0)
        self.here = self._at(np.clip(start, low + push, high - push))
        self.multipliers, self._duals = self._estimates, barrier / self.here.gaps

    @property
    def compliance(self) -> float:
        """By how much a constraint gives way to a unit of force."""
        return max(_COMPLIANCE * self.barrier, _LEAST_COMPLIANCE)

    def end(self, is_beaten: bool) -> PathEnd:
        """The iterate, with a guess at what is active."""
        at_low, at_high = self.here.gaps < self._duals
        tight = (self.here.slacks < self.multipliers) | self.program.is_equality
        return PathEnd(
            self.here.u, self.multipliers, tight, at_high.astype(float) - at_low, is_beaten
        )

    def lower(self, barrier: float) -> None:
        """Begin a stage, with the present multipliers as the estimates."""
        self.barrier, self._estimates = barrier, self.multipliers
        self.here = self._at(self.here.u)

    def centre(self) -> bool:
        """Minimise the merit function roughly; whether that succeeded."""
        for _ in range(min(_STAGE_STEPS + len(self.here.u) // 4, _MOST_STAGE_STEPS)):
            promise = self._step()
            if promise is None or self.program.clock.is_late:
                return False
            if promise <= _CENTRED * self.barrier + 100 * EPS * abs(self.here.merit):
                return True
        return False

    def _at(self, u: Floats) -> _Point:
        program, barrier, compliance = self.program, self.barrier, self.compliance
        program.clock.spend(28, 10 * len(u) + 20 * len(self._estimates))
        values = program.values(u)
        # The slack solves s * (s - shifted) = barrier * compliance; this form does not cancel.
        shifted, product = values[1:] - compliance * self._estimates, barrier * compliance
        larger = (np.abs(shifted) + np.hypot(shifted, 2 * math.sqrt(product))) / 2
        slacks = np.where(shifted > 0, larger, product / larger)
        forces = np.where(self._is_inequality, barrier / slacks, -shifted / compliance)
        gaps = np.maximum((u - program.low, program.high - u), EPS**2)
        logs = np.log(gaps).sum() + np.log(slacks) @ self._is_inequality - self._pull @ u
        merit = values[0] + compliance / 2 * (forces @ forces) - barrier * logs
        return _Point(u, values, gaps, slacks, forces, merit)

    def _step(self) -> float | None:
        """Take a damped Newton step; the gain that the whole of it promised, or None."""
        program, here, is_inequality = self.program, self.here, self._is_inequality
        program.clock.spend(50, 20 * len(here.u))
        gradient, jacobian = program.slopes(here.u)
        pushes = self.barrier / here.gaps
        duals = np.maximum(self._duals, _LAG * pushes)
        multipliers = np.where(
            is_inequality, np.maximum(self.multipliers, _LAG * here.forces), self.multipliers
        )
        stiffness = 1 / (self.compliance + np.where(is_inequality, here.slacks / multipliers, 0.0))
        ratios = duals / here.gaps
        matrix = program.curvature(here.u, self.multipliers) + program.algebra.normal(
            jacobian, stiffness
        )
        solve = self._solver(matrix, ratios[0] + ratios[1])
        if solve is None:
            return None
        downhill = here.forces @ jacobian - gradient + pushes[0] - pushes[1]
        downhill -= self.barrier * self._pull
        move = solve(downhill)
        promise = float(downhill @ move)
        if not math.isfinite(promise):
            return None
        change = jacobian @ move
        found = self._line_search(move, promise, jacobian, stiffness, solve)
        if found is None:
            return promise if promise <= self.barrier else None
        self.here = found
        aim = here.forces - stiffness * change
        self.multipliers = np.where(is_inequality, np.maximum(aim, _KEPT * multipliers), aim)
        self._duals = np.maximum(pushes - ratios * (move, -move), _KEPT * duals)
        return promise

    def _line_search(
        self,
        move: Floats,
        promise: float,
        jacobian: Any,
        stiffness: Floats,
        solve: Solve,
    ) -> _Point | None:
        """Each variable stops short of its side; a failed step is bent back to the constraints."""
        here, length = self.here, 1.0
        least, most = (_KEPT - 1) * here.gaps[0], (1 - _KEPT) * here.gaps[1]
        noise = 10 * EPS * abs(here.merit)
        for _ in range(_BACKTRACKS):
            self.program.clock.spend(10)
            wanted = here.merit - 1e-4 * length * promise + noise
            step = np.minimum(np.maximum(length * move, least), most)
            there = self._at(here.u + step)
            if there.merit <= wanted:
                return there
            bend = there.values[1:] - here.values[1:] - length * (jacobian @ move)
            step -= solve((stiffness * bend) @ jacobian)
            there = self._at(here.u + np.minimum(np.maximum(step, least), most))
            if there.merit <= wanted:
                return there
            length /= 3
        return None

    def _solver(self, matrix: Floats, diagonal: Floats) -> Solve | None:
        """Factor the matrix, with a shift if it is not positive definite."""
        solve = self.program.algebra.solver(matrix, diagonal)
        shift = max(self._shift / 4, _LEAST_SHIFT) if self._shift else _FIRST_SHIFT
        while solve is None and shift < _MOST_SHIFT and not self.program.clock.is_late:
            solve = self.program.algebra.solver(matrix, diagonal + shift)
            self._shift, shift = shift, 8 * shift
        return solve
