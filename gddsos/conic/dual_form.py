"""A program of many small cones, restated as its dual, in which their variables drop out.

For a level that is the program in the moments. Its linear systems have about a third of the rows.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from gddsos._arrays import Bools, Floats, Ints, Sparse
from gddsos.conic.program import ZERO, BasicCone, ConicProgram, Constraints, Solution

MIRRORED: dict[str, Any] = {"infeasible": "unbounded", "unbounded": "infeasible"}
# A solver starts each cone's multiplier at 1, and thousands of them share a target of size 1.
_COST_SCALE = 1000.0
_NOISE = 1e-12  # what an inverse has in place of zeros


class Copies(NamedTuple):
    """Copies of one small system, each on rows and columns of its own, which other rows may use.

    Its cones must be their own duals, or zero, and must fix its variables.
    """

    constraints: Constraints
    rows: Ints
    columns: Ints


class DualForm:
    """The dual of a program that maximises x[1], which only one row outside the copies limits.

    The dual asks for z in the cones with A' z = c. That fixes z in the limiting row. On the columns
    of a copy with matrix T, it gives the copy's own z as -inverse(T)' E' w + N u, where w belongs
    to the other rows E, N spans the null space of T', and u is free. So w and u are the variables.
    """

    def __init__(self, program: ConicProgram, copies: Sequence[Copies]) -> None:
        matrix = program.constraints.matrix.tocsr()
        height, width = matrix.shape
        inverses, nulls = zip(*map(_inverse_and_null, copies), strict=True)
        self._inverse, null = sparse.block_diag(inverses, "csr"), sparse.block_diag(nulls, "csr")
        self._own_rows = np.concatenate([each.rows.ravel() for each in copies])
        self._own = np.concatenate([each.columns.ravel() for each in copies])
        self._rest = np.flatnonzero(_all_but(width, [0, 1], self._own))
        (limit,) = matrix[:, [1]].nonzero()[0]
        self._limit = matrix[[limit]] / -matrix[limit, 1]
        others = np.flatnonzero(_all_but(height, [limit], self._own_rows))
        outside = sparse.vstack([self._limit, matrix[others]]).T.tocsr()

        # z, as a matrix on (1, w, u)
        kept = sparse.diags_array(np.r_[-1 / matrix[limit, 1], np.ones(len(others))])
        parts = [[kept, None], [-self._inverse.T @ outside[self._own], null]]
        order = np.argsort(np.concatenate([[limit], others, self._own_rows]))
        self._duals = sparse.block_array(parts, format="csr")[order]

        cones = program.constraints.cones
        is_zero = np.repeat([k == ZERO for k, _ in cones], [k.size * n for k, n in cones])
        self._conic = np.flatnonzero(~is_zero)
        equations = -outside[self._rest]
        equations.resize((len(self._rest), self._duals.shape[1]))
        listed = [(ZERO, len(self._rest)), *(pair for pair in cones if pair[0] != ZERO)]
        self.program = ConicProgram(
            _COST_SCALE * np.r_[outside[[0]].toarray().ravel(), np.zeros(null.shape[1])],
            Constraints(sparse.vstack([equations, self._duals[self._conic]], "csc"), listed),
        )

    def restored(self, solution: Solution) -> Solution:
        """A solution of `program`, as one of the program that was given."""
        status = MIRRORED.get(solution.status, solution.status)
        count, values = len(self._rest), solution.dual / _COST_SCALE
        slacks = np.zeros(self._duals.shape[0])
        slacks[self._conic] = values[count:]
        x = np.zeros(2 + count + len(self._own))
        x[0] = status != "unbounded"
        x[self._rest], x[self._own] = values[:count], self._inverse @ slacks[self._own_rows]
        x[1] = (self._limit @ x)[0]
        return Solution(status, x, self._duals @ solution.x, solution.detail)


def is_self_dual(cone: BasicCone) -> bool:
    """Whether `DualForm` takes the cone."""
    return cone.kind in ("zero", "nonnegative", "soc", "psd")


def _all_but(count: int, *places: Any) -> Bools:
    return np.bincount(np.concatenate(places), minlength=count) == 0


def _inverse_and_null(copies: Copies) -> tuple[Sparse, Sparse]:
    matrix = copies.constraints.matrix.toarray()
    every = sparse.eye_array(len(copies.rows))

    def repeated(part: Floats) -> Sparse:
        return sparse.kron(every, sparse.csr_array(part * (np.abs(part) > _NOISE)), "csr")

    return repeated(linalg.pinv(matrix)), repeated(linalg.null_space(matrix.T))
