"""Clearing denominators, homogenising, and then successive difference substitution."""

from functools import partial

from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Goal

_ROUNDS = 3  # each multiplies the orders, and nearly all proofs need only the first


def _run(goal: Goal, turn: Turn) -> bool:
    from hierarchies.claims.algebra.differences import by_differences
    from hierarchies.claims.algebra.rational import prove_rational

    closer = partial(by_differences, rounds=_ROUNDS)
    steps = prove_rational(goal.standard, goal.target, closer, turn.budget)
    return steps is not None and goal.keep(goal.target, steps)


METHOD = Method(
    "differences", _run, lambda goal: not (goal.standard.matrices or goal.standard.powers)
)
