"""A claim with quotients: prove the signs of its denominators, clear them, and reduce it."""

from dataclasses import replace
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from gddsos.proving.multiplied import with_sides
from hierarchies.claims.algebra.closers import by_coefficients, for_signs
from hierarchies.claims.algebra.obligations import Closer, continued
from hierarchies.claims.algebra.reductions import reduced
from hierarchies.problems.clearing import cleared

_SIGN_SHARE = 0.3  # of the time left, for one denominator; without its sign it is squared


def prove_rational(
    form: StandardForm, bound: Fraction, closer: Closer, budget: Budget
) -> list[Step] | None:
    """Steps that prove `cost >= bound`. The `closer` proves the polynomial that is left."""
    steps, form = with_sides(form)
    for each in form.definitions:
        if each.kind == "reciprocal":
            more, form = _with_sign(form, each, budget.part(_SIGN_SHARE))
            steps += more
    problem = cleared(form, bound, None)
    now = _obligation(problem.standard)
    proof = continued(now, reduced(now)[0], closer, budget)
    return proof and [*steps, *problem.proof(proof)]


def _obligation(form: StandardForm) -> Obligation:
    return form.obligation(form.box, form.cost)


def _with_sign(
    form: StandardForm, reciprocal: Definition, budget: Budget
) -> tuple[list[Step], StandardForm]:
    """The form with a side of the denominator at zero, if its sign can be proved; and that step."""
    [(j,)] = reciprocal.arguments[0].terms
    low, high = form.box[j]
    for sign, side in ((1, "lower"), (-1, "upper")) if low < 0 < high else ():
        x = Polynomial(Terms.from_monomials(form.objective.variables, {(j,): sign}))
        problem = cleared(replace(form, objective=x), Fraction(0), None)
        if proof := for_signs(_obligation(problem.standard), budget):
            proof = problem.proof(proof)
            box = form.box.copy()
            box[j] = (Fraction(0), high) if sign > 0 else (low, Fraction(0))
            return [rule.derive(j, side, 0, proof)], replace(form, box=box)
    return [], form


def prove(form: StandardForm, bound: Fraction, budget: Budget) -> list[Step] | None:
    """Steps that prove `cost >= bound`, by the quick closers."""
    return prove_rational(form, bound, by_coefficients, budget)
