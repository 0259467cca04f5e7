"""Rational faces of the semidefinite cone, each given by integer rows that span its range."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np
from flint import fmpz_mat
from scipy import linalg

from gddsos._arrays import Floats
from gddsos.polynomials.exact import simplest

Rows = list[list[int]]

_LARGEST_NULL = 1e-3  # no larger eigenvalue is taken for zero, if the mean one is 1
_NOISE = 1e-11  # gaps among smaller eigenvalues mean nothing
_LEAST_GAP = 20  # the ratio of the eigenvalues on the two sides of a kernel
_MOST_CUTS = 3
_TOLERANCES = (1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 4e-2)  # how far an entry of a kernel may be off
_RELATION_BITS = 16  # a true relation leaves a residual so much smaller than a chance one


def orthogonal(vectors: Sequence[Sequence[Fraction]]) -> Rows:
    """Short rows that span all that is orthogonal to the vectors."""
    unders = [math.lcm(*(c.denominator for c in vector)) for vector in vectors]
    integers = [[int(c * under) for c in v] for v, under in zip(vectors, unders, strict=True)]
    null, count = fmpz_mat(integers).nullspace()
    rows = [list(map(int, row)) for row in null.transpose().tolist()[:count]]
    return _reduced([[c // math.gcd(*row) for c in row] for row in rows]) if rows else []


def relations(values: Sequence[Fraction], bits: int) -> Rows:
    """Short rows orthogonal to irrational values, known to twice that many bits.

    Such rows are orthogonal to the algebraic conjugates too, as a rational proof must be.
    """
    scale = 2**bits / (max(map(abs, values)) or Fraction(1))
    lattice = [
        [*(int(i == j) for j in range(len(values))), round(value * scale)]
        for i, value in enumerate(values)
    ]
    rows = [row[:-1] for row in _reduced(lattice)]
    residuals = [sum(c * value for c, value in zip(row, values, strict=True)) for row in rows]
    most = Fraction(1, 2 ** (bits // 2 + _RELATION_BITS))
    return [row for row, left in zip(rows, residuals, strict=True) if abs(left) * scale < most]


def guesses(grams: Sequence[Floats], scales: Sequence[Floats]) -> Iterator[list[Rows]]:
    """Faces that may hold these matrices, the likeliest first. Row i has the unit `scales[i]`."""
    spectra = [np.linalg.eigh(g / np.outer(s, s)) for g, s in zip(grams, scales, strict=True)]
    values = np.sort(np.concatenate([spectrum[0] for spectrum in spectra]))
    size = max(values[-1], _LARGEST_NULL)
    values = np.append(np.maximum(np.abs(values), max(_NOISE * size, -values[0])), size)
    gaps = np.where(values[:-1] < _LARGEST_NULL * size, values[1:] / values[:-1], 0)
    cuts = [k for k in np.argsort(-gaps)[:_MOST_CUTS] if gaps[k] > _LEAST_GAP]
    seen = []
    for k in cuts:
        level = math.sqrt(values[k] * values[k + 1])
        kernels = [
            _echelon(vectors[:, own < level].T / scale)
            for (own, vectors), scale in zip(spectra, scales, strict=True)
        ]
        for rationalise, tolerance in product((_complement, _lattice_complement), _TOLERANCES):
            face = [rationalise(kernel, tolerance) for kernel in kernels]
            if face not in seen and all(_is_short(rows, tolerance) for rows in face):
                seen.append(face)
                yield face


def _echelon(kernel: Floats) -> Floats:
    """The reduced echelon form, which is rational if the space is; no entry is much above 1."""
    if not len(kernel):
        return kernel
    pivots = linalg.qr(kernel, mode="r", pivoting=True)[1][: len(kernel)]
    return np.linalg.solve(kernel[:, pivots], kernel)


def _complement(kernel: Floats, tolerance: float) -> Rows:
    if not len(kernel):
        return [[int(c) for c in row] for row in np.eye(kernel.shape[1])]
    return orthogonal([[simplest(c, tolerance) for c in row] for row in kernel.tolist()])


def _lattice_complement(kernel: Floats, tolerance: float) -> Rows:
    """Short rows nearly orthogonal to the kernel: they need fewer digits than its entries do."""
    count, side = kernel.shape
    lattice = np.column_stack([np.eye(side), kernel.T / tolerance])
    rows = _reduced([[round(c) for c in row] for row in lattice.tolist()])
    return [row[:side] for row in rows[: side - count]]


def _is_short(rows: Rows, tolerance: float) -> bool:
    """Noise that was taken for fractions gives rows longer than the digits could determine."""
    return all(abs(c) < 1 / tolerance for row in rows for c in row)


def _reduced(rows: Rows) -> Rows:
    return [list(map(int, row)) for row in fmpz_mat(rows).lll().tolist()]
