"""Proving a goal by its parts: its factors, or its coefficients as a polynomial in one variable."""

import math
from collections import defaultdict

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import REALS
from gddsos.core.budget import Budget
from hierarchies.claims.algebra.obligations import Closer, degree, is_evident, used_variables

_MOST_TERMS = 2000  # factoring cannot be stopped at a deadline
_MOST_DEGREE = 60


def by_factors(now: Obligation, budget: Budget, closer: Closer) -> list[Step] | None:
    """The closer gets the goal without its square factors and its evidently nonnegative ones."""
    is_large = len(now.goal.terms) > _MOST_TERMS or degree(now.goal) > _MOST_DEGREE
    if is_large or is_evident(now.goal, now):
        return closer(now, budget)
    root, evident, rest = _factors(now)
    if degree(rest) == degree(now.goal):
        return closer(now, budget)
    if (proof := closer(Obligation(now.claim, rest, now.box), budget)) is None:
        return None
    steps = [rule.lemma(rest.fractions(), proof)]
    if degree(evident):
        steps.append(rule.lemma(evident.fractions(), [rule.interval("goal")]))
    terms, count = Combination([REALS] * len(now.box)), len(now.claim.inequalities)
    terms.add([("inequality", count + k) for k in range(len(steps))], root=root)
    return [*steps, rule.widen((j, *REALS) for j in used_variables(now)), terms.step()]


def by_powers(now: Obligation, budget: Budget, closer: Closer) -> list[Step] | None:
    """Group the terms by their power of one variable, and prove each group on its own."""
    variables = used_variables(now)
    for j in reversed(variables) if len(variables) > 2 else ():
        groups: dict[int, dict[Monomial, int]] = defaultdict(dict)
        for key, c in now.goal.terms.items():
            groups[key.count(j)][key] = c
        steps = []
        for part in (Poly(terms, now.goal.under) for terms in groups.values()):
            if not is_evident(part, now):
                if budget.is_spent:
                    return None
                if not (proof := by_factors(Obligation(now.claim, part, now.box), budget, closer)):
                    break
                steps.append(rule.rewrite(part.fractions(), proof))
        else:
            return [*steps, rule.interval("goal")]
    return None


def _factors(now: Obligation) -> tuple[Poly, Poly, Poly]:
    """The q, the evidently nonnegative e, and the r for which the goal is q^2 * e * r."""
    from flint import fmpq_mpoly, fmpq_mpoly_ctx

    variables = used_variables(now)
    ring = fmpq_mpoly_ctx.get(("x", len(variables)), "lex")

    def poly(p: fmpq_mpoly, under: int = 1) -> Poly:
        terms = {
            tuple(j for j, k in zip(variables, powers, strict=True) for _ in range(k)): int(
                c.p
            )  # factors are primitive
            for powers, c in p.to_dict().items()
        }
        return Poly(terms, under)

    whole = ring.from_dict({tuple(map(k.count, variables)): c for k, c in now.goal.terms.items()})
    # Over the integers, python-flint fails to sort factors with long coefficients.
    factors, one = whole.factor()[1], ring.constant(1)
    root = math.prod((f ** (int(k) // 2) for f, k in factors), start=one)
    evident = math.prod((f for f, k in factors if k % 2 and is_evident(poly(f), now)), start=one)
    return poly(root), poly(evident), poly(whole / (root**2 * evident), now.goal.under)
