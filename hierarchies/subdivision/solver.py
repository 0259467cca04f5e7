"""`solve`, and its choice of engines."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import enclose
from gddsos.certificates.standard import LocalCoordinates, StandardForm, as_poly
from gddsos.errors import InputError
from gddsos.polynomials import inputs, monomials
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.problems import box
from hierarchies.problems.problem import Problem, as_problem
from hierarchies.result import Progress, Result
from hierarchies.subdivision.engines.closed.engine import ClosedFormEngine
from hierarchies.subdivision.run import Options, Proof, Run
from hierarchies.subdivision.search import Search, Tolerance

_QUICK_SECONDS = 0.05  # of closed-form bounds, before the conic machinery is even loaded
_MANY_VARIABLES = 30  # beyond this, subdivision needs a conic bound to start from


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
    box gets the best bound of the ladder of cones. A time limit or Ctrl-C returns the valid bound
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
    low, high = box.outer_floats(run.coords.box)
    run.tolerance = Tolerance(run.tolerance.gap, _natural_unit(run.standard.cost, low, high))
    search = run.new_search(ClosedFormEngine(run.standard, low, high))
    search.run(1, lambda: False)  # so that there is a bound however short the time
    if search.bound == -math.inf:
        raise InputError("the objective overflows floats on this box: narrow it, or scale it down")
    if run.standard.inequalities or run.standard.equalities:
        if not run.is_over():  # its branches ignore the constraints, so it goes no further
            _use_cones(run, None, low, high)
        return
    if len(low) > _MANY_VARIABLES and run.local.point is not None:
        run.local.improve(run.local.point)
    if run.advance(search, _QUICK_SECONDS * (len(low) <= _MANY_VARIABLES)) and search.open_count:
        _use_cones(run, search, low, high)
    if run.local.point is not None and run.stopped is None:
        run.local.improve(run.local.point)


def _use_cones(run: Run, search: Search | None, low: Floats, high: Floats) -> None:
    """Search for a fair part of the time that a strong bound on the whole box takes; then try that.

    If the strong bound is cheap and ahead, it takes over the search.
    """
    from hierarchies.subdivision.engines.conic.engine import ConicEngine
    from hierarchies.subdivision.engines.conic.plan import LARGE_SIDE, STRONG, USUAL
    from hierarchies.subdivision.engines.conic.relaxation import Relaxation

    relaxation = Relaxation(run.standard, low, high)
    strong = relaxation.plan(STRONG)
    seconds = sum(2e-3 + 5e-7 * side**3 for side in strong.sides)
    if search is None:
        search = run.new_search(ConicEngine(run.standard, low, high))
        seconds = math.inf if strong.parts == relaxation.plan(USUAL).parts else max(seconds, 0.5)
    elif len(low) > _MANY_VARIABLES:
        seconds = 0.0
    if not run.advance(search, seconds) or seconds == math.inf:
        return
    rival = run.new_search(ConicEngine(run.standard, low, high, STRONG))
    rival.run(1, run.is_over)
    takes_over = max(strong.sides, default=0) <= LARGE_SIDE and rival.bound > search.bound
    run.advance(rival if takes_over else search, math.inf)


def _natural_unit(cost: Polynomial, low: Floats, high: Floats) -> float:
    """1, or the size of a cost so tiny throughout that an absolute gap would say nothing."""
    varying = cost.terms.rows.any(axis=1)
    moduli = np.abs(cost.coefficients[varying])
    if not len(moduli):
        return 1.0
    with np.errstate(all="ignore"):
        spread = float(moduli @ monomials.evaluate(cost.terms.rows[varying], (high - low) / 2))
    unit = max(float(np.median(moduli)), 1e-4 * spread)
    return unit if unit < 1e-3 else 1.0
