"""Optimization-based bound tightening (OBBT) of denominators, before anything is divided.

Each is minimised or maximised as a small problem of its own, without the quotients that hold it.
"""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method, Turn
from gddsos.polynomials import exact, monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from hierarchies.problems.box import EmptySetError
from hierarchies.problems.presolve import presolve, restated
from hierarchies.subdivision.run import Run
from hierarchies.subdivision.threshold import reaches

_STARTS = 2  # of the local search, for the denominator's value nearest to zero
_PART = 0.5  # of that value is proved: any bound away from zero gives the quotient a box
_ZERO = 1e-6  # beside the denominator's coefficients, a value below this is its zero


def _compound_denominators(run: Run) -> list[int]:
    """The variables that stand for a denominator whose range may hold zero."""
    form = run.original
    values = {each.variable for each in form.definitions if each.kind == "value"}
    inverted = (_inverted(each) for each in form.definitions if each.kind == "reciprocal")
    return [j for j in inverted if j in values and form.box[j][0] <= 0 <= form.box[j][1]]


def _inverted(definition: Definition) -> int:
    [(j,)] = definition.arguments[0].terms
    return j


def _run(run: Run, turn: Turn) -> bool:
    form, steps = run.original, []
    known = presolve(run.presolved, budget=turn.budget).missing
    inverses = {_inverted(d): d.variable for d in form.definitions if d.kind == "reciprocal"}
    wanted = [j for j in _compound_denominators(run) if inverses[j] in known]
    for left, j in zip(range(len(wanted), 0, -1), wanted, strict=True):
        with suppress(EmptySetError):
            steps += _away_from_zero(form, j, turn.budget.part(1 / left), run)
    if steps:
        run.restate(restated(run.presolved, steps))
    return bool(steps)


def _away_from_zero(form: StandardForm, j: int, budget: Budget, run: Run) -> list[Step]:
    """The step that moves a side of x_j past zero, if one is found."""
    drop, earlier = _before(form, j)
    x = Polynomial(Terms.from_monomials(form.objective.variables, {(j,): 1}))
    for sign, side in ((1, "lower"), (-1, "upper")):
        if form.box[j][sign > 0] == 0:
            continue
        problem = replace(earlier, objective=sign * x)
        probe = Run(problem, run.lent(_PART, budget))
        probe.restate(presolve(probe.presolved, budget=budget))
        for start in probe.local.starts(_STARTS):
            probe.local.improve(start)
        if not _ZERO < probe.local.value < math.inf:
            continue
        least = exact.simplest(_PART * probe.local.value, _PART**2 * probe.local.value)
        proof = reaches(problem, Fraction(least), budget, run).steps
        return [] if proof is None else [rule.derive(j, side, sign * least, [drop, *proof])]
    return []


def _before(form: StandardForm, j: int) -> tuple[Step, StandardForm]:
    """The problem without the constraints that hold a variable after x_j, and the step to it."""

    def is_later(p: Polynomial) -> bool:
        return bool(monomials.used_variables(p.terms.rows).max(initial=0) > j + 1)

    gs, hs = form.inequalities, form.equalities
    drop = rule.drop(*([k for k, p in enumerate(ps) if is_later(p)] for ps in (gs, hs)))
    gs, hs = ([p for p in ps if not is_later(p)] for ps in (gs, hs))
    plain = replace(form, sense="minimize", eliminated=None, definitions=())
    return drop, replace(plain, inequalities=gs, equalities=hs)


METHOD = Method("denominators", _run, lambda run: bool(_compound_denominators(run)))
