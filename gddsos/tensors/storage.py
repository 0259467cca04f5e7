"""Sparse storage of square tensors, symmetric or not.

Beside the public members, other packages may use `is_symmetric` (one row stands for all its
permutations), `entries` (the `Values` at the rows of `indices`), `exact_entries` and `from_sum`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from gddsos._arrays import Bools, Floats, Ints, Objects, unique_rows
from gddsos.errors import InputError, TooLargeError
from gddsos.polynomials import exact, inputs
from gddsos.polynomials.inputs import as_array
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.terms import Terms
from gddsos.tensors import indices as tuples
from gddsos.tensors.unlisted import UnlistedTensor
from gddsos.tensors.values import Values, as_fractions, inverse


class _Variables(tuple[Any, ...]):
    """The labels of a polynomial's tensor: 1, and then the names of the variables."""


class Tensor:
    """What both kinds of tensor share: the nonzero entries in lexicographic order. Immutable.

    Attributes:
        order: The number m of indices.
        dim: The number n of values, 0 to n - 1, that an index takes.
        indices: One row of m indices for each stored entry.
    """

    __array_ufunc__ = None  # NumPy scalars on the left hand the operation to us
    is_symmetric = False

    def __init__(self, indices: Ints, values: Values, dim: int, labels: Any = None) -> None:
        """For the library's own use: build a tensor with `from_coo` or `from_dense`."""
        if not values.floats.all():
            indices, values = indices[values.floats != 0], values[values.floats != 0]
        self.order: int = indices.shape[1]
        self.dim = dim
        self.indices = indices
        self.indices.flags.writeable = False
        self.entries, self._labels = values, labels

    @classmethod
    def from_coo(cls, indices: Any, values: Any, dim: int | None = None) -> Self:
        """From 0-based index tuples and their entries, as floats, integers or Fractions.

        A symmetric tensor takes one row for each entry up to permutation. An entry that is given
        twice is an error. The dimension is by default the least that holds the indices.
        """
        rows, dim = tuples.checked_indices(indices, dim)
        entries = Values.of(values, "the entries")
        if len(entries.floats) != len(rows):
            raise InputError(f"got {len(rows)} index tuples but {len(entries.floats)} entries")
        distinct, places = unique_rows(cls._stored(rows))
        if len(distinct) < len(rows):
            first, second = np.flatnonzero(places == np.bincount(places).argmax())[:2]
            raise InputError(
                f"rows {first} and {second}, {rows[first].tolist()} and {rows[second].tolist()}, "
                f"give the same entry of a {cls.__name__}; list each entry once"
            )
        return cls(distinct, entries[inverse(places)], dim)

    @staticmethod
    def _stored(rows: Ints) -> Ints:
        """The rows under which these index tuples are kept."""
        return rows

    @classmethod
    def from_sum(cls, rows: Ints, values: Values, dim: int, labels: Any = None) -> Self:
        """Inner: from stored rows in any order; repeated ones add up."""
        distinct, places = unique_rows(rows)
        return cls(distinct, values.summed(places, len(distinct)), dim, labels)

    def _with(self, values: Values) -> Self:
        return type(self)(self.indices, values, self.dim, self._labels)

    @property
    def values(self) -> Floats:
        """The entry at each row of `indices`."""
        return self.entries.floats

    def exact_entries(self) -> dict[tuple[int, ...], Fraction]:
        """Inner: the exact entry at each row of `indices`."""
        return dict(zip(map(tuple, self.indices.tolist()), self.entries.exact(), strict=True))

    @cached_property
    def labels(self) -> tuple[Hashable, ...]:
        """What each index stands for: a node, 1 or a variable's name, or else the index itself."""
        labels = range(self.dim) if self._labels is None else self._labels
        return tuple(labels.tolist() if isinstance(labels, np.ndarray) else labels)

    @cached_property
    def _on_diagonal(self) -> Bools:
        return tuples.on_diagonal(self.indices)

    @property
    def _coefficients(self) -> Values:
        """What each stored entry adds to the coefficient of its monomial in A x^m."""
        return self.entries

    def _describe_first(self, chosen: Bools) -> str | None:
        """The first chosen entry, if any, for a message."""
        if not chosen.any():
            return None
        k = chosen.argmax()
        return f"the entry {self.values[k]:g} at {self.indices[k].tolist()}"

    def diagonal(self) -> Floats:
        """The entries a[i, ..., i]."""
        diagonal = np.zeros(self.dim)
        diagonal[self.indices[self._on_diagonal, 0]] = self.values[self._on_diagonal]
        return diagonal

    def _full(self) -> SparseTensor:
        """The same tensor with every nonzero entry listed."""
        return SparseTensor(self.indices, self.entries, self.dim, self._labels)

    def to_dense(self) -> Floats:
        """The array of all n^m entries."""
        if self.dim**self.order > tuples.MAX_EXPANDED or self.order > 64:
            raise TooLargeError(
                f"a dense array would have {self.dim}^{self.order} entries; "
                f"the limit is {tuples.MAX_EXPANDED:,}"
            )
        full, array = self._full(), np.zeros((self.dim,) * self.order)
        array[tuple(full.indices.T)] = full.values
        return array

    def apply(self, x: Any) -> Floats:
        """The vector A x^(m-1)."""
        factors = self._vector(x)[self.indices]
        return self._sums(0, self.values * factors[:, 1:].prod(axis=1))

    def _vector(self, x: Any) -> Floats:
        if (shape := as_array(x, "the vector").shape) != (self.dim,):
            raise InputError(f"the vector must have the shape ({self.dim},), not {shape}")
        return Values.of(x, "the vector").floats

    def _sums(self, column: int, terms: Floats) -> Floats:
        return np.bincount(self.indices[:, column], terms, self.dim).astype(np.float64)

    def __neg__(self) -> Self:
        return self._with(self.entries.signed(-1))

    def __mul__(self, factor: Any) -> Self:
        if np.ndim(factor) or isinstance(factor, Tensor):
            return NotImplemented
        return self._with(self.entries * Values.of(factor, "the factor"))

    __rmul__ = __mul__

    def __add__(self, other: Any) -> Tensor:
        a, b = alike(self, other)
        rows = np.vstack([a.indices, b.indices])
        return a.from_sum(rows, a.entries.joined(b.entries), a.dim, a._labels)

    def __sub__(self, other: Any) -> Tensor:
        return self + -as_tensor(other)

    def __repr__(self) -> str:
        size = f"order {self.order} and dimension {self.dim:,}"
        return f"<{type(self).__name__} of {size}: {len(self.indices):,} stored entries>"


