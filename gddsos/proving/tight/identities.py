"""Sum-of-squares identities with unknown Gram matrices, and their exact solutions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Monomial, Poly


class GramBlock(NamedTuple):
    """An unknown Gram matrix: `factor` times a sum of squares of combinations of `basis`.

    `label` is for the caller.
    """

    factor: Poly
    basis: Sequence[Poly]
    label: Hashable = None

    def combination(self, weights: Iterable[int | Fraction]) -> Poly:
        """A weighted sum of the basis."""
        pairs = [(w, p) for w, p in zip(weights, self.basis, strict=True) if w]
        return nonzero_terms(algebra.combine(pairs))

    def within(self, rows: Iterable[Iterable[int]]) -> GramBlock:
        """The face of the cone whose squares come from the span of these combinations."""
        return self._replace(basis=[self.combination(row) for row in rows])


@dataclass(frozen=True)
class SosIdentity:
    """An identity to solve: `constant` + the sum of u * `linear[u]` = the sum of the blocks.

    An unknown u is any hashable name, and has one value in all identities that use it.
    """

    constant: Poly
    blocks: Sequence[GramBlock]
    linear: Mapping[Hashable, Poly] = field(default_factory=dict)


class WeightedSquare(NamedTuple):
    """A term of a solution: `weight` * `root`^2, times the factor of the block with this label."""

    label: Hashable
    weight: Fraction
    root: Poly


class Witness(NamedTuple):
    """An exact solution: the values of the unknowns, and the squares of each identity."""

    values: dict[Hashable, Fraction]
    squares: list[list[WeightedSquare]]

    @property
    def length(self) -> int:
        """About how many bits a reader has to take in."""
        squares = [square for listed in self.squares for square in listed]
        numbers = [*self.values.values(), *(square.weight for square in squares)]
        numbers += [c for square in squares for c in square.root.fractions().values()]
        return sum(_TERM_BITS + (c.numerator * c.denominator).bit_length() for c in numbers if c)


_TERM_BITS = 8  # a term reads about as slowly as a number of this length


def nonzero_terms(p: Poly) -> Poly:
    """The polynomial without the terms that cancelled."""
    return Poly({key: c for key, c in p.terms.items() if c}, p.under)


def degree_of(p: Poly) -> int:
    """The total degree; 0 for the zero polynomial."""
    return max(map(len, p.terms), default=0)


def is_form(p: Poly) -> bool:
    """Whether all terms have one degree."""
    return len(set(map(len, p.terms))) <= 1


def blocks_of(identities: Sequence[SosIdentity]) -> list[GramBlock]:
    """The blocks of one identity after those of another."""
    return [block for identity in identities for block in identity.blocks]


def with_blocks(
    identities: Sequence[SosIdentity], blocks: Iterable[GramBlock]
) -> list[SosIdentity]:
    """The identities with new blocks, in the order of `blocks_of`. Empty blocks go."""
    new = iter(blocks)
    lists = [[next(new) for _ in identity.blocks] for identity in identities]
    return [
        replace(identity, blocks=[block for block in listed if block.basis])
        for identity, listed in zip(identities, lists, strict=True)
    ]


def pruned(identity: SosIdentity) -> SosIdentity:
    """The identity without the basis elements whose diagonal entry is plainly zero.

    Where a coefficient is 0 and only diagonal entries of one sign add up to it, they all vanish.
    Repeating that removes, among others, every monomial outside half the Newton polytope.
    """
    settled = {key for p in (identity.constant, *identity.linear.values()) for key in p.terms}
    sources: dict[Monomial, list[tuple[int, int, int, bool]]] = defaultdict(list)
    for b, block in enumerate(identity.blocks):
        for j, right in enumerate(block.basis):
            scaled = algebra.multiply(block.factor, right)
            for i, left in enumerate(block.basis[: j + 1]):
                for key, c in algebra.multiply(left, scaled).terms.items():
                    if c and key not in settled:
                        sources[key].append((b, i, j, c > 0))
    gone: set[tuple[int, int]] = set()
    before = -1
    while before < len(gone):
        before = len(gone)
        for listed in sources.values():
            listed[:] = [s for s in listed if (s[0], s[1]) not in gone and (s[0], s[2]) not in gone]
            if all(i == j and sign == listed[0][3] for _, i, j, sign in listed):
                gone.update((b, i) for b, i, _, _ in listed)
    blocks = (
        block._replace(basis=[p for i, p in enumerate(block.basis) if (b, i) not in gone])
        for b, block in enumerate(identity.blocks)
    )
    return with_blocks([identity], blocks)[0]
