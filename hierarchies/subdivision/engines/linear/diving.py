"""Looking for whole values that the linear program accepts, by rounding one variable at a time."""

import math
from collections.abc import Callable

import numpy as np

from gddsos._arrays import Floats
from hierarchies.subdivision.engines.linear.charts import Chart
from hierarchies.subdivision.engines.linear.program import Program

WHOLE_TOLERANCE = 1e-6
_MOST_SOLVES = 200


def neighbours(chart: Chart, j: int, value: float) -> tuple[float, float]:
    """The whole numbers on either side of a variable's value, in its coordinate z."""
    below = (math.floor(value) - chart.center[j]) / chart.radius[j]
    return below, below + 1 / chart.radius[j]


def dive(program: Program, level: float, solve: Callable[[], bool]) -> Floats | None:
    """A solution below `level` whose whole variables are whole, if rounding finds one.

    Each round takes the variable that is nearest to its next higher value, since that settles the
    most in sums that must be 1. If the program then fails, the variable is rounded down instead.
    """
    is_whole = program.root.discrete.is_whole
    ranges: dict[int, tuple[float, float]] = {}
    try:
        for _ in range(_MOST_SOLVES):
            x = program.point()
            is_open = is_whole & (np.abs(x - np.rint(x)) > WHOLE_TOLERANCE)
            if not is_open.any():
                return x
            j = int(np.where(is_open, x % 1, -1.0).argmax())
            below, above = neighbours(program.chart, j, x[j])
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
