"""The linear conditions that identities put on their unknowns, exactly and in floats."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import linalg

from gddsos._arrays import Floats
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.conic.program import triangle
from gddsos.core.budget import Budget, checkpoint
from gddsos.errors import TooLargeError
from gddsos.proving.tight.identities import SosIdentity, blocks_of

_PREFERENCE = 1e3  # free unknowns absorb rounding at no cost, so they are the first pivots
_MOST_BITS = 2e9  # that the echelon form may fill: seconds of work, which cannot be interrupted
_BITS_PER_SECOND = 2e8  # cautious: about half the rate on the larger conditions of HS040


class Conditions:
    """The linear system `matrix @ x = target`, in the free unknowns and each Gram triangle.

    `is_consistent` is exact. The floats have independent rows, and none is far from norm 1 once
    x is measured in `units`.

    Raises:
        TooLargeError: Exact elimination would take too long, or longer than the budget has left.
    """

    def __init__(self, identities: Sequence[SosIdentity], budget: Budget) -> None:
        self.identities, self.blocks = identities, blocks_of(identities)
        self.unknowns = list(dict.fromkeys(u for identity in identities for u in identity.linear))
        sizes = [len(block.basis) * (len(block.basis) + 1) // 2 for block in self.blocks]
        ends = np.cumsum([len(self.unknowns), *sizes]).tolist()
        self.spans = list(map(slice, ends, ends[1:]))
        self.width: int = ends[-1]
        entries = self._entries()
        height = 1 + max((row for row, _, _ in entries), default=0)
        checkpoint()
        floats = np.zeros((height, self.width + 1))
        for row, column, value in entries:
            floats[row, column] = float(value)
        self.units = self._units(floats)
        scaled = floats[:, :-1] * self.units
        self._order = self._pivot_order(scaled)
        places = [*np.argsort(self._order).tolist(), self.width]
        checkpoint()
        exact, self._unders = _integer_columns(entries, places, height, budget)
        self._echelon, rank = exact.rref()
        self._pivots: list[int] = []
        place = 0
        for row in range(rank):
            while not self._echelon[row, place]:
                place += 1
            self._pivots.append(place)
        self.is_consistent = self.width not in self._pivots
        rows = _leading_columns(scaled.T)[:rank]
        self.matrix, self.target = floats[rows, :-1], floats[rows, -1]

    def completed(self, x: Sequence[Fraction]) -> list[fmpq]:
        """The projection of x onto the conditions, along the pivots: other entries stay short."""
        ordered = [fmpq(x[k].numerator, x[k].denominator) for k in self._order]
        scaled = [c / under for c, under in zip([*ordered, fmpq(-1)], self._unders, strict=True)]
        excess = self._echelon * fmpq_mat(self.width + 1, 1, scaled)
        for row, place in enumerate(self._pivots):
            ordered[place] -= excess[row, 0] * self._unders[place]
        return [ordered[place] for place in np.argsort(self._order)]

    def grams(self, x: Floats) -> list[Floats]:
        """The symmetric matrices that x lists."""
        found = []
        for block, span in zip(self.blocks, self.spans, strict=True):
            i, j, _ = triangle(len(block.basis))
            gram = np.empty((len(block.basis),) * 2, dtype=x.dtype)
            gram[i, j] = gram[j, i] = x[span]
            found.append(gram)
        return found

    def _entries(self) -> list[tuple[int, int, fmpq]]:
        """Row, column and value; the last column is the target."""
        rows: dict[tuple[int, Monomial], int] = {}
        entries: list[tuple[int, int, fmpq]] = []

        def enter(number: int, column: int, p: Poly, times: int) -> None:
            entries.extend(
                (rows.setdefault((number, key), len(rows)), column, fmpq(times * c, p.under))
                for key, c in p.terms.items()
                if c
            )

        places = {u: k for k, u in enumerate(self.unknowns)}
        column = len(places)
        for number, identity in enumerate(self.identities):
            enter(number, self.width, identity.constant, 1)
            for u, p in identity.linear.items():
                enter(number, places[u], p, -1)
            for block in identity.blocks:
                for j, right in enumerate(block.basis):
                    scaled = algebra.multiply(block.factor, right)
                    for i, left in enumerate(block.basis[: j + 1]):
                        enter(number, column, algebra.multiply(left, scaled), 1 + (i != j))
                        column += 1
        return entries

    def _units(self, floats: Floats) -> Floats:
        """Entry (i, j) of a Gram matrix has the unit s_i * s_j, which keeps it semidefinite."""
        units = 1 / _largest(floats[:, :-1], axis=0)
        for block, span in zip(self.blocks, self.spans, strict=True):
            i, j, _ = triangle(len(block.basis))
            roots = np.sqrt(units[span][i == j])
            units[span] = roots[i] * roots[j]
        return np.asarray(units * _largest(floats[:, -1], axis=0))

    def _pivot_order(self, scaled: Floats) -> list[int]:
        """Sparse columns come first, since they keep the exact elimination short."""
        weights = np.where(np.arange(self.width) < len(self.unknowns), _PREFERENCE, 1.0)
        weights /= np.maximum(np.count_nonzero(scaled, axis=0), 1) ** 2
        return _leading_columns(scaled / _largest(scaled, axis=1)[:, None] * weights)


def _integer_columns(
    entries: list[tuple[int, int, fmpq]], places: list[int], height: int, budget: Budget
) -> tuple[fmpq_mat, list[int]]:
    """The matrix with its columns in their places, each times its denominator; and those.

    Clearing denominators by rows instead would make every pivot long.
    """
    unders, lengths = [1] * len(places), [0] * len(places)
    for _, column, value in entries:
        unders[places[column]] = math.lcm(unders[places[column]], int(value.q))
    matrix = fmpq_mat(height, len(places))
    for row, column, value in entries:
        place = places[column]
        matrix[row, place] = integer = value * unders[place]
        lengths[place] = max(lengths[place], integer.height_bits())
    bits = sum(lengths[:height]) * height * len(places)
    if bits > min(_MOST_BITS, _BITS_PER_SECOND * budget.left):
        raise TooLargeError("the exact elimination would take too long")
    return matrix, unders


def _largest(values: Floats, axis: int) -> Floats:
    """The largest moduli along an axis, with 1 for 0."""
    largest = np.abs(values).max(axis=axis, initial=0.0)
    return np.where(largest > 0, largest, 1.0)


def _leading_columns(matrix: Floats) -> list[int]:
    """The columns, each as independent of those before it as can be."""
    return list(linalg.qr(matrix, mode="r", pivoting=True)[1].tolist())
