"""A convex model in floats: its affine functions as one matrix, and its conic program."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Sparse
from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.conic import clarabel
from gddsos.conic.program import NONNEGATIVE, ZERO, BasicCone, ConicProgram, Constraints, triangle
from gddsos.core.budget import Budget
from hierarchies.convex.facts import number
from hierarchies.convex.model import Model
from hierarchies.convex.quadratics import linear_sum, unit

_TOLERANCE = 1e-11  # a point must meet its constraints to 1e-8, whatever the size of their terms

AffineMatrix = Sequence[Sequence[Poly]]


class Answer(NamedTuple):
    """A point, its cost, a multiplier for each function of the program, and one for each matrix."""

    x: Floats
    value: float
    multipliers: Floats
    matrices: tuple[Floats, ...] = ()


class Program:
    """At the optimum, the cost's affine part less the functions times multipliers is constant.

    Attributes:
        functions: The model's rows, the sides of the box, the a, b and bases of each cone, and the
            bases of the cost.
        sides, cones, bases: Where those are among the functions.
        matrix: The functions, with their constants in column 0.
        weights: The weight of each function that is a base, and else 0.
    """

    def __init__(self, model: Model, cost_unit: float) -> None:
        self.model, self._unit, box = model, cost_unit, model.facts.box
        self.functions = functions = [row.function for row in model.rows]
        functions += [
            linear_sum([(sign, unit(j)), (-sign, number(end))])
            for j, ends in enumerate(box)
            for sign, end in zip((1, -1), ends, strict=True)
            if is_finite(end)
        ]
        self.sides = slice(len(model.rows), len(functions))
        weights = [0.0] * len(functions)
        self.cones: list[slice] = []
        for cone in model.cones:
            start = len(functions)
            functions += [cone.a, cone.b, *(base for _, base in cone.inside.squares)]
            weights += [0.0, 0.0, *(float(weight) for weight, _ in cone.inside.squares)]
            self.cones.append(slice(start, len(functions)))
        self.bases = slice(len(functions), len(functions) + len(model.cost.squares))
        functions += [base for _, base in model.cost.squares]
        self.weights = np.array(weights + [float(weight) for weight, _ in model.cost.squares])
        self.matrix = _matrix(functions, len(box))
        self.affine = _matrix([model.cost.affine], len(box)).toarray()[0]
        self.is_equality = np.zeros(len(functions), dtype=bool)
        self.is_equality[: len(model.rows)] = [row.is_equality for row in model.rows]

    def margins(self, x: Floats, loss: float) -> Floats:
        """Multipliers inside their cones that lower the bound by about `loss` at x."""
        values = np.abs(self.matrix @ np.append(1.0, x))
        sizes = abs(self.matrix) @ np.append(1.0, np.abs(x) + np.abs(x).mean())
        is_signed = ~self.is_equality & (self.weights == 0)
        # A margin on the side of a variable that occurs nowhere else would make a ray.
        counts = self.matrix.astype(bool).astype(int)
        is_used = (counts.sum(axis=0) > counts[self.sides].sum(axis=0)) | (self.affine != 0)
        is_signed[self.sides] = counts[self.sides, 1:] @ is_used[1:] > 0
        return is_signed * loss / max(is_signed.sum(), 1) / np.maximum(values + sizes / 100, 1e-9)

    def without_inactive(self, answer: Answer) -> Floats:
        """The multipliers, with zero for each affine inequality whose slack is the larger."""
        is_inactive = answer.multipliers < self.matrix @ np.append(1.0, answer.x) * self._unit
        is_inactive[self.sides.stop :] = False
        return np.where(is_inactive & ~self.is_equality, 0.0, answer.multipliers)

    def solve(
        self, budget: Budget, margins: Floats | None = None, matrices: Sequence[AffineMatrix] = ()
    ) -> Answer | None:
        """The solver's last iterate, with multipliers that exceed the margins; None for a ray.

        The `matrices` are required to be semidefinite too.
        """
        width, count = len(self.affine), self.bases.start
        bases, weights = self.matrix[self.bases], self.weights[self.bases]
        # A base gets a variable of its own, as multiplying out squares the condition number.
        is_lifted = (np.diff(bases[:, 1:].indptr) > 1) & (not self.model.cost.scaling)
        extra, kept = int(is_lifted.sum()), bases[~is_lifted]
        gram = _gram(kept, weights[~is_lifted])
        cost = self.affine + 2 * gram[[0]].toarray()[0]
        if margins is not None:
            cost = cost - margins @ self.matrix
        turn, cones = self._to_cones()
        blocks = [
            [turn @ self.matrix[:count], sparse.csr_array((count, extra))],
            [bases[is_lifted], -sparse.eye_array(extra)],
        ]
        cones += [(ZERO, extra)] if extra else []
        packed = [_packed(matrix, width - 1) for matrix in matrices]
        blocks += [[rows, sparse.csr_array((rows.shape[0], extra))] for rows in packed]
        cones += [(BasicCone("psd", rows.shape[0]), 1) for rows in packed]
        lifted = sparse.diags_array(weights[is_lifted], shape=(extra, extra))
        program = ConicProgram(
            np.append(cost, np.zeros(extra)) / self._unit,
            Constraints(sparse.block_array(blocks, format="csr"), cones),
            2 / self._unit * sparse.block_diag([gram[1:, 1:], lifted], format="csc"),
        )
        solution = clarabel.solve(program, budget.left, _TOLERANCE)
        point, duals = solution.x[:width], solution.dual * self._unit
        values = bases @ point
        slopes = -2 * weights * values
        ends = np.cumsum([extra, *(rows.shape[0] for rows in packed)])
        slopes[is_lifted], *triangles, _ = np.split(duals[count:], ends)
        multipliers = np.append(duals[:count] @ turn, slopes)
        value = float(self.affine @ point + weights @ values**2)
        value += self.model.cost.remainder_at(point[1:])
        is_ray = solution.status in ("infeasible", "unbounded")
        if is_ray or not np.isfinite([value, *multipliers, *duals]).all():
            return None
        multipliers = multipliers if margins is None else multipliers + margins
        return Answer(point[1:], value, multipliers, tuple(map(_unpacked, triangles)))

    def _to_cones(self) -> tuple[Sparse, list[tuple[BasicCone, int]]]:
        """The map from the functions to the solver's rows, and the cones of those rows.

        Equalities come first, and a * b >= |v|^2 becomes a + b >= |(a - b, 2 v)|.
        """
        count, linear = self.bases.start, self.sides.stop
        zeros = int(self.is_equality.sum())
        order = np.append(np.argsort(~self.is_equality[:linear], stable=True), range(linear, count))
        heads = np.array([cone.start for cone in self.cones], dtype=np.intp)
        diagonal = np.where(self.weights > 0, 2 * np.sqrt(self.weights), 1.0)[:count]
        diagonal[heads + 1] = -1
        rows = np.concatenate([np.arange(count), heads, heads + 1])
        columns = np.concatenate([order.astype(np.intp), heads + 1, heads])
        entries = np.append(diagonal, np.ones(2 * len(heads)))
        cones = [(cone, k) for cone, k in ((ZERO, zeros), (NONNEGATIVE, linear - zeros)) if k]
        cones += [(BasicCone("soc", cone.stop - cone.start), 1) for cone in self.cones]
        return sparse.csr_array((entries, (rows, columns)), shape=(count, count)), cones


def _packed(matrix: AffineMatrix, count: int) -> Sparse:
    """The rows of a matrix's semidefinite cone."""
    rows, columns, scales = triangle(len(matrix))
    entries = [matrix[i][j] for i, j in zip(rows, columns, strict=True)]
    return sparse.csr_array(_matrix(entries, count).multiply(scales[:, None]))


def _unpacked(values: Floats) -> Floats:
    """The symmetric matrix of a semidefinite cone's values."""
    side = BasicCone("psd", len(values)).side
    (rows, columns, scales), matrix = triangle(side), np.zeros((side, side))
    matrix[rows, columns] = matrix[columns, rows] = values / scales
    return matrix


def _gram(rows: Sparse, weights: Floats) -> Sparse:
    """The matrix of the weighted sum of the rows' squares."""
    if 10 * rows.nnz > rows.shape[0] * rows.shape[1]:
        dense = rows.toarray()
        return sparse.csr_array((dense.T * weights) @ dense)
    return sparse.csr_array(rows.T.multiply(weights) @ rows)


def _matrix(functions: Sequence[Poly], count: int) -> Sparse:
    columns = [key[0] + 1 if key else 0 for p in functions for key in p.terms]
    entries = [c / p.under for p in functions for c in p.terms.values()]
    starts = np.cumsum([0, *(len(p.terms) for p in functions)])
    return sparse.csr_array((entries, columns, starts), (len(functions), count + 1), dtype=float)
