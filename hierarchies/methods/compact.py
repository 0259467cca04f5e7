"""Projective compactification: branch and bound, with half-lines mapped to [0, 1].

It suits variables that lack a side and occur only linearly, in constraints.
"""

from gddsos.core.portfolio import Method, Turn
from hierarchies.problems.presolve import compacted
from hierarchies.subdivision.choice import subdivide
from hierarchies.subdivision.run import Run

# Points at infinity may keep the gap open for ever, and the other methods then need time.
_SHARE, _MOST_SECONDS = 0.5, 300


def _applies(run: Run) -> bool:
    return not run.local.has_run_away and compacted(run.presolved) is not None


def _run(run: Run, turn: Turn) -> bool:
    start, budget, before = run.presolved, run.budget, run.least
    relaxed = compacted(start)
    assert relaxed is not None
    run.budget = turn.budget.at_most(_MOST_SECONDS)
    try:
        run.restate(relaxed)
        subdivide(run)
    finally:
        run.budget, run.stopped = budget, None
        run.restate(start)
    return run.least > before


METHOD = Method("compact", _run, _applies, share=_SHARE)
