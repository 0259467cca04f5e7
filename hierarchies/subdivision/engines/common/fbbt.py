"""Feasibility-based bound tightening (FBBT) of a batch, with a log of the checker's steps."""

from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from gddsos.core.statistics import counted
from hierarchies.problems.intervals import Cut, Cuts
from hierarchies.subdivision.root import Root

_MOST_ROUNDS = 8
LEAST_GAIN = 0.03  # the part of a width that a cut must remove to be worth its step

# Measured times: of a round, and of one term in one box.
_ROUND_SECONDS, _TERM_SECONDS = 3e-4, 4e-8

# What an entry of the log does. The last two round the ends of an integer variable.
_LOWER, _UPPER, _EXCLUDE, _FIX, _ROUND = range(5)
_ENTRY = np.dtype([("box", "i4"), ("kind", "i1"), ("j", "i4"), ("row", "i4"), ("value", "f8")])


class Log:
    """What was done to each box of a batch, in order."""

    def __init__(self, root: Root, entries: Any) -> None:
        self._names, self._discrete = root.propagator.names, root.discrete
        self._entries = entries[np.argsort(entries["box"], kind="stable")]

    @property
    def nbytes(self) -> int:
        """The memory that the log holds."""
        return int(self._entries.nbytes)

    def steps(self, i: int) -> list[Step]:
        """The steps for box i."""
        start, stop = np.searchsorted(self._entries["box"], [i, i + 1])
        steps = []
        for _, kind, j, row, value in self._entries[start:stop].tolist():
            if kind == _EXCLUDE:
                steps.append(rule.interval(self._names[row]))
            elif kind in (_FIX, _ROUND):
                steps.append(self._discrete.rounding(j, leaves_several=kind == _ROUND))
            else:
                side = "lower" if kind == _LOWER else "upper"
                steps.append(Cut(j, side, value, self._names[row]).step())
        return steps


class Propagated:
    """Boxes after propagation, with points that cost at least `cutoff` left out.

    Attributes:
        is_empty: Whether nothing is left of each box.
        seconds: The nominal time taken.
    """

    def __init__(self, root: Root, low: Floats, high: Floats, cutoff: float) -> None:
        self.low, self.high, self.seconds = low.copy(), high.copy(), 0.0
        self.is_empty = np.zeros(len(low), dtype=bool)
        self._root, self._entries = root, [np.zeros(0, dtype=_ENTRY)]
        self._round_integers()
        active: Ints = np.flatnonzero(~self.is_empty)
        with counted("fbbt") as row:
            for _ in range(_MOST_ROUNDS):
                if len(active):
                    self.seconds += _ROUND_SECONDS
                    self.seconds += _TERM_SECONDS * root.propagator.term_count * len(active)
                    active = self._cut(active, cutoff)
            row.successes += len(self._entries) > 1
        self.log = Log(root, np.concatenate(self._entries))

    def _cut(self, active: Ints, cutoff: float) -> Ints:
        """One round; the boxes that it changed and left open."""
        low, high, is_integer = self.low[active], self.high[active], self._root.discrete.is_integer
        pad = np.where(is_integer, 0.0, self._root.margin(low, high))
        step = np.where(is_integer, 0.0, LEAST_GAIN * (high - low) + pad)
        lower, upper, empty_by = self._root.propagator.batch(low, high, cutoff, step)
        self._exclude(active[empty_by >= 0], empty_by[empty_by >= 0])

        boxes, j = active[upper.boxes], upper.variables
        self.high[boxes, j] = values = upper.values + pad[upper.boxes, j]
        self._note(_UPPER, boxes, j, values, upper.rows)

        boxes, j = active[lower.boxes], lower.variables
        values = lower.values - pad[lower.boxes, j]
        # Where an upper cut has left nothing but the slab of a lower one, the box goes whole.
        if len(crossed := np.flatnonzero(values > self.high[boxes, j])):
            crossed = crossed[np.unique(boxes[crossed], return_index=True)[1]]
            self._exclude(boxes[crossed], lower.rows[crossed])
        cuts = Cuts._make(part[~self.is_empty[boxes]] for part in (boxes, j, values, lower.rows))
        self.low[cuts.boxes, cuts.variables] = cuts.values
        self._note(_LOWER, *cuts)

        self._round_integers()
        changed = active[np.union1d(lower.boxes, upper.boxes)]
        return changed[~self.is_empty[changed]]

    def _round_integers(self) -> None:
        discrete = self._root.discrete
        if not discrete.is_integer.any():
            return
        low = np.maximum(np.ceil(self.low), discrete.least) + 0.0
        high = np.minimum(np.floor(self.high), discrete.most)
        moves = ((low != self.low) | (high != self.high)) & discrete.is_integer
        moves[self.is_empty] = False
        is_crossed = moves & (low > high)
        moves &= is_crossed.cumsum(axis=1) == is_crossed  # nothing follows the step that empties
        for kind, chosen in ((_ROUND, moves & (low < high)), (_FIX, moves & (low >= high))):
            self._note(kind, *np.nonzero(chosen))
        self.low[moves], self.high[moves] = low[moves], high[moves]
        self.is_empty |= is_crossed.any(axis=1)

    def _exclude(self, boxes: Ints, rows: Ints) -> None:
        self.is_empty[boxes] = True
        self._note(_EXCLUDE, boxes, row=rows)

    def _note(self, kind: int, boxes: Ints, j: Any = 0, value: Any = 0.0, row: Any = 0) -> None:
        if len(boxes):
            entries = np.empty(len(boxes), dtype=_ENTRY)
            entries["kind"] = kind
            entries["box"], entries["j"], entries["value"], entries["row"] = boxes, j, value, row
            self._entries.append(entries)
