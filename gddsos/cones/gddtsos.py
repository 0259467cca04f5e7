"""The cone of Shi and Zuluaga."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gddsos._arrays import Ints
from gddsos.certificates.standard import StandardForm
from gddsos.cones.cone import PowerCone
from gddsos.cones.machinery.dominance import Dominance
from gddsos.conic import means
from gddsos.polynomials import monomials, printing
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.proving.lift import Lift, circuit_lift, pure_power_shape
from gddsos.proving.prover import MembershipTest, Proved
from gddsos.proving.rules import ConeRules, Shortcuts, Traits

if TYPE_CHECKING:
    from gddsos.tensors import SymmetricTensor


class GDDTSOS(PowerCone):
    """The polynomials whose tensor, of even order m and dimension n + 1, is H+.

    Each mixed term must be dominated by shares of the pure powers x_j^m and of the constant. So
    every variable needs its pure power, and the cones are not nested in degree: x^2 + 1 is a member
    at degree 2, not at 4. Scaling a variable keeps membership; shifting it does not. The cone is
    smaller than SOS, and far cheaper.

    `contains`, `certify` and `lower_bound` use no conic solver unless `solver=` names one.

    Args:
        degree: The even degree m; by default the least that fits.
        formulation: How a solver gets the cone: `"power"`, one power cone a term; `"chain"`, its
            three-dimensional cones; or `"soc"`, a shared tree of second-order cones. `"auto"`
            takes `"soc"`, the fastest, and tries the others if one of our own solves stalls.
    """

    def tensor(self, p: Any) -> SymmetricTensor:
        """The tensor of p at the cone's degree. Index 0 stands for the constant."""
        from gddsos.tensors import SymmetricTensor

        p = as_polynomial(p)
        return SymmetricTensor.from_polynomial(p, order=max(self.rules.degree_for(p.degree), 2))

    @property
    def rules(self) -> ConeRules:
        """Inner: see `Cone.rules`."""
        return _Rules(type(self).__name__, self.degree, means.formulations(self.formulation))


class _Rules(ConeRules):
    traits = Traits(
        advice="try GradedGDDTSOS, SONC or SOS, or gddsos.certify, which tries each cone in turn",
        why_outside="its mixed terms outweigh its pure powers and its constant",
    )

    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        powers = monomials.pure_powers(np.r_[0, monomials.used_variables(rows)], degree)
        places = monomials.locate(powers, rows)
        is_diagonal = np.isin(np.arange(len(rows)), places)
        return circuit_lift(rows, [pure_power_shape(rows, degree)], is_diagonal, formulation)

    @property
    def shortcuts(self) -> Shortcuts:
        return Shortcuts(self._missing_power, self._membership, self._best_bound)

    def _missing_power(self, p: Polynomial) -> str | None:
        degree, used = self.degree_for(p.degree), monomials.used_variables(p.terms.rows)
        places = monomials.locate(monomials.pure_powers(used, degree), p.terms.rows)
        for j in used[(places < 0) | np.signbit(p.coefficients[places])][:1].tolist():
            power = printing.monomial([j - 1] * degree, p.variables)
            return (
                f"each variable needs a positive multiple of its pure power, and {power} has none"
            )
        return None

    def _membership(self, p: Polynomial) -> MembershipTest:
        proof, is_close = Dominance(p).nonnegative()
        return MembershipTest(
            proof and StandardForm.on_reals(p).certificate(0, proof, self.name), is_close
        )

    def _best_bound(self, p: Polynomial) -> Proved:
        return Dominance(p).best_bound()
