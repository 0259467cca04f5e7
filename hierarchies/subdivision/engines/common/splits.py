"""Branching on a whole batch of boxes at once."""

from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.rule import Step


class Splits(NamedTuple):
    """Each box's number of children. One with two splits `variable` at `point`.

    Where the point is NaN, the children are the two faces of a concave variable.
    """

    counts: Ints
    variable: Ints
    point: Floats

    @property
    def nbytes(self) -> int:
        """The memory that they hold."""
        return sum(part.nbytes for part in self)

    @property
    def uppers(self) -> Ints:
        """The place among all children of each split's upper child."""
        return np.cumsum(self.counts)[self.counts == 2] - 1

    def children(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The ends of all children."""
        low, high = (np.repeat(end, self.counts, axis=0) for end in (low, high))
        second, j, point = (
            self.uppers,
            self.variable[self.counts == 2],
            self.point[self.counts == 2],
        )
        high[second - 1, j] = np.where(np.isnan(point), low[second, j], point)
        low[second, j] = np.where(np.isnan(point), high[second, j], point)
        return low, high

    def steps(self, i: int) -> list[Step]:
        """The step that splits box i, if it has two children."""
        if self.counts[i] != 2:
            return []
        j, point = int(self.variable[i]), float(self.point[i])
        return [rule.ends(j) if np.isnan(point) else rule.split(j, point)]
