"""Clearing denominators and homogenising; then differences, or sums of squares."""

from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Goal

# Where these apply they prove more than all others. Differences end soon; squares cannot resume.
_WEIGHT, _SQUARES_WEIGHT = 2.5, 4.0
_MOST_FIRST_SECONDS = 1.5  # nearly all their proofs come sooner, or never
_MOST_VARIABLES = 6
_MOST_DEGREE = 4  # of a hypothesis; multiples of a higher one seldom fit the coefficients


def _applies(goal: Goal) -> bool:
    return not (goal.standard.matrices or goal.standard.powers)


def _suits_subdivision(goal: Goal) -> bool:
    """Whether it is a polynomial on a box, where branch and bound makes better use of more time."""
    form = goal.standard
    return not (form.definitions or form.equalities) and bool(goal.coords.bounded.all())


def _suits_squares(goal: Goal) -> bool:
    """Whether the claim is a small rational one, in the form that has the fewest variables.

    A strict polynomial claim has room to spare, which suits the cones and subdivision better.
    """
    form, inequality = goal.standard, goal.case.inequality
    return (
        _applies(goal)
        and (bool(form.definitions) or not inequality.is_strict)
        and form is inequality.standard_forms()[0]
        and len(inequality.variables) <= _MOST_VARIABLES
        and all(each.kind in ("value", "reciprocal") for each in form.definitions)
        and all(g.degree <= _MOST_DEGREE for g in form.inequalities)
    )


def _method(name: str, closer: str) -> Method[Goal]:
    def run(goal: Goal, turn: Turn) -> bool:
        from hierarchies.claims.algebra import closers
        from hierarchies.claims.algebra.rational import prove_rational

        budget = turn.budget if turn.round else turn.budget.at_most(_MOST_FIRST_SECONDS)
        steps = None
        with budget.enforced():
            steps = prove_rational(goal.standard, goal.target, getattr(closers, closer), budget)
        turn.asks_again = budget.elapsed > budget.seconds / 2 and not _suits_subdivision(goal)
        return steps is not None and goal.keep(goal.target, steps)

    if name == "differences":
        return Method(name, run, _applies, _WEIGHT)
    return Method(name, run, _suits_squares, _SQUARES_WEIGHT)


METHOD = _method("differences", "by_coefficients")
REDUCED_SOS = _method("reduced-sos", "by_squares")
ORDERED_SOS = _method("ordered-sos", "by_ordered_squares")
