"""Matrices that are positive semidefinite at feasible points, and the inequalities that follow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.certificates.checker.reading import index, require

Matrix = list[list[Poly]]

MAX_MINOR = 6  # rows; the expansion of a determinant takes their factorial


def read_matrix(listed: Any, count: int) -> Matrix:
    """A symmetric matrix, from its rows up to the diagonal."""
    rows = [[algebra.read_poly(p, count) for p in row] for row in listed]
    require(all(len(row) == i + 1 for i, row in enumerate(rows)), "a matrix is no lower triangle")
    return [[rows[max(i, j)][min(i, j)] for j in range(len(rows))] for i in range(len(rows))]


def semidefinite(obligation: Any, step: Any) -> list[Any]:
    """`semidefinite` {cuts}: the same box, with inequalities in place of all the matrices.

    No other rule knows of matrices, so a proof of a claim that has any must begin with this one.
    """
    claim = obligation.claim
    implied = [inequality(claim.matrices, cut, len(claim.box)) for cut in step["cuts"]]
    claim = replace(claim, inequalities=[*claim.inequalities, *implied], matrices=())
    return [type(obligation)(claim, obligation.goal, obligation.box)]


def inequality(matrices: Sequence[Matrix], cut: Any, count: int) -> Poly:
    """The principal minor on the rows `minor`, or else v' M v for the polynomials `vector`."""
    matrix = matrices[index(cut["matrix"], len(matrices), "matrix")]
    if "minor" in cut:
        rows = [index(i, len(matrix), "row") for i in cut["minor"]]
        algebra.limit(len(rows), MAX_MINOR, "the side of a minor")
        p = _determinant([[matrix[i][j] for j in rows] for i in rows])
    else:
        v = [algebra.read_poly(entry, count) for entry in cut["vector"]]
        require(len(v) == len(matrix), "the vector does not fit the matrix")
        p = _dot(v, [_dot(row, v) for row in matrix])
    return algebra.from_fractions(p.fractions().items())


def _dot(left: list[Poly], right: list[Poly]) -> Poly:
    return algebra.sum_of_products(list(zip(left, right, strict=True)))


def _determinant(matrix: Matrix) -> Poly:
    if not matrix:
        return ONE
    first, *rest = matrix
    minors = [_determinant([row[:j] + row[j + 1 :] for row in rest]) for j in range(len(first))]
    return _dot([algebra.combine([((-1) ** j, p)]) for j, p in enumerate(first)], minors)
