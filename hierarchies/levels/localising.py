"""Cuts from a level's moments: the negative directions of each matrix's localising matrix."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations_with_replacement, product

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates.checker import algebra
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import Cut, StandardForm
from gddsos.polynomials import monomials
from hierarchies.problems.cuts import rounded

_VIOLATION = 1e-7  # of the largest eigenvalue, or of 1: a solver's moments are no more accurate


def moment_cuts(
    standard: StandardForm, coords: LocalCoordinates, rows: Ints, moments: Floats, degree: int
) -> Iterator[Cut]:
    """Inequalities v' M v >= 0 of at most this degree, whose mean under the moments is negative.

    The entries of v are numbers, if the level lacks a moment that polynomials would need.
    """
    known = dict(zip(monomials.as_tuples(rows), moments.tolist(), strict=True))
    used = sorted({j for key in known for j in key})
    shift = coords.point(np.zeros(len(coords.box)))
    scale = coords.point(np.ones(len(coords.box))) - shift
    to_local = {
        j: (Fraction(-shift[j] / scale[j]), Fraction(1 / scale[j])) for j in used if scale[j]
    }
    for k, matrix in enumerate(standard.matrices):
        local = [[coords.local(p).terms.by_monomial() for p in row] for row in matrix]
        half = (degree - max(p.degree for row in matrix for p in row)) // 2
        basis = [key for d in range(half + 1) for key in combinations_with_replacement(used, d)]
        if any(tuple(sorted(a + b)) not in known for a, b in product(basis, basis)):
            basis = [()]
        places = list(product(range(len(matrix)), basis))
        means = [
            sum(
                float(c) * known.get(tuple(sorted(key + a + b)), 0)
                for key, c in local[i][j].items()
            )
            for (i, a), (j, b) in product(places, places)
        ]
        values, vectors = np.linalg.eigh(np.reshape(means, (len(places), len(places))))
        for v in vectors.T[values < -_VIOLATION * max(values[-1], 1.0)]:
            entries = (
                algebra.from_fractions(zip(basis, map(rounded, row), strict=True))
                for row in v.reshape(len(matrix), len(basis))
            )
            moved = (algebra.substitute(p, to_local).fractions() for p in entries)
            listed = [[[str(c), list(key)] for key, c in p.items()] for p in moved]
            yield {"matrix": k, "vector": listed}
