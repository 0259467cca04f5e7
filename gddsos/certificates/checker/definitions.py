"""Variables that stand for a reciprocal, a root, a real power, a modulus or an extreme."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, End, Interval, Poly, combine, is_finite
from gddsos.certificates.checker.powers import Power, Product
from gddsos.certificates.checker.reading import MAX_DEGREE, index, require

_ARGUMENT_COUNTS = {
    "value": 1,
    "reciprocal": 1,
    "root": 1,
    "power": 2,
    "abs": 1,
    "max": 2,
    "min": 2,
}


class Definition(NamedTuple):
    """`variable` is the function `kind` of polynomials in the variables before it.

    `order` is 2 for a square root, 3 for a cube root and so on, and 1 for the other kinds. The
    arguments of a `power` are a variable and the constant exponent.
    """

    variable: int
    kind: str
    arguments: tuple[Poly, ...]
    order: int = 1

    @property
    def power(self) -> Power:
        """What a definition of the kind `power` says."""
        [(base,)] = self.arguments[0].terms
        return Power(self.variable, base, self.arguments[1].fractions()[()])

    def constraints(self) -> tuple[list[Poly], Poly]:
        """The inequalities and the equality that say so; an even root needs its bound 0 too.

        A power has only its domain, and the zero polynomial for no equality.
        """
        y, p = Poly({(self.variable,) * self.order: 1}), self.arguments[0]
        if self.kind == "power":
            return [] if self.power.exponent.denominator % 2 else [p], Poly({})
        if self.kind in ("value", "root"):
            return [], combine([(1, y), (-1, p)])
        if self.kind == "reciprocal":
            return [], combine([(1, algebra.multiply(y, p)), (-1, ONE)])
        q = combine([(-1, p)]) if self.kind == "abs" else self.arguments[1]
        sign = -1 if self.kind == "min" else 1
        gaps = [combine([(sign, y), (-sign, each)]) for each in (p, q)]
        return gaps, algebra.multiply(*gaps)

    def span(self, box: list[Interval]) -> Interval:
        """An interval that holds `variable ** order` wherever on the box it is defined."""
        zero = Fraction(0)
        if self.kind == "power":
            return self.power.span(box[self.power.base]) or (zero, zero)
        ranges = [_range(p, box) for p in self.arguments]
        low, high = ranges[0]
        if self.kind in ("max", "min"):
            pick = max if self.kind == "max" else min
            return pick(low, ranges[1][0]), pick(high, ranges[1][1])
        if self.kind == "abs":
            return max(low, -high, zero), max(-low, high)
        if self.kind != "reciprocal":
            return (low, high) if self.order % 2 else (max(low, zero), max(high, zero))
        if low < 0 < high or low == high == 0:
            return -math.inf, math.inf
        return _inverse(high) if high else -math.inf, _inverse(low) if low else math.inf

    def text(self, arguments: Sequence[str]) -> str:
        """The function of arguments that are written out, with its domain."""
        p = arguments[0]
        atom = p if p.isidentifier() else f"({p})"
        if self.kind == "reciprocal":
            return f"1/{atom}, with {p} != 0"
        if self.kind == "power":
            top, order = self.power.exponent.as_integer_ratio()
            if order % 2:
                return f"{atom}^({top}/{order}), by the real root" + f", with {p} != 0" * (top < 0)
            return f"{atom}^({top}/{order}), with {p} {'>' if top < 0 else '>='} 0"
        if self.kind == "root":
            root = f"sqrt({p})" if self.order == 2 else f"{atom}^(1/{self.order})"
            return f"{root}, the real root" if self.order % 2 else f"{root}, with {p} >= 0"
        return p if self.kind == "value" else f"{self.kind}({', '.join(arguments)})"


def read_definitions(listed: Any, box: list[Interval]) -> Iterator[Definition]:
    """The definitions of the last variables, in order. Their bounds must cut off no value."""
    require(len(listed) <= len(box), "there are more definitions than variables")
    for j, fields in enumerate(listed, len(box) - len(listed)):
        kind, order = fields["kind"], index(fields["order"], MAX_DEGREE + 1, "order")
        arguments = tuple(algebra.read_poly(p, j) for p in fields["arguments"])
        require(
            index(fields["variable"], len(box), "variable") == j
            and len(arguments) == _ARGUMENT_COUNTS.get(kind)
            and (order >= 2 if kind == "root" else order == 1)
            and (kind != "power" or _is_power(*arguments)),
            f"the definition of variable {j} is of no known form",
        )
        definition = Definition(j, kind, arguments, order)
        require(order % 2 or box[j][0] >= 0, f"the even root {j} needs a lower bound of 0 or more")
        low, high = (_power(end, order) for end in box[j])
        least, most = definition.span(box)
        require(low <= least and most <= high, f"the bounds of variable {j} may cut off its value")
        yield definition


def powers_of(definitions: Sequence[Definition]) -> tuple[Power, ...]:
    """The real powers among some definitions, in order."""
    return tuple(each.power for each in definitions if each.kind == "power")


def products_of(definitions: Sequence[Definition]) -> tuple[Product, ...]:
    """Beside real powers: each `value` that is a convex or a concave product of powers."""
    if not powers_of(definitions):
        return ()
    known: dict[int, dict[int, Fraction]] = {}
    found = []
    for each in definitions:
        terms = list(each.arguments[0].fractions().items())
        if each.kind in ("abs", "max", "min") or len(terms) != 1 or terms[0][1] != 1:
            continue
        times = Fraction(-1 if each.kind == "reciprocal" else 1, each.order)
        times = each.power.exponent if each.kind == "power" else times
        exponents = known[each.variable] = defaultdict[int, Fraction](Fraction)
        for j in terms[0][0]:
            for base, exponent in known.get(j, {j: Fraction(1)}).items():
                exponents[base] += times * exponent
        listed = exponents.values()
        if each.kind == "value" and len(listed) > 1:
            is_concave = min(listed) > 0 and sum(listed) <= 1
            if is_concave or max(listed) < 0:
                found.append(Product(each.variable, *zip(*sorted(exponents.items()), strict=True)))
    return tuple(found)


def _is_power(base: Poly, exponent: Poly) -> bool:
    """Whether these are a variable, and a number that is not whole."""
    is_variable = [(len(key), c) for key, c in base.fractions().items()] == [(1, 1)]
    value = exponent.fractions()
    return is_variable and list(value) == [()] and value[()].denominator > 1


def _range(p: Poly, box: list[Interval]) -> Interval:
    """Term by term, after each a*x^2 + b*x is written as a*(x + b/2a)^2 - b^2/4a."""
    terms, low, high = defaultdict(Fraction, p.fractions()), [], []
    for key in [key for key in terms if len(key) == 2 and key[0] == key[1]]:
        a = terms.pop(key)
        shift = terms.pop(key[:1], 0) / (2 * a)
        terms[()] -= a * shift**2
        moved = [end + shift if is_finite(end) else end for end in box[key[0]]]
        ends = _enclosed(algebra.from_fractions([((0, 0), a)]), [(moved[0], moved[1])])
        low.append(ends[0])
        high.append(ends[1])
    rest = _enclosed(algebra.from_fractions(terms.items()), box)
    return _sum([*low, rest[0]], -math.inf), _sum([*high, rest[1]], math.inf)


def _enclosed(p: Poly, box: list[Interval]) -> list[End]:
    return [end / p.under if is_finite(end) else end for end in algebra.enclose(p, box)]


def _sum(ends: list[End], otherwise: float) -> End:
    return sum(ends) if all(map(is_finite, ends)) else otherwise


def _inverse(end: End) -> Fraction:
    return 1 / Fraction(end) if is_finite(end) else Fraction(0)


def _power(end: End, order: int) -> End:
    if is_finite(end):
        algebra.limit_power(max(abs(end.numerator), end.denominator), order)
    return end**order
