"""Choosing a back end, and trying another formulation when one stalls."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from gddsos.conic.program import ConicProgram, Solution
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.errors import InputError, SolverError

Model = TypeVar("Model")

# An interior-point step costs the sixth power of a semidefinite cone's side, and one of SCS the
# third. They cross near this side.
_LARGEST_SIDE_FOR_CLARABEL = 40
# SCS crawls on degenerate programs. Up to this side, Clarabel takes over after these iterations.
_LAST_RESORT_SIDE = 110
_PATIENCE = 4000
# Where QICS suits, it takes over after these, which cost about as much as its start or its solve.
_PATIENCE_BEFORE_QICS = 500


def solver_name(solver: str | None) -> str | None:
    """The name in capitals, as CVXPY spells it; None leaves the choice to `solve`."""
    if solver is not None and not isinstance(solver, str):
        raise InputError(f"solver must be a name such as 'CLARABEL' or 'SCS', not {solver!r}")
    return solver and solver.upper()


def default_solver(program: ConicProgram) -> str:
    """The solver that is tried first: Clarabel, or SCS for large semidefinite cones."""
    return "CLARABEL" if program.constraints.largest_side <= _LARGEST_SIDE_FOR_CLARABEL else "SCS"


def solve(program: ConicProgram, solver: str | None = None, budget: Budget = UNLIMITED) -> Solution:
    """Solve with the named solver, or the default one."""
    name = solver_name(solver) or default_solver(program)
    if name == "CLARABEL":
        from gddsos.conic import clarabel

        return clarabel.solve(program, budget.left)
    if name == "MOSEK":
        from gddsos.conic import mosek

        return mosek.solve(program, budget.left)
    if name == "QICS":
        from gddsos.conic import qics

        return qics.solve(program, budget.left)
    if name == "SCS" and all(cone.kind != "mean" for cone, _ in program.constraints.cones):
        from gddsos.conic import scs

        return scs.solve(program, budget.left) if solver else _solve_large(program, budget)
    from gddsos.conic import cvxpy

    return cvxpy.solve(program, name, budget.left)


def _solve_large(program: ConicProgram, budget: Budget) -> Solution:
    """SCS, which is the fastest if it converges at once; then QICS, if that suits."""
    from gddsos.conic import qics, scs

    if not qics.suits(program, budget.left):
        return _solve_without_qics(program, budget)
    first = scs.solve(program, budget.left, _PATIENCE_BEFORE_QICS)
    if _is_over(first, budget):
        return first
    found = qics.solve(program, budget.left)
    if found.status != "stalled":
        return found
    guess = found if found.x[1:].any() else first
    last = guess if budget.is_spent else _solve_without_qics(program, budget)
    return guess if last.status == "stalled" else last


def _solve_without_qics(program: ConicProgram, budget: Budget) -> Solution:
    from gddsos.conic import scs

    if program.constraints.largest_side > _LAST_RESORT_SIDE:
        return scs.solve(program, budget.left)
    found = scs.solve(program, budget.left, _PATIENCE)
    return found if _is_over(found, budget) else solve(program, "CLARABEL", budget)


def _is_over(found: Solution, budget: Budget) -> bool:
    return found.status != "stalled" or budget.is_spent


def solve_first(
    attempts: Iterable[Model],
    program_of: Callable[[Model], ConicProgram],
    solver: str | None = None,
    budget: Budget = UNLIMITED,
    on_stall: Callable[[Model, Solution], None] = lambda model, solution: None,
) -> tuple[Model, Solution]:
    """Solve equivalent models in turn until one does not stall.

    Raises:
        SolverError: All of them stalled, or time ran out.
    """
    failures: list[str] = []
    for model in attempts:
        program = program_of(model)
        try:
            solution = solve(program, solver, budget)
        except SolverError:
            if not failures:
                raise
            continue  # it lacks this formulation's cones, which must not hide the stall
        if solution.status != "stalled":
            return model, solution
        on_stall(model, solution)
        failures.append(solution.detail)
        if budget.is_spent:
            break
    raise SolverError(
        f"the solver stalled, so there is no result ({'; '.join(dict.fromkeys(failures))}); "
        "try another solver, formulation or degree"
    )
