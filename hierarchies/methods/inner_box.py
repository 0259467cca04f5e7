"""A heuristic for points: branch and bound within artificial bounds.

What is proved there says nothing of the rest, so only the point is kept.
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from gddsos.core.portfolio import Method, Turn
from gddsos.errors import InputError
from hierarchies.problems.box import EmptySetError
from hierarchies.problems.presolve import Presolved, presolve
from hierarchies.subdivision.choice import subdivide
from hierarchies.subdivision.run import Run

_FIRST_RADII = (10, 1000)  # most problems have their features within one of these
_GROWTH = 4  # of the later boxes, from round to round
_GAP = 1e-3  # a local search does the rest
_WEIGHT = 0.25  # good points come early in a search


def _search(run: Run, turn: Turn, radius: float) -> bool:
    box, before = run.standard.box.copy(), run.local.value
    for j in run.presolved.missing:
        low, high = box[j]
        middle = min(max(Fraction(0), low), high)
        box[j] = max(low, middle - Fraction(radius)), min(high, middle + Fraction(radius))
    standard = replace(run.standard, box=box)
    inner = Run(standard, run.lent(_GAP, turn.budget))
    with suppress(EmptySetError, InputError):
        inner.restate(presolve(Presolved(standard), budget=turn.budget))
        subdivide(inner)
    if (x := inner.best_point()) is not None:
        run.note_outlier(x)
        run.local.improve(x)
    return run.has_improved_on(before)


def _first(run: Run, turn: Turn, radius: float) -> bool:
    return not turn.round and _search(run, turn, radius)


def _growing(run: Run, turn: Turn) -> bool:
    turn.asks_again = turn.round < 2
    return _search(run, turn, _FIRST_RADII[0] * _GROWTH ** (turn.round + 1))


FIRST = [Method("inner-box", partial(_first, radius=r), weight=_WEIGHT) for r in _FIRST_RADII]
GROWING = Method("inner-box", _growing, lambda run: not run.local.has_run_away, _WEIGHT)
