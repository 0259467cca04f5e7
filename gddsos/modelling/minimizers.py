"""Reading points off flat moments, polishing them, and checking them.

If the moment matrices of degrees s - 1 and s have the same rank r, the moments are those of r
points. Multiplying by a variable is then a symmetric r x r matrix, whose eigenvalues are that
coordinate of the points. An interior-point solver gives the highest rank, so none is left out.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.errors import SolverError
from gddsos.modelling.moments import Moments
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial, variables

_RANK_TOLERANCES = (1e-6, 1e-4, 1e-2)  # the strictest first; a flat minimum blurs the moments
_LARGEST_SIDE = 500  # of a moment matrix that is worth factoring
_NEWTON_STEPS = 60  # enough at a flat minimum, where each gains only a fixed share
_ACTIVE = 1e-3  # a constraint this near to 0, beside its terms, is held at 0
_FEASIBLE = 1e-9  # what a polished point may miss a constraint by, beside its terms
_ZERO = 1e-5  # the solver's error in the solved polynomial, beside its terms
_SAME = 1e-4  # points this close are one, in local coordinates or beside their size
_DECIMALS = 12  # in local coordinates; the rest is rounding


def flat_points(moments: Moments) -> Iterator[Floats]:
    """Sets of points in local coordinates that would explain the moments, the likeliest first."""
    used, mass = monomials.used_variables(moments.rows), moments.local(monomials.CONSTANT)[0]
    if not mass > 0 or not len(used):
        return
    mean, square = (moments.local(monomials.pure_powers(used, k)) / mass for k in (1, 2))
    units = np.ones(moments.dim)
    units[used - 1] = np.sqrt(np.fmax(square, 1.0))

    def matrix(basis: Ints, shift: Ints = monomials.CONSTANT) -> Floats:
        rows = monomials.outer(monomials.outer(basis, shift), basis)
        values = moments.local(rows) / mass / np.append(1.0, units)[rows].prod(axis=1)
        return values.reshape(len(basis), -1)

    def placed(coordinates: Floats) -> Floats:
        points = np.zeros((len(coordinates), moments.dim))
        points[:, used - 1] = coordinates
        return points

    # An even power's moment equals that power of the mean only if there is one value.
    spread = np.full(len(used), np.inf)
    for k in range(2, moments.rows.shape[1] + 1, 2):
        power = moments.local(monomials.pure_powers(used, k)) / mass
        own = abs(power - mean**k) / np.fmax(abs(power), 1.0)
        spread = np.where(np.isinf(spread) & ~np.isnan(own), own, spread)
    matrices = []
    for degree in range(moments.rows.shape[1] // 2 + 1):
        if math.comb(len(used) + degree, degree) > _LARGEST_SIDE:
            break
        if np.isnan(whole := matrix(monomials.up_to(used, degree))).any():
            break
        matrices.append(np.linalg.eigh(whole))
    for tolerance in _RANK_TOLERANCES:
        ranks = [int((abs(values) > tolerance * values[-1]).sum()) for values, _ in matrices]
        for degree, (values, vectors) in enumerate(matrices[:-1]):
            rank = ranks[degree]
            if rank == ranks[degree + 1] and values[-rank] > 0:
                basis, root = monomials.up_to(used, degree), vectors[:, -rank:]
                root = root / np.sqrt(values[-rank:])
                shifts = monomials.pure_powers(used, 1)
                times = np.array([root.T @ matrix(basis, shift[None]) @ root for shift in shifts])
                yield placed(_joint_eigenvalues(times)) * units
        if (spread <= tolerance).all():
            yield placed(mean[None])  # one point, which shows even where mixed moments are missing


def minimizers(
    moments: Moments, p: Polynomial, standard: StandardForm, coords: LocalCoordinates
) -> list[dict[str, float]]:
    """The zeros of p on the set, in ascending order; see `Member.minimizers`."""
    names, is_flat = p.variables, False
    sides = []
    for z, (low, high) in zip(variables(names), coords.box, strict=True):
        if is_finite(low) and is_finite(high):
            sides += [1 + z, 1 - z]
        elif is_finite(low) or is_finite(high):
            sides.append(z)
    cost = _Smooth(coords.local(p), names)
    inequalities = [_Smooth(g, names) for g in (*map(coords.local, standard.inequalities), *sides)]
    equalities = [_Smooth(coords.local(h), names) for h in standard.equalities]
    for starts in flat_points(moments):
        is_flat = True
        with np.errstate(all="ignore"):
            points = [_polished(z, cost, inequalities, equalities) for z in starts]
        if all(
            abs(cost.relative(z)) <= _ZERO
            and all(g.relative(z) >= -_FEASIBLE for g in inequalities)
            and all(abs(h.relative(z)) <= _FEASIBLE for h in equalities)
            for z in points
        ):
            found = [coords.point(z.round(_DECIMALS)) + 0.0 for z in _distinct(points)]
            found.sort(key=lambda x: x.round(_DECIMALS // 2).tolist())
            return [dict(zip(names, x.tolist(), strict=True)) for x in found]
    if is_flat:
        raise SolverError(
            "the points that the moments suggest are not zeros of the solved polynomial on its "
            "set: the constraint is not tight, or the bound is below the minimum"
        )
    raise SolverError(
        "the moments are not flat, so they name no minimisers: the bound may be below the minimum, "
        "or the minimisers too many for this degree. Try SOS in nonnegative_on with bounds and a "
        "higher degree, or the points of hierarchies.solve"
    )


def _joint_eigenvalues(matrices: Floats) -> Floats:
    """For commuting symmetric matrices, one row for each eigenvector of a generic combination."""
    weights = np.random.default_rng(0).normal(size=len(matrices))
    vectors = np.linalg.eigh(np.tensordot(weights, matrices, 1))[1]
    return np.einsum("ik,jil,lk->kj", vectors, matrices, vectors)


class _Smooth:
    """A polynomial in floats, with its derivatives."""

    def __init__(self, p: Polynomial, names: tuple[str, ...]) -> None:
        terms = p.terms.over(names)
        self._rows, self._coefficients = terms.rows, terms.floats

    def __call__(self, z: Floats) -> float:
        return float(np.append(1.0, z)[self._rows].prod(axis=1) @ self._coefficients)

    def relative(self, z: Floats) -> float:
        """The value, beside the size that the terms have around z."""
        sizes = np.append(1.0, np.fmax(abs(z), 1.0))[self._rows].prod(axis=1)
        return self(z) / (float(sizes @ abs(self._coefficients)) or 1.0)

    def derivatives(self, z: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian."""
        rows, factors = self._rows, np.append(1.0, z)[self._rows]
        gradient, hessian = np.zeros(len(z) + 1), np.zeros((len(z) + 1,) * 2)
        for a, b in np.ndindex(rows.shape[1], rows.shape[1]):
            rest = self._coefficients * np.delete(factors, [a, b], axis=1).prod(axis=1)
            if a == b:
                np.add.at(gradient, rows[:, a], rest)
            else:
                np.add.at(hessian, (rows[:, a], rows[:, b]), rest)
        return gradient[1:], hessian[1:, 1:]


