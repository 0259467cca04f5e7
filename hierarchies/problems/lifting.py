"""Quotients, roots, real powers, moduli, maxima and minima as new variables."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from gddsos.errors import InputError
from gddsos.polynomials import monomials, printing
from gddsos.polynomials.polynomial import Polynomial, as_polynomial, variables
from gddsos.polynomials.terms import Terms
from hierarchies.problems.data import Definition

_MARK = "\0"  # begins the working name of a new variable, until its Problem gives it a plain one
# Up to this numerator and denominator of an exponent, a root's polynomials are as quick to bound as
# a real power, and they also serve the cones.
_SMALL_ROOT = 5


class Lifter:
    """Gives a polynomial for each operation, in new variables where it needs them.

    The same argument gives the same variable. A definition stays even if its variable cancels, and
    so does its domain.

    Args:
        taken: Names that no new variable may have.
        only_roots: Whether every rational power is stated by a root, however high its degree.
    """

    def __init__(self, taken: Iterable[str] = (), only_roots: bool = False) -> None:
        self._taken, self._only_roots = set(taken), only_roots
        self._known: dict[Any, Definition] = {}

    @property
    def definitions(self) -> tuple[Definition, ...]:
        """The new variables so far, each after those that it uses."""
        return tuple(self._known.values())

    def needed_for(self, names: Iterable[str]) -> tuple[Definition, ...]:
        """The definitions of these variables, and those that they rest on."""
        needed = set(names)
        for each in reversed(self._known.values()):
            if each.name in needed:
                needed.update(name for p in each.arguments for name in p.variables)
        return tuple(each for each in self._known.values() if each.name in needed)

    def quotient(self, p: Polynomial, q: Polynomial) -> Polynomial:
        """p / q, as p times a variable r with r * q == 1, which also excludes 0 / 0."""
        if not q:
            raise InputError("division by zero")
        if len(q.terms.rows) > 1:
            return _product([p, self._variable("reciprocal", [self._variable("value", [q])])])
        [(key, weight)] = q.terms.by_monomial().items()
        factors = (self._variable("reciprocal", variables([q.variables[j]])) for j in key)
        return _product([p, as_polynomial(1 / weight), *factors])

    def power(self, p: Polynomial, exponent: Fraction) -> Polynomial:
        """A rational power. An even root needs p >= 0, and an odd one is the real root."""
        top, order = exponent.numerator, exponent.denominator
        if order > 2 and max(order, abs(top)) > _SMALL_ROOT and not self._only_roots:
            return self._real_power(p, exponent)
        if order > monomials.MAX_DEGREE:
            raise InputError(
                f"the exponent {printing.number(exponent)} needs a root of an order above "
                f"{monomials.MAX_DEGREE:,}, the limit"
            )
        root = p if order == 1 else self._root(p, order)
        if top < 0:
            return self.quotient(as_polynomial(1), root) ** -top
        if p.degree == 1 and len(p.terms.rows) == 1:  # x * sqrt(x) has less degree than sqrt(x)^3
            return _product([p ** (top // order), root ** (top % order)])
        return root**top

    def absolute(self, p: Polynomial) -> Polynomial:
        """|p|."""
        if not p.degree:
            return as_polynomial(abs(p.terms.constant))
        return self._variable("abs", [self._linear(p)])

    def maximum(self, ps: Sequence[Polynomial]) -> Polynomial:
        """The largest of one or more."""
        return self._extreme("max", list(ps))

    def minimum(self, ps: Sequence[Polynomial]) -> Polynomial:
        """The least of one or more."""
        return self._extreme("min", list(ps))

    def apply(self, function: str, arguments: Sequence[Terms], exponent: Fraction) -> Terms:
        """`"power"`, `"abs"`, `"max"` or `"min"`, as the readers of text and SymPy ask for it."""
        ps = [Polynomial(terms) for terms in arguments]
        if function == "power":
            return self.power(ps[0], exponent).terms
        return (self.absolute(ps[0]) if function == "abs" else self._extreme(function, ps)).terms

    def _real_power(self, p: Polynomial, exponent: Fraction) -> Polynomial:
        if abs(exponent) > monomials.MAX_DEGREE:
            raise InputError(
                f"the exponent {printing.number(exponent)} is too large; the limit is "
                f"{monomials.MAX_DEGREE:,}"
            )
        if (
            not p.degree
            and (root := _exact_root(p.terms.constant, exponent.denominator)) is not None
        ):
            if not root and exponent < 0:
                raise InputError("division by zero")
            return as_polynomial(root**exponent.numerator)
        is_variable = p.degree == 1 and list(p.terms.by_monomial().values()) == [1]
        base = p if is_variable else self._variable("value", [p])
        return self._variable("power", [base, as_polynomial(exponent)])

    def _root(self, p: Polynomial, order: int) -> Polynomial:
        if not p.degree and (root := _exact_root(p.terms.constant, order)) is not None:
            return as_polynomial(root)
        return self._variable("root", [p], order)

    def _extreme(self, kind: str, ps: list[Polynomial]) -> Polynomial:
        """Two at a time, so that each equation has degree 2."""
        if not ps:
            raise InputError(f"{kind} needs an argument")
        if len(ps) == 1:
            return ps[0]
        half = len(ps) // 2
        pair = [self._extreme(kind, ps[:half]), self._extreme(kind, ps[half:])]
        if not any(p.degree for p in pair):
            return (max if kind == "max" else min)(pair, key=lambda p: p.terms.constant)
        return self._variable(kind, [self._linear(p) for p in pair])

    def _linear(self, p: Polynomial) -> Polynomial:
        return p if p.degree <= 1 else self._variable("value", [p])

    def _variable(self, kind: str, arguments: Sequence[Polynomial], order: int = 1) -> Polynomial:
        arguments = [Polynomial(p, monomials.natural_order(p.terms.used)) for p in arguments]
        contents = ((p.variables, frozenset(p.terms.by_monomial().items())) for p in arguments)
        key = kind, order, frozenset(contents)
        if key not in self._known:
            name = f"{_MARK}{len(self._known) + 1}"
            while name in self._taken:
                name += "_"
            self._known[key] = Definition(name, kind, tuple(arguments), order)
        return variables([self._known[key].name])[0]


class RootLifting:
    """Some definitions again, with each real power stated by a root and so by polynomials.

    Raises:
        InputError, TooLargeError: A degree would pass the limit.
    """

    def __init__(self, definitions: Sequence[Definition], taken: Iterable[str]) -> None:
        self._lifter = Lifter(taken, only_roots=True)
        self._images: dict[str, Polynomial] = {}
        for each in definitions:
            self._images[each.name] = self._lifted(each)
        self.definitions = self._lifter.definitions

    def image(self, p: Polynomial) -> Polynomial:
        """A polynomial in the former new variables, in the present ones."""
        if self._images.keys().isdisjoint(p.terms.used):
            return p
        factors = [
            self._images.get(name, x)
            for name, x in zip(p.variables, variables(p.variables), strict=True)
        ]
        terms = p.terms.by_monomial().items()
        parts = (_product([as_polynomial(c), *(factors[j] for j in key)]) for key, c in terms)
        return reduce(operator.add, parts)

    def _lifted(self, definition: Definition) -> Polynomial:
        lifter, kind = self._lifter, definition.kind
        p, *rest = map(self.image, definition.arguments)
        if kind == "value":  # the operation that needs such a variable makes it again
            return p
        if kind == "reciprocal":
            return lifter.quotient(as_polynomial(1), p)
        if kind in ("root", "power"):
            return lifter.power(
                p, rest[0].terms.constant if rest else Fraction(1, definition.order)
            )
        ps = [each.terms for each in (p, *rest)]
        return Polynomial(lifter.apply(kind, ps, Fraction(1)))


def _exact_root(value: Fraction, order: int) -> Fraction | None:
    """The real root of a constant, which must have one, if it is rational."""
    if value < 0 and order % 2 == 0:
        raise InputError(f"an even root of {printing.number(value)} is not a real number")
    if value in (-1, 0, 1):
        return value
    is_long_enough = max(abs(value.numerator), value.denominator).bit_length() > order
    return rational_root(value, order) if is_long_enough else None


def rational_root(value: Fraction, order: int) -> Fraction | None:
    """The real root, if it is rational. For an even order the value is not negative."""
    top, under = (floor_root(abs(part), order) for part in value.as_integer_ratio())
    root = Fraction(top if value >= 0 else -top, under)
    return root if root**order == value else None


def floor_root(number: int, order: int) -> int:
    """The largest integer whose power is at most `number`, which is not negative."""
    if order == 2 or number < 2:
        return math.isqrt(number)
    from flint import fmpz

    return int(fmpz(number).root(order))


def _product(factors: list[Polynomial]) -> Polynomial:
    return reduce(operator.mul, factors)
