"""Exact sums of squares for a bound that is attained, by facial reduction at the zeros."""

from functools import partial

from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method, Turn
from hierarchies.methods.task import Task, has_target, prove_target


def _steps(standard: StandardForm, extra_degree: int | None, budget: Budget) -> list[Step] | None:
    from gddsos.cones.sos import SOS
    from gddsos.proving import tight
    from hierarchies.levels.builder import builder_for
    from hierarchies.levels.plans import dense_plan, is_heavy

    if extra_degree is None:
        return tight.prove(standard, None, budget)
    builder = builder_for(standard, LocalCoordinates(standard.box), SOS())
    degree = builder.degree(None, "putinar") + extra_degree
    if is_heavy(builder, dense_plan(builder, degree)):
        return None
    return tight.prove(standard, degree, budget)


def _method(extra_degree: int | None) -> Method[Task]:
    """At this much above the least degree; for None, at the first of a few that serves."""

    def run(task: Task, turn: Turn) -> bool:
        prove = partial(_steps, extra_degree=extra_degree, budget=turn.budget)
        return prove_target(task, prove, "SOS")

    return Method("exact-sos", run, has_target)


ANY_DEGREE, LEAST_DEGREE, HIGHER_DEGREES = _method(None), _method(0), [_method(2), _method(4)]
