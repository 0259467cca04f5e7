"""Making `problem.solve(method="gddsos")` known to CVXPY, at no cost to the time of an import."""

import sys
from typing import Any


def register_solve() -> None:
    """Let CVXPY problems be solved by `problem.solve(method="gddsos")`.

    Importing `gddsos` or `hierarchies` after `cvxpy` does this already.
    """
    import cvxpy

    cvxpy.Problem.register_solve("gddsos", _solve)


def register_if_loaded() -> None:
    """Register the method if the user has imported CVXPY."""
    if hasattr(sys.modules.get("cvxpy"), "Problem"):
        register_solve()


def _solve(problem: Any, *args: Any, **options: Any) -> Any:
    from hierarchies.cvxpy_method import solve_model  # a layer above, and slow to load

    return solve_model(problem, *args, **options)
