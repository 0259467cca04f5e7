"""Starts for the local search, from the moments of a level."""

import math

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.modelling.minimizers import flat_points
from gddsos.modelling.moments import Moments
from gddsos.polynomials import exact, monomials
from gddsos.proving.prover import Proved
from hierarchies.points.local import LocalSearch
from hierarchies.points.ties import start_count

_CLOSE = 1e-7  # a point this near to the bound, relatively, ends the search
_RANDOM_STARTS = 4  # few, since the start from the moments is most often the best
_MANY_VARIABLES = 100  # beyond this a local search is dear, so two starts must do
_NEAR = 1e-3  # and one, if it comes this near
_SECONDS = 1.0  # of nominal work, after which any feasible point will do


def find_point(local: LocalSearch, proved: Proved, coords: LocalCoordinates) -> Floats:
    """Search from the first moments, from points as spread as the second, and at random.

    Returns the points that the moments are those of, if they are flat.
    """
    dim = len(coords.box)
    starts = list(local.starts(_RANDOM_STARTS))
    if proved.moments is not None and proved.rows is not None:
        moments, everyone = np.append(proved.moments, 0.0), np.arange(1, dim + 1)
        mean, square = (
            moments[monomials.locate(monomials.pure_powers(everyone, k), proved.rows)]
            for k in (1, 2)
        )
        spread = np.sqrt(np.maximum(square - mean**2, 0.0))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_RANDOM_STARTS, dim))
        starts = [coords.point(z) for z in (mean, *(mean + signs * spread))] + starts
    flat, least = _flat_points(local, proved, coords), exact.round_down(proved.least)
    if dim > _MANY_VARIABLES:
        _search_briefly(local, starts[0], least)
        return flat
    enough = local.seconds + _SECONDS
    for start in (*starts, *flat):
        local.improve(start)
        if _is_within(local, least, _CLOSE) or (local.point is not None and local.seconds > enough):
            break
    return flat


def _search_briefly(local: LocalSearch, mean: Floats, least: float) -> None:
    """From the mean, and from the diagonal too, since the mean of mirror images is no guide."""
    local.improve(mean)
    has_descended = local.point is not None and not np.allclose(local.point, mean)
    is_enough = has_descended and not local.standard_form.constraints
    if not (is_enough or _is_within(local, least, _NEAR)):
        local.improve(local.starts(1)[0])


def _is_within(local: LocalSearch, least: float, gap: float) -> bool:
    return local.value - least <= gap * abs(local.value) < math.inf


def _flat_points(local: LocalSearch, proved: Proved, coords: LocalCoordinates) -> Floats:
    """The points that the moments are those of; none if they are not flat."""
    none = np.zeros((0, len(coords.box)))
    if proved.moments is None or proved.rows is None or len(coords.box) > _MANY_VARIABLES:
        return none
    names = local.standard_form.objective.variables
    return coords.point(
        next(flat_points(Moments(names, coords, proved.rows, proved.moments)), none)
    )


def likely_minimisers(local: LocalSearch, flat: Floats | None) -> Floats:
    """Starts from which to look for other minimisers: the flat points, if there are several."""
    if flat is not None and len(flat) > 1:
        return flat
    return local.starts(start_count(len(local.standard_form.box)))
