"""Arrays of exact polynomials, with NumPy's shapes. No operation loops over the entries."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Ints, Objects, ragged_range, unique_rows
from gddsos.errors import InputError
from gddsos.polynomials import exact, monomials

Shape = tuple[int, ...]

# One product of matrices beats the products term by term from this many pairs of terms on, unless
# it has this many times more pairs, most of them with a zero.
_MANY_PAIRS, _MATRIX_SPEEDUP = 2000, 20


class Squares(NamedTuple):
    """Typed squares: entry `owners[k]` holds `weights[k]` times a power of the base `places[k]`."""

    owners: Ints
    weights: Objects
    bases: Array
    places: Ints
    power: int

    def picked(self, which: Ints, owners: Ints) -> Squares:
        """Some of them, for new owners."""
        return self._replace(owners=owners, weights=self.weights[which], places=self.places[which])


@dataclass(frozen=True, eq=False)
class Array:
    """A sparse matrix of entries by monomials, held as its terms.

    Term k is `numerators[k] / denominator` times the monomial `rows[k]`, in the entry `owners[k]`.
    Entries count in C order. The terms are sorted by entry and then by monomial, with no repeat.
    `squares` are hints, as those of `Terms` are.
    """

    shape: Shape
    owners: Ints
    rows: Ints
    numerators: Objects
    denominator: int
    squares: tuple[Squares, ...] = ()

    @property
    def size(self) -> int:
        """The number of entries."""
        return math.prod(self.shape)

    @property
    def is_constant(self) -> bool:
        """Whether no variable occurs."""
        return not self.rows.any()

    @cached_property
    def labels(self) -> Ints:
        """The entries' numbers from 1, in the array's shape: what `take` understands."""
        return np.arange(1, self.size + 1).reshape(self.shape)

    def constants(self) -> list[Fraction]:
        """The entries of a constant array."""
        numerators = exact.grouped_sums(self.numerators, self.owners, self.size)
        return [Fraction(numerator, self.denominator) for numerator in numerators]

    def take(self, labels: Ints) -> Array:
        """The entries with these labels, in their shape. Label 0 gives a zero."""
        wanted, squares = np.ravel(labels) - 1, []
        for each in self.squares:
            order = np.argsort(each.owners, kind="stable")
            owners, which = _matches(wanted, each.owners[order])
            if len(which):
                squares.append(each.picked(order[which], owners))
        owners, terms = _matches(wanted, self.owners)
        rows, numerators = self.rows[terms], self.numerators[terms]
        return Array(np.shape(labels), owners, rows, numerators, self.denominator, tuple(squares))

    def with_squares(self, squares: Iterable[Squares]) -> Array:
        """The same polynomials with these typed squares."""
        return replace(self, squares=tuple(squares))

    def reshape(self, shape: Shape) -> Array:
        """The same entries in another shape."""
        return replace(self, shape=shape)

    def broadcast(self, shape: Shape) -> Array:
        """The array repeated to fill `shape`."""
        return self if shape == self.shape else self.take(np.broadcast_to(self.labels, shape))

    def grouped(self, axis: int | Shape | None = None) -> Array:
        """A matrix with one row for each result of a reduction along `axis`."""
        if axis is None:
            return self.reshape((1, self.size))
        axes = np.atleast_1d(axis).tolist()
        moved = np.moveaxis(self.labels, axes, range(-len(axes), 0))
        width = math.prod(self.shape[a] for a in axes)
        return self.take(moved.reshape(math.prod(moved.shape[: moved.ndim - len(axes)]), width))

    def added_into(self, places: Ints, shape: Shape) -> Array:
        """Entry i is added to entry `places[i]` of an array of that shape."""
        places = np.ravel(places)
        sums = _collected(shape, places[self.owners], self.rows, self.numerators, self.denominator)
        return sums.with_squares(s._replace(owners=places[s.owners]) for s in self.squares)

    def row_sums(self) -> Array:
        """The sum of each row of a matrix."""
        height, width = self.shape
        return self.added_into(np.repeat(np.arange(height), width), (height,))

    def squared_norms(self) -> Array:
        """The sum of the squares in each row of a matrix."""
        height, width = self.shape
        pairs = int((np.bincount(self.owners) ** 2).sum())
        if pairs >= _MANY_PAIRS * height > 0:
            table, columns = unique_rows(self.rows)
            if self.size * len(table) ** 2 <= _MATRIX_SPEEDUP * pairs:
                squares = _powers(self, 2)
                sums = _gram_sums(self, table, columns)
                return sums.with_squares(s._replace(owners=s.owners // width) for s in squares)
        return (self**2).row_sums()

    def row_products(self) -> Array:
        """The product of each row of a matrix."""
        return product(self.columns() or [constant(np.ones(self.shape[0]))])

    def columns(self) -> list[Array]:
        """The columns of a matrix."""
        return [self.take(column) for column in self.labels.T]

    def __neg__(self) -> Array:
        squares = tuple(each._replace(weights=-each.weights) for each in self.squares)
        return replace(self, numerators=-self.numerators, squares=squares)

    def __add__(self, other: Array) -> Array:
        return total([self, other])

    def __sub__(self, other: Array) -> Array:
        return total([self, -other])

    def __mul__(self, other: Array) -> Array:
        shape = np.broadcast_shapes(self.shape, other.shape)
        left, right = self.broadcast(shape), other.broadcast(shape)
        i, j = _matches(left.owners, right.owners)
        products = _products(shape, left.owners[i], left, i, right, j)
        if _is_same(left, right):
            return products.with_squares(_powers(left, 2))
        entries = np.arange(products.size)
        return products.with_squares(_multiples(left, entries, right, entries, entries))

    def __pow__(self, exponent: int) -> Array:
        monomials.check_size(1, exponent)
        if exponent < 2:
            return self if exponent else constant(np.ones(self.shape))
        result = product([self] * exponent)
        return result.with_squares(() if exponent % 2 else _powers(self, exponent))

    def __matmul__(self, other: Array) -> Array:
        if not self.shape or not other.shape:
            return self * other
        # A vector has no axis here, and then counts as one row, or one column.
        down, across = self.shape[-2:-1], other.shape[1:][-1:]
        height, inner, width = math.prod(down), self.shape[-1], math.prod(across)
        if self.size == inner == other.size and _is_same(self, other):
            axes = max(len(self.shape), len(other.shape)) - 2
            return self.grouped().squared_norms().reshape((1,) * axes + down + across)
        batch = np.broadcast_shapes(self.shape[:-2], other.shape[:-2])
        left = self.broadcast(batch + self.shape[-2:])
        right = other.broadcast(batch + other.shape[-2:])
        line, step = np.divmod(left.owners, inner)
        i, j = _matches(line // height * inner + step, right.owners // width)
        owners = line[i] * width + right.owners[j] % width
        products = _products(batch + down + across, owners, left, i, right, j)
        if not left.squares and not right.squares:
            return products
        firsts, seconds = np.unique(left.owners), np.unique(right.owners)
        line, step = np.divmod(firsts, inner)
        i, j = _matches(line // height * inner + step, seconds // width)
        owners = line[i] * width + seconds[j] % width
        return products.with_squares(_multiples(left, firsts[i], right, seconds[j], owners))


def constant(value: Any) -> Array:
    """Numbers, dense or sparse, exactly: a float is its binary value."""
    if sparse.issparse(value):
        entries = sparse.coo_array(value, copy=True)
        entries.sum_duplicates()
        owners, values = np.ravel_multi_index(entries.coords, value.shape), entries.data
    else:
        value = np.asarray(value)
        owners = np.flatnonzero(value)
        values = value.ravel()[owners]
    if values.dtype.kind == "c":
        raise InputError("the model has a complex number where a real one is needed")
    if values.dtype.kind != "f":
        numbers = exact.from_fractions(values.tolist())
    elif np.isfinite(values).all():
        numbers = exact.from_floats(values.astype(float))
    else:
        raise InputError("the model has a constant that is inf or nan")
    kept = np.flatnonzero(values)
    kept = kept[np.argsort(owners[kept], kind="stable")]
    rows = np.zeros((len(kept), 0), dtype=np.int64)
    return Array(value.shape, owners[kept], rows, numbers[0][kept], numbers[1])


def variables(numbers: Ints) -> Array:
    """The variables with these numbers. Number 0 gives a zero."""
    owners = np.flatnonzero(numbers)
    rows = np.ravel(numbers)[owners, None]
    return Array(np.shape(numbers), owners, rows, np.ones(len(owners), dtype=object), 1)


def total(parts: Sequence[Array]) -> Array:
    """The sum of many arrays, in one pass."""
    shape = np.broadcast_shapes(*{part.shape for part in parts})
    parts = [part.broadcast(shape) for part in parts]
    sums = _collected(shape, np.concatenate([part.owners for part in parts]), *_terms(parts))
    return sums.with_squares(each for part in parts for each in part.squares)


def product(parts: Sequence[Array]) -> Array:
    """The product of arrays, entry by entry."""
    return math.prod(parts[1:], start=parts[0])  # type: ignore[call-overload, no-any-return]


def concatenated(parts: Sequence[Array]) -> Array:
    """All the entries, as one vector."""
    offsets = np.cumsum([0, *(part.size for part in parts)]).tolist()
    owners = [part.owners + offset for part, offset in zip(parts, offsets, strict=False)]
    return _collected((offsets[-1],), np.concatenate(owners), *_terms(parts)).with_squares(
        each._replace(owners=each.owners + offset)
        for part, offset in zip(parts, offsets, strict=False)
        for each in part.squares
    )


def side_by_side(parts: Sequence[Array]) -> Array:
    """A matrix whose columns are the arrays, broadcast to one shape and flattened."""
    shape = np.broadcast_shapes(*{part.shape for part in parts})
    whole = concatenated([part.broadcast(shape) for part in parts])
    return whole.take(whole.labels.reshape(len(parts), -1).T)


def _is_same(left: Array, right: Array) -> bool:
    """Whether the entries are the same, whatever the shapes."""
    return left.denominator == right.denominator and all(
        np.array_equal(getattr(left, field), getattr(right, field))
        for field in ("owners", "rows", "numerators")
    )


def _powers(bases: Array, power: int) -> tuple[Squares, ...]:
    """The typed squares of an even power. As in `Terms`, that of one term needs none."""
    sums = np.flatnonzero(np.bincount(bases.owners) > 1)
    weights = np.full(len(sums), Fraction(1), dtype=object)
    return (Squares(sums, weights, bases, sums, power),) if len(sums) else ()


def _multiples(left: Array, i: Ints, right: Array, j: Ints, owners: Ints) -> Iterator[Squares]:
    """The typed squares of the entries i times the entries j, where one of the two is a number."""
    for array, own, factors, theirs in ((left, i, right, j), (right, j, left, i)):
        if not array.squares:
            continue
        numerators = exact.grouped_sums(factors.numerators, factors.owners, factors.size)
        numerators[factors.owners[factors.rows.any(axis=1)]] = 0
        pairs = np.flatnonzero(numerators[theirs])
        pairs = pairs[np.argsort(own[pairs], kind="stable")]
        for each in array.squares:
            which, found = _matches(each.owners, own[pairs])
            picked = each.picked(which, owners[pairs[found]])
            scales = numerators[theirs[pairs[found]]] * Fraction(1, factors.denominator)
            yield picked._replace(weights=picked.weights * scales)


def _gram_sums(matrix: Array, table: Ints, columns: Ints) -> Array:
    """Each row's sum of squares, from A'A for its coefficients A of the monomials in `table`."""
    from flint import fmpz_mat

    i, j = np.triu_indices(len(table))
    monomials.check_size(len(i) * matrix.shape[0], 2 * table.shape[1])
    rows, sums = monomials.times(table[i], table[j]), []
    dense = np.zeros((matrix.size, len(table)), dtype=object)
    dense[matrix.owners, columns] = matrix.numerators
    for block in dense.reshape(*matrix.shape, -1):
        factor = fmpz_mat(block.tolist())
        gram = np.fromiter((factor.transpose() * factor).entries(), dtype=object)
        numerators = exact.integers(map(int, gram[i * len(table) + j])) * np.where(i == j, 1, 2)
        sums.append(_collected((), np.zeros_like(i), rows, numerators, matrix.denominator**2))
    return concatenated(sums)


def _terms(parts: Sequence[Array]) -> tuple[Ints, Objects, int]:
    numerators, denominator = exact.joined([(part.numerators, part.denominator) for part in parts])
    return monomials.stacked(*(part.rows for part in parts)), numerators, denominator


def _matches(wanted: Ints, keys: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with `wanted[i] == keys[j]`, for sorted keys."""
    starts = np.searchsorted(keys, wanted)
    counts = np.searchsorted(keys, wanted, side="right") - starts
    monomials.check_size(int(counts.sum()), 1)
    i, offsets = ragged_range(counts)
    return i, starts[i] + offsets


def _products(shape: Shape, owners: Ints, left: Array, i: Ints, right: Array, j: Ints) -> Array:
    """The terms i of `left` times the terms j of `right`, added into the entries `owners`."""
    monomials.check_size(len(i), left.rows.shape[1] + right.rows.shape[1])
    rows = monomials.times(left.rows[i], right.rows[j])
    numerators = left.numerators[i] * right.numerators[j]
    return _collected(shape, owners, rows, numerators, left.denominator * right.denominator)


def _collected(shape: Shape, owners: Ints, rows: Ints, numerators: Objects, under: int) -> Array:
    """From terms in any order. Repeats add up."""
    table, columns = unique_rows(rows)
    keys = owners.astype(np.int64) * len(table) + columns
    kept, sums, under = exact.collected(keys, numerators, under)
    return Array(shape, owners[kept], monomials.trimmed(rows[kept]), sums, under)
