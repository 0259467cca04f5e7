"""Semidefinite programs that solve the linear conditions in floats."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats
from gddsos.conic import clarabel
from gddsos.conic.program import NONNEGATIVE, ZERO, BasicCone, Builder, triangle
from gddsos.core.budget import Budget
from gddsos.proving.tight.conditions import Conditions

_TOLERANCE = 1e-13  # more than is usually reached: a kernel has only half of these digits
_LEAST_SHARE = 1e-8  # a smaller multiple of the target is noise, so there is no solution


class Centre(NamedTuple):
    """A solution, and its least eigenvalue when the mean one is about 1."""

    x: Floats
    room: float


def centre(conditions: Conditions, units: Floats, budget: Budget) -> Centre | None:
    """The solution with the most room. Where there is none, it has the highest rank.

    The target is scaled by a variable and the trace is fixed, so the program is always bounded.
    """
    builder = Builder()
    x, (share, room) = builder.variables(conditions.width), builder.variables(2)
    _add_conditions(builder, conditions, units, share)
    diagonal = _add_cones(builder, conditions, room)
    builder.add(NONNEGATIVE, 1, (0, [share, room], [1.0, -1.0]))
    builder.add(ZERO, 1, (0, [*diagonal, share], 1.0), (0, 0, -1.0 - len(diagonal)))
    found = clarabel.solve(builder.minimize(room, -1.0), budget.left, _TOLERANCE).x
    if not np.isfinite(found).all() or found[share] < _LEAST_SHARE:
        return None
    return Centre(found[x] * units / found[share], float(found[room]))


def corner(conditions: Conditions, budget: Budget) -> Floats | None:
    """A solution of low rank, with few nonzero diagonal entries, in the conditions' units."""
    builder = Builder()
    x = builder.variables(conditions.width)
    _add_conditions(builder, conditions, conditions.units, 0)
    diagonal = _add_cones(builder, conditions, None)
    weights = np.linspace(1, 2, len(diagonal))  # unequal, or symmetric solutions would be averaged
    solution = clarabel.solve(builder.minimize(diagonal, weights), budget.left)
    return solution.x[x] if solution.status == "optimal" else None


def _add_conditions(builder: Builder, conditions: Conditions, units: Floats, share: int) -> None:
    """The conditions on the first variables, with the target times the variable `share`."""
    rows = np.column_stack([conditions.matrix * units, -conditions.target])
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    entries = sparse.coo_array(rows / np.where(norms > 0, norms, 1.0))
    columns = np.append(1 + np.arange(conditions.width), share)
    builder.add(ZERO, len(rows), (entries.row, columns[entries.col], entries.data))


def _add_cones(builder: Builder, conditions: Conditions, room: int | None) -> list[int]:
    """Keep all eigenvalues above the variable `room`, or 0. Returns the diagonal's columns."""
    diagonal: list[int] = []
    for block, span in zip(conditions.blocks, conditions.spans, strict=True):
        i, j, scale = triangle(len(block.basis))
        rows = np.arange(len(i))
        columns = 1 + span.start + rows
        shift = [] if room is None else [(rows[i == j], room, -1.0)]
        cone = BasicCone("psd", len(i)) if len(i) > 1 else NONNEGATIVE
        builder.add(cone, 1, (rows, columns, scale), *shift)
        diagonal += columns[i == j].tolist()
    return diagonal
