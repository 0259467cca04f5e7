"""Real powers in the search for points."""

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.local.powers import PowerSystem, PowerTerms
from gddsos.polynomials.system import System
from hierarchies.problems.graphs import Graphs

_ROUNDING = 1e-12  # relative: by so much a power in floats may pass an exact side


def on_graphs(graphs: Graphs, x: Floats, low: Floats, high: Floats) -> bool:
    """Set each power in x to its value, clipped to the box; whether none had to be clipped."""
    own = graphs.variables
    for _ in own:  # a base may be a power itself
        bases = x[graphs.bases]
        values = graphs.values(bases)
        x[own] = np.clip(np.nan_to_num(values), low[own], high[own])
        if (x[graphs.bases] == bases).all():
            break
    return bool(np.isfinite(values).all() and np.allclose(x[own], values, _ROUNDING, 0.0))


def with_power_rows(
    system: System, is_equality: Bools, graphs: Graphs, anchor: Floats
) -> tuple[System, Bools]:
    """A system in x - anchor with the equality y - x^a of each power, and which are equalities."""
    count = len(graphs.bases)
    owners, ones = system.count + np.arange(count), np.ones(count)
    factors = np.zeros((len(system.factors), 2 * count), dtype=np.intp)
    factors[-1, :count] = graphs.variables + 1
    plain = System(
        np.hstack([system.factors, factors]),
        np.concatenate([system.coefficients, ones, anchor[graphs.variables]]),
        np.concatenate([system.owners, owners, owners]),
        system.count + count,
        system.dim,
    )
    parities = np.where(graphs.parities > 0, 1.0, -1.0)  # below its domain a power goes on falling
    shifts = anchor[graphs.bases]
    bases = graphs.bases.astype(np.intp) + 1
    terms = PowerTerms(owners, bases, -ones, ones, shifts, graphs.exponents, parities)
    return PowerSystem(plain, terms), np.append(is_equality, np.ones(count, dtype=bool))
