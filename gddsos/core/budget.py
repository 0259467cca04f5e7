"""The time that a computation may take.

A search asks its `Budget` between steps, and stops in good order when that is spent. A step that
overruns all the same, such as building a large program, is broken off at its next `checkpoint`.
"""

from __future__ import annotations

import math
import numbers
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from gddsos.errors import InputError

# A step that ends this soon after the deadline is let finish, so that its result is not lost.
GRACE_SECONDS = 0.25
# Nor is one broken off before this: the first steps load libraries, and give a first bound.
_LEAST_SECONDS = 1.0

_hard_stop: ContextVar[float] = ContextVar("hard_stop", default=math.inf)


class OutOfTimeError(Exception):
    """A step was broken off. It never leaves the block of `Budget.enforced` that caused it."""


@dataclass(frozen=True)
class Budget:
    """So many seconds, from the moment of its making. With no limit, it is a stopwatch."""

    seconds: float = math.inf
    start: float = field(default_factory=time.monotonic)

    @classmethod
    def of(cls, time_limit: Any) -> Budget:
        """From a user's argument, which is in seconds or None."""
        if time_limit is None:
            return cls()
        if not isinstance(time_limit, numbers.Real) or not float(time_limit) >= 0:
            raise InputError(f"time_limit must be a number of at least 0, not {time_limit!r}")
        return cls(float(time_limit))

    @property
    def elapsed(self) -> float:
        """The seconds since the start."""
        return time.monotonic() - self.start

    @property
    def left(self) -> float:
        """The seconds that remain, or 0."""
        return max(self.seconds - self.elapsed, 0.0)

    @property
    def is_spent(self) -> bool:
        """Whether no time is left."""
        return time.monotonic() - self.start >= self.seconds

    def part(self, share: float) -> Budget:
        """This share of what is left, from now."""
        return Budget(share * self.left)

    def at_most(self, seconds: float) -> Budget:
        """So many seconds from now, or what is left if that is less."""
        return Budget(min(seconds, self.left))

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Leave the block at its first checkpoint after the deadline, and go on behind it."""
        outer = _hard_stop.get()
        own = self.start + max(self.seconds + GRACE_SECONDS, _LEAST_SECONDS)
        token = _hard_stop.set(min(own, outer))
        try:
            yield
        except OutOfTimeError:
            if outer < own:
                raise
        finally:
            _hard_stop.reset(token)

    def __reduce__(self) -> tuple[Any, ...]:
        """Machines share the time of day, but not the monotonic clock."""
        return _begun_at, (self.seconds, time.time() - self.elapsed)


UNLIMITED = Budget()


def checkpoint() -> None:
    """A place at which long work may be broken off, if an enforced budget has run out."""
    if time.monotonic() > _hard_stop.get():
        raise OutOfTimeError


def _begun_at(seconds: float, time_of_day: float) -> Budget:
    return Budget(seconds, time.monotonic() - (time.time() - time_of_day))
