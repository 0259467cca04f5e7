"""Handing subtrees to an executor.

Work goes out in rounds. Each task has a fixed nominal time to spend, and answers are merged in
the order in which they were sent, so a run does not depend on which worker is faster.
"""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats
from hierarchies.subdivision.engine import Boxes, Engine
from hierarchies.subdivision.search import Search
from hierarchies.subdivision.tree import Tree

_SOLO_SECONDS = 0.3  # of work before an executor is worth its overhead
_MOST_TASKS = 32
_LEAST_TASKS = 4  # with fewer open boxes than this, the search goes on here
_TASK_SECONDS = 0.25  # long beside sending an engine, short beside the time it takes to share news
_ROUND_GROWTH = 0.5  # a round adds at most this part to the work so far, so best-first stays near
_POLL_SECONDS = 0.05
# A closed Dask client leaves futures pending for ever, and only refusing a new task gives it away.
_PROBE_SECONDS = 1.0


class Task(NamedTuple):
    """Some open boxes, and all that a worker needs to go on with them."""

    tools: bytes  # the engine, the local search and the tolerance, pickled once for all tasks
    boxes: Boxes
    seconds: float
    until: float  # by time.time(), which machines share
    returns_engine: bool


class Subtree(NamedTuple):
    """A worker's answer."""

    tree: Tree
    open: Boxes
    least_closed: float
    bounded: int
    seconds: float
    leaves: list[Floats]
    best: tuple[float, Floats | None]
    engine: Engine | None  # with what it has learned


def advance(
    search: Search, seconds: float, executor: Executor | None, should_stop: Callable[[], bool]
) -> None:
    """Work for at least this nominal time, with the executor wherever that pays."""
    until = search.seconds + seconds
    if executor is None:
        search.run(until, should_stop)
        return
    while search.seconds <= until and search.open_count and not should_stop():
        if search.seconds < _SOLO_SECONDS or search.open_count < _LEAST_TASKS:
            search.run(search.seconds, should_stop)
        else:
            _run_round(search, executor, should_stop)


def explore(task: Task) -> Subtree:
    """Run in a worker."""
    engine, local, tolerance = pickle.loads(task.tools)
    local.deadline = time.monotonic() + task.until - time.time()
    roots = task.boxes._replace(nodes=np.arange(len(task.boxes.nodes)))
    search = Search(engine, local, tolerance, roots)
    search.run(task.seconds, lambda: time.monotonic() > local.deadline)
    return Subtree(
        search.tree,
        Boxes.joined(search.open),
        search.least_closed,
        search.count,
        search.seconds,
        search.leaves,
        (local.value, local.point),
        engine if task.returns_engine else None,
    )


def _deal(search: Search) -> list[Task]:
    """Take the best open boxes out of the search, and share them among tasks."""
    wanted = _LEAST_TASKS * max(int(_ROUND_GROWTH * search.seconds / _TASK_SECONDS) // 4, 1)
    count, each = min(wanted, _MOST_TASKS), search.count * _TASK_SECONDS / search.seconds
    boxes = search.select(count * max(int(each), 1))
    count = min(count, len(boxes.nodes))
    tools = pickle.dumps((search.engine, search.local, search.tolerance))
    until = time.time() + search.local.deadline - time.monotonic()
    return [
        Task(tools, boxes.take(slice(k, None, count)), _TASK_SECONDS, until, k == 0)
        for k in range(count)
    ]


def _run_round(search: Search, executor: Executor, should_stop: Callable[[], bool]) -> None:
    """Deal the best open boxes out, and merge what comes back. A lost task is run here."""
    tasks = _deal(search)
    search.away = [task.boxes for task in tasks]
    courier = _Courier(executor)
    futures = [courier.submit(explore, task) for task in tasks]
    try:
        for task, future in zip(tasks, futures, strict=True):
            answer = courier.wait(task, future, should_stop)
            if answer is None:
                return
            _merge(search, task, answer)
    finally:
        if not courier.is_closed:
            for future in futures:
                future.cancel()


def _merge(search: Search, task: Task, answer: Subtree) -> None:
    if answer.best[0] < search.local.value:  # first, since the subtree may rest on its value
        search.local.value, search.local.point = answer.best
    numbers = search.tree.graft(task.boxes.nodes, answer.tree)
    search.put_back(answer.open._replace(nodes=numbers[answer.open.nodes]))
    search.away.pop(0)
    search.least_closed = min(search.least_closed, answer.least_closed)
    search.count += answer.bounded
    search.seconds += answer.seconds
    search.leaves += answer.leaves
    search.engine = answer.engine or search.engine


class _Courier:
    """Takes one round's tasks to an executor, and notices when that has closed."""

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
        self, task: Task, future: Future[Subtree], should_stop: Callable[[], bool]
    ) -> Subtree | None:
        """The task's answer, from here if it is lost; None if the run is over first."""
        probed = time.monotonic()
        while not should_stop():
            with suppress(Exception):
                return future.result(timeout=0 if self.is_closed else _POLL_SECONDS)
            has_failed = future.done() and (future.cancelled() or future.exception() is not None)
            if has_failed or self.is_closed:
                return explore(task)  # a fault of our own shows itself here again
            if time.monotonic() >= probed + _PROBE_SECONDS:
                self.submit(int)
                probed = time.monotonic()
        return None
