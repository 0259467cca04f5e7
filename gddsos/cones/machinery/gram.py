"""The monomials of a Gram matrix, for DSOS, SDSOS and SOS.

Two reductions leave these cones as they are. A monomial b goes if nothing can pay for b^2, which
prunes at least as much as the Newton polytope. And if changing the signs of some variables keeps
every term, only monomials that change alike need to meet: the matrix falls into blocks.
Sparsity makes smaller blocks, which may overlap, at the price of a smaller cone.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Ints, unique_rows
from gddsos.core.linear_algebra import ParitySpan
from gddsos.errors import TooLargeError
from gddsos.polynomials import monomials
from gddsos.proving import sparsity
from gddsos.proving.lift import Shape
from gddsos.proving.sparsity import DENSE, Clique, Sparsity

MAX_BASIS = 4000
_MAX_SPARSE_BASIS = 200_000  # where only the entries that terms call for are listed


class Gram(NamedTuple):
    """The entries on and above the diagonal of a Gram matrix.

    Attributes:
        rows: The given monomials, and the products of all entries.
        basis: The monomials of the matrix.
        left, right: Each entry's two places in `basis`.
        products: Each entry's place in `rows`.
    """

    rows: Ints
    basis: Ints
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


def term_gram(rows: Ints, degree: int, kind: Sparsity = DENSE) -> Gram:
    """The entries whose product is among `rows`, or is the square of a monomial of the basis.

    A sum of binomial squares needs no others, which could only cancel each other.
    """
    fitting = rows[monomials.degrees(rows) <= degree]
    most = _MAX_SPARSE_BASIS if any(kind) else MAX_BASIS
    parts = sparsity.within(fitting, _cliques(fitting)) if kind.cliques else [slice(None)]
    basis = monomials.union(fitting[:0, :0], *(_candidates(fitting[part], most) for part in parts))
    basis = monomials.trimmed(basis)
    half = basis.shape[1]
    table = monomials.union(
        fitting[monomials.degrees(fitting) <= 2 * half], monomials.squared(basis)
    )
    left, right = (monomials.locate(each, basis) for each in monomials.factor_pairs(table, half))
    kept = np.flatnonzero((left >= 0) & (left <= right))
    kept = kept[np.lexsort((right[kept], left[kept]))]
    return _pruned(rows, basis, left[kept], right[kept], are_terms_only=True)


def gram_blocks(rows: Ints, degree: int, kind: Sparsity) -> tuple[Ints, list[Ints]]:
    """The basis for sums of squares on `rows`, and its blocks as one array for each side."""
    if kind.terms:
        matrix = term_gram(rows, degree, kind)
        blocks = sparsity.blocks(len(matrix.basis), matrix.left, matrix.right)
    elif kind.cliques:
        matrix = term_gram(rows, degree, kind)
        parts = sparsity.within(matrix.basis, _cliques(rows))
        blocks = _split_by_sign(parts, _sign_classes(matrix.basis, rows))
    else:
        basis = _candidates(rows[monomials.degrees(rows) <= degree], MAX_BASIS)
        signs = _sign_classes(basis, rows)
        left, right = np.nonzero(np.triu(signs[:, None] == signs))
        matrix = _pruned(rows, basis, left, right, are_terms_only=False)
        signs = signs[monomials.locate(matrix.basis, basis)]
        blocks = _split_by_sign([np.arange(len(signs))], signs)
    _check_side(max((each.shape[1] for each in blocks), default=0), MAX_BASIS)
    return matrix.basis, blocks


def _cliques(rows: Ints) -> list[Clique]:
    return sparsity.cliques(sparsity.variable_sets(rows)) or [()]


def _split_by_sign(parts: Iterable[Ints], signs: Ints) -> list[Ints]:
    blocks = (part[signs[part] == sign] for part in parts for sign in np.unique(signs[part]))
    return sparsity.by_size(dict.fromkeys(tuple(block.tolist()) for block in blocks))


def _pruned(rows: Ints, basis: Ints, left: Ints, right: Ints, are_terms_only: bool) -> Gram:
    """These entries, less the monomials for whose squares nothing pays."""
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
    if are_terms_only:
        wanted = given.copy()
        wanted[products[entries & is_diagonal]] = True
        entries &= wanted[products]
    given[products[entries]] = True
    number = np.cumsum(alive) - 1
    return Gram(
        table[given],
        basis[alive],
        number[left[entries]],
        number[right[entries]],
        (np.cumsum(given) - 1)[products[entries]],
    )


def _candidates(rows: Ints, limit: int) -> Ints:
    """The monomials within half the degrees, overall and in each variable, of the even `rows`."""
    halves = monomials.roots(rows[monomials.is_even(rows)])
    if not len(halves):
        return monomials.CONSTANT[:0]
    most = np.zeros(int(rows.max(initial=0)) + 1, dtype=np.intp)
    np.maximum.at(most, halves, _repeats(halves))
    variables = monomials.pure_powers(np.flatnonzero(most[1:]) + 1, 1)
    levels = [monomials.CONSTANT]
    for _ in range(int(monomials.degrees(halves).max())):
        _check_side(len(levels[-1]) * len(variables) // len(levels), limit)
        level = monomials.union(monomials.outer(levels[-1], variables))
        levels.append(level[(_repeats(level) <= most[level]).all(axis=1)])
    basis = monomials.stacked(*levels[int(monomials.degrees(halves).min()) :])
    _check_side(len(basis), limit)
    return basis


def _repeats(rows: Ints) -> Ints:
    """For each entry, how often it occurs in its row."""
    return (rows[:, :, None] == rows[:, None, :]).sum(axis=2)


def _check_side(side: int, limit: int) -> None:
    if side > limit:
        raise TooLargeError(
            f"the Gram matrix would have at least {side:,} rows; the limit is {limit:,}. "
            "Try GDDTSOS or SONC, or sparse='cliques+terms' if it has few terms"
        )


def _sign_classes(basis: Ints, rows: Ints) -> Ints:
    """Label the basis by its parities, modulo the span of the parities of `rows`."""
    count, span = int(rows.max(initial=0)), ParitySpan()
    bits = np.array([0, *(1 << j for j in range(count))], dtype=object)
    for mask in dict.fromkeys(np.bitwise_xor.reduce(bits[rows], axis=1, initial=0).tolist()):
        if len(span.rows) == count:  # no symmetry is left
            break
        span.add(mask)
    remainders = map(span.remainder, monomials.as_tuples(basis))
    labels: dict[int, int] = {}
    return np.array([labels.setdefault(mask, len(labels)) for mask in remainders], dtype=np.intp)
