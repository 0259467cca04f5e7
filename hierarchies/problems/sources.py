"""Which polynomials state each constraint as the user gave it: the way back for multipliers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.polynomials.relation import Relation, as_relations
from gddsos.polynomials.semidefinite import Semidefinite
from gddsos.polynomials.terms import Lifting

Dual = float | Floats | None


class Multipliers(NamedTuple):
    """The l >= 0 and the m for which cost - l @ inequalities + m @ equalities is stationary."""

    inequalities: Floats
    equalities: Floats


class Share(NamedTuple):
    """Some inequalities or equalities, by number, and the entry of a constraint that each states.

    `rates` say how fast each polynomial grows with its entry's slack, or with lhs - rhs of an
    equality. A function gives them once the host's variables have their values. The row -1 stands
    for a relation between numbers that holds.
    """

    is_equality: bool
    rows: Ints | int
    entries: Ints | int = 0
    rates: float | Callable[[], Floats] = 1.0
    is_lower_side: bool = False  # of a file's row


class Source(NamedTuple):
    """A constraint as given. Its `shape` is None if it has no multiplier that we can give."""

    shape: tuple[int, ...] | None
    shares: Sequence[Share] = ()
    setter: Callable[[Dual], None] | None = None  # hands the multiplier to a host

    def dual(self, multipliers: Multipliers | None) -> Dual:
        """The multiplier, with CVXPY's sign."""
        if self.shape is None or multipliers is None:
            return None
        total = np.zeros(math.prod(self.shape))
        for share in self.shares:
            rates = share.rates() if callable(share.rates) else share.rates
            if (known := multipliers[share.is_equality]).size:
                np.add.at(total, share.entries, known[share.rows] * (share.rows >= 0) * rates)
        return total.reshape(self.shape) if self.shape else float(total[0])

    def marginal(self, multipliers: Multipliers) -> float:
        """For a file's row, how fast the cost grows with the right-hand side."""
        return math.fsum(
            multipliers[share.is_equality][share.rows] * (1 if share.is_lower_side else -1)
            for share in self.shares
        )


class Numbering:
    """Numbers the inequalities and the equalities as they come."""

    def __init__(self) -> None:
        self._counts = [0, 0]

    def share(self, is_equality: bool, entry: int = 0, is_lower_side: bool = False) -> Share:
        """The share of the next polynomial of this kind."""
        row = self._counts[is_equality]
        self._counts[is_equality] += 1
        return Share(is_equality, row, entry, 1.0, is_lower_side)


def stated(given: Iterable[Any], lifter: Lifting) -> tuple[list[Relation], tuple[Source, ...]]:
    """The relations in some constraints, and a source for each. A matrix has no relation."""
    relations, sources, numbering = [], [], Numbering()
    for constraint in given:
        if isinstance(constraint, Semidefinite):
            sources.append(Source(None))
            continue
        entries = [as_relations(each, lifter) for each in _entries(constraint)]
        shape = (len(entries),) if isinstance(constraint, list | tuple) else ()
        shares = [numbering.share(r.is_equality, k) for k, each in enumerate(entries) for r in each]
        relations += [r for each in entries for r in each]
        sources.append(
            Source(constraint.shape if isinstance(constraint, np.ndarray) else shape, shares)
        )
    return relations, tuple(sources)


def _entries(constraint: Any) -> list[Any]:
    if isinstance(constraint, np.ndarray):
        return list(constraint.ravel())
    if isinstance(constraint, list | tuple):
        return [entry for each in constraint for entry in _entries(each)]
    return [constraint]
