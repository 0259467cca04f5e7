"""Looking for a point where a polynomial is negative. What is found is confirmed exactly."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gddsos._arrays import Floats
from gddsos._names import shown_name
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import UNLIMITED
from gddsos.core.rounding import UNDERFLOW
from gddsos.errors import NoCertificateError
from gddsos.local.continuous import minimize
from gddsos.polynomials import assumptions
from gddsos.polynomials.evaluation import exact_value
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.system import System

_STARTS = 6
_NOISE = 1e-9  # of a value in floats, beside its terms
_RADII = (2.0, 64.0)
_MAX_SAMPLE_ENTRIES = 2_000_000


def refusal(p: Polynomial, reason: str, advice: str) -> NoCertificateError:
    """The error for a missing proof, which tells "no proof" from "negative somewhere"."""
    point, ignored = find_point(p), assumptions.on_claim(p.symbols)
    if point is None:
        return NoCertificateError(f"{reason}. It may still be nonnegative: {advice}{ignored}")
    value = exact_value(p, list(point.values()))
    where = ", ".join(f"{shown_name(name)} = {x!r}" for name, x in point.items()) or "every point"
    shown = f"{float(value):.6g}" if 1e-300 < -value < 1e300 else "negative"
    return NoCertificateError(
        f"{reason}. No proof exists: its value is {shown} at {where}{ignored}", point
    )


def find_point(p: Polynomial) -> dict[str, float] | None:
    """A point with a negative value, or None if a short, seeded search finds none."""
    coords = LocalCoordinates(StandardForm.on_reals(p).box).balanced([p])
    system = System.of([coords.local(p)], scaled=True)
    with np.errstate(all="ignore"):
        for z in _candidates(system):
            if system.coefficients.all() and system(z) > _NOISE * system.magnitudes(z) + UNDERFLOW:
                continue  # plainly positive, and no coefficient was lost in floats
            x = coords.point(z)
            if np.isfinite(x).all() and exact_value(p, x) < Fraction(0):
                return dict(zip(p.variables, (x + 0.0).tolist(), strict=True))
    return None


def _candidates(system: System) -> Iterator[Floats]:
    """Short decimals first, so that the point is easy to read and can hit a narrow valley."""
    dim = system.dim
    yield np.zeros(dim)
    if not system.degrees.any():
        return
    count = int(np.clip(_MAX_SAMPLE_ENTRIES // len(system.owners), 2, 200))
    samples = np.random.default_rng(0).uniform(-1, 1, (count, dim))
    for radius in _RADII:
        starts = radius * samples[np.argsort(system.at_each(radius * samples)[:, 0])[:_STARTS]]
        sides = np.full(dim, radius)
        for start in starts:
            z = minimize(system, np.zeros(1, dtype=bool), start, (-sides, sides), UNLIMITED)
            ray = z / max(np.abs(z).max(), 1e-300)
            yield from (np.round(point, digits) for digits in (0, 2, 6) for point in (z, ray))
            yield z
            yield from (np.round(ray, 6) * 10.0**power for power in (-12, -4, 4, 12, 24))
