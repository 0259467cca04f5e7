"""Other points that are as good as the best one."""

from fractions import Fraction

import numpy as np

from gddsos._arrays import EPS, Floats
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from hierarchies.points.semidefinite import point_search

_MOST_STARTS = 48
_START_ENTRIES = 2000  # numbers in all starts, so that a large problem keeps few
_NOMINAL_SECONDS = 0.5  # counted from sizes, so that runs repeat
_MOST_SECONDS = 5.0  # on the clock, for a problem on which one search is long
_TIE = 1e-7  # the relative difference of costs that local search does not resolve
_SAME = 1e-4  # likewise for points, beside their size
_BETWEEN = 0.382  # no simple fraction, at which a third minimiser might lie


def start_count(dim: int) -> int:
    """How many random starts to keep for `tied_points`."""
    return min(_MOST_STARTS, _START_ENTRIES // max(dim, 1))


def tied_points(standard: StandardForm, cost: float, best: Floats, starts: Floats) -> list[Floats]:
    """The other minimisers that searches reach from `starts` and from the mirror image of `best`.

    They are in ascending order, without the variables that definitions explain. Two points count
    as one if a point between them is as good.
    """
    count = len(best) - len(standard.definitions)
    if not count:
        return []
    local = point_search(standard, LocalCoordinates(standard.box), Budget(_MOST_SECONDS))
    unit = min(1.0, float(np.abs(standard.cost.coefficients).max(initial=0.0)))
    varying = abs(float(Fraction(cost) - standard.cost.terms.constant))
    ceiling = cost + _TIE * max(varying, unit) + 8 * EPS * abs(cost)

    def is_same(x: Floats, y: Floats) -> bool:
        if np.allclose(x[:count], y[:count], rtol=_SAME, atol=_SAME * np.abs(y[:count]).max()):
            return True
        between = x + _BETWEEN * (y - x)
        local.value, local.point = np.inf, None
        local.offer(between)
        return local.point is not None and local.value <= ceiling and (local.point == between).all()

    found = [best]
    for start in (-best, *starts):
        if local.seconds > _NOMINAL_SECONDS:
            break
        local.value, local.point = np.inf, None
        local.improve(start)
        value, x = local.tidied()
        if x is not None and value <= ceiling and not any(is_same(x, y) for y in found):
            found.append(x)
    return sorted((x[:count] for x in found[1:]), key=lambda x: x.tolist())
