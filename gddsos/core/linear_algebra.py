"""Exact linear algebra: sparse Gaussian elimination, LDL', and elimination modulo 2.

FLINT has neither sparse matrices nor LDL'. Dense echelon forms, null spaces and LLL are single
calls of it, in `proving/tight`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Generic, TypeVar

Key = TypeVar("Key")
Row = Sequence[Any]  # of Fraction, or of FLINT's fmpq

_MOST_UPDATES = 300_000  # fractions grow during elimination, so its work needs a limit
_BITS_PER_UPDATE = 200  # an update with longer numbers counts as several


class Echelon(Generic[Key]):
    """A row echelon form of sparse rational rows, which grows by one row at a time.

    Attributes:
        rows: Each row by its pivot, whose entry is 1 and is left out.
        updates: The work so far.
    """

    def __init__(self) -> None:
        self.rows: dict[Key, dict[Key, Fraction]] = {}
        self.updates = 0
        self._rank: dict[Key, int] = {}

    def reduced(self, given: Mapping[Key, Fraction]) -> dict[Key, Fraction]:
        """What is left of a row when all pivots are eliminated from it."""
        row = dict(given)
        while pivots := [k for k in row if k in self.rows]:
            first = min(pivots, key=self._rank.__getitem__)
            factor = row.pop(first)
            cost = 1 + factor.denominator.bit_length() // _BITS_PER_UPDATE
            self.updates += len(self.rows[first]) * cost
            for k, c in self.rows[first].items():
                row[k] = row.get(k, 0) - factor * c
                if not row[k]:
                    del row[k]
        return row

    def add(self, row: Mapping[Key, Fraction], pivot: Key) -> None:
        """Append a reduced row."""
        self._rank[pivot] = len(self.rows)
        self.rows[pivot] = {k: c / row[pivot] for k, c in row.items() if k != pivot}

    def back_substitute(self, values: dict[Key, Fraction]) -> None:
        """Set the pivots' values so that every row vanishes. A missing value is 0."""
        for pivot, row in reversed(self.rows.items()):
            values[pivot] = -sum((c * values.get(k, 0) for k, c in row.items()), Fraction(0))


def solve_exactly(
    columns: Mapping[int, Mapping[Key, Fraction]], target: Mapping[Key, Fraction]
) -> dict[int, Fraction] | None:
    """Weights for which the columns add up to the target; None if none exist, or at the limit."""
    equations: dict[Key, dict[int, Fraction]] = defaultdict(dict)
    for k, column in [*columns.items(), (-1, target)]:  # unknown -1 stands for the right side
        for key, c in column.items():
            equations[key][k] = c
    echelon = Echelon[int]()
    for row in map(echelon.reduced, sorted(equations.values(), key=len)):
        if echelon.updates > _MOST_UPDATES or row.keys() == {-1}:
            return None
        if row:
            echelon.add(row, max(row))
    weights = {-1: Fraction(-1)}
    echelon.back_substitute(weights)
    del weights[-1]
    return weights


def ldl(
    matrix: Sequence[Row], cost: Callable[[Any, Row], Any] = lambda pivot, row: 0
) -> list[tuple[Any, Row]] | None:
    """A symmetric matrix as a sum of w v v' with w > 0; None if it is not semidefinite.

    Each step takes the diagonal pivot of the least `cost(pivot, row)`, and v is that row.
    """
    factors = []
    while live := [i for i, row in enumerate(matrix) if any(row)]:
        if any(matrix[i][i] <= 0 for i in live):
            return None
        _, k = min((cost(matrix[i][i], matrix[i]), i) for i in live)
        weight, top = 1 / matrix[k][k], matrix[k]
        factors.append((weight, top))
        matrix = [
            [c - factor * t if t else c for c, t in zip(row, top, strict=True)] if factor else row
            for row, factor in zip(matrix, (weight * t for t in top), strict=True)
        ]
    return factors


class ParitySpan:
    """The span modulo 2 of the exponents of some monomials, each given by its variables.

    It describes their sign symmetries: the changes of variables' signs that keep them all.
    """

    def __init__(self, monomials: Iterable[Iterable[int]] = ()) -> None:
        self.rows: dict[int, int] = {}  # bit masks of odd exponents, by their highest bits
        self._pivots = 0  # the mask of those bits
        for monomial in monomials:
            self.add(self.remainder(monomial))

    def add(self, mask: int) -> None:
        """Take in the monomial whose variables with odd exponents are these bits."""
        if mask := self._reduced(mask):
            self.rows[mask.bit_length()] = mask
            self._pivots |= 1 << (mask.bit_length() - 1)

    def remainder(self, monomial: Iterable[int]) -> int:
        """Equal for two monomials if every symmetry gives them the same sign; 0 within the span."""
        mask = 0
        for variable in monomial:
            mask ^= 1 << variable
        return self._reduced(mask)

    def _reduced(self, mask: int) -> int:
        while pivots := mask & self._pivots:
            mask ^= self.rows[pivots.bit_length()]
        return mask
