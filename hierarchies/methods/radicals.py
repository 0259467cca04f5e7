"""Removing roots by powers, tangents, and the inequalities of Cauchy, Schwarz and Hölder."""

from fractions import Fraction

from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Goal

_WEIGHT = 6.0  # it tries several polynomial claims, and other methods seldom prove one with roots


def _applies(goal: Goal) -> bool:
    kinds = {each.kind for each in goal.standard.definitions}
    return kinds - {"value", "reciprocal"} == {"root"} and not goal.standard.matrices


def _run(goal: Goal, turn: Turn) -> bool:
    from hierarchies.claims.algebra.rational import prove
    from hierarchies.claims.roots.restating import prove_with_roots

    try:
        steps = prove_with_roots(
            goal.standard,
            goal.target,
            lambda form, budget: prove(form, Fraction(0), budget),
            turn.budget,
        )
    except (ZeroDivisionError, OverflowError):  # a denominator cancels, or floats cannot follow
        return False
    return steps is not None and goal.keep(goal.target, steps)


METHOD = Method("radicals", _run, _applies, _WEIGHT)
