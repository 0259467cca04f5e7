"""The box around an ellipsoid, with the squares that prove each side."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, compress
from typing import Any

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker import algebra
from gddsos.certificates.standard import as_poly
from gddsos.certificates.writer import AtomSum
from gddsos.core.budget import checkpoint
from gddsos.polynomials import exact
from gddsos.polynomials.evaluation import exact_value
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms

_SHRINK = 1e-7  # of the quadratic form, to pay for rounding its factors
_ALIGNED_PART = 0.8  # of the largest diagonal that fits, so that the rest is well conditioned

Square = tuple[Fraction, dict[tuple[int, ...], Fraction]]
Side = tuple[int, str, Fraction, Fraction, AtomSum]


def sides(g: Polynomial, wanted: set[int]) -> list[Side]:
    """If g >= 0 is an ellipsoid, each (j, side, value, w, s) for the wanted variables.

    The distance of x_j from that side equals w g + s, where w > 0 and s is a sum of squares.
    An ellipsoid whose measures pass the range of floats has none.
    """
    try:
        with np.errstate(all="raise", under="ignore"):
            return list(_sides(g, wanted))
    except (ArithmeticError, np.linalg.LinAlgError):
        return []


def aligned(g: Polynomial) -> tuple[Polynomial, list[Square]] | None:
    """An ellipsoid with no mixed terms around that of g >= 0, and the squares that it adds to g.

    Its box is wider, by at most the root of the dimension. None if g has no mixed terms itself.
    """
    try:
        with np.errstate(all="raise", under="ignore"):
            if g.degree != 2 or (shape := _shape(g)) is None:
                return None
            used, form, center = shape
            if np.count_nonzero(form) == len(form):
                return None
            reach = np.sqrt(np.diag(np.linalg.inv(form)))
            weights = (
                _ALIGNED_PART * np.linalg.eigvalsh(form * np.outer(reach, reach))[0] / reach**2
            )
    except (ArithmeticError, np.linalg.LinAlgError):
        return None
    terms: dict[tuple[int, ...], Fraction] = {}
    for j, weight, middle in zip(used, map(Fraction, weights), center.tolist(), strict=True):
        terms[j, j], terms[j,] = -weight, 2 * weight * Fraction(middle)
    outer = Polynomial(Terms.from_monomials(g.variables, terms))
    if not (squares := completed(outer - g)):
        return None
    return outer - _minus(outer - g, squares).get((), 0), squares


def closed(g: Polynomial, box: list[algebra.Interval]) -> Polynomial:
    """A quadratic plus multiples of (x - low)(high - x) for its bounded variables.

    If g is strictly concave in the others, the sum is so in all: (x - y)^2 <= 1 bounds x once y is.
    """
    terms = g.terms.by_monomial()
    used = sorted({j for key in terms for j in key})
    is_bounded = np.array([all(map(algebra.is_finite, box[j])) for j in used])
    form = _form(terms, used)[0]
    mixed = form[np.ix_(~is_bounded, is_bounded)]
    try:
        with np.errstate(all="raise", under="ignore"):
            needed = mixed.T @ np.linalg.solve(form[np.ix_(~is_bounded, ~is_bounded)], mixed)
            sizes = (np.abs(needed) + np.abs(form[np.ix_(is_bounded, is_bounded)])).sum(axis=1)
            weights = [Fraction(2 * size or 1) for size in sizes.tolist()]
    except (ArithmeticError, ValueError, np.linalg.LinAlgError):
        return g
    for j, weight in zip(compress(used, is_bounded), weights, strict=True):
        low, high = box[j]
        for key, c in (((j, j), -1), ((j,), low + high), ((), -low * high)):
            terms[key] = terms.get(key, 0) + weight * c
    return Polynomial(Terms.from_monomials(g.variables, terms))


def completed(p: Polynomial) -> list[Square]:
    """The squares that leave only a constant of a strictly convex quadratic; none for another."""
    try:
        with np.errstate(all="raise", under="ignore"):
            if (shape := _shape(-p)) is None:
                return []
            squares = _off_diagonal(p, *shape)
    except (ArithmeticError, np.linalg.LinAlgError):
        return []
    return [] if _complete(p, squares) is None else squares


def _form(terms: dict[tuple[int, ...], Fraction], used: list[int]) -> tuple[Floats, Floats]:
    """A and b of the quadratic c + b'x - x'Ax."""
    place = {j: i for i, j in enumerate(used)}
    form, slope = np.zeros((len(used),) * 2), np.zeros(len(used))
    for key, c in terms.items():
        if len(key) == 2:
            half = float(c) / 2
            form[place[key[0]], place[key[1]]] -= half
            form[place[key[1]], place[key[0]]] -= half
        elif key:
            slope[place[key[0]]] = c
    return form, slope


def _shape(g: Polynomial) -> tuple[list[int], Floats, Floats] | None:
    """The variables of a strictly concave quadratic, the matrix of its negative, and its centre."""
    used = [k - 1 for k in np.unique(g.terms.rows).tolist() if k]
    form, slope = _form(g.terms.by_monomial(), used)
    if np.diag(form).min() <= 0:
        return None
    scale = np.sqrt(np.diag(form))
    if np.linalg.eigvalsh(form / np.outer(scale, scale))[0] < 100 * _SHRINK:
        return None
    center = np.linalg.solve(form, slope / 2)
    return (used, form, center) if np.isfinite(center).all() else None


def _sides(g: Polynomial, wanted: set[int]) -> Iterator[Side]:
    if g.degree != 2 or (shape := _shape(g)) is None:
        return
    used, form, center = shape
    place, inverse = {j: i for i, j in enumerate(used)}, np.linalg.inv(form)
    if not np.isfinite(inverse).all():
        return
    point = np.zeros(len(g.variables))
    point[used] = center
    height = max(float(exact_value(g, point)), 1e-18 * float(np.diag(form).min()))
    is_round = not np.count_nonzero(form - np.diag(np.diag(form)))
    for j in sorted(wanted & set(used)):
        reach = np.sqrt(height) * np.sqrt(inverse[place[j], place[j]])
        weight = exact.simplest(reach / (2 * height), 1e-12 * reach / height)
        for side, sign in (("lower", 1), ("upper", -1)):
            rest = Polynomial(Terms.from_monomials(g.variables, {(j,): sign})) - g * weight
            lowest = center - sign * inverse[place[j]] / (2 * float(weight))
            squares = [] if is_round else _off_diagonal(rest, used, form * float(weight), lowest)
            if (least := _complete(rest, squares)) is not None:
                yield (
                    j,
                    side,
                    sign * least,
                    weight,
                    AtomSum(Fraction(1), squares=list(map(_with_integer_root, squares))),
                )


def _off_diagonal(p: Polynomial, used: list[int], form: Floats, lowest: Floats) -> list[Square]:
    """Squares that vanish at `lowest` and leave p without mixed terms."""
    shifts = [Fraction(x) for x in lowest.tolist()]

    def vanishing(weights: dict[int, Any]) -> dict[tuple[int, ...], Fraction]:
        root: dict[tuple[int, ...], Fraction] = {
            (used[i],): Fraction(w) for i, w in weights.items() if w
        }
        return {
            **root,
            (): -sum((Fraction(w) * shifts[i] for i, w in weights.items()), Fraction(0)),
        }

    factor = np.linalg.cholesky(form - _SHRINK * np.diag(np.diag(form)))
    squares = [(Fraction(1), vanishing(dict(enumerate(column)))) for column in factor.T.tolist()]
    left = _minus(p, squares)
    for i, k in combinations(range(len(used)), 2):
        if c := left.get((used[i], used[k])):
            power = round((math.log2(form[k, k]) - math.log2(form[i, i])) / 2)
            ratio = Fraction(2) ** power * (1 if c > 0 else -1)
            squares.append((c / (2 * ratio), vanishing({i: 1, k: ratio})))
    return squares


def _complete(p: Polynomial, squares: list[Square]) -> Fraction | None:
    """Complete the square in each variable of what the squares leave; the constant that remains."""
    left = _minus(p, squares)
    least = left.get((), Fraction(0))
    for j in sorted({j for key in left for j in key}):
        a, b = left.get((j, j), Fraction(0)), left.get((j,), Fraction(0))
        if a <= 0:
            return None
        shift = b / (2 * a)
        squares.append((a, {(j,): Fraction(1), (): shift}))
        least -= a * shift**2
    return least


def _minus(p: Polynomial, squares: list[Square]) -> dict[tuple[int, ...], Fraction]:
    checkpoint()
    roots = ((weight, algebra.from_fractions(root.items())) for weight, root in squares)
    parts = [(-weight, algebra.multiply(root, root)) for weight, root in roots]
    return algebra.combine([(Fraction(1), as_poly(p)), *parts]).fractions()


def _with_integer_root(square: Square) -> Any:
    weight, root = square
    numerators, under = exact.from_fractions(root.values())
    return weight / under**2, [pair for pair in zip(root, numerators, strict=True) if pair[1]]
