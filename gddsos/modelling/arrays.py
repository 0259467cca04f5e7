"""Vectors and matrices of polynomials, with NumPy's rules for shapes.

NumPy itself applies those rules, to an array of the entries' places in one `ArrayTerms`.
"""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from gddsos._arrays import Ints
from gddsos._operands import RightOperand
from gddsos.conic.hosts import host_named, split_columns
from gddsos.errors import InputError
from gddsos.modelling.affine import AffinePolynomial, as_affine
from gddsos.modelling.affine_terms import AffineTerms, products
from gddsos.modelling.array_terms import ArrayTerms, VariableBlock, concatenated
from gddsos.modelling.scaling import near_points
from gddsos.polynomials import calculus, exact, inputs, monomials, symbolic
from gddsos.polynomials.polynomial import Polynomial, Relations, as_solved, terms_by_name

Shape = tuple[int, ...]

_MOST_ENTRIES_SHOWN = 100  # more would fill a screen, so a summary is shown


def _binary(operation: Callable[[PolynomialArray, PolynomialArray], Any]) -> Any:
    def apply(self: PolynomialArray, other: Any) -> Any:
        plain = Polynomial | AffinePolynomial | numbers.Number | str | list | tuple
        if isinstance(other, plain) or hasattr(other, "shape") or symbolic.is_sympy(other):
            return operation(self, PolynomialArray(other))
        return NotImplemented

    return apply


