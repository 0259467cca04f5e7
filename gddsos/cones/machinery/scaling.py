"""The scaling that leaves the most of a polynomial's constant, by Newton's method.

With x_0 = 1, the terms take sum_a (a_j / m) |c_a| x^a from the pure power D_j x_j^m. The best x > 0
spends each of those in full. In u = log x, the logarithm F_j of spending over supply is convex and
its Jacobian is minus an M-matrix. So after the first step Newton's iterates rise to the solution,
or without end if there is none. All arithmetic is on logarithms, which cannot overflow.
"""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import EPS, Floats, Ints

_MAX_STEPS = 100
_LARGEST_LOG = 1e4
_DENSE = 1500  # variables


class _Spent(NamedTuple):
    """What each column of the terms takes, and each index's sum, in a unit for each index."""

    logs: Floats
    parts: list[Floats]
    sums: Floats


class Spending:
    """Mixed terms, as sorted rows in which 0 is the constant, against `log_diagonal[1:]`."""

    def __init__(self, indices: Ints, log_weights: Floats, log_diagonal: Floats) -> None:
        self.columns = np.ascontiguousarray(indices.T, dtype=np.intp)
        self.order, self.dim = indices.shape[1], len(log_diagonal)
        self.log_weights, self.log_diagonal = log_weights - np.log(self.order), log_diagonal
        self._counts = np.bincount(self.columns.ravel(), minlength=self.dim)

    def logs(self, u: Floats) -> Floats:
        """The logarithm of what is taken from each index."""
        return self._spent(u).logs

    def _spent(self, u: Floats) -> _Spent:
        terms = self.log_weights + sum(u[column] for column in self.columns)
        peaks = np.full(self.dim, terms.max())
        if np.ptp(terms) < 600:
            parts = [np.exp(terms - peaks[0])] * self.order
        else:  # each index needs a unit of its own
            peaks[:] = -np.inf
            for column in self.columns:
                np.maximum.at(peaks, column, terms)
            parts = [np.exp(terms - peaks[column]) for column in self.columns]
        sums = np.sum(
            [np.bincount(*pair, self.dim) for pair in zip(self.columns, parts, strict=True)], axis=0
        )
        with np.errstate(divide="ignore"):
            return _Spent(peaks + np.log(sums), parts, sums)

    def excess(self, u: Floats, logs: Floats) -> Floats:
        """F, which must be <= 0 at each variable."""
        return logs - self.log_diagonal - self.order * u

    def noise(self, u: Floats) -> Floats:
        """A bound on the rounding error of `logs` and `excess`, with that of taking x = exp(u)."""
        largest = np.abs(self.log_weights).max() + np.abs(self.log_diagonal).max()
        largest += 2 * self.order * np.abs(u).max()
        return EPS * (self._counts + (self.order + 8) * (largest + 4))

    def solve(self, u: Floats, moving: Ints, is_safe: bool) -> Floats | None:
        """Move these entries of u until F is 0, or just below the noise if `is_safe`."""
        u = u.copy()
        for _ in range(_MAX_STEPS):
            spent = self._spent(u)
            noise = self.noise(u)[moving]
            miss = self.excess(u, spent.logs)[moving] + 2 * is_safe * noise
            if np.all(np.abs(miss) <= noise):
                return u
            try:
                u[moving] += self._newton_step(spent, moving, miss)
            except (np.linalg.LinAlgError, RuntimeError):
                return None
            if not np.abs(u).max() < _LARGEST_LOG:
                return None
        return None

    def _newton_step(self, spent: _Spent, moving: Ints, miss: Floats) -> Floats:
        n, columns, (_, parts, sums) = self.dim, self.columns, spent
        pairs = list(combinations(range(self.order), 2))

        def matrix(i: int, k: int, weights: Floats) -> Any:
            if n > _DENSE:
                return sparse.csr_array((weights, (columns[i], columns[k])), (n, n))
            return np.bincount(columns[i] * n + columns[k], weights, n * n).reshape(n, n)

        upper: Any = sum(matrix(i, k, parts[i]) for i, k in pairs)
        lower: Any = (
            upper if parts[0] is parts[1] else sum(matrix(i, k, parts[k]) for i, k in pairs)
        )
        links = (upper + lower.T)[moving][:, moving] * (1 / sums[moving, None])
        if n <= _DENSE:
            return np.linalg.solve((self.order - 1) * np.eye(len(moving)) - links, miss)
        from scipy.sparse.linalg import gmres, splu

        jacobian = ((self.order - 1) * sparse.eye_array(len(moving)) - links).tocsc()
        # Well-connected systems converge at once but fill in; thin ones do the opposite.
        step, failed = gmres(jacobian, miss, rtol=1e-10, restart=40, maxiter=3)
        return splu(jacobian).solve(miss) if failed else step
