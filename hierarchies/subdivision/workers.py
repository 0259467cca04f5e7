"""Handing subtrees to an executor.

Work goes out in rounds. Each task has a fixed number of boxes to bound, and answers are merged in
the order in which they were sent, so a run does not depend on which worker is faster.
"""

import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.search import Boxes, Search, Tolerance
from hierarchies.subdivision.tree import Tree

_MOST_TASKS = 32
_TASK_SECONDS = 0.4  # by the engine's estimate
_POLL_SECONDS = 0.1
# A closed Dask client leaves futures pending for ever, and only refusing a new task gives it away.
_PROBE_SECONDS = 1.0


class Task(NamedTuple):
    """Some open boxes, and all that a worker needs to go on with them."""

    engine: Any
    standard: StandardForm
    coords: LocalCoordinates
    tolerance: Tolerance
    best: tuple[float, Floats | None]
    boxes: Boxes
    limit: int
    until: float  # by time.time(), which machines share


class Subtree(NamedTuple):
    """A worker's answer."""

    tree: Tree
    open: Boxes
    least_closed: float
    bounded: int
    leaves: list[Floats]
    best: tuple[float, Floats | None]


def explore(task: Task) -> Subtree:
    """Run in a worker."""
    local = LocalSearch(task.standard, task.coords, time.monotonic() + task.until - time.time())
    local.value, local.point = task.best
    roots = task.boxes._replace(nodes=np.arange(len(task.boxes.nodes)))
    search = Search(task.engine(), local, task.tolerance, roots)
    search.run(task.limit, lambda: time.monotonic() > local.deadline)
    return Subtree(
        search.tree,
        Boxes.joined(search.open),
        search.least_closed,
        search.count,
        search.leaves,
        (local.value, local.point),
    )


def run_round(
    search: Search,
    executor: Executor,
    standard: StandardForm,
    coords: LocalCoordinates,
    should_stop: Callable[[], bool],
) -> None:
    """Deal the best open boxes out, and merge what comes back. A lost task is run here."""
    limit = max(int(_TASK_SECONDS / search.engine.box_seconds), 8)
    boxes = search.select(_MOST_TASKS * max(limit // 8, 1))
    count = min(_MOST_TASKS, -(-len(boxes.nodes) // max(limit // 64, 1)))
    until = time.time() + search.local.deadline - time.monotonic()
    shared = (
        search.engine.recipe,
        standard,
        coords,
        search.tolerance,
        (search.local.value, search.local.point),
    )
    tasks = [Task(*shared, boxes.take(slice(k, None, count)), limit, until) for k in range(count)]
    search.away = [task.boxes for task in tasks]
    courier = _Courier(executor)
    futures = [courier.submit(explore, task) for task in tasks]
    try:
        for task, future in zip(tasks, futures, strict=True):
            answer = courier.wait(task, future, should_stop)
            if answer is None:
                return
            if (
                answer.best[0] < search.local.value
            ):  # first, since the subtree may rest on its value
                search.local.value, search.local.point = answer.best
            numbers = search.tree.graft(task.boxes.nodes, answer.tree)
            search.put_back(answer.open._replace(nodes=numbers[answer.open.nodes]))
            search.away.pop(0)
            search.least_closed = min(search.least_closed, answer.least_closed)
            search.count += answer.bounded
            search.leaves += answer.leaves
    finally:
        if not courier.is_closed:
            for future in futures:
                future.cancel()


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
