"""One box as it shrinks, with the moves that the checker will follow."""

from dataclasses import dataclass, replace

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates.writer import Step
from hierarchies.problems.intervals import Cut, Propagator
from hierarchies.subdivision.engines.conic.relaxation import Identity, Underestimate

_PROPAGATION_ROUNDS = 10
_LEAST_GAIN = 0.02  # the part of a side that a cut must remove to be recorded

Move = Step | Cut | Identity


@dataclass
class ConicRecord:
    """One box: the moves that come first, and those that then close it or branch on it."""

    bounds: Floats
    counts: Ints
    first: list[Move]
    closing: list[Move]
    branching: list[Move]

    @property
    def nbytes(self) -> int:
        moves = [*self.first, *self.closing, *self.branching]
        return sum(400 + (m.multipliers.nbytes if isinstance(m, Identity) else 0) for m in moves)

    def close(self, i: int) -> list[Step]:
        return _steps(self.first + self.closing)

    def branch(self, i: int) -> list[Step]:
        return _steps(self.first + self.branching)


def _steps(moves: list[Move]) -> list[Step]:
    return [move if isinstance(move, dict) else move.step() for move in moves]


class ShrinkingBox:
    """Cuts leave each side at least `narrowest` wide. `is_empty` once a move closes the box."""

    def __init__(self, low: Floats, high: Floats, narrowest: Floats) -> None:
        self.low, self.high, self._narrowest = low.copy(), high.copy(), narrowest
        self.moves: list[Move] = []
        self.is_empty = False

    def end_with(self, move: Move) -> None:
        self.moves.append(move)
        self.is_empty = True

    def propagate(self, propagator: Propagator, binary: dict[int, int], cutoff: float) -> None:
        for _ in range(_PROPAGATION_ROUNDS):
            count = len(self.moves)
            self._snap(binary)
            cuts, empty_by = (
                ([], None)
                if self.is_empty
                else propagator(self.low, self.high, cutoff, _LEAST_GAIN)
            )
            if empty_by:
                self.end_with({"rule": "interval", "by": empty_by})
            for cut in cuts:
                self._cut(cut)
            if self.is_empty or len(self.moves) == count:
                return
        self._snap(binary)

    def keep(self, identity: Identity, below: Underestimate, level: float) -> None:
        """Drop the slabs in which the underestimate is above `level`."""
        if below.minimum > level:
            self.end_with(identity)
            return
        (left, right), radius = below.kept(level), (self.high - self.low) / 2
        pad = self._narrowest / 2 + 8 * np.spacing(np.abs(self.low) + np.abs(self.high))
        rise, fall = (
            np.where(depth > 2 * _LEAST_GAIN, depth * radius - pad, 0.0)
            for depth in (left + 1, 1 - right)
        )
        low, high = self.low + np.maximum(rise, 0.0), self.high - np.maximum(fall, 0.0)
        moved = np.flatnonzero(((low > self.low) | (high < self.high)) & (low <= high))
        if len(moved):
            self.low[moved], self.high[moved] = low[moved], high[moved]
            keep = list(zip(moved.tolist(), low[moved].tolist(), high[moved].tolist(), strict=True))
            self.moves.append(replace(identity, keep=keep))

    def _cut(self, cut: Cut) -> None:
        j, sign = cut.variable, 1 if cut.side == "lower" else -1
        own, other = (self.low, self.high)[::sign]
        if self.is_empty:
            return
        if sign * (cut.value - other[j]) > 0:  # an earlier cut has left nothing but this slab
            self.end_with({"rule": "interval", "by": cut.by})
            return
        value = float(cut.value - sign * self._narrowest[j] / 2)
        if sign * (value - own[j]) > _LEAST_GAIN * (self.high[j] - self.low[j]):
            own[j] = value
            self.moves.append(cut._replace(value=value))

    def _snap(self, binary: dict[int, int]) -> None:
        """Fix the binary variables that have lost one of their values."""
        for j, k in binary.items():
            values = [v for v in (0.0, 1.0) if self.low[j] <= v <= self.high[j]]
            is_fixed = bool(values) and self.low[j] == self.high[j]
            if len(values) < 2 and not is_fixed:
                self.moves.append({"rule": "binary", "variable": j, "equality": k})
                if not values:
                    self.is_empty = True
                    return
                self.low[j] = self.high[j] = values[0]
