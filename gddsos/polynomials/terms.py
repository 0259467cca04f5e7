"""`Terms`: a polynomial as plain data. Inner layers work with this, and users with Polynomial."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np

from gddsos._arrays import Floats, Ints, Objects, unique_rows
from gddsos._names import shown_name
from gddsos.errors import InputError
from gddsos.polynomials import exact, monomials


class LinearMap(NamedTuple):
    """Monomial `sources[k]` gives `numerators[k] / denominator` times monomial `rows[k]`."""

    names: tuple[str, ...]
    rows: Ints
    sources: Ints
    numerators: Objects
    denominator: int


class TypedSquare(NamedTuple):
    """`weight * base ** power`, with an even power: a part of a sum as the user wrote it."""

    weight: Fraction
    base: Terms
    power: int = 2


class Terms:
    """Distinct monomials with nonzero, exact coefficients. It is immutable.

    The coefficients are held as they came, in floats or in integers; the other form is made when
    it is first asked for.

    Attributes:
        names: The names of the variables, in order.
        rows: The monomials in graded order, as `monomials` describes them.
        squares: Even powers of sums that were multiplied out into it. Sums and multiples keep them.
            They are hints: whoever uses them computes what they leave of the polynomial.
    """

    squares: tuple[TypedSquare, ...] = ()

    def __init__(
        self,
        names: tuple[str, ...],
        rows: Ints,
        floats: Floats | None,
        integers: tuple[Objects, int] | None,
    ) -> None:
        """From monomials that are ordered already, and one form of the coefficients or both."""
        self.names, self.rows = names, monomials.trimmed(rows)
        self._floats, self._integers = floats, integers

    @classmethod
    def from_floats(cls, names: tuple[str, ...], rows: Ints, values: Floats) -> Terms:
        """From monomials in any order and floats."""
        distinct, places = unique_rows(rows)
        if len(distinct) < len(rows):
            return cls.from_exact(names, rows, *exact.from_floats(values))
        ordered = np.empty(len(rows))
        ordered[places] = values
        return cls(names, distinct[ordered != 0], ordered[ordered != 0], None)

    @classmethod
    def from_exact(
        cls, names: tuple[str, ...], rows: Ints, numerators: Objects, denominator: int
    ) -> Terms:
        """From monomials in any order and integers over a positive denominator."""
        distinct, places = unique_rows(rows)
        sums = exact.grouped_sums(numerators, places, len(distinct))
        kept = sums != 0
        return cls(names, distinct[kept], None, exact.reduced(sums[kept], denominator))

    @classmethod
    def from_monomials(
        cls, names: tuple[str, ...], terms: Mapping[tuple[int, ...], Fraction | int]
    ) -> Terms:
        """From coefficients by monomial, each a sorted tuple of 0-based variables."""
        rows = monomials.from_tuples(terms)
        return cls.from_exact(names, rows, *exact.from_fractions(terms.values()))

    @classmethod
    def total(cls, parts: Sequence[Terms]) -> Terms:
        """The sum of many, in one pass."""
        names = monomials.merged_names(*(p.names for p in parts))
        rows = monomials.stacked(*(monomials.renumbered(p.rows, p.names, names) for p in parts))
        common = math.lcm(*(p.exact[1] for p in parts))
        numerators = np.concatenate([p.exact[0] * (common // p.exact[1]) for p in parts])
        total = cls.from_exact(names, rows, numerators, common)
        return total.with_squares(chain.from_iterable(p.squares for p in parts))

    def with_squares(self, squares: Iterable[TypedSquare], factor: int | Fraction = 1) -> Terms:
        """Give a polynomial that has just been made its typed squares, times a factor."""
        if factor != 1:
            squares = (each._replace(weight=each.weight * factor) for each in squares if factor)
        self.squares = tuple(squares)
        return self

    @property
    def degree(self) -> int:
        """The total degree; 0 if there are no terms."""
        return int(self.rows.shape[1])

    @property
    def floats(self) -> Floats:
        """The nearest float to each coefficient. A tiny one may be 0."""
        if self._floats is None:
            self._floats = exact.to_floats(*self.exact)
        self._floats.flags.writeable = False
        return self._floats

    @property
    def exact(self) -> tuple[Objects, int]:
        """The coefficients as numerators over one positive denominator."""
        if self._integers is None:
            self._integers = exact.from_floats(self.floats)
        return self._integers

    @property
    def has_integers(self) -> bool:
        """Whether `exact` is at hand. If it is not, `floats` are the coefficients themselves."""
        return self._integers is not None

    @property
    def used(self) -> tuple[str, ...]:
        """The names of the variables that occur."""
        return tuple(self.names[j - 1] for j in np.unique(self.rows).tolist() if j)

    @property
    def constant(self) -> Fraction:
        """The constant term."""
        if not len(self.rows) or self.rows[0].any():
            return Fraction(0)
        if self._integers is None:
            return Fraction(float(self.floats[0]))
        return Fraction(self._integers[0][0], self._integers[1])

    def by_monomial(self) -> dict[tuple[int, ...], Fraction]:
        """The reverse of `from_monomials`."""
        numerators, denominator = self.exact
        values = (Fraction(numerator, denominator) for numerator in numerators)
        return dict(zip(monomials.as_tuples(self.rows), values, strict=True))

    def over(self, names: tuple[str, ...]) -> Terms:
        """The same polynomial for another list of variables, which has all that occur."""
        if names is self.names or names == self.names:
            return self
        number = monomials.numbering(names)
        if missing := sorted(name for name in self.used if name not in number):
            listed = ", ".join(map(shown_name, missing))
            raise InputError(f"the polynomial uses {listed}, not among its variables")
        rows, places = unique_rows(monomials.renumbered(self.rows, self.names, names))
        order = np.argsort(places)
        floats = None if self._floats is None else self._floats[order]
        integers = self._integers and (self._integers[0][order], self._integers[1])
        return Terms(names, rows, floats, integers).with_squares(self.squares)

    def mapped(self, image: LinearMap) -> Terms:
        """The image under a linear map."""
        numerators, denominator = self.exact
        values = numerators[image.sources] * image.numerators
        return self.from_exact(image.names, image.rows, values, denominator * image.denominator)

    def negated(self) -> Terms:
        """Minus the polynomial."""
        floats = None if self._floats is None else -self._floats
        integers = self._integers and (-self._integers[0], self._integers[1])
        return Terms(self.names, self.rows, floats, integers).with_squares(self.squares, -1)

    def times(self, other: Terms) -> Terms:
        """The product."""
        names = monomials.merged_names(self.names, other.names)
        rows = monomials.outer(
            *(monomials.renumbered(p.rows, p.names, names) for p in (self, other))
        )
        (left, under_left), (right, under_right) = self.exact, other.exact
        numerators = np.outer(left, right).ravel()
        product = self.from_exact(names, rows, numerators, under_left * under_right)
        for p, q in ((self, other), (other, self)):
            if p.squares and not q.degree:
                return product.with_squares(p.squares, q.constant)
        if len(left) == len(right) > 1 and self.names == other.names and self._is_same(other):
            return product.with_squares([TypedSquare(Fraction(1), self)])
        return product

    def _is_same(self, other: Terms) -> bool:
        (left, under_left), (right, under_right) = self.exact, other.exact
        is_alike = under_left == under_right and np.array_equal(self.rows, other.rows)
        return is_alike and np.array_equal(left, right)

    def power(self, power: int) -> Terms:
        """A whole power. One that would be too large is refused before any work."""
        numerators, denominator = self.exact
        exact.check_power(max(map(abs, [denominator, *numerators])), power)
        if not self.degree or not power:
            return self.from_monomials(self.names, {(): self.constant**power})
        monomials.check_size(1, self.degree * power)
        if len(self.rows) == 1:
            rows = np.repeat(self.rows, power, axis=1)
            return self.from_exact(self.names, rows, numerators**power, denominator**power)
        most = min(
            math.comb(len(self.rows) + power - 1, power),
            math.comb(len(self.used) + self.degree * power, self.degree * power),
        )
        monomials.check_size(most, self.degree * power)
        result = self
        for _ in range(power - 1):
            result = result.times(self)
        return result if power % 2 else result.with_squares([TypedSquare(Fraction(1), self, power)])


class RelationTerms(NamedTuple):
    """`body == 0` if `is_equality`, `body > 0` if `is_strict`, and otherwise `body >= 0`."""

    body: Terms
    is_equality: bool
    is_strict: bool = False


class Lifting(Protocol):
    """What a reader hands the operations to that leave the polynomials."""

    def apply(self, function: str, arguments: Sequence[Terms], exponent: Fraction) -> Terms:
        """`"power"`, `"abs"`, `"max"` or `"min"` of the arguments, in new variables."""
