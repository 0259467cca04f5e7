"""Polynomials in the local coordinates of many boxes at once, with a bound on the rounding.

The coefficient of z^b in f(c + r z) is r^b * sum_g f_(b+g) binomial(b + g, b) c^g: one fixed matrix
applied to the monomials of the centres. Centres are measured from an *anchor*, to which the
polynomials are moved exactly, so that little cancels near it.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints, unique_rows
from gddsos.polynomials import calculus, monomials
from gddsos.polynomials.polynomial import Polynomial

_DENSE_ENTRIES = 400  # beyond this a dense product would wake BLAS's threads, which costs more

# An underflow loses at most 5e-324, which later factors can magnify. So each term counts as at
# least this size, times the product of those of its factors that pass 1.
_LEAST_SIZE = 1e-290


def moved(p: Polynomial, anchor: Floats) -> Polynomial:
    """p(anchor + x), exactly."""
    if not anchor.any():
        return p
    used = monomials.used_variables(p.terms.rows) - 1
    if not anchor[used].any():
        return p
    shifts, scales = [Fraction(0)] * len(anchor), [Fraction(1)] * len(anchor)
    for j in used.tolist():
        shifts[j] = Fraction(anchor[j])
    change = calculus.affine_change(p.variables, p.terms.rows, shifts, scales)
    return Polynomial(p.terms.mapped(change))


def default_anchor(low: Floats, high: Floats) -> Floats:
    """Zero, except in variables whose box is far from zero for its width."""
    nearest = np.clip(0.0, low, high)
    return np.where(np.abs(nearest) > 8 * (high - low), nearest, 0.0)


class Taylor:
    """Expansions of some polynomials.

    Attributes:
        supports: For each polynomial, the monomials of its expansions.
        depth: A coefficient is off by at most `depth * EPS` times its entry of `moduli`.
    """

    def __init__(self, polynomials: Sequence[Polynomial], anchor: Floats) -> None:
        self._polynomials = polynomials
        owners, rows = _owned_divisors(polynomials)
        supports = np.split(rows, np.flatnonzero(np.diff(owners)) + 1)
        self.supports = [
            monomials.padded(support, p.terms.rows.shape[1])
            for support, p in zip(supports, polynomials, strict=True)
        ]
        table, self._own = unique_rows(rows)
        self._table, self._keys = table, owners * len(table) + self._own
        self._sources, kept, self._binomials = _divisions(rows)
        parts = [np.sort(np.where(mask, rows[self._sources], 0), axis=1) for mask in (kept, ~kept)]
        local, central = (monomials.locate(part, table) for part in parts)
        targets = np.searchsorted(self._keys, owners[self._sources] * len(table) + local)
        self._places, self._shape = (targets, central), (len(rows), len(table))
        # Each monomial is one of lower degree times its last variable.
        self._last = table[:, -1] - 1 if table.shape[1] else np.zeros(1, dtype=np.int32)
        self._lower = monomials.locate(table[:, :-1], table)
        self._levels = np.searchsorted(monomials.degrees(table), np.arange(1, table.shape[1] + 2))
        self._degree = max(table.shape[1], 1)
        self.depth = int(np.bincount(targets).max()) + 4 * (self._degree + 2) ** 2
        self.move_anchor(anchor)

    def move_anchor(self, anchor: Floats) -> None:
        """Measure from another point."""
        shifted = [moved(p, anchor) for p in self._polynomials]
        owners, rows = _owned_terms(shifted)
        keys = owners * len(self._table) + monomials.locate(rows, self._table)
        places = np.searchsorted(self._keys, keys)
        values = np.concatenate([p.coefficients for p in shifted])
        self.anchor = anchor
        self._coefficients, self._floors = np.zeros((2, len(self._keys)))
        self._coefficients[places] = values
        self._floors[places] = _LEAST_SIZE * np.maximum(np.abs(values), 1.0)
        floors = self._floors[self._sources] * self._binomials
        self._floor_matrix = sparse.csr_array((floors, self._places), shape=self._shape)
        entries = self._coefficients[self._sources] * self._binomials
        self._matrix: Any = sparse.csr_array((entries, self._places), shape=self._shape)
        if self._shape[0] * self._shape[1] <= _DENSE_ENTRIES:
            self._matrix = self._matrix.toarray()
        self._moduli = abs(self._matrix)

    def with_moduli(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The coefficients of one polynomial after another, as terms x boxes; and `moduli`."""
        center, radius = self._coordinates(low, high)
        # The centre's error is relative to |c| + r, which is at most `degree` times this reach.
        reach = abs(center) + radius / self._degree
        points = np.hstack([center, radius, reach, np.maximum(abs(center) + radius, 1.0)])
        at_center, at_radius, outside, magnified = np.hsplit(self._monomials(points), 4)
        scale = at_radius[self._own]
        floors = (self._floor_matrix @ magnified) * magnified[self._own]
        return (self._matrix @ at_center) * scale, (self._moduli @ outside) * scale + floors

    def batch(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """For one polynomial, its coefficients as terms x boxes; and a size for each box.

        The errors of a box's coefficients add up to at most `depth * EPS` times its size.
        """
        center, radius = self._coordinates(low, high)
        coefficients = self._matrix @ self._monomials(center)
        coefficients *= self._monomials(radius)
        reach = np.ascontiguousarray(np.maximum(self.anchor - low, high - self.anchor).T)
        sizes = np.einsum("t,tb->b", np.abs(self._coefficients), self._monomials(reach))
        faint = np.flatnonzero(sizes <= self._floor(reach.max(axis=1, keepdims=True)))
        if len(faint):
            sizes[faint] += self._floor(reach[:, faint])
        return coefficients, sizes

    def batch_of_all(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """As `batch`, for one polynomial after another; the sizes are polynomials x boxes."""
        center, radius = self._coordinates(low, high)
        coefficients = self._matrix @ self._monomials(center)
        coefficients *= self._monomials(radius)[self._own]
        reach = np.ascontiguousarray(np.maximum(self.anchor - low, high - self.anchor).T)
        sizes = self._by_owner(np.abs(self._coefficients)) @ self._monomials(reach)
        magnified = self._monomials(np.maximum(reach.max(axis=1, keepdims=True), 1.0))
        return coefficients, sizes + self._by_owner(self._floors) @ magnified

    def values_of_all(self, points: Floats) -> Floats:
        """The values as polynomials x points."""
        table = self._monomials(np.ascontiguousarray((points - self.anchor).T))
        return self._by_owner(self._coefficients) @ table

    def values(self, points: Floats) -> Floats:
        """For one polynomial, its value at each row of `points`."""
        table = self._monomials(np.ascontiguousarray((points - self.anchor).T))
        return np.einsum("t,tb->b", self._coefficients, table)

    def _by_owner(self, entries: Floats) -> Any:
        """An entry for each term, as a matrix of polynomials x monomials."""
        starts = np.cumsum([0, *map(len, self.supports)])
        shape = len(self.supports), len(self._lower)
        return sparse.csr_array((entries, self._own, starts), shape=shape)

    def _floor(self, reach: Floats) -> Floats:
        """The size that covers underflow. A term that is exactly zero on the box has none."""
        magnified = self._monomials(np.where(reach > 0, np.maximum(reach, 1.0), 0.0))
        return np.einsum("t,tb->b", self._floors, magnified)

    def _coordinates(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        center, radius = ((low - self.anchor) + (high - self.anchor)) / 2, (high - low) / 2
        return np.ascontiguousarray(center.T), np.ascontiguousarray(radius.T)

    def _monomials(self, points: Floats) -> Floats:
        values = np.empty((len(self._lower), points.shape[1]))
        values[0] = 1.0
        for start, stop in zip(self._levels, self._levels[1:], strict=False):
            level = values[start:stop]
            points.take(self._last[start:stop], axis=0, out=level, mode="clip")
            level *= values.take(self._lower[start:stop], axis=0)
        return values


def _owned_terms(polynomials: Sequence[Polynomial]) -> tuple[Ints, Ints]:
    """The monomials of one polynomial after another: the number of its polynomial, and its row."""
    rows = [p.terms.rows for p in polynomials]
    return np.repeat(np.arange(len(rows)), list(map(len, rows))), monomials.stacked(*rows)


def _owned_divisors(polynomials: Sequence[Polynomial]) -> tuple[Ints, Ints]:
    """The same for their divisors, found at once since a model has many short polynomials."""
    owners, rows = _owned_terms(polynomials)
    sources, kept, _ = _divisions(rows)
    divisors = np.column_stack([owners[sources], np.sort(rows[sources] * kept, axis=1)])
    constants = np.zeros((len(polynomials), divisors.shape[1]), dtype=np.intp)
    constants[:, 0] = np.arange(len(polynomials))
    distinct, _ = unique_rows(np.vstack([constants, divisors]))
    return distinct[:, 0], distinct[:, 1:].astype(rows.dtype)


def _divisions(rows: Ints) -> tuple[Ints, Any, Floats]:
    """Each divisor b of each monomial a: its row, its places in that row, and binomial(a, b)."""
    sources, weights = np.arange(len(rows)), np.ones(len(rows))
    kept = np.zeros(rows.shape, dtype=bool)
    for k in range(rows.shape[1]):  # a divisor takes the first few of each run of equal variables
        same = rows == rows[:, k : k + 1]
        before, length = same[:, :k].sum(axis=1)[sources], same.sum(axis=1)[sources]
        grows = np.flatnonzero((rows[sources, k] > 0) & ((before == 0) | kept[:, k - 1]))
        monomials.check_size(len(sources) + len(grows), rows.shape[1])
        longer = kept[grows]
        longer[:, k] = True
        factors = (length - before)[grows] / (before[grows] + 1)
        sources, kept = np.concatenate([sources, sources[grows]]), np.vstack([kept, longer])
        weights = np.concatenate([weights, weights[grows] * factors])
    return sources, kept, weights
