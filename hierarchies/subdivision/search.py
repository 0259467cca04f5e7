"""Best-first search over boxes, with any engine."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from gddsos._arrays import Floats, Ints
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engine import Boxes, Engine
from hierarchies.subdivision.tolerance import Tolerance
from hierarchies.subdivision.tree import Tree

_QUEUED_SHARE = 16  # one open box in this many is taken at each sorting, so that sorting stays rare
# Nominal seconds before the primal heuristics get a share. Easy problems end sooner, and so do the
# tasks of workers, which would all try the same points.
_HEAD_START = 0.25
_LOOK_BACK = 3.0  # the bound's progress is measured from when the work was this many times less


class Search:
    """The tree and its open boxes.

    Attributes:
        count: How many boxes were bounded.
        seconds: The nominal time that this took.
        away: Open boxes that workers have.
        sent_at: The value of `seconds` when each part of those was sent.
        leaves: The boxes that were closed, if there are two variables to draw them in.
    """

    def __init__(
        self, engine: Engine, local: LocalSearch, tolerance: Tolerance, roots: Boxes
    ) -> None:
        self.engine, self.local, self.tolerance = engine, local, tolerance
        self.tree, self.count = Tree(len(roots.nodes)), 0
        self.seconds, self._shared_until = 0.0, _HEAD_START
        self._history: deque[tuple[float, float]] = deque()  # of the work and the bound
        self.leaves: list[Floats] = []
        self.least_closed = math.inf
        self.away: list[Boxes] = []
        self.sent_at: list[float] = []
        self._queue, self._unsorted = roots.take(slice(0)), [roots]

    @property
    def open(self) -> list[Boxes]:
        """All open boxes."""
        return [self._queue, *self._unsorted, *self.away]

    @property
    def open_count(self) -> int:
        """How many boxes are open."""
        return sum(len(part.nodes) for part in self.open)

    @property
    def bound(self) -> float:
        """The bound so far, for progress reports. The tree has the last word."""
        return min(
            self.least_closed, *(float(part.bounds.min(initial=math.inf)) for part in self.open)
        )

    @property
    def nbytes(self) -> int:
        """The memory of the tree, and of the open boxes while they are being sorted."""
        each_open = 3 * 16 * (self._queue.low.shape[1] + 1)  # sorting holds three copies
        drawn = 32 * self.count if self.leaves else 0
        return self.tree.nbytes + each_open * self.open_count + drawn

    def run(self, until: float, should_stop: Callable[[], bool]) -> bool:
        """Work until `seconds` passes `until`, or `should_stop`; whether any box is still open."""
        while self.seconds <= until:
            if not len(self._queue.nodes):
                self._queue = self.select(self.engine.batch, _QUEUED_SHARE)
            if not len(self._queue.nodes):
                return False
            if should_stop():
                break
            batch = self.engine.batch
            self._expand(self._queue.take(slice(batch)))
            self._queue = self._queue.take(slice(batch, None))
        return self.open_count > 0

    def select(self, count: int, share: float = math.inf) -> Boxes:
        """Take out the `count` boxes of lowest bound, or one in `share` if that is more."""
        self._look_for_points()
        boxes = Boxes.joined([self._queue, *self._unsorted])
        order = np.argsort(boxes.bounds, kind="stable")
        alive = int(np.searchsorted(boxes.bounds[order], self.tolerance.target(self.local.value)))
        self._close(boxes, order[alive:])
        count = min(alive, max(count, int(alive / share)))
        self._queue, self._unsorted = boxes.take(order[:0]), [boxes.take(order[count:alive])]
        return boxes.take(order[:count])

    def handed_to(self, engine: Engine) -> Search:
        """A search that goes on from this one's tree and open boxes, with another engine."""
        boxes = Boxes.joined(self.open)
        boxes = boxes._replace(hints=engine.no_hints(len(boxes.nodes)))
        other = Search(engine, self.local, self.tolerance, boxes)
        other.tree, other.least_closed = self.tree.copy(), self.least_closed
        other.leaves = list(self.leaves)
        return other

    def put_back(self, boxes: Boxes) -> None:
        """Add open boxes."""
        self._unsorted.append(boxes)

    def _look_for_points(self) -> None:
        """Give the primal heuristics their share of the work since the last time."""
        work, history = self.seconds - self._shared_until, self._history
        if self.seconds < _HEAD_START / _LOOK_BACK:
            return
        history.append((self.seconds, bound := self.bound))
        while len(history) > 1 and history[1][0] <= self.seconds / _LOOK_BACK:
            history.popleft()
        if work > 0 and bound < self.tolerance.target(self.local.value):
            self._shared_until = self.seconds
            self.local.explore(work, bound, min(history[0][1], bound))

    def _expand(self, boxes: Boxes) -> None:
        records, low, high, hints, seconds = self.engine.expand(boxes, self.local, self.tolerance)
        nodes, bounds = boxes.nodes, np.maximum(boxes.bounds, records[0].bounds)
        self._close(boxes._replace(bounds=bounds), np.flatnonzero(records[0].counts == 0))
        for record in records:
            nodes, bounds = self.tree.add(nodes, record), np.repeat(bounds, record.counts)
        self.count += len(boxes.nodes)
        self.seconds += seconds
        self.put_back(Boxes(nodes, low, high, bounds, hints))

    def _close(self, boxes: Boxes, chosen: Ints) -> None:
        if len(chosen):
            self.least_closed = min(self.least_closed, float(boxes.bounds[chosen].min()))
            if boxes.low.shape[1] == 2:
                self.leaves.append(np.hstack([boxes.low[chosen], boxes.high[chosen]]))
