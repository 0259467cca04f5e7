"""Keeping BLAS to one thread for a while.

NumPy and SciPy each bring a pool of threads. On small matrices, with calls that alternate between
the two, the pools wait on each other, and a round takes several times as long.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limit:
    """The setting is the whole process's, so the last of our threads to leave restores it."""

    def __init__(self) -> None:
        self._lock, self._users = Lock(), 0
        self._controller: Any = None
        self._limiter: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        """Within this, BLAS has one thread."""
        with self._lock:
            if not self._users:
                self._controller = self._controller or ThreadpoolController()
                self._limiter = self._controller.limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limiter.restore_original_limits()


one_thread = _Limit().held
