"""Polynomials whose coefficients are affine in CVXPY or PICOS variables."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints, Objects, Sparse, ragged_range, unique_rows
from gddsos._names import shown_name
from gddsos.errors import InputError
from gddsos.modelling.exact_matrix import ExactMatrix, joined
from gddsos.modelling.hosts import Host, Term, host_named
from gddsos.polynomials import calculus, exact, inputs, monomials, polynomial, printing, symbolic
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.terms import Terms


class Block(NamedTuple):
    """Some decision variables.

    Attributes:
        source: The user's expression, by which blocks are told apart.
        vector: Its entries.
        factors: For a product with a Parameter: the Parameter's block, its place there, and the
            block that it multiplies.
    """

    source: Any
    vector: Any
    factors: tuple[Block, int, Block] | None = None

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


def _binary(operation: Callable[[AffinePolynomial, AffinePolynomial], Any]) -> Any:
    def apply(self: AffinePolynomial, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return np.frompyfunc(lambda item: apply(self, item), 1, 1)(other)
        known = AffinePolynomial | Polynomial | numbers.Number | str
        if isinstance(other, known) or inputs.host_of(other) or symbolic.is_sympy(other):
            return operation(self, as_affine(other))
        return NotImplemented

    return apply


class AffinePolynomial:
    """A polynomial whose coefficients are affine in decision variables.

    It is a known polynomial plus a sparse map from decision variables to coefficients, both exact.
    Arithmetic between a Polynomial and a decision variable gives one, with the polynomial on the
    left: `p - t`, `p * t`. `p == q` gives the native constraints that make them the same.

    Args:
        source: Text, SymPy, a polynomial, or a scalar CVXPY or PICOS expression.
        unknowns: Maps symbols of `source` to the decision variables that they stand for.
    """

    __array_priority__ = 1001
    __hash__ = object.__hash__
    _known: Polynomial
    _rows: Ints
    _matrix: ExactMatrix
    _blocks: list[Block]
    _host: Host | None

    def __init__(self, source: Any = 0, unknowns: Mapping[Any, Any] | None = None) -> None:
        made = as_affine(source) if unknowns is None else as_affine(source).subs(unknowns)
        vars(self).update(vars(made))

    @classmethod
    def _of(
        cls,
        known: Polynomial,
        rows: Ints,
        matrix: ExactMatrix,
        blocks: Sequence[Block],
        host: Host | None,
    ) -> AffinePolynomial:
        """`known`, plus `matrix @ blocks` on the monomials `rows`, which may repeat."""
        distinct, places = unique_rows(rows)
        merged = matrix.moved_rows(places, len(distinct)).merged()
        is_used = np.bincount(merged.rows, minlength=len(distinct)) > 0
        self = object.__new__(cls)
        self._host = host  # first, so that pickle asks the host before it meets a variable
        self._known, self._blocks = known, list(blocks)
        self._rows = monomials.trimmed(distinct[is_used])
        self._matrix = merged.moved_rows(np.cumsum(is_used) - 1, len(self._rows))
        return self

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the polynomial's variables, which are not the decision variables."""
        return self._known.variables

    @property
    def degree(self) -> int:
        """The highest degree that a term can have."""
        return max(self._known.degree, int(self._rows.shape[1]))

    @property
    def exponents(self) -> Any:
        """The sparse terms-by-variables matrix of exponents that goes with `coefficients`."""
        return monomials.to_exponents(self._support, len(self.variables))

    @property
    def coefficients(self) -> Any:
        """The coefficients in graded order, as one native vector."""
        return self._native(self._on(self._support))

    def coefficient(self, monomial: Any) -> Any:
        """The coefficient of one monomial, such as `"x*y"` or `1`, as a native scalar."""
        wanted = Polynomial(as_polynomial(monomial).terms.over(self.variables))
        if len(wanted.terms.rows) != 1 or wanted.coefficients[0] != 1:
            raise InputError(f"{wanted} is not a monomial")
        rows = monomials.union(self._support, wanted.terms.rows)
        return self._native(self._on(rows)[monomials.locate(wanted.terms.rows, rows)])[0]

    @property
    def value(self) -> Polynomial | None:
        """The exact polynomial at the decision variables' values, or None before a solve."""
        if self._host is None:
            return self._known
        values = [value for block in self._blocks if (value := block.value(self._host))]
        if len(values) < len(self._blocks):
            return None
        solved = self._matrix.times(*joined(values))
        return self._known + Polynomial(Terms.from_exact(self.variables, self._rows, *solved))

    def __call__(self, point: Any = None, /, **values: Any) -> Any:
        """The value at a point as a native scalar, or at rows of an array as a native vector."""
        rows = self._support
        used = tuple(self.variables[j - 1] for j in monomials.used_variables(rows))
        points = inputs.points(values if point is None else point, self.variables, used)
        with np.errstate(over="ignore", invalid="ignore"):
            table = monomials.evaluate(rows, points).reshape(-1, len(rows))
        matrix = sparse.csr_array(table) @ self._on(rows)
        if not np.isfinite(matrix.data).all():
            raise InputError("the value at this point is not within the range of floats (1.8e308)")
        vector = self._native(matrix)
        return vector[0] if points.ndim == 1 else vector

    def diff(self, variable: Any, order: int = 1) -> AffinePolynomial:
        """The partial derivative."""
        return self._mapped(lambda names, rows: calculus.derivative(names, rows, variable, order))

    def subs(self, replacements: Mapping[Any, Any]) -> AffinePolynomial:
        """Replace variables by numbers, polynomials or decision variables."""
        from gddsos.modelling.unknowns import substituted

        return substituted(self, replacements)

    def integrate(self, bounds: Mapping[Any, tuple[Any, Any]]) -> Any:
        """The integral over `{name: (lower, upper)}`; a native scalar if no variable is left."""
        result = self._mapped(lambda names, rows: calculus.integral(names, rows, bounds))
        return result if result.variables else result.coefficient(1)

    @property
    def _support(self) -> Ints:
        return monomials.union(self._known.terms.rows, self._rows)

    @property
    def _vectors(self) -> list[Any]:
        return [block.vector for block in self._blocks]

    def _on(self, rows: Ints) -> Sparse:
        """The coefficients of ordered `rows`, which hold the support, from 1 and the blocks.

        Here, on their way to a solver, the numbers are rounded for the first time.
        """
        parts = (
            (ExactMatrix.column(*self._known.terms.exact), self._known.terms.rows),
            (self._matrix, self._rows),
        )
        placed = [m.moved_rows(monomials.locate(own, rows), len(rows)) for m, own in parts]
        return sparse.hstack([matrix.to_floats() for matrix in placed], format="csr")

    def _pieces(self) -> Iterator[tuple[ExactMatrix, Block]]:
        """Each block that occurs, with its columns of the matrix."""
        start = 0
        for block in self._blocks:
            assert self._host is not None
            stop = start + self._host.size(block.vector)
            if len((matrix := self._matrix.column_range(start, stop)).rows):
                yield matrix, block
            start = stop

    def _native(self, matrix: Sparse) -> Any:
        """`matrix` times 1 and the blocks, as a native vector."""
        host = self._host or host_named("cvxpy")
        return host.linear(*split_columns(host, matrix, self._vectors))

    def _over(self, names: tuple[str, ...]) -> AffinePolynomial:
        if names == self.variables:
            return self
        rows = monomials.renumbered(self._rows, self.variables, names)
        return self._of(
            Polynomial(self._known.terms.over(names)), rows, self._matrix, self._blocks, self._host
        )

    def _mapped(
        self, describe: Callable[[tuple[str, ...], Ints], calculus.LinearMap]
    ) -> AffinePolynomial:
        known = Polynomial(
            self._known.terms.mapped(describe(self.variables, self._known.terms.rows))
        )
        image = describe(self.variables, self._rows)
        matrix = self._matrix.row_multiples(image.sources, image.numerators, image.denominator)
        return self._of(known, image.rows, matrix, self._blocks, self._host)

    def _plus(self, other: AffinePolynomial) -> AffinePolynomial:
        return total([self, other])

    def _times(self, other: AffinePolynomial) -> AffinePolynomial:
        names = monomials.merged_names(self.variables, other.variables)
        left, right = self._over(names), other._over(names)
        parts = [as_affine(left._known * right._known)]
        zero = Polynomial(0, names)
        for p, q in ((left, right), (right, left)):
            rows = monomials.outer(p._rows, q._known.terms.rows)
            matrix = p._matrix.kron(ExactMatrix.column(*q._known.terms.exact))
            parts.append(self._of(zero, rows, matrix, p._blocks, p._host))
        if len(left._rows) and len(right._rows):
            parts += _parameter_products(left, right)
        return total(parts)

    def _divided(self, other: AffinePolynomial) -> AffinePolynomial:
        if len(other._rows):
            raise InputError("cannot divide by a decision variable: the result is not affine")
        return self._times(as_affine(1 / other._known))

    def _equated(self, other: AffinePolynomial) -> list[Any]:
        difference = self - other
        rows = difference._support if len(difference._support) else monomials.CONSTANT
        return [difference._native(difference._on(rows)) == 0]

    def __neg__(self) -> AffinePolynomial:
        return self._of(-self._known, self._rows, -self._matrix, self._blocks, self._host)

    def __pow__(self, exponent: int) -> AffinePolynomial:
        result = as_affine(1)
        for _ in range(inputs.whole_number(exponent, "an exponent")):
            result = result._times(self)
        return result

    __add__ = __radd__ = _binary(_plus)
    __mul__ = __rmul__ = _binary(_times)
    __sub__ = _binary(lambda p, q: p._plus(-q))
    __rsub__ = _binary(lambda p, q: q._plus(-p))
    __truediv__ = _binary(_divided)
    __rtruediv__ = _binary(lambda p, q: q._divided(p))
    __eq__ = _binary(_equated)

    def __ge__(self, other: Any) -> Any:
        raise InputError("to require p >= q, choose a cone: GDDTSOS().constrain(p - q)")

    __le__ = __gt__ = __lt__ = __ge__

    def __float__(self) -> float:
        raise InputError(inputs.OPERAND_ORDER)

    def __deepcopy__(self, memo: dict[int, Any]) -> AffinePolynomial:
        if self._host and not self._host.can_copy:
            return self  # it is immutable, and its variables can only be shared
        result = object.__new__(type(self))
        vars(result).update(copy.deepcopy(vars(self), memo))
        return result

    def __repr__(self) -> str:
        size = f"{len(self._support):,} terms, {self._matrix.shape[1]:,} decision variables"
        names = ", ".join(map(shown_name, self.variables[:9]))
        return f"<AffinePolynomial of degree {self.degree} in ({names}): {size}>"


