"""Choosing inequalities that follow from semidefinite matrices, and testing points."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.standard import Cut, StandardForm
from gddsos.polynomials.evaluation import exact_value
from gddsos.polynomials.semidefinite import Matrix

TOLERANCE = 1e-8  # how far below zero an eigenvalue may lie at a feasible point
_GRID = 2**32  # vectors are rounded to its reciprocal, which keeps proofs short
_MOST_SIDE_FOR_MINORS = 3  # beyond it the determinant's degree costs more than rounds of cuts
_NULL = 1e-5  # of the largest eigenvalue, or of 1: a smaller one counts as zero
_TILTS = (0.5, 0.02)  # of null vectors towards the others, so that cuts surround an optimum


def first_cuts(standard: StandardForm) -> Iterator[Cut]:
    """The vectors e_i and e_i +- e_j, which bound each entry by the diagonal."""
    for k, matrix in enumerate(standard.matrices):
        units = np.eye(len(matrix))
        pairs = (u + sign * v for u, v in combinations(units, 2) for sign in (1, -1))
        yield from (vector_cut(k, v) for v in (*units, *pairs))


def minors(standard: StandardForm) -> Iterator[Cut]:
    """The principal minors of small matrices. With the diagonal, they say all there is to say."""
    for k, matrix in enumerate(standard.matrices):
        if len(matrix) <= _MOST_SIDE_FOR_MINORS:
            for size in range(2, len(matrix) + 1):
                for rows in combinations(range(len(matrix)), size):
                    yield {"matrix": k, "minor": list(rows)}


def separating(standard: StandardForm, x: Floats) -> Iterator[Cut]:
    """The cuts that x violates, from its negative eigenvalues."""
    for k, matrix in enumerate(standard.matrices):
        values, vectors = np.linalg.eigh(matrix_at(matrix, x))
        yield from (vector_cut(k, v) for v in vectors.T[values < -TOLERANCE])


def supporting(standard: StandardForm, x: Floats) -> Iterator[Cut]:
    """Cuts that are tight or nearly so at a feasible point."""
    for k, matrix in enumerate(standard.matrices):
        values, vectors = np.linalg.eigh(matrix_at(matrix, x))
        for i in np.flatnonzero(values < _NULL * max(values[-1], 1.0)):
            v = vectors[:, i]
            tilted = (v + s * t * u for u in vectors.T[i + 1 :] for t in _TILTS for s in (1, -1))
            yield from (vector_cut(k, each) for each in (v, *tilted))


def vector_cut(k: int, vector: Iterable[float]) -> Cut:
    """The inequality v' M v >= 0 for matrix k and a vector of numbers."""
    return {"matrix": k, "vector": [[[str(rounded(c)), []]] for c in vector]}


def rounded(value: float) -> Fraction:
    """An entry of a vector of about unit length, as a short fraction."""
    return Fraction(round(value * _GRID), _GRID)


def matrix_at(matrix: Matrix, x: Floats) -> Floats:
    """The values of the entries, each rounded once."""
    return np.array([[float(exact_value(p, x)) for p in row] for row in matrix])
