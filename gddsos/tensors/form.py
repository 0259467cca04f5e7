"""Z-tensors laid out for iteration, and their Collatz-Wielandt ratios with error bounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints
from gddsos.tensors.storage import Tensor
from gddsos.tensors.values import accurate_sums

_CHUNK = 2**15  # terms at a time, so that temporaries stay in the cache
_TILE = 2**17  # entries of a vector that the cache holds
_SAFE_BITS = 400  # two numbers between 2^-400 and 2^400 can be multiplied and summed freely


@dataclass(frozen=True)
class Vector:
    """The positive vector `mantissa * 2**exponent`.

    Perron vectors decay geometrically along paths, far past the range of floats. Logarithms would
    have the range, but lose digits as they grow and are no rational numbers to put in a proof.
    """

    mantissa: Floats
    exponent: Ints

    @classmethod
    def of(cls, values: Floats, exponent: Ints | int = 0) -> Vector:
        mantissa, more = np.frexp(values)
        return cls(mantissa, more.astype(np.int64) + exponent)

    def times(self, factors: Floats) -> Vector:
        return self.of(self.mantissa * factors, self.exponent)

    def __getitem__(self, nodes: Bools | Ints) -> Vector:
        return Vector(self.mantissa[nodes], self.exponent[nodes])

    def __setitem__(self, nodes: Bools | Ints, other: Vector) -> None:
        self.mantissa[nodes], self.exponent[nodes] = other.mantissa, other.exponent

    def power(self, degree: int) -> Vector:
        return self.of(self.mantissa**degree, self.exponent * degree)

    def log(self) -> Floats:
        return np.log(2 * self.mantissa) + (self.exponent - 1) * np.log(2)

    def floats(self) -> Floats:
        """A multiple of the vector with its largest entry near 1. Tiny entries become 0."""
        shifts = np.maximum(self.exponent - self.exponent.max(), -2000)
        return np.ldexp(self.mantissa, shifts.astype(np.int32))  # far quicker than with int64


@dataclass(frozen=True)
class Form:
    """A Z-tensor, seen through its ratios `diagonal - loads(x)`.

    The load of row i is the sum of `weights[t] * prod(x[columns[:, t]])` over the places where i
    heads a term t, divided by `divisor[i] * x[i]**m`. Each index of a symmetric term is a head;
    otherwise only the first. `error * EPS` bounds the relative error of the data.
    """

    columns: Ints
    weights: Floats
    diagonal: Floats
    divisor: Floats
    symmetric: bool
    error: float

    @classmethod
    def of(cls, tensor: Tensor) -> Form:
        """For Z(A), which keeps the diagonal and has minus the modulus of each other entry."""
        symmetric, coefficients = tensor.is_symmetric, tensor._coefficients
        off = ~tensor._on_diagonal if tensor._on_diagonal.any() else slice(None)
        return cls(
            np.ascontiguousarray(tensor.indices[off].T),
            np.abs(coefficients.floats[off]),
            tensor.diagonal(),
            np.full(tensor.dim, float(tensor.order) if symmetric else 1.0),
            symmetric,
            coefficients.error,
        )

    @property
    def order(self) -> int:
        return len(self.columns)

    @property
    def dim(self) -> int:
        return len(self.diagonal)

    @property
    def heads(self) -> Ints:
        return self.columns if self.symmetric else self.columns[:1]

    @cached_property
    def degrees(self) -> Ints:
        """The number of summands in each row's load."""
        degrees = np.zeros(self.dim, dtype=np.int64)
        for column in self.heads:
            degrees += np.bincount(column, minlength=self.dim)
        return degrees

    def with_terms(self, kept: Bools) -> Form:
        columns = np.compress(kept, self.columns, axis=1)
        return self if kept.all() else replace(self, columns=columns, weights=self.weights[kept])

    def on_nodes(self, kept: Bools) -> Form:
        """The principal subtensor."""
        if kept.all():
            return self
        inner = self.with_terms(np.asarray(kept[self.columns].all(axis=0)))
        columns = (np.cumsum(kept, dtype=self.columns.dtype) - 1)[inner.columns]
        return replace(
            inner, columns=columns, diagonal=self.diagonal[kept], divisor=self.divisor[kept]
        )

    def shares(self, x: Vector) -> Floats:
        """What each term adds to the load of each of its heads, in the shape of `heads`."""
        mantissa, exponent = np.frexp(self.weights)
        mantissa *= x.mantissa[self.columns].prod(axis=0)
        exponent = exponent + x.exponent[self.columns].sum(axis=0)
        under, shift = np.frexp(self.divisor)
        under, shift = under * _power(x.mantissa, self.order), shift + self.order * x.exponent
        shifts = np.clip(exponent - shift[self.heads], -2000, 990 - self.order).astype(np.int32)
        shares = np.ldexp(mantissa / under[self.heads], shifts)
        shares[shifts == 990 - self.order] = np.inf
        return shares

    def loads(self, x: Vector, *, careful: bool) -> tuple[Floats, Floats]:
        """The loads, and for each row a bound on the rounding error of its ratio.

        Plain summation errs in proportion to a row's number of terms; careful summation does not.
        """
        if not len(self.weights):
            return np.zeros(self.dim), self._diagonal_noise
        least = x.exponent.min() - x.exponent.max() - 1
        roundings = 2.0 * self.order + 4
        if careful and self.degrees.max() > 8 * roundings:
            with np.errstate(invalid="ignore"):
                loads, _ = accurate_sums(self.shares(x).ravel(), self.heads.ravel(), self.dim)
            loads[np.isnan(loads)] = np.inf
            summing = 1 + 16 * EPS * self.degrees.astype(np.float64) ** 2
        elif self._is_moderate and -least * self.order <= _SAFE_BITS:
            loads, summing = self._plain_loads(x.floats()), self.degrees.astype(np.float64)
        else:
            loads = np.zeros(self.dim)
            np.add.at(loads, self.heads.ravel(), self.shares(x).ravel())
            summing = self.degrees.astype(np.float64)
        noise = ((roundings + summing) / 2 + self.error) * EPS * loads + self._diagonal_noise
        return loads, noise

    @cached_property
    def _diagonal_noise(self) -> Floats:
        """The error of the diagonal, of adding loads and noise to it, and of underflow."""
        inexact = (self.degrees > 0) | (self.error > 0)
        rounding = (self.error + 1.5) * inexact * EPS * np.abs(self.diagonal)
        return rounding + self.degrees * 2.0**-1000

    @cached_property
    def _is_moderate(self) -> bool:
        extremes = [
            f(a, initial=1.0) for f in (np.min, np.max) for a in (self.weights, self.divisor)
        ]
        return bool(np.abs(np.log2(extremes)).max() <= _SAFE_BITS / 2)

    def _plain_loads(self, x: Floats) -> Floats:
        sums = np.zeros(self.dim)
        for columns, weights in self._chunks():
            products = weights * x.take(columns[0], mode="clip")  # spares the bounds check
            for column in columns[1:]:
                products *= x.take(column, mode="clip")
            for column in columns[: len(self.heads)]:
                np.add.at(sums, column, products)
        return sums / (self.divisor * _power(x, self.order))

    def _chunks(self) -> Iterator[tuple[Ints, Floats]]:
        columns, weights = self._tiled
        for start in range(0, len(weights), _CHUNK):
            part = slice(start, start + _CHUNK)
            yield columns[:, part].astype(np.intp), weights[part]

    @cached_property
    def _tiled(self) -> tuple[Ints, Floats]:
        """The terms, grouped so that neighbours use nearby parts of a vector too long to cache."""
        if self.dim <= 2 * _TILE:
            return self.columns, self.weights
        width = max(_TILE, self.dim // 256 + 1)
        tiles = (self.columns[-2] // width * 256 + self.columns[-1] // width).astype(np.uint16)
        order = np.argsort(tiles, kind="stable")
        return self.columns.take(order, axis=1), self.weights.take(order)

    def links(self, shares: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Triples (i, j, the derivative of load i by log x[j]^(m-1)) for i != j, to be summed."""
        for k, (head, share) in enumerate(zip(self.heads, shares / (self.order - 1), strict=True)):
            for tail in np.delete(self.columns, k, axis=0):
                other = tail != head
                yield head[other], tail[other], share[other]


def _power(x: Floats, order: int) -> Floats:
    """By multiplication alone, whose rounding IEEE 754 bounds; that of `pow` it does not."""
    result = x * x
    for _ in range(order - 2):
        result *= x
    return result
