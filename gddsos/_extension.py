"""Where a Polynomial hands over when it meets a decision variable.

The result is an AffinePolynomial, which belongs to a higher layer. `gddsos/__init__.py` registers
how to load that layer, and it is loaded when the first decision variable is met.
"""

from collections.abc import Callable
from typing import Any, NamedTuple


class Affine(NamedTuple):
    """The ways to make an AffinePolynomial: from one value, and from names, rows and a vector."""

    convert: Callable[[Any], Any]
    with_coefficients: Callable[[tuple[str, ...], Any, Any], Any]


_load: Callable[[], Affine]


def register(load: Callable[[], Affine]) -> None:
    """Say how to load the layer of decision variables."""
    global _load
    _load = load


def affine() -> Affine:
    """The layer of decision variables."""
    return _load()
