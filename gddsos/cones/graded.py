"""The sum of the GDDTSOS cones of all degrees."""

import math

from gddsos._arrays import Ints
from gddsos.cones.cone import PowerCone
from gddsos.conic import means
from gddsos.polynomials import monomials
from gddsos.proving.lift import Lift, circuit_lift, pure_power_shape
from gddsos.proving.rules import ConeRules


class GradedGDDTSOS(PowerCone):
    """The sums of GDDTSOS polynomials of degrees 0, 2, ..., m and of monomial squares.

    Unlike GDDTSOS, these cones are nested in degree, and a positive even term costs nothing.

    Args:
        degree: The even degree m; by default the least that fits.
        formulation: As for `GDDTSOS`.
    """

    @property
    def rules(self) -> ConeRules:
        """Inner: see `Cone.rules`."""
        return _Rules(type(self).__name__, self.degree, means.formulations(self.formulation))


class _Rules(ConeRules):
    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        supplied = [rows]
        if len(rows) and not rows[0].any():  # 1 and x_j^k together can pay for lower powers of x_j
            used = monomials.used_variables(rows)
            for k in range(4, min(degree, rows.shape[1]) + 1, 2):
                tops = monomials.locate(monomials.pure_powers(used, k), rows)
                supplied += [monomials.pure_powers(used[tops >= 0], low) for low in range(2, k, 2)]
        rows = monomials.union(*supplied)
        spare = monomials.is_even(rows) & (monomials.degrees(rows) <= degree)
        degrees = range(2, min(degree, rows.shape[1]) + 1, 2)
        shapes = [pure_power_shape(rows, k) for k in degrees]
        return circuit_lift(rows, shapes, spare, formulation)

    def variable_count(self, dim: int, degree: int) -> int:
        return sum(3 * math.comb(dim + k, k) for k in range(0, degree + 1, 2))
