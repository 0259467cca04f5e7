"""The problem on its whole box, with what all engines share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.standard import StandardForm
from gddsos.polynomials.monomials import union
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.problems.intervals import Propagator
from hierarchies.problems.taylor import Taylor, default_anchor
from hierarchies.subdivision.discrete import Discrete

_WIDTH_MARGIN = 5e-8  # of a variable's width
_SCALE_MARGIN = 2e-11  # of its distance from where the polynomials are expanded


@dataclass(frozen=True, eq=False)
class Root:
    """The root node. Each part is built when an engine first asks for it, and only once."""

    standard: StandardForm
    low: Floats
    high: Floats

    @property
    def is_constrained(self) -> bool:
        """Whether there is more to the feasible set than the box."""
        return self.standard.is_constrained

    @cached_property
    def discrete(self) -> Discrete:
        """The integer variables."""
        return Discrete(self.standard)

    @cached_property
    def constraints(self) -> list[tuple[Factor, Polynomial]]:
        """The constraints that have variables, each with its name in certificates."""
        return [(name, p) for name, p in self.standard.constraints if p.degree]

    @cached_property
    def taylor(self) -> Taylor:
        """The expansions of the cost and then of `constraints`."""
        polynomials = [self.standard.cost, *(p for _, p in self.constraints)]
        return Taylor(polynomials, default_anchor(self.low, self.high))

    @cached_property
    def monomials(self) -> Ints:
        """All monomials of the expansions."""
        return union(*self.taylor.supports)

    @cached_property
    def propagator(self) -> Propagator:
        """FBBT through the constraints and the cost."""
        return Propagator(self.standard, [("equality", k) for k in self.discrete.binary.values()])

    def margin(self, low: Floats, high: Floats) -> Floats:
        """What a cut leaves uncut, so that constraints stay well above their rounding errors."""
        scale = np.abs(low - self.taylor.anchor) + np.minimum(self.high - self.low, 1.0)
        return _WIDTH_MARGIN * (high - low) + _SCALE_MARGIN * scale + 8 * np.spacing(np.abs(low))
