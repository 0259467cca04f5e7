"""Identities `target = s_0 + sum of multipliers times products of constraints`, as conic programs.

With no products this is membership in a cone; with them it is a level of a hierarchy. The `Layout`
holds all that stays the same when the constraints' coefficients change, as they do from box to box.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import EPS, Bools, Floats, Ints, Sparse
from gddsos.certificates.checker.algebra import Monomial
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.writer import IdentityWriter, Number
from gddsos.conic.dual_form import Copies
from gddsos.conic.program import NONNEGATIVE, Builder, ConicProgram, Constraints, Solution
from gddsos.polynomials import monomials
from gddsos.proving.atoms import Atoms, grids, some_copies
from gddsos.proving.lift import Lift, Shape

_NEGLIGIBLE = 1e-9  # multipliers of this total size are dropped, for a target of size 1


class Batch(NamedTuple):
    """Multipliers of the same shape.

    Attributes:
        lift: Their cone, in the letters 1..k.
        products: For each multiplier, the numbers of its factors, from 1, padded with zeros.
        letters: For each multiplier, the monomials that 0..k stand for. That of 0 is the constant.
    """

    lift: Lift
    products: Ints
    letters: Ints

    @classmethod
    def of(cls, lift: Lift, products: Ints, letters: Ints) -> Batch:
        """From the monomials of 1..k alone."""
        return cls(lift, products, np.pad(letters.astype(np.int32), ((0, 0), (1, 0), (0, 0))))


def spelled(letters: Ints, rows: Ints) -> Ints:
    """The monomials that `rows` stand for, in one multiplier after the other."""
    shape = len(letters) * len(rows), rows.shape[1] * letters.shape[2]
    return monomials.trimmed(np.sort(letters[:, rows].reshape(shape), axis=1))


class Prices(NamedTuple):
    """The coefficients of the products of constraints, as matrices on those of the multipliers.

    Attributes:
        expansion: Takes the multipliers' coefficients, batch after batch, to those of the sum.
        errors: Takes their moduli to a bound on the rounding error of that sum.
        exponents: Factor k is its constraint divided by 2^exponents[k]; entry 0 is 0.
    """

    expansion: Sparse
    errors: Sparse
    exponents: Ints


class Layout:
    """The cone constraints of all multipliers. `lead` is that of s_0, on all monomials."""

    def __init__(
        self, lead: Lift, batches: Sequence[Batch] = (), factors: Sequence[Factor] = ()
    ) -> None:
        self.lead, self.batches, self.factors, self.rows = lead, batches, factors, lead.rows
        size = len(self.rows)
        counts = [len(batch.products) * len(batch.lift.rows) for batch in batches]
        self.coefficient_count = sum(counts)
        builder = Builder(width=size + self.coefficient_count)
        self._columns, self._rows = [], []
        start = 0
        copies = [1, *(len(batch.products) for batch in batches)]
        for lift, count in zip([lead, *(batch.lift for batch in batches)], copies, strict=True):
            inputs = sparse.eye_array(count * len(lift.rows), builder.width, k=start, format="csr")
            placed, own = builder.include(lift.constraints, inputs, count)
            self._rows.append(np.arange(placed.start, placed.stop).reshape(count, -1))
            spans = (start, start + inputs.shape[0]), (own.start, own.stop)
            self._columns.append(np.hstack([np.arange(*span).reshape(count, -1) for span in spans]))
            start += inputs.shape[0]
        constraints = builder.finish()
        self.cones = constraints.cones
        matrix = constraints.matrix.tocsc()
        # No sum is longer than the number of variables, once over atoms and once over products.
        self.rounding = (2 * builder.width + 8) * EPS
        self.on_lead, self.on_rest = matrix[:, :size], matrix[:, size:]

    def atoms(self, lead: Floats, rest: Floats) -> list[list[Atoms]]:
        """The atoms of s_0 and of each batch, from the coefficients of s_0 and the other values."""
        x = np.concatenate([lead, rest])
        lifts = [self.lead, *(batch.lift for batch in self.batches)]
        return [lift.atoms(x[columns]) for lift, columns in zip(lifts, self._columns, strict=True)]

    def copies(self, batch: int, width: int) -> Copies:
        """Where a batch is in a program of this width, whose last columns are the layout's."""
        shift = width - len(self.rows) - self.on_rest.shape[1]
        constraints = self.batches[batch].lift.constraints
        return Copies(constraints, self._rows[batch + 1], self._columns[batch + 1] + shift)

    @cached_property
    def cover(self) -> list[Shape]:
        """Circuits that need no constraint, as places in `rows`."""
        shapes = list(self.lead.cover())
        for lift, products, letters in self.batches:
            plain = letters[~products.any(axis=1)]
            if len(plain) and (local := lift.cover()):
                images = spelled(plain, lift.rows)
                places = monomials.locate(images, self.rows).reshape(len(plain), -1)
                for outer, inner in local:
                    shapes.append(
                        (places[:, outer].reshape(-1, outer.shape[1]), places[:, inner].ravel())
                    )
        return shapes


