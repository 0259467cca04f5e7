"""Recognising a dense quadratic problem."""

import numpy as np

from gddsos.polynomials import monomials
from hierarchies.subdivision.root import Root

_MOST_VARIABLES = 200  # a round looks at all triples of them
_MOST_LINEAR = 1000  # constraints: a round looks at all pairs of them
_LARGEST = 1e30  # of coefficients, their inverses and the box, so that no product overflows
_LEAST_VARIABLES = 12  # with fewer, splitting is cheaper than a strong bound
_DENSE_SHARE, _DENSE_DEGREE = 0.2, 10  # of all pairs of variables, and partners of a variable


def fits(root: Root) -> bool:
    """Whether the problem is quadratic, and of a size and scale that the engine can take."""
    polynomials = root.standard.polynomials
    if root.standard.powers or max(p.degree for p in polynomials) != 2:
        return False
    moduli = np.abs(np.concatenate([p.coefficients for p in polynomials]))
    ends = np.abs(np.r_[root.low, root.high])
    return bool(
        np.count_nonzero(root.low < root.high) <= _MOST_VARIABLES
        and sum(p.degree == 1 for p in polynomials) <= _MOST_LINEAR
        and moduli.min() > 1 / _LARGEST
        and max(moduli.max(), ends.max()) < _LARGEST
    )


def is_dense(root: Root) -> bool:
    """Whether a quadratic problem multiplies a good part of all pairs of its variables."""
    i, j = monomials.union(*(p.terms.rows for p in root.standard.polynomials)).T
    count = int(np.count_nonzero(root.low < root.high))
    degree = 2 * np.count_nonzero((i > 0) & (i != j)) / max(count, 1)
    return bool(count >= _LEAST_VARIABLES and degree >= max(_DENSE_SHARE * count, _DENSE_DEGREE))
