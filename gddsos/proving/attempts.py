"""Solving programs over a representation, in whichever formulation does not stall."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from gddsos.conic import solvers
from gddsos.conic.program import ConicProgram, Solution
from gddsos.proving.representation import Representation

ProgramOf = Callable[[Representation], ConicProgram]


class Attempts:
    """Holds equivalent representations, each built when the one before it stalls.

    Attributes:
        size: The variables and rows of the last program.
        build_seconds: The time spent on building programs.
        seconds: That time and the solver's.
    """

    def __init__(
        self,
        makers: Sequence[Callable[[], Representation]],
        solver: str | None = None,
        time_limit: float = math.inf,
    ) -> None:
        self._makers, self._solver = [cache(make) for make in makers], solver
        self._deadline = time.monotonic() + time_limit
        self.size, self.build_seconds, self.seconds = (0, 0), 0.0, 0.0

    @property
    def is_late(self) -> bool:
        """Whether the time limit has passed."""
        return time.monotonic() >= self._deadline

    def first(self) -> Representation | None:
        """The representation that is tried first, if it is known in advance."""
        return self._makers[0]() if self._makers else None

    def solve_restated(self, program: ConicProgram) -> Solution:
        """Solve a program that was built elsewhere. It may stall."""
        start, self.size = time.monotonic(), program.size
        solution = solvers.solve(program, self._solver, self._deadline - start)
        self.seconds += time.monotonic() - start
        return solution

    def solve(self, program_of: ProgramOf) -> tuple[Representation, Solution]:
        """A solution that did not stall, or a SolverError."""
        return self.solve_first(self._makers, program_of)

    def solve_first(
        self, makers: Iterable[Callable[[], Representation]], program_of: ProgramOf
    ) -> tuple[Representation, Solution]:
        def build(make: Callable[[], Representation]) -> tuple[Representation, ConicProgram]:
            start = time.monotonic()
            representation = make()
            program = program_of(representation)
            self.size = program.size
            self.build_seconds += time.monotonic() - start
            return representation, program

        start = time.monotonic()
        try:
            (representation, _), solution = solvers.solve_first(
                map(build, makers), lambda pair: pair[1], self._solver, self._deadline - start
            )
        finally:
            self.seconds += time.monotonic() - start
        return representation, solution
