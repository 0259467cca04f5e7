"""Nonnegative atoms in floats, rounded so that their exact values are nonnegative too.

Each class holds the atoms of several multipliers of the same shape: the leading axis of its values
runs over these copies. Values lie on a grid of powers of two, so they turn into short integers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints, sums_by
from gddsos.certificates.checker.algebra import Monomial
from gddsos.certificates.writer import AtomSum
from gddsos.polynomials import monomials
from gddsos.polynomials.exact import binary_exponent

_FINEST = -200  # the exponent of the finest grid; `rounding.UNDERFLOW` relies on it

_BITS = 48
_LOG_ERROR = 1e-12  # covers exp and log in a geometric mean


@dataclass(frozen=True)
class Grid:
    """Integers, held as floats, times 2^exponent."""

    mantissas: Floats
    exponent: int

    @classmethod
    def of(cls, values: Floats, rounding: Any = np.rint, exponent: int | None = None) -> Grid:
        """Round to 48 bits below the largest value, or to the given exponent."""
        if exponent is None:
            exponent = max(binary_exponent(values) - _BITS, _FINEST)
        return cls(rounding(np.ldexp(values, -exponent)), exponent)

    @property
    def values(self) -> Floats:
        """The numbers themselves."""
        return np.ldexp(self.mantissas, self.exponent)

    @property
    def unit(self) -> Fraction:
        """2^exponent."""
        return Fraction(2) ** self.exponent

    def take(self, copies: Ints) -> Grid:
        """Some of the copies."""
        return Grid(self.mantissas[copies], self.exponent)

    def integers(self, index: Any) -> Any:
        """Some of the integers, as nested lists."""
        return self.mantissas[index].astype(np.int64).tolist()


def _scattered(places: Ints, values: Floats, size: int) -> Floats:
    """Add up each copy's values by their places."""
    copies = len(values)
    flat = (np.arange(copies)[:, None] * size + places.ravel()).ravel()
    return sums_by(flat, values.ravel(), copies * size).reshape(copies, size)


def _raised(shares: Floats, moduli: Floats) -> Floats:
    """Add the least equal amount to a circuit's shares that makes up for their shortfall.

    A share that is 1e-12 short of zero costs 1e-12 to raise, but 1e-6 to take from the value.
    """
    count = shares.shape[-1]
    with np.errstate(divide="ignore"):
        wanted = np.log(moduli / count)
        have = np.log(shares).mean(axis=-1)
    short = np.nonzero(have < wanted)
    own, wanted = shares[short], wanted[short]
    # Newton's method on the amount's logarithm, from above: the shortfall itself is always enough.
    step = np.maximum(wanted + np.log(-np.expm1(have[short] - wanted)), -690)
    for _ in range(5 if len(own) else 0):
        amount = np.exp(step)[:, None]
        excess = np.log(own + amount).mean(axis=1) - wanted
        step = np.maximum(
            step - excess / (amount / (own + amount)).mean(axis=1), np.maximum(wanted - 60, -690)
        )
    shares[short] += np.exp(step)[:, None]
    return shares


@dataclass(frozen=True)
class Circuits:
    """sum_i shares[t, i] * z^rows[outer[t, i]] + values[t] * z^rows[inner[t]], for each t.

    The inner monomial is the geometric mean of the outer ones, which are squares and may repeat.
    """

    rows: Ints
    outer: Ints
    inner: Ints
    shares: Grid
    values: Grid

    @classmethod
    def fitted(
        cls, rows: Ints, outer: Ints, inner: Ints, shares: Floats, values: Floats
    ) -> Circuits:
        """Raise the shares until they dominate the values, and round to the safe side."""
        grid = Grid.of(_raised(np.maximum(shares, 0.0), np.abs(values)), np.ceil)
        with np.errstate(divide="ignore"):
            most = outer.shape[1] * np.exp(np.log(grid.mantissas).mean(axis=-1)) * (1 - _LOG_ERROR)
        mantissas = np.trunc(np.clip(np.ldexp(values, -grid.exponent), -most, most))
        return cls(rows, outer, inner, grid, Grid(mantissas, grid.exponent))

    def expand(self, size: int) -> tuple[Floats, Floats]:
        """Each copy's coefficients, and the sums of the moduli that went into them."""
        outside = _scattered(self.outer, self.shares.values, size)
        values = self.values.values
        return tuple(outside + _scattered(self.inner, v, size) for v in (values, np.abs(values)))  # type: ignore[return-value]

    def exact(self, copy: int, keys: list[Monomial]) -> AtomSum:
        """One copy, where `keys` are the monomials of `rows`."""
        used = np.flatnonzero(self.shares.mantissas[copy].any(axis=1))
        shares, values = self.shares.integers((copy, used)), self.values.integers((copy, used))
        circuits: list[Any] = []
        outers, inners = self.outer[used].tolist(), self.inner[used].tolist()
        for outer, inner, row, value in zip(outers, inners, shares, values, strict=True):
            merged: dict[int, tuple[int, int]] = {}
            for place, share in zip(outer, row, strict=True):
                k, b = merged.get(place, (0, 0))
                merged[place] = k + 1, b + share
            circuits.append((keys[inner], value, [(keys[v], *kb) for v, kb in merged.items()]))
        return AtomSum(self.shares.unit, circuits=circuits)


