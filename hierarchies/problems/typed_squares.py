"""A polynomial as the squares that were typed, plus a rest that intervals bound from below."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Interval, Poly, is_finite
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import REALS, as_poly
from gddsos.core.budget import checkpoint
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from hierarchies.problems import ellipsoids

# Where a higher power must make up for a quadratic that is not convex, b^(2n) is bounded by its
# tangent as a function of b^2, at the first of these values that suffices. 0 loses nothing.
_TANGENT_POINTS = (0, 1, 16, 256, 4096)
_MOST_CURVED = 60  # variables of a quadratic, whose squares are completed in cubic time


class Power(NamedTuple):
    """`weight * base ** exponent`, with a positive weight and an even exponent."""

    weight: Fraction
    base: Poly
    exponent: int


class Square(NamedTuple):
    """`weight * root ** 2`, with a positive weight."""

    weight: Fraction
    root: Poly


class Split(NamedTuple):
    """On a box, a polynomial less these squares has an enclosure that starts at `least`."""

    squares: list[Square]
    least: Fraction

    def proof(self) -> list[Step]:
        """The steps that prove any bound up to `least`."""
        by_squares = rule.rewrite(expanded(self.squares).fractions(), identity(self.squares))
        return [by_squares, rule.interval("goal")]


def typed_powers(p: Polynomial, sign: int = 1) -> list[Power]:
    """The typed squares of `sign * p` that have a positive weight."""
    return [
        Power(sign * weight, as_poly(Polynomial(base.over(p.variables))), exponent)
        for weight, base, exponent in p.terms.squares
        if sign * weight > 0 and set(base.used) <= set(p.variables)
    ]


def split(p: Poly, powers: Sequence[Power], box: list[Interval]) -> Split | None:
    """The powers as they stand; or else, with the quadratic part of the rest completed."""
    rest = difference(p, expanded(map(_as_square, powers)))
    powers = [*powers, *_even_terms(rest)]
    squares = list(map(_as_square, powers))
    rest = difference(rest, expanded(map(_as_square, _even_terms(rest))))
    if (least := lowest(rest, box)) is not None:
        return Split(squares, least)
    is_steep = any(each.exponent > 2 and degree(each.base) == 1 for each in powers)
    for at in _TANGENT_POINTS if is_steep else (0,):
        squares = [square for each in powers for square in _above_quadratic(each, at)]
        squares += _completed(difference(p, expanded(squares)), len(box))
        if (least := lowest(difference(p, expanded(squares)), box)) is not None:
            return Split(squares, least)
    return None


def identity(
    squares: Sequence[Square], constraint: tuple[str, int] | None = None, times: Fraction | int = 1
) -> list[Step]:
    """The proof of a goal that is exactly the squares, plus a multiple of a constraint."""
    used = sorted({j for _, root in squares for key in root.terms for j in key})
    combination = Combination([REALS] * (max(used, default=-1) + 1))
    if squares:
        combination.add_squares([], squares)
    if constraint and constraint[0] == "equality":
        combination.add_multiple(constraint[1], constant(times))
    elif constraint:
        combination.add([constraint], times)
    return [rule.widen((j, *REALS) for j in used), combination.step()]


def expanded(squares: Iterable[Square]) -> Poly:
    """The sum, multiplied out."""
    parts = []
    for weight, root in squares:
        checkpoint()
        parts.append((weight, algebra.multiply(root, root)))
    return algebra.total([algebra.combine(parts)])


def difference(p: Poly, q: Poly) -> Poly:
    """p - q."""
    return algebra.total([algebra.combine([(1, p), (-1, q)])])


def negated(p: Poly) -> Poly:
    """-p."""
    return algebra.combine([(-1, p)])


def constant(value: Fraction | int) -> Poly:
    """The number as a polynomial."""
    return algebra.from_fractions([((), Fraction(value))])


def degree(p: Poly) -> int:
    """The total degree."""
    return max(map(len, p.terms), default=0)


def lowest(p: Poly, box: list[Interval]) -> Fraction | None:
    """The lower end of the enclosure, if it has one."""
    low = algebra.enclose(p, box)[0]
    return Fraction(low, p.under) if is_finite(low) else None


def as_polynomial(p: Poly, names: tuple[str, ...]) -> Polynomial:
    """The reverse of `as_poly`."""
    return Polynomial(Terms.from_monomials(names, p.fractions()))


def _raised(p: Poly, exponent: int) -> Poly:
    return reduce(algebra.multiply, [p] * exponent, ONE)


def _as_square(power: Power) -> Square:
    return Square(power.weight, _raised(power.base, power.exponent // 2))


def _even_terms(p: Poly) -> list[Power]:
    """The terms that are squares of their own."""
    return [
        Power(c, Poly({key[:1]: 1}), len(key))
        if key[0] == key[-1]
        else Power(c, Poly({key[::2]: 1}), 2)
        for key, c in p.fractions().items()
        if key and c > 0 and key[::2] == key[1::2]
    ]


def _above_quadratic(power: Power, at: int) -> list[Square]:
    """The squares by which a power passes a convex quadratic; that is 0 unless its base is affine.

    With u = b^2, u^n less its tangent at t is (u - t)^2 times the sum of (i + 1) t^i u^(n - 2 - i).
    """
    weight, base, exponent = power
    if degree(base) > 1:
        return [_as_square(power)]
    gap, n = difference(_raised(base, 2), constant(at)), exponent // 2
    return [
        Square(weight * (i + 1) * at**i, algebra.multiply(gap, _raised(base, n - 2 - i)))
        for i in range(n - 1)
        if at**i
    ]


def _completed(p: Poly, count: int) -> list[Square]:
    """The squares of the quadratic part of p, if that is strictly convex in its variables."""
    curved = {j for key in p.terms if len(key) == 2 for j in key}
    if not 0 < len(curved) <= _MOST_CURVED:
        return []
    terms = {key: c for key, c in p.terms.items() if len(key) <= 2 and curved.issuperset(key)}
    quadratic = as_polynomial(Poly(terms, p.under), tuple(map(str, range(count))))
    found = ellipsoids.completed(quadratic)
    return [Square(weight, algebra.from_fractions(root.items())) for weight, root in found]
