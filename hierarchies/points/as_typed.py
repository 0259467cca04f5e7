"""The test of a point on the quotients, roots and extremes that the user typed.

The equation that defines a new variable may hold within the tolerance while the variable is far
from its value: y^2 = x lets y be 1e-4 at x = 0. So each such variable is evaluated afresh.
"""

import math
import sys
from fractions import Fraction

import numpy as np

from gddsos._arrays import EPS, Floats
from gddsos.certificates.checker.algebra import Poly, enclose
from gddsos.certificates.standard import StandardForm, as_poly
from hierarchies.points.feasibility import TOLERANCE
from hierarchies.problems.lifted import completed, value_at, with_defined_bounds

_ROUNDING = Fraction(8 * EPS)  # of a coordinate: what writing the point in floats may explain


class TypedJudge:
    """The feasibility test of the constraints that hold a defined variable, with the typed cost."""

    def __init__(self, standard: StandardForm) -> None:
        self._definitions, self._cost = standard.definitions, as_poly(standard.cost)
        self._count = count = len(standard.box) - len(standard.definitions)
        self._rows = [
            (as_poly(p), kind == "equality")
            for (kind, _), p in standard.constraints
            if p.terms.rows.max(initial=0) > count
        ]

    def cost(self, x: Floats) -> float:
        """The cost of x, or inf if it is not feasible."""
        return self.judged(x)[0]

    def judged(self, x: Floats) -> tuple[float, Floats | None]:
        """The cost, and x with the defined variables at their values; or inf and None."""
        own = [Fraction(value) for value in x[: self._count].tolist()]
        values = completed(self._definitions, own)
        if values is None:
            return math.inf, None
        cost = value_at(self._cost, values)
        if max(map(abs, [cost, *values])) > sys.float_info.max:
            return math.inf, None
        missed = [row for row in self._rows if not _holds(*row, values)]
        if missed:
            around = [(v - _ROUNDING * abs(v), v + _ROUNDING * abs(v)) for v in own]
            box = with_defined_bounds(self._definitions, around)
            for p, is_equality in missed:
                low, high = (end / p.under for end in enclose(p, box))
                if (
                    math.inf in (-low, high)
                    or high < -TOLERANCE
                    or (is_equality and low > TOLERANCE)
                ):
                    return math.inf, None
        return float(cost), np.array(values, dtype=np.float64)


def _holds(p: Poly, is_equality: bool, values: list[Fraction]) -> bool:
    value = value_at(p, values)
    return (abs(value) if is_equality else -value) <= TOLERANCE