class SparseTensor(Tensor):
    """A square tensor with no symmetry assumed. The first index is the row of A x^(m-1)."""

    @classmethod
    def from_dense(cls, array: Any) -> SparseTensor:
        """From an array of shape (n, ..., n)."""
        array = as_array(array, "a tensor")
        if array.ndim < 2 or len(set(array.shape)) > 1:
            raise InputError(
                "expected a tensor: an array with two or more axes, all of one length; "
                f"got the shape {array.shape}"
            )
        entries = Values.of(array, "the entries")
        rows = np.argwhere(entries.floats.reshape(array.shape)).astype(np.int32)
        return cls(rows, entries[entries.floats != 0], len(array))


class SymmetricTensor(Tensor):
    """A symmetric tensor, stored as one sorted index tuple for each entry up to permutation."""

    is_symmetric = True

    @staticmethod
    def _stored(rows: Ints) -> Ints:
        return tuples.sorted_within(rows)

    @classmethod
    def from_dense(cls, array: Any) -> SymmetricTensor:
        """From a symmetric array. Differences up to 1e-12 of its largest entry are averaged."""
        tensor = most_symmetric(SparseTensor.from_dense(array))
        if isinstance(tensor, SymmetricTensor):
            return tensor
        mean = symmetrize(tensor)
        departure = np.abs(tensor.to_dense() - mean.to_dense())
        if departure.max() > 1e-12 * np.abs(tensor.values).max():
            place = [int(i) for i in np.unravel_index(departure.argmax(), departure.shape)]
            raise InputError(
                f"the array is not symmetric: its entry at {place} differs from one at a "
                "permutation of that index; symmetrize(array) averages them"
            )
        return mean

    @classmethod
    def from_polynomial(cls, p: Any, order: int | None = None) -> SymmetricTensor:
        """The tensor A of dimension n + 1 with p(x) = A (1, x)^m; index 0 is the constant.

        The order m is by default the degree of p, and at least 2.
        """
        p = as_polynomial(p)
        order = max(p.degree, 2) if order is None else inputs.whole_number(order, "the order")
        if order < p.degree:
            raise InputError(f"the order {order} is below the polynomial's degree, {p.degree}")
        tuples.check_shape(order, len(p.variables) + 1)
        rows = np.pad(p.terms.rows, ((0, 0), (order - p.degree, 0))).astype(np.int32)
        given = Values.approximate(p.coefficients, True, 0.5, partial(_exact_coefficients, p))
        labels = _Variables((1, *p.variables))
        return cls(rows, given / tuples.multinomials(rows), len(labels), labels)

    def to_polynomial(self, variables: Iterable[Any] | str | None = None) -> Polynomial:
        """The polynomial A (1, x)^m in n - 1 variables, exactly: the inverse of `from_polynomial`.

        The names are by default those of the polynomial that it came from, or x1, x2, ...
        """
        default = tuple(f"x{j}" for j in range(1, self.dim))
        default = self._labels[1:] if isinstance(self._labels, _Variables) else default
        names = default if variables is None else inputs.names(variables)
        if len(names) != len(default):
            raise InputError(
                f"expected {len(default)} names, since index 0 is the constant; got {len(names)}"
            )
        integers = exact.from_fractions(self._coefficients.exact())
        return Polynomial(Terms.from_exact(names, self.indices, *integers))

    @cached_property
    def _coefficients(self) -> Values:
        return self.entries * tuples.multinomials(self.indices)

    def _full(self) -> SparseTensor:
        rows, owners = tuples.permutations(self.indices)
        return SparseTensor.from_sum(rows, self.entries[owners], self.dim, self._labels)

    def apply(self, x: Any) -> Floats:
        """The vector A x^(m-1)."""
        factors, total = self._vector(x)[self.indices], np.zeros(self.dim)
        for k in range(self.order):
            total += self._sums(k, self._coefficients.floats * np.delete(factors, k, 1).prod(1))
        return total / self.order


