"""The PICOS back end: native constraints."""

from typing import Any

import numpy as np

from gddsos._arrays import Ints
from gddsos._extras import require
from gddsos.conic.embedding import Emitted, Rows
from gddsos.conic.program import BasicCone, triangle
from gddsos.errors import InputError


def emit(cone: BasicCone, rows: Ints, native: Rows) -> Emitted:
    """Native constraints for cones of one kind, whose rows are the rows of `rows`."""
    picos = require("picos", "picos")
    if cone.kind in ("power", "mean"):
        raise InputError("PICOS has no power cone: use formulation='soc', which is the same set")
    order = np.arange(cone.size)[
        :: -1 if cone.kind == "exp" else 1
    ]  # PICOS lists that one backwards
    if cone.kind == "psd":
        constraints = [native(own).desvec >> 0 for own in rows]
    elif cone.size == 1:
        constraints = [native(rows[:, 0]) == 0 if cone.kind == "zero" else native(rows[:, 0]) >= 0]
    elif cone.kind == "exp":  # PICOS cannot take these apart again from a ProductCone
        constraints = [native(own[order]) << picos.ExponentialCone() for own in rows]
    else:
        factors = [picos.SecondOrderCone(dim=cone.size)] * len(rows)
        constraints = [native(rows.ravel()) << picos.ProductCone(*factors)]

    def dual() -> Any:
        if any(each.dual is None for each in constraints):
            return None
        parts = [np.array(picos.Constant(each.dual).np2d) for each in constraints]
        if cone.kind == "psd":
            i, j, scale = triangle(cone.side)
            return np.array([part[i, j] * scale for part in parts])
        return np.reshape(parts, rows.shape)[:, order]

    return constraints, dual


def picos_clarabel() -> type:
    """Clarabel as a PICOS solver: `problem.solve(ad_hoc_solver=gddsos.picos_clarabel())`.

    It takes linear, second-order, exponential and semidefinite constraints, and a `ProductCone`
    as one block. It obeys `max_iterations`, `timelimit`, `verbosity`, both optimality tolerances
    and the relative feasibility tolerances.
    """
    require("picos", "picos")
    from gddsos.conic.picos_solver import ClarabelSolver

    return ClarabelSolver