def _polished(
    start: Floats, cost: _Smooth, inequalities: Sequence[_Smooth], equalities: Sequence[_Smooth]
) -> Floats:
    """Newton's method for a stationary point, on the constraints that are active."""
    held = [g for g in inequalities if g.relative(start) <= _ACTIVE]
    z, prices = _stationary(start, cost, [*held, *equalities])
    if (prices[: len(held)] < 0).any():  # the minimiser may lie just inside those
        binding = [g for g, price in zip(held, prices, strict=False) if price >= 0]
        inner = _stationary(start, cost, [*binding, *equalities])[0]
        if all(g.relative(inner) >= -_FEASIBLE for g in inequalities) and cost(inner) <= cost(z):
            return inner
    return z


def _stationary(z: Floats, cost: _Smooth, held: Sequence[_Smooth]) -> tuple[Floats, Floats]:
    """A point near z where the cost's gradient is a combination of theirs, and its weights."""
    prices = np.zeros(len(held))
    for _ in range(_NEWTON_STEPS):
        gradient, hessian = cost.derivatives(z)
        parts = [g.derivatives(z) for g in held]
        jacobian = np.reshape([slopes for slopes, _ in parts], (len(held), len(z)))
        if not (np.isfinite(hessian).all() and np.isfinite([*gradient, *jacobian.flat]).all()):
            break
        prices = np.linalg.lstsq(jacobian.T, gradient, rcond=None)[0]
        for price, (_, curvature) in zip(prices, parts, strict=True):
            hessian = hessian - price * curvature
        size = abs(hessian).max() or 1.0
        system = np.block([[hessian / size, jacobian.T], [jacobian, np.zeros((len(held),) * 2)]])
        misses = np.concatenate([(gradient - prices @ jacobian) / size, [g(z) for g in held]])
        step = np.linalg.lstsq(system, -misses, rcond=None)[0][: len(z)]
        z = z + step
        if abs(step).max() <= 10.0**-_DECIMALS * max(abs(z).max(), 1.0):
            break
    return z, prices


def _distinct(points: Sequence[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for z in points:
        if not any(np.allclose(z, other, rtol=_SAME, atol=_SAME) for other in kept):
            kept.append(z)
    return kept