@dataclass(frozen=True)
class RoundedMultiplier:
    """One rounded multiplier: its factors, the number that scales it, and its atoms."""

    factors: list[Factor]
    scale: Fraction
    copy: int
    atoms: list[tuple[Atoms, list[Monomial]]]


@dataclass(frozen=True)
class Multipliers:
    """Multipliers that are exactly in their cones, in a form that is small and can be pickled.

    Each of `batches` has the products, the letters and the atoms of those that were kept.
    """

    factors: Sequence[Factor]
    exponents: Ints
    lead: list[Atoms]
    batches: list[tuple[Ints, Ints, list[Atoms]]]

    def __iter__(self) -> Iterator[RoundedMultiplier]:
        yield RoundedMultiplier(
            [], Fraction(1), 0, [(a, monomials.as_tuples(a.rows)) for a in self.lead]
        )
        for products, letters, atoms in self.batches:
            listed = [(monomials.as_tuples(spelled(letters, a.rows)), len(a.rows)) for a in atoms]
            exponents = self.exponents[products].sum(axis=1).tolist()
            for copy, product in enumerate(products.tolist()):
                keys = [every[copy * size : (copy + 1) * size] for every, size in listed]
                factors = [self.factors[k - 1] for k in product if k]
                yield RoundedMultiplier(
                    factors,
                    Fraction(2) ** -exponents[copy],
                    copy,
                    list(zip(atoms, keys, strict=True)),
                )

    @property
    def nbytes(self) -> int:
        """About the memory that is not shared with the layout."""
        atoms = [*self.lead, *(each for _, _, listed in self.batches for each in listed)]
        arrays: list[Floats | Ints] = [
            grid.mantissas for each in atoms for grid in grids(each).values()
        ]
        arrays += [array for batch in self.batches for array in batch[:2]]
        return self.exponents.nbytes + sum(array.nbytes + 500 for array in arrays)

    def write(self, writer: IdentityWriter, scale: Number) -> None:
        """Add `scale` times all terms to an identity."""
        for each in self:
            parts = [atoms.exact(each.copy, keys) for atoms, keys in each.atoms]
            writer.add(each.factors, parts, each.scale * scale)


class Rounded(NamedTuple):
    """Multipliers, and the polynomial that they make, each coefficient within its `error`."""

    multipliers: Multipliers
    total: Floats
    error: Floats