class PolynomialArray(RightOperand):
    """A vector, matrix or higher array of polynomials, known or affine. It is immutable.

    Operators, indexing and broadcasting are NumPy's, and exact. A result with no axis is a
    Polynomial or an AffinePolynomial. Comparisons give a list of constraints, entry by entry.

    Args:
        source: Nested lists or a NumPy array of polynomials, a SymPy matrix, or a CVXPY or PICOS
            expression. A PICOS column is a vector.
    """

    __array_priority__ = 1002  # NumPy on the left hands the operation to us
    _op_priority = 100.0  # and so does SymPy
    __hash__ = object.__hash__
    array_terms: ArrayTerms  # for the inner layers; it is not part of the public interface
    shape: Shape
    is_solved = False

    def __init__(self, source: Any) -> None:
        self.array_terms, self.shape = _read(source)
        self.is_solved = isinstance(source, Polynomial | PolynomialArray) and source.is_solved

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of entries."""
        return self.array_terms.size

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the polynomials' variables."""
        return self.array_terms.names

    @property
    def degree(self) -> int:
        """The highest degree of an entry."""
        return int(monomials.degrees(self.array_terms.rows).max(initial=0))

    @property
    def value(self) -> Any:
        """The array at the decision variables' values, or None before a solve."""
        terms = self.array_terms.solved()
        is_solved = self.is_solved or self.array_terms.host is not None
        return None if terms is None else shaped(terms, self.shape, is_solved)

    @property
    def T(self) -> Any:
        """The transpose."""
        return self._arranged(self._places.T)

    @property
    def _places(self) -> Ints:
        return np.arange(self.size).reshape(self.shape)

    def _arranged(self, places: Any) -> Any:
        return shaped(self.array_terms.taken(np.ravel(places)), np.shape(places), self.is_solved)

    def __getitem__(self, key: Any) -> Any:
        return self._arranged(self._places[key])

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[Any]:
        return map(self._arranged, self._places)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if dtype is not None and np.dtype(dtype) != object:
            if self.degree or self.array_terms.host:
                raise InputError(inputs.OPERAND_ORDER)
            return self({}).astype(dtype)
        entries = (_entry(self.array_terms, k, self.is_solved) for k in range(self.size))
        return np.fromiter(entries, dtype=object, count=self.size).reshape(self.shape)

    def reshape(self, *shape: Any, order: Any = "C") -> Any:
        """The same entries in another shape."""
        return self._arranged(self._places.reshape(*shape, order=order))

    def ravel(self) -> Any:
        """The entries as a vector, row by row."""
        return self.reshape(-1)

    def diagonal(self) -> Any:
        """The diagonal of a matrix."""
        return self._arranged(self._places.diagonal())

    def trace(self) -> Any:
        """The sum of the diagonal."""
        return self.diagonal().sum(axis=-1)

    def sum(self, axis: Any = None, out: None = None, keepdims: bool = False) -> Any:
        """The sum of all entries, or along axes. `out` is there for `numpy.sum`, and stays None."""
        if out is not None:
            raise InputError("a sum of polynomials cannot be written into out=")
        kept = self._places.sum(axis, keepdims=True)
        targets = np.broadcast_to(np.arange(kept.size).reshape(kept.shape), self.shape)
        shape = np.shape(self._places.sum(axis, keepdims=keepdims))
        return shaped(self.array_terms.summed(targets.ravel(), kept.size), shape, self.is_solved)

    def diff(self, variable: Any, order: int = 1) -> Any:
        """Each entry's partial derivative."""
        terms = self.array_terms.mapped(
            lambda names, rows: calculus.derivative(names, rows, variable, order)
        )
        return shaped(terms, self.shape, self.is_solved)

    def subs(self, replacements: Mapping[Any, Any]) -> Any:
        """Replace variables by numbers, polynomials or decision variables."""
        if any(map(inputs.is_unknown, replacements.values())):
            return self._each(lambda p: p.subs(replacements))
        given = terms_by_name(replacements)
        terms = self.array_terms.mapped(
            lambda names, rows: calculus.substitution(names, rows, given)
        )
        return shaped(terms, self.shape, self.is_solved)

    def round(self, decimals: int = 0) -> Any:
        """`Polynomial.round` of each entry."""
        return self._known("round")._each(lambda p: p.round(decimals))

    def prune(self, tolerance: float) -> Any:
        """`Polynomial.prune` of each entry."""
        pruned = self._known("prune")._each(lambda p: p.prune(tolerance))
        return shaped(pruned.array_terms, self.shape, self.is_solved)

    def to_sympy(self) -> Any:
        """The SymPy matrix; a vector becomes a column."""
        import sympy

        entries = np.asarray(self._known("convert"))
        return sympy.Matrix(np.frompyfunc(Polynomial.to_sympy, 1, 1)(entries))

    def _known(self, action: str) -> PolynomialArray:
        if self.array_terms.host:
            raise InputError(f"cannot {action} decision variables: solve, and take .value first")
        return self

    def _each(self, function: Callable[[Any], Any]) -> PolynomialArray:
        return PolynomialArray(np.frompyfunc(function, 1, 1)(np.asarray(self)))

    def __call__(self, point: Any = None, /, **values: Any) -> Any:
        """The values at a point, in floats or as a native expression; at polynomials, `subs`."""
        p, given = self.array_terms, values if point is None else point
        if replacements := inputs.composition(given, p.names):
            return self.subs(replacements)
        points = inputs.points(given, p.names, p.used)
        p, listed = near_points(p, points.reshape(math.prod(points.shape[:-1]), len(p.names)))
        matrix = p.for_solver().at(listed)
        shape = points.shape[:-1] + self.shape
        return self._native(matrix, shape) if p.host else matrix.toarray().reshape(shape)

    def _native(self, matrix: Any, shape: Shape) -> Any:
        """`matrix` times 1 and the blocks, as a native expression."""
        host, blocks = self.array_terms.host, self.array_terms.blocks
        assert host is not None
        if len(shape) > 2:
            raise InputError(f"a native expression has at most two axes, not the shape {shape}")
        vector = host.linear(*split_columns(host, matrix, [block.vector for block in blocks]))
        if len(shape) < 2:
            return vector
        if host.name == "picos":
            return vector.reshaped(shape[::-1]).T
        return vector.reshape(shape, order="C")

    def _beside(self, other: PolynomialArray) -> tuple[ArrayTerms, Ints, Ints]:
        """The entries of both in one table, and the places of each one's there."""
        both = concatenated([self.array_terms, other.array_terms])
        return both, self._places, other._places + self.size

    def _plus(self, other: PolynomialArray) -> Any:
        both, *places = self._beside(other)
        left, right = _broadcast(*places)
        terms = both.taken(np.concatenate([left.ravel(), right.ravel()]))
        terms = terms.summed(np.tile(np.arange(left.size), 2), left.size)
        return shaped(terms, left.shape, self.is_solved or other.is_solved)

    def _times(self, other: PolynomialArray) -> Any:
        both, *places = self._beside(other)
        left, right = _broadcast(*places)
        terms = products(both, left.ravel(), right.ravel()).merged()
        return shaped(terms, left.shape, self.is_solved or other.is_solved)

    def _matrix_product(self, other: PolynomialArray) -> Any:
        both, left, right = self._beside(other)
        if not self.ndim or not other.ndim or self.shape[-1] != other.shape[-min(other.ndim, 2)]:
            raise InputError(f"the shapes {self.shape} and {other.shape} do not fit for @")
        if other.ndim > 1:  # bring the axis that is summed over to the end
            left = left[..., None, :] if self.ndim > 1 else left
            right = right.swapaxes(-1, -2)
            right = right[..., None, :, :] if self.ndim > 1 else right
        left, right = _broadcast(left, right)
        *shape, inner = left.shape
        size = math.prod(shape)
        terms = products(both, left.ravel(), right.ravel())
        terms = terms.summed(np.repeat(np.arange(size), inner), size)
        return shaped(terms, tuple(shape), self.is_solved or other.is_solved)

    def _divided(self, other: PolynomialArray) -> Any:
        return self._times(other._each(lambda p: 1 / p))

    def _compared(self, other: PolynomialArray, relation: Callable[[Any], Any]) -> Relations:
        return Relations(map(relation, (self - other).ravel()))

    def _equated(self, other: PolynomialArray) -> list[Any]:
        difference = self - other
        if difference.array_terms.host is None:
            return self._compared(other, lambda p: p == 0)
        return [difference._native(difference.array_terms.coefficients(), ()) == 0]

    def __rmul__(self, other: Any) -> Any:
        if inputs.host_of(other) == "picos" and len(other) > 1:
            raise InputError(
                "* is the matrix product in PICOS, and entry by entry for polynomials: write "
                "P @ x for the first, or gddsos.PolynomialArray(P) * x for the second"
            )
        return self.__mul__(other)

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> PolynomialArray:
        return self

    def __pow__(self, exponent: Any) -> Any:
        if np.ndim(exponent):
            return PolynomialArray(np.asarray(self) ** np.asarray(exponent, dtype=object))
        power = inputs.whole_number(exponent, "an exponent")
        monomials.check_size(1, self.degree * power)
        if power < 2:
            return self if power else self * 0 + 1
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    __add__ = __radd__ = _binary(_plus)
    __mul__ = _binary(_times)
    __sub__ = _binary(lambda p, q: p + -q)
    __rsub__ = _binary(lambda p, q: -p + q)
    __matmul__ = _binary(_matrix_product)
    __rmatmul__ = _binary(lambda p, q: q._matrix_product(p))
    __truediv__ = _binary(_divided)
    __rtruediv__ = _binary(lambda p, q: q._divided(p))
    __eq__ = _binary(_equated)
    __ge__ = _binary(lambda p, q: p._compared(q, lambda body: body >= 0))
    __le__ = _binary(lambda p, q: p._compared(q, lambda body: body <= 0))
    __gt__ = _binary(lambda p, q: p._compared(q, lambda body: body > 0))
    __lt__ = _binary(lambda p, q: p._compared(q, lambda body: body < 0))

    def __deepcopy__(self, memo: dict[int, Any]) -> PolynomialArray:
        if self.array_terms.host and not self.array_terms.host.can_copy:
            return self  # it is immutable, and its variables can only be shared
        result = object.__new__(type(self))
        vars(result).update(copy.deepcopy(vars(self), memo))
        return result

    def __str__(self) -> str:
        return self._shown("") or repr(self)

    def __repr__(self) -> str:
        prefix = "PolynomialArray("
        if shown := self._shown(prefix):
            return f"{prefix}{shown})"
        kind = "affine" if self.array_terms.host else "known"
        return f"<PolynomialArray of shape {self.shape} and degree {self.degree}, {kind}>"

    def _shown(self, prefix: str) -> str | None:
        if self.array_terms.host or self.size > _MOST_ENTRIES_SHOWN:
            return None
        entries = np.asarray(self)
        return np.array2string(entries, separator=", ", prefix=prefix, formatter={"all": str})


