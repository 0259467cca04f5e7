"""Reduced-cost tightening, and optimization-based bound tightening (OBBT), in one box."""

import math
from dataclasses import replace

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.core.statistics import counted
from hierarchies.subdivision.engines.common.fbbt import LEAST_GAIN
from hierarchies.subdivision.engines.common.moves import Move
from hierarchies.subdivision.engines.linear.identity import DualIdentity, Meet
from hierarchies.subdivision.engines.linear.program import Bound, LinearProgram

_AT_END = 1 - 2 * LEAST_GAIN  # a solution with |z| beyond this shows that OBBT gains nothing
_LEAST_WORTH = 0.1  # of one width in all: an identity that removes less is not worth checking
_DEEPEST = 4.0  # halvings of one variable that count towards `halvings`

# OBBT is paid from a credit. Each box adds this part of its own time, and each round the
# time of the boxes that it saves. The credit is capped, so that an old success is soon spent.
_ALLOWANCE, _MOST_CREDIT_SECONDS = 0.04, 0.1
_MOST_OBBT_VARIABLES = 30  # variables in one box
_OVERDRAFT_SECONDS = 0.04  # by which one round may pass the credit
_SAVED_PART = 0.35  # of the boxes that splits would have made, most would have closed at once
_MOST_SAVED_SPLITS = 4.0


class Tightening:
    """A box as it shrinks, with the identities that justify it.

    Attributes:
        is_empty: Whether no point below the cutoff is left.
    """

    def __init__(
        self, program: LinearProgram, low: Floats, high: Floats, cutoff: float, may_move: Bools
    ) -> None:
        self._program, self._level = program, program.scaled.level_of(cutoff)
        self._first, self.low, self.high = (low, high), low.copy(), high.copy()
        self._may_move, self._identities = may_move & (low < high), list[DualIdentity]()
        self.is_empty = False

    @property
    def moves(self) -> list[Move]:
        """The moves that lead from the first box to this one."""
        return [Meet(self._identities)] if self._identities else []

    @property
    def shares(self) -> Floats:
        """The part that is left of each width."""
        widths = self._first[1] - self._first[0]
        return np.divide(self.high - self.low, widths, out=np.ones(len(widths)), where=widths > 0)

    def keep(self, bound: Bound, identity: DualIdentity | None = None) -> None:
        """Reduced-cost tightening: drop the slabs in which the bound is above the cutoff."""
        level = bound.weight * self._level if bound.weight else 0.0
        room = level - bound.least
        room += 1e-12 * (abs(level) + abs(bound.least))
        if room < 0:
            self._identities, self.is_empty = [identity or self._program.identity(bound)], True
            return
        # The bound rises by 2 |slope| from one end of a variable to the other.
        j = np.flatnonzero((2 * np.abs(bound.slopes) > room) & self._may_move)
        if not len(j):
            return
        root, low, high = self._program.root, self._first[0][j], self._first[1][j]
        kept = (high - low) * (room / (2 * np.abs(bound.slopes[j]))) * (1 + 1e-9)
        kept += self._program.scaled.margin[j]
        rises = bound.slopes[j] > 0
        new_low, new_high = np.where(rises, low, high - kept), np.where(rises, low + kept, high)
        gains = np.maximum(new_low - self.low[j], self.high[j] - new_high) / (high - low)
        is_integer = root.discrete.is_integer[j]
        gains[is_integer] += (gains > 0)[is_integer] / (high - low)[is_integer]
        chosen = gains > LEAST_GAIN
        if gains[chosen].sum() < _LEAST_WORTH:
            return
        j, new_low, new_high = j[chosen], new_low[chosen], new_high[chosen]
        keep = list(zip(j.tolist(), new_low.tolist(), new_high.tolist(), strict=True))
        self._identities.append(replace(identity or self._program.identity(bound), keep=keep))
        self.low[j], self.high[j] = (
            np.maximum(self.low[j], new_low),
            np.minimum(self.high[j], new_high),
        )
        self.is_empty = bool((self.low[j] > self.high[j]).any())

    def obbt(self, variables: list[int], z: Floats, seconds: float) -> None:
        """Minimise and maximise the variables in turn, for at most this nominal time."""
        program = self._program
        until = program.seconds + seconds
        program.start_obbt(self._level)
        least, most = z.copy(), z.copy()
        for j in variables:
            for sign, seen in ((1.0, least), (-1.0, most)):
                if self.is_empty or program.seconds > until:
                    return
                if sign * seen[j] > -_AT_END:
                    self.keep(program.bound_variable(j, sign))
                    np.minimum(least, program.solution[1 : len(z) + 1], out=least)
                    np.maximum(most, program.solution[1 : len(z) + 1], out=most)

    @property
    def seconds(self) -> float:
        """The nominal time that its program has used."""
        return self._program.seconds

    def halvings(self, weights: Floats) -> float:
        """How often the box was halved, in the mean over variables with these weights."""
        if self.is_empty:
            return _DEEPEST
        depths = -np.log2(np.maximum(self.shares, 2**-_DEEPEST))
        return float(weights @ depths / (weights.sum() or math.inf))


class Obbt:
    """OBBT of the variables with the largest errors, while that earns its budget."""

    def __init__(self, is_candidate: Bools) -> None:
        self._is_candidate, self._credit = is_candidate, 0.0

    def consider(self, box: Tightening, errors: Floats, z: Floats, box_seconds: float) -> None:
        """Perhaps tighten a box whose program has the solution z, and took this long."""
        self._credit += _ALLOWANCE * box_seconds
        if box.is_empty or self._credit < 0 or not (errors := errors * self._is_candidate).any():
            return
        order = np.argsort(-errors, kind="stable")[:_MOST_OBBT_VARIABLES]
        before, depth = box.seconds, box.halvings(errors)
        with counted("obbt") as row:
            box.obbt(order[errors[order] > 0].tolist(), z, self._credit + _OVERDRAFT_SECONDS)
            row.successes += (gained := box.halvings(errors) - depth) > 0
        # Halving each variable that carries a fair part of the error would take one split each.
        carriers = min(errors.sum() / errors.max(), _MOST_SAVED_SPLITS)
        splits = min(gained * carriers, _MOST_SAVED_SPLITS)
        earned = _SAVED_PART * box_seconds * (2 ** (splits + 1) - 2)
        self._credit = min(self._credit + earned - (box.seconds - before), _MOST_CREDIT_SECONDS)
