"""`solve`: from a problem to its box, and on to the search."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from gddsos.certificates.checker.algebra import enclose
from gddsos.certificates.standard import as_poly
from gddsos.core.budget import Budget
from gddsos.errors import InputError, TooLargeError
from gddsos.polynomials import inputs
from hierarchies.problems import box
from hierarchies.problems.presolve import Presolved, compacted, presolve
from hierarchies.problems.problem import as_problem
from hierarchies.result import Progress, Result
from hierarchies.subdivision.choice import subdivide
from hierarchies.subdivision.rounds import solve_in_rounds
from hierarchies.subdivision.run import MEMORY_LIMIT, Options, Proof, Run

# Starts of the local search: for a first value, and for a better one that bounds the variables.
_STARTS, _MOST_STARTS = 4, 16
_MANY_VARIABLES = 100  # from here on, one start must do
# Provisional cutoffs lie this far above the cost's least value, in units of its coefficients' sum.
_CUTOFF_REACHES = (1e1, 1e3, 1e6)
# Points at infinity may keep a compacted problem's gap open for ever, and the cones then need time.
_COMPACT_SHARE = 0.5
_MOST_COMPACT_SECONDS = 300


def solve(
    problem: Any,
    gap: float = 1e-6,
    time_limit: float | None = 60,
    executor: Executor | None = None,
    *,
    callback: Callable[[Progress], Any] | None = None,
    memory_limit: float = MEMORY_LIMIT,
) -> Result:
    """The global optimum, with a proof.

    The box is split until each part has a bound near the best feasible value. A problem with no
    box gets the best bound that any cone or a cover by compact charts gives, or a proof that it
    is unbounded. A time limit or Ctrl-C returns the valid bound so far.
    Runs that are not cut short are repeatable, given a box and no semidefinite constraint.

    Args:
        problem: A Problem; or a CVXPY or PICOS problem, whose variables then get their values.
        gap: Stop once |value - bound| / max(1, |value|) is at most this.
        time_limit: In seconds, or None.
        executor: Any `concurrent.futures.Executor`, to work on subtrees.
        callback: Called about ten times a second, and at the end, with an object that has
            `seconds`, `bound`, `value`, `gap`, `open_boxes` and `boxes`.
        memory_limit: The search stops when its tree and open boxes take this many bytes.
    """
    budget = Budget.of(time_limit)
    problem = as_problem(problem)
    standard = problem.standard_form()
    gap, memory_limit = inputs.amount(gap, "gap"), inputs.amount(memory_limit, "memory_limit")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor; for Dask, use client.get_executor()"
        )
    options = Options(gap, budget, executor, callback, memory_limit)
    if standard.matrices:
        result = solve_in_rounds(standard, options, _search)
    else:
        _search(run := Run(standard, options))
        result = run.result()
    problem.assign(result.point)
    return result


def _search(run: Run) -> None:
    """Work until the run is over, the set is found empty, or the user interrupts."""
    try:
        with run.budget.enforced():
            _solve(run)
        run.is_over()
    except box.EmptySetError as empty:
        _note_empty(run, empty, run.local.value)
    except TooLargeError as error:
        run.obstacle = f"the search ended early: {error}"
    except KeyboardInterrupt:
        run.stopped = "interrupted"


def _solve(run: Run) -> None:
    """Presolve, and take the first way to a box that works; failing all, do without."""
    run.restate(presolve(run.presolved, budget=run.budget))
    if run.presolved.missing:
        _cut_off_by_a_point(run)
    if not run.presolved.missing:
        subdivide(run)
        return
    for attempt in (_search_below_cutoffs, _search_compacted):
        if run.local.has_run_away:
            break
        attempt(run)
        if run.searches or (run.proofs and run.is_over()):
            return
    from hierarchies.subdivision.unbounded import search_without_box  # it loads every cone

    search_without_box(run)


def _cut_off_by_a_point(run: Run) -> None:
    """Derive sides for the points that beat a first feasible point.

    Little is spent on it where that is dear, or where there is another way to a box.
    """
    is_brief = len(run.coords.box) >= _MANY_VARIABLES or compacted(run.presolved) is not None
    for count, start in enumerate(run.local.starts(1 if is_brief else _MOST_STARTS), 1):
        before = run.local.value
        run.local.improve(start)
        if run.local.has_run_away or (run.local.point is None and count >= _STARTS):
            return
        if run.local.value + run.tolerance.allowance(run.local.value) < before:
            run.restate(presolve(run.presolved, run.local.value, run.budget))
            if not run.presolved.missing:
                return


def _search_below_cutoffs(run: Run) -> None:
    """With no point known, search below ever higher cutoffs until one turns up.

    A search that finds nothing has proved its cutoff as a bound.
    """
    if run.local.point is not None:
        return
    start = run.presolved
    for cutoff in _provisional_cutoffs(start):
        try:
            presolved = presolve(start, cutoff, run.budget)
        except box.EmptySetError as empty:
            _note_empty(run, empty, min(cutoff, start.cutoff))
            continue
        if presolved.missing:
            return
        run.restate(presolved)
        subdivide(run)
        if run.local.point is not None or run.stopped:
            return
        run.restate(start)


def _provisional_cutoffs(presolved: Presolved) -> list[float]:
    cost = presolved.standard.cost
    whole = as_poly(cost)
    least = enclose(whole, presolved.standard.box)[0]
    base = float(least / whole.under) if abs(least) < 1e100 * min(whole.under, 1e100) else 0.0
    unit = float(np.abs(cost.coefficients).sum())
    cutoffs = [base + reach * unit for reach in _CUTOFF_REACHES]
    return [cutoff for cutoff in cutoffs if cost.degree and abs(cutoff) < 1e200]


def _search_compacted(run: Run) -> None:
    """Search with the half-lines of linear variables mapped to [0, 1], if that gives a box."""
    start, budget = run.presolved, run.budget
    if (relaxed := compacted(start)) is None:
        return
    run.budget = budget.part(_COMPACT_SHARE).at_most(_MOST_COMPACT_SECONDS)
    run.restate(relaxed)
    subdivide(run)
    run.budget, run.stopped = budget, None
    run.restate(start)


def _note_empty(run: Run, empty: box.EmptySetError, cutoff: float) -> None:
    """No point costs less than the cutoff."""
    steps = empty.steps
    run.proofs.append(Proof(cutoff, lambda _: steps))
