"""All products of the inequalities and the box's sides, with repeats."""

import numpy as np

from gddsos._arrays import Ints, ragged_range
from gddsos.polynomials import monomials


def products(degrees: tuple[int, ...], opposite: tuple[tuple[int, int], ...], most: int) -> Ints:
    """Products grow by factors in order of degree, so that only those that fit are made."""
    order = np.argsort(degrees, kind="stable").astype(np.int32)
    ordered = np.array(degrees, dtype=np.intp)[order]
    levels, last, total = (
        [monomials.CONSTANT],
        np.zeros(1, dtype=np.intp),
        np.zeros(1, dtype=np.intp),
    )
    while True:
        fitting = np.searchsorted(ordered, most - total, side="right")
        owners, steps = ragged_range(np.maximum(fitting - last, 0))
        if not len(owners):
            return monomials.stacked(*levels)
        last = last[owners] + steps
        total = total[owners] + ordered[last]
        levels.append(monomials.times(levels[-1][owners], order[last, None] + 1))


def counts(degrees: tuple[int, ...], opposite: tuple[tuple[int, int], ...], most: int) -> list[int]:
    """The coefficients of prod_k 1 / (1 - t^degrees[k])."""
    result = [1] + [0] * most
    for degree in degrees:
        for total in range(degree, most + 1):
            result[total] += result[total - degree]
    return result
