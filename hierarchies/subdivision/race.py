"""Sharing the work among engines, by the progress that each makes.

Each engine grows a tree of its own, and all share the best point. The one that promises to finish
first gets most of the work, and the others enough to show whether that changes.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import NamedTuple

from hierarchies.subdivision.engine import Engine
from hierarchies.subdivision.run import Run
from hierarchies.subdivision.search import Search

_LEAST_TURN = 0.004  # nominal seconds
_TURN_GROWTH = 0.15  # a turn adds this part to the engine's work so far
_USUAL_FEE = 4.0  # so that an engine which gains nothing adds a quarter to the time at most
_LEAST_SHARE = 0.025  # of the leader's work, for the least promising engine
_FAVOURITE_SHARE = 0.5  # and for a favourite
_HANDICAP = 8.0  # the forecasts of the others count this many times: early gains come easily
_ROUNDING = 1e-11  # a gap that a finished search leaves, which no other would close either
_LOOK_BACK = 3.0  # progress is measured from the time when the work was this many times less
_MOST_PERIODS = 12.0  # such periods, beyond which all forecasts are equally bad
# A gap falls more slowly than a straight line in the logarithm of the work, and faster than its own
# logarithm does. This power of it is nearest to straight.
_GAP_POWER = 0.35


class Entry(NamedTuple):
    """An engine's place in the race.

    Attributes:
        make: Gives the engine, or None if it does not suit the problem.
        after: The work of the others, before which it is not even made.
        is_favourite: Whether the problem's shape speaks for it. Early trends are noisy, so a
            favourite keeps a fair share whatever its own.
        fee: It starts once the others have done this many times the work of its first box.
    """

    name: str
    make: Callable[[], Engine | None]
    after: float = 0.0
    is_favourite: bool = False
    fee: float = _USUAL_FEE

    def due(self, after: float) -> "Entry":
        """The same entry, which is made after this much work."""
        return self._replace(after=after)

    def favoured(self) -> "Entry":
        """The same entry, as a favourite."""
        return self._replace(is_favourite=True)


class Interlude(NamedTuple):
    """Other work, which is done once, when the engines have done this much without finishing."""

    work: Callable[[], None]
    after: float


class _Runner:
    """A search, with its bound after each turn."""

    def __init__(self, search: Search, is_favourite: bool) -> None:
        self.handicap = 1.0 if is_favourite else _HANDICAP
        self.least_share = _FAVOURITE_SHARE if is_favourite else _LEAST_SHARE
        self.search, self.earlier_seconds = search, 0.0
        self.box_seconds = search.engine.first_seconds
        self._times: list[float] = []
        self._bounds: list[float] = []

    @property
    def seconds(self) -> float:
        """All its work, that on boxes which it has given up included."""
        return self.earlier_seconds + self.search.seconds

    def note_turn(self) -> None:
        """Enter the state after a turn."""
        # Boxes that are away hold the bound where it was when they left.
        seconds = min(self.search.sent_at, default=self.search.seconds)
        if self._times and seconds <= self._times[-1]:
            return
        self._times.append(seconds)
        self._bounds.append(self.search.bound)

    def take_over(self, search: Search) -> None:
        """Go on with another search, whose bound is no merit of this engine."""
        self.earlier_seconds, self.search = self.seconds, search
        self._times, self._bounds = [], []

    def forecast(self, target: float, allowance: float) -> float:
        """The work that it will still take to reach the target, if the trend holds."""
        if not self._times:
            return 0.0
        spent, gap = self._times[-1], target - self._bounds[-1]
        then = max(bisect_right(self._times, spent / _LOOK_BACK) - 1, 0)
        now, before = (
            max(each + allowance, 0.0) ** _GAP_POWER for each in (gap, target - self._bounds[then])
        )
        if self.search.least_closed < target or not math.isfinite(now):
            return math.inf  # it is stuck on a box that it cannot split
        if len(self._times) == 1 or not math.isfinite(before):
            return spent * _LOOK_BACK**2  # no trend yet
        rate = (before - now) * math.log(_LOOK_BACK) / math.log(spent / self._times[then] + 1e-9)
        periods = (now - allowance**_GAP_POWER) / rate if rate > 0 else _MOST_PERIODS
        return spent * (_LOOK_BACK ** min(periods, _MOST_PERIODS) - 1)


def race(run: Run, entries: Iterable[Entry], interlude: Interlude | None = None) -> None:
    """Let the engines work until the run is over, or none has an open box."""
    unmade, runners = sorted(entries, key=lambda entry: entry.after), list[_Runner]()
    waiting: list[tuple[Engine, Entry]] = []
    while not run.is_over():
        spent = sum(runner.seconds for runner in runners)
        if interlude and interlude.after <= spent:
            interlude.work()
            interlude = None
            continue
        active = [runner for runner in runners if runner.search.open_count]
        while unmade and (unmade[0].after <= spent or not (active or waiting)):
            entry = unmade.pop(0)
            if (engine := entry.make()) is not None:
                waiting.append((engine, entry))
        waiting.sort(key=lambda pair: (not pair[1].is_favourite, _due(*pair)))
        if waiting and (not active or _due(*waiting[0]) <= spent):
            engine, entry = waiting.pop(0)
            runners.append(runner := _Runner(_search_of(run, engine), entry.is_favourite))
        elif active:
            runner = _next(run, active)
        else:
            return
        _offer_boxes(run, runner, active)
        is_new = not runner.search.count
        run.advance(
            runner.search, 0.0 if is_new else max(_TURN_GROWTH * runner.seconds, _LEAST_TURN)
        )
        runner.note_turn()
        gap = run.local.value - runner.search.bound
        if not runner.search.open_count and gap < _ROUNDING * max(abs(run.local.value), 1.0):
            return


def _due(engine: Engine, entry: Entry) -> float:
    return entry.fee * engine.first_seconds


def _search_of(run: Run, engine: Engine) -> Search:
    begun = [search for search in run.searches if search.engine is engine]
    return begun[0] if begun else run.new_search(engine)


def _next(run: Run, runners: list[_Runner]) -> _Runner:
    """The runner that is furthest behind its share."""
    value, best = run.local.value, max(runner.search.bound for runner in runners)
    if math.isinf(value):  # with no point yet, aim as far beyond the best bound as that is from 0
        value = best + max(abs(best), 1.0)
    target, allowance = run.tolerance.target(value), run.tolerance.allowance(value)
    forecasts = [
        each.handicap * (each.forecast(target, allowance) + _LEAST_TURN) for each in runners
    ]
    # Of two engines with no end in sight, the one that is nearer is the better bet.
    gaps = [max(value - runner.search.bound, 1e-300) for runner in runners]
    costs = [
        min(each * min(gap / min(gaps), 1e100) ** 2, 1e300)
        for each, gap in zip(forecasts, gaps, strict=True)
    ]
    shares = [
        max(min(costs) / cost, each.least_share) for each, cost in zip(runners, costs, strict=True)
    ]
    debts = [runner.seconds / share for runner, share in zip(runners, shares, strict=True)]
    return runners[debts.index(min(debts))]


def _offer_boxes(run: Run, runner: _Runner, others: list[_Runner]) -> None:
    """Let a runner take over the open boxes of one that is ahead, if they are few enough."""
    own = runner.search
    ahead = max((other.search for other in others), key=lambda search: search.bound, default=own)
    if ahead.bound <= own.bound or own.engine.prelude or ahead.engine.prelude:
        return
    if ahead.open_count * runner.box_seconds <= max(own.seconds / 2, runner.box_seconds):
        run.searches.append(ahead.handed_to(own.engine))
        runner.take_over(run.searches[-1])
