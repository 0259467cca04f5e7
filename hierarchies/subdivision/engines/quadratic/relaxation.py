"""Solving the convex relaxations of a batch of boxes."""

from functools import cached_property

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.budget import Budget
from hierarchies.subdivision.engines.quadratic.active_set import QuadraticProgram
from hierarchies.subdivision.engines.quadratic.duals import Lagrangian, Solution
from hierarchies.subdivision.engines.quadratic.interior import ConeProgram
from hierarchies.subdivision.engines.quadratic.model import Model
from hierarchies.subdivision.root import Root

_BATCH_SECONDS, _ENTRY_SECONDS = 6e-4, 3e-7  # measured: of a bound, and for a box's variable or row


class Relaxation:
    """An active-set method where it applies and succeeds, and else an interior-point method.

    Neither is trusted: the bound comes from their multipliers.
    """

    def __init__(self, root: Root, model: Model) -> None:
        self._root, self._model, self.seconds = root, model, 0.0
        self._quick = QuadraticProgram(root, model) if QuadraticProgram.takes(model) else None

    @cached_property
    def _general(self) -> ConeProgram:
        return ConeProgram(self._root, self._model)

    def solve(self, low: Floats, high: Floats, budget: Budget) -> tuple[Floats, Lagrangian]:
        """The solution's point in each box, and the bound. A box with no time left gets none."""
        model = self._model
        widths = low.shape[1], len(model.constant), len(model.owners)
        batch = Solution(*(np.zeros((len(low), width)) for width in widths))
        for i in np.flatnonzero((low <= high).all(axis=1)):
            if not budget.is_spent:
                batch.x[i], batch.on_rows[i], batch.on_forms[i] = self._one(low[i], high[i], budget)
        self.seconds += _BATCH_SECONDS + _ENTRY_SECONDS * len(low) * sum(widths)
        return np.clip(np.nan_to_num(batch.x), low, high), Lagrangian(model, low, high, batch)

    def _one(self, low: Floats, high: Floats, budget: Budget) -> Solution:
        if self._quick is not None:
            before, found = self._quick.seconds, self._quick.solve(low, high)
            self.seconds += self._quick.seconds - before
            if found is not None:
                return found
        before, found = self._general.seconds, self._general.solve(low, high, budget)
        self.seconds += self._general.seconds - before
        return found
