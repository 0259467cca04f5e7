"""Looking for points from the solutions of the linear programs, within a budget."""

import math

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.statistics import counted
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engines.linear.covering import Covering
from hierarchies.subdivision.engines.linear.diving import INTEGER_TOLERANCE, dive
from hierarchies.subdivision.engines.linear.hints import Start
from hierarchies.subdivision.engines.linear.program import LinearProgram
from hierarchies.subdivision.engines.linear.separation import Separation
from hierarchies.subdivision.tolerance import Tolerance

# The part of all work that may go into points; it is larger while there is none, and for a solution
# that lacks little.
_SHARE, _NO_POINT_FACTOR, _PROMISING_FACTOR = 0.07, 4, 2
_NEAR_MISS = 1e-5  # of a constraint's size
_LOCAL_PERIOD = 4  # where covering finds points, the dearer local search runs once in so many
_SAME_COST = 1e-6


class PointFinder:
    """Offers solutions that look feasible, and dives and searches from others.

    Attributes:
        covering: The search that fixes variables until the rest is linear.
    """

    def __init__(self, program: LinearProgram, separation: Separation, covering: Covering) -> None:
        self._program, self._separation, self.covering = program, separation, covering
        self._is_integer = program.root.discrete.is_integer
        self._seconds, self._searches = 0.0, 0

    def look(self, local: LocalSearch, tolerance: Tolerance) -> None:
        """Search from the program's solution, whatever the budget, unless it is itself a point."""
        program, x = self._program, self._program.point()
        local.offer(self._rounded(x))
        if program.objective < program.scaled.level_of(tolerance.target(local.value)):
            self._search(x, local)

    def consider(
        self, start: Start, miss: float, local: LocalSearch, level: float, work: float
    ) -> None:
        """Use the program's solution, which fails a constraint by `miss`, after this much work."""
        program, x = self._program, self._program.point()
        is_rounded = bool(np.abs(x - self._rounded(x)).max() <= INTEGER_TOLERANCE)
        if is_rounded and miss < _NEAR_MISS:
            local.offer(self._rounded(x))
        share = _SHARE if local.point is not None else _SHARE * _NO_POINT_FACTOR
        if is_rounded and (miss < _NEAR_MISS or self._is_integer.any()):
            share *= _PROMISING_FACTOR
        if self._seconds > share * work:
            return
        if not is_rounded:
            before = program.seconds
            with counted("diving") as row:
                found = dive(program, level, lambda: self._separation.solve_in_pool(level))
                row.successes += found is not None
            program.load(program.scaled, start.rows, start.basis)
            self._seconds += program.seconds - before
            x = x if found is None else found
        self._search(x, local)

    def _rounded(self, x: Floats) -> Floats:
        return np.where(self._is_integer, np.rint(x), x)

    def _search(self, x: Floats, local: LocalSearch) -> None:
        before, cost, found = local.seconds + self.covering.seconds, math.inf, x
        self._searches += 1
        if self.covering.is_useful:
            with counted("covering") as row:
                cost, found = self.covering.descend(x)
                row.successes += bool(cost < local.value)
        if cost < local.value:
            local.offer(found)
        if cost < local.value - _SAME_COST * abs(cost):  # it was not quite feasible
            local.improve(found)
        elif math.isinf(cost) or self._searches % _LOCAL_PERIOD == 0:
            local.improve(x)
        self._seconds += local.seconds + self.covering.seconds - before
