"""Lagrange multipliers at a point, from the KKT conditions by bounded least squares.

They are local, and nothing proves them. Integer variables are held at their values.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import lsmr, splu

from gddsos._arrays import Bools, Floats
from gddsos.certificates.standard import StandardForm
from gddsos.polynomials.semidefinite import Matrix
from gddsos.polynomials.system import System
from hierarchies.problems.graphs import Graphs
from hierarchies.problems.lifted import completed
from hierarchies.problems.sources import Dual, Multipliers, Source

_ACTIVE = 1e-5  # the relative distance at which interior methods may leave an active constraint
_STATIONARY = 2e-3  # relative residual: a gap of 1e-6 leaves a gradient off by about its root
_RIDGE = 1e-13  # picks the least multipliers where gradients are dependent
_NOISE = 1e-11  # relative: a sign that is wrong by less is rounding
_STEEPEST = 1e12  # stands for the infinite slope of a power at 0
_BLOCK_TRIES = 5  # exchanges of whole blocks that may fail to help, before single ones
_MOST_SECONDS = 1.0  # after which no further system is solved
_MOST_WORK = 5e8  # operations in a factorisation, which cannot be broken off: tenths of a second
_MOST_VISITS = 50_000_000  # of entries by the iterations that replace it, for a like time
_MOST_ENTRIES = 500_000  # of the active gradients; beyond it too few iterations fit in that time


class _Rows(NamedTuple):
    """Constraints at the point: sparse gradients, values, and which multipliers have no sign."""

    gradients: Any
    slacks: Floats
    is_equality: Bools


def duals_at(
    standard: StandardForm, sources: Sequence[Source], point: Mapping[str, float]
) -> tuple[Dual, ...]:
    """The multiplier of each constraint as given, or None."""
    is_wanted = any(source.shape is not None for source in sources)
    multipliers = multipliers_at(standard, point) if is_wanted else None
    return tuple(source.dual(multipliers) for source in sources)


def multipliers_at(standard: StandardForm, point: Mapping[str, float]) -> Multipliers | None:
    """The multipliers of the stated polynomials; None if none are found that fit the point."""
    try:
        values = completed(standard.definitions, list(map(Fraction, point.values())))
        if values is None:
            return None
        with np.errstate(all="ignore"):
            return _multipliers(standard, np.array(values, dtype=float))
    except (ArithmeticError, MemoryError, RuntimeError, np.linalg.LinAlgError):
        return None  # numbers beyond floats, or a factorisation that failed


def _multipliers(standard: StandardForm, x: Floats) -> Multipliers | None:
    inequalities, equalities = standard.stated_inequalities, standard.equalities
    system = System.of([standard.cost, *inequalities, *equalities])
    jacobian, is_equality = _jacobian(system, x), np.arange(1, system.count) > len(inequalities)
    parts = [_Rows(jacobian[1:], system(x)[1:], is_equality), _bounds(standard, x)]
    parts += [_powers(standard, x), *(_kernel(matrix, x) for matrix in standard.matrices)]
    gradients = sparse.vstack([part.gradients for part in parts], format="csr")
    is_equality = np.concatenate([part.is_equality for part in parts])
    slacks = np.concatenate([part.slacks for part in parts]).clip(min=0) * ~is_equality

    scales = np.maximum(1.0, np.abs(x)) * ~_is_held(standard)
    gradients = gradients @ sparse.diags_array(scales)
    lengths = np.sqrt(gradients.power(2).sum(axis=1))
    is_near = slacks <= _ACTIVE * lengths
    for first, second, product in _kinks(standard):
        if is_near[first] and is_near[second]:  # then the two sides give the subgradients
            is_near[product] = False
    active = np.flatnonzero(is_near & (lengths > 0))
    columns = (sparse.diags_array(1 / lengths[active]) @ gradients[active]).T.tocsc()
    target = jacobian[[0]].toarray()[0] * scales
    if columns.nnz > _MOST_ENTRIES or not np.isfinite([*lengths, *target]).all():
        return None

    distances = slacks[active] / lengths[active]
    weights = _least_squares(columns, target, distances**2 + _RIDGE, is_equality[active])
    size = max(np.abs(target).max(initial=0), _cost_scale(system, x, scales))
    if not (np.abs(columns @ weights - target) <= _STATIONARY * size).all():
        return None
    found = np.zeros(len(slacks))
    found[active] = weights / lengths[active]
    return Multipliers(found[: len(inequalities)], -found[len(inequalities) : system.count - 1])


def _jacobian(system: System, x: Floats) -> Any:
    rows, columns, entries = system.derivative
    return sparse.csr_array((entries(x), (rows, columns)), shape=(system.count, len(x)))


def _cost_scale(system: System, x: Floats, scales: Floats) -> float:
    """The size against which a gradient of the cost counts as zero: that of its largest term."""
    sizes = system.terms(np.maximum(1.0, np.abs(x)))
    is_moving = np.append(False, scales > 0)[system.factors].any(axis=0)
    return float(np.abs(sizes[is_moving & (system.owners == 0)]).max(initial=0))


def _is_held(standard: StandardForm) -> Bools:
    """Which variables are integers, binaries or fixed by their bounds."""
    is_held = np.array([low == high for low, high in standard.box], dtype=bool)
    is_held[len(is_held) - len(standard.definitions) :] = False
    is_held[list(standard.integers)] = True
    for h in standard.equalities:
        if len(h.terms.rows) == 2 and h.degree == 2:
            (low, a), (high, b) = sorted(h.terms.by_monomial().items(), key=lambda t: len(t[0]))
            if high == low * 2 and a == -b:
                is_held[low[0]] = True
    return is_held


def _bounds(standard: StandardForm, x: Floats) -> _Rows:
    """The user's bounds, and the sign of even roots. Other bounds of new variables are implied."""
    low, high = np.array(standard.box, dtype=float).reshape(-1, 2).T
    for each in standard.definitions:
        is_signed = each.order % 2 == 0 or (each.kind == "power" and low[each.variable] == 0)
        low[each.variable], high[each.variable] = 0 if is_signed else -np.inf, np.inf
    identity = sparse.eye_array(len(x), format="csr")
    slacks = np.concatenate([x - low, high - x])
    return _Rows(sparse.vstack([identity, -identity]), slacks, np.zeros(len(slacks), dtype=bool))


