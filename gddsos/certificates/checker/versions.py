"""Which version of the format a certificate about polynomials needs.

Versions 1 and 2 are closed, so any rule that is not named here belongs to version 3.
"""

from typing import Any

FIRST_RULES = frozenset(
    {"split", "widen", "forget", "interval", "cut", "derive", "binary", "unused", "face", "ends"}
    | {"identity"}
)
SECOND_RULES = frozenset(
    {"meet", "integer", "lattice", "semidefinite", "drop", "assume", "reduce", "substitute", "cap"}
    | {"compact", "divide", "tighten", "shear", "charts"}
)
SECOND_FIELDS = ("integers", "definitions", "matrices")  # version 1 ignores unknown keys


def needed(claim: Any, proof: Any) -> int:
    """The oldest version that can hold this claim and this proof."""
    if any(each["kind"] == "power" for each in claim.get("definitions") or ()):
        return 3
    is_curve = isinstance(proof, dict)
    of_claim = 2 if is_curve or any(map(claim.get, SECOND_FIELDS)) else 1
    return of_claim if is_curve else max(of_claim, _of_steps(proof))


def _of_steps(proof: Any) -> int:
    return max(map(_of_step, proof), default=1)


def _of_step(step: Any) -> int:
    if step["rule"] == "derive":
        return _of_steps(step["proof"])
    if step["rule"] == "meet":
        return max(2, _of_steps(step["steps"]))
    if step["rule"] == "identity" and step.get("lines"):
        return 3
    return 1 if step["rule"] in FIRST_RULES else 2 if step["rule"] in SECOND_RULES else 3
