"""A proof that no point meets the hypotheses: by presolve, or by a small Positivstellensatz."""

import math
from dataclasses import replace

from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Case
from hierarchies.problems.box import EmptySetError
from hierarchies.problems.presolve import Presolved, presolve


def _applies(case: Case) -> bool:
    """Whether no point has been seen that meets the hypotheses."""
    return case.counterexamples.least == math.inf


def _steps(form: StandardForm, budget: Budget) -> list[Step] | None:
    from gddsos.cones.sos import SOS
    from hierarchies.levels.bounding import Settings, best_bound
    from hierarchies.levels.builder import builder_for
    from hierarchies.levels.plans import dense_plan, is_heavy

    try:
        presolved = presolve(Presolved(replace(form, objective=0 * form.objective)), budget=budget)
    except EmptySetError as empty:
        return empty.steps
    builder = builder_for(presolved.standard, presolved.coords, SOS())
    if is_heavy(builder, plan := dense_plan(builder)):
        return None
    proved = best_bound(builder, plan, Settings(None, budget))
    return proved.proof() if proved.proof and proved.least == math.inf else None


def _run(case: Case, turn: Turn) -> bool:
    for form in case.inequality.standard_forms():
        if steps := _steps(form.relaxed, turn.budget):
            return case.accept(form.certificate(math.inf, steps.copy))
    return False


METHOD = Method("contradiction", _run, _applies)
