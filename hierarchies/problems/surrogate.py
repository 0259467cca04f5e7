"""A box from a surrogate constraint: the cutoff plus multiples of the inequalities.

The multipliers make it fall along each half-line that occurs only linearly. Pure powers of the
other variables then often make it an ellipsoid.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Interval, Poly, is_finite
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.combination import Combination
from gddsos.certificates.standard import REALS, as_poly
from gddsos.polynomials.exact import simplest
from hierarchies.problems.lemmas import Lemmas
from hierarchies.problems.square_bounds import implied_by_squares
from hierarchies.problems.typed_squares import negated, split

_MOST_ROWS = 200
_PRICE = 1e-4  # of a multiplier, beside the margin: smaller ones keep the box small
_ROUNDING = 1e-3  # of the margin, for short multipliers
_TANGENT_POINTS = (1, 4, 16, 256)  # for cubes: the first that makes the rest concave is taken


def bound_by_surrogate(lemmas: Lemmas) -> None:
    """Derive the sides that the surrogate gives."""
    if lemmas.now.missing and math.isfinite(lemmas.cutoff):
        lemmas.derive(_implied(lemmas))


def _implied(lemmas: Lemmas) -> Iterator[Factor]:
    standard = lemmas.now.standard
    if len(standard.inequalities) > _MOST_ROWS:
        return
    rows = list(map(as_poly, standard.inequalities))
    weights = _multipliers(as_poly(standard.cost), rows, standard.box)
    name = lemmas.add_cutoff()
    surrogate = algebra.total(
        [algebra.combine([(1, lemmas[name]), *zip(weights, rows, strict=True)])]
    )
    cubes = [
        (key[0], -c)
        for key, c in surrogate.fractions().items()
        if len(key) == 3 and key[0] == key[2] and c < 0 and standard.box[key[0]][0] >= 0
    ]
    if not (cubes or any(weights)):
        return
    box = [REALS] * len(standard.box)
    for j, _ in cubes:
        box[j] = Fraction(0), math.inf
    for at in _TANGENT_POINTS if cubes else (0,):
        combination, parts = Combination(box), [(Fraction(1), surrogate)]
        combination.add([name])
        for k, weight in enumerate(weights):
            if weight:
                combination.add([("inequality", k)], weight)
        for j, weight in cubes:  # x (x - t)^2 cancels the cube
            combination.add([("lower", j)], weight, Poly({(j,): 1, (): -at}))
            parts.append((weight, Poly({(j, j, j): 1, (j, j): -2 * at, (j,): at**2})))
        g = algebra.total([algebra.combine(parts)])
        if split(negated(g), [], standard.box):
            wider = rule.widen((j, *box[j]) for j, _ in cubes)
            yield (total := lemmas.add(g, [wider, combination.step()]))
            yield from implied_by_squares(lemmas, g, total, 1, [])
            return


def _multipliers(cost: Poly, rows: list[Poly], box: list[Interval]) -> list[Fraction]:
    """Those with which the cost less the rows rises most surely along the linear half-lines."""
    curved = {j for p in (cost, *rows) for key in p.terms if len(key) > 1 for j in key}
    directions = {
        j: 1 if is_finite(low) else -1
        for j, (low, high) in enumerate(box)
        if j not in curved and is_finite(low) != is_finite(high)
    }
    slopes = np.array(
        [
            [way * p.terms.get((j,), 0) / p.under for p in (cost, *rows)]
            for j, way in directions.items()
        ]
    )
    none = [Fraction(0)] * len(rows)
    if not (rows and directions) or slopes[:, 0].min() > 0 or not slopes[:, 0].any():
        return none
    from scipy.optimize import linprog

    sizes = np.abs(slopes).max(axis=1, keepdims=True)
    slopes = slopes / np.where(sizes > 0, sizes, 1)
    found = linprog(
        np.r_[np.full(len(rows), _PRICE), -1.0],
        np.c_[slopes[:, 1:], np.ones(len(slopes))],
        slopes[:, 0],
        bounds=[(0, None)] * len(rows) + [(0, 1)],
    )
    if not found.success or found.x[-1] <= 0:
        return none
    return [simplest(max(x, 0.0), _ROUNDING * found.x[-1]) for x in found.x[:-1].tolist()]
