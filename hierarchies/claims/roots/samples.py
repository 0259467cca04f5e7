"""Feasible points in floats. They prove nothing, and tell what is worth an exact proof."""

import numpy as np
from numpy.typing import NDArray

from gddsos._arrays import Floats
from gddsos.certificates.standard import as_poly
from hierarchies.claims.roots.field import Element, Field, Quotient

_DRAWN, _KEPT = 6000, 1200  # an order of four variables leaves one point in 24
_SPREADS = (0.03, 0.3, 1.0, 1.0, 3.0)  # of the logarithms: claims are tight near equal variables
_TIED, _TINY = 0.25, 0.15  # the chances that a variable is near another, and near zero
_NEWTON_STEPS = 30
NOISE = 1e-11  # what floats cannot tell from zero, beside the size of the terms


class Samples:
    """Seeded points, many of them near equal variables or near the boundary.

    Attributes:
        points: A row for each variable, roots included. The point on the diagonal is the first,
            if it is feasible.
    """

    def __init__(self, field: Field) -> None:
        form = field.form
        given = [field.value(field.element(as_poly(h))).top for h in form.equalities]
        equalities = [h for h in given if h != 0 and not field.has_roots(h)]
        self.points = np.zeros((len(form.box), _DRAWN))
        self.points[: field.count] = _drawn(field)
        for _ in range(_NEWTON_STEPS if equalities else 0):
            for h in equalities:
                self._approach(h, field.count)
        for j, (order, radicand) in field.roots.items():
            value = self.values(radicand)
            self.points[j] = (np.sign(value) if order % 2 else 1) * (
                np.abs(value) if order % 2 else value
            ) ** (1 / order)
        kept = np.isfinite(self.points).all(axis=0)
        for h in equalities:
            kept &= self._is_nonnegative(h, NOISE / 100) & self._is_nonnegative(-h, NOISE / 100)
        for g in form.inequalities:
            kept &= self.values(field.value(field.element(as_poly(g)))) >= 0
        for x, (low, high) in zip(self.points[: field.count], form.box, strict=False):
            kept &= (float(low) <= x) & (x <= float(high))
        self.points = self.points[:, kept][:, :_KEPT]

    def values(self, q: Quotient, images: list[int] | None = None) -> Floats:
        """The values at all points; or with these variables in the place of the first ones."""
        points = self.points if images is None else self.points[images]
        return np.asarray(_terms(q.top, points).sum(axis=0) / _terms(q.under, points).sum(axis=0))

    def sign(self, p: Element) -> int:
        """1 or -1 if the polynomial seems to keep that sign, and else 0."""
        terms = _terms(p, self.points)
        values, noise = terms.sum(axis=0), NOISE * np.abs(terms).sum(axis=0)
        return 1 if (values >= -noise).all() else -1 if (values <= noise).all() else 0

    def sign_of(self, q: Quotient) -> int:
        """The same for a quotient."""
        return self.sign(q.top) * self.sign(q.under)

    def _is_nonnegative(self, p: Element, noise: float) -> NDArray[np.bool_]:
        terms = _terms(p, self.points)
        return np.asarray(terms.sum(axis=0) >= -noise * np.abs(terms).sum(axis=0))

    def _approach(self, h: Element, count: int) -> None:
        """A step of Newton's method in the logarithms, which keeps signs and small entries."""
        terms = _terms(h, self.points)
        slopes = np.array(h.monoms(), dtype=float).T[:count] @ terms
        step = -terms.sum(axis=0) * np.sign(slopes) / np.abs(slopes).sum(axis=0)
        self.points[:count] *= np.exp(np.clip(step, -1, 1))


def _terms(p: Element, points: Floats) -> Floats:
    """A row of values for each term."""
    result = np.array([float(c) for c in p.coeffs()])[:, None] * np.ones(points.shape[1])
    powers = np.array(p.monoms(), dtype=int)
    for x, column in zip(points, powers.T, strict=False):
        if column.any():
            result *= np.vander(x, column.max() + 1, increasing=True).T[column]
    return result


def _drawn(field: Field) -> Floats:
    random, shape = np.random.default_rng(0), (field.count, _DRAWN)
    logs = random.normal(size=shape) * random.choice(_SPREADS, _DRAWN)
    near = np.roll(logs, 1, axis=0) + random.normal(size=shape) * _SPREADS[0]
    logs = np.where(random.random(shape) < _TIED, near, logs)
    logs -= (random.random(shape) < _TINY) * random.uniform(2, 12, shape)
    points = np.exp(logs + random.normal(size=_DRAWN))
    points[:, 0] = 1
    for x, (low, high) in zip(points, field.form.box, strict=False):
        if np.isfinite([float(low), float(high)]).all():
            x[:] = float(low) + float(high - low) * x / (1 + x)
        elif np.isfinite(float(low)):
            x += float(low)
        elif np.isfinite(float(high)):
            x[:] = float(high) - x
        else:
            x[1:] *= random.choice((-1, 1), _DRAWN - 1)
    return points