class Representation:
    """The identity `target = s_0 + sum of s_G G` with unknown multipliers, as conic constraints.

    It makes the conic program for a target, reads the moments from its dual solution, and rounds
    its primal one into multipliers that lie exactly in their cones.

    Attributes:
        layout: The cones of the multipliers.
        prices: The coefficients of the products G. With none, the target is s_0 alone.
        rows: The monomials on which the two sides are equated.
    """

    def __init__(self, layout: Layout, prices: Prices | None = None) -> None:
        if prices is None:
            nothing = sparse.csc_array((len(layout.rows), 0))
            prices = Prices(nothing, nothing, np.zeros(1, dtype=np.intp))
        self.layout, self.prices, self.rows = layout, prices, layout.rows

    @cached_property
    def _on_rest(self) -> Sparse:
        spent = (self.layout.on_lead @ self.prices.expansion).tocsc()
        spent.resize(self.layout.on_rest.shape)
        return self.layout.on_rest - spent

    def constraints(self) -> Constraints:
        """On the target's coefficients, followed by all other variables."""
        matrix = sparse.hstack([self.layout.on_lead, self._on_rest], format="csr")
        return Constraints(matrix, self.layout.cones)

    def program(
        self, target: Floats, directions: Floats, limits: Floats | None = None
    ) -> ConicProgram:
        """Maximise t[0] such that `target - t @ directions` has such an identity.

        The variables are t and then all others. Each row of `limits`, times (1, t), is kept >= 0.
        """
        head = self.layout.on_lead @ np.vstack([target, -directions]).T
        rest, cones = self._on_rest, self.layout.cones
        if limits is not None:
            head, cones = np.vstack([head, limits]), [*cones, (NONNEGATIVE, len(limits))]
            rest = sparse.csc_array(
                (rest.data, rest.indices, rest.indptr), (len(head), rest.shape[1])
            )
        matrix = sparse.hstack([sparse.csc_array(head), rest], format="csc")
        return ConicProgram(-np.eye(1, matrix.shape[1], 1)[0], Constraints(matrix, cones))

    def moments(self, dual: Floats) -> Floats:
        """The value that the dual solution gives each monomial."""
        return self.layout.on_lead.T @ dual[: self.layout.on_lead.shape[0]]

    def round_solution(
        self, solution: Solution, target: Floats, directions: Floats, drop: Sequence[Bools] = ()
    ) -> Rounded:
        """`round`, for a solution or a ray of `program`."""
        x, count = solution.x, 1 + len(directions)
        if solution.status == "unbounded":  # a ray has no size of its own
            x = x / x[1]
        return self.round(x[0] * target - x[1:count] @ directions, x[count:], drop)

    def round(self, target: Floats, rest: Floats, drop: Sequence[Bools] = ()) -> Rounded:
        """Round each multiplier into its cone. `drop` marks some to leave out, batch by batch."""
        layout, prices = self.layout, self.prices
        lead = target - prices.expansion @ rest[: layout.coefficient_count]
        atoms = layout.atoms(lead, rest)
        total, moduli = (part[0] for part in _expanded(atoms[0], len(self.rows)))
        error = layout.rounding * moduli
        parts = [
            _expanded(each, len(b.lift.rows))
            for each, b in zip(atoms[1:], layout.batches, strict=True)
        ]
        kept = _worth_keeping(
            [sizes.sum(axis=1) for _, sizes in parts], np.abs(target).max(initial=0)
        )
        for mask, dropped in zip(kept, drop, strict=False):
            mask &= ~dropped
        if parts:
            values, sizes = (
                np.concatenate(
                    [
                        (part[k] * mask[:, None]).ravel()
                        for part, mask in zip(parts, kept, strict=True)
                    ]
                )
                for k in (0, 1)
            )
            total, error = total + prices.expansion @ values, error + prices.errors @ sizes
        batches = [
            (
                batch.products[copies],
                batch.letters[copies],
                [some_copies(a, copies) for a in listed],
            )
            for batch, listed, copies in zip(
                layout.batches, atoms[1:], map(np.flatnonzero, kept), strict=True
            )
            if len(copies)
        ]
        multipliers = Multipliers(layout.factors, prices.exponents, atoms[0], batches)
        return Rounded(multipliers, total, error)


def _expanded(atoms: list[Atoms], size: int) -> tuple[Floats, Floats]:
    values, moduli = zip(*(each.expand(size) for each in atoms), strict=True)
    return np.sum(values, axis=0), np.sum(moduli, axis=0)


def _worth_keeping(sizes: list[Floats], scale: float) -> list[Bools]:
    """All but the smallest multipliers, which an interior-point method leaves just above zero."""
    ordered = np.sort(np.concatenate([[0.0], *sizes]))
    dropped = np.searchsorted(np.cumsum(ordered), _NEGLIGIBLE * scale, side="right")
    least = ordered[dropped] if dropped < len(ordered) else np.inf
    return [size >= least for size in sizes]
