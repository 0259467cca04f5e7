"""Processes that are warmed up once and kept, so that a problem costs no imports."""

import gc
import multiprocessing
import os
import pkgutil
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib import import_module
from typing import Any
from unittest.mock import patch

# Not "fork": a solver's threads would not survive it.
CONTEXT = multiprocessing.get_context("spawn")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "RAYON")}
_ENVIRONMENT = threading.Lock()
_LATE_IMPORTS = (
    *("scipy.optimize", "scipy.sparse.linalg", "scipy.sparse.csgraph"),
    *("gddsos.conic.clarabel", "gddsos.conic.scs"),
)


class TaskError(Exception):
    """A task raised an error, or its process died."""


def warm_up() -> None:
    """Import all that a run may need, and solve and verify one small problem."""
    import hierarchies as hi

    own = [module.name for module in pkgutil.walk_packages(hi.__path__, "hierarchies.")]
    for name in (*_LATE_IMPORTS, *own):
        import_module(name)
    hi.solve(hi.Problem(minimize="x*y", subject_to=["x^2 + y^2 <= 1"])).certificate.verify()
    gc.freeze()


def _serve(pipe: Any) -> None:
    warm_up()
    pipe.send(None)
    while True:
        task, args = pipe.recv()
        try:
            for figures in task(*args):
                pipe.send(figures)
            pipe.send(None)
        except Exception as error:
            pipe.send(TaskError(f"{type(error).__name__}: {error}"))
        gc.collect()


class Worker:
    """One process with one thread. It is replaced only after it has hung or died."""

    def __init__(self) -> None:
        self._process: Any = None
        self._is_retired = False

    def _start(self) -> None:
        """Start the process unless it runs, and wait until it is warm."""
        if self._is_retired:
            raise TaskError("the measurement was ended")
        if self._process is None:
            self._pipe, far_end = CONTEXT.Pipe()
            self._process = CONTEXT.Process(target=_serve, args=(far_end,))
            with _ENVIRONMENT, patch.dict(os.environ, _ONE_THREAD):
                self._process.start()
            far_end.close()
            self._pipe.recv()

    def stream(self, task: Callable[..., Any], *args: Any, timeout: float) -> Iterator[Any]:
        """What the generator `task(*args)` yields there, with `timeout` seconds for each item."""
        self._start()
        self._pipe.send((task, args))
        while self._pipe.poll(timeout):
            try:
                answer = self._pipe.recv()
            except (EOFError, ConnectionError):
                self._end_process()
                raise TaskError("the process died") from None
            if answer is None:
                return
            if isinstance(answer, TaskError):
                raise answer
            yield answer
        self._end_process()
        raise TimeoutError(f"no answer within {timeout:g} s")

    def close(self) -> None:
        """End the process for good."""
        self._is_retired = True
        self._end_process()

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.join()


def each(work: Callable[[Worker, Any], Any], items: Iterable[Any], jobs: int) -> Iterator[Any]:
    """The answers of `work(worker, item)` as they come, with `jobs` items in hand at a time."""
    workers = [Worker() for _ in range(jobs)]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def on_idle_worker(item: Any) -> Any:
        worker = idle.get()
        try:
            return work(worker, item)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([threads.submit(on_idle_worker, item) for item in items]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()
