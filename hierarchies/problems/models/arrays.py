"""Arrays of exact polynomials, with NumPy's shapes. No operation loops over the entries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from gddsos._arrays import Ints, Objects, ragged_range, unique_rows
from gddsos.errors import InputError
from gddsos.polynomials import exact, monomials

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Array:
    """A sparse matrix of entries by monomials, held as its terms.

    Term k is `numerators[k] / denominator` times the monomial `rows[k]`, in the entry `owners[k]`.
    Entries count in C order. The terms are sorted by entry and then by monomial, with no repeat.
    """

    shape: Shape
    owners: Ints
    rows: Ints
    numerators: Objects
    denominator: int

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
        owners, terms = _matches(np.ravel(labels) - 1, self.owners)
        return Array(
            np.shape(labels), owners, self.rows[terms], self.numerators[terms], self.denominator
        )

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
        owners = np.ravel(places)[self.owners]
        return _collected(shape, owners, self.rows, self.numerators, self.denominator)

    def row_sums(self) -> Array:
        """The sum of each row of a matrix."""
        height, width = self.shape
        owners = self.owners // width
        return _collected((height,), owners, self.rows, self.numerators, self.denominator)

    def row_products(self) -> Array:
        """The product of each row of a matrix."""
        return product(self.columns() or [constant(np.ones(self.shape[0]))])

    def columns(self) -> list[Array]:
        """The columns of a matrix."""
        return [self.take(column) for column in self.labels.T]

    def __neg__(self) -> Array:
        return replace(self, numerators=-self.numerators)

    def __add__(self, other: Array) -> Array:
        return total([self, other])

    def __sub__(self, other: Array) -> Array:
        return total([self, -other])

    def __mul__(self, other: Array) -> Array:
        shape = np.broadcast_shapes(self.shape, other.shape)
        left, right = self.broadcast(shape), other.broadcast(shape)
        i, j = _matches(left.owners, right.owners)
        return _products(shape, left.owners[i], left, i, right, j)

    def __pow__(self, exponent: int) -> Array:
        monomials.check_size(1, exponent)
        result = self if exponent else constant(np.ones(self.shape))
        for _ in range(exponent - 1):
            result = result * self
        return result

    def __matmul__(self, other: Array) -> Array:
        if not self.shape or not other.shape:
            return self * other
        # A vector has no axis here, and then counts as one row, or one column.
        down, across = self.shape[-2:-1], other.shape[1:][-1:]
        height, inner, width = math.prod(down), self.shape[-1], math.prod(across)
        batch = np.broadcast_shapes(self.shape[:-2], other.shape[:-2])
        left = self.broadcast(batch + self.shape[-2:])
        right = other.broadcast(batch + other.shape[-2:])
        line, step = np.divmod(left.owners, inner)
        i, j = _matches(line // height * inner + step, right.owners // width)
        owners = line[i] * width + right.owners[j] % width
        return _products(batch + down + across, owners, left, i, right, j)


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
        raise InputError("the model has a complex number; write real and imaginary parts apart")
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
    return _collected(shape, np.concatenate([part.owners for part in parts]), *_terms(parts))


def product(parts: Sequence[Array]) -> Array:
    """The product of arrays, entry by entry."""
    return math.prod(parts[1:], start=parts[0])  # type: ignore[call-overload, no-any-return]


def concatenated(parts: Sequence[Array]) -> Array:
    """All the entries, as one vector."""
    offsets = np.cumsum([0, *(part.size for part in parts)]).tolist()
    owners = [part.owners + offset for part, offset in zip(parts, offsets, strict=False)]
    return _collected((offsets[-1],), np.concatenate(owners), *_terms(parts))


def side_by_side(parts: Sequence[Array]) -> Array:
    """A matrix whose columns are the arrays, broadcast to one shape and flattened."""
    shape = np.broadcast_shapes(*{part.shape for part in parts})
    whole = concatenated([part.broadcast(shape) for part in parts])
    return whole.take(whole.labels.reshape(len(parts), -1).T)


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
