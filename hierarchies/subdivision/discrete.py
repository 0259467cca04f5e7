"""Integer variables, binary ones included."""

import math
from fractions import Fraction

import numpy as np

from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from hierarchies.points.local import binary_variables
from hierarchies.subdivision.tolerance import Lattice


class Discrete:
    """The binary and the integer variables of a problem.

    Attributes:
        binary: For each binary variable, its equality.
        is_integer: For each variable, whether it is one of them.
        least, most: The range of values that each variable has by its kind.
    """

    def __init__(self, standard: StandardForm) -> None:
        self.binary = binary_variables(standard)
        self.is_integer = np.zeros(len(standard.box), dtype=bool)
        self.is_integer[list(self.binary)] = True
        self.least = np.where(self.is_integer, 0.0, -np.inf)
        self.most = np.where(self.is_integer, 1.0, np.inf)
        self.is_integer[list(standard.integers)] = True
        self._cost = standard.cost

    def rounding(self, j: int, leaves_several: bool) -> Step:
        """The step that moves the ends of a variable in to its nearest values."""
        if j not in self.binary:
            return rule.integer(j)
        return (rule.integer if leaves_several else rule.binary)(j, self.binary[j])

    def lattice(self) -> Lattice | None:
        """The values that the cost can take, if all its variables are integers."""
        terms = self._cost.terms
        if not terms.degree or not np.r_[True, self.is_integer][terms.rows].all():
            return None
        numerators, denominator = terms.exact
        divisor = math.gcd(*numerators[terms.rows.any(axis=1)].tolist())
        return Lattice(terms.constant, Fraction(divisor, denominator))
