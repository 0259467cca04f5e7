"""The table of what each method did in one call: its calls, its successes and its time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from gddsos.core.budget import Budget


@dataclass
class MethodStatistics:
    """One row of the table.

    Attributes:
        name: The method, the engine or the heuristic.
        calls: How often it ran.
        successes: How many of those calls improved a bound, a point or the problem.
        seconds: Its own time, without that of the other rows that it called.
        boxes: The boxes that it bounded, if it is an engine.
    """

    name: str
    calls: int = 0
    successes: int = 0
    seconds: float = 0.0
    boxes: int = 0


class Table:
    """The rows, in the order of their first calls."""

    def __init__(self) -> None:
        self.rows: dict[str, MethodStatistics] = {}
        self.running: list[MethodStatistics] = []

    def lines(self) -> list[str]:
        """The table as text."""
        width = max(map(len, ["method", *self.rows]))
        head = f"{'method':<{width}}    calls  successes      boxes  seconds"
        return [head] + [
            f"{row.name:<{width}} {row.calls:8} {row.successes:10} "
            f"{row.boxes or '':>10} {row.seconds:8.2f}"
            for row in self.rows.values()
        ]


_table: ContextVar[Table | None] = ContextVar("table", default=None)


@contextmanager
def collecting() -> Iterator[Table]:
    """A new table, for all that is `counted` within the block."""
    token = _table.set(table := Table())
    try:
        yield table
    finally:
        _table.reset(token)


@contextmanager
def counted(name: str) -> Iterator[MethodStatistics]:
    """Count the block as one call. It adds its successes to the row that it is given."""
    if (table := _table.get()) is None:
        yield MethodStatistics(name)
        return
    row, watch = table.rows.setdefault(name, MethodStatistics(name)), Budget()
    row.calls += 1
    table.running.append(row)
    try:
        yield row
    finally:
        table.running.pop()
        row.seconds += (seconds := watch.elapsed)
        if table.running:
            table.running[-1].seconds -= seconds
