"""The MOSEK back end, with its native power cones."""

import math
from typing import Any

import numpy as np

from gddsos._extras import require
from gddsos.conic.program import BasicCone, ConicProgram, Solution, triangle
from gddsos.errors import SolverError


def task_for(program: ConicProgram) -> Any:
    """The program as a MOSEK task. Building, writing and reading one needs no licence."""
    mosek = require("mosek", "mosek")
    width, height = program.size
    task = mosek.Task()
    task.appendvars(width)
    task.putvarboundsliceconst(0, width, mosek.boundkey.fr, -math.inf, math.inf)
    task.putcslice(0, width, program.cost[1:])
    task.putobjsense(mosek.objsense.minimize)
    task.appendafes(height)
    matrix = program.constraints.matrix.tocsc()
    entries = matrix[:, 1:].tocoo()
    task.putafefentrylist(entries.row.astype(np.int64), entries.col.astype(np.int32), entries.data)
    task.putafegslice(0, height, matrix[:, :1].toarray().ravel())
    for cone, rows in _groups(program):
        builder = _domain(task, cone, len(rows))
        task.appendaccs(
            [builder] * (1 if cone.size == 1 else len(rows)), rows.ravel().astype(np.int64), None
        )
    return task


def solve(program: ConicProgram, time_limit: float = math.inf) -> Solution:
    """Solve with the interior-point method."""
    mosek = require("mosek", "mosek")
    with task_for(program) as task:
        if math.isfinite(time_limit):
            task.putdouparam(mosek.dparam.optimizer_max_time, max(time_limit, 1e-3))
        task.putintparam(mosek.iparam.optimizer, mosek.optimizertype.intpnt)
        try:
            task.optimize()
        except mosek.Error as error:
            if "licen" in str(error).lower():
                raise SolverError(
                    "MOSEK is installed but has no valid licence: leave out solver= to use Clarabel"
                ) from None
            raise SolverError(f"MOSEK failed: {error}") from error
        which, kinds = mosek.soltype.itr, mosek.solsta
        state = task.getsolsta(which)
        names: dict[Any, Any] = {
            kinds.optimal: "optimal",
            kinds.prim_infeas_cer: "infeasible",
            kinds.dual_infeas_cer: "unbounded",
        }
        status = names.get(state, "stalled")
        dual = np.zeros(program.size[1])
        dual[np.concatenate([rows.ravel() for _, rows in _groups(program)])] = task.getaccdotys(
            which
        )
        x = np.concatenate([[0.0 if status == "unbounded" else 1.0], task.getxx(which)])
        return Solution(status, x, dual, f"MOSEK ended with {state}")


def _groups(program: ConicProgram) -> list[tuple[BasicCone, Any]]:
    """Each cone's rows, in the order in which MOSEK lists them."""
    result = []
    for cone, rows in program.constraints.groups().items():
        if cone.kind == "psd":
            i, j, _ = triangle(cone.side)
            rows = rows[:, np.lexsort((j, i))]
        result.append((cone, rows[:, ::-1] if cone.kind == "exp" else rows))
    return result


def _domain(task: Any, cone: BasicCone, count: int) -> Any:
    match cone.kind:
        case "zero":
            return task.appendrzerodomain(count)
        case "nonnegative":
            return task.appendrplusdomain(count)
        case "soc":
            return task.appendquadraticconedomain(cone.size)
        case "power":
            return task.appendprimalpowerconedomain(3, [cone.exponent, 1 - cone.exponent])
        case "mean":
            return task.appendprimalpowerconedomain(cone.size, [1.0] * (cone.size - 1))
        case "exp":
            return task.appendprimalexpconedomain()
    return task.appendsvecpsdconedomain(cone.size)
