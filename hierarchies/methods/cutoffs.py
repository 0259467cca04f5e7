"""Provisional cutoffs: with no incumbent, search below ever higher values until one turns up.

A cutoff gives a box as an incumbent's value would. A search that finds nothing has proved its
cutoff as a bound.
"""

import numpy as np

from gddsos.certificates.checker.algebra import enclose
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.portfolio import Method, Turn
from hierarchies.problems.box import EmptySetError
from hierarchies.problems.presolve import presolve
from hierarchies.subdivision.choice import subdivide
from hierarchies.subdivision.run import Run

# The cutoffs lie this far above the cost's least value, in units of its coefficients' sum.
_REACHES = (1e1, 1e3, 1e6)


def _run(run: Run, turn: Turn) -> bool:
    start = run.presolved
    for cutoff in _cutoffs(start.standard):
        try:
            presolved = presolve(start, cutoff, turn.budget)
        except EmptySetError as empty:
            run.note_empty(empty, min(cutoff, start.cutoff))
            continue
        if presolved.missing:
            break
        run.restate(presolved)
        subdivide(run)
        if run.local.point is not None or run.stopped:
            return True
        run.restate(start)
    return bool(run.proofs)


def _cutoffs(standard: StandardForm) -> list[float]:
    cost = as_poly(standard.cost)
    least = enclose(cost, standard.box)[0]
    base = float(least / cost.under) if abs(least) < 1e100 * min(cost.under, 1e100) else 0.0
    unit = float(np.abs(standard.cost.coefficients).sum())
    cutoffs = [base + reach * unit for reach in _REACHES]
    return [cutoff for cutoff in cutoffs if standard.cost.degree and abs(cutoff) < 1e200]


METHOD = Method("cutoffs", _run, lambda run: run.local.point is None, share=1)
