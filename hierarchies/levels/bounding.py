"""From the plan of a level to its proved bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any

from gddsos.certificates.writer import IdentityWriter
from gddsos.conic.solvers import solver_name
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.errors import SolverError, TooLargeError
from gddsos.polynomials import exact
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving import on_reals
from gddsos.proving.attempts import Attempts
from gddsos.proving.prover import Proved, Prover
from gddsos.proving.rules import ConeRules
from hierarchies.levels import plans
from hierarchies.levels.builder import LevelBuilder, Plan
from hierarchies.levels.cutting import CuttingPlanes
from hierarchies.levels.generation import ColumnGeneration
from hierarchies.levels.localising import moment_cuts
from hierarchies.levels.memory import check_memory
from hierarchies.points.semidefinite import point_search

# Variables for each squared unit of degree, up to which a level is solved before it could be taken
# apart. The kinds of circuits, each with its own set-up, grow with the degree.
_SMALL = 300
_MOST_ROUNDS = 25  # of cuts from semidefinite matrices; each solves the level again
_STARTS = 2  # of the search for the point at which the first of those cuts are made
_CLOSE = 5e-7  # a bound this near to that point's value, relatively, ends the rounds


@dataclass(frozen=True)
class Settings:
    """How to solve a level.

    Attributes:
        takes_interrupts: Whether Ctrl-C gives the bound so far, as the time limit does.
        insists: Whether the level's own value is worth several more solves, if a large one stalls.
        report: Is given a line on the progress, from time to time.
    """

    solver: str | None = None
    budget: Budget = UNLIMITED
    takes_interrupts: bool = False
    insists: bool = True
    report: Callable[[str], object] = field(default=lambda line: None)

    @classmethod
    def of(cls, solver: Any, time_limit: Any) -> "Settings":
        """From a user's arguments."""
        return cls(solver_name(solver), Budget.of(time_limit), takes_interrupts=True)


def best_bound(builder: LevelBuilder, plan: Plan, settings: Settings) -> Proved:
    """Solve a level for the cost. One that is cut short, or stalls, gives its bound so far.

    Raises:
        TooLargeError: The level would not fit in memory.
        SolverError: The solver stalled, and left nothing to round.
    """
    if builder.standard.matrices:
        return _bound_in_rounds(builder, plan, settings)
    return _bound(builder, plan, settings)


def _bound(builder: LevelBuilder, plan: Plan, settings: Settings) -> Proved:
    standard, coords, cone = builder.standard, builder.coords, builder.cone
    for name, value in builder.constants:
        if value < 0 or (value and name[0] == "equality"):
            writer = IdentityWriter()
            writer.add_constant(name, -1 if value > 0 else 1)
            return Proved(math.inf, [*coords.steps, writer.step(goal=False)].copy)
    rules = replace(cone.rules, sparsity=plan.sparsity)
    is_direct = plan.sparsity.terms or (rules.shortcuts and not plan.sparsity.cliques)
    if is_direct and builder.is_plain(plan.degree):
        return _direct_bound(rules, standard.cost, settings)
    check_memory(builder, plan)
    prover = Prover(standard, coords, attempts := _attempts(builder, plan, settings))
    if isinstance(attempts, ColumnGeneration):
        attempts.bound_of = prover.unscaled
        attempts.on_round = partial(_report_round, settings, standard.sign)
    return _as_far_as_it_gets(prover, settings)


def _direct_bound(rules: ConeRules, cost: Polynomial, settings: Settings) -> Proved:
    """As the cone's own `lower_bound` finds it."""
    found = on_reals.bound_or_prover(rules, cost, settings.solver, settings.budget)
    proved = _as_far_as_it_gets(found, settings) if isinstance(found, Prover) else found
    return replace(proved, moments=None)  # they are in other coordinates


def _as_far_as_it_gets(prover: Prover, settings: Settings) -> Proved:
    try:
        with settings.budget.enforced():
            return prover.best_bound()
        return replace(prover.bound_so_far(), stopped="time_limit")
    except KeyboardInterrupt:
        if not settings.takes_interrupts:
            raise
        return replace(prover.bound_so_far(), stopped="interrupted")
    except SolverError:
        if settings.budget.is_spent:
            return replace(prover.bound_so_far(), stopped="time_limit")
        if (proved := prover.bound_so_far()).moments is None:  # the box alone did best
            raise
        return replace(proved, stopped="stalled")


def _attempts(builder: LevelBuilder, plan: Plan, settings: Settings) -> Attempts:
    """Column generation, for a large level with products and many small cones, by default."""
    rules = builder.cone.rules
    has_few_cones = rules.traits.is_semidefinite and plan.family == "putinar"
    is_ours = settings.solver is None and rules.formulations[0] == "soc"
    is_small = builder.size(plan).variables <= _SMALL * max(plan.degree, 4) ** 2
    if is_ours and builder.factors.names and not (has_few_cones or is_small):
        return ColumnGeneration(builder, plan, settings.budget, settings.insists)
    return Attempts(builder.makers(plan), settings.solver, settings.budget)


def _report_round(settings: Settings, sign: int, number: int, least: Fraction) -> None:
    settings.report(f"round {number} gave about {sign * exact.round_down(least):.6g}")


def _bound_in_rounds(builder: LevelBuilder, plan: Plan, settings: Settings) -> Proved:
    """Solve the level again and again, with the cuts that its moments violate."""
    coords = builder.coords
    local = point_search(builder.standard, coords, settings.budget)
    planes = CuttingPlanes(builder.standard, local, _STARTS)
    enough = math.inf if local.point is None else local.value - _CLOSE * max(1.0, abs(local.value))
    found: list[Proved] = []
    for form in islice(planes, _MOST_ROUNDS):
        level = LevelBuilder(form, coords, builder.target, builder.cone)
        own = plans.named_plan(level, plan.family, plan.sparsity, plan.degree)
        try:
            proved = _bound(level, own, settings)
        except (SolverError, TooLargeError):
            if not found:
                raise
            break
        found.append(replace(proved, proof=proved.proof and partial(form.after_cuts, proved.proof)))
        is_final = proved.least >= enough or proved.stopped
        if not is_final and proved.rows is not None and proved.moments is not None:
            planes.add(moment_cuts(form, coords, proved.rows, proved.moments, plan.degree))
    best = max(found, key=lambda each: (each.proof is not None, each.least))
    return replace(best, stopped=found[-1].stopped)
