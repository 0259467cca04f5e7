"""The constraint that a matrix of polynomials is positive semidefinite."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from gddsos.errors import InputError
from gddsos.polynomials.polynomial import Polynomial, as_polynomial

Matrix = tuple[tuple[Polynomial, ...], ...]


@dataclass(frozen=True, eq=False)
class Semidefinite:
    """What `psd` returns: a symmetric matrix, by rows, that must have no negative eigenvalue."""

    rows: Matrix

    def __repr__(self) -> str:
        return f"<Constraint: a {len(self.rows)} x {len(self.rows)} matrix is semidefinite>"


def psd(matrix: Any) -> Semidefinite:
    """The constraint that a matrix is positive semidefinite, for `subject_to`.

    Args:
        matrix: A symmetric matrix of polynomials, text or numbers: nested lists, an array or a
            SymPy matrix.
    """
    entries = np.asarray(matrix, dtype=object)
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or not entries.size:
        raise InputError(f"psd needs a square matrix, not the shape {entries.shape}")
    rows = tuple(tuple(map(as_polynomial, row)) for row in entries)
    for i, j in combinations(range(len(rows)), 2):
        if difference := rows[i][j] - rows[j][i]:
            raise InputError(
                f"psd needs a symmetric matrix, but the entries [{i}, {j}] and [{j}, {i}] differ "
                f"by {difference}; (M + M.T) / 2 is symmetric"
            )
    return Semidefinite(rows)


def separated(subject_to: Any) -> tuple[list[Any], tuple[Matrix, ...]]:
    """One constraint, several or None, as the scalar constraints and the matrices."""
    if isinstance(subject_to, str) or not isinstance(subject_to, Iterable):
        subject_to = [] if subject_to is None else [subject_to]
    given = list(subject_to)
    scalar = [each for each in given if not isinstance(each, Semidefinite)]
    return scalar, tuple(each.rows for each in given if isinstance(each, Semidefinite))


def entries_of(matrices: Iterable[Matrix]) -> list[Polynomial]:
    """All entries on and below the diagonals."""
    return [p for rows in matrices for i, row in enumerate(rows) for p in row[: i + 1]]