def split_columns(host: Host, matrix: Sparse, vectors: Sequence[Any]) -> tuple[list[Term], Floats]:
    """A matrix over 1 and some vectors, as the arguments of `host.linear`."""
    matrix, start, terms = matrix.tocsc(), 1, []
    for vector in vectors:
        stop = start + host.size(vector)
        if matrix.indptr[stop] > matrix.indptr[start]:
            terms.append((matrix[:, start:stop], vector))
        start = stop
    return terms, matrix[:, :1].toarray().ravel()


def as_affine(source: Any) -> AffinePolynomial:
    """`source` as an AffinePolynomial."""
    if isinstance(source, AffinePolynomial):
        return source
    if inputs.host_of(source):
        return with_coefficients((), monomials.CONSTANT, source)
    nothing = monomials.CONSTANT[:0], ExactMatrix.identity(0)
    return AffinePolynomial._of(as_polynomial(source), *nothing, [], None)


def with_coefficients(names: tuple[str, ...], rows: Ints, expression: Any) -> AffinePolynomial:
    """The polynomial whose coefficients of `rows` are the entries of a native expression."""
    host = host_named(str(inputs.host_of(expression)))
    vector = host.vector(expression)
    if host.size(vector) != len(rows):
        raise InputError(
            f"expected {len(rows)} coefficient(s), but {expression} has shape {expression.shape}"
        )
    matrix, blocks = ExactMatrix.identity(len(rows)), [Block(expression, vector)]
    return AffinePolynomial._of(Polynomial(0, names), rows, matrix, blocks, host)


