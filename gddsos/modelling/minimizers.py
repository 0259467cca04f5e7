"""Reading points off flat moments, polishing them, and checking them.

If the moment matrices of degrees s - 1 and s have the same rank r, the moments are those of r
points. Multiplying by a variable is then a symmetric r x r matrix, whose eigenvalues are that
coordinate of the points. An interior-point solver gives the highest rank, so none is left out.

If they are not flat, the moment matrix still has a kernel: polynomials that are 0 at every point.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.errors import SolverError
from gddsos.modelling.common_zeros import common_zeros
from gddsos.modelling.moments import Moments, known_part
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial, variables
from gddsos.polynomials.system import System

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
        if np.isnan(full := matrix(monomials.up_to(used, degree))).any():
            break
        matrices.append(np.linalg.eigh(full))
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
    inequalities = [*map(coords.local, standard.inequalities), *sides]
    polynomials = [coords.local(p), *inequalities, *map(coords.local, standard.equalities)]
    system = System.of([Polynomial(q.terms.over(names)) for q in polynomials])
    is_equality = np.arange(system.count) > len(inequalities)
    for starts in chain(flat_points(moments), _kernel_points(moments)):
        is_flat = True
        with np.errstate(all="ignore"):
            points = [_polished(system, is_equality, z) for z in starts]
        if all(
            abs(_relative(system, z)[0]) <= _ZERO and _is_feasible(system, is_equality, z)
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


def _kernel_points(moments: Moments) -> Iterator[Floats]:
    """As `flat_points`, from the common zeros of the moment matrix's kernel."""
    used, mass = monomials.used_variables(moments.rows), moments.local(monomials.CONSTANT)[0]
    basis = monomials.union(monomials.roots(moments.rows[monomials.is_even(moments.rows)]))
    if not mass > 0 or not len(used) or len(basis) > _LARGEST_SIDE:
        return
    matrix = moments.local(monomials.outer(basis, basis)).reshape(len(basis), -1) / mass
    units = np.ones(moments.dim)
    units[used - 1] = np.sqrt(np.fmax(moments.local(monomials.pure_powers(used, 2)) / mass, 1.0))
    sizes, kept = np.append(1.0, units)[basis].prod(axis=1), known_part(matrix)
    values, vectors = np.linalg.eigh((matrix / np.outer(sizes, sizes))[np.ix_(kept, kept)])
    for tolerance in _RANK_TOLERANCES[:-1]:  # the loosest would merge points that are apart
        if len(kernel := vectors.T[values < tolerance * values[-1]]):
            for zeros in common_zeros(basis[kept], kernel, used, math.sqrt(tolerance)):
                points = np.zeros((len(zeros), moments.dim))
                points[:, used - 1] = zeros
                yield points * units


def _joint_eigenvalues(matrices: Floats) -> Floats:
    """For commuting symmetric matrices, one row for each eigenvector of a generic combination."""
    weights = np.random.default_rng(0).normal(size=len(matrices))
    vectors = np.linalg.eigh(np.tensordot(weights, matrices, 1))[1]
    return np.einsum("ik,jil,lk->kj", vectors, matrices, vectors)


def _relative(system: System, z: Floats) -> Floats:
    """The values, beside the size that the terms have around z."""
    sizes = system.magnitudes(np.fmax(abs(z), 1.0))
    return system(z) / np.where(sizes > 0, sizes, 1.0)


def _is_feasible(system: System, is_equality: Bools, z: Floats) -> bool:
    values = _relative(system, z)
    return bool((np.where(is_equality, abs(values), -values)[1:] <= _FEASIBLE).all())


def _polished(system: System, is_equality: Bools, start: Floats) -> Floats:
    """Newton's method on the active constraints: it gives more digits than a barrier method."""
    active = is_equality | (_relative(system, start) <= _ACTIVE)
    active[0] = True
    z, multipliers = _stationary(system.selected(active), start)
    binding = active.copy()
    binding[active] = is_equality[active] | np.append(True, multipliers >= 0)
    if (binding != active).any():  # the minimiser may lie just inside the others
        inner = _stationary(system.selected(binding), start)[0]
        if _is_feasible(system, is_equality, inner) and system(inner)[0] <= system(z)[0]:
            return inner
    return z


def _stationary(system: System, z: Floats) -> tuple[Floats, Floats]:
    """A KKT point near z, with all the constraints as equalities, and its multipliers."""
    multipliers = np.zeros(system.count - 1)
    for _ in range(_NEWTON_STEPS):
        slopes, values = system.jacobian(z), system(z)[1:]
        if not (np.isfinite(slopes).all() and np.isfinite(values).all()):
            break
        gradient, jacobian = slopes[0], slopes[1:]
        multipliers = np.linalg.lstsq(jacobian.T, gradient, rcond=None)[0]
        hessian = system.dense_hessian(z, np.append(1.0, -multipliers))
        if not math.isfinite(size := abs(hessian).max() or 1.0):
            break
        matrix = np.block([[hessian / size, jacobian.T], [jacobian, np.zeros((len(values),) * 2)]])
        misses = np.append((gradient - multipliers @ jacobian) / size, values)
        step = np.linalg.lstsq(matrix, -misses, rcond=None)[0][: len(z)]
        z = z + step
        if abs(step).max() <= 10.0**-_DECIMALS * max(abs(z).max(), 1.0):
            break
    return z, multipliers


def _distinct(points: Sequence[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for z in points:
        if not any(np.allclose(z, other, rtol=_SAME, atol=_SAME) for other in kept):
            kept.append(z)
    return kept
