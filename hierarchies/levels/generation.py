"""Column generation: a level with only the products and circuits that its moments ask for.

Each round solves the level with some of its pieces. A piece on which the moments are negative is
added for the next. When there is none, the moments are feasible for the whole level, so the value
is the whole level's.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from itertools import count

import numpy as np

from gddsos._arrays import Bools, Floats, Sparse
from gddsos.conic import clarabel
from gddsos.conic.dual_form import DualForm, is_self_dual
from gddsos.conic.program import Solution
from gddsos.core.budget import Budget
from gddsos.errors import SolverError
from gddsos.polynomials import monomials
from gddsos.proving.attempts import Attempts, ProgramOf
from gddsos.proving.representation import Representation
from hierarchies.levels.builder import LevelBuilder, Plan
from hierarchies.levels.columns import Columns
from hierarchies.levels.level import ExpansionMatrix, Level

# A solution needs about one piece for each monomial, and a round costs a good part of a whole
# solve. So rounds pay only if the pieces have this many coefficients for each monomial.
_IDLE_RATIO = 30
_ADDED = 2  # pieces for each monomial, at most, in one round
_LEAST_ADDED = 200
_ROUGH = 1e-3  # the tolerance while many pieces are missing
_FINE = 1e-7  # and then
_FINEST = clarabel.TOLERANCE  # where the bound is a small difference of large numbers,
_ACCURACY = 3e-6  # so that the fine tolerance could move it by more than this, relatively
# When fewer than this part of what may be added is violated, the nearest other pieces make it up.
# They would be violated next, and each such round would cost a whole solve.
_FEW_MISSING = 0.25
_MOST_ROUNDS = 30  # then all pieces are taken


class ColumnGeneration(Attempts):
    """Attempts that solve a restricted level, and add the columns that its moments price out.

    If they stall and `insists` is set, the whole level is solved as it stands.

    Attributes:
        bound_of: Gives the bound that a value of the solver stands for.
        on_round: Is told the number of each round that ends, and its bound before rounding.
    """

    def __init__(self, builder: LevelBuilder, plan: Plan, budget: Budget, insists: bool) -> None:
        super().__init__(builder.makers(plan), None, budget)
        self._builder, self._plan, self._insists = builder, plan, insists
        self.bound_of: Callable[[float], Fraction] = Fraction
        self.on_round: Callable[[int, Fraction], None] = lambda number, bound: None

    def solve(self, program_of: ProgramOf) -> tuple[Representation, Solution]:
        watch, self._solver_seconds = Budget(), 0.0
        try:
            found = self._in_rounds(program_of) if self._suits else None
        finally:
            self.seconds += watch.elapsed
            self.build_seconds += watch.elapsed - self._solver_seconds
        if found is None and self.guesses and not self._insists:
            raise SolverError("the solver stalled; with a degree, other formulations are tried too")
        return found or super().solve(program_of)

    def _in_rounds(self, program_of: ProgramOf) -> tuple[Representation, Solution] | None:
        """The last round's answer; None if one stalls."""
        tolerance = _FINE if self._has_all else _ROUGH
        for number in count(1):
            representation, solution = self._round(program_of, tolerance)
            if solution.status == "stalled":
                return None
            missing = 0.0
            if solution.status != "unbounded":  # else these pieces already show an empty set
                moments = representation.moments(solution.dual)
                if solution.status == "infeasible":  # they are a ray, which a piece may cut off
                    moments /= max(np.abs(moments).max(), 1e-300)
                missing = self._add(representation, moments, tolerance)
            if solution.status == "optimal":
                self.on_round(number, self.bound_of(solution.x[1]))
            needed = self._needed_tolerance(solution)
            if not missing and tolerance <= needed:
                return representation, solution
            if missing < _FEW_MISSING:
                tolerance = min(tolerance, needed)
            if number == _MOST_ROUNDS:
                self._chosen = [np.ones_like(chosen) for chosen in self._chosen]
        return None

    def _needed_tolerance(self, solution: Solution) -> float:
        if solution.status != "optimal":
            return _FINE
        value = solution.x[1]
        bound, moved = map(self.bound_of, (value, value + _FINE * np.abs(solution.x[1:]).max()))
        return _FINE if (moved - bound) / (1 + abs(bound)) <= _ACCURACY else _FINEST

    def _round(self, program_of: ProgramOf, tolerance: float) -> tuple[Representation, Solution]:
        """Solve with the chosen pieces, in the moments."""
        self.check_time()
        builder, pairs = self._builder, zip(self._columns, self._chosen, strict=True)
        batches = [each.some(chosen) for each, chosen in pairs if chosen.any()]
        level = Level(builder.factors, batches, builder.target)
        representation = level.priced(builder.coefficients)
        program = program_of(representation)
        conic = [k for k, batch in enumerate(batches) if batch.lift.constraints.cones]
        form = DualForm(program, [level.layout.copies(k, len(program.cost)) for k in conic])
        self.last, self.size = representation, program.size
        for refine in (False, True):
            watch = Budget()
            found = clarabel.solve(form.program, self.budget.left, tolerance, refine)
            self._solver_seconds += watch.elapsed
            solution = form.restored(found)
            self.keep(representation, solution)
            if solution.status != "stalled" or self.budget.is_spent or not self._insists:
                break
        return representation, solution

    def _add(self, representation: Representation, moments: Floats, noise: float) -> float:
        """Choose the most violated pieces; how many are violated, over how many may be added."""
        if self._has_all:
            return 0.0
        places = monomials.locate(self._expansion.rows, representation.rows)
        values = np.append(moments, 0.0)[places] @ self._matrix
        ends = np.cumsum([each.coefficient_count for each in self._columns])
        shortfalls = []
        for each, chosen, own in zip(
            self._columns, self._chosen, np.split(values, ends[:-1]), strict=True
        ):
            assert each.kind is not None
            shortfalls.append(np.full(len(chosen), -np.inf))
            shortfalls[-1][~chosen] = each.kind.shortfall(own.reshape(len(chosen), -1)[~chosen])
        ordered = np.sort(np.concatenate(shortfalls))
        most = max(_ADDED * len(self._expansion.rows), _LEAST_ADDED)
        violated = int(np.count_nonzero(ordered > noise))
        if violated or noise > _FINE:
            added = min(max(violated, int(_FEW_MISSING * most)), most)
            for chosen, shortfall in zip(self._chosen, shortfalls, strict=True):
                chosen |= shortfall >= ordered[-added:][0]
        return violated / most

    @cached_property
    def _columns(self) -> list[Columns]:
        return self._builder.columns(self._plan, "soc")

    @property
    def _has_all(self) -> bool:
        return all(chosen.all() for chosen in self._chosen)

    @property
    def _suits(self) -> bool:
        cones = [cone for each in self._columns for cone, _ in each.batch.lift.constraints.cones]
        is_apart = all(each.kind is not None for each in self._columns)
        return bool(cones) and is_apart and all(map(is_self_dual, cones))

    @cached_property
    def _expansion(self) -> ExpansionMatrix:
        return ExpansionMatrix(self._builder.factors, [each.batch for each in self._columns])

    @cached_property
    def _matrix(self) -> Sparse:
        """Takes the moments to their values on each piece's monomials, times its product."""
        values = self._builder.factors.normalized(*self._builder.coefficients[:2])[0]
        return self._expansion.matrix(self._expansion.products.coefficients(values))

    @cached_property
    def _chosen(self) -> list[Bools]:
        """The pieces that are in the program."""
        size = sum(each.coefficient_count for each in self._columns)
        if size <= _IDLE_RATIO * self._builder.size(self._plan).monomials:
            return [np.ones(len(each.batch.products), dtype=bool) for each in self._columns]
        return [self._first(each) for each in self._columns]

    def _first(self, columns: Columns) -> Bools:
        """Equalities, s_0, and the pieces of one variable's sides: these bound every moment."""
        factors, (_, products, letters) = self._builder.factors, columns.batch
        variable_of = np.full(len(factors.degrees), -1)
        variable_of[0] = 0
        for j, sides in factors.sides.items():
            variable_of[sides] = j
        own = np.hstack([variable_of[products], letters.reshape(len(products), -1)])
        last = own.max(axis=1, initial=0, keepdims=True)
        is_univariate = ((own == 0) | (own == last)).all(axis=1)
        return is_univariate | ~products.any(axis=1) | factors.is_equality[products].any(axis=1)
