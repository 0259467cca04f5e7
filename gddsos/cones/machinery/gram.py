"""The monomials of a Gram matrix, for DSOS, SDSOS and SOS.

Two reductions leave these cones as they are. A monomial b goes if nothing can pay for b^2, which
prunes at least as much as the Newton polytope. And if changing the signs of some variables keeps
every term, only monomials that change alike need to meet: the matrix falls into blocks.
"""

import math
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Ints, unique_rows
from gddsos.errors import TooLargeError
from gddsos.polynomials import monomials
from gddsos.proving.lift import Shape

MAX_BASIS = 4000


class Gram(NamedTuple):
    """The entries on and above the diagonal of a block-diagonal Gram matrix.

    Attributes:
        rows: The given monomials, and the products of all entries.
        basis: The monomials of the matrix.
        block: The block of each of those.
        left, right: Each entry's two places in `basis`.
        products: Each entry's place in `rows`.
    """

    rows: Ints
    basis: Ints
    block: Ints
    left: Ints
    right: Ints
    products: Ints

    def pairs(self) -> Shape:
        """The entries off the diagonal, as circuits of two squares."""
        is_diagonal = self.left == self.right
        squares = np.empty(len(self.basis), dtype=np.intp)
        squares[self.left[is_diagonal]] = self.products[is_diagonal]
        outer = np.column_stack([squares[self.left], squares[self.right]])
        return np.sort(outer[~is_diagonal], axis=1), self.products[~is_diagonal]


def basis_size(dim: int, degree: int) -> int:
    """The side of the Gram matrix of a dense polynomial."""
    return math.comb(dim + degree // 2, dim)


def gram(rows: Ints, degree: int, binomials_only: bool) -> Gram:
    """The Gram matrix for polynomials on `rows`.

    With `binomials_only`, entries whose product is neither in `rows` nor a square of the basis are
    left out: in a sum of binomial squares they could only cancel each other.
    """
    basis = _candidates(rows[monomials.degrees(rows) <= degree])
    block = _sign_classes(basis, rows)
    left, right = np.nonzero(np.triu(block[:, None] == block))
    table, places = unique_rows(monomials.stacked(rows, monomials.times(basis[left], basis[right])))
    given, products = np.isin(np.arange(len(table)), places[: len(rows)]), places[len(rows) :]
    alive, is_diagonal = np.ones(len(basis), dtype=bool), left == right
    while True:
        entries = alive[left] & alive[right]
        paid = given.copy()
        paid[products[entries & ~is_diagonal]] = True
        still = alive & paid[products[is_diagonal]]
        if np.array_equal(still, alive):
            break
        alive = still
    if binomials_only:
        wanted = given.copy()
        wanted[products[entries & is_diagonal]] = True
        entries &= wanted[products]
    given[products[entries]] = True
    number = np.cumsum(alive) - 1
    return Gram(
        table[given],
        basis[alive],
        block[alive],
        number[left[entries]],
        number[right[entries]],
        (np.cumsum(given) - 1)[products[entries]],
    )


def _candidates(rows: Ints) -> Ints:
    """The monomials within half the degrees, overall and in each variable, of the even `rows`."""
    halves = rows[monomials.is_even(rows)][:, rows.shape[1] % 2 :: 2]
    if not len(halves):
        return monomials.CONSTANT[:0]
    count = int(rows.max(initial=0))
    most = (
        np.r_[0, monomials.to_exponents(halves, count).max(axis=0).toarray().ravel()]
        if count
        else [0]
    )
    variables = monomials.pure_powers(np.flatnonzero(most), 1)
    levels = [monomials.CONSTANT]
    for _ in range(int(monomials.degrees(halves).max())):
        _check_side(len(levels[-1]) * len(variables) // len(levels))
        level = monomials.union(monomials.outer(levels[-1], variables))
        repeats = (level[:, :, None] == level[:, None, :]).sum(axis=2)
        levels.append(level[(repeats <= np.asarray(most)[level]).all(axis=1)])
    basis = monomials.stacked(*levels[int(monomials.degrees(halves).min()) :])
    _check_side(len(basis))
    return basis


def _check_side(side: int) -> None:
    if side > MAX_BASIS:
        raise TooLargeError(
            f"the Gram matrix would have at least {side:,} rows; the limit is {MAX_BASIS:,}. "
            "Try GDDTSOS or SONC, or a Hierarchy, which can use sparsity"
        )


def _sign_classes(basis: Ints, rows: Ints) -> Ints:
    """Label the basis by its parities, modulo the span of the parities of `rows`."""
    bits = np.array([0, *(1 << j for j in range(int(rows.max(initial=0))))], dtype=object)

    def parities(array: Ints) -> list[int]:
        masks = np.zeros(len(array), dtype=object)
        for column in array.T:
            masks ^= bits[column]
        return list(masks)

    span: list[int] = []  # in falling order, each with its own leading bit

    def reduced(mask: int) -> int:
        for vector in span:
            mask = min(mask, mask ^ vector)
        return mask

    for mask in dict.fromkeys(parities(rows)):
        if len(span) == len(bits) - 1:
            break
        if rest := reduced(mask):
            span = sorted([*span, rest], reverse=True)
    labels: dict[int, int] = {}
    return np.array(
        [labels.setdefault(reduced(mask), len(labels)) for mask in parities(basis)], dtype=np.intp
    )
