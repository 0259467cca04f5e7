"""A box's relaxation as a dense quadratic program, for DAQP's dual active-set method."""

import daqp
import numpy as np

from gddsos._arrays import Floats
from hierarchies.subdivision.engines.quadratic.duals import Solution
from hierarchies.subdivision.engines.quadratic.model import Model
from hierarchies.subdivision.root import Root

_MOST_ENTRIES = 2e5  # in the dense constraints and the Hessian
_EQUALITY, _NO_BOUND = 5, 1e30  # as DAQP writes them
_SETTINGS = {"primal_tol": 1e-9, "iter_limit": 2000}
# Measured times: around a solve, and of an iteration for each entry.
_SOLVE_SECONDS, _ENTRY_SECONDS = 3e-5, 6e-10


class QuadraticProgram:
    """One program, in which each box starts from the active set of the last."""

    def __init__(self, root: Root, model: Model) -> None:
        self._model, self.seconds = model, 0.0
        squared, self._slope = (
            part[[0]].toarray().ravel() for part in (model.squared, model.linear)
        )
        self._concave = np.minimum(squared, 0.0)
        hessian = 2 * (model.factors.T @ model.factors + np.diag(squared - self._concave))
        curvature, widths = np.diag(hessian), np.maximum(root.high - root.low, 1e-9)
        self._size = float(
            np.median((curvature * np.minimum(widths, 1) ** 2)[curvature > 0].tolist() or [1])
        )
        self._units = units = np.where(curvature > 0, np.sqrt(self._size / curvature), widths)
        self._hessian = hessian * np.outer(units, units) / self._size
        rows = model.linear[1:].toarray() * units
        self._norms = np.linalg.norm(rows, axis=1)
        self._rows, self._upper = rows / self._norms[:, None], -model.constant[1:] / self._norms
        self._lower = np.where(model.is_equality[1:], self._upper, -_NO_BOUND)
        self._kinds = np.r_[np.zeros(len(units)), _EQUALITY * model.is_equality[1:]].astype(np.intc)
        self._solver: daqp.Model | None = None

    @staticmethod
    def takes(model: Model) -> bool:
        """Whether the constraints are linear and few, and there is no perspective."""
        rows, count = model.linear.shape
        is_plain = not (
            len(model.switches.variables) or model.owners.any() or model.squared[1:].nnz
        )
        return bool(is_plain and (rows + count) * count <= _MOST_ENTRIES)

    def solve(self, low: Floats, high: Floats) -> Solution | None:
        """The solution in one box, or None if there seems to be none."""
        units = self._units
        slope = (self._slope + self._concave * (low + high)) * units / self._size
        upper = np.concatenate([high / units, self._upper])
        lower = np.concatenate([low / units, self._lower])
        if self._solver is None:
            self._solver = daqp.Model()
            status, _ = self._solver.setup(
                self._hessian, slope, self._rows, upper, lower, self._kinds.copy()
            )
            if status >= 0:
                self._solver.settings = _SETTINGS
        else:
            status = self._solver.update(f=slope, bupper=upper, blower=lower)
        self.seconds += _SOLVE_SECONDS
        if status >= 0:
            x, _, status, info = self._solver.solve()
            self.seconds += _ENTRY_SECONDS * len(upper) * len(units) * (info["iterations"] + 4)
        if status <= 0:
            self._solver = None
            return None
        x, duals = x * units, info["lam"][len(units) :] * self._size / self._norms
        return Solution(x, np.concatenate([[1.0], duals]), 2 * self._model.factors @ x)
