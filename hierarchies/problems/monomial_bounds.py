"""Sides from the bounds of whole monomials: x y z >= 2 and x z <= 5 give y >= 2/5.

Intervals of single variables miss this while some of them are infinite.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.combination import Combination
from gddsos.certificates.standard import as_poly
from gddsos.core.budget import checkpoint
from hierarchies.problems.lemmas import Lemmas
from hierarchies.problems.typed_squares import constant, difference, lowest

_MOST_TERMS = 12  # of a row: a longer one seldom says much about one term


class _Bound(NamedTuple):
    """`g >= 0` bounds `weight` times a monomial, and follows from `row`: `sign` times `name`."""

    value: Fraction
    weight: Fraction
    g: Poly
    row: Poly
    name: Factor
    sign: int


def bound_by_monomials(lemmas: Lemmas) -> None:
    """Derive the sides that quotients of two monomials in nonnegative variables give."""
    if lemmas.now.missing:
        lemmas.derive(_quotients(lemmas))


def _quotients(lemmas: Lemmas) -> Iterator[Factor]:
    lower, upper = _bounds(lemmas)
    for longer, shorter in ((lower, upper), (upper, lower)):
        for key, whole in longer.items():
            checkpoint()
            for j in sorted(set(key)):
                place = key.index(j)
                if part := shorter.get(key[:place] + key[place + 1 :]):
                    yield _quotient(lemmas, whole, part, j)


def _quotient(lemmas: Lemmas, whole: _Bound, part: _Bound, j: int) -> Factor:
    """The bound on the whole plus x_j times that on the part, in which the monomial cancels."""
    box = lemmas.now.standard.box.copy()
    box[j] = Fraction(0), math.inf
    first, second = (lemmas.add_weaker(b.g, b.row, b.name, b.sign) for b in (whole, part))
    scale = whole.weight / part.weight
    combination = Combination(box)
    combination.add([first])
    combination.add([second, ("lower", j)], scale)
    times = algebra.multiply(part.g, algebra.from_fractions([((j,), scale)]))
    g = algebra.total([whole.g, times])
    return lemmas.add(g, [rule.widen([(j, *box[j])]), combination.step()])


def _bounds(lemmas: Lemmas) -> tuple[dict[Monomial, _Bound], dict[Monomial, _Bound]]:
    """The best positive lower and upper bound that one row gives each unbounded product."""
    standard, missing = lemmas.now.standard, lemmas.now.missing
    rows = [
        (as_poly(p * sign), name, sign)
        for name, p in standard.constraints
        if len(p.terms.rows) <= _MOST_TERMS
        for sign in ((1, -1) if name[0] == "equality" else (1,))
    ]
    if math.isfinite(lemmas.cutoff) and len(standard.cost.terms.rows) <= _MOST_TERMS:
        name = lemmas.add_cutoff()
        rows.append((lemmas[name], name, 1))
    lower: dict[Monomial, _Bound] = {}
    upper: dict[Monomial, _Bound] = {}
    for row, name, sign in rows:
        checkpoint()
        for key, c in row.fractions().items():
            if len(key) < 2 or missing.isdisjoint(key) or min(standard.box[j][0] for j in key) < 0:
                continue
            term = algebra.from_fractions([(key, c)])
            least = lowest(difference(term, row), standard.box)
            if least is not None and (value := least / c) > 0:
                best = lower if c > 0 else upper
                if key not in best or c * value > c * best[key].value:
                    g = difference(term, constant(least))
                    best[key] = _Bound(value, abs(c), g, row, name, sign)
    return lower, upper
