"""Exact polynomials and intervals.

A monomial is the sorted tuple of its variables, with repeats: x0^2 * x3 is (0, 0, 3).
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from gddsos.certificates.checker.reading import MAX_DEGREE, index, rational
from gddsos.errors import CertificateFormatError

Monomial = tuple[int, ...]
End = Any  # a Fraction, or the mark -inf or inf, which never enters arithmetic
Interval = tuple[End, End]

MAX_WORK = 10**8  # multiplications of terms in one product or substitution
MAX_SPREAD = 10**6  # terms that one monomial may expand into
MAX_BITS = 10**7  # of one power
_SPARE_BITS = 8  # in a denominator, so that the next boxes' ends can often share it


class Poly(NamedTuple):
    """Integer coefficients by monomial, over a positive denominator."""

    terms: dict[Monomial, int]
    under: int = 1

    def fractions(self) -> dict[Monomial, Fraction]:
        """The nonzero coefficients."""
        return {key: Fraction(c, self.under) for key, c in self.terms.items() if c}


ONE = Poly({(): 1})


def limit(size: int, most: int, what: str) -> None:
    """Refuse work that no honest certificate asks for."""
    if size > most:
        raise CertificateFormatError(f"the certificate is absurdly large: {what} passes {most:,}")


def limit_power(base: int, exponent: int) -> None:
    """Refuse a power that is too long."""
    limit(exponent * base.bit_length(), MAX_BITS, "the length of a number")


def limit_spread(powers: list[int]) -> None:
    """Refuse a monomial with these exponents if it has too many divisors."""
    limit(math.prod(power + 1 for power in powers), MAX_SPREAD, "the expansion of a monomial")


def read_monomial(listed: Any, count: int) -> Monomial:
    """A JSON list of variables."""
    limit(len(listed), MAX_DEGREE, "a degree")
    return tuple(sorted([index(j, count, "variable") for j in listed]))


def read_poly(listed: Any, count: int) -> Poly:
    """A JSON list of `[coefficient, monomial]`."""
    return from_fractions((read_monomial(key, count), rational(c)) for c, key in listed)


def from_fractions(pairs: Iterable[tuple[Monomial, Fraction]]) -> Poly:
    """The sum of these terms."""
    listed = list(pairs)
    under = common_multiple(c.denominator for _, c in listed)
    terms: dict[Monomial, int] = defaultdict(int)
    for key, c in listed:
        terms[key] += c.numerator * (under // c.denominator)
    return Poly({key: c for key, c in terms.items() if c}, under)


def combine(parts: list[tuple[Any, Poly]]) -> Poly:
    """A sum of polynomials with rational weights."""
    under = common_multiple(weight.denominator * p.under for weight, p in parts)
    terms: dict[Monomial, int] = defaultdict(int)
    for weight, p in parts:
        factor = weight.numerator * (under // (weight.denominator * p.under))
        for key, c in p.terms.items():
            terms[key] += factor * c
    return Poly(terms, under)


def total(parts: list[Poly]) -> Poly:
    """The sum in lowest terms, with no zero coefficient."""
    terms, under = combine([(1, p) for p in parts])
    divisor = math.gcd(under, *terms.values())
    return Poly({key: c // divisor for key, c in terms.items() if c}, under // divisor)


def multiply(p: Poly, q: Poly) -> Poly:
    """The product."""
    return sum_of_products([(p, q)])


def sum_of_products(pairs: list[tuple[Poly, Poly]]) -> Poly:
    """The sum of p * q over the pairs."""
    under = common_multiple([p.under * q.under for p, q in pairs])
    terms: dict[Monomial, int] = defaultdict(int)
    for p, q in pairs:
        limit(len(p.terms) * len(q.terms), MAX_WORK, "the size of a product")
        times = under // (p.under * q.under)
        for left, a in p.terms.items():
            a *= times
            for right, b in q.terms.items():
                terms[tuple(sorted(left + right)) if left and right else left or right] += a * b
    return Poly(terms, under)


def compose(p: Poly, images: Mapping[int, Poly]) -> Poly:
    """Replace x_j by its image for each j at once, by Horner's rule.

    Meanwhile a monomial is one integer, whose digits in a large base are its exponents.
    """
    used = {j for key in p.terms for j in key}
    moved = [j for j in images if j in used]
    degree = max(map(len, p.terms), default=0)
    base = 1 + degree * max([1, *(len(key) for j in moved for key in images[j].terms)])
    limit(base - 1, MAX_DEGREE, "a degree")
    used.update(i for j in moved for key in images[j].terms for i in key)
    digits = {j: base**k for k, j in enumerate(sorted(used))}
    common = common_multiple(images[j].under for j in moved)
    limit_power(max([common, *(abs(c) for j in moved for c in images[j].terms.values())]), degree)

    def packed(key: Monomial) -> int:
        return sum([digits[j] for j in key])

    def horner(terms: list[tuple[Monomial, int]], rest: list[int]) -> dict[int, int]:
        result: dict[int, int] = defaultdict(int)
        if not rest:
            for key, c in terms:
                staying = [j for j in key if j not in images]
                result[packed(tuple(staying))] += c * common ** (degree - len(key) + len(staying))
            return result
        image, by_power = images[rest[0]], defaultdict(list)
        factor = [(packed(key), c * (common // image.under)) for key, c in image.terms.items()]
        for term in terms:
            by_power[term[0].count(rest[0])].append(term)
        for power in range(max(by_power, default=0), -1, -1):
            higher, result = result, horner(by_power[power], rest[1:])
            limit(len(higher) * len(factor), MAX_SPREAD, "the size of a substitution")
            for right, b in factor:
                for left, a in higher.items():
                    result[left + right] += a * b
        return result

    terms = {
        tuple([j for j, digit in digits.items() for _ in range(number // digit % base)]): c
        for number, c in horner(list(p.terms.items()), moved).items()
        if c
    }
    return total([Poly(terms, p.under * common**degree)]) if moved else p


def substitute(p: Poly, changes: Mapping[int, tuple[Fraction, Fraction]]) -> Poly:
    """Replace x_j by shift + scale * x_j, for each j: (shift, scale) in `changes`."""
    if not changes:
        return p
    common = common_multiple(v.denominator for pair in changes.values() for v in pair)
    whole = {j: (int(shift * common), int(scale * common)) for j, (shift, scale) in changes.items()}
    return substitute_whole(p, whole, common)


def substitute_whole(p: Poly, whole: Mapping[int, tuple[int, int]], common: int) -> Poly:
    """Replace x_j by (a + b * x_j) / common, for each j: (a, b) in `whole`."""
    moving = [tuple([j for j in key if j in whole]) for key in p.terms]
    degree = max(map(len, moving), default=0)
    limit_power(max(abs(v) for pair in (*whole.values(), (common,)) for v in pair), degree)

    @cache
    def image(key: Monomial) -> list[tuple[Monomial, int]]:
        """The expansion of a monomial in the variables that move, times common^degree."""
        runs = [(j, len(list(run))) for j, run in groupby(key)]
        limit_spread([power for _, power in runs])
        result: list[tuple[Monomial, int]] = [((), common ** (degree - len(key)))]
        for j, power in runs:
            a, b = whole[j]
            factor = [
                ((j,) * k, math.comb(power, k) * a ** (power - k) * b**k) for k in range(power + 1)
            ]
            result = [(left + right, u * v) for left, u in result for right, v in factor if v]
        return result

    terms: dict[Monomial, int] = defaultdict(int)
    for (key, c), part in zip(p.terms.items(), moving, strict=True):
        rest = tuple([j for j in key if j not in whole]) if part else key
        for new, value in image(part):
            terms[tuple(sorted(rest + new)) if rest and new else rest or new] += c * value
    under = p.under * common**degree
    divisor = math.gcd(under, *terms.values())
    return Poly({key: c // divisor for key, c in terms.items() if c}, under // divisor)


def enclose(p: Poly, box: Mapping[int, Interval] | list[Interval]) -> Interval:
    """An interval that holds `p.under` times every value on the box, found term by term."""
    ranges = Ranges(p)
    low, high = (Fraction(end, ranges.scale) if is_finite(end) else end for end in ranges.on(box))
    return low, high


def is_finite(end: End) -> bool:
    """Whether an end of an interval is a number."""
    return type(end) is not float


def common_multiple(numbers: Iterable[int]) -> int:
    """The least one."""
    result = 1
    for number in set(numbers):
        result = math.lcm(result, number)
        limit(result.bit_length(), MAX_BITS // 10, "the length of a denominator")
    return result


class Ranges:
    """The ranges of a polynomial's terms. A new box costs only the terms whose variables moved.

    Ends are kept as integers, times a common denominator.
    """

    def __init__(self, p: Poly) -> None:
        self.p, self._keys = p, list(p.terms)
        self._degree = max(map(len, self._keys), default=0)
        self._runs = [[(j, len(list(run))) for j, run in groupby(key)] for key in self._keys]
        self._holders: dict[int, list[int]] = defaultdict(list)
        for place, runs in enumerate(self._runs):
            for j, _ in runs:
                self._holders[j].append(place)
        self._seen: dict[int, Interval | None] = dict.fromkeys(self._holders)
        self._ends: dict[int, Interval] = {}
        self._under = 1
        self._lows, self._highs = list(p.terms.values()), list(p.terms.values())
        self._coefficients = list(p.terms.values())

    @property
    def scale(self) -> int:
        """The positive number by which the last interval was magnified."""
        return int(self._under**self._degree)

    def slope(self, j: int) -> int:
        """The coefficient of x_j if that is the only term with x_j, and else 0."""
        keys = [self._keys[place] for place in self._holders.get(j, ())[:2]]
        return self.p.terms[j,] if keys == [(j,)] else 0

    def on(self, box: Mapping[int, Interval] | list[Interval]) -> Interval:
        """An interval that holds every value on the box, times `p.under` and `scale`."""
        moved = [j for j, seen in self._seen.items() if box[j] is not seen]
        if any(self._under % end.denominator for j in moved for end in box[j] if is_finite(end)):
            moved, places = list(self._seen), set(range(len(self._keys)))
            self._choose_denominator([end for j in moved for end in box[j] if is_finite(end)])
        else:
            places = {place for j in moved for place in self._holders[j]}
        for j in moved:
            self._seen[j], self._ends[j] = box[j], (self._whole(box[j][0]), self._whole(box[j][1]))
        for place in places:
            low = high = self._coefficients[place]
            for j, power in self._runs[place]:
                ends = self._ends[j]
                low, high = _product(low, high, *(ends if power == 1 else _power(ends, power)))
            self._lows[place], self._highs[place] = low, high
        return (
            -math.inf if float in map(type, self._lows) else sum(self._lows),
            math.inf if float in map(type, self._highs) else sum(self._highs),
        )

    def _choose_denominator(self, ends: list[End]) -> None:
        self._under = common_multiple(end.denominator for end in ends) << _SPARE_BITS
        limit_power(self._under, self._degree)
        powers = {k: self._under ** (self._degree - k) for k in set(map(len, self._keys))}
        self._coefficients = [c * powers[len(key)] for key, c in self.p.terms.items()]

    def _whole(self, end: End) -> End:
        if not is_finite(end):
            return end
        top, under = end.as_integer_ratio()
        return top * (self._under // under)


def _product(a: End, b: End, c: End, d: End) -> Interval:
    """The range of [a, b] times [c, d]."""
    if float in (type(a), type(b), type(c), type(d)):
        corners = [_times(u, v) for u in (a, b) for v in (c, d)]
    elif a >= 0:
        return (a if c >= 0 else b) * c, (b if d >= 0 else a) * d
    elif b <= 0:
        return (a if d >= 0 else b) * d, (b if c >= 0 else a) * c
    else:
        corners = [a * c, a * d, b * c, b * d]
    return min(corners), max(corners)


def _times(u: End, v: End) -> End:
    if is_finite(u) and is_finite(v):
        return u * v
    return 0 if u == 0 or v == 0 else math.inf if (u > 0) == (v > 0) else -math.inf


def _power(interval: Interval, power: int) -> Interval:
    for end in filter(is_finite, interval):
        limit_power(end, power)
    low, high = sorted([interval[0] ** power, interval[1] ** power])
    return (0 if power % 2 == 0 and interval[0] < 0 < interval[1] else low), high
