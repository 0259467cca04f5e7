"""The rows of one linear program, in a form that a child box can take over."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, Ints

# A row's label is its number in the pool, or one of these.
CYCLE, SQUARE, LINE, PLANE = -1, -2, -3, -4


class Rows(NamedTuple):
    """Entry e is `weights[e]` times the box's own value at `slots[e]`; slot 0 holds 1.

    Negative slots count back through the radii of the box.

    Attributes:
        labels: What each row is.
        lengths: How many entries each row has.
        idle: For how many generations of boxes each row has been slack.
        roots: For each row that is a square, the linear form that is squared.
    """

    labels: Ints
    lengths: Ints
    idle: Ints
    columns: Ints
    slots: Ints
    weights: Floats
    roots: Floats

    @classmethod
    def constant(
        cls, label: int, lengths: Ints, columns: Ints, weights: Floats, roots: Floats
    ) -> Rows:
        """Rows of one label, whose entries do not depend on the box's values."""
        count = len(lengths)
        return cls(
            np.full(count, label, dtype=np.int32),
            lengths,
            np.zeros(count, dtype=np.int8),
            columns.astype(np.int32),
            np.zeros(len(columns), dtype=np.int32),
            weights,
            roots,
        )

    @classmethod
    def joined(cls, parts: list[Rows]) -> Rows:
        """One after the other."""
        if len(parts) == 1:
            return parts[0]
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    @property
    def starts(self) -> Ints:
        """The place of each row's first entry."""
        return (self.lengths.cumsum() - self.lengths).astype(np.int32)

    @property
    def nbytes(self) -> int:
        """The memory that they hold."""
        return sum(part.nbytes for part in self)

    def take(self, chosen: Bools) -> Rows:
        """Some of the rows."""
        entries = chosen.repeat(self.lengths)
        return Rows(
            self.labels[chosen],
            self.lengths[chosen],
            self.idle[chosen],
            self.columns[entries],
            self.slots[entries],
            self.weights[entries],
            self.roots[chosen[self.labels == SQUARE]],
        )
