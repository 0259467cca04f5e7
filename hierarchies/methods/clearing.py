"""Clearing denominators, as in Dinkelbach's method: p/q >= t follows from p - t*q >= 0.

The cleared goal is a polynomial, so a denominator that reaches zero does not cost the bound.
"""

from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method, Turn
from hierarchies.problems.clearing import Cleared, cleared
from hierarchies.subdivision.run import Proof, Run
from hierarchies.subdivision.threshold import reaches

_GAP_USED = 0.9  # of the user's gap; the rest is room for rounding
_SEARCH_SHARE = 0.4  # of a turn: branch and bound does not end where the cleared goal has a zero


def _applies(run: Run) -> bool:
    reciprocals = {each.variable for each in run.original.definitions if each.kind == "reciprocal"}
    return run.local.point is not None and not reciprocals.isdisjoint(run.presolved.missing)


def _run(run: Run, turn: Turn) -> bool:
    first = run.local.value
    budget = turn.budget.part(_SEARCH_SHARE)
    while not budget.is_spent:
        value, bound = run.local.value, _below_incumbent(run)
        problem = _cleared(run, bound)
        steps, x = reaches(problem.standard, Fraction(0), budget, run)
        if steps is not None:
            return _keep(run, bound, problem, steps)
        if x is not None:
            run.improve_original(x)
        if run.local.value >= value:
            break
    bound = _below_incumbent(run) if run.target is None else run.target
    problem = _cleared(run, bound)
    steps = _by_squares(problem, turn.budget)
    return run.has_improved_on(first) if steps is None else _keep(run, bound, problem, steps)


def _cleared(run: Run, bound: Fraction) -> Cleared:
    assert run.local.point is not None
    point = run.presolved.restored(run.local.point)
    return cleared(run.original, bound, list(map(Fraction, point.tolist())))


def _below_incumbent(run: Run) -> Fraction:
    return Fraction(run.local.value - _GAP_USED * run.tolerance.allowance(run.local.value))


def _by_squares(problem: Cleared, budget: Budget) -> list[Step] | None:
    from gddsos.proving import multiplied

    return multiplied.prove(problem.standard, budget)


def _keep(run: Run, bound: Fraction, problem: Cleared, steps: list[Step]) -> bool:
    proof = [rule.tighten(run.original.cost.terms.constant - bound), *problem.proof(steps)]
    run.proofs.append(Proof(bound, lambda _: proof))
    return True


METHOD = Method("clearing", _run, _applies)
