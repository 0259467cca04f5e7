"""Proofs of several claims whose polynomials share unknown numbers."""

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.budget import Budget
from gddsos.errors import TooLargeError
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.tight import search
from gddsos.proving.tight.identities import GramBlock, SosIdentity, Witness, degree_of
from gddsos.proving.tight.layout import identity_of
from gddsos.proving.tight.proof import step_of, task_of

_SHARED = -1  # marks the shared unknowns; those of one identity carry its number


class ParametricClaim(NamedTuple):
    """A claim with unknowns u: the cost plus the sum of u * `linear[u]` is >= 0 on the set.

    Its proof is to be an identity of `degree`.
    """

    standard: StandardForm
    linear: Mapping[Any, Polynomial]
    degree: int


def prove_together(
    claims: Sequence[ParametricClaim], budget: Budget
) -> tuple[dict[Any, Fraction], list[list[Step]]] | None:
    """Values in [-1, 1] of the unknowns and each claim's steps, or None if none were found."""
    frames = [LocalCoordinates(claim.standard.box) for claim in claims]
    identities = []
    for number, (claim, coords) in enumerate(zip(claims, frames, strict=True)):
        if (identity := _identity(number, claim, coords)) is None:
            return None
        identities.append(identity)
    for u in dict.fromkeys(u for claim in claims for u in claim.linear):
        for sign in (1, -1):
            identities.append(
                SosIdentity(ONE, [GramBlock(ONE, [ONE])], {(_SHARED, u): Poly({(): sign})})
            )
    try:
        witness = search.solve(identities, budget)
    except (OverflowError, TooLargeError):  # numbers beyond floats, or beyond certificates
        return None
    if witness is None:
        return None
    proofs = [
        [step_of(Witness(_values(witness, number), [witness.squares[number]]), coords)]
        for number, coords in enumerate(frames)
    ]
    return _values(witness, _SHARED), proofs


def _identity(number: int, claim: ParametricClaim, coords: LocalCoordinates) -> SosIdentity | None:
    """It is laid out for every monomial that some values of the unknowns give."""
    task = task_of(claim.standard, coords, list(claim.linear.values()))
    linear: dict[Hashable, Poly] = {
        (_SHARED, u): as_poly(coords.local(p)) for u, p in claim.linear.items()
    }
    support = Poly({key: 1 for p in (task.goal, *linear.values()) for key in p.terms})
    plain = identity_of(task._replace(goal=support), max(claim.degree, degree_of(support)))
    if plain is None:
        return None
    linear.update({(number, u): p for u, p in plain.linear.items()})
    return SosIdentity(task.goal, plain.blocks, linear)


def _values(witness: Witness, owner: int) -> dict[Any, Fraction]:
    values: dict[Any, Fraction] = witness.values
    return {u: value for (number, u), value in values.items() if number == owner}
