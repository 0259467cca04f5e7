"""The same sum of squares with fewer terms and smaller fractions, in exact arithmetic.

The squares that multiply one product of constraints are a semidefinite matrix over a basis.
Completing squares in it gives as few as its rank. Its entries may also move to rounder numbers, as
long as the sum stays the same and the matrix semidefinite.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Monomial, Poly
from gddsos.certificates.formula import Expanded, expanded, primitive
from gddsos.certificates.squares import Square
from gddsos.core.linear_algebra import Echelon, ldl, solve_exactly

Matrix = list[list[Fraction]]

_MAX_BASIS = 16  # completing squares takes the cube of this, in growing fractions
_MAX_UNKNOWNS = 250  # of the linear system that mends a rounding
_GRIDS = (1, 2, 3, 4, 6, 12, 60, 1000, 10**5)  # denominators to round to, the most readable first
_TERM_BITS = 8  # a term costs the reader about as much as so many bits of a number


class Block(NamedTuple):
    """A summand: the product of `factors`, times the sum of `squares` and of `free`."""

    factors: tuple[Expanded, ...]
    squares: Sequence[Square] = ()
    free: Poly = Poly({})


def shortened(blocks: Sequence[Block]) -> list[Block]:
    """The shortest blocks that were found with the same sum."""
    fewest = list(map(_fewest, blocks))
    return min(fewest, rounded(blocks, Poly({})) or fewest, key=_length)


def rounded(blocks: Sequence[Block], extra: Poly) -> list[Block] | None:
    """Blocks with round numbers, whose sum is greater by `extra`; None if none were found."""
    if any(len(_monomials(block.squares)) > _MAX_BASIS**2 for block in blocks):
        return None
    found = [
        each
        for basis in (_span, _monomials)
        for each in _roundings(blocks, [basis(block.squares) for block in blocks], extra)
    ]
    return min(found, key=_length, default=None)


def _roundings(
    blocks: Sequence[Block], bases: list[dict[Monomial, Poly]], extra: Poly
) -> Iterator[list[Block]]:
    """For each grid: round all entries, mend the sum, and see if the squares are still there."""
    count = sum(len(basis) * (len(basis) + 1) // 2 for basis in bases)
    count += sum(len(block.free.terms) for block in blocks)
    if count > _MAX_UNKNOWNS or any(len(basis) > _MAX_BASIS for basis in bases):
        return
    unknowns = [pair for each in zip(blocks, bases, strict=True) for pair in _unknowns(*each)]
    columns = {k: column.fractions() for k, (_, column) in enumerate(unknowns)}
    for grid in _GRIDS:
        values = [Fraction(round(value * grid), grid) for value, _ in unknowns]
        lost = [(old - new, column) for (old, column), new in zip(unknowns, values, strict=True)]
        mending = solve_exactly(columns, algebra.combine([(1, extra), *lost]).fractions())
        if mending is None:
            return
        entries = (value + mending.get(k, 0) for k, value in enumerate(values))
        if (found := _rebuilt(blocks, bases, entries)) is not None:
            yield found


def _unknowns(block: Block, basis: dict[Monomial, Poly]) -> Iterator[tuple[Fraction, Poly]]:
    """Each entry and each free coefficient of a block, with the polynomial that it multiplies."""
    times = ONE
    for factor in block.factors:
        times = algebra.multiply(times, algebra.from_fractions(factor))
    gram, roots = _gram(block.squares, basis), list(basis.values())
    for i, j in combinations_with_replacement(range(len(roots)), 2):
        pair = algebra.multiply(roots[i], roots[j])
        yield gram[i][j] * (1 if i == j else 2), algebra.multiply(pair, times)
    for key, c in block.free.fractions().items():
        yield c, algebra.multiply(Poly({key: 1}), times)


def _rebuilt(
    blocks: Sequence[Block], bases: list[dict[Monomial, Poly]], entries: Iterator[Fraction]
) -> list[Block] | None:
    """The blocks with other values for their `_unknowns`, if all stay semidefinite."""
    found = []
    for block, basis in zip(blocks, bases, strict=True):
        gram = [[Fraction(0)] * len(basis) for _ in basis]
        for i, j in combinations_with_replacement(range(len(basis)), 2):
            gram[i][j] = gram[j][i] = next(entries) / (1 if i == j else 2)
        if (squares := _completed(gram, list(basis.values()))) is None:
            return None
        free = algebra.from_fractions([(key, next(entries)) for key in block.free.fractions()])
        found.append(Block(block.factors, squares, free))
    return found


def _fewest(block: Block) -> Block:
    """The block with like squares merged, or with its squares completed anew if that is shorter."""
    weights: dict[Expanded, Fraction] = {}
    for weight, root in block.squares:
        content, root = primitive(root)
        key = expanded(root)
        weights[key] = weights.get(key, 0) + weight * content**2
    squares = [(w, algebra.from_fractions(root)) for root, w in weights.items() if w]
    if len(_monomials(squares)) <= _MAX_BASIS:
        basis = _span(squares)
        anew = _completed(_gram(squares, basis), list(basis.values()))
        squares = min(squares, anew or squares, key=_squares_length)
    return block._replace(squares=squares)


def _monomials(squares: Iterable[Square]) -> dict[Monomial, Poly]:
    """The basis of all monomials in the roots."""
    return {key: Poly({key: 1}) for _, root in squares for key in root.fractions()}


def _span(squares: Iterable[Square]) -> dict[Monomial, Poly]:
    """A basis of the roots' span, which keeps their common zeros.

    Each member is listed by a monomial that has the coefficient 1 in it, and 0 in the others.
    """
    echelon = Echelon[Monomial]()
    for _, root in squares:
        if terms := expanded(algebra.from_fractions(echelon.reduced(root.fractions()).items())):
            echelon.add(dict(terms), terms[0][0])
        if len(echelon.rows) > _MAX_BASIS:  # no caller uses so large a basis
            break
    return {
        key: algebra.from_fractions([(key, Fraction(1)), *echelon.reduced(row).items()])
        for key, row in echelon.rows.items()
    }


def _gram(squares: Iterable[Square], basis: dict[Monomial, Poly]) -> Matrix:
    rows = [(w / root.under**2, [root.terms.get(key, 0) for key in basis]) for w, root in squares]
    places = range(len(basis))
    return [
        [sum((w * row[i] * row[j] for w, row in rows if row[i]), Fraction(0)) for j in places]
        for i in places
    ]


def _completed(gram: Matrix, basis: list[Poly]) -> list[Square] | None:
    """Squares that add up to the form, each time the shortest; None if it is not semidefinite."""

    def root(row: Sequence[Fraction]) -> Poly:
        return algebra.combine([(c, p) for c, p in zip(row, basis, strict=True) if c])

    factors = ldl(gram, lambda pivot, row: _squares_length([(1 / pivot, root(row))]))
    return None if factors is None else [(weight, root(row)) for weight, row in factors]


def _length(blocks: Iterable[Block]) -> int:
    """How much there is to read, in bits."""
    return sum(
        _squares_length(block.squares, _TERM_BITS * sum(map(len, block.factors)))
        + sum(map(_bits, block.free.fractions().values()))
        for block in blocks
    )


def _squares_length(squares: Iterable[Square], overhead: int = 0) -> int:
    length = 0
    for weight, root in squares:
        content, root = primitive(root)
        length += overhead + _bits(weight * content**2) + sum(map(_bits, root.terms.values()))
    return length


def _bits(value: Fraction | int) -> int:
    return _TERM_BITS + value.numerator.bit_length() + value.denominator.bit_length()
