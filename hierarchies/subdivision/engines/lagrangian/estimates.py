"""SeparableBounds below the cost at the feasible points of boxes, and the search for good ones."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.proving.closed_form import lowest
from hierarchies.subdivision.engines.lagrangian import barrier
from hierarchies.subdivision.engines.lagrangian.cubics import CubicSquares
from hierarchies.subdivision.engines.lagrangian.model import Lagrangian, Local, TermLayout
from hierarchies.subdivision.engines.separable.convex import ConvexPart, SeparableBounds

_ASCENT_STEPS = 2  # each box goes on from where its parent stopped
_OVERSHOOT = 1.5  # of Polyak's step: a bound must pass its aim, not just near it
_CHARGE_WORTH = 4.0  # in the choice of a split: higher terms shrink faster than mixed ones
_WEIGHT_BITS = 24  # short multipliers are quick to check
_LARGEST_MULTIPLIER = 1e6  # between polynomials of size 1; more would only add noise


class Estimate(NamedTuple):
    """For some boxes of a batch: weights, perhaps squares, and the parabolas that these leave."""

    boxes: Ints
    weights: Floats
    parabolas: SeparableBounds
    bounds: Floats
    square: ConvexPart | None = None
    cubic: CubicSquares | None = None


class Guide(NamedTuple):
    """For each box: its best weights, its most promising z, and each variable's part in its gap."""

    weights: Floats
    z: Floats
    errors: Floats