def _exact_coefficients(p: Polynomial) -> Objects:
    numerators, denominator = p.terms.exact
    return as_fractions(numerators) / denominator


def symmetrize(tensor: Any) -> SymmetricTensor:
    """The symmetric tensor with the same polynomial A x^m: the mean over all permutations."""
    tensor = as_tensor(tensor)
    if isinstance(tensor, SymmetricTensor):
        return tensor
    rows = tuples.sorted_within(tensor.indices)
    sums = SymmetricTensor.from_sum(rows, tensor.entries, tensor.dim, tensor._labels)
    return sums._with(sums.entries / tuples.multinomials(sums.indices))


def most_symmetric(tensor: Tensor) -> Tensor:
    """The same tensor, as a SymmetricTensor if it is exactly symmetric."""
    distinct, places = unique_rows(tuples.sorted_within(tensor.indices))
    if np.any(np.bincount(places) != tuples.multinomials(distinct).floats):
        return tensor
    examples = np.empty(len(distinct), dtype=np.intp)
    examples[places] = np.arange(len(places))
    entries = tensor.entries.exact() if tensor.entries.source else tensor.values
    if np.any(entries != entries[examples][places]):
        return tensor
    return SymmetricTensor(distinct, tensor.entries[examples], tensor.dim, tensor._labels)


def as_tensor(source: Any) -> Tensor:
    """`source` as a tensor: every public function takes its tensors through here."""
    if isinstance(source, Tensor):
        return source
    if isinstance(source, UnlistedTensor):
        raise TooLargeError(
            f"{source._why_unlisted}, so there are only the centrality and the adjacency tensor's "
            "spectral radius, by the default method; size=M (--size M in the command) keeps the "
            "edges of one size"
        )
    if hasattr(source, "tocoo"):
        entries = source.tocoo(copy=True)
        entries.sum_duplicates()
        if len(set(entries.shape)) > 1:
            raise InputError(f"a tensor's axes must have one length; got the shape {entries.shape}")
        rows = np.column_stack(entries.coords)
        return most_symmetric(SparseTensor.from_coo(rows, entries.data, entries.shape[0]))
    return most_symmetric(SparseTensor.from_dense(source))


def alike(first: Any, second: Any) -> tuple[Tensor, Tensor]:
    """Two tensors of one shape, stored in the same way."""
    a, b = as_tensor(first), as_tensor(second)
    if (a.order, a.dim) != (b.order, b.dim):
        raise InputError(
            f"the tensors differ in shape: order {a.order} and dimension {a.dim}, "
            f"against order {b.order} and dimension {b.dim}"
        )
    if a._labels is not None and b._labels is not None and a.labels != b.labels:
        raise InputError("the tensors' indices stand for different nodes or variables")
    return (a, b) if type(a) is type(b) else (a._full(), b._full())
