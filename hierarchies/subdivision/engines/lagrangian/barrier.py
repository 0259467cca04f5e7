"""The best multipliers for a convex quadratic part, by Newton steps on a whole batch.

With w = (1, z), find weights y and a diagonal d for which S = C + sum_k y_k A_k + diag(d) is
semidefinite, d_j >= 0 for j > 0, and -sum(d) is largest: it bounds the form w' C w from below. The
dual unknown is the moment matrix X of w. The steps follow the central path, in the direction of
Helmberg, Kojima and Monteiro. Nothing here is trusted: it only proposes multipliers.
"""

from typing import NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats

_MOST_STEPS = 16
_ENOUGH = 0.5  # stop when this part of the way to the target is all that may still be gained
_TO_BOUNDARY = 0.9  # the part of the way to the cone's boundary that a step may go
_LEAST_CENTERING, _MORE_CENTERING = 0.1, 0.6  # the aim of a step in gaps; more after a short one
_LEAST_GAP = 1e-9  # closer to the optimum, the steps are mostly rounding
_MOST_MISSED = 0.05  # of the first moments' infeasibility, for the gap to mean something
_SHIFT = 0.4  # of the spectral radius: it makes the lowest eigenvalue the largest in modulus


class Proposal(NamedTuple):
    """For each box: the multipliers, the matrix S, and the moments; and the steps taken in all."""

    multipliers: Floats
    slack: Floats
    moments: Floats
    steps: int


class _Iterate(NamedTuple):
    """`prices` are d and then y; `room` is what the moments leave of each of their constraints."""

    forms: Floats
    slack: Floats
    prices: Floats
    moments: Floats
    room: Floats
    centering: Floats


def propose(cost: Floats, forms: Floats, is_signed: Bools, start: Floats, aim: Floats) -> Proposal:
    """Raise each box's bound until it passes `aim`, or plainly cannot. All forms have size 1."""
    count, size = cost.shape[:2]
    signed = np.r_[False, np.ones(size - 1, dtype=bool), is_signed]
    now = _first(cost, forms, signed, start)
    prices, slack, moments = now.prices.copy(), now.slack.copy(), now.moments.copy()
    live, steps, missed = np.arange(count), 0, np.ones(count)
    for _ in range(_MOST_STEPS):
        try:
            now, length = _step(now, signed)
        except np.linalg.LinAlgError:  # the path has been followed as far as floats allow
            break
        steps += len(live)
        missed = missed * (1 - length)
        prices[live], slack[live], moments[live] = now.prices, now.slack, now.moments
        shortfall = aim[live] + now.prices[:, :size].sum(axis=1)
        gap = _gap(now)
        may_gain = (gap > _ENOUGH * shortfall) | (missed > _MOST_MISSED)
        goes_on = (shortfall > 0) & (gap > _LEAST_GAP) & may_gain
        if not goes_on.any():
            break
        if not goes_on.all():
            live, missed = live[goes_on], missed[goes_on]
            now = _Iterate._make(part[goes_on] for part in now)
    return Proposal(prices[:, size:], slack, moments, steps)


def _first(cost: Floats, forms: Floats, signed: Bools, start: Floats) -> _Iterate:
    """A diagonally dominant S, and moments to match."""
    size = cost.shape[1]
    multipliers = start + signed[size:] / (2 * size)
    slack = cost + _combined(forms, multipliers)
    diagonal, moduli = np.einsum("bii->bi", slack), np.abs(slack).sum(axis=2)
    moduli -= np.abs(diagonal)
    lift = moduli - diagonal
    lift[:, 1:] = np.maximum(lift[:, 1:], 0.0)
    lift += (moduli.mean(axis=1, keepdims=True) + 1e-3 / size) / 2
    diagonal += lift
    moments = np.broadcast_to(np.diag(np.r_[1.0, np.full(size - 1, 0.5)]), slack.shape).copy()
    prices = np.hstack([lift, multipliers])
    room = np.where(signed, lift[:, 1:].mean(axis=1, keepdims=True) / 2 / prices, 0.0)
    room[:, 1:size] = 0.5
    return _Iterate(forms, slack, prices, moments, room, np.full(len(cost), 0.2))


def _gap(now: _Iterate) -> Floats:
    return np.einsum("bij,bij->b", now.slack, now.moments) + (now.prices * now.room).sum(axis=1)


def _combined(forms: Floats, weights: Floats) -> Floats:
    count, many, size = forms.shape[:3]
    return (weights[:, None] @ forms.reshape(count, many, size * size)).reshape(count, size, size)


def _step(now: _Iterate, signed: Bools) -> tuple[_Iterate, Floats]:
    """The next iterate, and the length of the moments' step."""
    forms, slack, prices, moments, room, centering = now
    count, many, size = forms.shape[:3]
    inverse = np.linalg.inv(slack)
    mu = (centering * _gap(now) / (size + signed.sum()))[:, None]
    reciprocal = np.where(signed, 1 / prices, 0.0)

    flat = forms.reshape(count, many, size * size)
    products = (moments[:, None] @ forms @ inverse[:, None]).reshape(flat.shape)
    system = np.empty((count, size + many, size + many))
    system[:, :size, :size] = moments * inverse
    system[:, size:, :size] = products[:, :, :: size + 1]
    system[:, :size, size:] = system[:, size:, :size].swapaxes(1, 2)
    system[:, size:, size:] = products @ flat.swapaxes(1, 2)
    pivots = np.einsum("bii->bi", system)
    pivots += room * reciprocal + 1e-12 * pivots + 1e-14
    traces = (flat @ inverse.reshape(count, -1, 1))[:, :, 0]
    right = mu * (np.hstack([np.einsum("bii->bi", inverse), traces]) + reciprocal)
    right[:, :size] -= 1.0
    d_prices = np.linalg.solve(system, right[:, :, None])[:, :, 0]

    d_slack = _combined(forms, d_prices[:, size:])
    np.einsum("bii->bi", d_slack)[:] += d_prices[:, :size]
    relative = d_slack @ inverse
    pushed = moments @ relative
    d_moments = mu[:, :, None] * inverse - moments - (pushed + pushed.swapaxes(1, 2)) / 2
    d_room = (mu - room * d_prices) * reciprocal - room
    dual = _length(relative, d_prices * reciprocal)
    primal = _length(d_moments @ np.linalg.inv(moments), d_room / np.where(signed, room, 1.0))
    following = _Iterate(
        forms,
        slack + dual[:, None, None] * d_slack,
        prices + dual[:, None] * d_prices,
        moments + primal[:, None, None] * d_moments,
        room + primal[:, None] * d_room,
        _LEAST_CENTERING + _MORE_CENTERING * (1 - np.minimum(primal, dual)) ** 2,
    )
    return following, primal


def _length(relative: Floats, changes: Floats) -> Floats:
    """A step t <= 1 that keeps 1 + t * changes and the eigenvalues of I + t * relative positive.

    These are real, so the trace of a high power bounds them, far sooner than they could be found.
    """
    square = relative @ relative
    radius = np.abs(np.einsum("bij,bji->b", square, square)) ** 0.25 + 1e-9
    power = relative / -radius[:, None, None]
    np.einsum("bii->bi", power)[:] += _SHIFT
    for _ in range(4):
        power = power @ power
    fall = radius * (np.abs(np.einsum("bij,bji->b", power, power)) ** (1 / 32) - _SHIFT)
    return _TO_BOUNDARY / np.maximum(np.maximum(fall, -changes.min(axis=1)), _TO_BOUNDARY)
