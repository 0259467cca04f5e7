"""Rows that are squares of linear forms: tangents of single variables, and eigenvector cuts."""

from collections import defaultdict

import numpy as np

from gddsos._arrays import Floats
from gddsos.polynomials import monomials
from hierarchies.subdivision.engines.linear.pool import CutPool
from hierarchies.subdivision.engines.linear.rows import SQUARE, Rows

ROOT_BITS = 26  # a root's entries are integer multiples of 2^-26, so that their products are exact

_LEAST_SHORTFALL = 1e-6
_SMALL_ENTRY = 1e-3  # of an eigenvector: dropping it keeps the row sparse
_CUTS_PER_BLOCK = 3

# Measured times: of a call, and of the cube of a block's size.
_CALL_SECONDS, _CUBE_SECONDS = 5e-5, 4e-9


class SquareCuts:
    """The separator of tangents and eigenvector cuts, each the square of a *root*.

    A root lists its constant, and then a coefficient for each of `CutPool.squared`.

    Attributes:
        seconds: The nominal time used so far.
    """

    def __init__(self, pool: CutPool) -> None:
        self._variables, self.seconds = np.r_[0, pool.squared].astype(np.int32), 0.0
        count = len(self._variables)
        by_size = defaultdict(list)
        for block in pool.blocks:
            by_size[len(block)].append(np.searchsorted(self._variables, block))
        self._blocks = [np.array(listed) for listed in by_size.values()]
        self.has_blocks = bool(self._blocks)
        # The columns that a square can use, each with the two places of a root that it joins.
        pairs = pool.pairs
        is_used = (monomials.degrees(pool.table) <= 2) & np.isin(pairs, self._variables).all(axis=1)
        self._used = np.flatnonzero(is_used)
        self._first, self._second = np.searchsorted(self._variables, pairs[is_used]).T
        self._twice = np.where(self._first == self._second, 1.0, 2.0)
        self._own = self._used[self._first == self._second][1:]
        self._count = count

    def tangents(self, solution: Floats) -> list[Rows]:
        """(z_j - t)^2 at the solution's t, for each variable whose square is too small."""
        if self._count == 1:
            return []
        z = solution[self._variables[1:]]
        failing = np.flatnonzero(z * z - solution[self._own] > _LEAST_SHORTFALL)
        if not len(failing):
            return []
        roots = np.zeros((len(failing), self._count))
        roots[:, 0], roots[np.arange(len(failing)), failing + 1] = -z[failing], 1.0
        return [self._rows(roots)]

    def eigenvector_cuts(self, solution: Floats) -> list[Rows]:
        """(v z - v t)^2 for each direction v in which the solution's variance is negative."""
        moments = np.zeros((self._count, self._count))
        moments[self._first, self._second] = moments[self._second, self._first] = solution[
            self._used
        ]
        variances, found = moments - np.outer(moments[0], moments[0]), []
        for blocks in self._blocks:
            self.seconds += _CALL_SECONDS + _CUBE_SECONDS * blocks.size * blocks.shape[1] ** 2
            spectrum, vectors = np.linalg.eigh(variances[blocks[:, :, None], blocks[:, None, :]])
            which, k = np.nonzero(spectrum[:, :_CUTS_PER_BLOCK] < -_LEAST_SHORTFALL)
            roots = np.zeros((len(which), self._count))
            np.put_along_axis(roots, blocks[which], vectors[which, :, k], axis=1)
            found.append(roots)
        roots = np.concatenate(found)
        roots[np.abs(roots) < _SMALL_ENTRY] = 0.0
        roots[:, 0] = -roots @ moments[0]
        return [self._rows(roots)] if len(roots) else []

    def carried(self, rows: Rows, shift: Floats, scale: Floats) -> Rows:
        """The rows, with each square rewritten for the coordinates z' in z = shift + scale * z'."""
        own = self._variables[1:] - 1
        roots = rows.roots.copy()
        roots[:, 1:] *= scale[own]
        roots[:, 0] += rows.roots[:, 1:] @ shift[own]
        roots = _rounded(roots)
        is_square = rows.labels == SQUARE
        entries = is_square.repeat(rows.lengths)
        which = np.arange(len(roots)).repeat(rows.lengths[is_square])
        k = np.searchsorted(self._used, rows.columns[entries])
        weights = rows.weights.copy()
        weights[entries] = (
            self._twice[k] * roots[which, self._first[k]] * roots[which, self._second[k]]
        )
        self.seconds += _CALL_SECONDS
        return rows._replace(weights=weights, roots=roots)

    def _rows(self, roots: Floats) -> Rows:
        self.seconds += _CALL_SECONDS
        roots = _rounded(roots)
        is_held = roots != 0
        is_held[:, 0] = True  # a child box may need a constant where this one has none
        which, k = np.nonzero(is_held[:, self._first] & is_held[:, self._second])
        weights = self._twice[k] * roots[which, self._first[k]] * roots[which, self._second[k]]
        lengths = np.bincount(which, minlength=len(roots))
        return Rows.constant(SQUARE, lengths, self._used[k], weights, roots)


def _rounded(roots: Floats) -> Floats:
    sizes = np.abs(roots).max(axis=1, keepdims=True)
    return np.rint(roots / np.where(sizes > 0, sizes, 1.0) * 2**ROOT_BITS) / 2**ROOT_BITS
