"""Solving in another process, for solvers that the clock or Ctrl-C cannot stop otherwise.

A process that has answered waits for the next program, since starting one takes longer than most
solves. It ends with its parent. It is a plain subprocess: `multiprocessing` would run the user's
script again, or fork a process that has threads.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from gddsos.conic.program import ConicProgram, Solution
from gddsos.core.budget import GRACE_SECONDS, Budget

_POLL_SECONDS = 0.05  # an endless wait is deaf to Ctrl-C on Windows
_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class _Process:
    """A Python process that runs `serve`."""

    def __init__(self) -> None:
        self._popen: Any = subprocess.Popen(
            [sys.executable, "-c", _SERVE, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        self._replies: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def call(self, job: tuple[Any, ...], budget: Budget) -> Any:
        """What the job returns or raises."""
        threading.Thread(target=self._hand_over, args=(job,), daemon=True).start()
        while not budget.is_spent:
            with suppress(Empty):
                if (reply := self._replies.get(timeout=_POLL_SECONDS)) is EOFError:
                    raise EOFError
                return reply
        raise TimeoutError

    def end(self) -> None:
        self._popen.kill()
        self._popen.wait()
        with suppress(OSError):  # part of a job may be left unsent
            self._popen.stdin.close()

    def _listen(self) -> None:
        with self._popen.stdout as stream, suppress(Exception):
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put(EOFError)

    def _hand_over(self, job: tuple[Any, ...]) -> None:
        """This blocks while the process starts, so it has a thread of its own."""
        try:
            _send(self._popen.stdin, job)
        except Exception as error:
            self._replies.put(error)


_idle: list[_Process] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # they answer to the parent


def solve(
    back_end: Callable[..., Solution], program: ConicProgram, *args: Any, time_limit: float
) -> Solution:
    """`back_end(program, *args)`, or a stall if it outlasts the limit or crashes."""
    process = _take()
    try:
        answer = process.call((back_end, program, *args), Budget(time_limit + GRACE_SECONDS))
    except BaseException as error:
        process.end()
        if isinstance(error, TimeoutError):
            return Solution.missing(program, "it was stopped at the time limit")
        if isinstance(error, EOFError | OSError):
            return Solution.missing(program, "its process died, perhaps for lack of memory")
        raise
    _idle.append(process)
    if isinstance(answer, BaseException):
        raise answer
    return answer


def serve() -> None:
    """Answer jobs from standard input. When that closes, leave at once, even during a solve."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print

    def work(function: Callable[..., Solution], *args: Any) -> None:
        try:
            answer: Any = function(*args)
        except BaseException as error:
            answer = error
        try:
            _send(replies, answer)
        except Exception:  # the parent must not wait for an answer that cannot be sent
            os._exit(1)

    try:
        while True:
            job = pickle.load(sys.stdin.buffer)
            threading.Thread(target=work, args=job).start()
            del job
    finally:
        os._exit(0)


def _take() -> _Process:
    with suppress(IndexError):
        while not (process := _idle.pop()).is_alive:
            process.end()
        return process
    return _Process()


def _send(stream: IO[bytes], message: Any) -> None:
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()
