"""Solving a level with only the products and circuits that its moments ask for.

Each round solves the level with some of its pieces. A piece on which the moments are negative is
added for the next. When there is none, the moments are feasible for the whole level, so the value
is the whole level's.
"""

import time
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gddsos._arrays import Bools, Floats, Sparse
from gddsos.conic import clarabel
from gddsos.conic.dual_form import DualForm, is_self_dual
from gddsos.conic.program import Solution
from gddsos.errors import SolverError
from gddsos.polynomials import monomials
from gddsos.proving.attempts import Attempts, ProgramOf
from gddsos.proving.representation import Representation
from hierarchies.levels.builder import LevelBuilder, Plan
from hierarchies.levels.level import Expansion, Level
from hierarchies.levels.pool import Stock

# A solution needs about one piece for each monomial, and a round costs a good part of a whole
# solve. So rounds pay only if the pieces have this many coefficients for each monomial.
_IDLE_RATIO = 30
_ADDED = 2  # pieces for each monomial, at most, in one round
_LEAST_ADDED = 200
_ROUGH, _FINE = 1e-3, 1e-7  # tolerances: the first while many pieces are still missing
# When fewer than this part of what may be added is violated, the nearest other pieces make it up.
# They would be violated next, and each such round would cost a whole solve.
_FEW_MISSING = 0.25
_MOST_ROUNDS = 30  # then all pieces are taken


class Generation(Attempts):
    """Attempts that go in rounds.
    If they stall and `insists` is set, the whole level is solved as it stands.

    Attributes:
        on_round: Is told the number of each round that ends, and the solver's value.
    """

    def __init__(self, builder: LevelBuilder, plan: Plan, time_limit: float, insists: bool) -> None:
        super().__init__(builder.makers(plan), None, time_limit)
        self._builder, self._plan, self._insists = builder, plan, insists
        self.on_round: Callable[[int, float], None] = lambda number, value: None

    def solve(self, program_of: ProgramOf) -> tuple[Representation, Solution]:
        start, self._solver_seconds = time.monotonic(), 0.0
        try:
            found = self._in_rounds(program_of) if self._suits else None
        finally:
            self.seconds += time.monotonic() - start
            self.build_seconds += time.monotonic() - start - self._solver_seconds
        if found is None and self.guesses and not self._insists:
            raise SolverError("the solver stalled; with a degree, other formulations are tried too")
        return found or super().solve(program_of)

    def _in_rounds(self, program_of: ProgramOf) -> tuple[Representation, Solution] | None:
        tolerance = _FINE if all(chosen.all() for chosen in self._chosen) else _ROUGH
        for number in range(1, _MOST_ROUNDS + 2):
            representation, solution = self._round(program_of, tolerance)
            if solution.status == "stalled":
                return None
            if solution.status == "unbounded":
                if tolerance == _FINE:
                    return representation, solution
                tolerance = _FINE
                continue
            moments = representation.moments(solution.dual)
            if solution.status == "infeasible":  # they are a ray, which some piece may cut off
                moments /= max(np.abs(moments).max(), 1e-300)
            else:
                self.on_round(number, solution.x[1])
            share = self._add(representation, moments, tolerance)
            if not share and tolerance == _FINE:
                return representation, solution
            if share < _FEW_MISSING or number == _MOST_ROUNDS:
                tolerance = _FINE
            if number == _MOST_ROUNDS:
                self._chosen = [np.ones_like(chosen) for chosen in self._chosen]
        return None

    def _round(self, program_of: ProgramOf, tolerance: float) -> tuple[Representation, Solution]:
        """Solve with the chosen pieces, in the moments."""
        self.check_time()
        builder, pairs = self._builder, zip(self._pool, self._chosen, strict=True)
        batches = [stock.some(chosen) for stock, chosen in pairs if chosen.any()]
        level = Level(builder.factors, batches, builder.target)
        representation = level.priced(builder.coefficients)
        program = program_of(representation)
        conic = [k for k, batch in enumerate(batches) if batch.lift.constraints.cones]
        form = DualForm(program, [level.layout.copies(k, len(program.cost)) for k in conic])
        self.last, self.size = representation, program.size
        for refine in (False, True):
            start = time.monotonic()
            found = clarabel.solve(form.program, self.time_left, tolerance, refine)
            self._solver_seconds += time.monotonic() - start
            solution = form.restored(found)
            self.keep(representation, solution)
            if solution.status != "stalled" or self.is_late or not self._insists:
                break
        return representation, solution

    def _add(self, representation: Representation, moments: Floats, noise: float) -> float:
        """Choose the most violated pieces; how many are violated, over how many may be added."""
        if all(chosen.all() for chosen in self._chosen):
            return 0.0
        places = monomials.locate(self._expansion.rows, representation.rows)
        values = np.append(moments, 0.0)[places] @ self._matrix
        ends = np.cumsum([stock.coefficient_count for stock in self._pool])
        shortfalls = []
        for stock, chosen, own in zip(
            self._pool, self._chosen, np.split(values, ends[:-1]), strict=True
        ):
            assert stock.kind is not None
            shortfalls.append(np.full(len(chosen), -np.inf))
            shortfalls[-1][~chosen] = stock.kind.shortfall(own.reshape(len(chosen), -1)[~chosen])
        ordered = np.sort(np.concatenate(shortfalls))
        most = max(_ADDED * len(self._expansion.rows), _LEAST_ADDED)
        violated = int(np.count_nonzero(ordered > noise))
        if violated or noise > _FINE:
            count = min(max(violated, int(_FEW_MISSING * most)), most)
            for chosen, shortfall in zip(self._chosen, shortfalls, strict=True):
                chosen |= shortfall >= ordered[-count:][0]
        return violated / most

    @cached_property
    def _pool(self) -> list[Stock]:
        return self._builder.pool(self._plan, "soc")

    @property
    def _suits(self) -> bool:
        cones = [cone for stock in self._pool for cone, _ in stock.batch.lift.constraints.cones]
        is_apart = all(stock.kind is not None for stock in self._pool)
        return bool(cones) and is_apart and all(map(is_self_dual, cones))

    @cached_property
    def _expansion(self) -> Expansion:
        return Expansion(self._builder.factors, [stock.batch for stock in self._pool])

    @cached_property
    def _matrix(self) -> Sparse:
        """Takes the moments to their values on each piece's monomials, times its product."""
        values = self._builder.factors.normalized(*self._builder.coefficients[:2])[0]
        return self._expansion.matrix(self._expansion.products.coefficients(values))

    @cached_property
    def _chosen(self) -> list[Bools]:
        """The pieces that are in the program."""
        count = sum(stock.coefficient_count for stock in self._pool)
        if count <= _IDLE_RATIO * self._builder.size(self._plan).monomials:
            return [np.ones(len(stock.batch.products), dtype=bool) for stock in self._pool]
        return [self._first(stock) for stock in self._pool]

    def _first(self, stock: Stock) -> Bools:
        """Equalities, s_0, and the pieces of one variable's sides: these bound every moment."""
        factors, (_, products, letters) = self._builder.factors, stock.batch
        variable_of = np.full(len(factors.degrees), -1)
        variable_of[0] = 0
        for j, sides in factors.sides.items():
            variable_of[sides] = j
        own = np.hstack([variable_of[products], letters.reshape(len(products), -1)])
        last = own.max(axis=1, initial=0, keepdims=True)
        is_univariate = ((own == 0) | (own == last)).all(axis=1)
        return is_univariate | ~products.any(axis=1) | factors.is_equality[products].any(axis=1)
