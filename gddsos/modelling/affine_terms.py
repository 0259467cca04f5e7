"""`AffineTerms`: an affine polynomial as plain data, with its exact arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Ints, Objects, Sparse, ragged_range, unique_rows
from gddsos.conic.hosts import Host, host_named, split_columns
from gddsos.errors import InputError
from gddsos.modelling.exact_matrix import ExactMatrix
from gddsos.polynomials import calculus, exact, monomials, polynomial, printing
from gddsos.polynomials.polynomial import Polynomial


class VariableBlock(NamedTuple):
    """Some decision variables.

    Attributes:
        source: The user's expression, by which blocks are told apart.
        vector: Its entries.
        factors: For a product with a Parameter: the Parameter's block, its place there, and the
            block that it multiplies.
    """

    source: Any
    vector: Any
    factors: tuple[VariableBlock, int, VariableBlock] | None = None

    def value(self, host: Host) -> tuple[Objects, int] | None:
        """Its exact value, or None before a solve."""
        if self.factors is None:
            floats = host.value(self.vector)
            if floats is not None and not np.isfinite(floats).all():
                raise InputError(f"the value of {self.source} is not finite")
            return None if floats is None else exact.from_floats(floats)
        fixed, place, free = self.factors
        left, right = fixed.value(host), free.value(host)
        return left and right and (right[0] * left[0][place], left[1] * right[1])


class AffineTerms:
    """The polynomial `known`, plus `matrix @ blocks` on the monomials `rows`. It is immutable."""

    known: Polynomial
    rows: Ints
    matrix: ExactMatrix
    blocks: list[VariableBlock]
    host: Host | None

    @classmethod
    def of(
        cls,
        known: Polynomial,
        rows: Ints,
        matrix: ExactMatrix,
        blocks: Sequence[VariableBlock],
        host: Host | None,
    ) -> AffineTerms:
        """`known`, plus `matrix @ blocks` on the monomials `rows`, which may repeat."""
        distinct, places = unique_rows(rows)
        merged = matrix.moved_rows(places, len(distinct)).merged()
        is_used = np.bincount(merged.rows, minlength=len(distinct)) > 0
        self = object.__new__(cls)
        self.host = host  # first, so that pickle asks the host before it meets a variable
        self.known, self.blocks = known, list(blocks)
        self.rows = monomials.trimmed(distinct[is_used])
        self.matrix = merged.moved_rows(np.cumsum(is_used) - 1, len(self.rows))
        return self

    @classmethod
    def of_known(cls, p: Polynomial) -> AffineTerms:
        """With no decision variable."""
        return cls.of(p, monomials.CONSTANT[:0], ExactMatrix.identity(0), [], None)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the polynomial's variables."""
        return self.known.variables

    @property
    def support(self) -> Ints:
        """All monomials that can occur, in graded order."""
        return monomials.union(self.known.terms.rows, self.rows)

    @property
    def vectors(self) -> list[Any]:
        """The native vector of each block."""
        return [block.vector for block in self.blocks]

    def on(self, rows: Ints) -> Sparse:
        """The coefficients of ordered `rows`, which hold the support, from 1 and the blocks.

        Here, on their way to a solver, the numbers are rounded for the first time.
        """
        parts = (
            (ExactMatrix.column(*self.known.terms.exact), self.known.terms.rows),
            (self.matrix, self.rows),
        )
        placed = [m.moved_rows(monomials.locate(own, rows), len(rows)) for m, own in parts]
        return sparse.hstack([matrix.to_floats() for matrix in placed], format="csr")

    def by_block(self) -> Iterator[tuple[ExactMatrix, VariableBlock]]:
        """Each block that occurs, with its columns of the matrix."""
        start = 0
        for block in self.blocks:
            assert self.host is not None
            stop = start + self.host.size(block.vector)
            if len((matrix := self.matrix.column_range(start, stop)).rows):
                yield matrix, block
            start = stop

    def native(self, matrix: Sparse) -> Any:
        """`matrix` times 1 and the blocks, as a native vector."""
        host = self.host or host_named("cvxpy")
        return host.linear(*split_columns(host, matrix, self.vectors))

    def over(self, names: tuple[str, ...]) -> AffineTerms:
        """The same polynomial for another list of variables."""
        if names == self.variables:
            return self
        rows = monomials.renumbered(self.rows, self.variables, names)
        return self.of(
            Polynomial(self.known.terms.over(names)), rows, self.matrix, self.blocks, self.host
        )

    def mapped(
        self, describe: Callable[[tuple[str, ...], Ints], calculus.LinearMap]
    ) -> AffineTerms:
        """The image under the linear map that `describe` gives for names and rows."""
        known = Polynomial(self.known.terms.mapped(describe(self.variables, self.known.terms.rows)))
        image = describe(self.variables, self.rows)
        matrix = self.matrix.row_multiples(image.sources, image.numerators, image.denominator)
        return self.of(known, image.rows, matrix, self.blocks, self.host)

    def times(self, other: AffineTerms) -> AffineTerms:
        """The product, which must be affine."""
        names = monomials.merged_names(self.variables, other.variables)
        left, right = self.over(names), other.over(names)
        parts = [AffineTerms.of_known(left.known * right.known)]
        zero = Polynomial(0, names)
        for p, q in ((left, right), (right, left)):
            rows = monomials.outer(p.rows, q.known.terms.rows)
            matrix = p.matrix.kron(ExactMatrix.column(*q.known.terms.exact))
            parts.append(self.of(zero, rows, matrix, p.blocks, p.host))
        if len(left.rows) and len(right.rows):
            parts += _parameter_products(left, right)
        return total(parts)

    def divided(self, other: AffineTerms) -> AffineTerms:
        """The quotient by a number."""
        if len(other.rows):
            raise InputError("cannot divide by a decision variable: the result is not affine")
        return self.times(AffineTerms.of_known(1 / other.known))


