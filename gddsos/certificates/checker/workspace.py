"""What the boxes of one proof share, so that no box starts from nothing."""

from functools import cached_property

from gddsos.certificates.checker.algebra import Poly, Ranges
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.shifting import Shifter


class Workspace:
    """For a claim's constraints, a goal, and any other goals that are linear.

    Attributes:
        has_branched: Whether the proof is a tree. A table of monomials does not pay for one box.
    """

    def __init__(self, claim: Claim, goal: Poly) -> None:
        self._constraints, self._goal = claim.inequalities + claim.equalities, goal
        self._claim, self._count = claim, len(claim.variables)
        self._ranges: dict[int, Ranges] = {}
        self.has_branched = False

    @cached_property
    def constrained(self) -> set[int]:
        """The variables that occur in a constraint."""
        return {
            j for p in self._constraints for key in p.terms for j in key
        } | self._claim.in_powers

    @cached_property
    def shifter(self) -> Shifter:
        """For sums of goals and constraints."""
        of_goals = [*self._goal.terms, *((j,) for j in range(self._count))]
        return Shifter(of_goals, [key for p in self._constraints for key in p.terms])

    def ranges(self, p: Poly) -> Ranges:
        """Interval arithmetic for p."""
        if id(p) not in self._ranges:  # its Ranges keeps p, so no other object gets that id
            self._ranges[id(p)] = Ranges(p)
        return self._ranges[id(p)]
