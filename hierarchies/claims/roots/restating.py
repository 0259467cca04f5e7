"""What is done before the search: signs of odd roots, powers of hypotheses, and substitution."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.budget import Budget
from gddsos.proving.multiplied import with_sides
from hierarchies.claims.roots.field import with_terms
from hierarchies.claims.roots.hypotheses import variables_of
from hierarchies.claims.roots.search import Prover, Search
from hierarchies.claims.roots.substitution import common_order, raised

_FIRST_SHARE = 0.5  # of the time, for the claim as it stands, if powers can replace its variables


def prove_with_roots(
    form: StandardForm, bound: Fraction, prover: Prover, budget: Budget
) -> list[Step] | None:
    """Steps that prove `cost >= bound`, where all definitions are roots and quotients."""
    steps, form = with_sides(replace(form, objective=form.cost - bound, sense="minimize"))
    power = 1 if form.integers else common_order(form)
    with np.errstate(all="ignore"):
        odd = [d.variable for d in form.definitions if d.kind == "root" and d.order % 2]
        signs, form = _with_signs(form, odd, prover, budget)
        lemmas, form = _with_consequences(form, prover, budget)
        search = Search(form, prover, budget.part(_FIRST_SHARE if power > 1 else 1))
        proof = search.nonnegative(as_poly(form.cost))
        if not proof and power > 1:
            proof = _by_substitution(form, power, prover, budget)
    return proof and [*steps, *signs, *lemmas, *proof]


def _with_signs(
    form: StandardForm, variables: list[int], prover: Prover, budget: Budget
) -> tuple[list[Step], StandardForm]:
    """The problem with the lower bound 0 for those variables that have it; and the steps."""
    steps, box = [], form.box.copy()
    search = Search(form, prover, budget) if variables else None
    for j in variables:
        low, high = box[j]
        if search and low < 0 < high and (proof := search.nonnegative(Poly({(j,): 1}))):
            steps.append(rule.derive(j, "lower", 0, proof))
            box[j] = (Fraction(0), high)
            form = replace(form, box=box.copy())
            search = Search(form, prover, budget)
    return steps, form


def _with_consequences(
    form: StandardForm, prover: Prover, budget: Budget
) -> tuple[list[Step], StandardForm]:
    """The problem with what powers make of the inequalities that have roots; and the steps."""
    steps, roots = [], {each.variable for each in form.definitions if each.kind == "root"}
    for k, g in enumerate(form.inequalities):
        has_roots = roots & variables_of(as_poly(g))
        if has_roots and (found := Search(form, prover, budget).consequence(k)):
            steps.append(rule.lemma(found[0].fractions(), found[1]))
            form = replace(form, inequalities=[*form.inequalities, with_terms(form, found[0])])
    return steps, form


def _by_substitution(
    form: StandardForm, power: int, prover: Prover, budget: Budget
) -> list[Step] | None:
    """A proof in the roots of the variables. Hypotheses that order the variables stay linear."""
    own = list(range(len(form.box) - len(form.definitions)))
    steps, form = _with_signs(form, own, prover, budget)
    if any(form.box[j][0] < 0 for j in own):
        return None
    orders = {k: pair for k, g in enumerate(form.inequalities) if (pair := _order(as_poly(g), own))}
    more, form = raised(form, own, power)
    steps += more
    for greater, less in orders.values():
        if not (proof := Search(form, prover, budget).ordered(greater, less, power)):
            return None
        gap = Poly({(greater,): 1, (less,): -1})
        steps.append(rule.lemma(gap.fractions(), proof))
        form = replace(form, inequalities=[*form.inequalities, with_terms(form, gap)])
    form = replace(
        form, inequalities=[g for k, g in enumerate(form.inequalities) if k not in orders]
    )
    proof = Search(form, prover, budget).nonnegative(as_poly(form.cost))
    return proof and [*steps, rule.drop(list(orders), []), *proof]


def _order(g: Poly, variables: list[int]) -> tuple[int, int] | None:
    """The x and y of a hypothesis x - y >= 0."""
    signs = {c: key[0] for key, c in g.fractions().items() if len(key) == 1 and key[0] in variables}
    is_order = len(g.terms) == 2 and set(signs) == {1, -1}
    return (signs[Fraction(1)], signs[Fraction(-1)]) if is_order else None