@dataclass(frozen=True)
class Squares:
    """sum_r weights[k, r] * (sum_i roots[k, r, i] * z^rows[basis[k, i]])^2, for each block k.

    `products[k, i, j]` is the place of the product of two basis monomials among the coefficients.
    """

    rows: Ints
    basis: Ints
    products: Ints
    weights: Grid
    roots: Grid

    @classmethod
    def of_monomials(cls, table: Ints, places: Ints, weights: Floats) -> Squares:
        """Nonnegative multiples of the even monomials `table[places]`."""
        halves = monomials.roots(table[places])
        ones = Grid(np.ones((*weights.shape, 1, 1)), 0)
        grid = Grid.of(np.maximum(weights, 0.0)[..., None], np.floor)
        return cls(halves, np.arange(len(places))[:, None], places[:, None, None], grid, ones)

    @classmethod
    def of_grams(cls, rows: Ints, basis: Ints, products: Ints, grams: Floats) -> Squares:
        """The semidefinite part of each Gram matrix."""
        spectrum, vectors = np.linalg.eigh(grams)
        roots = np.swapaxes(vectors * np.sqrt(np.maximum(spectrum, 0.0))[..., None, :], -1, -2)
        return cls(rows, basis, products, Grid(np.ones(spectrum.shape), 0), Grid.of(roots))

    @property
    def grams(self) -> Floats:
        """The Gram matrix of each block."""
        return self._gram(self.roots.values)

    def expand(self, size: int) -> tuple[Floats, Floats]:
        """Each copy's coefficients, and the sums of the moduli that went into them."""
        grams = self._gram(self.roots.values), self._gram(np.abs(self.roots.values))
        return _scattered(self.products, grams[0], size), _scattered(self.products, grams[1], size)

    def exact(self, copy: int, keys: list[Monomial]) -> AtomSum:
        """One copy, where `keys` are the monomials of `rows`."""
        blocks, ranks = np.nonzero(
            self.weights.mantissas[copy] * self.roots.mantissas[copy].any(axis=-1)
        )
        weights, roots = (
            grid.integers((copy, blocks, ranks)) for grid in (self.weights, self.roots)
        )
        squares = [
            (weight, [(keys[place], c) for place, c in zip(basis, root, strict=True) if c])
            for weight, basis, root in zip(weights, self.basis[blocks].tolist(), roots, strict=True)
        ]
        return AtomSum(self.weights.unit * self.roots.unit**2, squares=squares)

    def _gram(self, roots: Floats) -> Floats:
        return np.swapaxes(roots * self.weights.values[..., None], -1, -2) @ roots


@dataclass(frozen=True)
class Free:
    """Any polynomial on `rows`: the multiplier of an equality."""

    rows: Ints
    values: Grid

    def expand(self, size: int) -> tuple[Floats, Floats]:
        """Each copy's coefficients, and their moduli."""
        return self.values.values, np.abs(self.values.values)

    def exact(self, copy: int, keys: list[Monomial]) -> AtomSum:
        """One copy, where `keys` are the monomials of `rows`."""
        pairs = zip(keys, self.values.integers(copy), strict=True)
        return AtomSum(self.values.unit, free=[(key, c) for key, c in pairs if c])


Atoms = Circuits | Squares | Free


def grids(atoms: Atoms) -> dict[str, Grid]:
    """The fields that hold values. The others describe the shape, and are shared."""
    return {name: value for name, value in vars(atoms).items() if isinstance(value, Grid)}


def some_copies(atoms: Atoms, copies: Ints) -> Atoms:
    """The atoms of some of the copies."""
    fields: dict[str, Any] = {name: grid.take(copies) for name, grid in grids(atoms).items()}
    return replace(atoms, **fields)
