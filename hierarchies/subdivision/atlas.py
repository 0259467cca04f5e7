"""Covering an unbounded set by compact parts: a large box, and charts of what lies beyond it.

A chart holds the points at infinity too, and subdivision ends only if the goal is positive there.
That depends on whether the variables are inverted together or one by one.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates import rule
from gddsos.certificates.checker import infinity
from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from hierarchies.points.local import LocalSearch

STARTS = 4  # of the local search, for a glance at a part
_MOST_TOGETHER = 12  # variables; each has two charts, which are as hard as the box
_MOST_ONE_BY_ONE = 4  # variables; each triples the number of parts
_LEAST_RADIUS = 4  # most problems have their features within it
_NEARLY_INFINITE = 1e-3  # a t below this may stand for a point at infinity
_CLEARLY_POSITIVE = 1e-10  # of the goal's largest coefficient
_SMALL_T = (1e-12, 1e-6, 1e-3)  # these take the place of a t that is 0

Way = Callable[[Floats, float], Floats]  # from a part's point and a least t to the original's point


class Part(NamedTuple):
    """A problem with a box, whose cost is to be proved nonnegative. `ts` are the inverted ones."""

    standard: StandardForm
    way_back: Way
    ts: tuple[int, ...]

    def origins(self, x: Floats) -> list[Floats]:
        """The original's points at or near this point of the part."""
        return [self.way_back(x, least) for least in _SMALL_T]


def tightening(standard: StandardForm, bound: Fraction) -> Step:
    """The step that makes the goal `cost - bound`, if the claim's own bound is no higher."""
    return rule.tighten(standard.cost.terms.constant - bound)


def best(standard: StandardForm, budget: Budget) -> list[Step | Part] | None:
    """A proof of `cost >= 0` with parts in place of their proofs, or None if that is too large.

    It is the first atlas whose cost seems positive at infinity, or else the plainest.
    """
    plainest = None
    for entries in _atlases(standard):
        plainest = plainest or entries
        parts = (entry for entry in entries if isinstance(entry, Part))
        if budget.is_spent or all(_is_clear(part, budget) for part in parts):
            return entries
    return plainest


def _atlases(standard: StandardForm) -> Iterator[list[Step | Part]]:
    everything = standard.obligation(standard.box, standard.cost)
    missing = _missing(everything)
    if len(missing) <= _MOST_TOGETHER:
        yield list(_covered(everything, len(missing), lambda x, _: x, ()))
    if 1 < len(missing) <= _MOST_ONE_BY_ONE:
        yield list(_covered(everything, 1, lambda x, _: x, ()))


def _covered(
    now: Obligation, count: int, way_back: Way, ts: tuple[int, ...]
) -> Iterator[Step | Part]:
    """Invert `count` variables at a time, until each part has a box."""
    chosen = _missing(now)[:count]
    if not chosen:
        yield Part(_as_standard(now), way_back, ts)
        return
    ends = [abs(end) for j in chosen for end in now.box[j] if is_finite(end)]
    radius = max(_LEAST_RADIUS, 2 ** math.ceil(max(ends, default=0)).bit_length())
    step = rule.charts(chosen, radius)
    inner, *outer = infinity.charts(now, step)
    yield step
    yield from _covered(inner, count, way_back, ts)
    for chart, (j, sign) in zip(outer, infinity.chart_order(now.box, chosen), strict=True):
        further = partial(_uninverted, way_back, chosen, j, sign, radius)
        yield from _covered(chart, count, further, (*ts, j))


def _uninverted(
    way_back: Way, chosen: list[int], j: int, sign: int, radius: int, z: Floats, least: float
) -> Floats:
    x = z.copy()
    x[j] = sign
    x[chosen] *= radius / max(z[j], least)
    return way_back(x, least)


def _is_clear(part: Part, budget: Budget) -> bool:
    """Whether a brief search finds no point at infinity where the cost is about zero, or less."""
    if not part.ts:
        return True
    box = part.standard.box.copy()
    for j in part.ts:
        box[j] = Fraction(0), Fraction(_NEARLY_INFINITE)
    local = LocalSearch(part.standard, LocalCoordinates(box), budget)
    for start in local.starts(STARTS):
        start[list(part.ts)] = 0.0
        local.improve(start)
    size = np.abs(part.standard.cost.coefficients).max(initial=0.0)
    return bool(local.value > _CLEARLY_POSITIVE * size)


def _missing(now: Obligation) -> list[int]:
    return [j for j, ends in enumerate(now.box) if not all(map(is_finite, ends))]


def _as_standard(now: Obligation) -> StandardForm:
    def built(p: Poly) -> Polynomial:
        return Polynomial(Terms.from_monomials(tuple(now.claim.variables), p.fractions()))

    gs, hs = (list(map(built, ps)) for ps in (now.claim.inequalities, now.claim.equalities))
    integers = tuple(sorted(now.claim.integers))
    return StandardForm(built(now.goal), now.box, "minimize", gs, hs, integers=integers)
