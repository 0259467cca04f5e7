"""The hierarchies of Putinar and Schmüdgen, two degrees higher in each round."""

from dataclasses import replace
from functools import partial

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import REALS
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method, Turn
from hierarchies.subdivision.run import Proof, Run

LEVEL_SHARE = 1 / 3  # of the time left: a level cannot be resumed, so each turn is long
_INACTIVE = 1e-6  # a bound is so if the incumbent is this far from it, relative to its size


def solve_level(
    run: Run,
    budget: Budget,
    cone: str,
    family: str,
    extra_degree: int,
    coords: LocalCoordinates | None = None,
) -> bool:
    """Give the run a level's bound and point; whether it was small enough, and of any use."""
    from gddsos.cones.ladder import CONES
    from hierarchies.levels.bounding import Settings, best_bound
    from hierarchies.levels.builder import builder_for
    from hierarchies.levels.plans import bound_plan, is_heavy
    from hierarchies.points.moments import find_point

    coords = coords or run.coords
    builder = builder_for(replace(run.standard, box=coords.box), coords, CONES[cone]())
    plan = bound_plan(builder, family, None, builder.degree(None, family) + extra_degree)
    if (extra_degree and not builder.factors.names) or is_heavy(builder, plan):
        return False
    proved = best_bound(builder, plan, Settings(None, budget))
    if proof := proved.proof:
        run.proofs.append(Proof(proved.least, lambda _: proof()))
    if proved.moments is not None:
        find_point(run.local, proved, builder.coords)
    return True


def _in_family(run: Run, turn: Turn, family: str) -> bool:
    """Where SOS is too large, the cheapest cone stands in."""
    before = run.least
    if family == "putinar" and not turn.round:  # the method `cones` has solved that level
        turn.asks_again = True
        return False
    turn.asks_again = any(
        solve_level(run, turn.budget, cone, family, 2 * turn.round) for cone in ("sos", "gddtsos")
    )
    return run.least > before


def _has_products(run: Run) -> bool:
    sides = sum(is_finite(end) for ends in run.standard.box for end in ends)
    return len(run.standard.inequalities) + sides > 1


def _inactive_variables(run: Run) -> list[int]:
    """Those with one bound, which the incumbent does not touch."""
    x = run.local.point
    return [
        j
        for j in sorted(run.presolved.missing)
        for end in filter(is_finite, run.standard.box[j])
        if x is not None and abs(x[j] - end) > _INACTIVE * max(1, abs(end))
    ]


def _without_inactive_bounds(run: Run, turn: Turn) -> bool:
    box, freed, before = run.standard.box.copy(), _inactive_variables(run), run.least
    for j in freed:
        box[j] = REALS
    steps = [*run.coords.steps, rule.widen((j, *REALS) for j in freed)]
    coords = LocalCoordinates(box, steps=steps)
    turn.asks_again = solve_level(run, turn.budget, "sos", "putinar", 2 * turn.round, coords)
    return run.least > before


_method = partial(Method, "hierarchy", share=LEVEL_SHARE)
METHODS = [
    _method(_without_inactive_bounds, lambda run: bool(_inactive_variables(run))),
    _method(partial(_in_family, family="putinar")),
    _method(partial(_in_family, family="schmudgen"), _has_products),
]
