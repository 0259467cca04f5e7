"""The hypotheses that a prover of rational claims can use."""

import math

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from hierarchies.claims.roots.deduction import Part
from hierarchies.claims.roots.field import Element, Field, Quotient
from hierarchies.claims.roots.samples import Samples


def without_roots(field: Field, known: int) -> tuple[list[Step], StandardForm]:
    """The problem with only those hypotheses that have no root, and the step that drops the rest.

    Of the definitions it keeps the quotients that these hypotheses need.
    """
    form, rooted = field.form, set(field.roots)
    for each in field.definitions:
        if not rooted.isdisjoint(variables_of(each.arguments[0])):
            rooted.add(each.variable)
    used = {by: variables_of(as_poly(g)) for by, g in form.constraints}
    defining = {("equality", k) for k in field.equations.values()}
    kept = {by for by, each in used.items() if each and not each & rooted} - defining
    needed = {j for by in kept for j in used[by]}
    for each in reversed(field.definitions):
        if each.variable in needed:
            kept.add(by := ("equality", field.equations[each.variable]))
            needed |= used[by]
    step = rule.drop(
        [k for k in range(known) if ("inequality", k) not in kept],
        [k for k in range(len(form.equalities)) if ("equality", k) not in kept],
    )
    return [step], StandardForm(
        form.objective,
        form.box,
        inequalities=[g for k, g in enumerate(form.inequalities) if ("inequality", k) in kept],
        equalities=[h for k, h in enumerate(form.equalities) if ("equality", k) in kept],
        definitions=tuple(each for each in field.definitions if each.variable in needed),
    )


def by_powers(field: Field, samples: Samples, g: Element) -> tuple[Quotient, list[Part]] | None:
    """For g = A - B with roots and with A, B >= 0: A^n - B^n, and that as g times the rest."""
    value = field.value(g)
    terms = sorted(field.terms(value), key=samples.sign_of)
    if list(map(samples.sign_of, terms)) != [-1, 1]:
        return None
    less, greater, order = -terms[0], terms[1], math.lcm(*map(field.order, terms))
    parts = [Part(value**0, value * greater**k * less ** (order - 1 - k)) for k in range(order)]
    return field.reduced(greater**order - less**order), parts


def variables_of(p: Poly) -> set[int]:
    """Those that occur."""
    return {j for key in p.terms for j in key}
