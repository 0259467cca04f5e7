"""A deterministic clock: time is counted from sizes and steps, so that runs repeat."""

from dataclasses import dataclass

from gddsos.core.budget import UNLIMITED, Budget

_CALL_SECONDS = 2.3e-6  # one NumPy call on a short array
_ENTRY_SECONDS = 4e-9  # one entry that it gathers or adds


@dataclass
class WorkClock:
    """The nominal time that searches have used, and the real time that they are allowed."""

    budget: Budget = UNLIMITED
    seconds: float = 0.0

    def spend(self, calls: float, entries: float = 0) -> None:
        """Count array operations, and the entries that they touch in all."""
        self.seconds += calls * _CALL_SECONDS + entries * _ENTRY_SECONDS

    @property
    def is_late(self) -> bool:
        """Whether the budget is spent."""
        return self.budget.is_spent
