"""Sides of the box that only enclose a ball or an upright ellipsoid among the constraints.

With SOS they need no more than constants: the ellipsoid's own multiplier does the rest.
"""

import numpy as np

from gddsos._arrays import Floats, Ints, sums_by
from gddsos.polynomials import monomials
from hierarchies.levels.factors import Factors
from hierarchies.levels.groups import Group

_NEARLY_ONE = 1.001  # a derived side is rounded outwards, and may be the tighter of two


def implied_sides(factors: Factors, values: Floats) -> list[int]:
    """Their numbers as factors, for these coefficients of the constraints."""
    inside: set[int] = set()
    for k in np.flatnonzero(factors.degrees[: factors.constraint_count + 1] == 2).tolist():
        own = np.arange(factors.starts[k], factors.starts[k] + factors.sizes[k])
        inside.update(_enclosed(monomials.padded(factors.rows[own], 2), values[own - 1]))
    return [k for j in sorted(inside) if len(factors.sides[j]) == 2 for k in factors.sides[j]]


def with_constants(group: Group, sides: list[int]) -> list[Group]:
    """The group in two parts: the products of these sides alone get constant multipliers."""
    is_idle = np.isin(group.products, [0, *sides]).all(axis=1) & group.products.any(axis=1)
    parts = [(~is_idle, group.degree), (is_idle, 0)]
    return [Group(group.products[k], group.cliques[k], d, group.cone) for k, d in parts]


def _enclosed(rows: Ints, values: Floats) -> list[int]:
    """The variables that stay in [-1, 1] where a concave sum of parabolas is nonnegative."""
    is_low = rows[:, 0] == 0
    is_square = (rows[:, 0] == rows[:, 1]) & (values < 0) & ~is_low
    variables, curvatures = rows[is_square, 1], -values[is_square]
    if not (is_low | is_square).all() or not np.isin(rows, [0, *variables]).all():
        return []
    low = sums_by(rows[is_low, 1], values[is_low], int(rows.max()) + 1)
    with np.errstate(all="ignore"):
        centres = low[variables] / (2 * curvatures)
        radii = np.sqrt((low[0] + curvatures @ centres**2) / curvatures)
    return list(variables[np.abs(centres) + radii <= _NEARLY_ONE].tolist())
