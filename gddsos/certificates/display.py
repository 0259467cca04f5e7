"""Certificates for people: in the problem's own variables, as text, LaTeX and SymPy."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any

from gddsos.certificates.checker import algebra, curves, steps, verify
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.checker.claim import read_claim
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.formula import Expanded, Formula, Product, Sum, expanded, power
from gddsos.certificates.identity_view import IdentityView
from gddsos.certificates.narration import notation, story
from gddsos.certificates.rule import Step
from gddsos.certificates.squares import (
    as_squares,
)
from gddsos.errors import NoCertificateError, TooLargeError
from gddsos.polynomials.polynomial import Polynomial

_SHORT_ATOMS = 150  # an identity with more will not shorten to a screen, so that is not tried
_SCREEN = 4000  # characters; a longer identity is summarised, unless it is asked for
_PREPARING = ("cut", "derive", "widen", "forget", "unused", "divide", "semidefinite")
_CLOSING = ("identity", "interval")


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
        return notation.lines_as_latex(self._story) if self._story else self._formula.latex()

    def text(self) -> str:
        """The claim; then its proof in sentences, a short identity, or a count of the parts."""
        if self._story:
            return notation.lines_as_text(self._story)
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

    @property
    def has_formula(self) -> bool:
        """Whether Jupyter gets LaTeX."""
        return bool(self._story) or self.is_short

    @cached_property
    def _story(self) -> list[notation.Line]:
        """The proof of a typed inequality in sentences, and nothing for any other certificate."""
        if "statement" not in self.document or self.document["kind"] not in ("bound", "infeasible"):
            return []
        if self._claim.matrices or self._claim.integers:
            return []
        try:
            return story.told(self._claim, self.document)
        except (TooLargeError, RecursionError):
            return []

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
