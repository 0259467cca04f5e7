"""Reduced-cost tightening for parabolas: the slabs of a box in which a bound passes the cutoff."""

import numpy as np

from gddsos._arrays import Floats
from gddsos.proving.closed_form import lowest

_SAFETY = 1e-12  # of the parabolas' size: covers the rounding of their roots
_LEAST_SIZE = 1e-280  # below this, underflow spoils the roots


def depths(linear: Floats, square: Floats, gap: Floats | float) -> tuple[Floats, Floats]:
    """How far from z = -1, and from z = 1, each parabola stays more than `gap` above its minimum.

    The parabolas are `linear * z + square * z^2`. The last axis runs over the variables.
    """
    sizes = np.abs(linear) + np.abs(square)
    gap = gap + _SAFETY * sizes.sum(axis=-1, keepdims=True)
    needed = np.where(sizes > _LEAST_SIZE, (lowest(linear, square)[1] + gap) / sizes, np.inf)
    linear, square = linear / sizes, square / sizes
    return _depth(linear, square, needed), _depth(-linear, square, needed)


def _depth(linear: Floats, square: Floats, needed: Floats) -> Floats:
    """How far from z = -1 the parabola stays above `needed`."""
    excess, slope = square - linear - needed, linear - 2 * square
    root = np.sqrt(slope * slope - 4 * square * excess)
    depth = np.where(slope < 0, 2 * excess / (root - slope), (root + slope) / (-2 * square))
    return np.where((excess > 0) & (depth <= 2), depth * (1 - 1e-9), 0.0)
