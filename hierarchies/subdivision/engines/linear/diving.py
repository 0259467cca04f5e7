"""Diving: rounding one integer variable at a time, and solving the linear program again."""

import math
from collections.abc import Callable

import numpy as np

from gddsos._arrays import Floats
from hierarchies.subdivision.engines.linear.program import LinearProgram
from hierarchies.subdivision.engines.linear.scaling import ScaledBox

INTEGER_TOLERANCE = 1e-6
_MOST_SOLVES = 200


def neighbours(scaled: ScaledBox, j: int, value: float) -> tuple[float, float]:
    """The integers on either side of a variable's value, in its coordinate z."""
    below = (math.floor(value) - scaled.center[j]) / scaled.radius[j]
    return below, below + 1 / scaled.radius[j]


def dive(program: LinearProgram, level: float, solve: Callable[[], bool]) -> Floats | None:
    """A solution below `level` whose integer variables are integral, if rounding finds one.

    Each round takes the variable that is nearest to its next higher value, since that settles the
    most in sums that must be 1. If the program then fails, the variable is rounded down instead.
    """
    is_integer = program.root.discrete.is_integer
    ranges: dict[int, tuple[float, float]] = {}
    try:
        for _ in range(_MOST_SOLVES):
            x = program.point()
            is_open = is_integer & (np.abs(x - np.rint(x)) > INTEGER_TOLERANCE)
            if not is_open.any():
                return x
            j = int(np.where(is_open, x % 1, -1.0).argmax())
            below, above = neighbours(program.scaled, j, x[j])
            low, high = ranges.get(j, (-1.0, 1.0))
            for ends in ((above, high), (low, below)):
                ranges[j] = ends
                program.hold(j, *ends)
                if solve() and program.objective < level:
                    break
            else:
                return None
        return None
    finally:
        for j in ranges:
            program.release(j)
