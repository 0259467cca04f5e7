"""Interval arithmetic that keeps the reason for each end."""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from gddsos.certificates.checker.algebra import End, Monomial, Poly, enclose, is_finite
from gddsos.certificates.coq.terms import (
    Expr,
    Sign,
    expr,
    monomial,
    null,
    number,
    plus,
    refusal,
    square,
    times,
)


class Range(NamedTuple):
    """`low <= value <= high`, with the signs of value - low and high - value if they are finite."""

    value: Expr
    low: End = -math.inf
    high: End = math.inf
    above: Sign = number(0)
    below: Sign = number(0)

    def affine(self, slope: Fraction | int, constant: Fraction | int) -> Sign:
        """The sign of slope * value + constant."""
        if not slope:
            return number(constant)
        end, gap = (self.low, self.above) if slope > 0 else (self.high, self.below)
        if not is_finite(end):
            raise refusal("a sign does not follow from the facts that Coq is given")
        return plus(times(abs(slope), gap), number(slope * end + constant))


def over_least(p: Expr, ranges: list[Range]) -> Sign:
    """The sign of p less the lower end of its enclosure, which must be finite."""
    return plus(*(_term(key, c, ranges) for key, c in p.terms.items() if key))


def _term(key: Monomial, c: Fraction, ranges: list[Range]) -> Sign:
    powers = Counter(key)
    odd = [ranges[j] for j, k in powers.items() if k % 2]
    if c > 0 and all(r.low == 0 for r in odd) and any(ranges[j].low == 0 for j in key):
        root = [j for j, k in powers.items() for _ in range(k // 2)]
        return times(c, square(monomial(*root)), *(r.above for r in odd))
    factors = [_power(ranges[j], k) for j, k in powers.items()]
    whole = reduce(_product, factors)
    end = whole.low if c > 0 else whole.high
    return whole.affine(c, -c * end if is_finite(end) else 0)


def _power(x: Range, k: int) -> Range:
    if k == 1:
        return x
    low, high = enclose(Poly({(0,) * k: 1}), [(x.low, x.high)])
    if k % 2:  # (x^k - a^k) / (x - a) is a sum of squares

        def slope(a: Fraction) -> Sign:
            half = k // 2
            middle = [(x.value + a) * x.value**i * a ** (half - 1 - i) for i in range(half)]
            return times(
                Fraction(1, 2), plus(*map(square, [x.value**half, expr(a**half), *middle]))
            )

        above, below = (
            times(1, gap, slope(end)) if is_finite(end) else gap
            for gap, end in ((x.above, x.low), (x.below, x.high))
        )
        return Range(x.value**k, low, high, above, below)
    if not x.low < 0 < x.high:
        return reduce(_product, [x] * k)
    squared, most = Range(x.value**2, Fraction(0), above=square(x.value)), max(-x.low, x.high)
    if is_finite(most):
        below = times(1, x.affine(1, most), x.affine(-1, most))
        squared = squared._replace(high=most**2, below=below)
    return reduce(_product, [squared] * (k // 2))


def _product(u: Range, v: Range) -> Range:
    low, high = enclose(Poly({(0, 1): 1}), [(u.low, u.high), (v.low, v.high)])
    above = _bilinear(u, v, 1, -low) if is_finite(low) else number(0)
    below = _bilinear(u, v, -1, high) if is_finite(high) else number(0)
    return Range(u.value * v.value, low, high, above, below)


def _bilinear(u: Range, v: Range, slope: int, constant: Fraction) -> Sign:
    """The sign of slope * u * v + constant, from its signs at the ends of u."""
    if v.low == v.high:
        u, v = v, u
    if u.low == u.high:
        return plus(v.affine(slope * u.low, constant), null(u.above, u.below, v.value * slope))
    if is_finite(u.low) and is_finite(u.high):
        left, right = (v.affine(slope * end, constant) for end in (u.low, u.high))
        share = 1 / Fraction(u.high - u.low)
        return plus(times(share, u.below, left), times(share, u.above, right))
    end, gap, way = (u.low, u.above, 1) if is_finite(u.low) else (u.high, u.below, -1)
    return plus(v.affine(slope * end, constant), times(1, gap, v.affine(slope * way, 0)))
