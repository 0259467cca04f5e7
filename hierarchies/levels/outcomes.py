"""A level's bound together with a point, for one level or for those of our own choice."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from gddsos._arrays import Floats
from gddsos.errors import SolverError
from gddsos.polynomials import exact
from gddsos.proving.prover import Proved
from hierarchies.levels import plans
from hierarchies.levels.bounding import Settings, best_bound
from hierarchies.levels.builder import LevelBuilder, Plan
from hierarchies.points.local import LocalSearch
from hierarchies.points.moments import find_point
from hierarchies.result import relative_gap

_LEVEL_SHARE = 0.85  # of the time that is left; the rest is for rounding, and for a point
_SAFE_SHARE = 0.01  # a level that is estimated at less of the time left is sure to end
_GOOD_GAP = 1e-3  # a second level is not worth its time for less than this
_PATIENCE = 3  # and it is given up after this many times the usual seconds


class SolvedLevel(NamedTuple):
    """A level that was solved, or given up. `seconds` leaves out the search for a point."""

    plan: Plan
    proved: Proved
    seconds: float
    notes: list[str]
    flat_points: Floats | None

    @property
    def rank(self) -> tuple[bool, Fraction | float]:
        """Higher for a better bound."""
        return self.proved.proof is not None, self.proved.least


def chosen_levels(
    builder: LevelBuilder, plan: Plan, wish: plans.Wish, local: LocalSearch, settings: Settings
) -> list[SolvedLevel]:
    """The level of `plans.chosen_plan`, and a second if that leaves a wide gap."""
    # On a box the last iterate proves a bound, and a split level has no value that users expect.
    settings = replace(settings, insists=not (plan.is_split and builder.coords.bounded.all()))
    first = solve_level(builder, plan, local, settings)
    gap = relative_gap(exact.round_down(first.proved.least), local.value)
    is_final = first.proved.least == math.inf or first.proved.stopped in (
        "time_limit",
        "interrupted",
    )
    if wish is not None or is_final or gap <= _GOOD_GAP:
        return [first]
    if (second := plans.second_plan(builder, plan, settings.budget.left)) is None:
        return [first]
    budget = settings.budget.at_most(_PATIENCE * plans.usual_seconds(builder))
    try:
        return [first, solve_level(builder, second, local, replace(settings, budget=budget))]
    except SolverError:
        return [first]


def putinar_level(
    builder: LevelBuilder, plan: Plan, local: LocalSearch, settings: Settings
) -> SolvedLevel | None:
    """The level with single factors only, to fall back on if the time limit cuts the whole short.

    None if there is no such risk, or if the solver fails on it.
    """
    if plan.family == "putinar" or not builder.factors.names:
        return None
    if builder.size(plan).seconds < _SAFE_SHARE * settings.budget.left:
        return None
    try:
        return solve_level(builder, plan._replace(family="putinar"), local, settings)
    except SolverError:
        return None


def solve_level(
    builder: LevelBuilder, plan: Plan, local: LocalSearch, settings: Settings
) -> SolvedLevel:
    """Solve one level, and let `local` search from its moments."""
    name = f"{builder.cone.rules.name}, {plan.family}, degree {plan.degree}"
    name += f", {plan.sparsity.name}" if any(plan.sparsity) else ""

    def report(line: str) -> None:
        settings.report(f"{name}: {line}")

    own, notes = replace(settings, budget=settings.budget.part(_LEVEL_SHARE), report=report), []
    report("solving")
    proved = Proved(-math.inf, stopped="time_limit")
    try:
        with settings.budget.enforced():
            proved = best_bound(builder, plan, own)
    except SolverError as error:
        # With no box, a level that has no bound may be infeasible only in the limit, and stall.
        if builder.coords.bounded.all() or settings.solver:
            raise
        proved = Proved(-math.inf)
        notes.append(str(error))
    seconds, flat = own.budget.elapsed, None
    if proved.stopped != "interrupted" and (proved.least < math.inf or proved.proof is None):
        bound = builder.standard.sign * exact.round_down(proved.least)
        report(f"bound {bound:.8g}, looking for a point")
        try:
            with settings.budget.enforced():
                flat = find_point(local, proved, builder.coords)
        except KeyboardInterrupt:
            if not settings.takes_interrupts:
                raise
            proved = replace(proved, stopped="interrupted")
    return SolvedLevel(plan, proved, seconds, notes, flat)
