"""Conic constraints inside a user's CVXPY or PICOS model."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.conic.hosts import Host, split_columns
from gddsos.conic.program import NONNEGATIVE, ZERO, Constraints

# What a host's module gives for one group of cones: native constraints, and a function that reads
# their dual values, with one row for each cone, or None.
Emitted = tuple[list[Any], Callable[[], Any]]
Rows = Callable[[Ints], Any]  # some rows as a native vector


class Embedding:
    """The columns are the constant 1, the entries of `vectors`, and then new variables.

    Attributes:
        constraints: A few native constraints, each for many cones.
    """

    def __init__(self, host: Host, constraints: Constraints, vectors: Sequence[Any]) -> None:
        matrix = constraints.matrix.tocsr()
        self._host, self._height = host, matrix.shape[0]
        own = matrix.shape[1] - 1 - sum(map(host.size, vectors))
        self._vectors = [*vectors, host.variable(own)] if own else list(vectors)
        self.constraints: list[Any] = []
        self._readers: list[tuple[Ints, Callable[[], Any]]] = []

        def native(rows: Ints) -> Any:
            return host.linear(*split_columns(host, matrix[rows], self._vectors))

        emit = importlib.import_module(f"gddsos.conic.{host.name}").emit
        offset = matrix[:, :1].toarray().ravel()
        is_fixed = np.diff(matrix[:, 1:].indptr) == 0
        for cone, rows in constraints.groups().items():
            if cone in (ZERO, NONNEGATIVE):  # some solvers fail on rows with no variable
                fixed = offset[rows[is_fixed[rows]]]
                if (fixed < 0).any() or (cone == ZERO and fixed.any()):
                    witness = host.variable(1)
                    self.constraints += [witness >= 1, witness <= 0]
                rows = rows[~is_fixed[rows[:, 0]]]
            if len(rows):
                listed, reader = emit(cone, rows, native)
                self.constraints += listed
                self._readers.append((rows, reader))

    def values(self) -> Floats | None:
        """The value of each column, or None before a solve."""
        parts = [self._host.value(vector) for vector in self._vectors]
        if parts and all(part is None for part in parts):
            return None
        # A vector that no constraint uses may have no value; any will do.
        sizes = map(self._host.size, self._vectors)
        known = (
            np.zeros(size) if part is None else part
            for part, size in zip(parts, sizes, strict=True)
        )
        return np.concatenate([[1.0], *known])

    def dual(self) -> Floats | None:
        """The dual value of each row, or None if the solver gave none."""
        result = np.zeros(self._height)
        for rows, reader in self._readers:
            if (values := reader()) is None:
                return None
            result[rows] = np.reshape(values, rows.shape)
        return result
