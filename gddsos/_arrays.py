"""Array types, and the few array idioms that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gddsos.core.budget import checkpoint

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Objects = NDArray[np.object_]
Sparse = Any  # a scipy.sparse array

EPS = float(np.finfo(np.float64).eps)


def row_keys(rows: Ints) -> Ints:
    """One integer for each row of nonnegative integers, ordered as the rows are."""
    checkpoint()  # all long work on polynomials passes through here
    base = int(rows.max(initial=0)) + 1
    keys = np.zeros(len(rows), dtype=np.int64)
    span = 1
    for column in rows.T:
        if span * base >= 2**63:
            distinct, keys = np.unique(keys, return_inverse=True)
            span = len(distinct)
        keys = keys * base + column
        span *= base
    return keys


def unique_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in lexicographic order, and the place of each given row among them."""
    keys = row_keys(rows)
    if np.all(keys[1:] > keys[:-1]):
        return rows, np.arange(len(rows))
    distinct, places = np.unique(keys, return_inverse=True)
    examples = np.empty(len(distinct), dtype=np.intp)
    examples[places] = np.arange(len(rows))
    return rows[examples], places


def ragged_range(counts: Ints) -> tuple[Ints, Ints]:
    """The pairs (i, k) with k < counts[i], as two arrays."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def sums_by(groups: Ints, values: Any, count: int = 0) -> Floats:
    """The sum of the values in each group, for at least `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)
