"""Pieces: the single circuits and Gram matrices of which a cone is the sum.

A level can leave out the pieces that no term calls for, or add them as its moments ask for them.
Pieces of one kind share one lift in the letters 1..k, and each says what its letters stand for.
"""

from collections.abc import Callable, Hashable
from functools import cache
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints, unique_rows
from gddsos.conic.program import NONNEGATIVE, SOC, BasicCone, Builder, triangle
from gddsos.polynomials import monomials
from gddsos.proving.atoms import Atoms, Circuits, Squares
from gddsos.proving.lift import Lift, circuit_lift, free_lift, pairs_in


class Kind(NamedTuple):
    """A small cone.

    Attributes:
        key: The same for equal cones.
        shortfall: Takes the values that a functional gives the lift's rows, on the last axis, to
            about how negative it is on members of size 1. It is positive outside the dual cone.
    """

    key: Hashable
    lift: Lift
    shortfall: Callable[[Floats], Floats]


class Pieces(NamedTuple):
    """Pieces of one kind. `letters[piece, k - 1]` is the monomial that its letter k stands for."""

    kind: Kind
    letters: Ints


@cache
def free_kind() -> Kind:
    """Any multiple of one letter."""
    return Kind("free", free_lift(np.ones((1, 1), dtype=np.int32)), lambda y: np.abs(y[..., 0]))


@cache
def gram_kind(side: int) -> Kind:
    """The semidefinite quadratic forms in this many letters."""
    rows, letters = monomials.multisets(side, 2) + 1, np.arange(side)
    table = np.empty((side, side), dtype=np.intp)
    table[rows[:, 0] - 1, rows[:, 1] - 1] = np.arange(len(rows))
    table[rows[:, 1] - 1, rows[:, 0] - 1] = np.arange(len(rows))
    share = np.where(np.eye(side), 1.0, 0.5)  # of a coefficient, in each of its entries
    if side == 2:
        builder = _discriminant()
    else:
        builder, (i, j, scale) = Builder(width=len(rows)), triangle(side)
        cone = BasicCone("psd", len(rows)) if side > 1 else NONNEGATIVE
        builder.add_each(cone, table[i, j][None], scale * share[i, j])

    def atoms(x: Floats) -> list[Atoms]:
        grams = (x[:, table] * share)[:, None]
        return [Squares.of_grams(letters[:, None] + 1, letters[None], table[None], grams)]

    def shortfall(values: Floats) -> Floats:
        return -np.linalg.eigvalsh(values[..., table])[..., 0]

    blocks: list[Ints] = [table.diagonal()[None]]
    lift = Lift(rows, builder.finish(), atoms, lambda: [pairs_in([table[None]])], blocks=blocks)
    return Kind(("gram", side), lift, shortfall)


@cache
def circuit_kind(weights: tuple[int, ...], formulation: str) -> Kind:
    """One circuit. Its letters are the outer monomials, with these weights, and the inner one."""
    count = len(weights)
    rows = np.arange(1, count + 2, dtype=np.int32)[:, None]
    outer, inner = np.repeat(np.arange(count), weights)[None], np.array([count])
    if weights == (1, 1):  # the shares are the coefficients, so it needs no other variables

        def atoms(x: Floats) -> list[Atoms]:
            return [Circuits.fitted(rows, outer, inner, x[:, outer], x[:, inner])]

        lift = Lift(rows, _discriminant(0, 2, 1).finish(), atoms, lambda: [(outer, inner)])
    else:
        # Leftover squares would need the letters' roots, so the shares take all there is.
        lift = circuit_lift(rows, [(outer, inner)], np.zeros(count + 1, dtype=bool), formulation)
    exponents = np.array(weights) / sum(weights)

    def shortfall(values: Floats) -> Floats:
        squares = values[..., :-1]
        mean = (np.maximum(squares, 0.0) ** exponents).prod(axis=-1)
        if weights == (1, 1):  # as an eigenvalue: the root in the mean would magnify noise
            gap = np.hypot((squares[..., 0] - squares[..., 1]) / 2, values[..., -1])
            return gap - squares.mean(axis=-1)
        return np.maximum(np.abs(values[..., -1]) - mean, -squares.min(axis=-1))

    return Kind(("circuit", weights, formulation), lift, shortfall)


def circuit_pieces(lift: Lift, formulation: str) -> list[Pieces] | None:
    """The circuits of a lift, and its squares that are in none; None if that is not all of it."""
    if lift.spare is None:
        return None
    found, alone = [], lift.spare.copy()
    for outer, inner in lift.cover():
        alone[outer] = False
        patterns, which = unique_rows((np.diff(outer, axis=1, prepend=-1) != 0).astype(np.intp))
        for k, starts_run in enumerate(patterns):
            starts = np.flatnonzero(starts_run)
            weights = np.diff(starts, append=outer.shape[1])
            order = np.argsort(weights, kind="stable")
            weights = weights[order] // np.gcd.reduce(weights)
            places = np.column_stack([outer[which == k][:, starts[order]], inner[which == k]])
            kind = circuit_kind(tuple(weights.tolist()), formulation)
            found.append(Pieces(kind, lift.rows[places]))
    return [*found, Pieces(gram_kind(1), monomials.roots(lift.rows[alone])[:, None])]


def _discriminant(first: int = 0, cross: int = 1, second: int = 2) -> Builder:
    """The columns a, c and b with a, b >= 0 and c^2 <= 4 a b, as one second-order cone."""
    builder = Builder(width=3)
    ends = [first, second]
    builder.add(SOC, 1, (0, ends, 1.0), (1, ends, [1.0, -1.0]), (2, cross, 1.0))
    return builder
