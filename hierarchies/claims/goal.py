"""The state of one `certify`: the case as a whole, and each bound that would prove it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from gddsos.certificates.certificate import Certificate
from gddsos.certificates.checker import check
from gddsos.certificates.checker.steps import Obligation, walk
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import checkpoint
from gddsos.errors import VerificationError
from hierarchies.claims.counterexample import Counterexamples, Point
from hierarchies.claims.inequality import Inequality
from hierarchies.problems import box

_MARGIN_PARTS = (2, 1000)  # a strict claim is tried with the least value seen over these


class Case:
    """An inequality, with its certificate or its counterexample once a method has found one."""

    def __init__(self, inequality: Inequality) -> None:
        self.inequality = inequality
        self.certificate: Certificate | None = None
        self.counterexample: Point | None = None

    @cached_property
    def counterexamples(self) -> Counterexamples:
        """The search for points."""
        return Counterexamples(self.inequality)

    def goals(self) -> Iterator[Goal]:
        """Each form with 0, or for a strict claim with powers of ten below the least value seen."""
        least, bounds = self.counterexamples.least, [Fraction(0)]
        if self.inequality.is_strict and 0 < least < math.inf:
            top, under = least.as_integer_ratio()
            size = math.log10(top) - math.log10(under)
            bounds = [Fraction(10) ** math.floor(size - math.log10(k)) for k in _MARGIN_PARTS]
        elif self.inequality.is_strict:
            bounds = [Fraction(1)] if least > 0 else []
        for bound in bounds:
            yield from (Goal(self, form, bound) for form in self.inequality.standard_forms())

    def accept(self, certificate: Certificate) -> bool:
        """Keep a certificate if the checker finds that it proves the inequality."""
        certificate.statement = self.inequality.statement()
        try:
            check(certificate, self.inequality, _prove_in_time)
        except VerificationError:
            return False
        self.certificate = certificate
        return True

    def refute(self, point: Point | None) -> bool:
        """Keep a confirmed counterexample; whether there is one."""
        self.counterexample = point
        return point is not None


@dataclass
class Goal:
    """One way to prove a case: the cost of `standard` is at least `target`."""

    case: Case
    standard: StandardForm
    target: Fraction

    @cached_property
    def coords(self) -> LocalCoordinates:
        """The box, with the sides that can be derived."""
        try:
            return box.derive(self.standard)
        except box.EmptySetError:  # the method `contradiction` proves that
            return LocalCoordinates(self.standard.box)

    def keep(self, bound: Fraction, steps: list[Step], cone: str | None = None) -> bool:
        """Offer the case the certificate of these steps."""
        return self.case.accept(self.standard.certificate(bound, steps.copy, cone))


def _prove_in_time(proof: list[Step], obligation: Obligation) -> None:
    for _ in walk(proof, obligation):
        checkpoint()
