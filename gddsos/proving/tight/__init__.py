"""Exact sums of squares, also where a polynomial has zeros and rounding has no room.

`prove` takes a standard form. `solve` is its core, and takes any identities that share unknowns.
"""

from gddsos.proving.tight.identities import Block, Identity, Square, Witness
from gddsos.proving.tight.proof import prove
from gddsos.proving.tight.search import solve

__all__ = ["Block", "Identity", "Square", "Witness", "prove", "solve"]
