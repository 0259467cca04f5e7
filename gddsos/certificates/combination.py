"""Writing an `identity` step from terms in the problem's own variables."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Interval, Poly
from gddsos.certificates.checker.identity import Factor, coordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.writer import AtomSum, IdentityWriter


class Combination:
    """A sum of terms that are nonnegative at the feasible points of a box.

    A factor `("lower", j)` stands for x_j - low here, and `("upper", j)` for high - x_j.
    """

    def __init__(self, box: Sequence[Interval]) -> None:
        self._box, self._writer = box, IdentityWriter()

    def add(
        self, factors: Iterable[Factor], weight: int | Fraction = 1, root: Poly = algebra.ONE
    ) -> None:
        """Add `weight * root^2` times the product of the factors. The weight is not negative."""
        self.add_squares(factors, [(weight, root)])

    def add_squares(
        self, factors: Iterable[Factor], squares: Iterable[tuple[int | Fraction, Poly]]
    ) -> None:
        """Add a sum of weighted squares times the product of the factors."""
        local = ((weight, self._local(root)) for weight, root in squares if weight)
        listed = [(Fraction(w, q.under**2), list(q.terms.items())) for w, q in local if q.terms]
        self._add(list(factors), AtomSum(Fraction(1), squares=listed))

    def add_multiple(self, equality: int, multiplier: Poly) -> None:
        """Add any polynomial times the equality of this number."""
        local = self._local(multiplier)
        free = [(key, c) for key, c in local.terms.items() if c]
        self._add([("equality", equality)], AtomSum(Fraction(1, local.under), free=free))

    def step(self, goal: bool = True) -> Step:
        """The identity that subtracts these terms from the goal, or else from 0."""
        return self._writer.step(goal)

    def _add(self, factors: list[Factor], part: AtomSum) -> None:
        sides = (self._box[j] for kind, j in factors if kind in ("lower", "upper"))
        if scale := math.prod(abs(coordinates(ends)[1]) for ends in sides):
            self._writer.add(factors, [part], scale)

    def _local(self, p: Poly) -> Poly:
        used = {j for key in p.terms for j in key}
        changes = {j: coordinates(self._box[j]) for j in used}
        return algebra.substitute(p, {j: pair for j, pair in changes.items() if pair != (0, 1)})
