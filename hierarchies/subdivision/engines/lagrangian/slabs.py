"""Reduced-cost tightening of a batch, with the few estimates that remove most of each box."""

from typing import NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from hierarchies.subdivision.engines.common.slabs import depths
from hierarchies.subdivision.engines.lagrangian.estimates import Estimate

_MOST_IDENTITIES = 2  # for the slabs of one box: each costs the checker as much as a leaf
_LEAST_GAIN = 0.15  # in the logarithm of the volume, for an identity to be worth its step
_GRID_BITS = 8  # new ends lie on a grid this much finer than the box, so that they stay short


class Slabs(NamedTuple):
    """Some rows of an estimate, and the ends that it keeps of their boxes; NaN where none moves."""

    estimate: Estimate
    rows: Ints
    ends: Floats


def cut(
    estimates: list[Estimate],
    cutoff: float,
    low: Floats,
    high: Floats,
    live: Bools,
    is_integer: Bools,
) -> tuple[list[Slabs], Floats, Floats]:
    """For each live box, the few estimates that remove most; and what is left, if anything."""
    boxes = np.flatnonzero(live)
    places = np.cumsum(live) - 1
    lows, highs = (np.tile(end[boxes], (len(estimates), 1, 1)) for end in (low, high))
    for k, estimate in enumerate(estimates):
        rows = np.flatnonzero(live[estimate.boxes])
        own = estimate.boxes[rows]
        lows[k, places[own]], highs[k, places[own]] = _kept(
            estimate, rows, cutoff, low[own], high[own]
        )
    new_low, new_high, at = low[boxes], high[boxes], np.arange(len(boxes))
    is_used = np.zeros((len(estimates), len(boxes)), dtype=bool)
    for _ in range(_MOST_IDENTITIES):
        before = _widths(new_low, new_high, is_integer)
        after = _widths(np.maximum(lows, new_low), np.minimum(highs, new_high), is_integer)
        gains = np.where(after < before, -np.log(np.maximum(after / before, 1e-9)), 0.0).sum(axis=2)
        best = gains.argmax(axis=0)
        pays = (gains[best, at] > _LEAST_GAIN) & (new_low <= new_high).all(axis=1)
        chosen = best[pays], at[pays]
        is_used[chosen] = True
        new_low[pays] = np.maximum(new_low[pays], lows[chosen])
        new_high[pays] = np.minimum(new_high[pays], highs[chosen])
    cuts = []
    for k in np.flatnonzero(is_used.any(axis=1)).tolist():
        own = boxes[is_used[k]]
        ends = np.stack([lows[k, is_used[k]], highs[k, is_used[k]]], axis=2)
        ends[(ends[:, :, 0] == low[own]) & (ends[:, :, 1] == high[own])] = np.nan
        cuts.append(Slabs(estimates[k], np.searchsorted(estimates[k].boxes, own), ends))
    low, high = low.copy(), high.copy()
    low[boxes], high[boxes] = new_low, new_high
    return cuts, low, high


def _widths(low: Floats, high: Floats, is_integer: Bools) -> Floats:
    """For an integer variable, the number of its values."""
    if not is_integer.any():
        return high - low
    return np.where(is_integer, np.floor(high) - np.ceil(low) + 1, high - low)


def _kept(
    estimate: Estimate, rows: Ints, cutoff: float, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The ends outside which the parabolas are above the cutoff, or above 0 if there is no cost."""
    constant, linear, square = (part[rows] for part in estimate.parabolas)
    level, bounds = np.where(estimate.weights[rows, 0] > 0, cutoff, 0.0), estimate.bounds[rows]
    gap = level - bounds + 4 * np.spacing(np.abs(constant))
    (rise, fall), width = depths(linear, square, gap[:, None]), high - low
    grid = np.ldexp(1.0, np.frexp(width)[1] - _GRID_BITS)
    ends = []
    for end, depth, sign in ((low, rise, 1.0), (-high, fall, -1.0)):
        moved = np.floor(np.nextafter(end + depth * width / 2, -np.inf) / grid) * grid
        ends.append(sign * np.where((moved > end) & (width > 1e-280), moved, end))
    is_sound = (ends[0] <= ends[1]) & (level > bounds)[:, None]
    return np.where(is_sound, ends[0], low), np.where(is_sound, ends[1], high)
