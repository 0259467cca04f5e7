"""Branch and bound on a large box and on compact charts beyond it, just below the incumbent."""

from fractions import Fraction
from functools import partial

from gddsos.core.portfolio import Method, Turn
from hierarchies.subdivision.run import Run
from hierarchies.subdivision.threshold import reaches

_GAP_USED = 0.9  # of the user's gap; the rest is room for rounding
_LOOSE_GAPS = (1e-3, 1.0)  # for a finite bound where the gap cannot be closed


def _applies(run: Run) -> bool:
    if run.standard.powers:  # a chart cannot hold them
        return False
    return run.local.point is not None and not run.local.has_run_away


def _run(run: Run, turn: Turn, gap: float | None) -> bool:
    """Prove a bound this far below the incumbent; again, if the search finds a better one."""
    gap, first = gap or _GAP_USED * run.tolerance.gap, run.local.value
    while _applies(run) and not turn.budget.is_spent:
        value = run.local.value
        bound = Fraction(value - gap * max(run.tolerance.floor, abs(value)))
        if bound <= run.least:
            break
        steps, x = reaches(run.standard, bound, turn.budget, run)
        if steps is not None:
            return run.keep(bound, steps)
        if x is not None:
            run.local.improve(x)
        if run.local.value >= value:
            break
    return run.has_improved_on(first)


CLOSING = Method("charts", partial(_run, gap=None), _applies)
LOOSE = [Method("charts", partial(_run, gap=gap), _applies) for gap in _LOOSE_GAPS]
