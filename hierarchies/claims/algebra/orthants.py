"""Cases that cover a polyhedral cone by orthants, each in coordinates of its own."""

import math
from functools import partial

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.checker.changing import HALF_LINE
from gddsos.certificates.checker.steps import RULES, Obligation
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import REALS
from gddsos.core.budget import Budget, checkpoint
from hierarchies.claims.algebra.obligations import (
    Closer,
    branched,
    constraints,
    continued,
    is_evident,
    used_variables,
    without_idle_hypotheses,
)


def on_orthants(now: Obligation, budget: Budget, closer: Closer) -> list[Step] | None:
    """The closer gets parts with no variable of unknown sign and no linear form as a hypothesis."""
    checkpoint()
    if is_evident(now.goal, now):
        return [rule.interval("goal")]
    if budget.is_spent:
        return None
    again = partial(on_orthants, closer=closer)
    if steps := without_idle_hypotheses(now):
        return continued(now, steps, again, budget)
    fixed = now.claim.integers | now.claim.in_powers
    movable = [j for j in used_variables(now) if j not in fixed]
    for j in movable:
        if now.box[j] == (-math.inf, 0):
            turning = rule.coordinates([j], [len(now.claim.inequalities)], [{(j,): -1}], 1)
            return continued(now, [turning], again, budget)
        if now.box[j] == REALS:
            return branched(now, rule.split(j, 0), again, budget)
    axes = {(j,) for j in movable if now.box[j] == HALF_LINE}
    for name, g in reversed(constraints(now)):
        if not axes.issuperset(g.terms):
            continue
        [least], [most] = (
            min(g.terms, key=g.terms.__getitem__),
            max(g.terms, key=g.terms.__getitem__),
        )
        if name[0] == "equality":
            return continued(now, [rule.substitute(least, name)], again, budget)
        if g.terms[most,] > 0:
            return _by_halves(now, g, most, least, again, budget)
        face = [rule.cut(j, "upper", 0, name) for [j] in g.terms]
        return continued(now, [*face, rule.reduce([])], again, budget)
    return closer(now, budget)


def _by_halves(
    now: Obligation, g: Poly, i: int, j: int, closer: Closer, budget: Budget
) -> list[Step] | None:
    """Compare a positive term of g with a negative one. In either case g has a term less."""
    common = math.gcd(g.terms[i,], g.terms[j,])
    p, q = g.terms[i,] // common, -g.terms[j,] // common
    count, proof = len(now.claim.inequalities), [rule.cases({(i,): p, (j,): -q})]
    changes = [
        rule.coordinates([i, j], [count, count + 2], [{(i,): 1, (j,): q}, {(j,): p}], 1),
        rule.coordinates([j, i], [count, count + 2], [{(j,): 1, (i,): p}, {(i,): q}], 1),
    ]
    if len(g.terms) == 2:  # the hypothesis is itself the first case
        own = now.claim.inequalities.index(g)
        change = rule.coordinates([i, j], [own, count + 1], [{(i,): 1, (j,): q}, {(j,): p}], 1)
        return continued(now, [change], closer, budget)
    for half, change in zip(RULES["cases"](now, proof[0]), changes, strict=True):
        if (steps := continued(half, [change], closer, budget)) is None:
            return None
        proof += steps
    return proof
