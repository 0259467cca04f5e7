"""Choosing the variable to split, by the relaxation's errors and by what splits have gained."""

from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, sums_by
from gddsos.polynomials import monomials
from gddsos.proving.closed_form import by_variable
from hierarchies.subdivision.engines.linear.diving import WHOLE_TOLERANCE
from hierarchies.subdivision.engines.linear.program import Program

_RELIABLE = 2  # gains seen in each direction, after which a whole variable needs no trial solves
_MOST_TRIALS = 8  # variables in one box
_TRIAL_ITERATIONS = 40
_LEAST_GAIN = 1e-6  # of the gap, so that a split that gains on one side only still counts
_IDLE_ERROR = 1e-5  # that every nonlinear term is taken to have, so that some variable is chosen
_FEASIBLE = 1e-7
TUNE = dict(pull=0.6, width=0.5, pc=1.0, viol=1.0)


class Lesson(NamedTuple):
    """How a child came about: the split variable, which part it is, and the size of the move."""

    variable: int
    part: int
    size: float


class Errors(NamedTuple):
    """How much of the relaxation's error each variable carries; and the worst constraint's miss."""

    by_variable: Floats
    miss: float


class Brancher:
    """Pseudo-costs: the mean gain of each variable's splits, for a move of size 1."""

    def __init__(self, program: Program) -> None:
        pool, dim = program.pool, len(program.root.low)
        self._is_nonlinear = monomials.degrees(pool.table) > 1
        self._holds = by_variable(pool.table, dim, 1.0 * self._is_nonlinear).copy()
        self._gains, self._counts = np.zeros((2, dim)), np.zeros((2, dim))
        self._is_whole = program.root.discrete.is_whole
        self._is_equality = np.array([False, *(kind == "equality" for kind, _ in pool.names)])
        self._is_used = np.zeros(len(self._is_equality), dtype=bool)
        self._is_used[np.r_[-1, pool.constraints[: pool.first_rows]] + 1] = True

    def learn(self, lesson: Lesson, gain: float) -> None:
        """Note what a child gained over its parent."""
        if np.isfinite(gain):
            self._gains[lesson.part, lesson.variable] += max(gain, 0.0) / lesson.size
            self._counts[lesson.part, lesson.variable] += 1

    def errors(self, program: Program, duals: Floats) -> Errors:
        """Each product's error counts by its coefficients, weighted by duals and by misses."""
        pool, solution, values = program.pool, program.solution, program.chart.values
        at_z = solution[pool.table].prod(axis=1)
        totals = sums_by(pool.owners, values * at_z[pool.places])
        misses = np.where(self._is_equality, np.abs(totals), -totals) * self._is_used
        misses[0] = 0.0
        prices = np.zeros(len(totals))
        prices[0] = 1.0
        prices[pool.constraints[: pool.first_rows] + 1] = np.abs(duals[: pool.first_rows])
        is_missed = misses > _FEASIBLE
        is_missed[0] = True
        typical = prices[1:].max(initial=0.0) or 1.0
        weights = np.where(is_missed, prices + TUNE["viol"] * 0.1 * typical, 0.01 * prices + 1e-4 * typical)
        weights *= self._is_used
        sizes = np.bincount(pool.places, np.abs(values) * weights[pool.owners], len(at_z))
        scores = self._holds @ (sizes * (np.abs(solution - at_z) + _IDLE_ERROR))
        return Errors(scores * (program.chart.pinned == 0), float(misses.max()))

    def whole_choice(
        self, program: Program, x: Floats, errors: Floats, level: float, basis: Any
    ) -> tuple[int, Floats] | None:
        """A whole variable that is not whole at x, with the size of each child's move."""
        fractions = x - np.floor(x)
        is_open: Bools = self._is_whole & (np.abs(x - np.rint(x)) > WHOLE_TOLERANCE)
        candidates = np.flatnonzero(is_open)
        if not len(candidates):
            return None
        sizes, objective = np.array([fractions, 1 - fractions]), program.objective
        gap = min(level - objective, float(np.abs(program.chart.cost).sum())) or 1.0
        gains = (self._means(self._is_whole) * sizes)[:, candidates] / program.chart.unit
        tie = 1 + errors[candidates] / (errors[candidates].max() or 1.0)
        scores = np.maximum(gains, _LEAST_GAIN * gap).prod(axis=0) * tie
        order = np.argsort(-scores, kind="stable")
        unknown = order[self._counts[:, candidates[order]].min(axis=0) < _RELIABLE]
        for k in unknown[: _MOST_TRIALS if len(candidates) > 1 else 0].tolist():
            j = int(candidates[k])
            below, above = ((np.floor(x[j]) + n - program.chart.center[j]) / program.chart.radius[j] for n in (0, 1))
            for part, ends in enumerate(((-1.0, below), (above, 1.0))):
                program.hold(j, *ends)
                program.solve(level, _TRIAL_ITERATIONS, reads=False)
                gains[part, k] = min(program.objective - objective, gap)
                self.learn(Lesson(j, part, sizes[part, j]), gains[part, k] * program.chart.unit)
                program.release(j)
                program.restore(basis)
            scores[k] = np.maximum(gains[:, k], _LEAST_GAIN * gap).prod() * tie[k]
        j = int(candidates[scores.argmax()])
        return j, sizes[:, j]

    def spatial_choice(self, errors: Floats, shares: Floats) -> int:
        """The variable to split, given its error and the part that is left of its first width."""
        means = self._means(~self._is_whole)
        promise = np.sqrt(means.prod(axis=0)) + 0.2 * means.mean(axis=0)
        promise = promise / (promise.max() or 1.0) + 0.1
        return int((errors * shares ** TUNE["width"] * promise ** TUNE["pc"]).argmax())

    def _means(self, alike: Bools) -> Floats:
        """Each variable's mean gain, drawn towards that of its kind while little is known."""
        counts = self._counts[:, alike].sum()
        usual = self._gains[:, alike].sum() / counts if counts else 1.0
        return (self._gains + 0.5 * usual) / (self._counts + 0.5)
