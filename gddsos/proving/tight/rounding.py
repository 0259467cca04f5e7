"""From a solution in floats to exact squares: round, project, factorise."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import Poly
from gddsos.conic.program import triangle
from gddsos.core.budget import Budget
from gddsos.core.linear_algebra import Row, ldl
from gddsos.proving.tight.conditions import Conditions
from gddsos.proving.tight.identities import GramBlock, WeightedSquare, Witness

Rationals = NDArray[Any]  # of fmpq
Factors = list[tuple[fmpq, Any]]  # a matrix as the sum of w * v * v'

_DENOMINATORS = (1, 2, 3, 4, 6, 8, 12, 24, 60, 360)  # tried before decimals
_DIGITS = (1, 2, 3, 4, 6, 8, 11, 15)
_FLOAT_ERROR = 1e-12  # an eigenvalue below minus this is negative in exact arithmetic too
_LDL_BITS = 1500  # exact elimination gives numbers of about the side times an entry's length


def rounded(conditions: Conditions, x: Floats, budget: Budget) -> Witness | None:
    """The exact solution from the coarsest rounding of x that stays in the cone."""
    for near in _roundings(conditions, x):
        if budget.is_spent:
            break
        exact = np.array(conditions.completed(near), dtype=object)
        if not all(map(_looks_semidefinite, conditions.grams(exact.astype(float)))):
            continue
        factors = [_factorised(gram) for gram in conditions.grams(exact)]
        if all(listed is not None for listed in factors):
            found = iter(factors)
            squares = [
                [_square(block, *pair) for block in identity.blocks for pair in next(found) or ()]
                for identity in conditions.identities
            ]
            values = map(_fraction, exact[: len(conditions.unknowns)])
            return Witness(dict(zip(conditions.unknowns, values, strict=True)), squares)
    return None


def _roundings(conditions: Conditions, x: Floats) -> Iterator[list[Fraction]]:
    for under in _DENOMINATORS:
        yield [Fraction(round(value * under), under) for value in x.tolist()]
    sizes = conditions.units.copy()
    for gram, span in zip(conditions.grams(x), conditions.spans, strict=True):
        i, j, _ = triangle(len(gram))
        roots = np.sqrt(np.abs(gram.diagonal()))
        sizes[span] = roots[i] * roots[j]
    places = np.ceil(np.log10(np.where(sizes > 0, sizes, conditions.units))).astype(int).tolist()
    for digits in _DIGITS:
        steps = {place: Fraction(10) ** (place - digits) for place in set(places)}
        pairs = zip(x.tolist(), places, strict=True)
        yield [round(Fraction(value) / steps[place]) * steps[place] for value, place in pairs]


def _looks_semidefinite(gram: Floats) -> bool:
    roots = np.sqrt(np.abs(gram.diagonal()))
    roots[roots == 0] = 1
    return bool(np.linalg.eigvalsh(gram / roots / roots[:, None])[0] >= -_FLOAT_ERROR)


def _factorised(gram: Rationals) -> Factors | None:
    """None if the matrix is not semidefinite."""
    length = max(entry.height_bits() for entry in gram.flat)
    return (length * len(gram) > _LDL_BITS and _short_factors(gram)) or ldl(gram.tolist(), _fill_in)


def _fill_in(pivot: fmpq, row: Row) -> tuple[int, int]:
    """Sparse rows go first, since they make the fewest new terms; then short pivots."""
    return sum(map(bool, row)), pivot.height_bits()


def _short_factors(gram: Rationals) -> Factors | None:
    """A rounded Cholesky factor, and binomials for the diagonally dominant rest."""
    side = len(gram)
    if min(gram.diagonal()) <= 0:
        return None
    units = np.array([fmpq(2) ** round(math.log2(float(d)) / 2) for d in gram.diagonal()])
    even = gram / np.outer(units, units)
    room = np.linalg.eigvalsh(even.astype(float))[0]
    if room < _FLOAT_ERROR:
        return None
    factor = np.linalg.cholesky(even.astype(float) - room / 2 * np.eye(side))
    under = 2 ** math.ceil(math.log2(8 * side**1.5 / room))  # bounds a row's error by room / 2
    integers = np.frompyfunc(round, 1, 1)(factor * float(under))
    rest = even - (integers @ integers.T) * fmpq(1, under**2)
    spare = 2 * rest.diagonal() - np.abs(rest).sum(axis=1)
    if min(spare) < 0:
        return None
    axes = np.diag(units)
    factors = [(fmpq(1, under**2), column * units) for column in integers.T]
    factors += zip(spare, axes, strict=True)
    for i, j in zip(*np.triu_indices(side, 1), strict=True):
        factors.append((abs(rest[i, j]), axes[i] + axes[j] * (1 if rest[i, j] > 0 else -1)))
    return [(weight, row) for weight, row in factors if weight]


def _square(block: GramBlock, weight: fmpq, row: Row) -> WeightedSquare:
    """The square with coprime integers in its root."""
    root = block.combination([_fraction(c) if c else 0 for c in row])
    common = math.gcd(*root.terms.values()) or 1
    integers = Poly({key: c // common for key, c in root.terms.items()})
    return WeightedSquare(
        block.label, _fraction(weight) * Fraction(common, root.under) ** 2, integers
    )


def _fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))
