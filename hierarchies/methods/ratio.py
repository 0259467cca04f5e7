"""Dinkelbach's method for a cost p / d: it is at least t if d >= 0 and p - t * d >= 0.

Both are proved as convex problems. So p is convex, and d is affine, or concave with t >= 0, or
convex with t <= 0, as in the largest return for a risk.
"""

from dataclasses import replace
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.portfolio import Method, Turn
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from hierarchies.methods.convex import SHARE, is_continuous, offer
from hierarchies.subdivision.run import Proof, Run

_MOST_STEPS = 20  # the convergence is superlinear, and takes about five
_GAP_SHARE = 0.5  # how far below the best value t is put
_ACCURACY = 0.25  # the part of the room under p - t * d that its bound may lose


def _parts(standard: StandardForm) -> tuple[Poly, Definition, Fraction] | None:
    """The p, the definition of r = 1/d and the c of a cost p * r + c, with p at most quadratic."""
    reciprocals = [each for each in standard.definitions if each.kind == "reciprocal"]
    if len(reciprocals) != 1 or not 1 <= standard.cost.degree <= 3:
        return None
    cost, r = as_poly(standard.cost), reciprocals[0].variable
    if any(key.count(r) != 1 for key in cost.terms if key):
        return None
    terms = {tuple(j for j in key if j != r): c for key, c in cost.terms.items() if key}
    return Poly(terms, cost.under), reciprocals[0], standard.cost.terms.constant


def _applies(run: Run) -> bool:
    return is_continuous(run) and _parts(run.original) is not None


def _run(run: Run, turn: Turn) -> bool:
    from hierarchies.convex.bounding import lower_bound, minimiser
    from hierarchies.convex.facts import Facts, NotConvexError, cite

    standard, local, parts = run.original, run.local, _parts(run.original)
    assert parts is not None
    p, reciprocal, c = parts
    r, d = Poly({(reciprocal.variable,): 1}), reciprocal.arguments[0]
    g = p
    for _ in range(_MOST_STEPS):
        before = local.value
        if (x := minimiser(_with_cost(standard, g), turn.budget)) is not None:
            offer(run, x)
        elif g is p and (x := minimiser(_with_cost(standard, d), turn.budget)) is not None:
            offer(run, x)  # p has no minimum, nor has p - t * d until t is nearly the optimum
            local.improve(x if local.point is None else local.point)
        if x is None or local.point is None or turn.budget.is_spent:
            return False
        room = _GAP_SHARE * run.tolerance.allowance(local.value)
        t = Fraction(local.value - room)
        g = algebra.total([algebra.combine([(1, p), (c - t, d)])])
        if local.value > before - _ACCURACY * room:
            break
    assert local.point is not None
    allowance = _ACCURACY * room / abs(local.point[reciprocal.variable])
    above = lower_bound(_with_cost(standard, g), allowance, turn.budget)
    if above is None or above.least < 0:
        return False

    facts, terms = Facts(standard), Combination(standard.box)
    sign = None
    if algebra.enclose(d, standard.box)[0] < 0:
        sign = lower_bound(_with_cost(standard, d), budget=turn.budget)
        if sign is None or sign.least < 0:
            return False
    # cost - t = r^2 * d * g + (t - c - r * g) * (r * d - 1)
    multiplier = algebra.combine([(t - c, ONE), (-1, algebra.multiply(r, g))])
    try:
        cite(terms, facts.defining(reciprocal, multiplier))
    except NotConvexError:
        return False
    terms.add([("inequality", facts.count), ("inequality", facts.count + 1)], 1, r)

    def steps(_: float) -> list[Step]:
        # Each lemma is proved as if it were the first, so the second drops the other.
        first = rule.lemma(g.fractions(), above.steps())
        proof = [rule.drop([facts.count], []), *sign.steps()] if sign else [rule.identity()]
        return [first, rule.lemma(d.fractions(), proof), terms.step()]

    run.proofs.append(Proof(t, steps))
    return True


def _with_cost(standard: StandardForm, cost: Poly) -> StandardForm:
    terms = Terms.from_monomials(standard.objective.variables, cost.fractions())
    return replace(standard, objective=Polynomial(terms), sense="minimize")


METHOD = Method("ratio", _run, _applies, share=SHARE)
