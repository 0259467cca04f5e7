"""The variables of a claim as quotients of polynomials in its own variables and its roots."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from gddsos.certificates.checker.algebra import Poly, from_fractions
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.budget import checkpoint
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms

Element = Any  # a polynomial of FLINT's, in all variables of the claim


class Quotient:
    """One polynomial over another, in lowest terms."""

    def __init__(self, top: Element, under: Element = None) -> None:
        checkpoint()
        under = top**0 if under is None else under
        common = top.gcd(under) * under.leading_coefficient()
        self.top, self.under = top / common, under / common

    def __add__(self, other: Quotient) -> Quotient:
        common = self.under.gcd(other.under)
        mine, theirs = self.under / common, other.under / common
        return Quotient(self.top * theirs + other.top * mine, self.under * theirs)

    def __neg__(self) -> Quotient:
        return self * -1

    def __sub__(self, other: Quotient) -> Quotient:
        return self + -other

    def __mul__(self, other: Quotient | int | Fraction) -> Quotient:
        if isinstance(other, Quotient):
            return Quotient(self.top * other.top, self.under * other.under)
        return Quotient(self.top * other.numerator, self.under * other.denominator)

    def __truediv__(self, other: Quotient | int) -> Quotient:
        return self * (Fraction(1, other) if isinstance(other, int) else other**-1)

    def __pow__(self, k: int) -> Quotient:
        top, under = (self.top, self.under) if k >= 0 else (self.under, self.top)
        return Quotient(top ** abs(k), under ** abs(k))

    def permuted(self, images: list[int]) -> Quotient:
        """With these variables in the place of the first ones."""
        x = self.top.context().gens()
        moved = [*(x[j] for j in images), *x[len(images) :]]
        return Quotient(self.top.compose(*moved), self.under.compose(*moved))


def to_poly(p: Element) -> Poly:
    """The checker's form of a polynomial."""
    return from_fractions(
        (tuple(j for j, k in enumerate(powers) for _ in range(k)), Fraction(int(c.p), int(c.q)))
        for powers, c in p.terms()
    )


def with_terms(form: StandardForm, p: Poly) -> Polynomial:
    """A polynomial in the variables of a problem."""
    return Polynomial(Terms.from_monomials(form.objective.variables, p.fractions()))


