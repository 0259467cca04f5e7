"""The first level of Putinar's hierarchy, in one cone after another."""

from functools import partial

from gddsos.certificates.standard import REALS
from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Goal
from hierarchies.methods.hierarchy import LEVEL_SHARE, solve_level
from hierarchies.subdivision.run import Run

_CONES = ("gddtsos", "graded", "sdsos", "sonc", "sos")
# For a bound SOS comes second: it mostly closes the gap. The others serve where it is too large.
_FOR_BOUNDS = ("gddtsos", "sos", "graded", "sdsos", "sonc")
_UNDER_CONSTRAINTS = ("gddtsos", "sos")  # for a claim: those between seldom prove what these cannot


def _bound(run: Run, turn: Turn, cone: str) -> bool:
    from hierarchies.subdivision.root_level import start_from_level

    before = run.least
    if not solve_level(run, turn.budget, cone, "putinar", 0) and cone == "sos":
        start_from_level(run, LEVEL_SHARE)
    return run.least > before


def _is_plain(goal: Goal) -> bool:
    return not goal.standard.constraints and set(goal.standard.box) <= {REALS}


def _suits(goal: Goal, cone: str) -> bool:
    return cone in _UNDER_CONSTRAINTS or _is_plain(goal)


def _prove(goal: Goal, turn: Turn, cone: str) -> bool:
    from gddsos.cones.ladder import CONES
    from gddsos.proving import on_reals
    from hierarchies.levels.bounding import Settings, best_bound
    from hierarchies.levels.builder import builder_for
    from hierarchies.levels.plans import dense_plan, is_heavy

    builder = builder_for(goal.standard, goal.coords, CONES[cone]())
    rules, plan = builder.cone.rules, dense_plan(builder)
    if is_heavy(builder, plan):
        return False
    if _is_plain(goal):
        shifted = goal.standard.cost - goal.target
        found = on_reals.certificate_or_reason(rules, shifted, None, turn.budget)
        steps = None if isinstance(found, str) else list(found.to_dict()["proof"])
    else:
        proved = best_bound(builder, plan, Settings(None, turn.budget))
        steps = proved.proof() if proved.proof and proved.least >= goal.target else None
    return steps is not None and goal.keep(goal.target, steps, rules.name)


BOUNDS = [
    Method("cones", partial(_bound, cone=cone), share=1 if cone == "sos" else LEVEL_SHARE)
    for cone in _FOR_BOUNDS
]
PROOFS = [
    Method("cones", partial(_prove, cone=cone), partial(_suits, cone=cone)) for cone in _CONES
]
