"""Exact sums of squares, also where a polynomial has zeros and rounding has no room.

`prove` takes a standard form, and `prove_together` several that share unknowns. `solve` is their
core, and takes any identities.
"""

from gddsos.proving.tight.identities import GramBlock, SosIdentity, WeightedSquare, Witness
from gddsos.proving.tight.proof import prove
from gddsos.proving.tight.search import solve
from gddsos.proving.tight.together import ParametricClaim, prove_together

__all__ = [
    "GramBlock",
    "ParametricClaim",
    "SosIdentity",
    "WeightedSquare",
    "Witness",
    "prove",
    "prove_together",
    "solve",
]
