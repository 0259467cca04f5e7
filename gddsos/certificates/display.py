"""Certificates for people: in the problem's own variables, as text, LaTeX and SymPy."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

from gddsos.certificates.checker import algebra, curves, steps, verify
from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.checker.claim import read_claim
from gddsos.certificates.checker.identity import Factor, multipliers, side
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.formula import Expanded, Formula, Product, Sum, expanded, power, whole
from gddsos.certificates.rule import Step
from gddsos.certificates.squares import (
    as_squares,
    listed_circuits,
    listed_squares,
    scaling_circuits,
)
from gddsos.certificates.summands import Summands
from gddsos.errors import NoCertificateError, TooLargeError
from gddsos.polynomials.polynomial import Polynomial, as_polynomial, total
from gddsos.polynomials.terms import Terms

Summand = tuple[list[Polynomial], Polynomial]  # factors, and their multiplier

_SHORT_ATOMS = 150  # an identity with more will not shorten to a screen, so that is not tried
_SCREEN = 4000  # characters; a longer identity is summarised, unless it is asked for
_PREPARING = ("cut", "derive", "widen", "forget", "unused", "divide", "semidefinite")
_CLOSING = ("identity", "interval")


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

    def summands(self) -> list[Product]:
        """The right side for people: squares as squares, merged and shortened."""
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
            return [*found.products(), whole(rest, "positive within the bounds")]
        changes = {j: self._change(j) for key in rest.terms for j in key}
        found.add_remainder(algebra.substitute(rest, changes))
        return found.products()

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


class CertificateView:
    """A certificate as people read it: its text, LaTeX and SymPy forms."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.document = document

    @property
    def is_short(self) -> bool:
        """Whether the proof is one identity that fits on a screen."""
        if not self._is_identity:
            return False
        step = self.document["proof"][-1]
        terms = step.get("terms", ())
        atoms = sum(len(term.get(kind, ())) for term in terms for kind in ("circuits", "squares"))
        if atoms + len(terms) + len(self.document["claim"]["objective"]) > _SHORT_ATOMS:
            return False
        try:
            return len(self._formula.text()) <= _SCREEN
        except TooLargeError:  # the checker takes longer numbers than a Polynomial does
            return False

    def multipliers(self) -> dict[tuple[str, ...], Polynomial]:
        """See `Certificate.multipliers`."""
        return self._undivided.multipliers()

    def remainder(self) -> Polynomial:
        """See `Certificate.remainder`."""
        return self._undivided.remainder()

    def squares(self) -> list[tuple[Fraction, Polynomial]]:
        """See `Certificate.squares`."""
        identity = self._undivided
        return [
            (w, identity.original(root))
            for w, root in as_squares(identity.obligation, identity.step)
        ]

    def to_sympy(self) -> Any:
        """See `Certificate.to_sympy`."""
        return self._formula.to_sympy()

    def latex(self) -> str:
        """See `Certificate.to_latex`."""
        return self._formula.latex()

    def text(self) -> str:
        """The claim, then the identity if it is short, or else a count of the proof's parts."""
        if self.document["kind"] == "unbounded":
            claim, curve = verify(self.document), curves.read_curve(self.document["proof"]["curve"])
            values = curves.text(curves.along(claim.objective, curve))
            return f"{claim}\nwhere the objective is\n  {values}"
        if self.document["kind"] not in ("bound", "infeasible"):
            return str(verify(self.document))
        if self.is_short:
            return f"{self._claim}\nbecause\n{self._formula.text()}"
        proof = self.document["proof"]
        leaves = sum(step["rule"] in _CLOSING and "keep" not in step for step in proof)
        how = (
            "one long identity"
            if self._is_identity
            else f"{len(proof):,} steps that cover the box with {leaves:,} parts"
        )
        return f"{self._claim}\nby {how}"

    @cached_property
    def _claim(self) -> Any:
        return read_claim(*(self.document[key] for key in ("kind", "bound", "claim")))

    @property
    def _is_identity(self) -> bool:
        if self.document["kind"] not in ("bound", "infeasible"):
            return False
        *first, last = self.document["proof"]
        is_prepared = all(step["rule"] in _PREPARING for step in first)
        is_plain = last.keys().isdisjoint(("keep", "lines", "planes"))
        return is_prepared and last["rule"] == "identity" and is_plain

    @cached_property
    def _identity(self) -> IdentityView:
        if not self._is_identity:
            raise NoCertificateError(
                "this proof is not a single identity; Hierarchy.bound and the cones give those"
            )
        claim = self._claim
        *_, (step, obligation) = steps.walk(
            self.document["proof"], Obligation(claim, claim.goal, claim.box)
        )
        return IdentityView(obligation, step)

    @property
    def _divisions(self) -> list[Step]:
        return [step for step in self.document["proof"] if step["rule"] == "divide"]

    @property
    def _undivided(self) -> IdentityView:
        """The identity, if its left side is the claim itself."""
        identity = self._identity
        if self._divisions:
            raise NoCertificateError(
                "this proof is an identity for the claim times a multiplier, not for the claim "
                "itself; print it, or use to_sympy() or to_latex()"
            )
        return identity

    @cached_property
    def _formula(self) -> Formula:
        identity = self._identity
        left = Product(Fraction(0), ())
        if identity.step["goal"] is True:
            powers = [(_divisor(s, len(identity.names)), s["power"]) for s in self._divisions]
            goal = expanded(self._claim.goal), 1
            left = Product(Fraction(1), (*(each for each in powers if each[1]), goal))
        return Formula(identity.names, left, identity.summands())


def _divisor(step: Step, count: int) -> Expanded | Sum:
    """The multiplier of a `divide` step, with its squares as squares."""
    terms = expanded(algebra.read_poly(step["terms"], count))
    squares = [
        power(Fraction(weight), algebra.read_poly(root, count), 2)
        for weight, root in step.get("squares", ())
    ]
    plain = [power(c, Poly({key: 1}), 1) for key, c in terms]
    return Sum((*squares, *plain)) if squares else terms
