"""The SCS back end, called directly. It is the faster choice for large semidefinite cones."""

import math
from typing import Any

import numpy as np
import scs

from gddsos.conic import isolation
from gddsos.conic.program import ConicProgram, Solution, triangle
from gddsos.core.budget import Budget

_STATUS: dict[int, Any] = {1: "optimal", -1: "unbounded", -2: "infeasible"}
_ORDER = ("zero", "nonnegative", "soc", "psd", "exp", "power")  # of the rows, as SCS wants them
_INTERRUPTED = -5

# Up to this many entries the set-up takes hundredths of a second: far less than starting a process.
_BRIEF_ENTRIES = 20_000


def solve(
    program: ConicProgram, time_limit: float = math.inf, iterations: int = 100_000
) -> Solution:
    """Solve a program that has no `mean` cones.

    A large one runs in another process: SCS's set-up ignores the time limit and swallows Ctrl-C.
    """
    budget = Budget(time_limit)
    if program.constraints.matrix.nnz <= _BRIEF_ENTRIES:
        return _solve_here(program, budget, iterations)
    return isolation.solve(_solve_here, program, budget, iterations, time_limit=time_limit)


def _solve_here(program: ConicProgram, budget: Budget, iterations: int) -> Solution:
    cones: dict[str, Any] = {"z": 0, "l": 0, "q": [], "s": [], "ep": 0, "p": []}
    order = []
    groups = program.constraints.groups()
    for cone in sorted(groups, key=lambda cone: _ORDER.index(cone.kind)):
        rows = groups[cone]
        if cone.kind == "psd":  # SCS reads the triangle row by row
            i, j, _ = triangle(cone.side)
            rows = rows[:, np.lexsort((j, i))]
            cones["s"] += [cone.side] * len(rows)
        elif cone.kind == "soc":
            cones["q"] += [cone.size] * len(rows)
        elif cone.kind == "power":
            cones["p"] += [cone.exponent] * len(rows)
        else:
            cones[{"zero": "z", "nonnegative": "l", "exp": "ep"}[cone.kind]] += len(rows)
        order.append(rows.ravel())
    rows = np.concatenate(order)
    matrix = program.constraints.matrix[rows].tocsc()
    data = {"A": -matrix[:, 1:], "b": matrix[:, :1].toarray().ravel(), "c": program.cost[1:]}
    limit = max(budget.left, 1e-3) if math.isfinite(budget.seconds) else 0.0
    answer = scs.solve(
        data,
        cones,
        verbose=False,
        max_iters=iterations,
        eps_abs=1e-8,
        eps_rel=1e-8,
        time_limit_secs=limit,
    )
    if answer["info"]["status_val"] == _INTERRUPTED:
        raise KeyboardInterrupt
    status = _STATUS.get(answer["info"]["status_val"], "stalled")
    dual = np.empty(len(rows))
    dual[rows] = answer["y"]
    x = np.concatenate([[0.0 if status == "unbounded" else 1.0], answer["x"]])
    return Solution(status, x, dual, f"SCS ended with '{answer['info']['status']}'")
