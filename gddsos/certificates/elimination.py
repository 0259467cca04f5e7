"""Exact solutions of sparse linear equations."""

from collections import defaultdict
from fractions import Fraction

from gddsos.certificates.checker.algebra import Monomial

Column = dict[Monomial, Fraction]

_MAX_UPDATES = 300_000  # fractions grow during elimination, so its work needs a limit
_BITS_PER_UPDATE = 200  # an update with longer numbers counts as several


def solve_exactly(columns: dict[int, Column], target: Column) -> dict[int, Fraction] | None:
    """Weights for which the columns add up to the target; None if none exist, or at the limit."""
    equations: dict[Monomial, dict[int, Fraction]] = defaultdict(dict)
    for k, column in [*columns.items(), (-1, target)]:  # unknown -1 stands for the right side
        for key, c in column.items():
            equations[key][k] = c
    pivots: dict[int, dict[int, Fraction]] = {}
    rank: dict[int, int] = {}
    updates = 0
    for row in sorted(equations.values(), key=len):
        while known := [k for k in row if k in pivots]:
            first = min(known, key=rank.__getitem__)
            factor = row.pop(first)
            cost = 1 + factor.denominator.bit_length() // _BITS_PER_UPDATE
            updates += len(pivots[first]) * cost
            for k, c in pivots[first].items():
                row[k] = row.get(k, 0) - factor * c
                if not row[k]:
                    del row[k]
        if updates > _MAX_UPDATES or row.keys() == {-1}:
            return None
        if row:
            pivot = max(row)
            lead = row.pop(pivot)
            rank[pivot], pivots[pivot] = len(rank), {k: c / lead for k, c in row.items()}
    weights = {-1: Fraction(-1)}
    for pivot, row in reversed(pivots.items()):
        weights[pivot] = -sum((c * weights.get(k, 0) for k, c in row.items()), Fraction(0))
    del weights[-1]
    return weights
