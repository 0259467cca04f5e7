"""The real common zeros of polynomials in floats, from the null space of a Macaulay matrix.

The monomials of each zero lie in that null space. Once its rows of two successive degrees have the
same rank, multiplying by a variable is a square matrix whose eigenvalues are that coordinate.
"""

import math
from collections.abc import Iterator

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.polynomials import monomials

_MOST_COLUMNS = 500  # of a Macaulay matrix that is worth factoring
_IMAGINARY = 1e-2  # a double zero splits by the root of the coefficients' error


def common_zeros(rows: Ints, polynomials: Floats, used: Ints, tolerance: float) -> Iterator[Floats]:
    """Guesses at all real zeros, as points in the variables `used`; none if they are not finite.

    Args:
        rows: The monomials.
        polynomials: Orthonormal rows of coefficients. The zeros should be of about the size 1.
        used: The numbers of the variables.
        tolerance: The error of those coefficients.
    """
    own = int(monomials.degrees(rows).max())
    for degree in range(own, len(used) * max(own - 1, 1) + 3):  # a little past Macaulay's bound
        if math.comb(len(used) + degree, degree) > _MOST_COLUMNS:
            return
        table = monomials.up_to(used, degree)
        degrees = monomials.degrees(table)
        multiples = _multiples(rows, polynomials, table, tolerance)
        values, vectors = np.linalg.eigh(multiples.T @ multiples)
        null = vectors[:, values < tolerance**2]
        if not null.size:
            return
        parts = [np.linalg.svd(null[degrees <= s], full_matrices=False) for s in range(degree + 1)]
        ranks = [int((values > tolerance).sum()) for _, values, _ in parts]
        for s in range(degree):
            if 0 < ranks[s] == ranks[s + 1]:
                span = null @ parts[s + 1][2][: ranks[s]].T
                if len(points := _real_points(table, span, degrees <= s, used)):
                    yield points
                break


def _multiples(rows: Ints, polynomials: Floats, table: Ints, tolerance: float) -> Floats:
    """The Macaulay matrix: the polynomials times monomials, as far as they fit in the table."""
    degrees, top, blocks = monomials.degrees(rows), table.shape[1], []
    for degree in range(int(degrees.max()), 0, -1):
        if (degrees > degree).any():  # keep the combinations with no higher term
            vectors, values, _ = np.linalg.svd(polynomials[:, degrees > degree])
            polynomials = vectors[:, (values > tolerance).sum() :].T @ polynomials
        if not len(polynomials):
            break
        low = degrees <= degree
        for shift in table[monomials.degrees(table) <= top - degree]:
            block = np.zeros((len(polynomials), len(table)))
            products = monomials.trimmed(monomials.outer(rows[low], shift[None]))
            block[:, monomials.locate(products, table)] = polynomials[:, low]
            blocks.append(block)
    return np.vstack(blocks)


def _real_points(table: Ints, span: Floats, is_low: np.ndarray, used: Ints) -> Floats:
    inverse, times = np.linalg.pinv(span[is_low]), []
    for shift in monomials.pure_powers(used, 1):
        products = monomials.trimmed(monomials.outer(table[is_low], shift[None]))
        times.append(inverse @ span[monomials.locate(products, table)])
    weights = np.random.default_rng(0).normal(size=len(used))
    vectors = np.linalg.eig(np.tensordot(weights, times, 1))[1]
    points = np.einsum("ki,jil,lk->kj", np.linalg.pinv(vectors), np.array(times), vectors)
    return np.asarray(points[(abs(points.imag) <= _IMAGINARY).all(axis=1)].real)
