"""The processes of `--workers`."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gddsos.errors import InputError


@contextmanager
def worker_pool(count: int) -> Iterator[Any]:
    """An executor whose processes leave Ctrl-C to this one, or None for a count of 1."""
    if count < 1:
        raise InputError(f"--workers must be at least 1, not {count}")
    if count == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children, get_context

    ignore_interrupts = signal.SIGINT, signal.SIG_IGN  # Ctrl-C is for the main process to handle
    try:
        with ProcessPoolExecutor(
            count, get_context("spawn"), signal.signal, ignore_interrupts
        ) as executor:
            # Start the workers now, so that they inherit that and are safe while they load too.
            handler = signal.signal(*ignore_interrupts)
            try:
                for _ in range(count):
                    executor.submit(int)
            finally:
                signal.signal(signal.SIGINT, handler)
            yield executor
    finally:
        for worker in active_children():  # a broken pool can leave some, and exit waits for them
            worker.terminate()
