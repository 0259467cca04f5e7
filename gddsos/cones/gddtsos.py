"""The cone of Shi and Zuluaga."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gddsos._arrays import Ints
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.standard import StandardForm
from gddsos.cones.cone import PowerCone
from gddsos.cones.machinery.dominance import Dominance
from gddsos.polynomials import monomials, printing
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.proving.lift import Lift, circuit_lift, pure_power_shape
from gddsos.proving.prover import Membership, Proved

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

    _is_direct = True
    _advice = "try GradedGDDTSOS, SONC or SOS, or gddsos.certify, which tries each cone in turn"

    def tensor(self, p: Any) -> SymmetricTensor:
        """The tensor of p at the cone's degree. Index 0 stands for the constant."""
        from gddsos.tensors import SymmetricTensor

        p = as_polynomial(p)
        return SymmetricTensor.from_polynomial(p, order=max(self._degree_for(p.degree), 2))

    def _lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        powers = monomials.pure_powers(np.r_[0, monomials.used_variables(rows)], degree)
        places = monomials.locate(powers, rows)
        is_diagonal = np.isin(np.arange(len(rows)), places)
        return circuit_lift(rows, [pure_power_shape(rows, degree)], is_diagonal, formulation)

    def _obstacle(self, p: Polynomial, any_constant: bool = False) -> str | None:
        if (reason := super()._obstacle(p, any_constant)) or not p.degree:
            return reason
        degree, used = self._degree_for(p.degree), monomials.used_variables(p.terms.rows)
        places = monomials.locate(monomials.pure_powers(used, degree), p.terms.rows)
        for j in used[(places < 0) | np.signbit(p.coefficients[places])][:1].tolist():
            power = printing.monomial([j - 1] * degree, p.variables)
            return (
                f"each variable needs a positive multiple of its pure power, and {power} has none"
            )
        return None

    def _certificate_or_reason(self, p: Polynomial, solver: str | None) -> Certificate | str:
        found = super()._certificate_or_reason(p, solver)
        if found == f"not {self._name}":
            return f"{found}: its mixed terms outweigh its pure powers and its constant"
        return found

    def _membership(self, p: Polynomial, solver: str | None) -> Membership:
        if solver is not None or not p.degree:
            return super()._membership(p, solver)
        proof, is_close = Dominance(p).nonnegative()
        return Membership(
            proof and StandardForm.on_reals(p).certificate(0, proof, self._name), is_close
        )

    def _best_bound(
        self, p: Polynomial, solver: str | None, time_limit: float = math.inf
    ) -> Proved:
        if solver is not None or not p.degree:
            return super()._best_bound(p, solver, time_limit)
        return Dominance(p).best_bound()
