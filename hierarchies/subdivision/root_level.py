"""The bound of a sparse level, from which `solve` starts where splitting boxes is hopeless."""

from contextlib import suppress

from gddsos.cones.sos import SOS
from gddsos.core.statistics import counted
from gddsos.errors import SolverError, TooLargeError
from gddsos.proving.prover import Proved
from hierarchies.levels import plans
from hierarchies.levels.bounding import Settings
from hierarchies.levels.builder import builder_for
from hierarchies.levels.outcomes import chosen_levels
from hierarchies.subdivision.run import Proof, Run

_STARTS = 4  # for a first point: a level that fits only a longer limit must not take its place


def start_from_level(run: Run, share: float) -> None:
    """Add the bound and the point of a level of SOS, if one fits in this part of the time.

    A problem whose terms join all variables is left to the engines, which do better on it.
    """
    if "level" in run.options.methods and not (run.standard.matrices or run.is_over()):
        with counted("level") as row:
            _solve(run, share)
            row.successes += run.has_level


def _solve(run: Run, share: float) -> None:
    builder = builder_for(run.standard, run.coords, SOS())
    budget = run.budget.at_most(share * run.options.budget.seconds)
    seconds = budget.seconds
    plan = plans.chosen_plan(builder, ["putinar"], None, seconds)
    is_sparse = plan.sparsity.terms or len(builder.cliques) > 1 or plan.is_split
    if not is_sparse or builder.size(plan).seconds > min(seconds, 2 * plans.usual_seconds(builder)):
        return
    for start in run.local.starts(_STARTS):
        if run.local.point is None:
            run.local.improve(start)
    settings = Settings(budget=budget, report=lambda _: run.is_over())
    with suppress(SolverError, TooLargeError):
        for outcome in chosen_levels(builder, plan, None, run.local, settings):
            _keep(run, outcome.proved)


def _keep(run: Run, proved: Proved) -> None:
    if proof := proved.proof:
        run.proofs.append(Proof(min(proved.least, run.presolved.cutoff), lambda _: proof()))
        run.has_level = True
