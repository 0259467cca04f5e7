"""Removing roots by powers, tangents, and the inequalities of Cauchy, Schwarz and Hölder."""

from contextlib import suppress
from fractions import Fraction

from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Goal

_WEIGHT = 8.0  # it tries several polynomial claims, and other methods seldom prove one with roots
_MOST_FIRST_SECONDS = 3.0  # nearly all its proofs come sooner


def _applies(goal: Goal) -> bool:
    kinds = {each.kind for each in goal.standard.definitions}
    return kinds - {"value", "reciprocal"} == {"root"} and not goal.standard.matrices


def _method(closer: str) -> Method[Goal]:
    """The method whose polynomial claims go to the closer of this name."""

    def prove(form: StandardForm, budget: Budget) -> list[Step] | None:
        from hierarchies.claims.algebra import closers
        from hierarchies.claims.algebra.rational import prove_rational

        return prove_rational(form, Fraction(0), getattr(closers, closer), budget)

    def run(goal: Goal, turn: Turn) -> bool:
        from hierarchies.claims.roots.restating import prove_with_roots

        budget = turn.budget if turn.round else turn.budget.at_most(_MOST_FIRST_SECONDS)
        steps = None
        # A denominator may cancel to zero, and a number may be too large for the samples.
        with budget.enforced(), suppress(ZeroDivisionError, OverflowError):
            steps = prove_with_roots(goal.standard, goal.target, prove, budget)
        turn.asks_again = budget.elapsed > budget.seconds / 3
        return steps is not None and goal.keep(goal.target, steps)

    return Method("radicals", run, _applies, _WEIGHT)


METHOD = _method("by_coefficients")
WITH_SQUARES = _method("by_squares")
