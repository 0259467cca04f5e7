"""Polynomials with operators, and the terms of `prelude.v` that show them to be nonnegative."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.errors import InputError


def refusal(reason: str) -> InputError:
    """The error for a proof that cannot be written."""
    return InputError(f"this proof cannot be written for Coq: {reason}")


def listed(items: Iterable[str]) -> str:
    """A list in Coq."""
    return f"[{'; '.join(items)}]"


class Expr:
    """The checker's polynomial in lowest terms, with operators that also take numbers."""

    def __init__(self, p: Poly) -> None:
        self.poly = algebra.total([p])
        self.terms = self.poly.fractions()

    def __add__(self, other: Any) -> Expr:
        return Expr(algebra.combine([(1, self.poly), (1, expr(other).poly)]))

    def __sub__(self, other: Any) -> Expr:
        return Expr(algebra.combine([(1, self.poly), (-1, expr(other).poly)]))

    def __mul__(self, other: Any) -> Expr:
        return Expr(algebra.multiply(self.poly, expr(other).poly))

    def __neg__(self) -> Expr:
        return self * -1

    def __pow__(self, power: int) -> Expr:
        return math.prod([self] * power, start=expr(1))

    def at(self, images: Mapping[int, Expr]) -> Expr:
        """The polynomial with these in the place of its variables."""
        return Expr(algebra.compose(self.poly, {j: p.poly for j, p in images.items()}))

    def layers(self, j: int) -> list[Expr]:
        """The coefficients of the powers of one variable, from the constant up."""
        degree = max((key.count(j) for key in self.terms), default=0)
        found: list[dict[Monomial, int]] = [{} for _ in range(degree + 1)]
        for key, c in self.poly.terms.items():
            found[key.count(j)][tuple(i for i in key if i != j)] = c
        return [Expr(Poly(terms, self.poly.under)) for terms in found]

    @property
    def leading(self) -> tuple[Monomial, Fraction]:
        """The largest term, by degree and then by its last variables."""
        key = max(self.terms, key=lambda key: (len(key), key[::-1]), default=())
        return key, self.terms.get(key, Fraction(0))

    @cached_property
    def ray(self) -> frozenset[tuple[Monomial, int]]:
        """What its positive multiples share."""
        divisor = math.gcd(*self.poly.terms.values())
        return frozenset((key, c // divisor) for key, c in self.poly.terms.items())

    @cached_property
    def text(self) -> str:
        """The term of type `expr`, whose variables count from 1."""
        terms = [
            f"T {c if c > 0 else f'({c})'} {listed(str(j + 1) for j in key)}"
            for key, c in sorted(self.poly.terms.items())
        ]
        if len(terms) == 1 and self.poly.under == 1:
            return f"({terms[0]})"
        return f"(Poly {self.poly.under} {listed(terms)})"


def expr(p: Any) -> Expr:
    """A number or a polynomial of the checker as an `Expr`."""
    if isinstance(p, Expr):
        return p
    return Expr(p if isinstance(p, Poly) else Poly({(): p.numerator}, p.denominator))


def monomial(*variables: int) -> Expr:
    """The product of these variables."""
    return Expr(Poly({tuple(sorted(variables)): 1}))


class Sign(NamedTuple):
    """A term of type `sign`, and the nonnegative polynomial for which it stands."""

    text: str
    value: Expr


def number(c: Any) -> Sign:
    """A constant."""
    if c < 0:
        raise refusal("a sign does not follow from the facts that Coq is given")
    return Sign(f"(Num {c.numerator} {c.denominator})", expr(c))


def square(p: Expr) -> Sign:
    """p^2."""
    return Sign(f"(Square {p.text})", p * p)


def null(above: Sign, below: Sign, factor: Expr) -> Sign:
    """Any multiple of `above`, which is zero because `below` is its negative."""
    return Sign(f"(Null {above.text} {below.text} {factor.text})", above.value * factor)


def plus(*signs: Sign) -> Sign:
    """The sum."""
    kept = [each for each in signs if each.value.terms]
    if len(kept) < 2:
        return kept[0] if kept else number(0)
    value = Expr(algebra.combine([(1, each.value.poly) for each in kept]))
    return Sign(f"(Sum {listed(each.text for each in kept)})", value)


def times(c: Any, *signs: Sign) -> Sign:
    """The product of a number and these."""
    kept = [each for each in (number(c), *signs) if each.value.terms != {(): 1}]
    if len(kept) < 2:
        return kept[0] if kept else number(1)
    value = math.prod((each.value for each in kept[1:]), start=kept[0].value)
    return Sign(f"(Product {listed(each.text for each in kept)})", value)
