"""The checker's closed-form bound on [-1, 1]^n, in floats, for many polynomials at once.

Even monomials with positive coefficients are dropped. Every other term of degree 2 or more is
charged to the squares, by |z^a| <= sum_j (a_j / |a|) z_j^2. A separable quadratic remains.
"""

from typing import Any

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from gddsos.polynomials import monomials

_DENSE_ENTRIES = 400  # beyond this a dense product would wake BLAS's threads, which costs more


def by_variable(rows: Ints, count: int, weights: Floats) -> Any:
    """The variables-by-terms matrix of exponents times each term's weight; dense if small."""
    terms, columns = np.nonzero(rows)
    places = rows[terms, columns].astype(np.intp) - 1
    if count * len(rows) > _DENSE_ENTRIES:
        return sparse.csr_array((weights[terms], (places, terms)), shape=(count, len(rows)))
    flat = np.bincount(places * len(rows) + terms, weights[terms], count * len(rows))
    return flat.reshape(count, len(rows))


class ClosedForm:
    """Lower bounds of polynomials with the same monomials, one for each column of coefficients."""

    def __init__(self, rows: Ints, count: int) -> None:
        self.degrees = monomials.degrees(rows)
        even = monomials.is_even(rows)
        is_square = even & (self.degrees == 2)
        self.droppable = np.flatnonzero(even & (self.degrees > 2))
        self._constants = int((self.degrees == 0).sum())  # the first row, or none
        self._linear = by_variable(rows, count, 1.0 * (self.degrees == 1))
        self._square = by_variable(rows, count, 0.5 * is_square)
        charged = (self.degrees > 1) & ~is_square
        self._charge = by_variable(rows, count, charged / np.maximum(self.degrees, 1))

    def squares(self, coefficients: Floats) -> Floats:
        """The coefficient of each z_j^2."""
        return self._square @ coefficients

    def parabolas(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """The constant, and the linear and square coefficients, of the quadratic below."""
        moduli = np.abs(coefficients)
        moduli[self.droppable] = np.maximum(-coefficients[self.droppable], 0.0)
        square = self.squares(coefficients) - self._charge @ moduli
        return coefficients[: self._constants].sum(axis=0), self._linear @ coefficients, square


def lowest(linear: Floats, square: Floats) -> tuple[Floats, Floats]:
    """Where on [-1, 1] each `linear * z + square * z^2` is least, and its value there."""
    z = -np.sign(linear)
    z[(z == 0) & (square < 0)] = 1.0
    np.divide(-0.5 * linear, square, out=z, where=np.abs(linear) < 2 * square)
    return z, (square * z + linear) * z
