"""Homogenising: under s == 1, powers of s make forms of the goal and the hypotheses."""

import math
from collections import defaultdict
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker import changing
from gddsos.certificates.checker.algebra import ONE, Poly, combine, is_finite, multiply, total
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.core.budget import Budget, checkpoint
from hierarchies.claims.algebra.obligations import (
    Closer,
    after,
    constraints,
    degree,
    is_form,
    used_variables,
)


def raised(now: Obligation) -> list[Step]:
    """Under x*y*z == 1, write each variable as a cube, so that the equation can homogenise."""
    unit, variables = _unit(now, 0) if len(now.claim.equalities) == 1 else None, used_variables(now)
    if unit is None or len(unit[0].terms) > 1 or not _degree_step(now.goal) % degree(unit[0]):
        return []
    [(key, c)] = unit[0].fractions().items()
    if c != 1 or list(key) != variables or any(now.box[j] != changing.HALF_LINE for j in key):
        return []
    if len(_uneven(now)) > 1:
        return []
    count = len(now.claim.inequalities)
    sides = list(range(count, count + len(key)))
    return [rule.coordinates(variables, sides, [{(j,): 1} for j in variables], len(key))]


def homogenised(now: Obligation) -> list[Step]:
    """The steps to forms, by the first equation s == 1 whose degree suits; or none."""
    return next(filter(None, (_by_equation(now, k) for k in range(len(now.claim.equalities)))), [])


def with_new_unit(now: Obligation) -> list[Step]:
    """The steps to forms in one more variable, which stands for 1."""
    number = len(now.claim.equalities)
    steps = [rule.define([{(): 1}]), rule.cut(len(now.box), "lower", 0, ("equality", number))]
    return [*steps, *_by_equation(after(now, steps), number)]


def is_homogeneous(now: Obligation) -> bool:
    """Whether the goal is a form, and the feasible set a cone of forms."""
    return is_form(now.goal) and not _uneven(now)


def parameter(now: Obligation) -> int | None:
    """The variable apart from which an uneven goal is a form, if no hypothesis ties it."""
    if is_form(now.goal) or now.claim.equalities:
        return None
    for j in used_variables(now):
        is_tied = any(j in key and key != (j,) for g in now.claim.inequalities for key in g.terms)
        if not is_tied and len({len(key) - key.count(j) for key in now.goal.terms}) == 1:
            return j
    return None


def by_squaring(now: Obligation, budget: Budget, closer: Closer) -> list[Step] | None:
    """Under a quadratic s == 1: A + B >= 0 for the even and the odd part, by A >= 0, A^2 >= B^2."""
    unit = _unit(now, 0) if len(now.claim.equalities) == 1 else None
    if unit is None or degree(unit[0]) != 2 or _degree_step(now.goal) % 2 == 0:
        return None
    parts = _parts(now.goal)
    even, odd = (total([p for d, p in parts.items() if d % 2 == rest]) for rest in (0, 1))
    count = len(now.claim.inequalities)

    def proof_of(goal: Poly) -> list[Step] | None:
        other = Obligation(now.claim, goal, now.box)
        steps = homogenised(other)
        proof = closer(after(other, steps), budget) if steps else None
        return proof and [*steps, *proof]

    for large, small in ((even, odd), (odd, even)):
        gap = total([large, combine([(-1, small)])])
        if (sign := proof_of(large)) and (squared := proof_of(total([multiply(now.goal, gap)]))):
            terms = Combination(now.box)  # where A <= B, the goal is (B - A) + 2 A
            terms.add([("inequality", count)])
            terms.add([("inequality", count + 1)], 2)
            return [
                rule.multiply(gap.fractions()),
                rule.drop([count], []),
                *squared,
                rule.lemma(large.fractions(), [rule.drop([count], []), *sign]),
                terms.step(),
            ]
    return None


