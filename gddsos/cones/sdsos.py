"""Sums of binomial squares."""

import numpy as np

from gddsos._arrays import Ints
from gddsos.cones.cone import Cone
from gddsos.cones.machinery.gram import basis_size, term_gram
from gddsos.proving.lift import Lift, circuit_lift
from gddsos.proving.rules import ConeRules


class SDSOS(Cone):
    """The polynomials with a scaled diagonally dominant Gram matrix (Ahmadi and Majumdar).

    They are the sums of squares of binomials, and take second-order cones.

    Args:
        degree: An even degree; by default the least that fits.
    """

    @property
    def rules(self) -> ConeRules:
        """Inner: see `Cone.rules`."""
        return _Rules(type(self).__name__, self.degree)


class _Rules(ConeRules):
    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        matrix = term_gram(rows, degree, self.sparsity)
        spare = np.isin(np.arange(len(matrix.rows)), matrix.products[matrix.left == matrix.right])
        return circuit_lift(matrix.rows, [matrix.pairs()], spare, formulation)

    def variable_count(self, dim: int, degree: int) -> int:
        return 3 * basis_size(dim, degree) ** 2 // 2
