"""The matrices of Newton steps on a system, whose polynomial 0 is the cost: dense or sparse."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from gddsos._arrays import Floats, sums_by
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System

Solve = Callable[[Floats], Floats]

_DENSE_WORK = 1e7  # multiplications in a normal matrix, up to which dense algebra is the faster
SPARSE_COST = 30  # what a sparse multiplication costs, in dense ones


class DenseAlgebra:
    """Dense linear algebra, in which matrices are arrays."""

    def __init__(self, system: System, clock: WorkClock) -> None:
        self._system, self._clock = system, clock

    def slopes(self, entries: Floats) -> tuple[Floats, Any]:
        """The cost's gradient and the constraints' Jacobian, from the derivative's entries."""
        system = self._system
        matrix = np.zeros((system.count, system.dim))
        matrix[system.derivative.rows, system.derivative.columns] = entries
        return matrix[0], matrix[1:]

    def hessian(self, u: Floats, weights: Floats) -> Floats:
        """The weighted sum of the Hessians."""
        self._clock.spend(15, self._system.newton_size)
        return self._system.dense_hessian(u, weights)

    def normal(self, jacobian: Any, stiffness: Floats) -> Floats:
        """J' diag(stiffness) J."""
        self._clock.spend(3, jacobian.size * (1 + jacobian.shape[1] / 60))
        return (jacobian.T * stiffness) @ jacobian

    def diagonal(self, matrix: Floats) -> Floats:
        """The diagonal of a matrix."""
        return matrix.diagonal()

    def solver(self, matrix: Floats, diagonal: Floats) -> Solve | None:
        """What solves with matrix + diag(diagonal), if that is positive definite."""
        self._clock.spend(6, matrix.size * (1 + len(matrix) / 200))
        factor, failure = lapack.dpotrf(matrix + np.diag(diagonal))
        return None if failure else lambda right: lapack.dpotrs(factor, right)[0]


class SparseAlgebra:
    """Sparse linear algebra: matrices are the entries of one pattern, ordered for little fill."""

    def __init__(self, system: System, clock: WorkClock) -> None:
        self._system, self._clock = system, clock
        rows, columns, entries = system.derivative
        n, starts = system.dim, np.searchsorted(rows, np.arange(1, system.count + 1))
        self._first, self._starts = starts[0], starts - starts[0]
        self._rows, self._columns = rows[starts[0] :] - 1, columns[starts[0] :]
        # Every two entries in one row of the Jacobian meet in the normal matrix.
        lengths = np.diff(starts)[self._rows]
        self._left = np.repeat(np.arange(len(lengths)), lengths)
        offsets = np.repeat(np.cumsum(lengths) - lengths - self._starts[self._rows], lengths)
        self._right = np.arange(len(offsets)) - offsets
        second = entries.derivative
        down = np.concatenate([np.arange(n), self._columns[self._left], columns[second.rows]])
        across = np.concatenate([np.arange(n), self._columns[self._right], second.columns])
        dominant = np.append(np.full(n, 2.0 * len(down)), np.ones(len(down) - n))
        pattern = sparse.csc_array((dominant, (down, across)), shape=(n, n))
        self._ranks = _factored(pattern, "MMD_AT_PLUS_A").perm_c.astype(np.intp)
        self._order = np.argsort(self._ranks)
        keys, places = np.unique(self._ranks[across] * n + self._ranks[down], return_inverse=True)
        self._diagonal, self._pairs, self._seconds = np.split(places, [n, n + len(offsets)])
        ends = np.searchsorted(keys, n * np.arange(n + 1))
        self._matrix = sparse.csc_array((np.ones(len(keys)), keys % n, ends), shape=(n, n))
        clock.spend(400, 50 * len(down))

    def slopes(self, entries: Floats) -> tuple[Floats, Any]:
        """The cost's gradient and the constraints' Jacobian, from the derivative's entries."""
        system, first = self._system, self._first
        self._clock.spend(120, 6 * len(entries))
        parts = entries[first:], self._columns, self._starts
        gradient = sums_by(system.derivative.columns[:first], entries[:first], system.dim)
        return gradient, sparse.csr_array(parts, shape=(system.count - 1, system.dim))

    def hessian(self, u: Floats, weights: Floats) -> Floats:
        """The weighted sum of the Hessians."""
        self._clock.spend(15, self._system.newton_size)
        return sums_by(self._seconds, self._system.hessian(u, weights)[2], self._matrix.nnz)

    def normal(self, jacobian: Any, stiffness: Floats) -> Floats:
        """J' diag(stiffness) J."""
        self._clock.spend(6, 3 * len(self._left))
        products = (jacobian.data * stiffness[self._rows])[self._left] * jacobian.data[self._right]
        return sums_by(self._pairs, products, self._matrix.nnz)

    def diagonal(self, matrix: Floats) -> Floats:
        """The diagonal of a matrix."""
        return matrix[self._diagonal]

    def solver(self, matrix: Floats, diagonal: Floats) -> Solve | None:
        """What solves with matrix + diag(diagonal), if that is positive definite."""
        self._matrix.data[:] = matrix
        self._matrix.data[self._diagonal] += diagonal
        if (factors := _factored(self._matrix, "NATURAL")) is None:
            return None
        self._clock.spend(100, 15 * factors.nnz)
        if not _is_definite(factors):
            return None
        return lambda right: factors.solve(right[self._order])[self._ranks]


def algebra_for(system: System, clock: WorkClock) -> DenseAlgebra | SparseAlgebra:
    """The faster of the two."""
    work = (system.count + system.dim) * system.dim**2
    pairs = (np.bincount(system.derivative.rows)[1:] ** 2).sum()
    is_dense = work <= max(_DENSE_WORK, SPARSE_COST * pairs)
    return (DenseAlgebra if is_dense else SparseAlgebra)(system, clock)


def definite_solve(matrix: Any, diagonal: Floats, right: Floats) -> Floats | None:
    """Solve with a dense or sparse matrix + diag(diagonal), if that is positive definite."""
    if not sparse.issparse(matrix):
        _, solution, failure = lapack.dposv(matrix + np.diag(diagonal), right)
        return None if failure else solution
    factors = _factored((matrix + sparse.diags_array(diagonal)).tocsc(), "MMD_AT_PLUS_A")
    return factors.solve(right) if factors is not None and _is_definite(factors) else None


def _factored(matrix: Any, ordering: str) -> Any:
    """With pivots on the diagonal only, so that their signs show definiteness; None if singular."""
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix, ordering, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None


def _is_definite(factors: Any) -> bool:
    return bool((factors.U.diagonal() > 0).all())
