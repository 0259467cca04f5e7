"""Programs whose optimal solutions are the rays of another, for solvers that return none."""

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Sparse
from gddsos.conic.program import NONNEGATIVE, BasicCone, ConicProgram, Constraints

FOUND_BELOW = -0.5  # the optimum of `improving` is -1 if there is a ray, and else 0


def improving(program: ConicProgram) -> ConicProgram:
    """The program without its constants, and with a cost of at least -1."""
    matrix, cost = program.constraints.matrix, program.cost[1:]
    return _capped(cost, matrix[:, 1:], program.constraints.cones)


def separating(program: ConicProgram) -> ConicProgram:
    """Maximise the factor of the program's constants, up to 1.

    If the program is infeasible, the optimum is 0, and the dual without its last row shows why.
    """
    cost = -np.eye(1, len(program.cost))[0]
    return _capped(cost, program.constraints.matrix, program.constraints.cones)


def _capped(cost: Floats, linear: Sparse, cones: list[tuple[BasicCone, int]]) -> ConicProgram:
    """Minimise `cost @ x` down to -1, with `linear @ x` in the cones."""
    blocks = [[None, linear], [sparse.csr_array([[1.0]]), sparse.csr_array(cost[None])]]
    matrix = sparse.block_array(blocks, format="csr")
    return ConicProgram(np.r_[0.0, cost], Constraints(matrix, [*cones, (NONNEGATIVE, 1)]))
