"""One box as identities shrink it, with the moves that the checker will follow."""

from dataclasses import replace

import numpy as np

from gddsos._arrays import Floats
from hierarchies.subdivision.engines.conic.relaxation import Identity, Underestimate
from hierarchies.subdivision.moves import Move
from hierarchies.subdivision.propagation import LEAST_GAIN


class ShrinkingBox:
    """Each cut leaves `margin` uncut. `is_empty` once a move closes the box."""

    def __init__(self, low: Floats, high: Floats, margin: Floats) -> None:
        self.low, self.high, self._margin = low.copy(), high.copy(), margin
        self.moves: list[Move] = []
        self.is_empty = False

    def keep(self, identity: Identity, below: Underestimate, level: float) -> None:
        """Drop the slabs in which the underestimate is above `level`."""
        if below.minimum > level:
            self.moves.append(identity)
            self.is_empty = True
            return
        (left, right), radius = below.kept(level), (self.high - self.low) / 2
        pad = self._margin + 8 * np.spacing(np.abs(self.low) + np.abs(self.high))
        rise, fall = (
            np.where(depth > 2 * LEAST_GAIN, depth * radius - pad, 0.0)
            for depth in (left + 1, 1 - right)
        )
        low, high = self.low + np.maximum(rise, 0.0), self.high - np.maximum(fall, 0.0)
        moved = np.flatnonzero(((low > self.low) | (high < self.high)) & (low <= high))
        if len(moved):
            self.low[moved], self.high[moved] = low[moved], high[moved]
            keep = list(zip(moved.tolist(), low[moved].tolist(), high[moved].tolist(), strict=True))
            self.moves.append(replace(identity, keep=keep))
