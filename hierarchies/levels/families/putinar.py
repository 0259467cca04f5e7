"""Each inequality alone. A variable's box counts as its two sides and as their product.

Without that product, the sides' multipliers would stop one degree short of an even level.
"""

import numpy as np

from gddsos._arrays import Ints


def products(degrees: tuple[int, ...], opposite: tuple[tuple[int, int], ...], most: int) -> Ints:
    """The empty product, the single factors, and the pairs of opposite sides."""
    singles = [(0, k) for k, degree in enumerate(degrees, 1) if degree <= most]
    return np.array([(0, 0), *singles, *(opposite if most >= 2 else ())], dtype=np.int32)


def counts(degrees: tuple[int, ...], opposite: tuple[tuple[int, int], ...], most: int) -> list[int]:
    """By degree."""
    listed = [0, *degrees, *[2] * len(opposite)]
    return np.bincount(listed, minlength=most + 1)[: most + 1].tolist()