class Field:
    """Arithmetic modulo the definitions of a claim's values, reciprocals and roots.

    Attributes:
        count: The number of the claim's own variables, which come first.
        roots: For each variable that is a root, its order and its radicand.
        definitions: Those whose argument is not the zero polynomial.
        equations: For each defined variable, the number of its equality.
    """

    def __init__(self, form: StandardForm) -> None:
        self.form, self.count = form, len(form.box) - len(form.definitions)
        self.ring = fmpq_mpoly_ctx.get(("x", len(form.box)), "lex")
        self.x, self.one = self.ring.gens(), self.ring.constant(1)
        self.zero = Quotient(self.one * 0)
        self.roots: dict[int, tuple[int, Quotient]] = {}
        self._values = [Quotient(x) for x in self.x]
        self._inverses: dict[str, Element] = {}
        self.definitions = [each for each in form.definitions if each.arguments[0].terms]
        numbers = {frozenset(as_poly(h).terms): k for k, h in enumerate(form.equalities)}
        self.equations = {
            each.variable: numbers[frozenset(each.constraints()[1].fractions())]
            for each in self.definitions
        }
        for j, kind, (p,), order in self.definitions:
            argument = self.value(self.element(p))
            if kind == "root":
                self.roots[j] = order, argument
            elif kind == "value":
                self._values[j] = argument
            else:
                self._add_reciprocal(j, argument)

    def element(self, p: Poly) -> Element:
        """FLINT's form of a polynomial."""
        places = range(len(self.x))
        terms = {tuple(map(key.count, places)): fmpq(c, p.under) for key, c in p.terms.items()}
        return self.ring.from_dict(terms)

    def value(self, p: Element) -> Quotient:
        """A polynomial in all variables, without the values and the reciprocals."""
        result = self.zero
        for powers, c in p.terms():
            factors = (self._values[j] ** int(k) for j, k in enumerate(powers) if k)
            result += math.prod(factors, start=Quotient(self.one * c))
        return self.reduced(result)

    def reduced(self, q: Quotient) -> Quotient:
        """With each root of the numerator below the power that removes it."""
        top, under = q.top, q.under
        for j, (order, radicand) in reversed(self.roots.items()):
            while top.degrees()[j] >= order:
                high, low = divmod(top, self.x[j] ** order)
                top, under = high * radicand.top + low * radicand.under, under * radicand.under
        return Quotient(top, under)

    def has_roots(self, p: Element) -> bool:
        """Whether a root occurs."""
        return any(k > 0 for k in p.degrees()[self.count :])

    def terms(self, q: Quotient) -> list[Quotient]:
        """The parts with the same product of roots."""
        parts: dict[tuple[int, ...], dict[Any, Any]] = defaultdict(dict)
        for powers, c in q.top.terms():
            parts[powers[self.count :]][powers] = c
        return [Quotient(self.ring.from_dict(part), q.under) for part in parts.values()]

    def order(self, term: Quotient) -> int:
        """The least power of a term that removes its outer roots."""
        powers = term.top.degrees()
        return math.lcm(*(n // math.gcd(n, int(powers[j])) for j, (n, _) in self.roots.items()))

    def exact_root(self, j: int) -> Quotient | None:
        """A root, up to its sign, if its radicand is the power of a quotient."""
        order, radicand = self.roots[j]
        halves = [
            math.prod((q ** (k // order) for q, k in p.factor()[1]), start=self.one)
            for p in (radicand.top, radicand.under)
        ]
        root = Quotient(*halves)
        return root if (root**order - radicand).top == 0 else None

    def inverse(self, p: Element) -> Element | None:
        """The reciprocal as a polynomial, if the claim divides by each factor of p."""
        constant, factors = p.factor()
        if any(str(q) not in self._inverses for q, _ in factors):
            return None
        return math.prod(
            (self._inverses[str(q)] ** k for q, k in factors), start=self.one / constant
        )

    def multipliers(self, p: Element) -> dict[int, Element]:
        """For a polynomial whose value is zero, the multiples of the equalities that sum to it."""
        found, outside = {}, self.one
        for j, kind, (argument,), order in reversed(self.definitions):
            checkpoint()
            y, x, before = self.x[j], self.element(argument), p
            if (degree := int(p.degrees()[j])) < order:
                continue
            h = self.element(as_poly(self.form.equalities[self.equations[j]]))
            if kind == "reciprocal":  # p is y^degree times a polynomial without y
                rest, p = p, p * 0
                for _ in range(degree + 1):
                    rest, low = divmod(rest, y)
                    p = p * x + low
                found[self.equations[j]] = outside * ((before - p * y**degree) / h)
                outside *= y**degree
                continue
            while p.degrees()[j] >= order:
                high, low = divmod(p, y**order)
                p = high * x + low
            found[self.equations[j]] = outside * ((before - p) / h)
        return found

    def _add_reciprocal(self, j: int, argument: Quotient) -> None:
        """Keep the denominator free of roots, where a power or the conjugate does that."""
        terms = self.terms(argument)
        if len(terms) == 2 and max(map(self.order, terms)) == 2:
            norm = self.reduced(argument * (conjugate := terms[0] - terms[1]))
            if norm.top != 0:
                self._values[j] = self.reduced(conjugate / norm)
                return
        order = self.order(argument) if len(terms) == 1 else 1
        power = self.reduced(argument**order)
        self._values[j] = self.reduced(argument ** (order - 1) / power)
        if (inverse := self.inverse(power.under)) is not None:
            for q, _ in power.top.factor()[1]:
                self._inverses.setdefault(str(q), power.top / q * self.x[j] ** order * inverse)
