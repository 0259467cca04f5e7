"""Polynomials in floats, as one list of terms: cheap to evaluate, differentiate and restrict."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, sums_by
from gddsos.polynomials import monomials
from gddsos.polynomials.evaluation import scaled_coefficients
from gddsos.polynomials.polynomial import Polynomial

Indices = np.ndarray[Any, np.dtype[np.intp]]


class Derivative(NamedTuple):
    """The entries of a Jacobian: entry k is polynomial `rows[k]` by variable `columns[k]`."""

    rows: Indices
    columns: Indices
    entries: System


class System:
    """A list of `count` polynomials in `dim` variables, compiled for evaluation in floats.

    Attributes:
        factors: Column t lists the variables of term t in rising order, from 1; 0 pads it.
        owners: The polynomial of each term.
    """

    def __init__(
        self, factors: Indices, coefficients: Floats, owners: Indices, count: int, dim: int
    ) -> None:
        used = max(1, int(factors.any(axis=1).sum()))
        self.factors = np.ascontiguousarray(factors[-used:], dtype=np.intp)
        self.coefficients, self.owners, self.count, self.dim = coefficients, owners, count, dim
        self.size = self.factors.size + 2 * len(owners)  # the entries that an evaluation touches

    @classmethod
    def of(cls, polynomials: Sequence[Polynomial], scaled: bool = False) -> System:
        """From polynomials in the same variables; if `scaled`, each to coefficients below 1."""
        rows = monomials.stacked(*(p.terms.rows for p in polynomials))
        owners = np.repeat(np.arange(len(polynomials)), [len(p.terms.rows) for p in polynomials])
        factors = np.vstack([np.zeros(len(rows), dtype=np.intp), rows.T])
        coefficients = np.concatenate(
            [scaled_coefficients(p)[0] if scaled else p.coefficients for p in polynomials]
        )
        return cls(factors, coefficients, owners, len(polynomials), len(polynomials[0].variables))

    def terms(self, x: Floats) -> Floats:
        """The value of each term."""
        padded = np.empty(self.dim + 1)
        padded[0], padded[1:] = 1.0, x
        return np.multiply.reduce(padded.take(self.factors)) * self.coefficients

    def summed(self, terms: Any) -> Floats:
        """For each polynomial, the sum of the numbers given for its terms."""
        return sums_by(self.owners, terms, self.count)

    def __call__(self, x: Floats) -> Floats:
        """The value of each polynomial."""
        return self.summed(self.terms(x))

    def at_each(self, points: Floats) -> Floats:
        """The values at each row of `points`, as points x polynomials."""
        terms = monomials.evaluate(self.factors.T, points) * self.coefficients
        places = self.owners + self.count * np.arange(len(points))[:, None]
        return sums_by(places.ravel(), terms.ravel(), len(points) * self.count).reshape(
            -1, self.count
        )

    def magnitudes(self, x: Floats) -> Floats:
        """For each polynomial, the sum of the moduli of its terms."""
        return self.summed(np.abs(self.terms(x)))

    @cached_property
    def degrees(self) -> Indices:
        """The degree of each term."""
        return (self.factors > 0).sum(axis=0)

    @cached_property
    def derivative(self) -> Derivative:
        """The first derivatives; their own derivative has the second ones."""
        is_first = self.factors > 0
        is_first[1:] &= self.factors[1:] != self.factors[:-1]
        places, terms = np.nonzero(is_first)
        variables, lowered = self.factors[places, terms], self.factors[:, terms]
        coefficients = self.coefficients[terms] * (lowered == variables).sum(axis=0)
        lowered[places, np.arange(len(terms))] = 0
        lowered.sort(axis=0)
        keys, owners = np.unique(self.owners[terms] * self.dim + variables - 1, return_inverse=True)
        entries = System(lowered, coefficients, owners, len(keys), self.dim)
        return Derivative(keys // max(self.dim, 1), keys % max(self.dim, 1), entries)

    def jacobian(self, x: Floats) -> Floats:
        """The gradients, as the rows of a dense array."""
        rows, columns, entries = self.derivative
        matrix = np.zeros((self.count, self.dim))
        matrix[rows, columns] = entries(x)
        return matrix

    def hessian(self, x: Floats, weights: Floats) -> tuple[Indices, Indices, Floats]:
        """The weighted sum of the Hessians, as rows, columns and entries that may repeat."""
        first = self.derivative
        second = first.entries.derivative
        entries = second.entries(x) * weights[first.rows[second.rows]]
        return first.columns[second.rows], second.columns, entries

    def dense_hessian(self, x: Floats, weights: Floats) -> Floats:
        """The weighted sum of the Hessians."""
        rows, columns, entries = self.hessian(x, weights)
        return sums_by(rows * self.dim + columns, entries, self.dim**2).reshape(self.dim, self.dim)

    @property
    def newton_size(self) -> int:
        """The entries that values, first and second derivatives touch."""
        first = self.derivative.entries
        return self.size + first.size + 2 * first.derivative.entries.size

    def involves(self, variables: Bools) -> Bools:
        """Which polynomials have one of these variables."""
        return self.summed(np.append(False, variables)[self.factors].any(axis=0)) > 0

    def restricted(self, free: Bools, multiples: Floats) -> System:
        """The system in u, where x is `multiples * u` if free, and otherwise just `multiples`."""
        # Exponents are kept apart: a power may underflow where its term does not.
        mantissas, exponents = (part[self.factors] for part in np.frexp(np.append(1.0, multiples)))
        own, exponent = np.frexp(self.coefficients)
        coefficients = np.ldexp(own * mantissas.prod(axis=0), exponent + exponents.sum(axis=0))
        kept = coefficients != 0
        factors = np.append(0, np.cumsum(free) * free)[self.factors[:, kept]]
        factors.sort(axis=0)
        return System(factors, coefficients[kept], self.owners[kept], self.count, int(free.sum()))

    def selected(self, polynomials: Bools) -> System:
        """Only these polynomials."""
        kept = polynomials[self.owners]
        owners = (np.cumsum(polynomials) - 1)[self.owners[kept]]
        count = int(polynomials.sum())
        return System(self.factors[:, kept], self.coefficients[kept], owners, count, self.dim)


def maxima(places: Indices, numbers: Floats, count: int) -> Floats:
    """For each of `count` places, the largest modulus that goes there, or 0."""
    largest = np.zeros(count)
    np.maximum.at(largest, places, np.abs(numbers))
    return largest
