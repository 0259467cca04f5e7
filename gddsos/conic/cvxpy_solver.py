"""QICS as a solver object for CVXPY."""

import math
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import SOC, SvecPSD
from cvxpy.reductions import solution as results
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind
from scipy import sparse

from gddsos.conic import qics
from gddsos.conic.program import NONNEGATIVE, ZERO, BasicCone, ConicProgram, Constraints, Solution
from gddsos.core.budget import Budget
from gddsos.errors import InputError

_STATUS = {"optimal": cp.OPTIMAL, "infeasible": cp.INFEASIBLE, "unbounded": cp.UNBOUNDED}


class QicsSolver(ConicSolver):
    """Solves continuous problems with linear, second-order and semidefinite constraints."""

    SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, SvecPSD)
    PSD_TRIANGLE_KIND = TriangleKind.UPPER  # with the next, the layout of `program.triangle`
    PSD_SQRT2_SCALING = True

    def name(self) -> str:
        return "GDDSOS_QICS"

    def import_solver(self) -> None:
        qics.check_installed()

    def cite(self, data: Any) -> str:
        return "K. He, J. Saunderson and H. Fawzi, QICS: Quantum Information Conic Solver, 2024"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[Solution, float, float]:
        """The solution, its value and the seconds that it took."""
        if unknown := sorted(set(solver_opts) - {"time_limit", "use_quad_obj"}):
            raise InputError(f"QICS takes only the option time_limit, not {', '.join(unknown)}")
        budget, program = Budget.of(solver_opts.get("time_limit", math.inf)), _program(data)
        found = qics.solve(program, budget.left)
        return found, float(program.cost @ found.x), budget.elapsed

    def invert(self, solution: tuple[Solution, float, float], inverse_data: Any) -> Any:
        found, value, seconds = solution
        status = _STATUS.get(found.status, cp.SOLVER_ERROR)
        facts = {cp.settings.SOLVE_TIME: seconds, cp.settings.EXTRA_STATS: found.detail}
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        duals = utilities.get_dual_values(found.dual, utilities.extract_dual_value, constraints)
        if status != cp.OPTIMAL:
            return results.failure_solution(status, facts, duals if status == cp.INFEASIBLE else {})
        values = {inverse_data[self.VAR_ID]: found.x[1:]}
        value += inverse_data[cp.settings.OFFSET]
        return results.Solution(status, value, values, duals, facts)


def _program(data: Any) -> ConicProgram:
    """From CVXPY's form, in which b - A x lies in the cones."""
    sizes = data[ConicSolver.DIMS]
    cones = [(ZERO, sizes.zero), (NONNEGATIVE, sizes.nonneg)]
    cones += [(BasicCone("soc", size), 1) for size in sizes.soc]
    cones += [(BasicCone("psd", math.comb(side + 1, 2)), 1) for side in sizes.psd]
    matrix = sparse.hstack([sparse.csr_array(data["b"][:, None]), -data["A"]], format="csr")
    listed = [(cone, count) for cone, count in cones if count]
    return ConicProgram(np.r_[0.0, data["c"]], Constraints(matrix, listed))


def cvxpy_qics() -> Any:
    """QICS as a CVXPY solver: `problem.solve(solver=gddsos.cvxpy_qics())`.

    It takes linear, second-order and semidefinite constraints, and the option `time_limit`. It is
    the faster choice for `SOS` constraints whose Gram matrices have about 45 to 130 rows.

    Raises:
        MissingExtraError: The extra `qics` is not installed.
    """
    qics.check_installed()
    return QicsSolver()
