"""Exact solutions of identities: shrink the cone to a face with room, and round there."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from gddsos._arrays import Floats
from gddsos.conic.program import triangle
from gddsos.core.budget import Budget
from gddsos.errors import TooLargeError
from gddsos.proving.tight import faces, interior
from gddsos.proving.tight.conditions import Conditions
from gddsos.proving.tight.identities import SosIdentity, Witness, blocks_of, pruned, with_blocks
from gddsos.proving.tight.rounding import rounded

_OUTSIDE = -1e-6  # with less room than this there is no solution
_MOST_SOLVES = 16  # a false claim that is nearly true offers one face after another
_MOST_WORK = 2e10  # the sum of the cubes of the triangles' sizes; one block of side 73
_WORK_PER_SECOND = 1e9  # cautious, for a whole solve
_MOST_ENTRIES = 6000  # of all Gram triangles, since the conditions are held as a dense matrix
_MOST_ENTRIES_TO_SHORTEN = 600  # nobody reads a longer proof
_IDLE = 1e-6  # a smaller diagonal entry, relative to the largest, is taken for zero


def solve(identities: Sequence[SosIdentity], budget: Budget) -> Witness | None:
    """Rational unknowns and squares that make all the identities hold exactly.

    The identities may share unknowns, such as a model's decision variables. A linear equation
    among those is an identity with no block, and an inequality one whose block has the basis [1].
    There is no objective: state the value to reach as such an inequality.

    Args:
        identities: What is to hold. Zeros that are known should be taken out of the bases.
        budget: It gives up when this is spent.

    Returns:
        None if nothing was found, or if the blocks are too large for the time left.
    """
    return FacialReduction(budget).run(identities)


def is_affordable(identities: Sequence[SosIdentity], budget: Budget) -> bool:
    """Whether the blocks are small enough for the time left."""
    sizes = [len(block.basis) * (len(block.basis) + 1) // 2 for block in blocks_of(identities)]
    work = min(_MOST_WORK, budget.left * _WORK_PER_SECOND)
    return sum(sizes) <= _MOST_ENTRIES and sum(size**3 for size in sizes) < work


class FacialReduction:
    """Facial reduction, depth first, since a guessed face may prove wrong.

    After a failure, `met_solution` tells whether there was one in floats.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget, self._solves = budget, 0
        self.met_solution = False

    def run(self, identities: Sequence[SosIdentity]) -> Witness | None:
        """The shorter of a central solution and a sparse one."""
        identities = list(map(pruned, identities))
        if not is_affordable(identities, self._budget):
            return None
        found = self.descend(identities)
        if found is None:
            return None
        witness, conditions = found
        if conditions.blocks and conditions.width <= _MOST_ENTRIES_TO_SHORTEN:
            thin = _thinned(conditions, self._budget)
            if thin and (other := FacialReduction(self._budget).descend(thin)):
                witness = min(witness, other[0], key=lambda found: found.length)
        return witness

    def descend(self, identities: Sequence[SosIdentity]) -> tuple[Witness, Conditions] | None:
        """A solution, and the conditions of the face in which it was found."""
        if self._is_over():
            return None
        try:
            conditions = Conditions(identities, self._budget)
        except TooLargeError:
            return None
        if not conditions.is_consistent:
            return None
        if not conditions.blocks or len(conditions.target) == conditions.width:
            witness = rounded(conditions, np.zeros(conditions.width), self._budget)
            return (witness, conditions) if witness else None
        for x, units in self._centres(conditions):
            if witness := rounded(conditions, x, self._budget):
                return witness, conditions
            scales = [np.sqrt(gram.diagonal()) for gram in conditions.grams(units)]
            for face in faces.guesses(conditions.grams(x), scales):
                if self._is_over():
                    return None
                blocks = (b.within(rows) for b, rows in zip(conditions.blocks, face, strict=True))
                if found := self.descend(list(map(pruned, with_blocks(identities, blocks)))):
                    return found
        return None

    def _centres(self, conditions: Conditions) -> Iterator[tuple[Floats, Floats]]:
        """A solution with its units; then one in units that even out the first one's diagonal."""
        units = conditions.units
        for _ in range(2):
            if self._is_over():
                return
            self._solves += 1
            centre = interior.centre(conditions, units, self._budget)
            if centre is None or centre.room < _OUTSIDE:
                return
            self.met_solution = True
            yield centre.x, units
            units = units.copy()
            for gram, span in zip(
                conditions.grams(centre.x / units), conditions.spans, strict=True
            ):
                i, j, _ = triangle(len(gram))
                roots = np.sqrt(np.maximum(gram.diagonal(), _IDLE))
                units[span] *= roots[i] * roots[j]

    def _is_over(self) -> bool:
        return self._solves >= _MOST_SOLVES or self._budget.is_spent


def _thinned(conditions: Conditions, budget: Budget) -> list[SosIdentity] | None:
    """The identities with only the basis elements that a sparse solution uses, if fewer."""
    x = interior.corner(conditions, budget)
    if x is None:
        return None
    diagonals = [gram.diagonal() for gram in conditions.grams(x)]
    least = _IDLE * max(map(max, diagonals))
    blocks = [
        block._replace(basis=list(compress(block.basis, diagonal > least)))
        for block, diagonal in zip(conditions.blocks, diagonals, strict=True)
    ]
    return None if blocks == conditions.blocks else with_blocks(conditions.identities, blocks)
