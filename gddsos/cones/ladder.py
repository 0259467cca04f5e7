"""The cones by name, and proofs from the cheapest cone that has one."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gddsos.certificates.certificate import Certificate
from gddsos.cones.cone import Cone
from gddsos.cones.constants import Constants
from gddsos.cones.dsos import DSOS
from gddsos.cones.gddtsos import GDDTSOS
from gddsos.cones.graded import GradedGDDTSOS
from gddsos.cones.sdsos import SDSOS
from gddsos.cones.sonc import SONC
from gddsos.cones.sos import SOS, exact_certificate
from gddsos.core import portfolio
from gddsos.core.budget import UNLIMITED
from gddsos.core.portfolio import Method, Turn
from gddsos.errors import InputError, SolverError, TooLargeError
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.proving import negative, on_reals

CONES: dict[str, type[Cone]] = {
    "constants": Constants,
    "gddtsos": GDDTSOS,
    "graded": GradedGDDTSOS,
    "dsos": DSOS,
    "sdsos": SDSOS,
    "sonc": SONC,
    "sos": SOS,
}

LADDER = ("gddtsos", "graded", "sdsos", "sonc", "sos")  # from the cheapest; SDSOS holds DSOS


def as_cone(cone: Any) -> Cone:
    """A cone from itself, its class or its name; None gives GDDTSOS."""
    if isinstance(cone, str):
        by_class = {each.__name__.lower(): each for each in CONES.values()}
        cone = (CONES | by_class).get(cone.lower(), cone)
    if cone is None or (isinstance(cone, type) and issubclass(cone, Cone)):
        return (cone or GDDTSOS)()
    if not isinstance(cone, Cone):
        raise InputError(f"unknown cone {cone!r}: choose from {', '.join(CONES)}")
    return cone


def certify(p: Any, *, solver: str | None = None) -> Certificate:
    """Prove that p >= 0 everywhere, in the first of GDDTSOS, graded, SDSOS, SONC and SOS that can.

    If none can, up to about 20 seconds go to exact proofs at zeros: square factors, and sums of
    squares for p or for p times a power of a quadratic such as x^2 + y^2. The certificate's `cone`
    says what gave the proof. `solver` is for the four cones after GDDTSOS.

    Raises:
        NoCertificateError: With each cone's reason, and a point where p < 0 if one is found.
    """
    climb = _Climb(as_polynomial(p), solver)
    portfolio.first_success(_METHODS, climb, UNLIMITED)
    if climb.certificate is not None:
        return climb.certificate
    advice = "try hierarchies.certify, which also subdivides, with bounds if there are any"
    raise negative.refusal(climb.p, "; ".join(climb.reasons), advice)


@dataclass
class _Climb:
    """A polynomial on its way up the ladder, with the reason why each cone so far failed."""

    p: Polynomial
    solver: str | None
    reasons: list[str] = field(default_factory=list)
    certificate: Certificate | None = None

    def take(self, found: Certificate | str) -> bool:
        """Keep a certificate or a reason; whether it was the former."""
        if isinstance(found, str):
            self.reasons.append(found)
        else:
            self.certificate = found
        return self.certificate is not None


def _in_cone(climb: _Climb, turn: Turn, name: str) -> bool:
    rules, solver = CONES[name]().rules, None if name == "gddtsos" else climb.solver
    try:
        return climb.take(on_reals.certificate_or_reason(rules, climb.p, solver))
    except (SolverError, TooLargeError) as error:
        return climb.take(f"{rules.name} gave no answer: {error}")


def _with_multipliers(climb: _Climb, turn: Turn) -> bool:
    found = exact_certificate(climb.p, multipliers=True)
    return climb.take(found or "factors and multipliers gave no proof")


_CHEAPEST, *_DEARER = (Method(name, partial(_in_cone, name=name)) for name in LADDER)
_METHODS: list[Method[_Climb]] = [
    _CHEAPEST,
    Method("counterexample", lambda climb, _: negative.find_point(climb.p) is not None),
    *_DEARER,
    Method("multipliers", _with_multipliers, lambda c: not on_reals.obstacle(SOS().rules, c.p)),
]
