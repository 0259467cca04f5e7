"""Values and derivatives of several polynomials at once, and exact values."""

import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Floats, unique_rows
from gddsos.polynomials import exact, monomials
from gddsos.polynomials.polynomial import Polynomial

_DENSE_ENTRIES = 50_000  # below this a dense product beats a sparse one's overhead


def exact_value(p: Polynomial, point: Sequence[Any] | Floats) -> Fraction:
    """The value at a point of floats or Fractions, with no rounding."""
    used = np.union1d(p.terms.rows, [0])
    whole, common = exact.from_fractions([1, *(Fraction(point[j - 1]) for j in used[1:].tolist())])
    numerators, denominator = p.terms.exact
    for column in np.searchsorted(used, p.terms.rows).T:
        numerators = numerators * whole[column]
    return Fraction(sum(numerators), denominator * common**p.degree)


def scaled_coefficients(p: Polynomial, start: int = 0) -> tuple[Floats, int]:
    """The coefficients from term `start` on, over 2^e, and e; at any size of p.

    The largest modulus lies in [1/2, 1), so only what is negligible beside it can underflow.
    """
    if p.terms.has_integers:
        return exact.to_scaled_floats(p.terms.exact[0][start:], p.terms.exact[1])
    exponent = exact.binary_exponent(p.coefficients[start:])
    return np.ldexp(p.coefficients[start:], -exponent), exponent


def log_moduli(p: Polynomial) -> Floats:
    """The logarithm of each coefficient's modulus, also where its float underflows."""
    moduli = np.abs(p.coefficients)
    logs = np.log(np.maximum(moduli, sys.float_info.min))
    for k in np.flatnonzero(moduli < sys.float_info.min).tolist():
        logs[k] = exact.log(Fraction(abs(p.terms.exact[0][k]), p.terms.exact[1]))
    return logs


class Evaluator:
    """Polynomials in the same variables, compiled for many evaluations in floats."""

    def __init__(self, polynomials: Sequence[Polynomial]) -> None:
        self.count, self.dim = len(polynomials), len(polynomials[0].variables)
        rows = monomials.stacked(monomials.CONSTANT[:0], *(p.terms.rows for p in polynomials))
        owners = np.repeat(np.arange(self.count), [len(p.terms.rows) for p in polynomials])
        values = np.concatenate([p.coefficients for p in polynomials])
        terms, columns = np.nonzero(rows)
        lowered = rows[terms]
        lowered[np.arange(len(terms)), columns] = 0
        table, places = unique_rows(np.vstack([rows, np.sort(lowered, axis=1)]))
        self._columns = np.ascontiguousarray(table.T, dtype=np.intp)
        slopes = owners[terms] * self.dim + rows[terms, columns] - 1
        self._slopes, slopes = np.unique(slopes, return_inverse=True)
        entries = (
            np.concatenate([values, values[terms]]),
            (np.r_[owners, self.count + slopes], places),
        )
        shape = self.count + len(self._slopes), len(table)
        if shape[0] * shape[1] <= _DENSE_ENTRIES:
            self._matrix = np.zeros(shape)
            with np.errstate(over="ignore"):  # a slope may be infinite, as in the sparse matrix
                np.add.at(self._matrix, entries[1], entries[0])
        else:
            from scipy import sparse

            self._matrix = sparse.csr_array(entries, shape=shape)

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """The values, and the Jacobian as a dense array."""
        values, slopes = self._at(x)
        jacobian = np.zeros(self.count * self.dim)
        jacobian[self._slopes] = slopes
        return values, jacobian.reshape(self.count, self.dim)

    def values(self, points: Floats) -> Floats:
        """The values at each row of `points`, as points x polynomials."""
        return (self._matrix[: self.count] @ monomials.evaluate(self._columns.T, points).T).T

    def _at(self, x: Floats) -> tuple[Floats, Floats]:
        both = self._matrix @ np.concatenate(([1.0], x))[self._columns].prod(axis=0)
        return both[: self.count], both[self.count :]
