"""Looking for whole values that the linear program accepts, by rounding one variable at a time."""

from collections.abc import Callable

import numpy as np

from gddsos._arrays import Floats
from hierarchies.subdivision.engines.linear.program import Program

WHOLE_TOLERANCE = 1e-6
_MOST_SOLVES = 200


def dive(program: Program, level: float, solve: Callable[[], bool]) -> Floats | None:
    """A solution below `level` whose whole variables are whole, if rounding finds one.

    Each round takes the variable that is nearest to its next higher value, since that settles the
    most in sums that must be 1. If the program then fails, the variable is rounded down instead.
    """
    is_whole, center, radius = program.root.discrete.is_whole, program.chart.center, program.chart.radius
    ranges: dict[int, tuple[float, float]] = {}
    try:
        for _ in range(_MOST_SOLVES):
            x = program.point()
            is_open = is_whole & (np.abs(x - np.rint(x)) > WHOLE_TOLERANCE)
            if not is_open.any():
                return x
            j = int(np.where(is_open, x % 1, -1.0).argmax())
            below, above = ((np.floor(x[j]) + k - center[j]) / radius[j] for k in (0, 1))
            low, high = ranges.get(j, (-1.0, 1.0))
            for ranges[j] in ((above, high), (low, below)):
                program.hold(j, *ranges[j])
                if solve() and program.objective < level:
                    break
            else:
                return None
        return None
    finally:
        for j in ranges:
            program.release(j)
