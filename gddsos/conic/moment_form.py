"""The dual of a program, with most of its equations solved: for sums of squares, the moment form.

The dual has an unknown for each row and an equation for each variable. A Gram entry's equation
gives the dual of its own row, and that of a multiplier's coefficient gives the dual of the row that
defines it. One unknown for each monomial is left, and so one row of a Schur complement.
`DualForm` must be told where the multipliers are. Here they are found, so any program will do.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Ints, Sparse
from gddsos.conic.dual_form import MIRRORED
from gddsos.conic.program import ZERO, ConicProgram, Constraints, Solution

# Gram entries, multipliers' coefficients, and the bound. Longer chains would fill the matrix in.
_ROUNDS = 3
_LEAST_PIVOT = 0.1  # of the largest entry in its row, as in threshold pivoting


class MomentForm:
    """The reduced dual of a program whose cones are equations or self-dual.

    Attributes:
        order: The number of its unknowns and equations, which are the rows that a step factors.
    """

    def __init__(self, primal: ConicProgram) -> None:
        matrix = sparse.csr_array(primal.constraints.matrix)
        self._primal, self._offset = primal, matrix[:, :1].toarray().ravel()
        self._matrix = matrix[:, 1:]
        self._matrix.eliminate_zeros()
        self._in_cone = np.ones(matrix.shape[0], dtype=bool)
        self._in_cone[primal.constraints.groups().get(ZERO, [])] = False
        self._rows, self._columns = _pivots(self._matrix, self._in_cone)
        width, height = primal.size
        self._unknowns = np.setdiff1d(np.arange(height), self._rows)
        self._free = np.setdiff1d(np.arange(width), self._columns)
        self.order = len(self._unknowns) + len(self._free)

    @cached_property
    def program(self) -> ConicProgram:
        """The cones in their order, then an equation for each variable that has no pivot."""
        duals, cost = self._duals, self._primal.cost[1:]
        constants = sparse.csr_array(cost[self._free, None])
        constants.resize(len(self._free), duals.shape[1])
        equations = constants - self._matrix[:, self._free].T @ duals
        matrix = sparse.vstack([duals[self._in_cone], equations], format="csr")
        cones = [each for each in self._primal.constraints.cones if each[0] != ZERO]
        cones += [(ZERO, len(self._free))] if len(self._free) else []
        return ConicProgram(self._offset @ duals, Constraints(matrix, cones))

    def restored(self, found: Solution) -> Solution:
        """The solution of the given program, from that of `program`."""
        status = MIRRORED.get(found.status, found.status)
        one = 0.0 if status == "unbounded" else 1.0
        slack, x = np.zeros(len(self._offset)), np.zeros(self._matrix.shape[1])
        slack[self._in_cone], x[self._free] = np.split(found.dual, [self._in_cone.sum()])
        missing = slack - one * self._offset - self._matrix @ x
        x[self._columns] = self._inverse @ missing[self._rows]
        return Solution(status, np.r_[one, x], self._duals @ found.x, found.detail)

    @cached_property
    def _inverse(self) -> Sparse:
        """That of the pivots' submatrix. It is triangular, so Neumann's series ends."""
        block = self._matrix[self._rows][:, self._columns]
        inverse = first = sparse.diags_array(1 / block.diagonal(), format="csr")
        step = -first @ sparse.tril(block, -1, format="csr")
        for _ in range(_ROUNDS - 1):
            inverse = first + step @ inverse
        return inverse

    @cached_property
    def _duals(self) -> Sparse:
        """Takes (1, the unknowns) to the duals of all rows."""
        cost = sparse.csr_array(self._primal.cost[1:][self._columns, None])
        others = self._matrix[self._unknowns][:, self._columns]
        solved = self._inverse.T @ sparse.hstack([cost, -others.T], format="csr")
        own = sparse.eye_array(len(self._unknowns), len(self._unknowns) + 1, k=1)
        stacked = sparse.vstack([solved, own], format="csr")
        return stacked[np.argsort(np.r_[self._rows, self._unknowns])]


def _pivots(matrix: Sparse, in_cone: Bools) -> tuple[Ints, Ints]:
    """Rows and columns of a lower triangular submatrix: each row brings one new variable.

    The first round takes rows of cones, and the others equations, the shortest first.
    """
    entries, height = matrix.tocoo(), matrix.shape[0]
    row, column, size = entries.row, entries.col, np.abs(entries.data)
    largest, lengths = np.zeros(height), np.bincount(row, minlength=height)
    np.maximum.at(largest, row, size)
    is_steady = size >= _LEAST_PIVOT * largest[row]
    chosen = np.zeros(0, dtype=np.intp)
    for is_open in [in_cone] + [~in_cone] * (_ROUNDS - 1):
        is_new = ~np.isin(column, column[chosen])
        is_ready = is_open & (np.bincount(row[is_new], minlength=height) == 1)
        found = np.flatnonzero(is_new & is_steady & is_ready[row])
        found = found[np.argsort(lengths[row[found]], kind="stable")]
        chosen = np.r_[chosen, found[np.unique(column[found], return_index=True)[1]]]
    return row[chosen], column[chosen]
