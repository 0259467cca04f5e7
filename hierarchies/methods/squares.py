"""Typed squares: the bound that they give as they stand, and a box below the incumbent."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gddsos.certificates.checker import algebra
from gddsos.certificates.standard import as_poly
from gddsos.core.portfolio import Method, Turn
from hierarchies.problems.presolve import presolve
from hierarchies.subdivision.run import Proof, Run

if TYPE_CHECKING:
    from hierarchies.problems.typed_squares import Power

# Products of terms in multiplying the squares out. A quadratic has other good bounds, so it may
# take only a few hundredths of a second.
_MOST_PRODUCTS, _MOST_FOR_QUADRATIC = 10**6, 3 * 10**4
_SHARE = 0.3


def _has_squares(run: Run) -> bool:
    cost = run.original.cost
    products = sum(len(each.base.rows) ** each.power for each in cost.terms.squares)
    return 0 < products <= (_MOST_PRODUCTS if cost.degree > 2 else _MOST_FOR_QUADRATIC)


def _bound(run: Run, turn: Turn) -> bool:
    from hierarchies.problems.typed_squares import split, typed_powers

    cost = run.original.cost
    found = split(as_poly(cost), typed_powers(cost), run.original.box)
    if found is not None:
        run.proofs.append(Proof(found.least, lambda _: found.proof()))
    return found is not None


def _box(run: Run, turn: Turn) -> bool:
    from hierarchies.problems.square_bounds import boxed

    has_value = run.local.point is not None and not run.local.has_run_away
    cutoff = run.local.value if has_value else math.inf
    presolved = boxed(run.presolved, _powers_of_cost(run), cutoff, turn.budget)
    if presolved is not run.presolved:
        presolved = presolve(presolved, cutoff, turn.budget)
    if not presolved.missing:
        run.restate(presolved)
    return not presolved.missing


def _powers_of_cost(run: Run) -> list[Power]:
    """The typed squares, in the variables that presolve has left."""
    from hierarchies.problems.typed_squares import typed_powers

    powers = typed_powers(run.original.cost) if _has_squares(run) else []
    values = [(j, _solved_for(j, row)) for j, row in run.presolved.definitions]
    values += [
        (j, algebra.from_fractions([((), low)]))
        for j, (low, high) in enumerate(run.standard.box)
        if low == high
    ]
    for j, value in values:
        powers = [each._replace(base=_with_value(each.base, j, value)) for each in powers]
    return powers


def _solved_for(j: int, row: algebra.Poly) -> algebra.Poly:
    terms = row.fractions()
    slope = terms.pop((j,))
    return algebra.from_fractions((key, -c / slope) for key, c in terms.items())


def _with_value(p: algebra.Poly, j: int, value: algebra.Poly) -> algebra.Poly:
    if not any(j in key for key in p.terms):
        return p
    parts = []
    for key, c in p.terms.items():
        part = algebra.Poly({tuple(i for i in key if i != j): c}, p.under)
        for _ in range(key.count(j)):
            part = algebra.multiply(part, value)
        parts.append(part)
    return algebra.total(parts)


BOUND = Method("squares", _bound, _has_squares, share=_SHARE)
BOX = Method("squares", _box)
