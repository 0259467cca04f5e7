"""Handing subtrees to an executor.

A search keeps a queue of tasks under way. Each has a fixed nominal time to spend, answers are
merged in the order in which they were sent, and each merge sends the next task. So workers do not
wait for each other, yet a run does not depend on how many there are, or on which is faster.
"""

import math
import pickle
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.budget import Budget
from hierarchies.subdivision.engine import Boxes, Engine
from hierarchies.subdivision.search import Search
from hierarchies.subdivision.tree import Tree

_SOLO_SECONDS = 0.2  # of work before an executor is worth its overhead
_TASK_SECONDS = 0.2  # long beside sending an engine, short beside the time it takes to share news
_LEAST_TASKS, _MOST_TASKS = 3, 32  # under way at once
_SENT_PART = 0.5  # of the boxes that a task will bound; the rest are their children
_AWAY_SHARE = 0.25  # of the work so far, that may be under way: more would stray from best-first
_POLL_SECONDS = 0.05
# A closed Dask client leaves futures pending for ever, and only refusing a new task gives it away.
_PROBE_SECONDS = 1.0


class Assignment(NamedTuple):
    """Some open boxes, and all that a worker needs to go on with them."""

    tools: bytes  # the engine, the local search and the tolerance, pickled
    boxes: Boxes
    seconds: float


class Subtree(NamedTuple):
    """A worker's answer."""

    tree: Tree
    open: Boxes
    least_closed: float
    bounded: int
    seconds: float
    leaves: list[Floats]
    best: tuple[float, Floats | None]
    engine: Engine  # with what it has learned


class Crew:
    """The tasks that one search has under way. They go on while other searches have their turns."""

    def __init__(self, search: Search, executor: Executor) -> None:
        self._search, self._courier = search, _Courier(executor)
        self._sent: deque[tuple[Assignment, Future[Subtree]]] = deque()

    def advance(self, until: float, should_stop: Callable[[], bool]) -> None:
        """Work until the search's nominal time passes `until`. A lost task is run here."""
        search = self._search
        while search.seconds <= until and search.open_count and not should_stop():
            if not self._sent and (search.seconds < _SOLO_SECONDS or search.open_count == 1):
                search.run(search.seconds, should_stop)
                continue
            self._send()
            if self._sent:
                task, future = self._sent[0]
                if (answer := self._courier.wait(task, future, should_stop)) is None:
                    return
                _merge(search, task, answer)
                self._sent.popleft()
        if self._sent and not should_stop():
            self._send()

    def dismiss(self) -> None:
        """Call off the tasks that have not begun."""
        if not self._courier.is_closed:
            for _, future in self._sent:
                future.cancel()

    def _send(self) -> None:
        """Fill the queue up, with the best open boxes shared among the new tasks."""
        search = self._search
        wanted = min(
            max(int(_AWAY_SHARE * search.seconds / _TASK_SECONDS), _LEAST_TASKS), _MOST_TASKS
        )
        if (count := wanted - len(self._sent)) <= 0:
            return
        fitting = _SENT_PART * search.count * _TASK_SECONDS / search.seconds
        boxes = search.select(count * math.ceil(min(fitting, search.open_count / wanted)))
        count = min(count, len(boxes.nodes))
        tools = pickle.dumps((search.engine, search.local, search.tolerance))
        for k in range(count):
            task = Assignment(tools, boxes.take(slice(k, None, count)), _TASK_SECONDS)
            search.away.append(task.boxes)
            search.sent_at.append(search.seconds)
            self._sent.append((task, self._courier.submit(explore, task)))


def explore(task: Assignment) -> Subtree:
    """Run in a worker."""
    engine, local, tolerance = pickle.loads(task.tools)
    roots = task.boxes._replace(nodes=np.arange(len(task.boxes.nodes)))
    search = Search(engine, local, tolerance, roots)
    search.run(task.seconds, lambda: local.budget.is_spent)
    return Subtree(
        search.tree,
        Boxes.joined(search.open),
        search.least_closed,
        search.count,
        search.seconds,
        search.leaves,
        (local.value, local.point),
        engine,
    )


def _merge(search: Search, task: Assignment, answer: Subtree) -> None:
    if answer.best[0] < search.local.value:  # first, since the subtree may rest on its value
        search.local.value, search.local.point = answer.best
    numbers = search.tree.graft(task.boxes.nodes, answer.tree)
    search.put_back(answer.open._replace(nodes=numbers[answer.open.nodes]))
    del search.away[0], search.sent_at[0]
    search.least_closed = min(search.least_closed, answer.least_closed)
    search.count += answer.bounded
    search.seconds += answer.seconds
    search.leaves += answer.leaves
    search.engine = answer.engine


class _Courier:
    """Takes tasks to an executor, and notices when that has closed."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self.is_closed = executor, False

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        """The task's future, which never finishes if the executor refuses it."""
        try:
            return self._executor.submit(function, *args)
        except Exception:  # a broken pool or a closed client: each has its own error
            self.is_closed = True
            return Future()

    def wait(
        self, task: Assignment, future: Future[Subtree], should_stop: Callable[[], bool]
    ) -> Subtree | None:
        """The task's answer, from here if it is lost; None if the run is over first."""
        probe = Budget(_PROBE_SECONDS)
        while not should_stop():
            with suppress(Exception):
                return future.result(timeout=0 if self.is_closed else _POLL_SECONDS)
            has_failed = future.done() and (future.cancelled() or future.exception() is not None)
            if has_failed or self.is_closed:
                return explore(task)  # a fault of our own shows itself here again
            if probe.is_spent:
                self.submit(int)
                probe = Budget(_PROBE_SECONDS)
        return None