def shaped(terms: ArrayTerms, shape: Shape, is_solved: bool = False) -> Any:
    """The array with these entries, or the one polynomial if the shape has no axis."""
    if not shape:
        return _entry(terms, 0, is_solved)
    array = object.__new__(PolynomialArray)
    array.array_terms, array.shape, array.is_solved = terms, shape, is_solved
    return array


def _entry(terms: ArrayTerms, index: int, is_solved: bool) -> Polynomial | AffinePolynomial:
    p = AffineTerms.of_entry(terms, index)
    return AffinePolynomial(p) if p.host else as_solved(p.known, is_solved)


def _broadcast(left: Ints, right: Ints) -> tuple[Ints, ...]:
    try:
        return tuple(np.broadcast_arrays(left, right))
    except ValueError:
        raise InputError(f"the shapes {left.shape} and {right.shape} do not broadcast") from None


def _read(source: Any) -> tuple[ArrayTerms, Shape]:
    """The entries and the shape of whatever stands for an array."""
    if isinstance(source, PolynomialArray):
        return source.array_terms, source.shape
    if not isinstance(source, AffinePolynomial) and (name := inputs.host_of(source)):
        return _read_native(source, name)
    if hasattr(source, "toarray"):
        source = source.toarray()
    if isinstance(source, np.ndarray) and source.dtype.kind == "f" and np.isfinite(source).all():
        floats = np.asarray(source, dtype=np.float64).ravel()
        return ArrayTerms.of_numbers(*exact.from_floats(floats)), source.shape
    entries, shape = _flattened(source)
    if all(isinstance(entry, numbers.Number) for entry in entries):
        return ArrayTerms.of_numbers(*exact.from_fractions(map(exact.rational, entries))), shape
    return concatenated([as_affine(p).affine_terms.as_array() for p in entries]), shape


def _read_native(expression: Any, name: str) -> tuple[ArrayTerms, Shape]:
    host, shape = host_named(name), tuple(expression.shape)
    if name == "picos" and shape[1] == 1:
        shape = shape[:1] if shape[0] > 1 else ()
    if not shape:
        return as_affine(expression).affine_terms.as_array(), shape
    return ArrayTerms.of_block(VariableBlock(expression, host.vector(expression)), host), shape


def _flattened(source: Any) -> tuple[list[Any], Shape]:
    """The entries, row by row. NumPy would try to look inside native scalars in a list."""
    if isinstance(source, list | tuple):
        parts = [_flattened(part) for part in source]
        shapes = {shape for _, shape in parts}
        if len(shapes) > 1:
            raise InputError(f"the rows of an array must have one shape, not {sorted(shapes)}")
        return [p for entries, _ in parts for p in entries], (len(parts), *next(iter(shapes), ()))
    if hasattr(source, "__array__") and not inputs.host_of(source):
        array = np.asarray(source, dtype=object)
        return array.ravel().tolist(), array.shape
    return [source], ()
