"""What is to be proved, and the local coordinates in which proofs are written."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.checker import identity
from gddsos.certificates.checker.algebra import Interval, Poly, is_finite
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.reading import written
from gddsos.certificates.checker.steps import Obligation
from gddsos.polynomials import calculus, monomials
from gddsos.polynomials.evaluation import log_moduli
from gddsos.polynomials.polynomial import Polynomial

Step = dict[str, Any]
_MAX_UNIT_BITS = 1000  # so that a unit is still a float

REALS: Interval = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class StandardForm:
    """An objective and its feasible set; all polynomials have the same variables.

    `eliminated` is a file's objective variable v, with the a of its equation a * (v - objective).
    """

    objective: Polynomial
    box: list[Interval]
    sense: str = "minimize"
    inequalities: Sequence[Polynomial] = ()
    equalities: Sequence[Polynomial] = ()
    eliminated: tuple[str, Fraction] | None = None

    @classmethod
    def on_reals(cls, p: Polynomial) -> StandardForm:
        """The lower bounds of p on all of R^n."""
        return cls(p, [REALS] * len(p.variables))

    @property
    def sign(self) -> int:
        """The cost is this times the objective."""
        return 1 if self.sense == "minimize" else -1

    @cached_property
    def cost(self) -> Polynomial:
        """The polynomial to bound from below."""
        return self.objective if self.sign == 1 else -self.objective

    @property
    def polynomials(self) -> list[Polynomial]:
        """The cost, the inequalities and the equalities."""
        return [self.cost, *self.inequalities, *self.equalities]

    @property
    def constraints(self) -> list[tuple[identity.Factor, Polynomial]]:
        """The inequalities and then the equalities, each with its name in certificates."""
        kinds = ("inequality", self.inequalities), ("equality", self.equalities)
        return [((kind, k), p) for kind, listed in kinds for k, p in enumerate(listed)]

    def certificate(
        self, least: Fraction | float, proof: Callable[[], list[Step]], cone: str | None = None
    ) -> Certificate:
        """The certificate that the cost is at least `least`; for inf, that nothing is feasible."""
        kind, bound = ("infeasible", 0) if least == math.inf else ("bound", self.sign * least)
        return Certificate(kind, Fraction(bound), lambda: (self.fields(), proof()), cone)

    def balanced(self, coords: LocalCoordinates) -> LocalCoordinates:
        """The frame with units that suit all the polynomials."""
        return coords.balanced(self.polynomials)

    def fields(self) -> dict[str, Any]:
        """The "claim" part of a certificate."""
        names, eliminated = self.objective.variables, None
        if self.eliminated:
            name, a = self.eliminated
            equation = [[written(a), [len(names)]], *_listed(self.objective * -a)]
            eliminated = {"variable": name, "equation": equation}
        return {
            "variables": list(names),
            "sense": self.sense,
            "objective": _listed(self.objective),
            "eliminated": eliminated,
            "inequalities": [_listed(g) for g in self.inequalities],
            "equalities": [_listed(h) for h in self.equalities],
            "box": [
                [written(Fraction(end)) if is_finite(end) else None for end in ends]
                for ends in self.box
            ],
        }

    def obligation(self, box: list[Interval], goal: Polynomial) -> Obligation:
        """The checker's view of a box, for searches that need its exact arithmetic."""
        return Obligation(
            self._claim, as_poly(Polynomial(goal.terms.over(self.objective.variables))), box
        )

    @cached_property
    def _claim(self) -> Claim:
        constraints = list(map(as_poly, self.inequalities)), list(map(as_poly, self.equalities))
        names, objective = list(self.objective.variables), as_poly(self.objective)
        return Claim(
            "bound", Fraction(0), names, self.sense, objective, *constraints, self.box, None
        )


def as_poly(p: Polynomial) -> Poly:
    """The checker's form of a polynomial."""
    numerators, denominator = p.terms.exact
    return Poly(dict(zip(monomials.as_tuples(p.terms.rows), numerators, strict=True)), denominator)


def _listed(p: Polynomial) -> list[Any]:
    return [[written(c), list(key)] for key, c in p.terms.by_monomial().items()]


@dataclass(frozen=True, eq=False)
class LocalCoordinates:
    """The local coordinates z of a box, as the checker defines them.

    `units` scale variables with a missing bound, and `steps` derive the box from the statement's.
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
        """The frame with units, powers of two, that even out the polynomials' coefficients."""
        from scipy import sparse
        from scipy.sparse.linalg import lsqr

        unbounded = np.flatnonzero(~self.bounded)
        if not len(unbounded):
            return self
        local = [p for p in map(self.local, polynomials) if len(p.terms.rows) > 1]
        logs = [log_moduli(p) / math.log(2) for p in local]
        if all(np.ptp(log) < 12 for log in logs):
            return self
        owners = np.repeat(np.arange(len(logs)), list(map(len, logs)))
        levels = sparse.eye_array(len(logs), format="csr")[owners]
        exponents = sparse.vstack([p.exponents for p in local]).tocsc()[:, unbounded]
        centered = np.concatenate([log - log.mean() for log in logs])
        powers = lsqr(sparse.hstack([exponents, levels]), -centered, damp=1e-3)[0][: len(unbounded)]
        powers = np.clip(powers, -_MAX_UNIT_BITS, _MAX_UNIT_BITS)
        units = {
            int(j): Fraction(2) ** round(k)
            for j, k in zip(unbounded, powers, strict=True)
            if abs(k) > 2
        }
        return LocalCoordinates(self.box, units, self.steps)
