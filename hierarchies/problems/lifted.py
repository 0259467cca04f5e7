"""The new variables of a problem: their names, constraints and bounds, and their values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from copy import copy
from fractions import Fraction

from gddsos.certificates.checker import definitions as checker
from gddsos.certificates.checker.algebra import End, Interval, Poly, is_finite
from gddsos.certificates.standard import as_poly
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from hierarchies.problems.data import Definition
from hierarchies.problems.lifting import floor_root, rational_root

_END_BITS = 48  # a derived bound is rounded outwards to this length, which a float holds
_VALUE_BITS = 128  # of an irrational root at a point: far more than the float that is reported
_MOST_WEIGHT_BITS = 24  # the tolerance over a larger weight is below the precision of floats
_FEW_TERMS = 8  # a longer quadratic is evaluated faster in integers than in fractions
_FARTHEST = 10**100  # a derived bound beyond this is no better than none


class Lifted:
    """The space of the user's variables and then the defined ones, `aux1`, `aux2` and so on.

    Attributes:
        names: The names of all variables.
        definitions: The definitions under these names.
        numbered: The same, as certificates state them.
    """

    def __init__(self, variables: tuple[str, ...], definitions: Sequence[Definition]) -> None:
        taken = set(variables)
        free = (name for k in itertools.count(1) if (name := f"aux{k}") not in taken)
        self._working = self.names = variables
        if definitions:
            self._working = (*variables, *(each.name for each in definitions))
            self.names = (*variables, *itertools.islice(free, len(definitions)))
        self._inverses: dict[int, int] = {}
        self.definitions = tuple(
            each._replace(name=name, arguments=tuple(map(self.polynomial, each.arguments)))
            for each, name in zip(definitions, self.names[len(variables) :], strict=True)
        )
        self.numbered = tuple(
            checker.Definition(j, each.kind, tuple(map(as_poly, each.arguments)), each.order)
            for j, each in enumerate(self.definitions, len(variables))
        )
        for j, kind, (p, *_), _ in self.numbered:
            if kind == "reciprocal":  # the Lifter inverts single variables only
                [(self._inverses[j],)] = p.terms

    def polynomial(self, p: Polynomial) -> Polynomial:
        """A polynomial that a Lifter gave, in this space, with x * (1/x) cancelled."""
        terms = self._renamed(p.terms)
        if p.terms.squares:
            known = monomials.numbering(self._working)
            terms = copy(terms).with_squares(
                each._replace(base=self._renamed(each.base))
                for each in p.terms.squares
                if all(name in known for name in each.base.used)
            )
        return Polynomial(terms)

    def _renamed(self, terms: Terms) -> Terms:
        terms = terms.over(self._working)
        if self._working is self.names:
            return terms
        collected: dict[tuple[int, ...], Fraction] = {}
        for key, value in terms.by_monomial().items():
            factors = list(key)
            for j in key:
                if j in factors and self._inverses.get(j) in factors:
                    factors.remove(j)
                    factors.remove(self._inverses[j])
            collected[tuple(factors)] = collected.get(tuple(factors), 0) + value
        return Terms.from_monomials(self.names, collected)

    def constraints(
        self, stated: Sequence[Polynomial]
    ) -> tuple[list[Polynomial], list[Polynomial]]:
        """The inequalities and the equalities that define the new variables.

        A point may miss an equality by the tolerance, and a large coefficient in the `stated`
        polynomials would magnify that. So each equality is scaled up with such coefficients.
        """
        if not self.numbered:
            return [], []
        weights = [1] * len(self.names)
        for p in stated:
            for key, value in p.terms.by_monomial().items():
                weight = 2 ** min(math.floor(abs(value)).bit_length(), _MOST_WEIGHT_BITS) // 2
                for j in key:
                    weights[j] = max(weights[j], weight)

        def built(p: Poly) -> Polynomial:
            return Polynomial(Terms.from_monomials(self.names, p.fractions()))

        pairs = [each.constraints() for each in self.numbered]
        last = weights[-len(pairs) :]
        equalities = [
            _with_squares_of(built(h), each) * weight
            for (_, h), weight, each in zip(pairs, last, self.definitions, strict=True)
            if h.terms
        ]
        return [built(g) for gaps, _ in pairs for g in gaps], equalities


def _with_squares_of(h: Polynomial, definition: Definition) -> Polynomial:
    """The equality y^k - p of a value or a root, with the typed squares of p."""
    if definition.kind not in ("value", "root"):
        return h
    return Polynomial(h.terms.with_squares(definition.arguments[0].terms.squares, -1))


def with_defined_bounds(
    definitions: Sequence[checker.Definition], stated: Sequence[Interval]
) -> list[Interval]:
    """The user's box, followed by bounds that hold every value of the new variables."""
    box = list(stated)
    for each in definitions:
        low, high = each.span(box)
        box.append((_below(low, each.order), -_below(-high, each.order)))
    return box


