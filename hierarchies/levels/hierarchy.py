"""Bounds from one level of a hierarchy."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from gddsos._names import shown_name
from gddsos.cones.cone import Cone
from gddsos.core.budget import Budget
from gddsos.proving import on_reals
from gddsos.proving.prover import Proved
from hierarchies.levels import plans
from hierarchies.levels.bounding import Settings
from hierarchies.levels.builder import LevelBuilder, Plan, builder_for
from hierarchies.levels.outcomes import chosen_levels, putinar_level, solve_level
from hierarchies.points.moments import likely_minimisers
from hierarchies.points.semidefinite import point_search
from hierarchies.problems import box
from hierarchies.problems.problem import as_problem
from hierarchies.result import Result, conclude, delivered

if TYPE_CHECKING:
    from hierarchies.levels.model import Model

_GAP = 1e-6  # a level that comes this close to a feasible value is "optimal"
_NO_POINT = math.inf, None


class SizeAndTime(NamedTuple):
    """The size of a level's program, and its times."""

    variables: int = 0
    rows: int = 0
    build_seconds: float = 0.0
    solve_seconds: float = 0.0


class Hierarchy:
    """Bounds of rising degree on one problem.

    The level of degree D finds the largest t with `objective - t = sum s_G G + sum q_k h_k`. Each G
    is a product of inequalities and sides of the box, each s_G lies in the cone, the h_k are the
    equalities, and no term passes degree D. Missing sides of the box are derived where they can be.

    Args:
        problem: A Problem; or a CVXPY or PICOS problem, whose variables `bound` then sets.
        cone: A cone or its name; GDDTSOS by default.
        family: `"schmudgen"`, all products; or `"putinar"`, single factors. The default is
            `"putinar"` for SOS and `"schmudgen"` for the others, which need the products. If
            neither family nor degree is given and that level is large, `bound` uses
            `"putinar"` and says so.
        sparse: `"cliques"` or True keeps multipliers to cliques of variables that meet. `"terms"`
            splits them into blocks of monomials that meet, within cliques if the level is large.
            `"cliques+terms"` does both, and `"none"` or False neither. `"auto"` goes by the size.
    """

    def __init__(
        self,
        problem: Any,
        cone: Cone | str | None = None,
        family: str | None = None,
        *,
        sparse: bool | str = "auto",
    ) -> None:
        self.problem = as_problem(problem)
        self.cone, self.family, self._wish = plans.checked_options(cone, family, sparse)
        self.sparse = sparse
        self.standard_form = self.problem.form_for_cones()
        self._families = list(dict.fromkeys([self.family, self.family if family else "putinar"]))

    def bound(
        self,
        degree: int | None = None,
        *,
        solver: str | None = None,
        time_limit: float | None = None,
    ) -> Result:
        """Solve one level, prove its bound, and look for a feasible point from its moments.

        A time limit or Ctrl-C returns the bound that is proved so far. With a limit and no
        `family`, the cheap Putinar form of the level is solved first, to fall back on.

        Args:
            degree: The level. By default it is the least that fits the problem, or each clique,
                and the options that were left open are chosen so that the level ends in time.
            solver: A solver's name; by default Clarabel, or SCS for large semidefinite cones.
            time_limit: In seconds, or None.

        Raises:
            TooLargeError: The level would not fit in memory.
            SolverError: The solver stalled in every formulation, and left nothing to round. With
                no box, the status is then `"no_certificate"` instead.
        """
        result = self.measured_bound(degree, Settings.of(solver, time_limit))[0]
        return delivered(result, self.problem, self.standard_form)

    def model(self, degree: int | None = None, backend: str = "cvxpy") -> Model:
        """One level as an unsolved CVXPY or PICOS model, to which you can add."""
        from hierarchies.levels.model import Model

        return Model(self, degree, backend)

    def measured_bound(self, degree: int | None, settings: Settings) -> tuple[Result, SizeAndTime]:
        """Inner: `bound`, with the size and the times of its program."""
        standard, budget = self.standard_form, settings.budget
        try:
            chosen = self._chosen(degree, budget)
        except box.EmptySetError as empty:
            return conclude(standard, math.inf, empty.steps.copy, _NO_POINT, _GAP), SizeAndTime()
        if chosen is None:
            late = "the time ran out before the level was built"
            result = conclude(standard, -math.inf, None, _NO_POINT, _GAP, "time_limit")
            return replace(result, message=late, seconds=budget.elapsed), SizeAndTime()
        (builder, plan), prepared = chosen, budget.elapsed
        local = point_search(standard, builder.coords, budget)
        is_family_open = len(self._families) > 1
        cheap = putinar_level(builder, plan, local, settings) if is_family_open else None
        if cheap and cheap.proved.stopped in ("time_limit", "interrupted"):
            tried = [cheap]
        elif degree is None:
            tried = chosen_levels(builder, plan, self._wish, local, settings)
        else:
            tried = [solve_level(builder, plan, local, settings)]
        fallback = [cheap] if cheap and tried[0].proved.stopped else []
        plan, proved, *_ = best = max(tried + fallback, key=lambda each: each.rank)
        unbounded = box.unbounded_names(standard, builder.coords)
        if proved.proof is None and local.value < proved.least:
            proved = Proved(-math.inf)
        notes = plans.remarks(plan, self.family, self._wish, builder.least_degree) + best.notes
        stopped = tried[-1].proved.stopped
        if stopped == "stalled" or (stopped == "time_limit" and tried[0].proved.stopped is None):
            stopped = None
        result = conclude(
            standard,
            proved.least,
            proved.proof,
            local.tidied(),
            _GAP,
            stopped,
            starts=likely_minimisers(local, best.flat_points),
            message="; ".join(notes + _notes(proved, standard.sign, unbounded)),
            unbounded=unbounded,
            cone=self.cone.rules.name,
            **_described(builder, plan, proved),
            seconds=settings.budget.elapsed,
        )
        attempts = best.proved.attempts
        built = sum(each.proved.attempts.build_seconds for each in tried if each.proved.attempts)
        solved = sum(each.seconds for each in tried) - built
        return result, SizeAndTime(
            *(attempts.size if attempts else (0, 0)), prepared + built, solved
        )

    def _chosen(self, degree: int | None, budget: Budget) -> tuple[LevelBuilder, Plan] | None:
        """The level to solve; None if the time runs out first."""
        with budget.enforced():
            coords = box.derive(self.standard_form, budget=budget)
            builder = builder_for(self.standard_form, coords, self.cone)
            if degree is not None:
                return builder, plans.bound_plan(builder, self.family, self._wish, degree)
            return builder, plans.chosen_plan(builder, self._families, self._wish, budget.seconds)
        return None


def _described(builder: LevelBuilder, plan: Plan, proved: Proved) -> dict[str, Any]:
    """The fields of a result that say which level it was."""
    names = builder.standard.objective.variables
    listed = sorted((clique, d) for d, cliques in plan.cliques.items() for clique in cliques)
    blocks = None
    if plan.sparsity.terms and proved.least > -math.inf:
        blocks = on_reals.blocks_of(builder.cone.rules, builder.standard.cost, proved)
    return {
        "family": plan.family,
        "degree": plan.degree,
        "sparse": plan.sparsity.name,
        "cliques": tuple(tuple(names[j - 1] for j in clique) for clique, _ in listed),
        "degrees": tuple(degree for _, degree in listed),
        "blocks": blocks,
    }


def _notes(proved: Proved, sign: int, unbounded: tuple[str, ...]) -> list[str]:
    notes = proved.remarks(sign)
    if proved.stopped in ("time_limit", "interrupted"):
        notes.append("the solve was cut short, so the level's own bound may be better")
    if proved.least == -math.inf and not proved.stopped:
        notes.append("this level gives no finite bound: try a higher degree or a larger cone")
    if unbounded:
        notes.append(f"no box was found for {', '.join(map(shown_name, unbounded))}")
    return notes
