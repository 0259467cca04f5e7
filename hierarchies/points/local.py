"""Feasible points by local search.

A point counts as feasible if it lies in the box and each constraint, evaluated exactly, fails by at
most TOLERANCE. For a constraint whose terms are all below 1 on the box the tolerance shrinks with
them, and it grows by what rounding the point to floats can account for.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gddsos._arrays import EPS, Bools, Floats
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.polynomials.evaluation import Evaluator, exact_value
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.problems.box import outer_floats
from hierarchies.problems.taylor import default_anchor, moved

TOLERANCE = 1e-8

_DENSE = 150  # variables, up to which SLSQP and dense least squares are used
_FARTHEST = 1e12  # in scaled units, along a variable with no bound
_REPAIR_STEPS = 40


def binary_variables(standard: StandardForm) -> dict[int, int]:
    """For each variable with an equality c * (x^2 - x) == 0, that equality."""
    found = {}
    for k, h in enumerate(standard.equalities):
        if len(h.terms.rows) == h.degree == 2 and not sum(h.terms.exact[0]):
            j = int(h.terms.rows[1, 0])
            if h.terms.rows.tolist() == [[0, j], [j, j]]:
                found[j - 1] = k
    return found


def _largest_term(p: Polynomial, scale: Floats) -> float:
    """The size of p's largest term at `scale`, found in logarithms, which cannot underflow."""
    if not p:
        return 1.0
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log2(np.abs(p.coefficients)) + np.r_[0.0, np.log2(scale)][p.terms.rows].sum(
            axis=1
        )
        return float(np.exp2(logs.max()))


class LocalSearch:
    """Keeps the best feasible point.

    Attributes:
        value: The least cost found, or inf.
        point: Where, or None.
        seconds: The nominal time used so far, counted from sizes and steps.
    """

    def __init__(
        self, standard: StandardForm, coords: LocalCoordinates, deadline: float = math.inf
    ) -> None:
        self.value, self.seconds = math.inf, 0.0
        self.point: Floats | None = None
        self.standard_form, self.deadline = standard, deadline
        self._low, self._high = outer_floats(coords.box)
        inner_high, inner_low = outer_floats([(high, low) for low, high in coords.box])
        fits = inner_low <= inner_high  # stay inside the exact box wherever a float does
        self._low[fits], self._high[fits] = inner_low[fits], inner_high[fits]
        width = self._high - self._low
        units = [float(coords.units.get(j, 1)) for j in range(len(width))]
        self._scale = np.exp2(
            np.round(np.log2(np.where((width > 0) & coords.bounded, width, units)))
        )
        self._anchor = default_anchor(self._low, self._high)
        self._exact = standard.polynomials
        self._is_equality = np.arange(len(self._exact) - 1) >= len(standard.inequalities)
        self._binary = list(binary_variables(standard))
        shifted = [moved(p, self._anchor) for p in self._exact]
        self._evaluate = Evaluator(shifted)
        self._sizes = np.array([_largest_term(p, self._scale) for p in shifted])

    def moved_to(self, coords: LocalCoordinates) -> "LocalSearch":
        """A search in other coordinates, which keeps the best point."""
        other = LocalSearch(self.standard_form, coords, self.deadline)
        other.value, other.point, other.seconds = self.value, self.point, self.seconds
        return other

    @property
    def has_run_away(self) -> bool:
        """Whether the best point is as far out as searches go: the cost seems unbounded."""
        return self.point is not None and bool(
            (np.abs(self.point - self._anchor) >= _FARTHEST / 2 * self._scale).any()
        )

    def offer(self, x: Floats) -> None:
        """Keep x if it is feasible and better than the best so far."""
        x = np.clip(x, self._low, self._high) + 0.0
        if not np.isfinite(x).all() or not self._is_feasible(x):
            return
        cost = exact_value(self._exact[0], x)
        if -1e300 < cost < 1e300 and float(cost) < self.value:
            self.value, self.point = float(cost), x

    def improve(self, start: Floats) -> None:
        """Search from `start`, with binary variables held at their nearest value."""
        low, high = self._low.copy(), self._high.copy()
        x = np.clip(np.nan_to_num(start), low, high)
        held = self._binary
        x[held] = low[held] = high[held] = np.clip(np.round(x[held]), low[held], high[held])
        free = low < high
        self.seconds += 0.02
        if not free.any():
            self.offer(x)
            return
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            task = _Task(self, x, free)
            for u in task.candidates():
                self.offer(task.point(u))

    def tidied(self) -> tuple[float, Floats | None]:
        """The best value and point; in short decimals, if exactly feasible and as good."""
        if self.point is not None:
            digits = 6 - np.floor(np.log10(self._scale)).astype(int)
            x = np.array(
                [round(v, k) for v, k in zip(self.point.tolist(), digits.tolist(), strict=True)]
            )
            x = np.clip(x, self._low, self._high) + 0.0
            if self._is_feasible(x, leeway=0.0):
                cost = float(exact_value(self._exact[0], x))
                if cost <= self.value + 8 * EPS * abs(self.value):
                    return cost, x
        return self.value, self.point

    def starts(self, count: int) -> Floats:
        """The same random points in every run."""
        reach = 2 * self._scale
        middle = np.clip(0.0, self._low, self._high)
        low = np.where(np.isfinite(self._low), self._low, middle - reach)
        high = np.where(np.isfinite(self._high), self._high, middle + reach)
        return np.random.default_rng(0).uniform(low, high, (count, len(low)))

    def _is_feasible(self, x: Floats, leeway: float = 1.0) -> bool:
        if len(self._exact) == 1:
            return True
        with np.errstate(all="ignore"):
            values, jacobian = self._evaluate.with_sparse_jacobian(x - self._anchor)
            rounding = np.nan_to_num(8 * EPS * (abs(jacobian) @ np.abs(x)), posinf=0.0)
        allowed = TOLERANCE * np.minimum(self._sizes, 1.0) + rounding
        misses = np.where(self._is_equality, np.abs(values[1:]), -values[1:])
        # This quick test leaves room for rounding and underflow; the exact one has the last word.
        if not np.all(misses <= allowed[1:] + 1e-10 * np.maximum(self._sizes[1:], 1.0)):
            return False
        for p, is_equality, most in zip(
            self._exact[1:], self._is_equality, allowed[1:], strict=True
        ):
            value = exact_value(p, x)
            if (abs(value) if is_equality else -value) > float(leeway * most):
                return False
        return True


