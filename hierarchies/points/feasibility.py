"""The test that a point must pass to count.

A point is feasible if it lies in the box and each constraint, evaluated exactly, fails by at most
TOLERANCE. For a constraint whose terms are all below 1 on the box the tolerance shrinks with them,
and it grows by what rounding the point to floats can account for.
"""

import math

import numpy as np

from gddsos._arrays import EPS, Floats, sums_by
from gddsos.certificates.standard import StandardForm
from gddsos.core.rounding import UNDERFLOW
from gddsos.local.work import WorkClock
from gddsos.polynomials.evaluation import exact_value
from gddsos.polynomials.system import System
from hierarchies.problems.taylor import moved

TOLERANCE = 1e-8

_LARGEST_COST = 1e300
_ORDINARY = 1e100  # with coefficients between this and its inverse, underflow does no harm
_SLIGHT = 1e-12  # a relative gain that is not worth exact arithmetic


class Judge:
    """The feasibility test: in floats where their error allows it, and otherwise exact.

    Attributes:
        system: The cost, the inequalities and the equalities, in x - anchor.
        is_equality: Which of these are equalities.
    """

    def __init__(
        self, standard: StandardForm, anchor: Floats, scale: Floats, clock: WorkClock
    ) -> None:
        self._exact, self._anchor, self._clock = standard.polynomials, anchor, clock
        self.system = system = System.of([moved(p, anchor) for p in self._exact])
        self.is_equality = np.arange(system.count) > len(standard.inequalities)
        self._cost = system.selected(np.arange(system.count) == 0)
        moduli = np.abs(system.coefficients)
        # The largest term of each polynomial is found in logarithms, which cannot underflow.
        logs = np.log2(moduli) + np.append(0.0, np.log2(scale))[system.factors].sum(axis=0)
        largest = np.full(system.count, -math.inf)
        np.maximum.at(largest, system.owners, logs)
        self._tolerances = TOLERANCE * np.exp2(np.minimum(largest, 0.0))
        is_extreme = system.summed((moduli > _ORDINARY) | (moduli < 1 / _ORDINARY)) > 0
        operations = np.bincount(system.owners, minlength=system.count) + len(system.factors) + 2
        self._errors = np.where(is_extreme, math.inf, EPS * operations)
        # Away from an anchor, a polynomial's own terms do not bound the effect of rounding x.
        is_anchored = system.involves(anchor != 0)
        self._margins = np.where(is_anchored, math.inf, self._errors + 8 * EPS * operations)

    def cost_below(self, x: Floats, value: float) -> float | None:
        """The cost of x, if x is feasible and costs less than `value`."""
        shifted = x - self._anchor
        if value < math.inf and self._is_no_better(shifted, value):
            return None
        if self._fails_plainly(shifted) or not np.isfinite(x).all() or not self.is_feasible(x):
            return None
        cost = self.cost(x)
        return cost if cost < value else None

    def cost(self, x: Floats) -> float:
        """The exact cost, rounded; inf if it is too large in modulus to work with."""
        self._clock.spend(50 + 2 * len(x), 20 * self._cost.size)
        cost = exact_value(self._exact[0], x)
        return float(cost) if abs(cost) < _LARGEST_COST else math.inf

    def is_feasible(self, x: Floats, leeway: float = 1.0) -> bool:
        """Whether no constraint fails by more than `leeway` times its tolerance."""
        system = self.system
        if system.count == 1:
            return True
        self._clock.spend(25, 4 * system.size)
        terms = system.terms(x - self._anchor)
        values = system.summed(terms)
        misses = np.where(self.is_equality, np.abs(values), -values)
        errors = self._errors * system.summed(np.abs(terms)) + UNDERFLOW
        rows, columns, entries = system.derivative
        rounding = sums_by(rows, np.abs(entries(x - self._anchor) * x[columns]), system.count)
        rounding[~np.isfinite(rounding)] = 0.0
        allowed = leeway * (self._tolerances + 8 * EPS * rounding)
        if (misses - errors > allowed)[1:].any():
            return False
        for k in (np.flatnonzero(~(misses + errors <= allowed)[1:]) + 1).tolist():
            self._clock.spend(50)
            value = exact_value(self._exact[k], x)
            if (abs(value) if self.is_equality[k] else -value) > float(allowed[k]):
                return False
        return True

    def _is_no_better(self, shifted: Floats, value: float) -> bool:
        self._clock.spend(8, self._cost.size)
        terms = self._cost.terms(shifted)
        excess = np.add.reduce(terms) - value
        if not excess >= 0:
            return False
        error = self._errors[0] * np.add.reduce(np.abs(terms)) + UNDERFLOW
        return bool(error <= max(excess, _SLIGHT * abs(value)))

    def _fails_plainly(self, shifted: Floats) -> bool:
        """Whether the constraint that misses most does so by more than any rounding explains."""
        system = self.system
        if system.count == 1:
            return False
        self._clock.spend(10, system.size)
        terms = system.terms(shifted)
        values = system.summed(terms)
        misses = np.maximum(-values, values * self.is_equality)
        k = misses[1:].argmax() + 1
        size = np.add.reduce(np.abs(terms[system.owners == k]))
        return bool(misses[k] > TOLERANCE + self._margins[k] * size)
