"""A convex quadratic as weighted squares of affine functions."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz_mat

from gddsos._arrays import EPS, Floats
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.core.budget import checkpoint
from gddsos.core.linear_algebra import ldl

Square = tuple[Fraction, Poly]  # a positive weight, and the affine function that is squared

CONSTANT = -1  # the number of the variable that stands for 1 in a homogenised quadratic

_FEW = 4  # up to so many variables, exact factors are as short as rounded ones
_MOST_EXACT = 60  # variables: beyond, the numbers of an exact LDL' outgrow a certificate
_MOST_DENSE = 3000  # variables of a Cholesky factor
_BITS = 50  # after the point, in a factor whose entries are at most 1
_WELL_CONDITIONED = 2.0**-23  # the least eigenvalue, at a unit diagonal, that makes floats safe
_INDEFINITE = -1e-12  # an eigenvalue below this is no rounding error
_SHIFT = 32  # errors of a row: twice what a rounded factor needs at a diagonal of 1/4
_MANY_PAIRS = 2000  # of terms: from here on, FLINT multiplies squares out faster


class Squares(NamedTuple):
    """A quadratic as `squares`, plus `affine`, plus a tiny remainder that is nonnegative.

    `scaling` makes the remainder diagonally dominant. If it is empty, there is no remainder.
    """

    squares: list[Square]
    affine: Poly
    scaling: dict[int, Fraction]

    def remainder_at(self, x: Floats) -> float:
        """About how large the remainder is at a point."""
        sizes = [(1.0 if j == CONSTANT else x[j]) / float(s) for j, s in self.scaling.items()]
        return 3 * _row_error(len(sizes)) * float(np.square(sizes).sum())


def as_squares(
    q: Poly, typed: Sequence[Square] = (), is_whole: bool = False, prefers_exact: bool = False
) -> Squares | None:
    """The squares of a convex quadratic, or None if none are found.

    Args:
        typed: Squares that may be a part of it.
        is_whole: Whether no affine part may be left, as under a square root.
        prefers_exact: Whether a rounded factor is the last resort.
    """
    checkpoint()
    pairs = [key for key in q.terms if len(key) == 2]
    if all(i == j for i, j in pairs):
        return _completed(q, is_whole)
    used = sorted({j for key in (q.terms if is_whole else pairs) for j in key})
    variables = [*used, CONSTANT] if is_whole and q.terms.get(()) else used
    # Typed squares keep a sparse problem sparse, and fewer of them than variables are singular.
    suits_typed = typed and (len(typed) < len(used) or 4 * len(pairs) < len(used) ** 2)
    suits_floats = len(used) > _FEW and not (prefers_exact or suits_typed)
    if suits_floats and (found := _rounded(q, variables, is_whole, _WELL_CONDITIONED)):
        return found
    if typed:
        rest = algebra.total([q, algebra.combine([(-1, _expanded(typed))])])
        if found := as_squares(rest, (), is_whole, prefers_exact):
            return found._replace(squares=[*typed, *found.squares])
    return _exact(q, variables, is_whole) or _rounded(q, variables, is_whole, 0.0)


def nearly_convex(q: Poly) -> tuple[Squares, dict[int, Fraction]] | None:
    """The squares of q + sum_j e_j x_j^2, and the tiny e_j.

    A singular matrix, such as a covariance from few samples, is mostly indefinite once rounded.
    """
    variables = sorted({j for key in q.terms if len(key) == 2 for j in key})
    part = Fraction(2.0 ** np.frexp(_SHIFT * _row_error(len(variables)))[1])
    shifts = {j: part * Fraction(q.terms.get((j, j), 0), q.under) for j in variables}
    added = algebra.from_fractions(((j, j), e) for j, e in shifts.items())
    found = _rounded(algebra.total([q, added]), variables, False, 0.0)
    return (found, shifts) if found else None


def unit(j: int) -> Poly:
    """The variable of this number."""
    return Poly({_key(j): 1})


def linear_sum(parts: Iterable[tuple[Fraction | int, Poly]]) -> Poly:
    """A weighted sum of polynomials, in lowest terms."""
    return algebra.total([algebra.combine(list(parts))])


def _key(*variables: int) -> tuple[int, ...]:
    return tuple(sorted(j for j in variables if j != CONSTANT))


def _completed(q: Poly, is_whole: bool) -> Squares | None:
    """For a quadratic with no cross term."""
    terms, squares = q.fractions(), []
    for key in [key for key in terms if len(key) == 2]:
        if (weight := terms.pop(key)) < 0:
            return None
        shift = terms.pop(key[:1], 0) / (2 * weight)
        terms[()] = terms.get((), 0) - weight * shift**2
        squares.append((weight, algebra.from_fractions([(key[:1], Fraction(1)), ((), shift)])))
    if is_whole:
        constant = terms.pop((), Fraction(0))
        if terms or constant < 0:
            return None
        squares += [(constant, ONE)] if constant else []
    return Squares(squares, algebra.from_fractions(terms.items()), {})


def _expanded(squares: Sequence[Square]) -> Poly:
    """The sum, multiplied out."""
    keys = sorted({key for _, base in squares for key in base.terms})
    pairs = sum(len(base.terms) ** 2 for _, base in squares)
    if pairs < max(_MANY_PAIRS, len(keys) ** 2):
        return algebra.sum_of_products([(algebra.combine([each]), each[1]) for each in squares])
    weights = [weight / base.under**2 for weight, base in squares]
    under = algebra.common_multiple(weight.denominator for weight in weights)
    rows = [[base.terms.get(key, 0) for key in keys] for _, base in squares]
    whole = (int(weight * under) for weight in weights)
    weighted = [[weight * c for c in row] for weight, row in zip(whole, rows, strict=True)]
    gram = (fmpz_mat(rows).transpose() * fmpz_mat(weighted)).tolist()
    terms = {
        keys[i] + keys[k]: int(row[i]) * (1 if i == k else 2)
        for k, row in enumerate(gram)
        for i in range(k + 1)
    }
    return Poly(terms, under)


def _affine_part(q: Poly, is_whole: bool) -> Poly:
    return Poly({key: c for key, c in q.terms.items() if len(key) < 2 and not is_whole}, q.under)


def _balanced(q: Poly, variables: list[int], is_whole: bool) -> tuple[Floats, Floats] | None:
    """D H D and D, for the matrix H and powers of two D that take its diagonal into [1/4, 1)."""
    place = {j: k for k, j in enumerate(variables)}
    if len(place) > _MOST_DENSE or any(q.terms.get(_key(j, j), 0) <= 0 for j in variables):
        return None
    matrix = np.zeros((len(place), len(place)))
    for key, c in q.terms.items():
        if len(key) == 2 or is_whole:
            i, j = (*key, CONSTANT, CONSTANT)[:2]
            if j not in place:
                return None
            matrix[place[i], place[j]] = c / q.under
    matrix = (matrix + matrix.T) / 2
    if matrix.diagonal().min() < EPS**10:  # underflow would spoil the bounds on rounding errors
        return None
    scales = np.ldexp(1.0, -np.frexp(np.sqrt(matrix.diagonal()))[1])
    matrix *= np.outer(scales, scales)
    return (matrix, scales) if np.abs(matrix).max() <= 1 else None


def _exact(q: Poly, variables: list[int], is_whole: bool) -> Squares | None:
    """By LDL' in rational numbers, which also takes singular matrices."""
    balanced = _balanced(q, variables, is_whole) if len(variables) <= _MOST_EXACT else None
    if balanced is None or np.linalg.eigvalsh(balanced[0])[0] < _INDEFINITE:
        return None
    matrix = [
        [fmpq(q.terms.get(_key(i, j), 0), q.under * (1 if i == j else 2)) for j in variables]
        for i in variables
    ]
    if (factors := ldl(matrix, lambda pivot, row: -pivot)) is None:
        return None
    squares = []
    for weight, row in factors:
        entries = (Fraction(int(c.p), int(c.q)) for c in (weight * c for c in row))
        base = algebra.from_fractions(zip(map(_key, variables), entries, strict=True))
        squares.append((Fraction(int(weight.q), int(weight.p)), base))
    return Squares(squares, _affine_part(q, is_whole), {})