def completed(
    definitions: Sequence[checker.Definition], point: Sequence[Fraction]
) -> list[Fraction] | None:
    """The user's point with the values of the new variables, or None if a denominator is zero.

    All is exact but irrational roots and powers.
    A negative argument of an even root counts as 0, since a
    point may miss a constraint by the tolerance.
    """
    values = list(point)
    for each in definitions:
        _, kind, arguments, order = each
        found = [value_at(p, values) for p in arguments]
        value = min(found) if kind == "min" else max(found)
        if kind == "reciprocal":
            if not value:
                return None
            value = 1 / value
        elif kind == "power":
            base = found[0] if found[1].denominator % 2 else max(found[0], Fraction(0))
            span = each.power.span((base, base))
            if span is None or not all(map(is_finite, span)):
                return None
            value = min(span, key=abs)
        elif kind == "abs":
            value = abs(value)
        elif kind == "root":
            value = value if order % 2 else max(value, Fraction(0))
            value = rational_root(value, order) or _root_below(value, order, _VALUE_BITS)
        values.append(value)
    return values


def value_at(p: Poly, values: Sequence[Fraction]) -> Fraction:
    """The exact value of a polynomial."""
    if len(p.terms) > _FEW_TERMS and max(map(len, p.terms)) <= 2:
        used = {j: values[j] for key in p.terms for j in key}
        under = math.lcm(*(value.denominator for value in used.values()))
        whole = {j: value.numerator * (under // value.denominator) for j, value in used.items()}
        sums = [0, 0, 0]  # by degree
        for key, c in p.terms.items():
            sums[len(key)] += c * math.prod(map(whole.__getitem__, key))
        return Fraction((sums[0] * under + sums[1]) * under + sums[2], p.under * under**2)
    terms = (c * math.prod(values[j] for j in key) for key, c in p.terms.items())
    return Fraction(sum(terms), p.under)


def _below(power: End, order: int) -> End:
    """A short number that is at most the real root of `power`, or -inf.

    A negative `power` stands for the negative of a root, even where the order is even.
    """
    if not is_finite(power):
        return power
    end = _root_below(Fraction(power), order, _END_BITS)
    if abs(end) * _FARTHEST < 1:
        return Fraction(0) if end >= 0 else Fraction(-1, _FARTHEST)
    return -math.inf if end < -_FARTHEST else min(end, Fraction(_FARTHEST))


def _root_below(value: Fraction, order: int, bits: int) -> Fraction:
    """The root of |value| with the sign of the value, rounded down to about this many bits."""
    size = (value.numerator.bit_length() - value.denominator.bit_length()) // order
    unit = Fraction(2) ** (size - bits)
    scaled = abs(value) / unit**order
    root = floor_root(math.floor(scaled), order)
    return unit * (root if value >= 0 else -root - (root**order != scaled))
