"""A proof of unboundedness: a feasible curve along which the cost falls without end."""

import math
from functools import partial

from gddsos.core.portfolio import Method, Turn
from hierarchies.points.curves import falling_curve
from hierarchies.subdivision.run import Run

_WEIGHT = 0.25  # guesses come from the likeliest, so more of them gain little
_GLANCE = 0.08  # of a turn, while nothing suggests that there is a curve


def _applies(run: Run) -> bool:
    return run.least == -math.inf and not run.original.powers


def _run(run: Run, turn: Turn, is_glance: bool) -> bool:
    run.note_outlier(run.local.point)
    seconds = turn.budget.seconds * (_GLANCE if is_glance and not run.local.has_run_away else 1)
    run.curve = falling_curve(run.original, run.presolved, run.outliers[::-1], seconds, run.budget)
    turn.asks_again = not is_glance and turn.round < 2
    return run.curve is not None


GLANCE = Method("curve", partial(_run, is_glance=True), _applies, _WEIGHT)
METHOD = Method("curve", partial(_run, is_glance=False), _applies, _WEIGHT)
