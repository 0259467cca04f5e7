"""Rounding the integer variables one by one, with the constraints propagated in between."""

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System

Box = tuple[Floats, Floats]

_ROUNDS = 6
_SLACK = 1e-9  # relative; nothing here is a proof, so this stands for all rounding errors
_GAIN = 1e-3  # the part of its width that a variable must lose for another round to follow
_WIDE = 1e30  # stands in for a missing side
_UNLIMITED = 1e15  # a term that may pass this bounds nothing


class Rounding:
    """A fix-and-propagate heuristic. Its bound tightening (FBBT) narrows by linear terms only."""

    def __init__(
        self, system: System, is_equality: Bools, is_integer: Bools, clock: WorkClock
    ) -> None:
        self._is_integer, self._clock = is_integer, clock
        above, below = system.selected(np.arange(system.count) > 0), is_equality[system.owners]
        factors = system.factors[:, np.append(np.flatnonzero(system.owners), np.flatnonzero(below))]
        self._rows = rows = System(
            factors,
            np.append(above.coefficients, -system.coefficients[below]),
            np.append(above.owners, above.count + system.owners[below]),
            above.count + system.count,
            system.dim,
        )
        self._linear = np.flatnonzero(rows.degrees == 1)
        self._variables = rows.factors[-1, self._linear] - 1
        self._slopes = rows.coefficients[self._linear]
        self._is_square = (rows.degrees == 2) & (rows.factors[-1] == rows.factors[-2:][0])

    def rounded(self, x: Floats, box: Box) -> Floats:
        """x with integer values, near its own, that propagation accepts if it finds any."""
        nearest = np.where(self._is_integer, np.clip(np.round(x), *box), x)
        if self.holding(nearest, box) is not None:
            return nearest
        box = self._narrowed(*box) or box
        # Values that round up go first: one of them settles the rest of an assignment.
        order = np.argsort(box[0] - x, kind="stable")
        for j in order[self._is_integer[order]].tolist():
            low, high = box
            if low[j] == high[j] or self._clock.is_late:
                continue
            first = min(max(nearest[j], low[j]), high[j])
            second = first + 1 if first == low[j] or x[j] > first < high[j] else first - 1
            for value in first, second:
                low, high = box[0].copy(), box[1].copy()
                low[j] = high[j] = value
                if narrowed := self._narrowed(low, high):
                    box = narrowed
                    break
            else:
                break
        return np.where(self._is_integer, np.clip(nearest, *box), x)

    def holding(self, x: Floats, box: Box) -> Box | None:
        """The box with the integer variables as in x, and with those fixed that this settles."""
        low, high = (np.where(self._is_integer, x, side) for side in box)
        narrowed = self._narrowed(low, high)
        if narrowed is None:
            return None
        is_settled = narrowed[1] - narrowed[0] <= _SLACK * np.abs(narrowed[0])
        is_settled &= np.isfinite(narrowed[0])
        value = np.clip(narrowed[0], low, high)
        return np.where(is_settled, value, low), np.where(is_settled, value, high)

    def _narrowed(self, low: Floats, high: Floats) -> Box | None:
        rows, linear, variables = self._rows, self._linear, self._variables
        owners, rises = rows.owners[linear], self._slopes > 0
        for _ in range(_ROUNDS):
            self._clock.spend(55, 8 * rows.size)
            most = self._largest_terms(low, high)
            is_open = ~(most < _UNLIMITED)
            most[is_open] = 0.0
            totals, opens = rows.summed(most), rows.summed(is_open)
            if ((totals < -_SLACK * (1 + rows.summed(np.abs(most)))) & (opens == 0)).any():
                return None
            ends = (most[linear] - totals[owners]) / self._slopes
            ends[opens[owners] > is_open[linear]] = np.nan
            new_low, new_high = low.copy(), high.copy()
            np.fmax.at(new_low, variables[rises], ends[rises])
            np.fmin.at(new_high, variables[~rises], ends[~rises])
            new_low = np.where(self._is_integer, np.ceil(new_low - 1e3 * _SLACK), new_low)
            new_high = np.where(self._is_integer, np.floor(new_high + 1e3 * _SLACK), new_high)
            if (new_low - new_high > 1e3 * _SLACK * (1 + np.abs(new_low))).any():
                return None
            new_high = np.maximum(new_low, new_high)
            has_gained = (new_high - new_low < (1 - _GAIN) * (high - low)).any()
            low, high = new_low, new_high
            if not has_gained:
                break
        return low, high

    def _largest_terms(self, low: Floats, high: Floats) -> Floats:
        rows = self._rows
        lows = np.append(1.0, np.maximum(low, -_WIDE))[rows.factors]
        highs = np.append(1.0, np.minimum(high, _WIDE))[rows.factors]
        least, most = lows[0], highs[0]
        for a, b in zip(lows[1:], highs[1:], strict=True):
            products = np.array([least * a, least * b, most * a, most * b])
            least, most = products.min(axis=0), products.max(axis=0)
        least = np.where(self._is_square, np.maximum(least, 0.0), least)
        return rows.coefficients * np.where(rows.coefficients > 0, most, least)
