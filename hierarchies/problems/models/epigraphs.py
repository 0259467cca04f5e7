"""Convex functions that no definition gives: eigenvalues, matrix norms, sums of largest entries.

Each returns an expression in new variables that constraints keep at least as large as the
function, and that can equal it. So it stands for the function only where smaller is better.
The new variables get bounds from those of the entries, which keep the values that attain it.
"""

import math
from fractions import Fraction

import numpy as np

from gddsos.errors import InputError
from hierarchies.problems.models import arrays
from hierarchies.problems.models.arrays import Array
from hierarchies.problems.models.complex_arrays import ComplexArray, beyond_rounding
from hierarchies.problems.models.draft import Draft


def nonconvex_use(name: str) -> InputError:
    """The error for such a function where a larger value may be better."""
    return InputError(
        f"cannot take this use of {name}, which is not convex: a sum of largest entries or "
        "eigenvalues, or a matrix norm, may be minimised or bounded above, and a sum of smallest "
        "ones maximised or bounded below"
    )


def sum_largest(draft: Draft, entries: Array, k: float) -> Array:
    """The sum of the k largest entries of a vector: k t + sum(u), for u >= 0 and u >= x - t."""
    if k >= entries.size:
        return entries.grouped().row_sums().reshape(())
    low, high = _span(draft, entries)
    level = _new(draft, "level", low, high)
    excess = arrays.concatenated([_new(draft, "excess", 0, high - low) for _ in entries.labels])
    draft.nonnegative(excess + level - entries)
    return arrays.constant(k) * level + excess.grouped().row_sums().reshape(())


def sum_largest_eigenvalues(draft: Draft, hermitian: ComplexArray, k: float) -> Array:
    """As `sum_largest`, with a matrix for u. The matrix is required to be Hermitian."""
    matrix, side = hermitian.real_form(), hermitian.real.shape[0]
    upper = np.triu(np.ones((side, side), dtype=bool))
    skew = hermitian - hermitian.conjugate().map(_transposed)
    errors = arrays.concatenated([p.take(p.labels[upper]) for p in (skew.real, skew.imag)])
    draft.zero(beyond_rounding(errors.grouped(), matrix.grouped()))
    if k >= side:
        return _trace(hermitian.real)
    radius = _norm_bound(draft, matrix)
    level = _new(draft, "level", -radius, radius)
    slack = level * _identity(matrix.shape[0]) - matrix
    if k <= 1:
        draft.semidefinite(slack)
        return arrays.constant(k) * level
    excess = _new_hermitian(draft, side, 2 * radius, hermitian.is_real)
    draft.semidefinite(excess.real_form())
    draft.semidefinite(slack + excess.real_form())
    return arrays.constant(k) * level + _trace(excess.real)


def spectral_norm(draft: Draft, matrix: ComplexArray) -> Array:
    """The largest singular value: t, with [[t I, A], [A', t I]] semidefinite."""
    real = matrix.real_form()
    level = _new(draft, "level", 0, _norm_bound(draft, real))
    left, right = (level * _identity(side) for side in real.shape)
    draft.semidefinite(_bordered(left, real, right))
    return level


def nuclear_norm(draft: Draft, matrix: ComplexArray) -> Array:
    """The sum of the singular values: half the trace of a semidefinite [[U, A], [A', V]]."""
    real = matrix.real_form()
    radius = _norm_bound(draft, real)
    left, right = (_new_hermitian(draft, n, radius, matrix.is_real) for n in matrix.real.shape)
    draft.semidefinite(_bordered(left.real_form(), real, right.real_form()))
    return arrays.constant(Fraction(1, 2)) * (_trace(left.real) + _trace(right.real))


def _new(draft: Draft, stem: str, low: float, high: float) -> Array:
    number = draft.declare(f"{stem}{draft.count + 1}", (), low, high, False)
    return arrays.variables(np.array(number))


def _new_hermitian(draft: Draft, side: int, radius: float, is_real: bool) -> ComplexArray:
    """New variables for a semidefinite matrix whose norm is at most `radius`."""

    def triangle(offset: int) -> Array:
        rows, columns = np.triu_indices(side, offset)
        lows = np.where(rows == columns, 0, -radius).tolist()
        entries = [_new(draft, "excess", low, radius) for low in lows]
        labels = np.zeros((side, side), dtype=np.int64)
        labels[rows, columns] = np.arange(1, len(rows) + 1)
        return arrays.concatenated(entries or [arrays.constant(0)]).take(labels)

    upper = triangle(0)
    real = upper + upper.take(np.triu(upper.labels, 1).T)
    if is_real:
        return ComplexArray.of_real(real)
    above = triangle(1)
    return ComplexArray(real, above - _transposed(above))


def _span(draft: Draft, entries: Array) -> tuple[float, float]:
    """Whole numbers, or infinities, between which all entries lie."""
    lows, highs = zip(*draft.spans(entries), strict=True)
    low, high = min(lows), max(highs)
    return (
        -math.inf if low == -math.inf else math.floor(low),
        math.inf if high == math.inf else math.ceil(high),
    )


def _norm_bound(draft: Draft, matrix: Array) -> float:
    """A bound on the spectral norm: the largest sum of moduli in a row or a column."""
    moduli = np.array([max(-low, high) for low, high in draft.spans(matrix)], dtype=object)
    bound = max(moduli.reshape(matrix.shape).sum(axis=axis).max() for axis in (0, 1))
    return math.inf if bound == math.inf else math.ceil(bound)


def _bordered(left: Array, corner: Array, right: Array) -> Array:
    middle = corner.labels + left.size
    labels = np.block([[left.labels, middle], [middle.T, right.labels + left.size + corner.size]])
    return arrays.concatenated([left, corner, right]).take(labels)


def _identity(side: int) -> Array:
    return arrays.constant(np.eye(side))


def _transposed(matrix: Array) -> Array:
    return matrix.take(matrix.labels.T)


def _trace(matrix: Array) -> Array:
    return matrix.take(matrix.labels.diagonal()).grouped().row_sums().reshape(())
