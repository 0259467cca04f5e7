"""One identity of a proof, in the claim's own variables."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, reduce

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.checker.identity import Factor, multipliers, side
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.formula import Expanded, Product, expanded, whole
from gddsos.certificates.rule import Step
from gddsos.certificates.squares import (
    listed_circuits,
    listed_squares,
    scaling_circuits,
)
from gddsos.certificates.summands import Summands
from gddsos.polynomials.polynomial import Polynomial, as_polynomial, total
from gddsos.polynomials.terms import Terms

Summand = tuple[list[Polynomial], Polynomial]  # factors, and their multiplier


class IdentityView:
    """One `identity` step, moved back from its box's coordinates."""

    def __init__(self, obligation: Obligation, step: Step) -> None:
        self.obligation, self.names = obligation, tuple(obligation.claim.variables)
        self.step = scaling_circuits(obligation, step) if "scaling" in step else step
        self._change = obligation.coordinates(step)

    def multipliers(self) -> dict[tuple[str, ...], Polynomial]:
        """The multiplier of each product, by the names of its factors, such as `"1 - x^2"`."""
        found: dict[tuple[str, ...], list[Polynomial]] = {}
        for factors, multiplier in [*self._terms(self.step), *self._leftovers[0]]:
            found.setdefault(tuple(map(str, factors)), []).append(multiplier)
        return {names: total(parts) for names, parts in found.items()}

    def atoms(self) -> list[Summand]:
        """The factors and the multiplier of each single circuit, square or free polynomial."""
        single = [
            {"factors": term["factors"], "scale": term["scale"], kind: listed}
            for term in self.step.get("terms", ())
            for kind in ("circuits", "squares", "free")
            if kind in term
            for listed in ([term[kind]] if kind == "free" else [[atom] for atom in term[kind]])
        ]
        return [*self._terms({**self.step, "terms": single}), *self._leftovers[0]]

    def pieces(self) -> list[Polynomial]:
        """Each atom times its factors."""
        return [_product([atom, *factors]) for factors, atom in self.atoms()]

    def summands(self, shorten: bool = True) -> list[Product]:
        """The right side for people: squares as squares, merged and perhaps shortened."""
        box = self.obligation.box
        half_lines = {j for j, (low, high) in enumerate(box) if is_finite(low) != is_finite(high)}
        found = Summands(self._moved_back, half_lines)
        table = [tuple(sorted(key)) for key in self.step.get("monomials", ())]
        for term in self.step.get("terms", ()):
            pairs = list(map(self._factor, term["factors"]))
            factors = [self._expanded(p) for p, _ in pairs]
            scaled = term | {"scale": Fraction(term["scale"]) * math.prod(s for _, s in pairs)}
            if "equality" in dict(term["factors"]):
                ((_, multiplier),) = self._terms({**self.step, "terms": [term]})
                found.add_free(factors, self._poly(multiplier))
                continue
            for square in listed_squares(scaled, table):
                found.add_square(factors, *square)
            for circuit in listed_circuits(scaled, table):
                found.add_circuit(factors, *circuit)
        for (fixing,), quotient in self._leftovers[0]:
            found.add_free([self._expanded(fixing)], self._poly(quotient))
        rest = self._poly(self.remainder())
        if self.step["goal"] is not True:  # the contradiction lies in this summand, so it stays
            return [*found.products(shorten), whole(rest, "positive within the bounds")]
        changes = {j: self._change(j) for key in rest.terms for j in key}
        found.add_remainder(algebra.substitute(rest, changes))
        return found.products(shorten)

    @property
    def left(self) -> Polynomial:
        """The goal, or zero."""
        return self._polynomial(self.obligation.goal if self.step["goal"] is True else Poly({}))

    def remainder(self) -> Polynomial:
        """The left side less all terms."""
        return self._leftovers[1]

    @cached_property
    def _leftovers(self) -> tuple[list[Summand], Polynomial]:
        """A term `(x_j - value) * q` for each fixed variable, and what then remains."""
        terms = (_product([s, *factors]) for factors, s in self._terms(self.step))
        rest, fixings = self.left - total([as_polynomial(0), *terms]), []
        for j, (low, high) in enumerate(self.obligation.box):
            if low == high and self.names[j] in rest.terms.used:
                x = Polynomial(Terms.from_monomials(self.names, {(j,): 1}))
                around = rest.subs({x: x + low}).terms.by_monomial()
                lowered = {
                    (*key[: key.index(j)], *key[key.index(j) + 1 :]): c
                    for key, c in around.items()
                    if j in key
                }
                quotient = Polynomial(Terms.from_monomials(self.names, lowered)).subs({x: x - low})
                fixings.append(([x - low], quotient))
                rest -= quotient * (x - low)
        return fixings, rest

    def original(self, p: Poly) -> Polynomial:
        """A polynomial in z, in the claim's variables. A fixed variable's z is 0."""
        return self._polynomial(self._moved_back(p))

    def _moved_back(self, p: Poly) -> Poly:
        changes = {}
        for j in {j for key in p.terms for j in key}:
            shift, scale = self._change(j)
            if (shift, scale) != (0, 1):
                changes[j] = (-shift / scale, 1 / scale) if scale else (Fraction(0), Fraction(0))
        return algebra.substitute(p, changes)

    def _terms(self, step: Step) -> Iterator[Summand]:
        for factors, multiplier in multipliers(step, len(self.names)):
            pairs = list(map(self._factor, factors))
            yield (
                [p for p, _ in pairs],
                self.original(multiplier) * math.prod(size for _, size in pairs),
            )

    def _factor(self, factor: Factor) -> tuple[Polynomial, Fraction]:
        """A factor as people write it, and the number that takes that to the checker's."""
        kind, k = factor
        if kind in ("inequality", "equality"):
            return self._polynomial(self.obligation.constraint(kind, k)), Fraction(1)
        local, radius = (
            self.original(side(kind, k, self.obligation.box[k])),
            abs(self._change(k)[1]),
        )
        return (local * radius, 1 / radius) if radius else (local, Fraction(1))

    def _polynomial(self, p: Poly) -> Polynomial:
        return Polynomial(Terms.from_monomials(self.names, p.fractions()))

    def _poly(self, p: Polynomial) -> Poly:
        return algebra.from_fractions(p.terms.over(self.names).by_monomial().items())

    def _expanded(self, p: Polynomial) -> Expanded:
        return expanded(self._poly(p))


def _product(factors: list[Polynomial]) -> Polynomial:
    return reduce(operator.mul, factors)
