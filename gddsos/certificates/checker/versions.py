"""Which version of the format a certificate about polynomials needs.

Version 1 is closed, so any rule or field of the claim that is not named here belongs to version 2.
"""

from typing import Any

FIRST_RULES = frozenset(
    {"split", "widen", "forget", "interval", "cut", "derive", "binary", "unused", "face", "ends"}
    | {"identity"}
)
SECOND_FIELDS = ("integers", "definitions", "matrices")  # version 1 ignores unknown keys


def needed(claim: Any, proof: Any) -> int:
    """The oldest version that can hold this claim and this proof."""
    if isinstance(proof, dict):  # a curve, and no list of steps
        return 2
    return 2 if any(map(claim.get, SECOND_FIELDS)) or _has_new_rule(proof) else 1


def _has_new_rule(proof: Any) -> bool:
    return any(
        step["rule"] not in FIRST_RULES
        or (step["rule"] == "derive" and _has_new_rule(step["proof"]))
        for step in proof
    )
