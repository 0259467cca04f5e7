"""What a box leaves to its children: its rows, its basis, and how they came about."""

from typing import Any, NamedTuple

import highspy

from gddsos._arrays import Floats
from hierarchies.subdivision.engines.linear.branching import Lesson
from hierarchies.subdivision.engines.linear.rows import Rows


class Start(NamedTuple):
    """A solved program, with the coordinates and the bound of its box."""

    rows: Rows
    basis: Any
    center: Floats
    radius: Floats
    bound: float

    def __reduce__(self) -> tuple[Any, ...]:
        statuses = self.basis and (self.basis.col_status, self.basis.row_status)
        return _unpickled, (self.rows, statuses, self.center, self.radius, self.bound)


class Hint:
    """`is_first` marks the whole box, when its rounds were paused and it comes back."""

    __slots__ = ("is_first", "lesson", "start")

    def __init__(self, start: Start, lesson: Lesson | None = None, is_first: bool = False) -> None:
        self.start, self.lesson, self.is_first = start, lesson, is_first


def _unpickled(rows: Rows, statuses: Any, *rest: Any) -> Start:
    basis = None
    if statuses:
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = statuses
        basis.valid, basis.alien = True, False
    return Start(rows, basis, *rest)
