"""A box's relaxation as a second-order cone program, for Clarabel.

Each square x^2 has a column s. Where it is convex s b >= x^2 holds, with the indicator b of an
on/off variable and else 1, and where it is concave s stays below the secant.
"""

import clarabel
import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Floats
from gddsos.core.budget import Budget
from hierarchies.subdivision.engines.quadratic.duals import Solution
from hierarchies.subdivision.engines.quadratic.model import Model
from hierarchies.subdivision.root import Root

_NEGLIGIBLE = 1e-8  # of the squares of a variable: such a diagonal entry is only rounding
_FIXED = 1e-9  # of a variable's first width
_MOST_ITERATIONS = 60
# Measured times: around a solve, and of an iteration for each row and each entry.
_SOLVE_SECONDS, _ROW_SECONDS, _ENTRY_SECONDS = 9e-4, 5e-7, 6e-8


class ConeProgram:
    """The program of the root, from which each box leaves out what it has fixed.

    Its columns are x, s and 1. Its rows are the linear constraints, the bounds, the secants and
    then the cones.
    """

    def __init__(self, root: Root, model: Model) -> None:
        self._model, self.seconds, count = model, 0.0, len(root.low)
        self._least_width = np.where(root.discrete.is_integer, 0, _FIXED * (root.high - root.low))
        reach = np.maximum(-root.low, root.high)
        self._reach = reach = np.where(reach > 0, reach, 1.0)
        squared = model.squared.tocoo()
        is_kept = np.abs(squared.data) > _NEGLIGIBLE * (model.factors**2).sum(axis=0)[squared.col]
        squared.data = squared.data * is_kept
        squared.eliminate_zeros()
        self._has_square = np.isin(np.arange(count), squared.col)
        self._convex = np.unique(squared.col[squared.data > 0])
        self._concave = np.unique(squared.col[squared.data < 0])
        self._units = np.r_[reach, reach**2, 1.0]
        rows = sparse.hstack([model.linear, squared, model.constant[:, None]], format="csr")
        rows = rows @ sparse.diags_array(self._units)
        forms = np.pad(model.factors * reach, ((0, 0), (0, count + 1)))
        self._sizes = abs(rows).max(axis=1).toarray().ravel()
        self._sizes[self._sizes == 0] = 1.0
        rows = sparse.diags_array(1 / self._sizes) @ rows
        forms /= np.sqrt(self._sizes[model.owners])[:, None]
        self._cost, own = rows[[0]].toarray().ravel(), sparse.csr_array(forms[model.owners == 0])
        self._hessian = (2 * own.T @ own).tocsr()
        self._triangle = sparse.triu(self._hessian, format="csc").tocoo()

        self._curved = [block for block in model.blocks if block.row]
        plain = np.setdiff1d(np.arange(1, len(model.constant)), [b.row for b in self._curved])
        self._plain = plain[np.argsort(~model.is_equality[plain], kind="stable")]
        unit = sparse.eye_array(2 * count + 1, format="csr")
        indicators = np.full(count, 2 * count)
        indicators[model.switches.variables] = model.switches.indicators
        x, s, b = (unit[j] for j in (self._convex, count + self._convex, indicators[self._convex]))
        order = np.arange(3 * len(self._convex)).reshape(3, -1).T.ravel()
        parts = [
            -rows[self._plain],
            unit[:count],
            -unit[:count],
            unit[self._concave] - unit[count + self._concave],
            sparse.vstack([s + b, s - b, 2 * x], format="csr")[order],
        ]
        for block in self._curved:
            row, one = rows[[block.row]], unit[[2 * count]]
            parts += [one - row, -one - row, sparse.csr_array(2 * forms[model.owners == block.row])]
        self._matrix = sparse.vstack(parts, format="csc").tocoo()
        self._starts = np.cumsum([0, *(part.shape[0] for part in parts)])
        is_secant = (self._matrix.row >= self._starts[3]) & (self._matrix.row < self._starts[4])
        self._slopes = np.flatnonzero(is_secant & (self._matrix.col < count))

    def solve(self, low: Floats, high: Floats, budget: Budget) -> Solution:
        """The solution in one box, or whatever the solver had when it stopped."""
        starts, matrix, is_open = self._starts, self._matrix, high - low > self._least_width
        low, high = low / self._reach, high / self._reach
        held = np.where(is_open, 0.0, np.clip(0.0, low, high))
        point = np.r_[held, held**2, 1.0]
        is_free = np.r_[is_open, is_open & self._has_square, False]
        values = matrix.data.copy()
        values[self._slopes] = (low + high)[self._concave]
        offsets = np.bincount(matrix.row, values * point[matrix.col], starts[-1])
        offsets[starts[1] : starts[4]] += np.r_[-low, high, -(low * high)[self._concave]]
        is_used = np.bincount(matrix.row, is_free[matrix.col], starts[-1]) > 0
        is_used[starts[4] : starts[5]] = np.repeat(is_open[self._convex], 3)
        is_used[starts[5] :] = True
        zeros = int((is_used[: starts[1]] & self._model.is_equality[self._plain]).sum())
        cones = [
            clarabel.ZeroConeT(zeros),
            clarabel.NonnegativeConeT(int(is_used[: starts[4]].sum()) - zeros),
            *[clarabel.SecondOrderConeT(3)] * int(is_open[self._convex].sum()),
            *(clarabel.SecondOrderConeT(2 + len(block.variables)) for block in self._curved),
        ]
        duals = np.zeros(starts[-1])
        if not is_free.any():
            self.seconds += _SOLVE_SECONDS
            return self._read(point, duals, is_empty=False)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter, settings.max_threads = False, _MOST_ITERATIONS, 1
        settings.time_limit, settings.direct_solve_method = max(budget.left, 0.0), "qdldl"
        settings.tol_gap_abs, settings.iterative_refinement_enable = 1e-9, False
        hessian = _part(self._triangle, self._triangle.data, is_free, is_free)
        chosen = _part(matrix, -values, is_used, is_free)
        cost = (self._cost + self._hessian @ point)[is_free]
        unit = max(np.abs(cost).max(), np.abs(hessian.data).max(initial=0.0)) or 1.0
        cost, hessian.data = cost / unit, hessian.data / unit
        found = clarabel.DefaultSolver(
            hessian, cost, chosen, offsets[is_used], cones, settings
        ).solve()
        each = _ROW_SECONDS * chosen.shape[0] + _ENTRY_SECONDS * (chosen.nnz + hessian.nnz)
        self.seconds += _SOLVE_SECONDS + each * (found.iterations + 2)
        point[is_free], duals[is_used] = found.x, unit * np.array(found.z)
        return self._read(point, duals, is_empty="PrimalInfeasible" in str(found.status))

    def _read(self, point: Floats, duals: Floats, is_empty: bool) -> Solution:
        model, sizes = self._model, self._sizes
        x, on_rows = (point * self._units)[: len(self._reach)], np.zeros(len(sizes))
        on_rows[0], on_rows[self._plain] = not is_empty, duals[: len(self._plain)]
        on_forms = 2 * on_rows[0] * (model.factors @ x)
        for block, start in zip(self._curved, self._starts[5::3], strict=False):
            own = duals[start + 2 : start + 2 + len(block.variables)]
            on_rows[block.row] = duals[start] + duals[start + 1]
            on_forms[model.owners == block.row] = -2 * own * sizes[0] / np.sqrt(sizes[block.row])
        on_rows[1:] *= sizes[0] / sizes[1:]
        return Solution(x, on_rows, on_forms)


def _part(
    matrix: sparse.coo_array, values: Floats, rows: Bools, columns: Bools
) -> sparse.csc_array:
    """Some rows and columns of a matrix whose entries are sorted by column."""
    is_kept = rows[matrix.row] & columns[matrix.col]
    counts = np.bincount(matrix.col[is_kept], minlength=len(columns))[columns]
    parts = values[is_kept], (np.cumsum(rows) - 1)[matrix.row[is_kept]], np.r_[0, counts.cumsum()]
    return sparse.csc_array(parts, shape=(int(rows.sum()), len(counts)))
