"""`solve`: from a problem to its box, and on to the search."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import enclose
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.errors import InputError
from gddsos.polynomials import inputs, monomials
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.problems import box
from hierarchies.problems.problem import Problem, as_problem
from hierarchies.result import Progress, Result
from hierarchies.subdivision.choice import subdivide
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.run import Options, Proof, Run
from hierarchies.subdivision.tolerance import Tolerance

# An objective counts as tiny if its median coefficient, and this part of its spread over the box,
# are both below _TINY_UNIT.
_SPREAD_PART = 1e-4
_TINY_UNIT = 1e-3


def solve(
    problem: Problem,
    gap: float = 1e-6,
    time_limit: float | None = 60,
    executor: Executor | None = None,
    *,
    callback: Callable[[Progress], Any] | None = None,
    memory_limit: float = 2**30,
) -> Result:
    """The global optimum, with a proof.

    The box is split until each part has a bound near the best feasible value. A problem with no
    box gets the best bound that any cone gives. A time limit or Ctrl-C returns the valid bound
    so far. Runs that are not cut short are repeatable.

    Args:
        problem: The problem.
        gap: Stop once |value - bound| / max(1, |value|) is at most this.
        time_limit: In seconds, or None.
        executor: Any `concurrent.futures.Executor`, to work on subtrees.
        callback: Called about ten times a second, and at the end, with an object that has
            `seconds`, `bound`, `value`, `gap`, `open_boxes` and `boxes`.
        memory_limit: The search stops when its tree and open boxes take this many bytes.
    """
    standard = as_problem(problem).standard_form()
    time_limit = inputs.amount(math.inf if time_limit is None else time_limit, "time_limit")
    gap, memory_limit = inputs.amount(gap, "gap"), inputs.amount(memory_limit, "memory_limit")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor; for Dask, use client.get_executor()"
        )
    run = Run(standard, Options(gap, time_limit, executor, callback, memory_limit))
    try:
        _find_box(run)
        if run.coords.bounded.all():
            _subdivide(run)
        elif not run.local.has_run_away:
            _climb_ladder(run)
    except box.EmptySetError as empty:
        steps = empty.steps
        run.proofs.append(Proof(run.local.value, lambda _: steps))
    except KeyboardInterrupt:
        run.stopped = "interrupted"
    return run.result()


def _find_box(run: Run) -> None:
    """Derive a box; failing that, one for the points that beat a first feasible point."""
    for _ in range(2):
        standard, coords = _simplified(run.original, box.derive(run.original, run.local.value))
        if standard is not run.standard or coords.box != run.coords.box or not coords.bounded.all():
            run.local = run.local.moved_to(run.original.balanced(coords))
        run.standard, run.coords = standard, coords
        if standard.inequalities or standard.equalities or not coords.bounded.all():
            for start in run.local.starts(4 if len(coords.box) < 100 else 1):
                run.local.improve(start)
        if coords.bounded.all() or run.local.point is None or run.local.has_run_away:
            return


def _simplified(
    standard: StandardForm, coords: LocalCoordinates
) -> tuple[StandardForm, LocalCoordinates]:
    """Fix the variables that occur nowhere, and forget constraints that only restate the box."""
    rows = monomials.stacked(*(p.terms.rows for p in standard.polynomials))
    used = monomials.used_variables(rows) - 1
    sides, steps = list(coords.box), list(coords.steps)
    for j in np.setdiff1d(np.flatnonzero(~coords.bounded), used).tolist():
        point = Fraction(min(max(0, sides[j][0]), sides[j][1]))
        sides[j] = point, point
        steps.append({"rule": "unused", "variable": j, "at": str(point)})
    is_idle = (enclose(as_poly(g), sides)[0] >= 0 for g in standard.inequalities)
    if standard.inequalities and not standard.equalities and all(is_idle):
        standard = replace(standard, inequalities=(), box=sides)
        steps.append({"rule": "forget"})
    return standard, LocalCoordinates(sides, steps=steps)


def _climb_ladder(run: Run) -> None:
    from hierarchies.subdivision.unbounded import ladder_bounds

    for proved in ladder_bounds(run.standard, run.coords, run.local):
        if proof := proved.proof:
            run.proofs.append(Proof(proved.least, lambda _, proof=proof: proof()))  # type: ignore[misc]
        if run.is_over():
            return


def _subdivide(run: Run) -> None:
    root = Root(run.standard, *box.outer_floats(run.coords.box))
    unit = _natural_unit(run.standard.cost, root.low, root.high)
    run.tolerance = Tolerance(run.tolerance.gap, unit)
    subdivide(run, root)
    if not root.is_constrained and run.local.point is not None and run.stopped is None:
        run.local.improve(run.local.point)


def _natural_unit(cost: Polynomial, low: Floats, high: Floats) -> float:
    """1, or the size of a cost so tiny throughout that an absolute gap would say nothing."""
    varying = cost.terms.rows.any(axis=1)
    moduli = np.abs(cost.coefficients[varying])
    if not len(moduli):
        return 1.0
    with np.errstate(all="ignore"):
        spread = float(moduli @ monomials.evaluate(cost.terms.rows[varying], (high - low) / 2))
    unit = max(float(np.median(moduli)), _SPREAD_PART * spread)
    return unit if unit < _TINY_UNIT else 1.0
