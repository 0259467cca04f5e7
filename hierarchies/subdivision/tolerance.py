"""When a box may be closed."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from gddsos.polynomials import exact

# Of a lattice's spacing, this part is left as room for the rounding of bounds and values.
_LATTICE_ROOM = 1e-3


class Lattice(NamedTuple):
    """At feasible points the cost is `offset` plus an integer multiple of `spacing`."""

    offset: Fraction
    spacing: Fraction

    def raised(self, bound: float) -> float:
        """The better bound that follows from this one."""
        if not math.isfinite(bound):
            return bound
        steps = math.ceil((Fraction(bound) - self.offset) / self.spacing)
        return exact.round_down(self.offset + steps * self.spacing)


@dataclass(frozen=True)
class Tolerance:
    """A box is closed once its bound is within `gap * max(floor, |value|)` of the best value."""

    gap: float
    floor: float
    lattice: Lattice | None = None

    def allowance(self, value: float) -> float:
        """How far a bound may stay below the value."""
        return self.gap * max(self.floor, abs(value)) if math.isfinite(value) else math.inf

    def cutoff(self, value: float) -> float:
        """Points that cost at least this may be cut off: none of them beats the value."""
        if self.lattice is None:
            return value
        return value - (1 - _LATTICE_ROOM) * float(self.lattice.spacing)

    def target(self, value: float) -> float:
        """The bound that closes a box."""
        if math.isinf(value):
            return value
        return min(value - self.allowance(value), self.cutoff(value))
