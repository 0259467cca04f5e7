"""The problem with each quadratic written as squares of linear forms plus a diagonal."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from gddsos.certificates.checker.identity import Factor
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.subdivision.engines.quadratic import diagonal
from hierarchies.subdivision.engines.quadratic.shape import Row, Shape
from hierarchies.subdivision.root import Root


class Block(NamedTuple):
    """The mixed terms of a row, split. Its squares are those of `factors` from `first` on."""

    row: int
    variables: Ints
    split: diagonal.Split
    first: int


class Model:
    """Row i is `constant[i] + linear[i] . x + squared[i] . x^2`, plus the squares that it owns.

    Row 0 is the cost. The others are at most 0, or equal to 0 where `is_equality`.

    Attributes:
        concave: The moduli of the negative entries of `squared`.
        sizes: The moduli of the coefficients of 1, x and x^2, for bounds on rounding errors.
        factors: The linear forms that are squared.
        owners: The row of each.
        citations: For each constraint's row, its name after the prelude, and the sign with which
            the row is minus that polynomial.
        binary: For each binary variable, its equality and the coefficient of x^2 there.
    """

    def __init__(self, root: Root, shape: Shape) -> None:
        rows, count, standard = shape.rows, len(root.low), root.standard
        self.switches, self.equality_count = shape.switches, len(standard.equalities)
        self.is_equality = np.array([row.is_equality for row in rows])
        self.binary: dict[int, tuple[int, Fraction]] = {
            j: (k, standard.equalities[k].terms.by_monomial()[j, j])
            for j, k in root.discrete.binary.items()
        }
        self.blocks: list[Block] = []
        self.citations: list[tuple[Factor, int]] = []
        lemmas, square_count = len(standard.inequalities), 0
        entries = [_entries(i, row.polynomial, row.sign, count) for i, row in enumerate(rows)]
        for i, row in enumerate(rows):
            citation = row.name, -row.sign
            if len(row.coupled):
                block = Block(i, row.coupled, self._split(root, shape, row), square_count)
                self.blocks.append(block)
                square_count += len(row.coupled)
                entries[i] = self._with_diagonal(entries[i], block, count)
                citation, lemmas = (("inequality", lemmas), 1), lemmas + (i > 0)
            self.citations.append(citation)
        owners, places, values = map(np.concatenate, zip(*entries, strict=True))
        table = sparse.csr_array((values, (owners, places)), shape=(len(rows), 2 * count + 1))
        self.constant: Floats = table[:, [0]].toarray().ravel()
        self.linear, self.squared = table[:, 1 : count + 1], table[:, count + 1 :]
        self.concave = (-self.squared).maximum(0)
        self.sizes = sparse.csr_array((np.abs(values), (owners, places)), shape=table.shape)
        factors, self.owners = np.zeros((square_count, count)), np.zeros(square_count, dtype=int)
        for block in self.blocks:
            own = slice(block.first, block.first + len(block.variables))
            factors[own, block.variables], self.owners[own] = block.split.factor, block.row
        self.factors: Floats = factors

    def _split(self, root: Root, shape: Shape, row: Row) -> diagonal.Split:
        is_free = row.is_concave | np.isin(row.coupled, list(self.binary))
        is_switched = np.isin(row.coupled, shape.switches.variables)
        return diagonal.split(row.form, is_free, is_switched, (root.high - root.low)[row.coupled])

    def _with_diagonal(self, entries: _Entries, block: Block, count: int) -> _Entries:
        """A row's entries with those of the block's diagonal. A binary square is linear."""
        is_kept = ~np.isin(entries[1], 1 + count + block.variables)
        places = 1 + block.variables + count * ~np.isin(block.variables, list(self.binary))
        places = np.r_[entries[1][is_kept], places]
        values = np.r_[entries[2][is_kept], block.split.diagonal]
        return np.full(len(places), block.row), places, values


_Entries = tuple[Ints, Ints, Floats]


def _entries(i: int, p: Polynomial, sign: int, count: int) -> _Entries:
    """Row i of a table whose columns are 1, x and x^2. Mixed terms are left out."""
    rows, values = p.terms.rows.astype(np.intp), sign * p.coefficients
    places = rows.max(axis=1, initial=0)
    if p.degree == 2:
        first = rows[:, -2]
        is_kept = (first == 0) | (first == places)
        places, values = (places + count * (first > 0))[is_kept], values[is_kept]
    return np.full(len(places), i), places, values