def common_host(given: Iterable[Host | None]) -> Host | None:
    """The one library that all decision variables come from, if there are any."""
    hosts = {host.name: host for host in given if host}
    if len(hosts) > 1:
        raise InputError("one polynomial cannot mix CVXPY and PICOS variables")
    return next(iter(hosts.values()), None)


def total(parts: Sequence[AffineTerms]) -> AffineTerms:
    """The sum of many, in one pass."""
    host = common_host(p.host for p in parts)
    known = polynomial.total([p.known for p in parts])
    blocks = {id(block.source): block for p in parts for block in p.blocks}
    sizes = {key: host.size(block.vector) for key, block in blocks.items()} if host else {}
    starts = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
    rows = monomials.stacked(
        *(monomials.renumbered(p.rows, p.variables, known.variables) for p in parts)
    )
    matrices, top, width = [], 0, sum(sizes.values())
    for p in parts:
        keys = [id(block.source) for block in p.blocks]
        owners, offsets = ragged_range(np.array([sizes[key] for key in keys], dtype=np.intp))
        columns = np.array([starts[key] for key in keys], dtype=np.intp)[owners] + offsets
        lowered = p.matrix.moved_rows(top + np.arange(len(p.rows)), len(rows))
        matrices.append(lowered.moved_columns(columns, width))
        top += len(p.rows)
    matrix = ExactMatrix.total(matrices)
    return AffineTerms.of(known, rows, matrix, list(blocks.values()), host)


def _parameter_products(left: AffineTerms, right: AffineTerms) -> list[AffineTerms]:
    """The product of the two unknown parts, which is affine if one holds only Parameters."""
    host = total([left, right]).host
    assert host is not None
    fixed, free = sorted(
        (left, right),
        key=lambda p: not all(host.is_constant(block.vector) for _, block in p.by_block()),
    )
    rows, zero = monomials.outer(fixed.rows, free.rows), Polynomial(0, left.variables)
    parts, others = [], list(free.by_block())
    for matrix, constants in fixed.by_block():
        if not host.is_constant(constants.vector):
            term = printing.monomial(monomials.as_tuples(rows[-1:])[0], left.variables)
            raise InputError(
                f"the coefficient of {term} is not affine: it multiplies the decision variables "
                f"{constants.vector} and {others[0][1].vector}"
            )
        for k in np.unique(matrix.columns).tolist():
            column = matrix.column_range(k, k + 1)
            for other, block in others:
                product = constants.vector[k] * block.vector
                blocks = [VariableBlock(product, product, (constants, k, block))]
                parts.append(AffineTerms.of(zero, rows, column.kron(other), blocks, host))
    return parts
