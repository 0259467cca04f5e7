"""What `problem.solve(method="gddsos")` runs."""

import inspect
from typing import Any

import cvxpy as cp
from cvxpy import settings
from cvxpy.reductions.solution import Solution

from gddsos.errors import InputError
from hierarchies.solver import solve

_STATUSES = {"optimal": cp.OPTIMAL, "infeasible": cp.INFEASIBLE, "unbounded": cp.UNBOUNDED}
# Keywords of CVXPY's own `solve` that say how it gets to the optimum, and not what that is.
_WITHOUT_EFFECT = {
    "qcp",
    "nlp",
    "enforce_dpp",
    "ignore_dpp",
    "canon_backend",
    "bibtex",
}
# Those that have no counterpart here, unless they are turned off.
_REFUSED = {
    "gp": "leave it out, and give the variables positive lower bounds",
    "requires_grad": "the solution is not differentiated",
    "solver": "the method chooses its own solvers",
}


class _Chain:
    """What `Problem.unpack_results` asks of a chain of reductions, for a solve that used none."""

    @property
    def solver(self) -> "_Chain":
        return self

    def name(self) -> str:
        return "gddsos"

    def invert(self, solution: Solution, inverse_data: None) -> Solution:
        return solution


def _own(options: dict[str, Any]) -> dict[str, Any]:
    """The keywords that are for `solve`."""
    known = list(inspect.signature(solve).parameters)[1:]
    for key, value in options.items():
        if key in _REFUSED and value:
            raise InputError(f'method="gddsos" does not take {key}={value!r}: {_REFUSED[key]}')
        if key not in (*known, *_WITHOUT_EFFECT, *_REFUSED):
            raise InputError(f'method="gddsos" has no option {key}; it has {", ".join(known)}')
    own = {key: value for key, value in options.items() if key in known}
    return {"warm_start": True} | own  # as in CVXPY


def solve_model(model: Any, *args: Any, **options: Any) -> Any:
    """`solve`, reported as CVXPY does. The Result is `model.solver_stats.extra_stats`."""
    result = solve(model, *args, **_own(options))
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
