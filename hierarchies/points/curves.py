"""Guessing a feasible curve along which the cost falls without end. The checker judges each."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker import curves
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.checker.curves import Series
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.errors import VerificationError
from gddsos.polynomials import exact
from hierarchies.problems.presolve import Presolved

_FAR = 1e3  # a point with a coordinate beyond this suggests the way to infinity
_MOST_POWER = 6  # of t, in a curve that is fitted to such a point
_TOLERANCES = (0.3, 1e-2, 1e-4, 1e-8)  # for rounding to small fractions, the simplest first
_MOVES = [(power, Fraction(sign)) for power in (1, 2, -1, 3) for sign in (1, -1)]
_MOST_MOVING = 3  # variables that move at once, in a curve that no point suggests
_LEAST_GUESSES = 16  # however large the cost
_WORK_A_SECOND = 100_000  # factors in the terms of the cost, over all curves


def falling_curve(
    original: StandardForm,
    presolved: Presolved,
    points: Sequence[Floats],
    seconds: float,
    budget: Budget,
) -> list[Series] | None:
    """A curve that proves the original unbounded, guessed from feasible points of the presolved.

    `seconds` is the nominal time for it, counted from sizes.
    """
    claim = original.obligation(original.box, original.cost).claim
    most = int(seconds * _WORK_A_SECOND / (sum(map(len, claim.objective.terms)) + len(claim.box)))
    for curve in itertools.islice(_guesses(presolved, points), max(most, _LEAST_GUESSES)):
        if budget.is_spent:
            break
        for j, row in reversed(presolved.definitions):
            rest = Poly({key: c for key, c in row.terms.items() if key != (j,)})
            curve[j] = {k: -c / row.terms[j,] for k, c in curves.along(rest, curve).items()}
        del curve[len(claim.box) :]
        try:
            curves.check(claim, curve)
        except VerificationError:
            continue
        return curve
    return None


def _guesses(presolved: Presolved, points: Sequence[Floats]) -> Iterator[list[Series]]:
    near = [x for x in points if np.abs(x).max() < _FAR]
    far = [x for x in points if np.abs(x).max() >= _FAR]
    origin = np.zeros(len(presolved.standard.box))
    rounded = [_rounded(presolved, x, tol) for tol in _TOLERANCES for x in (origin, *near)]
    bases = list(dict.fromkeys([*rounded, _rounded(presolved, origin + 1, 0.0)]))
    for x, tolerance, power in itertools.product(far, _TOLERANCES, range(1, _MOST_POWER + 1)):
        yield [_fitted(value, np.abs(x).max(), power, tolerance) for value in x.tolist()]
        if power == 1:
            slopes = [exact.simplest(value, tolerance) for value in (x / np.abs(x).max()).tolist()]
            period = math.lcm(*(slopes[j].denominator for j in presolved.standard.integers))
            for base in (*bases, _rounded(presolved, np.where(abs(x) < _FAR, x, 0.0), tolerance)):
                pairs = zip(base, slopes, strict=True)
                yield [curves.total([(0, start), (1, period * slope)]) for start, slope in pairs]
    for count in range(1, _MOST_MOVING + 1):
        for base, moving in itertools.product(
            bases, itertools.combinations(sorted(presolved.missing), count)
        ):
            for moves in itertools.product(_MOVES, repeat=count):
                curve = [curves.total([(0, start)]) for start in base]
                for j, (power, c) in zip(moving, moves, strict=True):
                    curve[j] = curve[j] | {power: c}
                yield curve


def _rounded(presolved: Presolved, x: Floats, tolerance: float) -> tuple[Fraction, ...]:
    pairs = zip(x.tolist(), presolved.standard.box, strict=True)
    return tuple(min(max(exact.simplest(v, tolerance), low), high) for v, (low, high) in pairs)


def _fitted(value: float, largest: float, most: int, tolerance: float) -> Series:
    """A term c * t^k that is about this value where t^most is the largest coordinate."""
    if abs(value) < float(largest) ** -2 or not value:
        return {}
    t = float(largest) ** (1 / most)
    power = round(math.log(abs(value), t))
    c = value / t**power
    return curves.total([(power, exact.simplest(c, tolerance * abs(c)))])
