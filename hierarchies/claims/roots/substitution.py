"""Roots of monomials go when each variable is written as a power."""

import math
from dataclasses import replace

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.checker.changing import HALF_LINE
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.claims.roots.field import with_terms


def common_order(form: StandardForm) -> int:
    """That of the roots of monomials in the claim's own variables."""
    count = len(form.box) - len(form.definitions)
    orders = [
        each.order
        for each in form.definitions
        for key, c in each.arguments[0].fractions().items()
        if len(each.arguments[0].terms) == 1 and c == 1 and key and max(key) < count
    ]
    return math.lcm(*orders)


def raised(form: StandardForm, variables: list[int], power: int) -> tuple[list[Step], StandardForm]:
    """The steps that replace these variables, which are >= 0, by their powers; and the result."""

    def image(p: Poly) -> Poly:
        keys = (
            tuple(j for j in key for _ in range(power if j in variables else 1)) for key in p.terms
        )
        return Poly(dict(zip(keys, p.terms.values(), strict=True)), p.under)

    def moved(p: Polynomial) -> Polynomial:
        return with_terms(form, image(as_poly(p)))

    sides = [len(form.inequalities) + k for k in range(len(variables))]
    steps = [
        rule.widen((j, *HALF_LINE) for j in variables),
        rule.coordinates(variables, sides, [{(j,): 1} for j in variables], power),
        rule.drop(sides, []),
    ]
    return steps, replace(
        form,
        objective=moved(form.objective),
        box=[HALF_LINE if j in variables else ends for j, ends in enumerate(form.box)],
        inequalities=list(map(moved, form.inequalities)),
        equalities=list(map(moved, form.equalities)),
        definitions=tuple(d._replace(arguments=(image(d.arguments[0]),)) for d in form.definitions),
    )
