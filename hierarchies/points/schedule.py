"""How much time the primal heuristics get beside branch and bound, and whose turn it is."""

import math
from collections import defaultdict
from collections.abc import Mapping

# Their time, as a part of the engines' time. It is the most while a wide gap stands still.
_MOST_SHARE, _LEAST_SHARE = 0.7, 0.05
_WIDE_GAP = 0.03  # a narrower one leaves a better point less to gain
_CLOSING = 0.5  # a bound that has lately closed this part of the gap will soon close the rest
# Most often the incumbent is optimal long before that is proved. So the share is halved once they
# have failed for this many nominal seconds, and goes on falling.
_PATIENCE = 1.0
_FEE = 0.08  # to be earned before the first turn, which is long beside an easy problem's search
_REWARD = 0.5  # a success leaves a heuristic this part of its debt, so that it goes again soon


class Schedule:
    """The accounts of the heuristics, in nominal seconds."""

    def __init__(self) -> None:
        self._credit, self._fruitless = -_FEE, 0.0
        self._debts: dict[str, float] = defaultdict(float)

    def earn(self, work: float, value: float, bound: float, earlier_bound: float) -> None:
        """Add the share of this much work of the engines, whose bound is below the value."""
        share = _MOST_SHARE
        if math.isfinite(gap := value - bound):
            closed = 1 - gap / (value - earlier_bound) if math.isfinite(earlier_bound) else 0.0
            share *= min(gap / (abs(value) or 1.0) / _WIDE_GAP, 1.0) * (1 - closed / _CLOSING)
        self._credit += work * max(share, _LEAST_SHARE) / (1 + self._fruitless / _PATIENCE)

    def due(self, weights: Mapping[str, float]) -> str | None:
        """The heuristic that has had least for its weight, if there is time for one."""
        if self._credit <= 0:
            return None
        return min(weights, key=lambda name: self._debts[name] / weights[name])

    def charge(self, name: str, seconds: float, has_improved: bool) -> None:
        """Enter a heuristic's turn."""
        self._credit -= seconds
        self._fruitless = 0.0 if has_improved else self._fruitless + seconds
        self._debts[name] = (self._debts[name] + seconds) * (_REWARD if has_improved else 1.0)