class Estimator:
    """Works on the boxes `boxes` of a batch, and tries to lift their bounds to `aim`.

    A *multiplier* here is one between polynomials that are scaled to size 1.
    """

    def __init__(self, model: TermLayout, local: Local, boxes: Ints, aim: Floats) -> None:
        self._model, self._local, self._boxes, self._aim = model, local, boxes, aim
        self._unit = cost_unit(local)
        sizes = local.spreads[:, 1:] + np.abs(local.quadratic[:, 1:, 0])
        self._shrink = np.where(local.is_idle | (sizes < 1e-280), 0.0, 1 / sizes)
        self._rates = np.minimum(self._unit[:, None] * self._shrink, 1e290)

    def ascend(self, start: Floats) -> tuple[list[Estimate], Guide]:
        """Polyak's steps along the closed form's supergradient, from the weights `start`."""
        model, local = self._model, self._local
        multipliers, estimates = self._multipliers(start), []
        best = np.full(len(start), -np.inf)
        guide = Guide(self._weights(0 * multipliers), *np.zeros((2, len(start), model.dim)))
        for step in range(_ASCENT_STEPS):
            weights = self._weights(multipliers)
            lagrangian = model.lagrangian(local, weights)
            estimates.append(estimate := self._estimate(weights, lagrangian.parabolas))
            z = lowest(*lagrangian.parabolas[1:])[0]
            errors = lagrangian.charges + model.mixed_errors(lagrangian.mixed)
            won = estimate.bounds > best
            for kept, new in zip(
                (best, *guide), (estimate.bounds, weights, z, errors), strict=True
            ):
                kept[won] = new[won]
            if step + 1 == _ASCENT_STEPS or (best >= self._aim).all():
                break
            ascent = -model.slopes(local, lagrangian, z)[:, 1:] * self._shrink
            ascent[:, model.is_square] = 0.0
            ascent[model.is_signed & (multipliers <= 0) & (ascent < 0)] = 0.0
            shortfall = np.maximum(self._aim - estimate.bounds, 0.0) / self._unit
            length = _OVERSHOOT * shortfall / ((ascent * ascent).sum(axis=1) + 1e-12)
            multipliers = self._allowed(multipliers + length[:, None] * ascent)
        return estimates, guide

    def convexify(self, start: Floats) -> tuple[list[Estimate], Guide, int]:
        """Keep the quadratic part whole, with the best weights for that; and count Newton steps."""
        model, local, unit = self._model, self._local, self._unit
        start = self._weights(self._multipliers(start))
        forms = model.forms(local, start)
        forms[:, 0, 0, 0] = 0.0
        cost, constraints = forms[:, 0], forms[:, 1:] * -self._shrink[:, :, None, None]
        constraints[:, :, 0, 0] -= (self._shrink == 0) & model.is_signed  # as 1 >= 0
        noise = np.einsum("bk,bk->b", np.abs(start), local.noise)
        aim = (self._aim + 4 * noise - local.quadratic[:, 0, 0]) / unit
        first = np.clip(self._multipliers(start), -1.0, 1.0)  # a start near the central path
        multipliers, slack, moments, steps = barrier.propose(
            cost / unit[:, None, None], constraints, model.is_signed, first, aim
        )
        weights = self._weights(self._allowed(multipliers))
        # The squares of equalities have huge multipliers, which only the whole matrix can cancel.
        plain = weights * np.r_[True, ~model.is_square]
        whole = lagrangian = model.lagrangian(local, weights, sharply=True)
        if model.is_square.any():
            lagrangian = model.lagrangian(local, plain, sharply=True)
        estimates = [self._estimate(plain, model.lagrangian(local, plain).parabolas)]
        with suppress(np.linalg.LinAlgError):  # after an overflow, the separable estimate stands
            center = -np.linalg.solve(slack[:, 1:, 1:], slack[:, 1:, :1])[:, :, 0]
            diagonal = np.einsum("bii->bi", slack)[:, 1:] * unit[:, None]
            # The first square gives the best bound; the second leaves more for removing slabs.
            estimates.append(self._squared(weights, whole, (center.clip(-1, 1), diagonal)))
            estimates.append(self._squared(plain, lagrangian, None))
        return estimates, Guide(weights, *self._read(moments, lagrangian)), steps

    def _read(self, moments: Floats, lagrangian: Lagrangian) -> tuple[Floats, Floats]:
        """The mean of the moments, and each variable's part in the gap."""
        z = np.clip(np.nan_to_num(moments[:, 0, 1:]), -1.0, 1.0)
        covariance = moments[:, 1:, 1:] - z[:, :, None] * z[:, None, :]
        # A charge falls on z_j^2; and if z_j leans to one end, the other half soon closes.
        charges = lagrangian.charges * np.einsum("bii->bi", moments)[:, 1:] * (0.5 + z * z)
        return z, _CHARGE_WORTH * charges + self._model.mixed_errors(lagrangian.mixed, covariance)

    def without_cost(self, weights: Floats) -> Estimate:
        """The constraints' part alone. Where it is positive, no point is feasible."""
        weights = weights * (np.arange(weights.shape[1]) > 0)
        return self._estimate(weights, self._model.lagrangian(self._local, weights).parabolas)

    def _squared(
        self, weights: Floats, lagrangian: Lagrangian, guess: tuple[Floats, Floats] | None
    ) -> Estimate:
        left, square = self._model.convex.remainder(lagrangian.mixed, lagrangian.parabolas, guess)
        return self._estimate(weights, left)._replace(square=square, cubic=lagrangian.cubic)

    def _estimate(self, weights: Floats, parabolas: SeparableBounds) -> Estimate:
        bounds = parabolas.least()
        is_sound = np.isfinite(bounds + (parabolas.linear + parabolas.square).sum(axis=1))
        return Estimate(self._boxes, weights, parabolas, np.where(is_sound, bounds, -np.inf))

    def _multipliers(self, weights: Floats) -> Floats:
        return self._allowed(np.where(self._rates > 0, -weights[:, 1:] / self._rates, 0.0))

    def _allowed(self, multipliers: Floats) -> Floats:
        least = np.where(self._model.is_signed, 0.0, -_LARGEST_MULTIPLIER)
        return np.clip(
            np.where(np.isnan(multipliers), 0.0, multipliers), least, _LARGEST_MULTIPLIER
        )

    def _weights(self, multipliers: Floats) -> Floats:
        mantissas, exponents = np.frexp(-multipliers * self._rates)
        short = np.ldexp(np.rint(mantissas * 2**_WEIGHT_BITS), exponents - _WEIGHT_BITS)
        return np.hstack([np.ones((len(short), 1)), short])


def cost_unit(local: Local) -> Floats:
    """The cost's size in each box; 1 where it is constant."""
    return np.where(local.spreads[:, 0] > 1e-280, local.spreads[:, 0], 1.0)
