"""The Clarabel back end, called directly."""

import math
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from gddsos.conic import isolation
from gddsos.conic.program import BasicCone, ConicProgram, Solution
from gddsos.core.budget import Budget

_STATUS: dict[str, Any] = {
    "Solved": "optimal",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
}

# Clarabel aims at `tolerance`. A run that ends short of it counts only if it reached this much;
# its own meaning of "almost solved" is 1e-4.
TOLERANCE = 1e-9
_ACCEPTED = 1e-7

# A breakdown within so few steps comes from dependent equations, which more regularisation mends.
_EARLY, _STEADIER = 10, {"static_regularization_constant": 1e-7}

# Up to these sizes a factorisation takes a few tenths of a second, even if it fills in.
_BRIEF_ENTRIES, _BRIEF_BLOCK_ENTRIES = 30_000, 1_000_000

_SUPERNODAL_SIDE = 24  # below this side of a semidefinite cone, the simplicial factorisation wins


def solve(
    program: ConicProgram,
    time_limit: float = math.inf,
    tolerance: float = TOLERANCE,
    refine: bool = True,
    overrides: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve a program. A panic or a stall is reported as `stalled`.

    Without `refine`, linear systems are not refined: faster by a third, and fine for rough answers.
    `overrides` are settings under Clarabel's own names. Under a time limit a large program runs in
    another process, since neither the set-up nor a factorisation can be stopped.
    """
    options = Budget(time_limit), tolerance, refine, overrides
    if time_limit == math.inf or _is_brief(program):
        return _solve_here(program, *options)
    return isolation.solve(_solve_here, program, *options, time_limit=time_limit)


def _is_brief(program: ConicProgram) -> bool:
    """Whether one step is sure to be short. A semidefinite cone is a dense block of the matrix."""
    constraints = program.constraints
    blocks = sum(count * cone.size**2 for cone, count in constraints.cones if cone.kind == "psd")
    blocks += _hessian_entries(program)
    return bool(constraints.matrix.nnz <= _BRIEF_ENTRIES and blocks <= _BRIEF_BLOCK_ENTRIES)


def _hessian_entries(program: ConicProgram) -> int:
    return 0 if program.hessian is None else int(program.hessian.nnz)


def _solve_here(
    program: ConicProgram,
    budget: Budget,
    tolerance: float,
    refine: bool,
    overrides: Mapping[str, Any] | None,
) -> Solution:
    matrix = program.constraints.matrix.tocsc()
    matrix.sort_indices()
    width, _ = program.size
    settings = _settings(program, tolerance)
    settings.iterative_refinement_enable = refine
    for name, value in (overrides or {}).items():
        setattr(settings, name, value)
    for name in ("tol_gap_abs", "tol_gap_rel", "tol_feas"):
        setattr(settings, f"reduced_{name}", max(_ACCEPTED, getattr(settings, name)))
    hessian = sparse.csc_array((width, width)) if program.hessian is None else program.hessian
    data = sparse.triu(hessian, format="csc"), program.cost[1:], -matrix[:, 1:]
    offset, cones = matrix[:, :1].toarray().ravel(), _native_cones(program.constraints.cones)
    try:
        solver = clarabel.DefaultSolver(*data, offset, cones, settings)
        with _stopping(solver, budget):
            answer = solver.solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # it has no importable name
            raise
        return Solution.missing(program, f"Clarabel panicked: {error}")
    word = str(answer.status).replace("CallbackTerminated", "MaxTime")
    if word == "NumericalError" and answer.iterations < _EARLY and overrides is None:
        return _solve_here(program, budget, tolerance, refine, _STEADIER)
    status = _STATUS.get("Solved" if word == "AlmostSolved" else word, "stalled")
    x = np.concatenate([[0.0 if status == "unbounded" else 1.0], answer.x])
    return Solution(status, x, np.array(answer.z), f"Clarabel ended with {word}")


def _native_cones(cones: list[tuple[BasicCone, int]]) -> list[Any]:
    """Clarabel's list of cones."""
    result = []
    for cone, count in cones:
        if cone.kind == "zero":
            result.append(clarabel.ZeroConeT(count))
        elif cone.kind == "nonnegative":
            result.append(clarabel.NonnegativeConeT(count))
        elif cone.kind == "soc":
            result += [clarabel.SecondOrderConeT(cone.size)] * count
        elif cone.kind == "power":
            result += [clarabel.PowerConeT(cone.exponent)] * count
        elif cone.kind == "exp":
            result += [clarabel.ExponentialConeT()] * count
        elif cone.kind == "psd":
            result += [clarabel.PSDTriangleConeT(cone.side)] * count
        else:  # Clarabel panics unless the weights add up to 1 almost to the last bit
            weights = [1 / (cone.size - 1)] * (cone.size - 2)
            result += [clarabel.GenPowerConeT([*weights, 1 - sum(weights)], 1)] * count
    return result


def _settings(program: ConicProgram, tolerance: float) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.chordal_decomposition_enable = False  # our matrices are dense already
    settings.max_threads = 1  # more were slower, and would change the rounding from run to run
    is_dense = program.constraints.largest_side >= _SUPERNODAL_SIDE
    is_dense |= _hessian_entries(program) >= _BRIEF_ENTRIES
    settings.direct_solve_method = "faer" if is_dense else "qdldl"
    return settings


@contextmanager
def _stopping(solver: Any, budget: Budget) -> Iterator[None]:
    """End a solve on Ctrl-C, or before an iteration that would outlast the budget.

    Clarabel swallows exceptions in its callback, so Ctrl-C sets a flag.
    """
    pressed: list[bool] = []
    times = [budget.elapsed]

    def should_stop(_: Any) -> bool:
        times.append(budget.elapsed)
        return bool(pressed) or times[-1] - times[-2] >= budget.left

    solver.set_termination_callback(should_stop)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
