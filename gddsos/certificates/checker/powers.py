"""Real powers y = x^a, which no polynomial states: their ranges, and the lines that bound them.

All rests on `enclosure`, and that on `decimal`, whose `ln` and `exp` are correctly rounded.
"""

import math
from collections.abc import Iterator, Sequence
from decimal import Context
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from gddsos.certificates.checker.algebra import End, Interval, Poly, is_finite

_CONTEXT = Context(prec=40)
_ERROR = Fraction(1, 2**125)  # more than the relative errors of two roundings to so many digits
_LARGEST_LOG = 4096  # beyond it, a power is only known to be huge or tiny
_ZERO, _ONE = Fraction(0), Fraction(1)


class Power(NamedTuple):
    """`variable` is the variable `base` to the power p/q, which is neither 0 nor 1.

    It is the p-th power of the real q-th root. So the base is not negative if q is even, and not 0
    if p is negative.
    """

    variable: int
    base: int
    exponent: Fraction

    def span(self, interval: Interval) -> Interval | None:
        """An interval around its values for these bases, or None if there are no values."""
        ends = [end for span in self._spans(interval) for end in span]
        return (min(ends), max(ends)) if ends else None

    def excludes(self, box: list[Interval]) -> bool:
        """Whether no point of the box is on the graph."""
        low, high = box[self.variable]
        return all(most < low or high < least for least, most in self._spans(box[self.base]))

    def has_line(self, a: Fraction, b: Fraction, c: Fraction, interval: Interval) -> bool:
        """Whether a*x + b*y + c >= 0 on the graph, for the x in an interval."""
        return all(
            value >= -c
            for x_sign, y_sign, part in self._branches(interval)
            for value in _critical_values(x_sign * a, y_sign * b, self.exponent, part)
        )

    def _spans(self, interval: Interval) -> Iterator[Interval]:
        """An interval around the values on each side of 0."""
        for _, y_sign, part in self._branches(interval):
            ends = [y_sign * end for t in part for end in enclosure(t, self.exponent)]
            yield min(ends), max(ends)

    def _branches(self, interval: Interval) -> Iterator[tuple[int, int, Interval]]:
        """The signs of x and y on each side of 0 that has values, and the range of |x| there."""
        low, high = interval
        if high > 0 or (high == 0 and self.exponent > 0):
            yield 1, 1, (max(low, _ZERO), high)
        if low < 0 and self.exponent.denominator % 2:
            yield -1, -1 if self.exponent.numerator % 2 else 1, (max(-high, _ZERO), -low)


class Product(NamedTuple):
    """Where no base is negative, `variable` is the product of the bases to these exponents.

    It is convex, as all exponents are negative; or concave, as they are positive with a sum <= 1.
    """

    variable: int
    bases: tuple[int, ...]
    exponents: tuple[Fraction, ...]

    def has_plane(
        self, a: Sequence[Fraction], b: Fraction, c: Fraction, box: list[Interval]
    ) -> bool:
        """Whether the weighted AM-GM inequality shows that a.x + b*y + c >= 0 on the graph."""
        if len(a) != len(self.bases) or min(*a, *(box[j][0] for j in self.bases)) < 0:
            return False
        rest = 1 - sum(self.exponents, _ZERO)
        if self.exponents[0] > 0:
            return c >= 0 and _mean([*a, c], [*self.exponents, rest]) >= -b
        return b >= 0 and _mean([*a, b], [*(-e / rest for e in self.exponents), 1 / rest]) >= -c


def _mean(coefficients: list[Fraction], weights: list[Fraction]) -> Fraction:
    """A lower bound of the product of (c / w)^w."""
    pairs = zip(coefficients, weights, strict=True)
    return Fraction(math.prod(enclosure(c / w, w)[0] for c, w in pairs if w))


def reciprocal(h: Poly) -> Power | None:
    """The power y = x^-1, if h is c * (x*y - 1) and y is the later variable."""
    key = max(h.terms, key=len, default=())
    is_pair = len(h.terms) == len(key) == len(set(key)) == 2
    if is_pair and h.terms[key] == -h.terms.get((), 0) != 0:
        return Power(key[1], key[0], -_ONE)
    return None


@lru_cache(2**12, typed=True)
def enclosure(t: End, exponent: Fraction) -> Interval:
    """A narrow interval around t^exponent for t >= 0; at 0 and at inf, its limit."""
    if not is_finite(t) or t == 0:
        return (math.inf, math.inf) if (t == 0) == (exponent < 0) else (_ZERO, _ZERO)
    if t == 1 or abs(exponent) == 1:
        return (Fraction(t) ** (1 if exponent > 0 else -1),) * 2
    log = Fraction(_CONTEXT.ln(_CONTEXT.divide(t.numerator, t.denominator)))
    # This covers the rounding of t, of its logarithm, of the product, and of the exponential.
    error = _ERROR * math.ceil(2 * abs(exponent) * (1 + abs(log)) + 1)
    log *= exponent
    if error > _ONE / 2:
        return _ZERO, math.inf
    if abs(log) > _LARGEST_LOG:
        far = Fraction(2**_LARGEST_LOG)
        return (far, math.inf) if log > 0 else (_ZERO, 1 / far)
    value = Fraction(_CONTEXT.exp(_CONTEXT.divide(log.numerator, log.denominator)))
    return value * (1 - error), value * (1 + 2 * error)


def _critical_values(a: Fraction, b: Fraction, exponent: Fraction, part: Interval) -> Iterator[End]:
    """Lower bounds of a*t + b*t^exponent at both ends, and where its slope is 0 between them."""
    for t in part:
        if is_finite(t):
            power = _least_multiple(b, enclosure(t, exponent))
            yield a * t + power if is_finite(power) else power
        elif a and (exponent < 1 or not b):
            yield _least_multiple(a, (t, t))
        else:
            yield _least_multiple(b, enclosure(t, exponent))
    if a * b * exponent < 0 < b * exponent * (exponent - 1):  # it is convex, and has a minimum
        low, high = enclosure(-a / (b * exponent), 1 / (exponent - 1))
        if low <= part[1] and part[0] <= high:
            yield _least_multiple(a * (1 - 1 / exponent), (low, high))


def _least_multiple(c: Fraction, interval: Interval) -> End:
    end = interval[c < 0]
    if is_finite(end):
        return c * end
    return _ZERO if not c else end if c > 0 else -end
