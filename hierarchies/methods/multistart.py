"""Multistart: local searches for a first incumbent, whose value may imply the missing bounds."""

from gddsos.core.portfolio import Method, Turn
from hierarchies.problems.presolve import compacted, presolve
from hierarchies.subdivision.run import Run

_STARTS = 4  # for a first point
_MOST_STARTS = 16  # for a better one that bounds the variables
_MANY_VARIABLES = 100  # from here on a search is dear, so one start must do


def _run(run: Run, turn: Turn) -> bool:
    is_brief = len(run.coords.box) >= _MANY_VARIABLES or compacted(run.presolved) is not None
    for count, start in enumerate(run.local.starts(1 if is_brief else _MOST_STARTS), 1):
        before = run.local.value
        run.local.improve(start)
        if run.local.has_run_away or (run.local.point is None and count >= _STARTS):
            break
        if run.has_improved_on(before):
            run.restate(presolve(run.presolved, run.local.value, turn.budget))
            if not run.presolved.missing:
                break
    return run.local.point is not None


METHOD = Method("multistart", _run, share=1)
