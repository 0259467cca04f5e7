"""Solving programs over a representation, in whichever formulation does not stall."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from gddsos.conic import solvers
from gddsos.conic.program import ConicProgram, Solution
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.errors import SolverError
from gddsos.proving.representation import Representation

ProgramOf = Callable[[Representation], ConicProgram]

_WILD = 1e30  # beside a target of size 1: an iterate this large is worth nothing
_GUESSES = 3  # the latest may be an early iterate, and worse than those before it


class Attempts:
    """A series of equivalent representations, each built when the one before it stalls.

    Attributes:
        last: The representation of the last program.
        size: The variables and rows of that program.
        build_seconds: The time spent on building programs.
        seconds: That time and the solver's.
        guesses: The last answers. If the time runs out, each may still round to a bound.
    """

    def __init__(
        self,
        makers: Sequence[Callable[[], Representation]],
        solver: str | None = None,
        budget: Budget = UNLIMITED,
    ) -> None:
        self._makers, self._solver = [cache(make) for make in makers], solver
        self.budget = budget
        self.size, self.build_seconds, self.seconds = (0, 0), 0.0, 0.0
        self.last: Representation | None = None
        self.guesses: deque[tuple[Representation, Solution]] = deque(maxlen=_GUESSES)

    def check_time(self) -> None:
        """Raise a SolverError if the time limit has passed."""
        if self.budget.is_spent:
            raise SolverError("the time limit passed before the solver had an answer")

    def keep(self, representation: Representation, solution: Solution) -> None:
        """Add an answer to `guesses`, if it is a point."""
        is_point = solution.status in ("optimal", "stalled") and solution.x[1:].any()
        if is_point and (np.abs(solution.x) < _WILD).all() and np.isfinite(solution.dual).all():
            self.guesses.append((representation, solution))

    def first(self) -> Representation | None:
        """The representation that is tried first, if it is known in advance."""
        return self._makers[0]() if self._makers else None

    def solve_restated(self, program: ConicProgram) -> Solution:
        """Solve a program that was built elsewhere. It may stall."""
        watch, self.size = Budget(), program.size
        solution = solvers.solve(program, self._solver, self.budget)
        self.seconds += watch.elapsed
        return solution

    def solve(self, program_of: ProgramOf) -> tuple[Representation, Solution]:
        """A solution that did not stall, or a SolverError."""
        return self.solve_first(self._makers, program_of)

    def solve_first(
        self, makers: Iterable[Callable[[], Representation]], program_of: ProgramOf
    ) -> tuple[Representation, Solution]:
        def build(make: Callable[[], Representation]) -> tuple[Representation, ConicProgram]:
            self.check_time()
            watch = Budget()
            representation = make()
            program = program_of(representation)
            self.last, self.size = representation, program.size
            self.build_seconds += watch.elapsed
            return representation, program

        watch = Budget()
        try:
            (representation, _), solution = solvers.solve_first(
                map(build, makers),
                lambda pair: pair[1],
                self._solver,
                self.budget,
                lambda pair, stalled: self.keep(pair[0], stalled),
            )
        finally:
            self.seconds += watch.elapsed
        self.keep(representation, solution)
        return representation, solution
