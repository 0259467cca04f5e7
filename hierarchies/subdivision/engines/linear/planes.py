"""Rows that are tangent planes of convex and concave products of powers.

A plane holds in every box. Its weights are its slopes in x, and its slots those of the radii.
"""

import itertools

import numpy as np

from gddsos._arrays import EPS, Floats, Ints
from hierarchies.subdivision.engines.linear.pool import CutPool
from hierarchies.subdivision.engines.linear.rows import PLANE, Rows
from hierarchies.subdivision.engines.linear.scaling import ScaledBox
from hierarchies.subdivision.root import Root

_LEAST_SHORTFALL = 1e-7
_SLACK = 1e-10  # of the product's value: far more than the error of its logarithms
_OFF_ZERO = 1e-4  # of the center: a tangent keeps so far from 0, where it is vertical
_STEEPEST = 1e200  # slopes between this and its inverse have all their digits
_CALL_SECONDS = 5e-5  # measured

Plane = tuple[int, list[float], float]  # the product; the slopes of it and of its bases; c


class Planes:
    """The separator of planes. A row has the constant, then the product, and then its bases.

    Attributes:
        incumbent: The best point. Its plane closes a convex problem at once.
        seconds: The nominal time used so far.
    """

    def __init__(self, root: Root, pool: CutPool) -> None:
        self._no_roots, self._dim, self.seconds = pool.no_roots, pool.dim, 0.0
        self.incumbent: Floats | None = None
        products = root.standard.products
        inner = _inner_products(root)
        self._numbers = {each.variable: k for k, each in enumerate(products)}
        self._products = [
            (
                np.array([each.variable, *each.bases]),
                np.array(each.exponents, dtype=np.float64),
                float(1 - sum(each.exponents)),
            )
            for each in products
            if (root.low[list(each.bases)] >= 0).all() and each.variable not in inner
        ]

    def failing(self, scaled: ScaledBox, x: Floats) -> list[Rows]:
        """The tangent planes that a solution x fails: at x, and at the incumbent."""
        found = []
        points = [x] if self.incumbent is None else [x, self.incumbent]
        for (own, exponents, rest), point in itertools.product(self._products, points):
            self.seconds += _CALL_SECONDS
            sign = -np.sign(exponents[0])
            at = np.maximum(point[own[1:]], _OFF_ZERO * scaled.center[own[1:]])
            value = np.exp(exponents @ np.log(at)) * (1 - sign * _SLACK)
            slopes = sign * np.append(1.0, -value * exponents / at)
            unit = np.abs(slopes * scaled.radius[own]).max()
            slopes, c = slopes / unit, -sign * value * rest / unit
            is_plain = (np.abs(np.log(np.abs(np.append(slopes, value)))) < np.log(_STEEPEST)).all()
            if is_plain and slopes @ x[own] + c < -_LEAST_SHORTFALL:
                constant = c + slopes @ scaled.center[own]
                constant += 3 * _rounding(constant, slopes, scaled.center[own])
                weights, columns = np.append(constant, slopes), np.append(0, own + 1)
                row = Rows.constant(
                    PLANE, np.array([len(own) + 1]), columns, weights, self._no_roots
                )
                found.append(row._replace(slots=np.append(0, own - self._dim).astype(np.int32)))
        return found

    def carried(self, rows: Rows, center: Floats, scaled: ScaledBox) -> Rows:
        """The rows of a box with this center, for another box."""
        if not self._products:
            return rows
        weights = rows.weights.copy()
        for start, own, slopes in _planes(rows):
            rounding = _rounding(weights[start], slopes, center[own] + scaled.center[own])
            weights[start] += slopes @ (scaled.center[own] - center[own]) + 3 * rounding
        return rows._replace(weights=weights)

    def stated(self, rows: Rows, scaled: ScaledBox) -> list[Plane]:
        """For each plane among the rows, one in x just below it."""
        found = []
        for start, own, slopes in _planes(rows):
            constant, center = rows.weights[start], scaled.center[own]
            c = constant - slopes @ center - _rounding(constant, slopes, center)
            found.append((self._numbers[int(own[0])], slopes.tolist(), float(c)))
        return found


def _inner_products(root: Root) -> set[int]:
    """The products that occur only as factors of other products, whose planes say more."""
    own = {each.variable for each in root.standard.products}
    inner = own.copy()
    for p in root.standard.polynomials:
        keys = list(p.terms.by_monomial())
        is_link = sorted(map(len, keys)) == [1, 2] and min(keys, key=len)[0] in own
        if not is_link or p is root.standard.cost:
            inner.difference_update(*keys)
    return inner


def _planes(rows: Rows) -> list[tuple[int, Ints, Floats]]:
    """The first entry of each plane, its variables and their slopes."""
    chosen = rows.labels == PLANE
    spans = zip(rows.starts[chosen].tolist(), rows.lengths[chosen].tolist(), strict=True)
    return [(k, rows.columns[k + 1 : k + n] - 1, rows.weights[k + 1 : k + n]) for k, n in spans]


def _rounding(constant: float, slopes: Floats, center: Floats) -> float:
    """A bound on the error of a change between x and z, where each slope in z is at most 1."""
    count = len(slopes)
    return float((count + 4) * EPS * (abs(constant) + np.abs(slopes) @ np.abs(center) + count))
