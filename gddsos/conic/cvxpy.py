"""The CVXPY back end: native constraints, and solves by any solver that CVXPY knows."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse.linalg import ArpackError

from gddsos._arrays import Ints
from gddsos.conic import isolation, rays
from gddsos.conic.embedding import Embedding, Emitted, Rows
from gddsos.conic.hosts import Cvxpy
from gddsos.conic.program import BasicCone, ConicProgram, Solution, triangle
from gddsos.errors import InputError, SolverError

# CVXPY cannot compile two PowConeND constraints of different heights, so all of ours have this one.
_MEAN_HEIGHT = 4
_STATUS: dict[str, Any] = {cp.INFEASIBLE: "infeasible", cp.UNBOUNDED: "unbounded"}


def emit(cone: BasicCone, rows: Ints, native: Rows) -> Emitted:
    """Native constraints for cones of one kind, whose rows are the rows of `rows`."""
    if cone.kind == "mean":
        return _means(rows, native)
    if cone.kind == "psd":
        return _semidefinite(cone, rows, native)
    if cone.kind == "soc":
        tails = cp.reshape(native(rows[:, 1:].ravel()), (2, len(rows)), order="F")
        constraint = cp.SOC(native(rows[:, 0]), tails, axis=0)
    elif cone.kind == "power":
        # Older releases of CVXPY take a single cone only as scalars.
        parts = (native(column) if len(rows) > 1 else native(column)[0] for column in rows.T)
        constraint = cp.PowCone3D(*parts, cone.exponent)
    elif cone.kind == "exp":
        constraint = cp.ExpCone(*map(native, rows.T))
    else:
        constraint = native(rows[:, 0]) == 0 if cone.kind == "zero" else native(rows[:, 0]) >= 0

    def dual() -> Any:
        parts = [each.value for each in constraint.dual_variables]
        if any(part is None for part in parts):
            return None
        values = np.vstack([np.reshape(part, (-1, len(rows))) for part in parts]).T
        return -values if cone.kind == "zero" else values

    return [constraint], dual


def _means(rows: Ints, native: Rows) -> Emitted:
    """Fewer factors are repeated, and more are nested, to fit the fixed height."""
    count, order = len(rows), rows.shape[1] - 1
    factors, bound = [(native(column), 1.0) for column in rows[:, :-1].T], native(rows[:, -1])
    constraints = []
    while factors:
        own, factors = factors[: _MEAN_HEIGHT - 1], factors[_MEAN_HEIGHT - 1 :]
        tail = cp.Variable(count) if len(factors) > 1 else None
        own, factors = (
            (own + factors, []) if tail is None else ([*own, (tail, len(factors))], factors)
        )
        spare = _MEAN_HEIGHT - len(own) + 1
        own[-1:] = [(own[-1][0], own[-1][1] / spare)] * spare
        weights = np.array([weight for _, weight in own]) / sum(weight for _, weight in own)
        weights[-1] = 1 - weights[:-1].sum()
        stacked = cp.vstack([factor for factor, _ in own])
        constraints.append(cp.PowConeND(stacked, bound, np.tile(weights[:, None], count), axis=0))
        bound = tail

    def dual() -> Any:
        if any(each.dual_variables[0].value is None for each in constraints):
            return None
        parts = [
            np.reshape(each.dual_variables[0].value, (_MEAN_HEIGHT, count)) for each in constraints
        ]
        listed = np.vstack([*(part[:-1] for part in parts[:-1]), parts[-1]])
        last = listed[order - 1 :].sum(axis=0)
        return np.vstack([listed[: order - 1], last, constraints[0].dual_variables[1].value]).T

    return constraints, dual


def _semidefinite(cone: BasicCone, rows: Ints, native: Rows) -> Emitted:
    i, j, scale = triangle(cone.side)
    place = np.empty((cone.side, cone.side), dtype=np.intp)
    place[i, j] = place[j, i] = np.arange(len(i))
    constraints = [
        cp.multiply(
            cp.reshape(native(own[place].ravel()), place.shape, order="C"), 1 / scale[place]
        )
        >> 0
        for own in rows
    ]

    def dual() -> Any:
        matrices = [each.dual_value for each in constraints]
        return (
            None
            if any(m is None for m in matrices)
            else np.array([m[i, j] * scale for m in matrices])
        )

    return constraints, dual


def solve(program: ConicProgram, solver: str, time_limit: float = math.inf) -> Solution:
    """Solve through CVXPY.

    It has no time limit that all solvers obey, and SCS swallows Ctrl-C during its set-up. Those
    solves run in another process, which can be ended.
    """
    if solver not in cp.installed_solvers():
        raise InputError(
            f"the solver {solver} is not installed; CVXPY has {', '.join(cp.installed_solvers())}"
        )
    if math.isfinite(time_limit) or solver == cp.SCS:
        return isolation.solve(_solve_with_rays, program, solver, time_limit=time_limit)
    return _solve_with_rays(program, solver)


def _solve_with_rays(program: ConicProgram, solver: str) -> Solution:
    """CVXPY does not return the rays of every solver, so a second solve finds them."""
    found = _solve_once(program, solver)
    if found.status == "unbounded":
        ray = _solve_once(rays.improving(program), solver)
        if ray.status == "optimal" and program.cost[1:] @ ray.x[1:] < rays.FOUND_BELOW:
            return found._replace(x=np.r_[0.0, ray.x[1:]])
        return found._replace(status="stalled")
    if found.status == "infeasible":
        return found._replace(dual=_solve_once(rays.separating(program), solver).dual[:-1])
    return found


def _solve_once(program: ConicProgram, solver: str) -> Solution:
    x = cp.Variable(len(program.cost) - 1)
    embedding = Embedding(Cvxpy(), program.constraints, [x])
    problem = cp.Problem(cp.Minimize(program.cost[1:] @ x), embedding.constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an inaccurate answer is reported as a stall
        try:
            data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
        except cp.SolverError as error:
            raise SolverError(f"{solver} cannot take this program's cones: {error}") from error
        try:
            answer = chain.invert(chain.solve_via_data(problem, data), inverse)
        except (cp.SolverError, ArithmeticError, ArpackError) as error:
            return Solution.missing(program, f"{solver} failed: {error}")
    if answer.status != cp.OPTIMAL:
        nothing = Solution.missing(program, f"{solver} ended with {answer.status}")
        return nothing._replace(status=_STATUS.get(answer.status, "stalled"))
    problem.unpack(answer)
    values, dual = embedding.values(), embedding.dual()
    if values is None:
        return Solution.missing(program, f"{solver} returned no values")
    return Solution("optimal", values, np.zeros(program.size[1]) if dual is None else dual)
