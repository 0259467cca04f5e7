"""A mixed-integer program made linear: exactly where that is cheap, and elsewhere by tangents."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Floats
from gddsos.polynomials.system import Indices, System, maxima
from hierarchies.points.milp import Milp
from hierarchies.points.rounding import Box

_MOST_DIGITS = 6  # binary ones, of an integer factor
_MOST_PRODUCTS = 1000  # of a digit and a variable; each takes a column and four rows
_WIDEST = 1e7  # of a factor's sides, which become coefficients

Row = dict[int, float]
Block = tuple[Any, Floats, Floats]  # a sparse matrix, and the ends of its rows


class Linearization:
    """The rows of a system over its variables, then new ones, and last the cost's epigraph.

    A product with an integer factor is exact: that factor is written in binary digits, and
    McCormick's inequalities leave a digit times a variable no freedom. A convex square gets a
    column too, since tangents of each square say far more than tangents of their sum.

    Attributes:
        is_curved: The polynomials that have other nonlinear terms, and so need tangents.
    """

    def __init__(self, system: System, is_equality: Bools, is_integer: Bools, box: Box) -> None:
        self._system, self._is_equality = system, is_equality
        self._low, self._high, self._is_integer = box[0].tolist(), box[1].tolist(), [*is_integer]
        self._rows: list[tuple[Row, float, float]] = []
        self._digits: dict[int, list[int]] = {}
        self._squares: dict[int, int] = {}
        self._products: dict[tuple[int, int], Row] = {}

        is_bounded = np.maximum(-box[0], box[1]) < _WIDEST
        lengths = np.where(is_integer, np.ceil(np.log2(box[1] - box[0] + 1)), np.inf)
        pairs = np.vstack([0 * system.factors[0], system.factors])[-2:] - 1
        pairs = np.where(lengths[pairs[0]] <= lengths[pairs[1]], pairs, pairs[::-1])
        is_exact = (system.degrees == 2) & (pairs[0] != pairs[1]) & is_bounded[pairs].all(axis=0)
        is_exact &= lengths[pairs[0]] <= _MOST_DIGITS
        is_convex = (system.degrees == 2) & (pairs[0] == pairs[1]) & ~is_equality[system.owners]
        is_convex &= (system.coefficients > 0) == (system.owners == 0)
        self.is_curved = system.summed((system.degrees > 1) & ~is_exact & ~is_convex) > 0
        is_exact &= ~self.is_curved[system.owners]
        if lengths[np.unique(pairs[:, is_exact], axis=1)[0]].sum() > _MOST_PRODUCTS:
            self.is_curved = system.summed((system.degrees > 1) & ~is_convex) > 0
        self._add_exact_rows(pairs)
        self._inner = self._inner_variables(is_integer)

    def milp(self, points: Sequence[Floats], senses: Floats, box: Box, cutoff: float) -> Milp:
        """The program in a part of the box, with tangents at these points.

        Args:
            senses: For each equality, 1 or -1 to keep only its half h >= 0 or h <= 0; 0 for both.
        """
        width, inner = len(self._low), self._inner[box[0][self._inner] < box[1][self._inner]]
        copies = len(inner) * len(points[1:])
        identity = sparse.eye_array(width + copies, format="csr")
        blocks = [(self._matrix @ identity[:width], *self._sides)]
        for k, x in enumerate(reversed(points)):
            places = np.arange(width)
            if k:
                places[inner] = width + (k - 1) * len(inner) + np.arange(len(inner))
            matrix, *sides = self._tangents(x, senses)
            blocks += [(matrix @ identity[places], *sides), self._square_tangents(x, identity)]
        matrices, floors, ceilings = zip(*blocks, strict=True)
        dim = self._system.dim
        low = np.concatenate([box[0], self._low[dim:], np.full(copies, -np.inf)])
        high = np.concatenate([box[1], self._high[dim:], np.full(copies, np.inf)])
        low[inner], high[inner], high[width - 1] = -np.inf, np.inf, cutoff
        is_integer = np.append(self._is_integer, np.zeros(copies, dtype=bool))
        ends = np.concatenate(floors), np.concatenate(ceilings)
        return Milp(sparse.vstack(matrices), ends, (low, high), is_integer, width - 1)

    def _tangents(self, x: Floats, senses: Floats) -> Block:
        system, epigraph = self._system, len(self._low) - 1
        rows, columns, entries = system.derivative
        values, slopes = system(x), entries(x)
        places = np.append(rows, 0), np.append(columns, epigraph)
        matrix = sparse.csr_array((np.append(slopes, -1.0), places), (system.count, epigraph + 1))
        sizes = maxima(rows, slopes, system.count)
        senses = np.where(self._is_equality, senses, 1.0)
        senses[0], sizes[0] = -1.0, 1.0
        levels = (np.bincount(rows, slopes * x[columns], system.count) - values) / sizes
        kept = np.flatnonzero(self.is_curved & np.isfinite(levels))
        return (
            sparse.diags_array(1 / sizes[kept]) @ matrix[kept],
            np.where(senses >= 0, levels, -np.inf)[kept],
            np.where(senses <= 0, levels, np.inf)[kept],
        )

    def _square_tangents(self, x: Floats, identity: Any) -> Block:
        bases, squares = np.array([*self._squares.items()], dtype=np.intp).reshape(-1, 2).T
        matrix = identity[squares] - sparse.diags_array(2 * x[bases]) @ identity[bases]
        return matrix, -(x[bases] ** 2), np.full(len(bases), np.inf)

    def _inner_variables(self, is_integer: Bools) -> Indices:
        """Those that one curved equality defines for use in other curved constraints alone.

        Such is y in z <= x*y with y*(1 + x) == 1. Neither row is convex, but z <= x/(1 + x) is. So
        each point's tangents get a free copy of y, which makes them a tangent of the composition.
        """
        rows, columns, _ = self._system.derivative
        is_curved = self.is_curved[rows] & (rows > 0)
        straight, equal, unequal = (
            np.bincount(columns, kind, self._system.dim)
            for kind in (~is_curved, self._is_equality[rows], ~self._is_equality[rows])
        )
        return np.flatnonzero(~is_integer & (straight == 0) & (equal == 1) & (unequal > 0))

    def _add_exact_rows(self, pairs: Indices) -> None:
        system = self._system
        sums: dict[int, Row] = {k: {} for k in np.flatnonzero(~self.is_curved).tolist()}
        for t in np.flatnonzero(~self.is_curved[system.owners] & (system.degrees > 0)).tolist():
            is_linear, row = system.degrees[t] == 1, sums[system.owners[t]]
            term = {system.factors[-1, t] - 1: 1.0} if is_linear else self._product(*pairs[:, t])
            for j, c in term.items():
                row[j] = row.get(j, 0.0) + c * system.coefficients[t]
        epigraph = self._column(-np.inf, np.inf, is_integer=False)
        levels = -system.summed(system.coefficients * (system.degrees == 0))
        for k, row in sums.items():
            if k == 0:
                row[epigraph] = -1.0
            ceiling = levels[k] if k == 0 or self._is_equality[k] else np.inf
            self._rows.append((row, levels[k], ceiling))
        entries = [(k, j, c) for k, (row, _, _) in enumerate(self._rows) for j, c in row.items()]
        down, across, values = np.array(entries).reshape(-1, 3).T
        places, shape = (down.astype(int), across.astype(int)), (len(self._rows), epigraph + 1)
        self._matrix = sparse.csr_array((values, places), shape=shape)
        self._sides = np.array([sides for _, *sides in self._rows]).reshape(-1, 2).T

    def _product(self, i: int, j: int) -> Row:
        """Integer variable i times variable j, or a square, as a sum of columns."""
        if i == j:
            if i not in self._squares:
                self._squares[i] = self._column(0.0, np.inf, is_integer=False)
            return {self._squares[i]: 1.0}
        if (i, j) not in self._products:
            low, high = self._low[j], self._high[j]
            self._products[i, j] = product = {j: self._low[i]}
            for place, digit in enumerate(self._digits_of(i)):
                w = self._column(min(low, 0.0), max(high, 0.0), is_integer=False)
                product[w] = 2.0**place
                self._rows += [
                    ({w: 1.0, digit: -low}, 0.0, np.inf),
                    ({w: 1.0, digit: -high}, -np.inf, 0.0),
                    ({w: 1.0, j: -1.0, digit: -high}, -high, np.inf),
                    ({w: 1.0, j: -1.0, digit: -low}, -np.inf, -low),
                ]
        return self._products[i, j]

    def _digits_of(self, i: int) -> list[int]:
        """The columns of the binary digits of a variable's distance from its low end."""
        if i not in self._digits:
            count = int(self._high[i] - self._low[i]).bit_length()
            self._digits[i] = [self._column(0.0, 1.0, is_integer=True) for _ in range(count)]
            row = {digit: -(2.0**place) for place, digit in enumerate(self._digits[i])}
            self._rows.append((row | {i: 1.0}, self._low[i], self._low[i]))
        return self._digits[i]

    def _column(self, low: float, high: float, is_integer: bool) -> int:
        self._low.append(low)
        self._high.append(high)
        self._is_integer.append(is_integer)
        return len(self._low) - 1
