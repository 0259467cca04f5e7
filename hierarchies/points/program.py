"""A smooth program over the free variables, and the linear algebra of steps in it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from gddsos._arrays import Bools, Floats
from hierarchies.points.system import Effort, System, maxima, sums

_DENSE_WORK = 1e7  # multiplications in a normal matrix, up to which dense algebra is the faster
_FLATTEST = 1e-4  # a slope counts as at least this part of the polynomial's largest coefficient
_PROJECTION_STEPS = 20
_DAMPING = 1e-13  # of least squares, whose rows may depend on each other
_ON_TARGET = 1e-15


class Program:
    """Minimise polynomial 0 in a box, with the others at 0 or above; all have slopes of about 1.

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
        effort: Effort,
    ) -> None:
        self.system, self.is_equality, self.effort = system, is_equality, effort
        self.low, self.high = box
        self._rows, self._columns, self._entries = system.derivative
        slopes = maxima(self._rows, self._entries(start), system.count)
        sizes = maxima(system.owners, system.coefficients * (system.degrees > 0), system.count)
        slopes = np.maximum(slopes, _FLATTEST * sizes)
        self.weights = 1 / np.where(slopes > 0, slopes, 1.0)
        self._is_dense = (system.count + system.dim) * system.dim**2 <= _DENSE_WORK
        self._starts = np.searchsorted(self._rows, np.arange(1, system.count + 1))

    def values(self, u: Floats) -> Floats:
        """The cost and the constraints."""
        self.effort.spend(6, self.system.size)
        return self.system(u) * self.weights

    def slopes(self, u: Floats) -> tuple[Floats, Any]:
        """The gradient of the cost and the Jacobian of the constraints."""
        self.effort.spend(10 if self._is_dense else 60, self._entries.size)
        entries = self._entries(u) * self.weights[self._rows]
        count, dim, first = self.system.count, self.system.dim, self._starts[0]
        if self._is_dense:
            matrix = np.zeros((count, dim))
            matrix[self._rows, self._columns] = entries
            return matrix[0], matrix[1:]
        parts = entries[first:], self._columns[first:], self._starts - first
        gradient = sums(self._columns[:first], entries[:first], dim)
        return gradient, sparse.csr_array(parts, shape=(count - 1, dim))

    def curvature(self, u: Floats, prices: Floats) -> Any:
        """The Hessian of the cost minus the priced constraints."""
        weights = self.weights * np.concatenate(([1.0], -prices))
        self.effort.spend(15 if self._is_dense else 150, self.system.newton_size)
        if self._is_dense:
            return self.system.dense_hessian(u, weights)
        rows, columns, entries = self.system.hessian(u, weights)
        return sparse.csc_array((entries, (rows, columns)), shape=(len(u), len(u)))

    def normal(self, jacobian: Any, stiffness: Floats) -> Any:
        """J' diag(stiffness) J."""
        if self._is_dense:
            self.effort.spend(3, jacobian.size * (1 + jacobian.shape[1] / 60))
            return (jacobian.T * stiffness) @ jacobian
        self.effort.spend(300, 20 * jacobian.nnz)
        return jacobian.T @ (sparse.diags_array(stiffness) @ jacobian)

    def solver(self, matrix: Any, diagonal: Floats) -> Callable[[Floats], Floats] | None:
        """What solves with matrix + diag(diagonal), if that is positive definite."""
        if self._is_dense:
            self.effort.spend(6, matrix.size * (2 + len(matrix) / 100))
            factor, failure = lapack.dpotrf(matrix + np.diag(diagonal))
            return None if failure else partial(_solved, factor)
        from scipy.sparse.linalg import splu

        shifted = sparse.csc_array(matrix + sparse.diags_array(diagonal))
        try:
            factors = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:  # singular
            return None
        self.effort.spend(300, 30 * factors.nnz)
        return factors.solve if (factors.U.diagonal() > 0).all() else None

    def misses(self, constraints: Floats) -> Floats:
        """By how much each constraint fails."""
        return np.where(self.is_equality, np.abs(constraints), np.maximum(-constraints, 0.0))

    def projected(self, u: Floats, tight: Bools, held: Bools) -> Floats:
        """Gauss-Newton steps onto the `tight` constraints and those that fail, with some held."""
        best, least, idle = u, math.inf, 0
        for _ in range(_PROJECTION_STEPS):
            self.effort.spend(25)
            values = self.values(u)[1:]
            tight = tight | (self.misses(values) > 0)
            miss = np.abs(values[tight]).max(initial=0.0)
            idle = 0 if miss < 0.7 * least else idle + 1
            if miss < least:
                best, least = u, miss
            if not _ON_TARGET < miss < math.inf or idle > 1 or self.effort.is_late:
                break
            jacobian = self.slopes(u)[1] * ~held
            normal = self.normal(jacobian, tight.astype(float))
            solve = self.solver(normal, _DAMPING * (1 + normal.diagonal()))
            if solve is None:
                break
            u = u - solve((values * tight) @ jacobian)
            held = held | (u < self.low) | (u > self.high)
            u = np.clip(u, self.low, self.high)
        return best


def _solved(factor: Floats, right: Floats) -> Floats:
    return lapack.dpotrs(factor, right)[0]
