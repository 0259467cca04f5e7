"""A smooth program over the free variables, and projection onto its constraints."""

import math
from typing import Any

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.local.algebra import algebra_for
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System, maxima

_FLATTEST = 1e-4  # a slope counts as at least this part of the polynomial's largest coefficient
_PROJECTION_STEPS = 20
_DAMPING = 1e-13  # of least squares, whose rows may depend on each other
_ON_TARGET = 1e-15


class ScaledProgram:
    """A nonlinear program in a box, scaled to slopes of about 1. Polynomial 0 is its cost.

    Attributes:
        weights: What each polynomial was multiplied by.
        is_equality: For each constraint, whether it is one.
    """

    def __init__(
        self,
        system: System,
        is_equality: Bools,
        box: tuple[Floats, Floats],
        start: Floats,
        clock: WorkClock,
    ) -> None:
        self.system, self.is_equality, self.clock = system, is_equality, clock
        self.low, self.high = box
        self._rows, self._columns, self._entries = system.derivative
        slopes = maxima(self._rows, self._entries(start), system.count)
        sizes = maxima(system.owners, system.coefficients * (system.degrees > 0), system.count)
        slopes = np.maximum(slopes, _FLATTEST * sizes)
        self.weights = 1 / np.where(slopes > 0, slopes, 1.0)
        self.algebra = algebra_for(system, clock)

    def values(self, u: Floats) -> Floats:
        """The cost and the constraints."""
        self.clock.spend(6, self.system.size)
        return self.system(u) * self.weights

    def slopes(self, u: Floats) -> tuple[Floats, Any]:
        """The gradient of the cost and the Jacobian of the constraints."""
        self.clock.spend(10, self._entries.size)
        return self.algebra.slopes(self._entries(u) * self.weights[self._rows])

    def curvature(self, u: Floats, multipliers: Floats) -> Floats:
        """The Hessian of the Lagrangian."""
        return self.algebra.hessian(u, self.weights * np.concatenate(([1.0], -multipliers)))

    def misses(self, constraints: Floats) -> Floats:
        """By how much each constraint fails."""
        return np.where(self.is_equality, np.abs(constraints), np.maximum(-constraints, 0.0))

    def projected(self, u: Floats, tight: Bools, held: Bools) -> Floats:
        """Gauss-Newton steps onto the `tight` constraints and those that fail, with some held."""
        best, least, idle = u, math.inf, 0
        for _ in range(_PROJECTION_STEPS):
            self.clock.spend(25)
            values = self.values(u)[1:]
            tight = tight | (self.misses(values) > 0)
            miss = np.abs(values[tight]).max(initial=0.0)
            idle = 0 if miss < 0.7 * least else idle + 1
            if miss < least:
                best, least = u, miss
            if not _ON_TARGET < miss < math.inf or idle > 1 or self.clock.is_late:
                break
            entries = self._entries(u) * self.weights[self._rows] * ~held[self._columns]
            jacobian = self.algebra.slopes(entries)[1]
            normal = self.algebra.normal(jacobian, tight.astype(float))
            solve = self.algebra.solver(normal, _DAMPING * (1 + self.algebra.diagonal(normal)))
            if solve is None:
                break
            u = u - solve((values * tight) @ jacobian)
            held = held | (u < self.low) | (u > self.high)
            u = np.clip(u, self.low, self.high)
        return best
