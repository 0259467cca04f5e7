"""Clearing denominators, homogenising, and then a few cyclic sums of small squares."""

from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Goal

_SHARE = 0.08  # of the time: it comes first for the sake of a short proof, and others prove more


def _run(goal: Goal, turn: Turn) -> bool:
    from hierarchies.claims.algebra.rational import prove_rational
    from hierarchies.claims.algebra.short import by_short_sum

    steps = prove_rational(goal.standard, goal.target, by_short_sum, turn.budget)
    return steps is not None and goal.keep(goal.target, steps)


def _applies(goal: Goal) -> bool:
    kinds = {each.kind for each in goal.standard.definitions}
    return not goal.standard.matrices and kinds <= {"value", "reciprocal"}


METHOD = Method("cyclic-sos", _run, _applies, share=_SHARE)
