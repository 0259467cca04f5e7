"""Branch and bound that stops at the claimed bound. It suits few variables and a high degree."""

import math

from gddsos.certificates.rule import Step
from gddsos.certificates.standard import REALS
from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Goal
from hierarchies.subdivision.threshold import reaches

_WEIGHT = 2  # it gains from every second, while a level either fits or does not
# With few variables and a level of many monomials it goes first, and with this weight.
_FEW_VARIABLES, _MANY_MONOMIALS, _FIRST_WEIGHT = 4, 150, 9
_BOX_SHARE = 0.5  # of a turn, for a box from sums of squares


def _degree(goal: Goal) -> int:
    degree = max(p.degree for p in goal.standard.polynomials)
    return degree + degree % 2


def _goes_first(goal: Goal) -> bool:
    form, count = goal.standard, len(goal.standard.box)
    is_plain = not form.constraints and set(form.box) <= {REALS}
    is_large = math.comb(count + _degree(goal), count) > _MANY_MONOMIALS
    return is_large and count <= _FEW_VARIABLES and not (is_plain or form.equalities)


def _has_box(goal: Goal) -> bool:
    return bool(goal.coords.bounded.all())


def _run(goal: Goal, turn: Turn) -> bool:
    from hierarchies.claims.enclosing import enclosed

    sides: list[Step] = []
    form = goal.standard.relaxed
    if not _has_box(goal) and any(2 < g.degree < _degree(goal) for g in form.inequalities):
        sides, form = enclosed(form, turn.budget.part(_BOX_SHARE))
    steps, point = reaches(form, goal.target, turn.budget)
    if steps is not None:
        return goal.keep(goal.target, [*sides, *steps])
    return point is not None and goal.case.refute(goal.case.counterexamples.near(list(point)))


FIRST = Method("subdivision", _run, _goes_first, _FIRST_WEIGHT)
ON_A_BOX = Method("subdivision", _run, lambda g: _has_box(g) and not _goes_first(g), _WEIGHT)
WITHOUT_A_BOX = Method("subdivision", _run, lambda g: not (_has_box(g) or _goes_first(g)), _WEIGHT)
