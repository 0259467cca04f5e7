"""One box's linear program in HiGHS, and the bound that its duals prove.

HiGHS is not trusted. Whatever duals it gives, the cost minus their combination of the rows is a
polynomial that is bounded term by term, less all rounding errors.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np

from gddsos._arrays import EPS, Floats
from gddsos.core.budget import Budget
from gddsos.core.rounding import UNDERFLOW
from hierarchies.subdivision.engines.linear.identity import DualIdentity, Glossary
from hierarchies.subdivision.engines.linear.lines import Lines
from hierarchies.subdivision.engines.linear.planes import Planes
from hierarchies.subdivision.engines.linear.pool import CutPool
from hierarchies.subdivision.engines.linear.rows import LINE, PLANE, Rows
from hierarchies.subdivision.engines.linear.scaling import ScaledBox, Scaling
from hierarchies.subdivision.root import Root

_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex strategies
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",  # it would lose the parent's basis
    "simplex_scale_strategy": 0,  # local coordinates are scaled already
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
}
_PRICING = "simplex_dual_edge_weight_strategy"
_DEVEX, _STEEPEST_EDGE = 1, 2  # its ways to choose a row
_STEEPEST_EDGE_COLUMNS = 300  # from here on, fewer iterations repay the setting up of weights
_STATUS = highspy.HighsModelStatus
_OUTCOMES = {
    _STATUS.kOptimal: "solved",
    _STATUS.kObjectiveBound: "above",
    _STATUS.kIterationLimit: "paused",
    _STATUS.kTimeLimit: "paused",
}
_LEAST_ITERATIONS = 200
_LEAST_DUAL = 1e-13  # a smaller one is not worth its term in the proof
_LARGEST_DUAL = 1e100

# Measured times: of loading a program, of a solve, of an iteration, and of a row or column in each.
_LOAD_SECONDS, _SOLVE_SECONDS, _ITERATION_SECONDS = 3e-4, 3e-4, 4e-6
_SOLVE_LINE_SECONDS, _ITERATION_LINE_SECONDS = 6e-7, 4e-8


class Bound(NamedTuple):
    """`least + slopes @ z + abs(slopes).sum()` lies below what the duals leave of the cost."""

    least: float
    slopes: Floats
    duals: Floats
    left: Floats
    weight: float


class LinearProgram:
    """A solver, with the rows of the box that it works on.

    Attributes:
        solution: The value of each column after a solve.
        objective: The cost there, in the solver's units.
        seconds: The nominal time used so far.
    """

    def __init__(self, root: Root, pool: CutPool, scaling: Scaling) -> None:
        self.root, self.pool, self._binary_squares = root, pool, scaling.binary_squares
        self.lines, self.planes = Lines(root, pool), Planes(root, pool)
        self.glossary = Glossary.of(root, pool, scaling.binary, self.lines.names)
        # By a row's label, of which -4 to -1 come last.
        self._is_equality = np.r_[pool.is_equality, [False] * 4]
        self._row_tops = np.where(self._is_equality, 0.0, np.inf)
        self._constraints = np.r_[pool.constraints, [-1] * 4]
        self._all = np.arange(len(pool.table), dtype=np.int32)
        self._continuous = np.zeros(len(pool.table), dtype=np.int32)
        self.seconds = 0.0
        self._highs = _new_solver(len(pool.table))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_highs": None, "_answer": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _highs=_new_solver(len(state["pool"].table)))

    def stop_at(self, budget: Budget) -> None:
        """Limit the solves that follow. HiGHS's clock runs only in solves, and never restarts."""
        left = budget.left
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + left)

    def load(self, scaled: ScaledBox, rows: Rows, basis: Any = None) -> None:
        """Start from these rows, and from a basis for them."""
        self.scaled, self._prices = scaled, np.append(scaled.prices, scaled.radius)
        self.rows, self._data = rows, rows.weights * self._prices[rows.slots]
        size = len(self.scaled.cost), len(rows.labels), len(self._data)
        self._highs.passModel(
            *size,
            2,  # row by row
            1,  # minimise
            0.0,
            self.scaled.cost,
            self.scaled.lower,
            self.scaled.upper,
            *self._row_bounds(rows),
            rows.starts,
            rows.columns,
            self._data,
            self._continuous,
        )
        if basis is not None:
            self._highs.setBasis(basis)
        self.seconds += _LOAD_SECONDS

    def add(self, rows: Rows) -> None:
        """More rows."""
        data = rows.weights * self._prices[rows.slots]
        self._highs.addRows(
            len(rows.labels), *self._row_bounds(rows), len(data), rows.starts, rows.columns, data
        )
        self.rows, self._data = Rows.joined([self.rows, rows]), np.concatenate([self._data, data])

    def drop_idle_rows(self, patience: int, keeps_below: int) -> None:
        """Age the slack rows, and drop the old ones, except the first of the pool."""
        basic = self._highs.getBasicVariables()[1]
        is_slack = np.zeros(len(self.rows.labels), dtype=bool)
        is_slack[-basic[basic < 0] - 1] = True
        labels = self.rows.labels
        idle = (self.rows.idle + 1) * (is_slack & ((labels < 0) | (labels >= keeps_below)))
        self.rows, stays = self.rows._replace(idle=idle), idle <= patience
        if not stays.all():
            gone = np.flatnonzero(~stays).astype(np.int32)
            self._highs.deleteRows(len(gone), gone)
            self._data = self._data[stays.repeat(self.rows.lengths)]
            self.rows = self.rows.take(stays)

    @property
    def basis(self) -> Any:
        """The basis, for `load` and `restore`; None if there is none."""
        basis = self._highs.getBasis()
        return basis if basis.valid else None

    def restore(self, basis: Any) -> None:
        """Go back to a basis for the present rows."""
        if basis is not None:
            self._highs.setBasis(basis)

    @contextmanager
    def trials(self) -> Iterator[None]:
        """For short solves from one basis: steepest-edge weights would be found anew for each."""
        self._highs.setOptionValue(_PRICING, _DEVEX)
        try:
            yield
        finally:
            self._highs.setOptionValue(_PRICING, _pricing(len(self._all)))

    def hold(self, j: int, low: float, high: float) -> None:
        """Change the range of z_j, for a trial that proves nothing."""
        self._highs.changeColBounds(j + 1, low, high)

    def release(self, j: int) -> None:
        """Undo `hold`."""
        self._highs.changeColBounds(j + 1, self.scaled.lower[j + 1], self.scaled.upper[j + 1])

    def solve(self, level: float, iterations: int = 2**30, reads: bool = True) -> str:
        """Minimise until the objective passes `level`; "empty", "failed" or one of `_OUTCOMES`."""
        highs = self._highs
        highs.setOptionValue("objective_bound", level)
        highs.setOptionValue("simplex_iteration_limit", iterations)
        highs.run()
        status = highs.getModelStatus()
        answer, count = highs.getInfoValue("simplex_iteration_count")
        count = count if answer == highspy.HighsStatus.kOk else 0  # else it is any number at all
        self.seconds += _SOLVE_SECONDS + _SOLVE_LINE_SECONDS * self._lines
        self.seconds += max(count, 0) * self._iteration_seconds
        self.objective, self._is_empty = highs.getObjectiveValue(), status == _STATUS.kInfeasible
        if self._is_empty:
            self.objective = math.inf
            return "empty"
        if reads:
            self._answer = highs.getSolution()
            self.solution = _padded(self._answer.col_value, len(self.scaled.cost))
        return _OUTCOMES.get(status, "failed")

    def iterations_in(self, seconds: float) -> int:
        """How many iterations fit in this nominal time."""
        return max(int(seconds / self._iteration_seconds), _LEAST_ITERATIONS)

    @property
    def _lines(self) -> int:
        return len(self.scaled.cost) + len(self.rows.labels) + len(self._data) // 8

    @property
    def _iteration_seconds(self) -> float:
        return _ITERATION_SECONDS + _ITERATION_LINE_SECONDS * self._lines

    def bound(self) -> Bound:
        """What the last solve proves of the cost; or, if it found no point, of 0."""
        duals = self._duals()
        return self._bound(duals, 0.0 if self._is_empty else 1.0)

    def start_obbt(self, level: float) -> None:
        """Keep the cost below `level`, for `bound_variable`. Afterwards, load the program again."""
        used = np.flatnonzero(self.scaled.cost).astype(np.int32)
        self._highs.addRow(-level, math.inf, len(used), used, -self.scaled.cost[used])

    def bound_variable(self, j: int, sign: float) -> Bound:
        """Minimise `sign * z_j`. The bound is that of the cost times the weight that it got."""
        goal = np.zeros(len(self.scaled.cost))
        goal[j + 1] = sign
        self._highs.changeColsCost(len(goal), self._all, goal)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL)
        self.solve(math.inf)
        self._highs.setOptionValue("simplex_strategy", _DUAL)
        duals = self._duals(len(self.rows.labels) + 1)
        return self._bound(duals[:-1], float(duals[-1]) if duals[-1] > _LEAST_DUAL else 0.0)

    def identity(self, bound: Bound) -> DualIdentity:
        """The proof of a bound, which must be for the present rows."""
        labels, is_used = self.rows.labels, bound.duals != 0
        in_pool, is_line = is_used & (labels >= 0), is_used & (labels == LINE)
        is_found, lines, planes = is_used & (labels < 0) & (labels > LINE), None, []
        if (is_plane := is_used & (labels == PLANE)).any():
            stated = self.planes.stated(self.rows.take(is_plane), self.scaled)
            planes = list(zip(stated, bound.duals[is_plane].tolist(), strict=True))
        if is_line.any():
            lines = *self.lines.stated(self.rows.take(is_line), self.scaled), bound.duals[is_line]
        return DualIdentity(
            self.glossary,
            labels[in_pool],
            bound.duals[in_pool],
            self.scaled.exponents[self._constraints[labels[in_pool]]],
            self.rows.take(is_found) if is_found.any() else None,
            bound.duals[is_found],
            bound.left[self._binary_squares],
            self.scaled.pinned.copy(),
            bound.weight,
            self.scaled.unit,
            lines,
            planes,
        )

    def point(self) -> Floats:
        """The solution in the problem's own variables."""
        return (
            self.scaled.center + self.scaled.radius * self.solution[1 : len(self.scaled.center) + 1]
        )

    def _row_bounds(self, rows: Rows) -> tuple[Floats, Floats]:
        return np.zeros(len(rows.labels)), self._row_tops[rows.labels]

    def _duals(self, count: int | None = None) -> Floats:
        count = len(self.rows.labels) if count is None else count
        if not self._is_empty:
            return _padded(self._answer.row_dual, count)
        _, exists, ray = self._highs.getDualRay()
        ray = _padded(ray if exists else [], count)
        return ray / max(np.abs(ray).max(initial=0.0), _LEAST_DUAL)

    def _bound(self, duals: Floats, weight: float) -> Bound:
        rows, noises = self.rows, self.scaled.noises[self._constraints[self.rows.labels]]
        sizes = np.where(self._is_equality[rows.labels], np.abs(duals), duals)
        is_used = (sizes > _LEAST_DUAL) & (sizes < _LARGEST_DUAL) & (noises >= 0)
        duals = np.where(is_used, duals, 0.0)
        spent = duals.repeat(rows.lengths) * self._data
        left = weight * self.scaled.cost - np.bincount(rows.columns, spent, len(self.scaled.cost))
        least = np.minimum(left * self.scaled.lower, left * self.scaled.upper).sum()
        size = np.abs(spent).sum() + weight * np.abs(self.scaled.cost).sum()
        noise = np.abs(duals) @ noises
        least -= (len(duals) + len(left) + 8) * EPS * size + noise + UNDERFLOW
        slopes: Floats = left[1 : len(self.scaled.pinned) + 1] * (self.scaled.pinned == 0)
        return Bound(
            float(least) if math.isfinite(least) else -math.inf, slopes, duals, left, weight
        )


def _pricing(columns: int) -> int:
    return _STEEPEST_EDGE if columns >= _STEEPEST_EDGE_COLUMNS else _DEVEX


def _new_solver(columns: int) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue(_PRICING, _pricing(columns))
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    return highs


def _padded(values: Any, count: int) -> Floats:
    """The solver's numbers, or zeros if a failure left it none."""
    return np.array(values, dtype=np.float64) if len(values) == count else np.zeros(count)
