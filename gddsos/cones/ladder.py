"""The cones by name, and proofs from the cheapest cone that has one."""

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
from gddsos.errors import InputError, SolverError, TooLargeError
from gddsos.polynomials.polynomial import as_polynomial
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
    p = as_polynomial(p)
    reasons: list[str] = []
    for name in LADDER:
        rules = CONES[name]().rules
        try:
            found = on_reals.certificate_or_reason(rules, p, solver if reasons else None)
        except (SolverError, TooLargeError) as error:
            found = f"{rules.name} gave no answer: {error}"
        if isinstance(found, Certificate):
            return found
        reasons.append(found)
        if len(reasons) == 1 and (refusal := negative.refusal(p, found, "")).point is not None:
            raise refusal
    if not on_reals.obstacle(SOS().rules, p):
        if certificate := exact_certificate(p, multipliers=True):
            return certificate
        reasons.append("factors and multipliers gave no proof")
    advice = "try hierarchies.certify, which also subdivides, with bounds if there are any"
    raise negative.refusal(p, "; ".join(reasons), advice)
