"""`solve`: presolve, the methods for a problem with no box, and branch and bound."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos import __version__
from gddsos._arrays import Floats
from gddsos.certificates.standard import StandardForm
from gddsos.core import portfolio, statistics
from gddsos.core.budget import Budget
from gddsos.core.log import logger, shown
from gddsos.errors import InputError, TooLargeError
from gddsos.polynomials import inputs
from hierarchies.methods import SOLVE, SOLVE_NAMES, STRUCTURE
from hierarchies.problems.box import EmptySetError
from hierarchies.problems.lifted import completed
from hierarchies.problems.presolve import presolve
from hierarchies.problems.problem import as_problem
from hierarchies.result import Progress, Result, delivered
from hierarchies.subdivision import log
from hierarchies.subdivision.choice import subdivide
from hierarchies.subdivision.rounds import solve_in_rounds
from hierarchies.subdivision.run import MEMORY_LIMIT, Options, Run

_FIRST_SECONDS = 1.0  # for each method in the first round
_MOST_ROUNDS = 6  # so that a run with no time limit ends


def solve(
    problem: Any,
    gap: float = 1e-6,
    time_limit: float | None = 60,
    executor: Executor | None = None,
    *,
    callback: Callable[[Progress], Any] | None = None,
    memory_limit: float = MEMORY_LIMIT,
    methods: Iterable[str] | str | None = None,
    verbose: bool = False,
    start: Mapping[Any, float] | None = None,
    warm_start: bool = False,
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
        methods: The names of the engines and methods to use; or, each after a `-`, those to leave
            out. Presolve and local search always run.
        verbose: Whether to print the log, which always goes to `logging.getLogger("gddsos")`.
        start: `{name: value}`, a point to search from, which need be neither whole nor feasible.
            It takes the place of the values in an NL or GAMS file.
        warm_start: Whether to start from the values that a CVXPY or PICOS model's variables hold.
    """
    budget, names = Budget.of(time_limit), portfolio.chosen(methods, SOLVE_NAMES)
    problem = as_problem(problem)
    standard = problem.form_for_solving()
    first = _completed(standard, problem.starting_point(start, warm_start))
    gap, memory_limit = inputs.amount(gap, "gap"), inputs.amount(memory_limit, "memory_limit")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor; for Dask, use client.get_executor()"
        )
    with shown(verbose), statistics.collecting() as table:
        logger.info(f"gddsos {__version__}: {standard.sense}, {log.sizes(standard)}")
        lines = log.ProgressLines(callback)
        options = Options(gap, budget, executor, lines, memory_limit, names)
        if standard.matrices:
            result = solve_in_rounds(standard, options, _search, first)
        else:
            _search(run := Run(standard, options), first)
            result = run.result()
        lines.flush()
        log.closing(result, table)
    return delivered(replace(result, statistics=tuple(table.rows.values())), problem, standard)


def _completed(standard: StandardForm, point: list[float] | None) -> Floats | None:
    """A start with the values of the defined variables; None if it is outside their domain."""
    values = point and completed(standard.definitions, list(map(Fraction, point)))
    with suppress(OverflowError):
        return np.array(values, dtype=np.float64) if values else None
    return None


def _search(run: Run, start: Floats | None = None) -> None:
    """Work until the run is over, the set is found empty, or the user interrupts."""
    try:
        with run.budget.enforced():
            _solve(run, start)
        run.is_over()
    except EmptySetError as empty:
        run.note_empty(empty, run.local.value)
    except TooLargeError as error:
        run.obstacle = f"the search ended early: {error}"
    except KeyboardInterrupt:
        run.stopped = "interrupted"


def _solve(run: Run, start: Floats | None) -> None:
    """Use the structure, presolve, let methods take turns for a box, and branch and bound."""
    if start is not None:
        run.local.offer(start)
    for _ in _turns(STRUCTURE, run, most_rounds=1):
        if run.proofs and run.is_over():
            return
    run.restate(presolve(run.presolved, budget=run.budget))
    log.presolve_done(run.presolved)
    if start is not None:
        run.improve_original(start)
    if run.presolved.missing:
        for _ in _turns(SOLVE, run, _MOST_ROUNDS):
            if run.searches or run.curve is not None or (run.proofs and run.is_over()):
                return
            if run.has_box_below_incumbent():
                break
    if not run.presolved.missing:
        subdivide(run)


def _turns(methods: list[portfolio.Method[Run]], run: Run, most_rounds: int) -> Iterator[bool]:
    jobs = [(method, run) for method in methods if method.name in run.options.methods]
    return portfolio.turns(jobs, run.budget, _FIRST_SECONDS, most_rounds)
