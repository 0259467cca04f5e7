"""A batch of boxes in the numbers that their linear programs take."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints
from gddsos.core.rounding import UNDERFLOW
from gddsos.polynomials import monomials
from hierarchies.subdivision.engines.linear.pool import CutPool
from hierarchies.subdivision.root import Root

_LEAST_SIGNAL = 1e5  # of a constraint's size over its rounding error; a fainter one would mislead
_UNIT_EXPONENTS = -900, 1000  # the cost's unit stays a normal float


class ScaledBox(NamedTuple):
    """One box, in the coordinates z of x = center + radius * z.

    A variable that takes only the two ends of its whole range keeps that range as its coordinate
    when it is fixed: it is *pinned* at z = -1 or 1, and the parent's basis stays dual feasible.

    Attributes:
        lower, upper: The range of each column.
        values: The coefficients of the cost and the constraints, each polynomial scaled to size 1.
        prices: The value at each slot of a row.
        cost: The solver's objective: the cost less `offset`, divided by `unit`.
        exponents, noises: For each constraint its scale, and a bound on the rounding error of a row
            that holds it, which is negative if it is too faint to use. A last entry is for no
            constraint.
    """

    low: Floats
    high: Floats
    center: Floats
    radius: Floats
    pinned: Ints
    margin: Floats
    lower: Floats
    upper: Floats
    values: Floats
    prices: Floats
    cost: Floats
    exponents: Ints
    noises: Floats
    offset: float
    unit: float
    cost_noise: float

    def level_of(self, cost: float) -> float:
        """A cost in the solver's units, rounded up."""
        noise = self.cost_noise + 4 * EPS * (abs(cost) + abs(self.offset))
        return (cost - self.offset + noise) / self.unit + UNDERFLOW

    def cost_of(self, level: float) -> float:
        """The reverse, rounded down."""
        noise = self.cost_noise + 4 * EPS * (abs(self.offset) + abs(level * self.unit))
        return self.offset + level * self.unit - noise if math.isfinite(level) else -math.inf


class Scaling:
    """Takes the boxes of one problem to their own coordinates.

    Attributes:
        binary: The binary variables, from 1, whose squares are columns. Those are held at 1.
        binary_squares: These columns.
    """

    def __init__(self, root: Root, pool: CutPool, is_two_valued: Bools) -> None:
        self._root, self._pool, self._is_two_valued = root, pool, is_two_valued
        binary = np.array(list(root.discrete.binary), dtype=np.int32) + 1
        squares = monomials.locate(monomials.pure_powers(binary, 2), pool.table)
        self.binary, self.binary_squares = binary[squares >= 0], squares[squares >= 0]
        self._lower = np.where(monomials.is_even(pool.table), 0.0, -1.0)
        self._lower[0] = self._lower[self.binary_squares] = 1.0
        self._starts = np.searchsorted(pool.owners, np.arange(len(pool.names) + 1))

    def of(self, low: Floats, high: Floats, pins: bool = True) -> Iterator[ScaledBox]:
        """Each box, scaled. Its `cost_noise` is not finite if floats cannot hold the cost."""
        root, pool, (count, dim) = self._root, self._pool, low.shape
        is_fixed, margin = self._is_two_valued & (low == high) & pins, root.margin(low, high)
        pinned = (is_fixed & (low == root.high)).astype(np.int8) - (is_fixed & (low == root.low))
        low, high = np.where(pinned, root.low, low), np.where(pinned, root.high, high)
        lower, upper = np.tile(self._lower, (count, 1)), np.ones((count, len(self._lower)))
        lower[:, 1 : dim + 1] = np.where(pinned, pinned, -1.0)
        upper[:, 1 : dim + 1] = np.where(pinned, pinned, 1.0)

        values, moduli = root.taylor.with_moduli(low, high)
        noises = np.add.reduceat(moduli, self._starts) * (root.taylor.depth * EPS)
        offsets, cost_noises = values[0].copy(), noises[0].copy()
        values[0] = 0.0
        sizes = np.maximum.reduceat(np.abs(values), self._starts)
        is_faint = ~(sizes > _LEAST_SIGNAL * noises)
        is_faint[0] = False
        exponents = np.where(is_faint, 0, np.frexp(sizes)[1]).astype(np.int16)
        exponents[0] = np.clip(exponents[0], *_UNIT_EXPONENTS)
        values = np.where(is_faint[pool.owners], 0.0, np.ldexp(values, -exponents[pool.owners]))
        noises = np.where(is_faint, -1.0, 2 * np.ldexp(noises, -exponents))  # a side doubles it
        cost, own = np.zeros(lower.shape), len(root.taylor.supports[0])
        cost[:, pool.places[:own]] = values[:own].T
        units = np.ldexp(1.0, exponents[0])
        noises[0], exponents[0] = 0.0, 0
        parts: list[Any] = [low, high, (low + high) / 2, (high - low) / 2]
        parts += [pinned, margin, lower, upper]
        parts += [np.ascontiguousarray(values.T), pool.priced(values), cost]
        parts += [np.roll(exponents.T, -1, axis=1), np.roll(noises.T, -1, axis=1)]
        parts += [offsets.tolist(), units.tolist(), cost_noises.tolist()]
        return map(ScaledBox._make, zip(*parts, strict=True))
