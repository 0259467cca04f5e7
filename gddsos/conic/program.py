"""Conic constraints and programs as sparse arrays, in no solver's terms."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints, Sparse


class BasicCone(NamedTuple):
    """One basic cone on `size` rows.

    - `soc`: (t, u, v) with t >= hypot(u, v).
    - `power`: (x, y, z) with x^exponent * y^(1 - exponent) >= |z|.
    - `mean`: the geometric mean of all rows but the last is at least the modulus of the last.
    - `exp`: (x, y, z) with y * exp(x / y) <= z.
    - `psd`: a semidefinite matrix, laid out as `triangle` says.
    """

    kind: Literal["zero", "nonnegative", "soc", "power", "mean", "exp", "psd"]
    size: int = 1
    exponent: float = 0.0

    @property
    def side(self) -> int:
        """The number of rows of a `psd` cone's matrix."""
        return int((2 * self.size) ** 0.5)


ZERO = BasicCone("zero")
NONNEGATIVE = BasicCone("nonnegative")
SOC = BasicCone("soc", 3)
EXP = BasicCone("exp", 3)


def triangle(side: int) -> tuple[Ints, Ints, Floats]:
    """Row k of a `psd` cone is `scale[k]` times the matrix entry `(i[k], j[k])`, i <= j."""
    j, i = np.tril_indices(side)
    return i, j, np.where(i == j, 1.0, np.sqrt(2))


@dataclass(frozen=True)
class Constraints:
    """`matrix @ x` lies in a product of cones, listed as (cone, how many in a row)."""

    matrix: Sparse
    cones: list[tuple[BasicCone, int]]

    @property
    def largest_side(self) -> int:
        """The side of the largest semidefinite cone, or 0."""
        return max((cone.side for cone, _ in self.cones if cone.kind == "psd"), default=0)

    def groups(self) -> dict[BasicCone, Ints]:
        """For each distinct cone, its rows as an array of shape (how many, size)."""
        found: dict[BasicCone, list[Ints]] = {}
        start = 0
        for cone, count in self.cones:
            rows = np.arange(start, start + count * cone.size).reshape(count, cone.size)
            found.setdefault(cone, []).append(rows)
            start += rows.size
        return {cone: np.vstack(parts) for cone, parts in found.items()}


@dataclass(frozen=True)
class ConicProgram:
    """Minimise `cost @ x` under the constraints, where x[0] is the constant 1.

    Only Clarabel takes a `hessian` H, which adds x[1:] @ H @ x[1:] / 2 to the cost.
    """

    cost: Floats
    constraints: Constraints
    hessian: Sparse | None = None

    @property
    def size(self) -> tuple[int, int]:
        """The number of variables and of rows."""
        height, width = self.constraints.matrix.shape
        return width - 1, height


class Solution(NamedTuple):
    """A solver's answer.

    When `optimal`, x[0] is 1, and `dual` lies in the dual cones with `dual @ matrix` equal to the
    cost in every column but the first. When `unbounded`, x is an improving ray, with x[0] = 0.
    When `stalled`, x is the last iterate: a guess to be checked, never a result.
    """

    status: Literal["optimal", "infeasible", "unbounded", "stalled"]
    x: Floats
    dual: Floats
    detail: str = ""

    @classmethod
    def missing(cls, program: ConicProgram, detail: str) -> Solution:
        """A stall that left no iterate."""
        width, height = program.size
        return cls("stalled", np.eye(1, width + 1)[0], np.zeros(height), detail)


class Placement(NamedTuple):
    """Where included constraints went: their rows, and their own new columns."""

    rows: slice
    columns: slice


@dataclass
class Builder:
    """Collects variables and batches of cones. `width` columns exist from the start."""

    width: int = 1
    height: int = 0
    cones: list[tuple[BasicCone, int]] = field(default_factory=list)
    _entries: list[tuple[Any, Any, Any]] = field(default_factory=list)

    def variables(self, *shape: int) -> Ints:
        """New free variables, as an array of column numbers."""
        columns = self.width + np.arange(int(np.prod(shape))).reshape(shape)
        self.width += columns.size
        return columns

    def add(self, cone: BasicCone, count: int, *entries: tuple[Any, Any, Any]) -> None:
        """Add `count` cones, from broadcastable (row in this batch, column, value) triples."""
        self._enter(entries)
        if count:
            self.cones.append((cone, count))
            self.height += count * cone.size

    def add_each(self, cone: BasicCone, columns: Ints, scales: Any = 1.0) -> None:
        """Put the variables in each row of `columns`, times `scales`, in one cone."""
        self.add(
            cone, len(columns), (np.arange(columns.size).reshape(columns.shape), columns, scales)
        )

    def add_matrix(self, cone: BasicCone, matrix: Sparse) -> None:
        """Put the rows of `matrix @ x` in cones."""
        entries = matrix.tocoo()
        self.add(cone, matrix.shape[0] // cone.size, (entries.row, entries.col, entries.data))

    def include(self, constraints: Constraints, inputs: Sparse, copies: int = 1) -> Placement:
        """Add copies of `constraints`, with `inputs @ x` for their leading columns.

        `inputs` has the rows of one copy after those of another. The other columns of each copy
        become new variables.
        """
        leading = inputs.shape[0] // copies
        parts = [constraints.matrix[:, :leading], constraints.matrix[:, leading:]]
        if copies > 1:
            parts = [sparse.kron(sparse.eye_array(copies), part, format="csr") for part in parts]
        bound, own = (parts[0] @ inputs).tocoo(), parts[1].tocoo()
        self._enter([(bound.row, bound.col, bound.data), (own.row, own.col + self.width, own.data)])
        height, width = self.height, self.width
        self.height, self.width = height + own.shape[0], width + own.shape[1]
        self.cones += constraints.cones * copies
        return Placement(slice(height, self.height), slice(width, self.width))

    def finish(self) -> Constraints:
        """All that was added."""
        empty = (np.zeros(0, dtype=np.intp),) * 2 + (np.zeros(0),)
        rows, columns, values = map(np.concatenate, zip(empty, *self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        return Constraints(matrix, self.cones)

    def minimize(self, columns: Any, weights: Any) -> ConicProgram:
        """The program that minimises a weighted sum of variables."""
        cost = np.zeros(self.width)
        cost[columns] = weights
        return ConicProgram(cost, self.finish())

    def _enter(self, entries: Any) -> None:
        for entry in entries:
            rows, columns, values = (part.ravel() for part in np.broadcast_arrays(*entry))
            self._entries.append((rows + self.height, columns, values))