def _row_error(size: int) -> float:
    """A bound on the sum of the errors in a row of H - L L', as floats compute it."""
    return size * (size + 8) * EPS


def _rounded(q: Poly, variables: list[int], is_whole: bool, spare: float) -> Squares | None:
    """By a Cholesky factor in floats, after `spare` times each variable's square is set aside.

    Those squares can take up any small linear term. The bound on the rounding errors is rigorous,
    so the remainder need not be formed exactly.
    """
    if (balanced := _balanced(q, variables, is_whole)) is None:
        return None
    (matrix, scales), size = balanced, len(variables)
    error = _row_error(size)
    spare = max(spare, error)
    matrix = matrix - spare * np.eye(size)
    try:
        factor = np.linalg.cholesky(matrix - 3 * error * np.eye(size))
    except np.linalg.LinAlgError:
        return None
    whole = np.rint(np.ldexp(factor, _BITS))
    remainder = matrix - np.ldexp(whole @ whole.T, -2 * _BITS)
    if not (2 * remainder.diagonal() - np.abs(remainder).sum(axis=1) >= error).all():
        return None
    largest, keys = Fraction(scales.max()), list(map(_key, variables))
    entries = (whole.T * (scales.max() / scales)).tolist()
    bases = ({key: int(c) for key, c in zip(keys, row, strict=True) if c} for row in entries)
    squares = [(1 / largest**2, Poly(base, 2**_BITS)) for base in bases]
    scaling = dict(zip(variables, map(Fraction, scales.tolist()), strict=True))
    squares += [(Fraction(spare) / scale**2, unit(j)) for j, scale in scaling.items()]
    return Squares(squares, _affine_part(q, is_whole), scaling)