class _Task:
    """One search over the free variables, with each polynomial scaled to a slope of about 1."""

    def __init__(self, search: LocalSearch, start: Floats, free: Bools) -> None:
        self.search, self._start, self._free = search, start, np.flatnonzero(free)
        self._scale = search._scale[free]
        self._origin = search._anchor[free]
        self.low, self.high, self.u = (
            np.clip((x[free] - self._origin) / self._scale, -_FARTHEST, _FARTHEST)
            for x in (search._low, search._high, start)
        )
        self._is_dense = len(self.u) <= _DENSE or len(search._exact) == 1
        self._last: Any = None
        self._weights = np.ones(len(search._exact))
        slopes = abs(self._at(self.u)[1]).max(axis=1)
        slopes = slopes if self._is_dense else slopes.toarray().ravel()
        self._weights, self._last = 1 / np.maximum(slopes, 1e-4 * search._sizes), None
        # A constraint on held variables alone is settled already, and would only confuse a solver.
        moves = np.array(
            [free[np.unique(p.terms.rows[p.terms.rows > 0]) - 1].any() for p in search._exact[1:]],
            dtype=bool,
        )
        self.equal = np.flatnonzero(moves & search._is_equality) + 1
        self.above = np.flatnonzero(moves & ~search._is_equality) + 1

    def point(self, u: Floats) -> Floats:
        x = self._start.copy()
        x[self._free] = self._origin + self._scale * u
        return x

    def candidates(self) -> Iterator[Floats]:
        if not len(self.equal) + len(self.above):
            yield self._descend(self.u, lambda values: (values[0], np.eye(1, len(values))[0]))
            return
        start = self._repaired(self.u)
        yield start
        if self._is_dense and len(self.equal) < len(self.u):
            u, is_solved = self._slsqp(start)
            yield self._repaired(u)
            if is_solved or len(self.equal) <= self._rank(u):
                return
        yield self._repaired(self._augmented_lagrangian(start))

    def _at(self, u: Floats) -> tuple[Floats, Any]:
        if self._last is None or self._last[0] != u.tobytes():
            evaluate, x = self.search._evaluate, self.point(u) - self.search._anchor
            if self._is_dense:
                values, jacobian = evaluate(x)
                jacobian = jacobian[:, self._free] * self._scale * self._weights[:, None]
            else:
                values, jacobian = evaluate.with_sparse_jacobian(x)
                jacobian = (
                    jacobian.tocsc()[:, self._free] * self._scale * self._weights[:, None]
                ).tocsr()
            self._last = u.tobytes(), values * self._weights, jacobian
        return self._last[1], self._last[2]

    def _rank(self, u: Floats) -> int:
        jacobian = np.nan_to_num(self._at(u)[1][self.equal])
        return int(np.linalg.matrix_rank(jacobian)) if len(self.equal) else 0

    def _stop_when_late(self, *_: Any) -> None:
        if time.monotonic() > self.search.deadline:
            raise StopIteration

    def _descend(self, u: Floats, merit: Callable[[Floats], tuple[float, Floats]]) -> Floats:
        """Minimise a function of the polynomials' values, which also gives its gradient."""
        from scipy.optimize import Bounds, minimize

        def objective(u: Floats) -> tuple[float, Floats]:
            values, jacobian = self._at(u)
            value, slopes = merit(values)
            return value, slopes @ jacobian

        options = {"ftol": 1e-30, "gtol": 1e-12, "maxiter": 200 + 10 * len(u), "maxls": 15}
        limits = Bounds(self.low, self.high)
        return minimize(
            objective,
            u,
            jac=True,
            method="L-BFGS-B",
            bounds=limits,
            options=options,
            callback=self._stop_when_late,
        ).x

    def _slsqp(self, u: Floats) -> tuple[Floats, bool]:
        from scipy.optimize import Bounds, minimize

        constraints = [
            {
                "type": kind,
                "fun": lambda u, k=k: self._at(u)[0][k],
                "jac": lambda u, k=k: self._at(u)[1][k],
            }
            for kind, k in (("eq", self.equal), ("ineq", self.above))
            if len(k)
        ]
        answer = minimize(
            lambda u: self._at(u)[0][0],
            u,
            jac=lambda u: self._at(u)[1][0].copy(),
            method="SLSQP",
            bounds=Bounds(self.low, self.high),
            constraints=constraints,
            options={"ftol": 1e-13, "maxiter": 100},
        )
        return np.clip(np.nan_to_num(answer.x), self.low, self.high), bool(answer.success)

    def _augmented_lagrangian(self, u: Floats) -> Floats:
        prices: Floats = np.zeros(len(self._weights))
        penalty = 10.0

        def merit(values: Floats) -> tuple[float, Floats]:
            slopes = np.zeros(len(values))
            slopes[self.equal] = (prices + penalty * values)[self.equal]
            slopes[self.above] = np.minimum(prices + penalty * values, 0.0)[self.above]
            value = values[0] + slopes @ slopes / (2 * penalty)
            slopes[0] = 1.0
            return value, slopes

        for _ in range(8):
            u = self._descend(u, merit)
            old, prices = prices, merit(self._at(u)[0])[1]
            if (
                np.abs(prices - old)[1:].max() < 1e-9 * penalty
                or time.monotonic() > self.search.deadline
            ):
                break
            penalty *= 4
        return u

    def _repaired(self, u: Floats) -> Floats:
        """Gauss-Newton steps onto the equalities and the inequalities that fail or have failed."""
        from scipy.sparse.linalg import lsqr

        active, moving = np.zeros(len(self._weights), dtype=bool), np.ones(len(u), dtype=bool)
        active[self.equal] = True
        best, least, idle = u, math.inf, 0
        for _ in range(_REPAIR_STEPS):
            values, jacobian = self._at(u)
            miss = np.abs(np.r_[values[self.equal], np.minimum(values[self.above], 0.0)]).max()
            idle = 0 if miss < 0.7 * least else idle + 1
            if miss < least:
                best, least = u, miss
            if not 1e-15 < miss < 1e100 or idle > 2:
                break
            active[self.above] |= values[self.above] < 0
            matrix = jacobian[np.flatnonzero(active)][:, np.flatnonzero(moving)]
            step = np.zeros(len(u))
            if moving.any() and self._is_dense:
                step[moving] = np.linalg.lstsq(matrix, -values[active], rcond=1e-12)[0]
            elif moving.any():
                step[moving] = lsqr(matrix, -values[active], atol=1e-14, btol=1e-14)[0]
            moving &= (self.low <= u + step) & (u + step <= self.high)
            u = np.clip(u + step, self.low, self.high)
        return best
