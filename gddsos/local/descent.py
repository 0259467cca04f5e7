"""Local search in a box, with no other constraint."""

import numpy as np
from scipy import sparse

from gddsos._arrays import EPS, Floats, Ints, sums_by
from gddsos.local.algebra import SPARSE_COST, definite_solve
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System

_NEWTON_STEPS = 200
_MANY_VARIABLES = 200  # up to here a dense factor takes less than setting up a sparse one
_HALVINGS = 30
_DOUBLINGS = 50  # enough to cross a side that stands in for a missing one
_SHIFTS = (1e-14, 1e-10, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 1e3)  # in units of the Hessian
_PATIENCE = 3  # coordinate moves with no new best, for each variable
_TENURE = 5, 15  # the range of the number of moves for which a moved variable rests
_NEGLIGIBLE = 1e-5  # a move's gain, as a part of the largest coefficient


def coordinate_moves(
    cost: System,
    u: Floats,
    low: Floats,
    high: Floats,
    random: np.random.Generator,
    clock: WorkClock,
) -> Floats:
    """Tabu search on a quadratic: each move takes a variable to its best value or its far end."""
    hessian = cost.dense_hessian(u, np.ones(1))
    half = hessian.diagonal() / 2
    is_convex = half > 0
    inverse = np.where(is_convex, 0.5 / half, 0.0)
    slopes, middle = _gradient(cost, u), (low + high) / 2
    negligible = _NEGLIGIBLE * np.abs(hessian).max()
    u, best, excess, idle = u.copy(), u, 0.0, 0
    rests = np.zeros(len(u), dtype=np.intp)
    for move, tenure in enumerate(random.integers(*_TENURE, 4 * _PATIENCE * len(u)).tolist()):
        clock.spend(12, 8 * len(u))
        inner = np.minimum(np.maximum(-slopes * inverse, low - u), high - u)
        gains = inner * (slopes + half * inner) < -negligible
        steps = np.where(gains, inner, np.where(u < middle, high, low) - u)
        changes = steps * (slopes + half * steps)
        changes[(rests > move) & (changes + excess > -negligible)] = np.inf
        j = changes.argmin()
        if idle > _PATIENCE * len(u) or not changes[j] < np.inf or clock.is_late:
            break
        u[j] += steps[j]
        slopes += steps[j] * hessian[j]
        rests[j], excess, idle = move + 1 + tenure, excess + changes[j], idle + 1
        if excess < -negligible:
            best, excess, idle = u.copy(), 0.0, 0
    return np.clip(best, low, high)


def descend(cost: System, u: Floats, low: Floats, high: Floats, clock: WorkClock) -> Floats:
    """Projected Newton steps, until rounding hides what they gain."""
    value = cost(u)[0]
    for _ in range(_NEWTON_STEPS):
        slopes = _gradient(cost, u)
        moving = np.flatnonzero(np.where(slopes > 0, u > low, (u < high) & (slopes < 0)))
        if not len(moving) or clock.is_late:
            break
        moving = np.union1d(moving, np.flatnonzero((low < u) & (u < high)))
        newton = np.zeros(len(u))
        newton[moving] = _newton_step(cost, u, moving, slopes[moving], clock)
        noise = 2 * EPS * np.abs(cost.terms(u)).sum()
        if 0 <= -(slopes @ newton) <= noise:
            last = np.clip(u + newton, low, high)
            return last if cost(last)[0] <= value + noise else u
        for step in newton, -slopes / np.abs(slopes[moving]).max():
            lower, there = _line_search(cost, u, value, step, low, high, clock)
            if lower < value:
                break
        else:
            break
        value, u = lower, there
    return u


def _gradient(cost: System, u: Floats) -> Floats:
    return sums_by(cost.derivative.columns, cost.derivative.entries(u), len(u))


def _newton_step(cost: System, u: Floats, moving: Ints, slopes: Floats, clock: WorkClock) -> Floats:
    """The step for the Hessian with the least shift that makes it positive definite."""
    entry_count = len(cost.derivative.entries.derivative.rows)
    if len(u) > _MANY_VARIABLES and SPARSE_COST * entry_count < len(u) ** 2:
        clock.spend(1000, SPARSE_COST * cost.newton_size)
        rows, columns, entries = cost.hessian(u, np.ones(1))
        hessian = sparse.csc_array((entries, (rows, columns)), (len(u),) * 2)[moving][:, moving]
        units = abs(hessian).max(axis=1).toarray().ravel()
    else:
        clock.spend(50, cost.newton_size + len(u) ** 2 + len(moving) ** 3 / 100)
        hessian = cost.dense_hessian(u, np.ones(1))[np.ix_(moving, moving)]
        units = np.abs(hessian).max(axis=1)
    units = np.where(units > 0, units, np.abs(slopes).max())
    for shift in _SHIFTS:
        if (step := definite_solve(hessian, shift * units, -slopes)) is not None:
            return step
    return -slopes / units


def _line_search(
    cost: System, u: Floats, value: float, step: Floats, low: Floats, high: Floats, clock: WorkClock
) -> tuple[float, Floats]:
    """The best value and point found by halving the step, or by doubling it while that pays."""

    def at(length: float) -> tuple[float, Floats]:
        clock.spend(8, cost.size)
        there = np.minimum(np.maximum(u + length * step, low), high)
        return cost(there)[0], there

    best = at(1.0)
    if best[0] < value:
        for k in range(1, _DOUBLINGS):
            farther = at(2.0**k)
            if not -np.inf < farther[0] < best[0]:
                break
            best = farther
        return best
    length = min(1.0, (high - low).max() / np.abs(step).max())
    for k in range(1, _HALVINGS):
        best = at(length / 2**k)
        if best[0] < value:
            break
    return best