def _powers(standard: StandardForm, x: Floats) -> _Rows:
    """The equalities y - x^a of the real powers."""
    graphs, count = Graphs.of(standard.powers), len(standard.powers)
    slopes = graphs.slopes(x[graphs.bases]).clip(-_STEEPEST, _STEEPEST)
    places = np.tile(np.arange(count), 2), np.concatenate([graphs.variables, graphs.bases])
    gradients = sparse.csr_array((np.append(np.ones(count), -slopes), places), (count, len(x)))
    return _Rows(gradients, np.zeros(count), np.ones(count, dtype=bool))


def _kernel(matrix: Matrix, x: Floats) -> _Rows:
    """The entries of V' M V, for a basis V of the kernel of a semidefinite M at the point."""
    system, side = System.of([p for row in matrix for p in row]), len(matrix)
    values, vectors = np.linalg.eigh(system(x).reshape(side, side))
    kernel = vectors[:, values <= _ACTIVE * max(1.0, values[-1])]
    i, j = np.triu_indices(kernel.shape[1])
    if len(i) * side**2 > _MOST_ENTRIES:
        raise MemoryError
    products = np.einsum("ak,bk->kab", kernel[:, i], kernel[:, j]).reshape(len(i), side**2)
    return _Rows(sparse.csr_array(products) @ _jacobian(system, x), np.zeros(len(i)), i != j)


def _kinks(standard: StandardForm) -> Iterator[tuple[int, int, int]]:
    """For each abs, max and min, the rows of its two inequalities and of their product."""
    inequality = len(standard.stated_inequalities)
    equality = inequality + len(standard.equalities)
    for each in reversed(standard.definitions):
        if each.kind == "power":
            inequality -= each.power.exponent.denominator % 2 == 0
            continue
        equality -= 1
        if each.kind in ("abs", "max", "min"):
            inequality -= 2
            yield inequality, inequality + 1, equality


def _least_squares(columns: Any, target: Floats, penalties: Floats, is_free: Bools) -> Floats:
    """The w with the least |columns @ w - target|^2 + penalties @ w^2, and w >= 0 unless free.

    The method is block principal pivoting. If time runs out, the best w so far is returned.
    """
    best, is_used = np.zeros(len(is_free)), np.ones(len(is_free), dtype=bool)
    if not best.size or not target.any():
        return best
    noise, deadline = _NOISE * np.abs(target).max(), time.monotonic() + _MOST_SECONDS
    solved = _by_factoring if _factoring_work(columns) <= _MOST_WORK else _by_iterating
    least, fewest, tries = np.inf, len(best) + 1, 0
    while time.monotonic() < deadline:
        weights = np.zeros(len(best))
        weights[is_used] = solved(columns[:, is_used], target, penalties[is_used])
        gains = columns.T @ (target - columns @ weights)
        wrong = np.flatnonzero(~is_free & np.where(is_used, weights < -noise, gains > noise))
        weights[~is_free & (weights <= noise)] = 0
        miss = np.abs(columns @ weights - target).max()
        if not wrong.size or miss <= noise:
            return weights
        if miss < least:
            best, least = weights, miss
        fewest, tries = (len(wrong), 0) if len(wrong) < fewest else (fewest, tries + 1)
        is_used[wrong if tries <= _BLOCK_TRIES else wrong[-1:]] ^= True
    return best


def _augmented(columns: Any, penalties: Floats) -> Any:
    """The matrix of the equations for the residual and the weights."""
    identity, ridge = sparse.eye_array(columns.shape[0]), sparse.diags_array(-penalties)
    return sparse.block_array([[identity, columns], [columns.T, ridge]], format="csc")


def _factoring_work(columns: Any) -> float:
    """An estimate of the operations in one factorisation, from the envelope of a banded order."""
    matrix = _augmented(columns, np.ones(columns.shape[1]))
    places = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    widths = places - np.minimum.reduceat(places[matrix.indices], matrix.indptr[:-1])
    return float(np.square(widths, dtype=float).sum())


def _by_factoring(columns: Any, target: Floats, penalties: Floats) -> Floats:
    sides = np.append(target, np.zeros(len(penalties)))
    return np.asarray(splu(_augmented(columns, penalties)).solve(sides)[len(target) :])


def _by_iterating(columns: Any, target: Floats, penalties: Floats) -> Floats:
    matrix = sparse.vstack([columns, sparse.diags_array(np.sqrt(penalties))], format="csr")
    sides, steps = np.append(target, np.zeros(len(penalties))), _MOST_VISITS // (matrix.nnz + 1)
    return np.asarray(lsmr(matrix, sides, atol=_RIDGE, btol=_RIDGE, maxiter=steps)[0])