def total(parts: Sequence[AffinePolynomial]) -> AffinePolynomial:
    """The sum of many, in one pass."""
    hosts = {p._host.name: p._host for p in parts if p._host}
    if len(hosts) > 1:
        raise InputError("one polynomial cannot mix CVXPY and PICOS variables")
    host = next(iter(hosts.values()), None)
    known = polynomial.total([p._known for p in parts])
    blocks = {id(block.source): block for p in parts for block in p._blocks}
    sizes = {key: host.size(block.vector) for key, block in blocks.items()} if host else {}
    starts = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
    rows = monomials.stacked(
        *(monomials.renumbered(p._rows, p.variables, known.variables) for p in parts)
    )
    matrices, top, width = [], 0, sum(sizes.values())
    for p in parts:
        keys = [id(block.source) for block in p._blocks]
        owners, offsets = ragged_range(np.array([sizes[key] for key in keys], dtype=np.intp))
        columns = np.array([starts[key] for key in keys], dtype=np.intp)[owners] + offsets
        lowered = p._matrix.moved_rows(top + np.arange(len(p._rows)), len(rows))
        matrices.append(lowered.moved_columns(columns, width))
        top += len(p._rows)
    matrix = ExactMatrix.total(matrices)
    return AffinePolynomial._of(known, rows, matrix, list(blocks.values()), host)


def _parameter_products(left: AffinePolynomial, right: AffinePolynomial) -> list[AffinePolynomial]:
    """The product of the two unknown parts, which is affine if one holds only Parameters."""
    host = (left + right)._host
    assert host is not None
    fixed, free = sorted(
        (left, right),
        key=lambda p: not all(host.is_constant(block.vector) for _, block in p._pieces()),
    )
    rows, zero = monomials.outer(fixed._rows, free._rows), Polynomial(0, left.variables)
    parts, others = [], list(free._pieces())
    for matrix, constants in fixed._pieces():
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
                blocks = [Block(product, product, (constants, k, block))]
                parts.append(AffinePolynomial._of(zero, rows, column.kron(other), blocks, host))
    return parts
