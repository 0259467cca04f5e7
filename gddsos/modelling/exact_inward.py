"""A short step from a solver's values into the members' own cones, where rounding has room."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from gddsos.conic import clarabel
from gddsos.conic.program import NONNEGATIVE, Builder
from gddsos.core.budget import Budget
from gddsos.modelling.exact_variables import Key, Parts, Values
from gddsos.modelling.member import Setting
from gddsos.polynomials import monomials
from gddsos.proving.remainder import Remainder

_LEAST_ROOM = 1e-9  # a solver cannot tell less from none


def inward(
    settings: Sequence[Setting],
    parts: Sequence[Parts],
    solved: dict[Key, float],
    radii: Values,
    budget: Budget,
) -> dict[Key, float] | None:
    """The values within the radii that leave the most room; None if none leave any."""
    if not solved or budget.is_spent:
        return None
    builder = Builder()
    moves, (room,) = builder.variables(len(solved)), builder.variables(1)
    columns, each = dict(zip(solved, moves.tolist(), strict=True)), np.arange(len(solved))
    for sign in (1.0, -1.0):
        builder.add(NONNEGATIVE, len(each), (each, 0, 1.0), (each, moves, sign))
    for setting, own in zip(settings, parts, strict=True):
        representation = setting.makers[0]()
        rows = representation.rows
        inputs = sparse.lil_array((len(rows), room + 1))
        constant = np.zeros(len(rows))
        for u, p in own.items():
            terms = setting.coords.local(p).terms
            places = monomials.locate(terms.rows, rows)
            constant[places] += terms.floats * (solved[u] if u else 1.0)
            if u:
                inputs[places, columns[u]] = terms.floats * float(radii[u])
        margin = Remainder(representation.layout, setting.coords).margin
        inputs[:, 0] = constant
        inputs[:, room] = -margin - (monomials.degrees(rows) == 0)
        builder.include(representation.constraints(), sparse.csr_array(inputs))
    solution = clarabel.solve(builder.minimize(room, -1.0), budget.left)
    if solution.status != "optimal" or solution.x[room] < _LEAST_ROOM:
        return None
    return {u: old + float(radii[u]) * solution.x[columns[u]] for u, old in solved.items()}
