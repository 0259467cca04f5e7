"""Choosing values for the integer variables of a problem that may have continuous ones too."""

from collections.abc import Sequence

import numpy as np

from gddsos._arrays import Bools, Floats, sums_by
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System
from hierarchies.points.moves import Moves
from hierarchies.points.rounding import Box, Rounding


class Assignments:
    """A heuristic for the integer variables: rounding, then tabu search in their own constraints.

    Args:
        in_powers: The variables of real powers, which tie them in a way that the system lacks.

    Attributes:
        held: The variables that it chooses: the integer ones, and those that are best at an end.
        is_separate: Whether no constraint ties them to the others, so that moves can be judged
            with no search over the continuous variables.
    """

    def __init__(
        self,
        system: System,
        is_equality: Bools,
        is_integer: Bools,
        box: Box,
        clock: WorkClock,
        in_powers: Sequence[int] = (),
    ) -> None:
        self._system, self._is_equality, self._clock = system, is_equality, clock
        low = np.where(is_integer, np.ceil(box[0]), box[0])
        high = np.maximum(np.where(is_integer, np.floor(box[1]), box[1]), low)
        self._box, self._moving = (low, high), is_integer & (low < high)
        continuous = ~is_integer & (low < high)
        self._multipliers = _defining_multipliers(system, continuous)
        extreme = _extreme(system, self._multipliers) & continuous & (high - low == 1)
        extreme[list(in_powers)] = False
        self._moving, continuous = self._moving | extreme, continuous & ~extreme
        self.held = is_integer | extreme
        self._rounding = Rounding(system, is_equality, is_integer, clock)
        self._is_mixed = system.involves(continuous) | (self._multipliers != 0)
        self._is_mixed[0] = False
        is_linked = self._is_mixed & system.involves(self._moving) & (self._multipliers == 0)
        self.is_separate = not (is_linked.any() or len(in_powers))
        self._moves: Moves | None = None
        self._is_pure = not (continuous & _in_products(system)).any()

    def chosen(self, start: Floats, random: np.random.Generator) -> Floats:
        """`start` with integer values."""
        x = self._rounding.rounded(start, self._box)
        if self._moving.any() and (self.is_separate or not self.holding(x)):
            if self._moves is None or not self._is_pure:
                self._moves = self._moves_at(x, self._multipliers)
            low = self._box[0][self._moving]
            x[self._moving] = self._moves.searched(low + np.round(x[self._moving] - low), random)
        return x

    def holding(self, x: Floats) -> Box | None:
        """The box for the search that completes x; None if propagation shows that none can."""
        low, high = (np.where(self.held, x, side) for side in self._box)
        return self._rounding.holding(x, (low, high))

    def neighbours(
        self, x: Floats, multipliers: Floats, random: np.random.Generator
    ) -> list[Floats]:
        """The points one move away, in the order that the multipliers at x suggest."""
        found = []
        for values in self._moves_at(x, multipliers).neighbours(x[self._moving], random):
            found.append(x.copy())
            found[-1][self._moving] = values
        return found

    def _moves_at(self, x: Floats, multipliers: Floats) -> Moves:
        """Moves with the continuous variables held, and their constraints in a Lagrangian cost."""
        moving, is_mixed = self._moving, self._is_mixed
        held = self._system.restricted(moving, np.where(moving, 1.0, x))
        coefficients = held.coefficients * np.where(is_mixed, -multipliers, 1.0)[held.owners]
        owners = np.where(is_mixed[held.owners], 0, held.owners)
        lagrangian = System(held.factors, coefficients, owners, held.count, held.dim)
        low, high = (side[moving] for side in self._box)
        is_equality = self._is_equality[~is_mixed]
        return Moves(lagrangian.selected(~is_mixed), is_equality, low, high, self._clock)


def _in_products(system: System) -> Bools:
    """Which variables occur in a term that is not linear."""
    return np.bincount(system.factors[:, system.degrees > 1].ravel(), None, system.dim + 1)[1:] > 0


def _extreme(system: System, multipliers: Floats) -> Bools:
    """The variables that are best at an end: only the cost has them, and with no power."""
    rows, columns, _ = system.derivative
    is_bound = sums_by(columns, (rows > 0) & (multipliers[rows] == 0), system.dim) > 0
    factors = system.factors
    has_power = np.bincount(factors[1:][factors[1:] == factors[:-1]], None, system.dim + 1)[1:] > 0
    return _in_products(system) & ~is_bound & ~has_power


def _defining_multipliers(system: System, continuous: Bools) -> Floats:
    """The multipliers of the constraints that only define a variable of the cost; elsewhere 0."""
    rows, columns, entries = system.derivative
    slopes = entries(np.zeros(system.dim))
    costs = sums_by(columns, slopes * (rows == 0), system.dim)
    is_lone = continuous & ~_in_products(system) & (sums_by(columns, rows > 0, system.dim) == 1)
    is_alone = sums_by(rows, (is_lone & (costs != 0))[columns], system.count) == 1
    defines = (rows > 0) & is_lone[columns] & is_alone[rows]
    return sums_by(rows[defines], costs[columns[defines]] / slopes[defines], system.count)
