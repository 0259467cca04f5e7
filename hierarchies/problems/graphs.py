"""The graphs of real powers y = x^a in floats: values, FBBT, and supporting lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.certificates.checker.powers import Power

# Relative, of a power whose exponent is rounded: over all floats that is below 750 roundings.
_POWER_ERROR = 1e-12
_TINY = 1e-290  # covers underflow
_HUGE = 1e290  # what a power that overflows is known to pass

Pair = tuple[Floats, Floats]


class Graphs(NamedTuple):
    """Some powers. Arguments and results have an entry for each along their last axis.

    Attributes:
        parities: The sign of y where x is negative, or 0 if x may not be.
    """

    variables: Ints
    bases: Ints
    exponents: Floats
    parities: Floats

    @classmethod
    def of(cls, powers: Sequence[Power]) -> Graphs:
        """From the exact ones."""
        exponents = [each.exponent for each in powers]
        return cls(
            np.array([each.variable for each in powers], dtype=np.intp),
            np.array([each.base for each in powers], dtype=np.intp),
            np.array(exponents, dtype=np.float64),
            np.array([a.denominator % 2 * (1.0 - a.numerator % 2 * 2) for a in exponents]),
        )

    def take(self, chosen: Ints) -> Graphs:
        """Some of the powers."""
        return Graphs._make(part[chosen] for part in self)

    def values(self, x: Floats) -> Floats:
        """y for these bases. One below the domain counts as 0."""
        x = np.where(self.parities == 0, np.maximum(x, 0.0), x)
        return np.where(x < 0, self.parities, 1.0) * np.abs(x) ** self.exponents

    def slopes(self, x: Floats) -> Floats:
        """The derivatives."""
        sizes = np.abs(x) ** (self.exponents - 1)
        return np.where(x < 0, -self.parities, 1.0) * self.exponents * sizes

    def least(self, a: Floats, b: Floats, low: Floats, high: Floats) -> Floats:
        """A lower bound of a*x + b*y for x between finite ends; not finite if there is none."""
        least = self._least_for_positive(a, b, np.maximum(low, 0.0), np.maximum(high, 0.0))
        if (has_left := (low < 0) & (self.parities != 0)).any():
            sizes = np.maximum(-high, 0.0), np.maximum(-low, 0.0)
            left = self._least_for_positive(-a, b * self.parities, *sizes)
            least = np.where(has_left, np.where(high < 0, left, np.minimum(least, left)), least)
        return least

    def _least_for_positive(self, a: Floats, b: Floats, low: Floats, high: Floats) -> Floats:
        level = np.abs(a / (b * self.exponents)) ** (1 / (self.exponents - 1))
        t = np.array([low, high, np.fmin(np.fmax(level, low), high)])
        linear, curved = a * t, b * t**self.exponents
        curved *= 1 - _POWER_ERROR * np.sign(curved)
        values = linear - _POWER_ERROR * np.abs(linear) + curved
        return values.min(axis=0) - _TINY * (1 + np.abs(b))

    def narrowed(self, x: Pair, y: Pair) -> tuple[Pair, Pair]:
        """Bounds on the x and on the y of the graph's points in a box; crossed if there are none.

        Those on y follow from the interval of x alone, and those on x leave out only bases whose
        power is clearly outside the interval of y.
        """
        right = self._branch(x, y, x[1] >= 0)
        has_left = (x[0] < 0) & (self.parities != 0)
        if not has_left.any():
            return right
        is_odd = self.parities < 0
        left_x, left_y = self._branch((-x[1], -x[0]), _mirrored(y, is_odd), has_left)
        return _hull(right[0], (-left_x[1], -left_x[0])), _hull(right[1], _mirrored(left_y, is_odd))

    def _branch(self, x: Pair, y: Pair, exists: Bools) -> tuple[Pair, Pair]:
        """`narrowed` for x >= 0. An empty interval runs from inf to -inf."""
        x = np.maximum(x[0], 0.0), np.maximum(x[1], 0.0)
        values = _outwards(_image(x, self.exponents))
        wanted = _outwards(y)
        low, high = _outwards(_image(wanted, 1 / self.exponents))
        meets = exists & (wanted[1] >= 0) & (low <= x[1]) & (x[0] <= high)
        return (
            (np.where(meets, low, np.inf), np.where(meets, high, -np.inf)),
            (np.where(exists, values[0], np.inf), np.where(exists, values[1], -np.inf)),
        )


def _image(interval: Pair, exponents: Floats) -> Pair:
    """The range of a power on the part of an interval that is not negative."""
    first, second = ((np.maximum(end, 0.0) + 0.0) ** exponents for end in interval)
    return np.minimum(np.minimum(first, second), _HUGE), np.maximum(first, second)


def _outwards(interval: Pair) -> Pair:
    low, high = interval
    return (
        low * (1 - _POWER_ERROR * np.sign(low)) - _TINY,
        high * (1 + _POWER_ERROR * np.sign(high)) + _TINY,
    )


def _mirrored(interval: Pair, where: Bools) -> Pair:
    low, high = interval
    return np.where(where, -high, low), np.where(where, -low, high)


def _hull(one: Pair, other: Pair) -> Pair:
    return np.minimum(one[0], other[0]), np.maximum(one[1], other[1])
