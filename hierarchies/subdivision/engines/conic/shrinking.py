"""One box as identities shrink it, with the moves that the checker will follow."""

from dataclasses import replace

import numpy as np

from gddsos._arrays import Floats
from hierarchies.subdivision.engines.common.fbbt import LEAST_GAIN
from hierarchies.subdivision.engines.common.moves import Move
from hierarchies.subdivision.engines.common.slabs import depths
from hierarchies.subdivision.engines.conic.relaxation import ConicIdentity, Underestimate

_SAFETY = 1e-12  # of the two numbers whose difference is the gap: covers its rounding


class ShrinkingBox:
    """A box under reduced-cost tightening and OBBT. Each cut leaves `margin` uncut."""

    def __init__(self, low: Floats, high: Floats, margin: Floats) -> None:
        self.low, self.high, self._margin = low.copy(), high.copy(), margin
        self.moves: list[Move] = []
        self.is_empty = False

    def keep(self, identity: ConicIdentity, below: Underestimate, level: float) -> None:
        """Drop the slabs in which the underestimate is above `level`."""
        if below.minimum > level:
            self.moves.append(identity)
            self.is_empty = True
            return
        gap = level - below.minimum + _SAFETY * (abs(below.constant) + abs(level))
        radius = (self.high - self.low) / 2
        pad = self._margin + 8 * np.spacing(np.abs(self.low) + np.abs(self.high))
        rise, fall = (
            np.where(depth > 2 * LEAST_GAIN, depth * radius - pad, 0.0)
            for depth in depths(below.linear, below.square, gap)
        )
        low, high = self.low + np.maximum(rise, 0.0), self.high - np.maximum(fall, 0.0)
        moved = np.flatnonzero(((low > self.low) | (high < self.high)) & (low <= high))
        if len(moved):
            self.low[moved], self.high[moved] = low[moved], high[moved]
            keep = list(zip(moved.tolist(), low[moved].tolist(), high[moved].tolist(), strict=True))
            self.moves.append(replace(identity, keep=keep))
