"""Which monomials meet in the Gram matrices and circuits of a program, for users to read."""

from collections.abc import Iterator, Sequence

from gddsos._arrays import Ints
from gddsos.polynomials import monomials, printing
from gddsos.proving.representation import Layout, spelled

Blocks = tuple[tuple[str, ...], ...]


def named_blocks(layout: Layout, names: Sequence[str]) -> Blocks:
    """The distinct blocks of all multipliers, the largest first.

    That of a circuit has the square roots of its outer monomials.
    """
    listed = list(_squares(layout))
    table = monomials.union(monomials.CONSTANT, *(rows for rows, _ in listed))
    texts = [printing.monomial(key, names) for key in monomials.as_tuples(monomials.roots(table))]
    found: set[tuple[int, ...]] = set()
    for rows, side in listed:
        numbers = monomials.locate(rows, table).reshape(-1, side)
        found.update(tuple(sorted(set(block))) for block in numbers.tolist())
    ordered = sorted(found, key=lambda block: (-len(block), block))
    return tuple(tuple(texts[k] for k in block) for block in ordered)


def _squares(layout: Layout) -> Iterator[tuple[Ints, int]]:
    """The squares of blocks of one side, one block after the other; and that side."""
    for places in layout.lead.squares_that_meet():
        yield layout.rows[places.ravel()], places.shape[1]
    for lift, _, letters in layout.batches:
        for places in lift.squares_that_meet():
            yield spelled(letters, lift.rows[places.ravel()]), places.shape[1]
