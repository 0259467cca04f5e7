"""The bounds of defined variables, which a certificate lists and a typed claim only implies."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.coq.context import Context, Lemma
from gddsos.certificates.coq.steps import Script
from gddsos.certificates.coq.terms import Expr, Sign, expr, monomial, plus, square, times


def without_bounds(script: Script, claim: Claim, main: Lemma) -> Lemma:
    """The main lemma without those bounds among its facts, but for y >= 0 of an even root."""
    owed = [
        (each, end, way)
        for each in claim.definitions
        for end, way in zip(claim.box[each.variable], (1, -1), strict=True)
        if is_finite(end) and (each.order % 2 or end or way < 0)
    ]
    if not owed:
        return main
    gaps = [(monomial(each.variable) - end) * way for each, end, way in owed]
    rays = {gap.ray for gap in gaps} - {expr(g).ray for g in claim.inequalities}
    facts = [fact for fact in main.facts if fact.ray not in rays]
    facts += [monomial(each.variable) for each in claim.definitions if each.order % 2 == 0]
    lemmas = [
        script.lemma(Lemma("bound", main.count, facts + gaps[:k], gaps[k]), partial(_bound, *side))
        for k, side in enumerate(owed)
    ]

    def argue(context: Context) -> str:
        for lemma in lemmas:
            context.use(lemma)
        return context.conclude(context.use(main))

    return script.lemma(Lemma("unbounded", main.count, facts, main.goal), argue)


def _bound(definition: Definition, end: Fraction, way: int, context: Context) -> str:
    y, p = monomial(definition.variable), expr(definition.arguments[0])
    zero, order = expr(definition.constraints()[1]), definition.order
    if definition.kind == "reciprocal":
        side = 1 if context.least(p) >= 0 else -1
        size = plus(times(1, context.show(p * side), square(y)), context.multiple(zero, y * -side))
        part = times(1, size, context.show((-p * end + 1) * (way * side)))
        return context.conclude(part, context.multiple(zero, expr(end * way)))
    if definition.kind in ("value", "root"):
        gap = _enclosed(context, (p - end**order) * way)
        gap = plus(gap, context.multiple(zero, expr(way)))
        if order == 1:
            return context.conclude(gap)
        slope = sum((y**k * end ** (order - 1 - k) for k in range(order)), expr(0))
        context.cases(slope, lambda case: case.conclude(gap), is_factor=True)
        return context.refute(context.show(-slope))
    first, second = map(expr, definition.constraints()[0])  # of a modulus or an extreme
    if definition.kind == "abs" and not end and way > 0:
        return context.conclude(times(Fraction(1, 2), plus(*map(context.show, (first, second)))))
    if (definition.kind == "min") == (way < 0):
        nearer = max(first, second, key=lambda g: context.least(context.goal - g))
        return context.conclude(context.show(nearer))

    def at_second(case: Context) -> str:  # y is not the first argument, so it is the second
        rest = times(1, case.show(first), case.show(goal + second))
        return case.conclude(rest, case.multiple(zero, expr(-1)))

    goal = context.goal
    context.cases(first, at_second, is_factor=True)
    return context.conclude(context.show(-first))


def _enclosed(context: Context, p: Expr) -> Sign:
    """The sign of p by interval arithmetic, after completing its squares."""
    if context.knows(p):
        return context.show(p)
    parts = [
        times(s, square(monomial(key[0]) + p.terms.get(key[:1], 0) / (2 * s)))
        for key, s in p.terms.items()
        if len(key) == 2 and key[0] == key[1] and s > 0
    ]
    return plus(*parts, context.show(p - plus(*parts).value))
