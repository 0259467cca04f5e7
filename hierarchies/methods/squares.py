"""Typed squares: the bound that they give as they stand, and a box below the incumbent."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING

from gddsos.certificates.checker import algebra
from gddsos.certificates.standard import as_poly
from gddsos.core.portfolio import Method, Turn
from gddsos.errors import SolverError
from hierarchies.methods.hierarchy import solve_level
from hierarchies.problems.presolve import presolve
from hierarchies.subdivision.run import Proof, Run

if TYPE_CHECKING:
    from hierarchies.problems.typed_squares import Power

# Products of terms in multiplying the squares out. A quadratic has other good bounds, so it may
# take only a few hundredths of a second.
_MOST_PRODUCTS, _MOST_FOR_QUADRATIC = 10**6, 3 * 10**4
_SHARE = 0.3
_BOX_WEIGHT = 3  # it cannot be resumed, and mostly ends far sooner
# A level is tried before the search only if it is brief: its Gram matrix has at most this side.
_LEVEL_MONOMIALS, _LEVEL_SHARE, _LEVEL_SECONDS = 70, 0.15, 1.5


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


def _has_new_incumbent(run: Run) -> bool:
    return run.squares_tried_at is None or run.has_improved_on(run.squares_tried_at)


def _box(run: Run, turn: Turn) -> bool:
    from hierarchies.problems.lemmas import Lemmas
    from hierarchies.problems.monomial_bounds import bound_by_monomials
    from hierarchies.problems.square_bounds import bound_by_squares
    from hierarchies.problems.surrogate import bound_by_surrogate

    powers = _powers_of_cost(run)
    if powers and run.squares_tried_at is None and _level_closes(run):
        return True
    has_value = run.local.point is not None and not run.local.has_run_away
    cutoff = run.local.value if has_value else math.inf
    run.squares_tried_at = run.local.value
    lemmas = Lemmas(run.presolved, cutoff, turn.budget)
    bound_by_squares(lemmas, powers)
    bound_by_monomials(lemmas)
    bound_by_surrogate(lemmas)
    if lemmas.now is run.presolved:
        return False
    presolved = presolve(lemmas.now, cutoff, turn.budget)
    if presolved.missing:
        return False
    if powers or not _level_closes(run):
        run.restate(presolved)
    return True


def _level_closes(run: Run) -> bool:
    """Sums of squares on the whole space are often exact, and then far quicker than a search."""
    budget = run.budget.part(_LEVEL_SHARE).at_most(_LEVEL_SECONDS)
    polynomials = run.standard.polynomials
    count = len({name for p in polynomials for name in p.terms.used})
    half = math.ceil(max(p.degree for p in polynomials) / 2)
    if "cones" in run.options.methods and math.comb(count + half, half) <= _LEVEL_MONOMIALS:
        with suppress(SolverError), budget.enforced():
            solve_level(run, budget, "sos", "putinar", 0)
    return bool(run.proofs) and run.is_over()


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
BOX = Method("squares", _box, _has_new_incumbent, weight=_BOX_WEIGHT)
