"""What `problem.solve(method="gddsos")` runs."""

from typing import Any

import cvxpy as cp
from cvxpy import settings
from cvxpy.reductions.solution import Solution

from hierarchies.subdivision.solver import solve

_STATUSES = {"optimal": cp.OPTIMAL, "infeasible": cp.INFEASIBLE, "unbounded": cp.UNBOUNDED}


class _Chain:
    """What `Problem.unpack_results` asks of a chain of reductions, for a solve that used none."""

    @property
    def solver(self) -> "_Chain":
        return self

    def name(self) -> str:
        return "gddsos"

    def invert(self, solution: Solution, inverse_data: None) -> Solution:
        return solution


def solve_model(model: Any, *args: Any, verbose: bool = False, **options: Any) -> Any:
    """`solve`, reported as CVXPY does. The Result is `model.solver_stats.extra_stats`."""
    result = solve(model, *args, **options)
    if verbose:
        print(result)
    if result.point is None and result.status not in _STATUSES:
        raise cp.SolverError(
            f"gddsos found no feasible point: the status is {result.status} and the bound "
            f"{result.bound}. hierarchies.solve(problem) returns that result"
        )
    value = result.bound if result.point is None else result.value
    values = {variable.id: variable.value for variable in model.variables()}
    statistics = {settings.SOLVE_TIME: result.seconds, settings.EXTRA_STATS: result}
    solution = Solution(_STATUSES.get(result.status, cp.USER_LIMIT), value, values, {}, statistics)
    model.unpack_results(solution, _Chain(), None)
    return model.value
