"""The local coordinates of a box, in which proofs are written."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.certificates.checker import identity
from gddsos.certificates.checker.algebra import Interval, is_finite
from gddsos.certificates.rule import Step
from gddsos.polynomials import calculus
from gddsos.polynomials.evaluation import log_moduli
from gddsos.polynomials.polynomial import Polynomial

_MAX_UNIT_BITS = 1000  # so that a unit is still a float
_EVEN_BITS = 12  # coefficients within this many bits of each other need no units
_NEGLIGIBLE_BITS = 2  # a unit this close to 1 would only lengthen the proof
_DAMPING = 1e-3  # keeps at 1 the units that the coefficients leave open


@dataclass(frozen=True, eq=False)
class LocalCoordinates:
    """The local coordinates z of a box, as the checker defines them.

    `units` scale variables with a missing bound, and `steps` derive the box from the problem's.
    """

    box: list[Interval]
    units: dict[int, Fraction] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)

    @cached_property
    def bounded(self) -> Bools:
        """Which variables run over [-1, 1]."""
        return np.array([is_finite(low) and is_finite(high) for low, high in self.box], dtype=bool)

    @cached_property
    def half_line(self) -> Bools:
        """Which variables run over z >= 0."""
        return np.array([is_finite(low) != is_finite(high) for low, high in self.box], dtype=bool)

    @cached_property
    def change(self) -> tuple[list[Fraction], list[Fraction]]:
        """The shifts and scales in x = shift + scale * z."""
        units = (self.units.get(j, Fraction(1)) for j in range(len(self.box)))
        pairs = list(map(identity.coordinates, self.box, units))
        return [shift for shift, _ in pairs], [scale for _, scale in pairs]

    @cached_property
    def is_identity(self) -> bool:
        """Whether z is x."""
        return not any(self.change[0]) and set(self.change[1]) <= {1}

    def local(self, p: Polynomial) -> Polynomial:
        """p in terms of z, exactly."""
        if self.is_identity:
            return p
        return Polynomial(
            p.terms.mapped(calculus.affine_change(p.variables, p.terms.rows, *self.change))
        )

    def original(self, p: Polynomial) -> Polynomial:
        """A polynomial in z in terms of x, exactly. The z of a fixed variable is 0."""
        scales = [scale and 1 / scale for scale in self.change[1]]
        shifts = [-shift * scale for shift, scale in zip(self.change[0], scales, strict=True)]
        return Polynomial(
            p.terms.mapped(calculus.affine_change(p.variables, p.terms.rows, shifts, scales))
        )

    def point(self, z: Floats) -> Floats:
        """The x of a point z."""
        shifts, scales = (np.array(part, dtype=np.float64) for part in self.change)
        return shifts + scales * z

    def balanced(self, polynomials: Sequence[Polynomial]) -> LocalCoordinates:
        """The coordinates with units, powers of two, that even out the coefficients."""
        from scipy import sparse
        from scipy.sparse.linalg import lsqr

        unbounded = np.flatnonzero(~self.bounded)
        if not len(unbounded):
            return self
        local = [p for p in map(self.local, polynomials) if len(p.terms.rows) > 1]
        logs = [log_moduli(p) / math.log(2) for p in local]
        if all(np.ptp(log) < _EVEN_BITS for log in logs):
            return self
        owners = np.repeat(np.arange(len(logs)), list(map(len, logs)))
        levels = sparse.eye_array(len(logs), format="csr")[owners]
        exponents = sparse.vstack([p.exponents for p in local]).tocsc()[:, unbounded]
        centered = np.concatenate([log - log.mean() for log in logs])
        fitted = lsqr(sparse.hstack([exponents, levels]), -centered, damp=_DAMPING)[0]
        powers = np.clip(fitted[: len(unbounded)], -_MAX_UNIT_BITS, _MAX_UNIT_BITS)
        units = {
            int(j): Fraction(2) ** round(k)
            for j, k in zip(unbounded, powers, strict=True)
            if abs(k) > _NEGLIGIBLE_BITS
        }
        return LocalCoordinates(self.box, units, self.steps)
