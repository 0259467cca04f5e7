"""Sparse matrices of exact rationals, which SciPy does not have."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gddsos._arrays import Ints, Objects, Sparse, ragged_range
from gddsos.errors import InputError
from gddsos.polynomials import exact

_LEAST_NORMAL = np.finfo(np.float64).smallest_normal


def joined(parts: Sequence[tuple[Objects, int]]) -> tuple[Objects, int]:
    """Arrays of numerators, each with its denominator, as one."""
    common = math.lcm(*(under for _, under in parts))
    scaled = [over if under == common else over * (common // under) for over, under in parts]
    return np.concatenate(scaled), common


@dataclass(frozen=True, eq=False)
class ExactMatrix:
    """Entry k is `numerators[k] / denominator` at `rows[k]`, `columns[k]`. Repeats add up."""

    rows: Ints
    columns: Ints
    numerators: Objects
    denominator: int
    shape: tuple[int, int]

    @classmethod
    def identity(cls, size: int) -> ExactMatrix:
        """The identity matrix."""
        return cls(np.arange(size), np.arange(size), np.ones(size, dtype=object), 1, (size, size))

    @classmethod
    def column(cls, numerators: Objects, denominator: int) -> ExactMatrix:
        """A matrix of one column."""
        rows = np.arange(len(numerators))
        return cls(rows, np.zeros_like(rows), numerators, denominator, (len(rows), 1))

    @classmethod
    def total(cls, parts: Sequence[ExactMatrix]) -> ExactMatrix:
        """The sum of matrices of one shape."""
        return cls(
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.columns for part in parts]),
            *joined([(part.numerators, part.denominator) for part in parts]),
            parts[0].shape,
        )

    def __neg__(self) -> ExactMatrix:
        return replace(self, numerators=-self.numerators)

    def moved_rows(self, places: Ints, height: int) -> ExactMatrix:
        """Row i is added to row `places[i]` of a matrix of that height."""
        return replace(self, rows=places[self.rows], shape=(height, self.shape[1]))

    def moved_columns(self, places: Ints, width: int) -> ExactMatrix:
        """Column j is added to column `places[j]` of a matrix of that width."""
        return replace(self, columns=places[self.columns], shape=(self.shape[0], width))

    def merged(self) -> ExactMatrix:
        """The same matrix with its entries in order of rows, and no repeat or zero among them."""
        keys = self.rows.astype(np.int64) * self.shape[1] + self.columns
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        sums = self.numerators[order]
        if len(starts) < len(order):
            sums = np.add.reduceat(sums, starts)
        is_kept = sums.astype(bool)
        kept = order[starts[is_kept]]
        values = exact.reduced(sums[is_kept], self.denominator)
        return ExactMatrix(self.rows[kept], self.columns[kept], *values, self.shape)

    def row_multiples(self, sources: Ints, numerators: Objects, denominator: int) -> ExactMatrix:
        """Row k is `numerators[k] / denominator` times row `sources[k]`."""
        counts = np.bincount(self.rows, minlength=self.shape[0])
        rows, offsets = ragged_range(counts[sources])
        starts = (np.cumsum(counts) - counts)[sources]
        entries = np.argsort(self.rows, kind="stable")[starts[rows] + offsets]
        return ExactMatrix(
            rows,
            self.columns[entries],
            self.numerators[entries] * numerators[rows],
            self.denominator * denominator,
            (len(sources), self.shape[1]),
        )

    def column_range(self, start: int, stop: int) -> ExactMatrix:
        """The columns from `start` to before `stop`."""
        kept = (start <= self.columns) & (self.columns < stop)
        entries = self.rows[kept], self.columns[kept] - start, self.numerators[kept]
        return ExactMatrix(*entries, self.denominator, (self.shape[0], stop - start))

    def kron(self, other: ExactMatrix) -> ExactMatrix:
        """The Kronecker product."""
        height, width = other.shape
        return ExactMatrix(
            np.add.outer(self.rows * height, other.rows).ravel(),
            np.add.outer(self.columns * width, other.columns).ravel(),
            np.outer(self.numerators, other.numerators).ravel(),
            self.denominator * other.denominator,
            (self.shape[0] * height, self.shape[1] * width),
        )

    def times(self, numerators: Objects, denominator: int) -> tuple[Objects, int]:
        """The product with a vector."""
        products = self.numerators * numerators[self.columns]
        sums = exact.grouped_sums(products, self.rows, self.shape[0])
        return sums, self.denominator * denominator

    def to_floats(self) -> Sparse:
        """The nearest floats, of a matrix with no repeat or zero among its entries.

        Each is off by at most a rounding of the largest in its column: a column that is too small
        for that to hold is refused.
        """
        values = exact.to_floats(self.numerators, self.denominator)
        is_tiny = np.abs(values) < _LEAST_NORMAL
        if not np.isin(self.columns[is_tiny], self.columns[~is_tiny]).all():
            raise InputError(
                "the known part, or all that multiplies one decision variable, is below the range "
                "of floats (2.2e-308), so a solver would not see it: rescale the polynomial or its "
                "variables"
            )
        matrix = sparse.csr_array((values, (self.rows, self.columns)), self.shape)
        matrix.eliminate_zeros()
        return matrix
