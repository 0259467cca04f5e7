"""Finding the RLT rows and triangle inequalities that a moment matrix fails."""

from functools import lru_cache

import numpy as np

from gddsos._arrays import Floats, Ints
from hierarchies.subdivision.engines.semidefinite.model import BoxModel

_LEAST_VIOLATION = 1e-3  # for factors as long as a side
_NEW_ROWS = 8  # of each kind in a round, for each variable
_NEW_ENTRIES = 40  # and the entries of the RLT rows among them, for each entry of the matrix
_FLIPS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])  # which sides are upper ones


def violated(box: BoxModel, moments: Floats) -> Ints:
    """The labels of the rows that fail most."""
    return np.vstack([_products(box, moments), _triangles(box, moments)])


def _products(box: BoxModel, moments: Floats) -> Ints:
    norms = np.linalg.norm(box.factors, axis=1)
    used = np.flatnonzero(norms)
    factors = box.factors[used] * (np.sqrt(2) / norms[used, None])
    values = np.triu(factors @ moments @ factors.T, 1)
    a, b = np.divmod(_worst(values.ravel(), _NEW_ROWS * box.side), len(used))
    lengths = np.count_nonzero(factors, axis=1)
    fits = np.cumsum(lengths[a] * lengths[b]) <= _NEW_ENTRIES * moments.size
    return np.c_[np.zeros_like(a), used[a], used[b]][fits]


def _triangles(box: BoxModel, moments: Floats) -> Ints:
    triples, edges = _triples(box.side - 1)
    a, b, c = moments[1:, 1:].ravel()[edges]  # each is the edge opposite one variable
    values = 1 + np.minimum(a - np.abs(b + c), -a - np.abs(b - c))
    worst = _worst(values, _NEW_ROWS * box.side)
    a, b, c = a[worst], b[worst], c[worst]
    flips = _FLIPS[np.argmin([a + b + c, a - b - c, b - a - c, c - a - b], axis=0)]
    return np.sort(1 + box.free[triples[worst]] + box.model.count * flips, axis=1)


def _worst(values: Floats, count: int) -> Ints:
    failing = np.flatnonzero(values < -_LEAST_VIOLATION)
    if len(failing) > count:
        failing = failing[np.argpartition(values[failing], count)[:count]]
    return failing[np.argsort(values[failing], kind="stable")]


@lru_cache(maxsize=2)
def _triples(count: int) -> tuple[Ints, Ints]:
    """All triples of so many variables, and the places of their edges in a square matrix."""
    is_below = np.tri(count, k=-1, dtype=bool)
    i, j, k = np.nonzero(is_below[:, :, None] & is_below)
    return np.c_[i, j, k].astype(np.int16), np.array([j * count + k, i * count + k, i * count + j])