def _by_equation(now: Obligation, number: int) -> list[Step]:
    if (unit := _unit(now, number)) is None:
        return []
    others = [(name, p) for name, p in _uneven(now) if name != ("equality", number)]
    s, cofactor = (unit[0], ONE) if others else _root_of_unit(unit[0], now)
    if any(_degree_step(p) % degree(s) for p in (now.goal, *(p for _, p in others))):
        return []
    steps = []
    for name, p in others:
        for sign in (1, -1) if name[0] == "equality" else (1,):
            form, multiplier = _form(combine([(sign, p)]), s)
            terms = Combination(now.box)
            terms.add_multiple(number, combine([(1 / unit[1], multiplier)]))
            if name[0] == "equality":
                terms.add_multiple(name[1], Poly({(): sign}))
            else:
                terms.add([name])
            steps.append(rule.lemma(form.fractions(), [terms.step()]))
    form, multiplier = _form(now.goal, s)
    terms = Combination(now.box)
    terms.add_multiple(number, combine([(-1 / unit[1], multiplier)]))
    proof = [terms.step()]
    if cofactor != ONE:
        never = rule.interval(("inequality", len(now.claim.inequalities)))
        proof = [rule.multiply(cofactor.fractions()), *proof, never]
    if less := combine([(1, now.goal), (-1, form)]).fractions():
        steps.append(rule.rewrite(less, proof))
    gone = defaultdict(list, equality=[number])
    for (kind, k), _ in others:
        gone[kind].append(k)
    steps.append(rule.drop(gone["inequality"], sorted(gone["equality"])))
    cone = [
        (j, 0 if now.box[j][0] >= 0 else -math.inf, math.inf)
        for j in sorted({*gone["lower"], *gone["upper"]})
    ]
    return [*steps, rule.widen(cone)] if cone else steps


def _form(p: Poly, s: Poly) -> tuple[Poly, Poly]:
    """The form p + (s - 1) * m, and m."""
    top, forms, multiplier = degree(p), [], Poly({})
    for own, part in _parts(p).items():
        for _ in range((top - own) // degree(s)):
            checkpoint()
            multiplier, part = total([multiplier, part]), multiply(part, s)
        forms.append(part)
    return total(forms), multiplier


def _uneven(now: Obligation) -> list[tuple[Factor, Poly]]:
    """The constraints and sides that are no forms."""
    rows = constraints(now)
    for j in used_variables(now):
        ends = zip(("lower", "upper"), now.box[j], strict=True)
        names = [(side, j) for side, end in ends if is_finite(end)]
        rows += zip(names, changing.finite_sides(now.box, [j]), strict=True)
    return [(name, p) for name, p in rows if not is_form(p) or name[0] == "upper"]


def _parts(p: Poly) -> dict[int, Poly]:
    """The forms that add up to p, by rising degree."""
    terms: dict[int, dict[tuple[int, ...], int]] = defaultdict(dict)
    for key, c in p.terms.items():
        terms[len(key)][key] = c
    return {own: Poly(terms[own], p.under) for own in sorted(terms)}


def _unit(now: Obligation, number: int) -> tuple[Poly, Fraction] | None:
    """For an equality c * (s - 1) with a form s: that form, and c."""
    parts = _parts(now.claim.equalities[number])
    if len(parts) != 2 or 0 not in parts:
        return None
    c = -parts[0].fractions()[()]
    return combine([(1 / c, parts[max(parts)])]), c


def _degree_step(p: Poly) -> int:
    """The greatest number that divides the differences of the degrees of p's terms."""
    top = degree(p)
    return math.gcd(*(top - len(key) for key in p.terms))


def _root_of_unit(s: Poly, now: Obligation) -> tuple[Poly, Poly]:
    """The least root r of a monomial s in nonnegative variables, and (s - 1) / (r - 1)."""
    key = min(s.terms)
    if s.fractions() != {key: 1} or any(now.box[j][0] < 0 for j in key):
        return s, ONE
    order = math.gcd(*map(key.count, key))
    return Poly({key[::order]: 1}), Poly({tuple(sorted(key[::order] * k)): 1 for k in range(order)})
