"""A mixed-integer linear program for HiGHS, whose answer is only ever a start."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Floats
from gddsos.local.work import WorkClock
from hierarchies.points.rounding import Box

_OPTIONS: dict[str, float] = {
    "output_flag": False,
    "mip_max_nodes": 100,  # unlike a time limit, this lets runs repeat
    "mip_rel_gap": 2e-3,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,  # strong branching serves the bound, which is of no use here
    "mip_pool_soft_limit": 1,  # and so do cuts
    "mip_detect_symmetry": False,
    # The program is a neighbourhood already, and the node limit would not hold for its own.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_FIRST_POINT_OPTIONS = {
    "mip_max_nodes": 500,
    "mip_max_improving_sols": 1,
    "mip_heuristic_run_feasibility_jump": True,
}
# The work of a solve in array operations: to set it up, for each nonzero, and for each iteration.
_SETUP_CALLS, _NONZERO_CALLS, _ITERATION_CALLS = 1500, 4, 25


class Answer(NamedTuple):
    """The best solution found, if any, whether the search came to its end, and its nodes."""

    point: Floats | None
    is_complete: bool
    nodes: int = 0


class Milp(NamedTuple):
    """Minimise variable number `cost` in a box, with `matrix @ x` between `sides`."""

    matrix: Any
    sides: Box
    box: Box
    is_integer: Bools
    cost: int

    def solve(self, seed: int, clock: WorkClock, any_will_do: bool = False) -> Answer:
        """Search within limits on the work."""
        import highspy

        highs, matrix = highspy.Highs(), sparse.csr_array(self.matrix)
        options = _OPTIONS | (_FIRST_POINT_OPTIONS if any_will_do else {}) | {"random_seed": seed}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if math.isfinite(left := clock.budget.left):
            highs.setOptionValue("time_limit", left)
        rows, columns = matrix.shape
        clock.spend(_SETUP_CALLS + _NONZERO_CALLS * matrix.nnz)
        highs.addVars(columns, *self.box)
        highs.changeColCost(self.cost, 1.0)
        integers = np.flatnonzero(self.is_integer).astype(np.int32)
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        parts = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        if highs.addRows(rows, *self.sides, matrix.nnz, *parts) == highspy.HighsStatus.kError:
            return Answer(None, is_complete=True)
        highs.run()
        info, ends = highs.getInfo(), highspy.HighsModelStatus
        clock.spend(_ITERATION_CALLS * max(info.simplex_iteration_count, 0))
        is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return Answer(
            np.array(highs.getSolution().col_value) if is_found else None,
            highs.getModelStatus() not in (ends.kSolutionLimit, ends.kTimeLimit),
            info.mip_node_count,
        )
