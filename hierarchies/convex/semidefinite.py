"""A convex problem with linear matrix inequalities: its minimiser, and the cuts that prove it.

The dual matrix of M(x) >= 0 is a sum of multiples of v v' over its eigenvectors. So the linear
cuts v' M(x) v >= 0 give the same bound as the matrix, and the proof needs no other rule.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.standard import Cut, StandardForm, as_poly
from gddsos.core.budget import Budget
from hierarchies.convex.bounding import solved_in_floats
from hierarchies.problems.cuts import vector_cut

_ACTIVE = 1e-7  # of the largest eigenvalue of a dual matrix: a smaller one counts as zero
# Cuts that lean from an active eigenvector towards the others let the multipliers take up
# rounding errors in every direction, which they must where a variable has no bound.
_TILT = 0.5


class Optimum(NamedTuple):
    """A minimiser in floats, and the cuts under which it is still one."""

    point: Floats
    cuts: list[Cut]


def optimum(standard: StandardForm, budget: Budget) -> Optimum | None:
    """For matrices with affine entries. None if the rest is not seen to be convex."""
    matrices = [[list(map(as_poly, row)) for row in matrix] for matrix in standard.matrices]
    if (answer := solved_in_floats(standard.relaxed, budget, matrices)) is None:
        return None
    cuts = [vector_cut(k, v) for k, dual in enumerate(answer.matrices) for v in _vectors(dual)]
    return Optimum(answer.x[: len(standard.box)], cuts)


def _vectors(dual: Floats) -> Iterator[Floats]:
    values, vectors = np.linalg.eigh(dual)
    yield from vectors.T
    for i in np.flatnonzero(values > _ACTIVE * values[-1]):
        yield from (vectors[:, i] + tilt * u for u in vectors.T[:i] for tilt in (_TILT, -_TILT))
