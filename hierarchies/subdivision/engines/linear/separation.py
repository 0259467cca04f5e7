"""Solving a box's program in rounds, with the rows that each solution fails."""

import math
from collections.abc import Callable

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.statistics import counted
from hierarchies.subdivision.engines.linear.cycles import Cycles
from hierarchies.subdivision.engines.linear.program import LinearProgram
from hierarchies.subdivision.engines.linear.rows import Rows
from hierarchies.subdivision.engines.linear.squares import SquareCuts

_LEAST_SHORTFALL = 1e-6
_SMALL_POOL = 150  # rows; so few cost less to keep than to look for
_PATIENCE = 2  # generations of boxes for which a slack row is kept
_ROUNDS, _FIRST_ROUNDS, _ROUNDS_BEFORE_LOOKING = 10, 100, 3
# Rounds stop when one closes less than this part of the gap; in a first box, when several do.
_STALL, _FIRST_STALL, _FIRST_SLOW_ROUNDS = 0.2, 0.03, 3
_CYCLES_PER_COLUMN = 0.35  # in one round
_FEW_CYCLES = 0.1  # for each column: only then are eigenvector cuts, which are dense, added too
_USEFUL_YIELD = 0.1  # the part of the gap that a round with cuts must close, on average
_RETRY_PERIOD = 32  # cuts that have not paid are tried again in one box of this many
_YIELD_MEMORY = 0.1  # the weight of the newest round in the mean yield of cuts
_ROUND_SECONDS, _ENTRY_SECONDS = 1e-4, 2e-9  # measured: of a round, and of an entry of the pool


class Separation:
    """The cutting-plane loop of one program."""

    def __init__(self, program: LinearProgram) -> None:
        self._program, self._pool, self._seconds = program, program.pool, 0.0
        self.squares, self._cycles = SquareCuts(program.pool), Cycles(program.pool)
        self._boxes, self._yield = 0, 2 * _USEFUL_YIELD
        count = len(program.pool.constraints)
        self._kept = count if count <= _SMALL_POOL else program.pool.first_rows

    @property
    def seconds(self) -> float:
        """The nominal time used so far, without the solver's."""
        separators = self.squares, self._cycles, self._program.lines, self._program.planes
        return self._seconds + sum(each.seconds for each in separators)

    def first_rows(self) -> Rows:
        """The rows that every program has."""
        return self._pool.rows(np.arange(self._kept))

    def drop_idle_rows(self) -> None:
        """Drop the rows that have long been slack."""
        self._program.drop_idle_rows(_PATIENCE, self._kept)

    def solve(
        self, level: Callable[[], float], seconds: float, look: Callable[[], None] | None
    ) -> str:
        """Solve and add rows, until the bound passes `level`, rounds gain little, or time is up.

        A first box gets more rounds. It has a `look`, which is called once, when the pool is nearly
        satisfied, to find a point that sets the level.
        """
        program, is_first = self._program, look is not None
        until, self._boxes = program.seconds + seconds, self._boxes + 1
        wants_cuts = is_first or self._yield > _USEFUL_YIELD or self._boxes % _RETRY_PERIOD == 0
        stall, patience = (_FIRST_STALL, _FIRST_SLOW_ROUNDS) if is_first else (_STALL, 1)
        status, slow = program.solve(level(), program.iterations_in(seconds)), 0
        for turn in range(_FIRST_ROUNDS if is_first else _ROUNDS):
            if status != "solved":
                break
            before, found, cuts = program.objective, self._from_pool(), []
            found += program.lines.failing(program.scaled, program.solution)
            found += program.planes.failing(program.scaled, program.point())
            if look and (not found or turn >= _ROUNDS_BEFORE_LOOKING):
                look()
                look = None
                if before > level():
                    break
            if look is None:
                found += self.squares.tangents(program.solution)
                cuts = self._cuts(program.solution) if wants_cuts else []
            if not found + cuts:
                break
            if program.seconds > until:
                return "paused"
            if is_first and turn % 2:
                program.drop_idle_rows(1, self._kept)
            program.add(Rows.joined(found + cuts))
            status = program.solve(level(), program.iterations_in(2 * seconds))
            gap = min(level() - before, float(np.abs(program.scaled.cost).sum()))
            gain = min((program.objective - before) / gap, 1.0) if gap > 0 else 0.0
            if cuts:
                self._yield += _YIELD_MEMORY * (gain - self._yield)
            slow = slow + 1 if gain < stall else 0
            if slow >= patience and look is None:
                break
        return status

    def solve_in_pool(self, level: float) -> bool:
        """Solve, with one round of the pool's rows; whether there is a solution below `level`."""
        program = self._program
        if program.solve(level) != "solved":
            return False
        if found := self._from_pool():
            program.add(found[0])
            return program.solve(level) == "solved"
        return True

    def _from_pool(self) -> list[Rows]:
        program, pool = self._program, self._pool
        if self._kept == len(pool.constraints):
            return []
        self._seconds += _ROUND_SECONDS + _ENTRY_SECONDS * pool.entry_count
        shortfalls = pool.shortfalls(program.scaled.prices, program.solution)
        labels = program.rows.labels
        shortfalls[labels[labels >= 0]] = 0.0
        failing, most = np.flatnonzero(shortfalls > _LEAST_SHORTFALL), len(pool.table)
        if len(failing) > most:
            failing = failing[np.argpartition(-shortfalls[failing], most)[:most]]
        return [pool.rows(failing)] if len(failing) else []

    def _cuts(self, solution: Floats) -> list[Rows]:
        found, columns = list[Rows](), len(solution)
        if self._cycles.has_cycles:
            with counted("cycle cuts") as row:
                found = self._cycles.failing(solution, math.ceil(_CYCLES_PER_COLUMN * columns))
                row.successes += bool(found)
        if self.squares.has_blocks and sum(len(r.labels) for r in found) < _FEW_CYCLES * columns:
            with counted("eigenvector cuts") as row:
                found += (cuts := self.squares.eigenvector_cuts(solution))
                row.successes += bool(cuts)
        return found
