"""Choosing a split for each box of a batch, by pseudo-costs and by the errors of secants."""

import numpy as np

from gddsos._arrays import Floats, Ints
from hierarchies.subdivision.root import Root

INTEGER_TOLERANCE = 1e-5
_PRIOR_COUNT = 0.3  # the mean gain of all variables counts as this many of one's own
_LEAST_GAIN = 1e-3  # of a box's best, so that a split that gains on one side only still counts
_SECANT_GAIN = 0.25  # the part of a secant's error that a split is expected to gain
_PULL = 0.7  # a spatial split lies this far from the middle towards the solution
_NARROWEST = 1e-9  # of a variable's size


class PseudoCosts:
    """The mean gain of each integer variable's splits, down and up, for a move of size 1.

    A child's hint has the variable, which part it is, the size of the move, and its parent's bound.
    """

    def __init__(self, root: Root) -> None:
        self._is_integer = root.discrete.is_integer
        self._gains, self._counts = np.zeros((2, 2, len(root.low)))

    def learn(self, hints: Floats, bounds: Floats) -> None:
        """Note what some children gained over their parents."""
        gains = (bounds - hints[:, 3]) / hints[:, 2]
        is_seen = np.isfinite(gains) & (hints[:, 2] > INTEGER_TOLERANCE)
        j, part = hints[is_seen, :2].astype(np.intp).T
        np.add.at(self._gains, (part, j), np.maximum(gains[is_seen], 0.0))
        np.add.at(self._counts, (part, j), 1)

    def choose(
        self, x: Floats, concavity: Floats, low: Floats, high: Floats
    ) -> tuple[Ints, Floats]:
        """Each box's variable, or -1 if no split can help, and where to split it."""
        is_integer, x = self._is_integer, np.clip(x, low, high)
        totals, counts = self._gains.sum(axis=1), self._counts.sum(axis=1)
        usual = np.where(totals > 0, totals / counts, 1.0)[:, None]
        means = (self._gains + _PRIOR_COUNT * usual) / (self._counts + _PRIOR_COUNT)
        gains = means[:, None] * np.array([x % 1, 1 - x % 1])
        is_fractional = is_integer & (np.abs(x - np.rint(x)) > INTEGER_TOLERANCE)
        least = _LEAST_GAIN * (gains * is_fractional).max(axis=(0, 2))[:, None]
        scores = np.sqrt(np.maximum(gains, least).prod(axis=0)) * is_fractional
        scores += _SECANT_GAIN * concavity * (x - low) * (high - x)

        is_wide = high - low > _NARROWEST * np.maximum(-low, high)
        is_open = np.where(is_integer, np.floor(high) > np.ceil(low), is_wide & (scores > 0))
        j = np.where(is_open, scores, -1.0).argmax(axis=1)
        x, low, high = (part[np.arange(len(j)), j] for part in (x, low, high))
        between = np.clip(np.floor(np.minimum(x, np.floor(high) - 1)) + 0.5, low, high)
        point = np.where(is_integer[j], between, _PULL * x + (1 - _PULL) * (low + high) / 2)
        return np.where(is_open.any(axis=1), j, -1), point

    def hints(self, j: Ints, x: Floats, point: Floats, bounds: Floats) -> Floats:
        """Those of both children of each split of variable j, which had the value x."""
        sizes = (0.5 + np.column_stack([x - point, point - x])) * self._is_integer[j, None]
        parts = np.tile([0, 1], len(j))
        return np.column_stack([np.repeat(j, 2), parts, sizes.ravel(), np.repeat(bounds, 2)])
