"""What a box leaves to its children: its rows, its basis, and how they came about."""

from typing import Any, NamedTuple

import highspy

from gddsos._arrays import Floats
from hierarchies.subdivision.engines.linear.branching import Lesson
from hierarchies.subdivision.engines.linear.rows import Rows

_STATUSES = {int(each): each for each in highspy.HighsBasisStatus.__members__.values()}


class Start(NamedTuple):
    """A solved program, with the coordinates and the bound of its box."""

    rows: Rows
    basis: Any
    center: Floats
    radius: Floats
    bound: float

    def __reduce__(self) -> tuple[Any, ...]:
        """HiGHS's basis travels as bytes, and stays so until it is used."""
        basis = self.basis
        if isinstance(basis, highspy.HighsBasis):
            basis = bytes(map(int, basis.col_status)), bytes(map(int, basis.row_status))
        return Start, tuple(self._replace(basis=basis))

    def solver_basis(self) -> Any:
        """The basis as HiGHS takes it, or None."""
        if not isinstance(self.basis, tuple):
            return self.basis
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = ([_STATUSES[k] for k in part] for part in self.basis)
        basis.valid, basis.alien = True, False
        return basis


class Hint:
    """A child's warm start. `is_first` marks the root box, when it comes back from a pause."""

    __slots__ = ("is_first", "lesson", "start")

    def __init__(self, start: Start, lesson: Lesson | None = None, is_first: bool = False) -> None:
        self.start, self.lesson, self.is_first = start, lesson, is_first
