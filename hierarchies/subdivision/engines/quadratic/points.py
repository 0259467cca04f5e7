"""Feasible points from the relaxations' solutions: by rounding, diving and local search."""

import math

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.statistics import counted
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engines.common.fbbt import Propagated
from hierarchies.subdivision.engines.quadratic.branching import INTEGER_TOLERANCE
from hierarchies.subdivision.engines.quadratic.relaxation import Relaxation
from hierarchies.subdivision.root import Root

_DIVE_SHARE, _SEARCH_SHARE = 0.15, 0.1  # of the work on boxes
_DIVE_PART = 0.125  # of the fractional variables, which one step of a dive rounds if it can
_MOST_OFFERS = 4  # from one batch


class PointFinder:
    """It keeps each heuristic to its share of the work."""

    def __init__(self, root: Root, relaxation: Relaxation) -> None:
        self._root, self._relaxation = root, relaxation
        self._is_binary = root.discrete.is_integer & (root.high - root.low == 1)
        self._dive_seconds = self._search_seconds = self.seconds = 0.0

    def consider(
        self, x: Floats, low: Floats, high: Floats, local: LocalSearch, box_seconds: float
    ) -> None:
        """Look near the solutions of some open boxes, of which the most promising is first."""
        whole = np.flatnonzero(~self._fractional(x).any(axis=1))
        for i in whole[:_MOST_OFFERS]:
            local.offer(x[i])
        start = x[whole[0] if len(whole) else 0]
        if self._fractional(x[0]).any() and self._dive_seconds <= _DIVE_SHARE * box_seconds:
            before, value = self._relaxation.seconds + self.seconds, local.value
            with counted("diving") as row:
                if (end := self._dive(x[0], low[0], high[0], local)) is not None:
                    local.offer(start := end)
                row.successes += local.value < value
            self._dive_seconds += self._relaxation.seconds + self.seconds - before
        if self._search_seconds <= _SEARCH_SHARE * box_seconds:
            before = local.seconds
            local.improve(start)
            self._search_seconds += local.seconds - before

    def _fractional(self, x: Floats) -> Floats:
        distances = np.abs(x - np.rint(x))
        return distances * (self._root.discrete.is_integer & (distances > INTEGER_TOLERANCE))

    def _dive(self, x: Floats, low: Floats, high: Floats, local: LocalSearch) -> Floats | None:
        """Round the variables that are nearest to an integer, binary ones up, and solve again."""
        is_integer = self._root.discrete.is_integer
        while len(open_ := np.flatnonzero(self._fractional(x))):
            aims = np.where(self._is_binary, np.ceil(x), np.rint(x))
            order = open_[np.argsort(np.abs(aims - x)[open_], kind="stable")]
            several = order[: math.ceil(_DIVE_PART * (~self._is_binary[order]).sum())]
            tries = [(several, aims)] * (len(several) > 1)
            tries += [(order[:1], aims), (order[:1], aims + np.sign(x - aims))]
            for chosen, values in tries:
                new_low, new_high = low.copy(), high.copy()
                new_low[chosen] = new_high[chosen] = values[chosen]
                if found := self._solved(new_low, new_high, local):
                    x, low, high = found
                    break
            else:
                return None
        # Once more with all integers held, so that the rest fits them to the last digits.
        low, high = (np.where(is_integer, np.rint(x), end) for end in (low, high))
        found = self._solved(low, high, local)
        return found[0] if found else x

    def _solved(
        self, low: Floats, high: Floats, local: LocalSearch
    ) -> tuple[Floats, Floats, Floats] | None:
        """A box's solution and its propagated ends, if it may hold a better point."""
        box = Propagated(self._root, low[None], high[None], math.inf)
        self.seconds += box.seconds
        if box.is_empty[0]:
            return None
        x, lagrangian = self._relaxation.solve(box.low, box.high, local.budget)
        is_open = -math.inf < lagrangian.bounds(math.inf)[0] < local.value
        return (x[0], box.low[0], box.high[0]) if is_open else None
