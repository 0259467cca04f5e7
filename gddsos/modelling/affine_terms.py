"""`AffineTerms`: an affine polynomial as plain data, with its exact arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gddsos._arrays import Ints, Sparse
from gddsos.conic.hosts import Host, host_named, split_columns
from gddsos.errors import InputError
from gddsos.modelling.array_terms import ArrayTerms, VariableBlock, common_host, concatenated
from gddsos.polynomials import calculus, exact, monomials, polynomial, printing
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms


@dataclass(frozen=True, eq=False)
class AffineTerms:
    """The sum of `known` and `unknown`, the terms with decision variables as one merged entry."""

    unknown: ArrayTerms
    known: Polynomial

    @classmethod
    def of_known(cls, p: Polynomial) -> AffineTerms:
        """With no decision variable."""
        empty = ArrayTerms.of_monomials(p.variables, monomials.CONSTANT[:0])
        return cls(replace(empty, size=1), p)

    @classmethod
    def of_unknown(cls, terms: ArrayTerms) -> AffineTerms:
        """The sum of entries that have a decision variable in each term."""
        return cls(_sum(terms), Polynomial(0, terms.names))

    @classmethod
    def of_entry(cls, array: ArrayTerms, index: int) -> AffineTerms:
        """One polynomial of a merged array, with only the blocks that it uses."""
        entry = array.entry(index)
        fixed, free = (entry.only(np.flatnonzero(k)) for k in (entry.columns == 0, entry.columns))
        known = Terms.from_exact(array.names, fixed.rows, fixed.numerators, array.denominator)
        return cls(free.merged() if array.host else free, Polynomial(known))

    def as_array(self) -> ArrayTerms:
        """An array of this one entry."""
        known, unknown = self.known.terms, self.unknown
        columns = np.concatenate([np.zeros(len(known.rows), dtype=np.intp), unknown.columns])
        terms = np.zeros_like(columns), monomials.stacked(known.rows, unknown.rows), columns
        values = exact.joined([known.exact, (unknown.numerators, unknown.denominator)])
        return ArrayTerms(self.host, unknown.blocks, self.variables, 1, *terms, *values)

    @property
    def host(self) -> Host | None:
        """The library of the decision variables."""
        return self.unknown.host

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the polynomial's variables."""
        return self.known.variables

    @property
    def support(self) -> Ints:
        """All monomials that can occur, in graded order."""
        return monomials.union(self.known.terms.rows, self.unknown.rows)

    @property
    def vectors(self) -> list[Any]:
        """The native vector of each block."""
        return [block.vector for block in self.unknown.blocks]

    def on(self, rows: Ints) -> Sparse:
        """The coefficients of ordered `rows`, which hold the support, from 1 and the blocks.

        Here, on their way to a solver, the numbers are rounded for the first time.
        """
        terms = self.as_array().for_solver()
        return terms.to_floats(monomials.locate(terms.rows, rows), len(rows))

    def native(self, matrix: Sparse) -> Any:
        """`matrix` times 1 and the blocks, as a native vector."""
        host = self.host or host_named("cvxpy")
        return host.linear(*split_columns(host, matrix, self.vectors))

    def over(self, names: tuple[str, ...]) -> AffineTerms:
        """The same polynomial for another list of variables."""
        if names == self.variables:
            return self
        known = Polynomial(self.known.terms.over(names))
        return AffineTerms(self.unknown.over(names).merged(), known)

    def mapped(
        self, describe: Callable[[tuple[str, ...], Ints], calculus.LinearMap]
    ) -> AffineTerms:
        """The image under the linear map that `describe` gives for names and rows."""
        known = Polynomial(self.known.terms.mapped(describe(self.variables, self.known.terms.rows)))
        return AffineTerms(self.unknown.mapped(describe), known)

    def times(self, other: AffineTerms) -> AffineTerms:
        """The product, which must be affine."""
        names = monomials.merged_names(self.variables, other.variables)
        left, right = self.over(names), other.over(names)
        known = left.known * right.known
        parts = [
            p.unknown.times(q.known.terms.rows, *q.known.terms.exact)
            for p, q in ((left, right), (right, left))
        ]
        if len(left.unknown.rows) and len(right.unknown.rows):
            parts += _parameter_products(left.unknown, right.unknown)
        return AffineTerms(_sum(concatenated(parts)), known)

    def divided(self, other: AffineTerms) -> AffineTerms:
        """The quotient by a number."""
        if len(other.unknown.rows):
            raise InputError("cannot divide by a decision variable: the result is not affine")
        return self.times(AffineTerms.of_known(1 / other.known))


def total(parts: Sequence[AffineTerms]) -> AffineTerms:
    """The sum of many, in one pass."""
    unknown = _sum(concatenated([p.unknown for p in parts]))
    return AffineTerms(unknown, polynomial.total([p.known for p in parts]))


def products(array: ArrayTerms, left: Ints, right: Ints) -> ArrayTerms:
    """`ArrayTerms.products`, also where Parameters multiply decision variables."""
    is_free = np.bincount(array.owners[array.columns > 0], minlength=array.size) > 0
    if not (is_free[left] & is_free[right]).any():
        return array.products(left, right)
    factors = ([AffineTerms.of_entry(array, k) for k in side] for side in (left, right))
    return concatenated([p.times(q).as_array() for p, q in zip(*factors, strict=True)])


def _sum(array: ArrayTerms) -> ArrayTerms:
    return array.summed(np.zeros(array.size, dtype=np.intp), 1)


def _parameter_products(left: ArrayTerms, right: ArrayTerms) -> list[ArrayTerms]:
    """The product of two unknown parts, which is affine if one holds only Parameters."""
    host = common_host([left.host, right.host])
    assert host is not None
    fixed, free = sorted(
        (list(left.by_block()), list(right.by_block())),
        key=lambda side: not all(host.is_constant(p.blocks[0].vector) for p in side),
    )
    parts = []
    for p in fixed:
        [constants] = p.blocks
        if not host.is_constant(constants.vector):
            last = monomials.as_tuples(monomials.times(left.rows[-1:], right.rows[-1:]))[0]
            raise InputError(
                f"the coefficient of {printing.monomial(last, left.names)} is not affine: it "
                "multiplies the decision variables "
                f"{constants.vector} and {free[0].blocks[0].vector}"
            )
        for k in np.unique(p.columns - 1).tolist():
            factor = p.only(np.flatnonzero(p.columns == k + 1))
            for q in free:
                product = constants.vector[k] * q.blocks[0].vector
                block = VariableBlock(
                    product, product, (constants, k, q.blocks[0]), q.blocks[0].choice
                )
                terms = q.times(factor.rows, factor.numerators, factor.denominator)
                parts.append(replace(terms, blocks=[block]))
    return parts
