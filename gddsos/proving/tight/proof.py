"""One sum-of-squares identity for a standard form, as a step of a certificate."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.checker.identity import side
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.certificates.writer import AtomSum, IdentityWriter
from gddsos.core.budget import Budget
from gddsos.errors import TooLargeError
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.tight import search, zeros
from gddsos.proving.tight.identities import SosIdentity, Witness, degree_of, nonzero_terms, pruned
from gddsos.proving.tight.layout import ProofTask, identity_of

_EXTRA_DEGREES = 4  # above the goal's, where the caller names no degree


def prove(standard: StandardForm, degree: int | None, budget: Budget) -> list[Step] | None:
    """Steps that prove `standard.cost >= 0` on the feasible set exactly, also where it has zeros.

    Args:
        standard: The claim. The identity uses its constraints, its sides and their products.
        degree: That of the identity. None tries the least one and a few above it.
        budget: It gives up when this is spent.

    Returns:
        None if no proof was found, or if the identity would be too large.
    """
    coords = standard.balanced(LocalCoordinates(standard.box))
    task = task_of(standard, coords)
    if not task.goal.terms:
        return [IdentityWriter().step()]
    known = None
    for level in _degrees(task, degree):
        identity = identity_of(task, level) if not budget.is_spent else None
        identity = pruned(identity) if identity else None
        if identity is None or not search.is_affordable([identity], budget):
            break
        try:
            known = known or zeros.find(task, budget)
            if known.is_refuted:
                break
            if witness := _witness(task, identity, known, budget):
                return [step_of(witness, coords)]
        except (OverflowError, TooLargeError):  # numbers beyond floats, or beyond certificates
            break
    return None


def _witness(
    task: ProofTask, identity: SosIdentity, known: zeros.Zeros, budget: Budget
) -> Witness | None:
    """A solution in floats that cannot be made exact points to a zero that was missed."""
    first = search.FacialReduction(budget)
    witness = first.run([known.face(identity, budget)])
    if witness or not first.met_solution or task.constraints:
        return witness
    more = zeros.find(task, budget, is_thorough=True)
    if more.is_refuted or more == known:
        return None
    return search.solve([more.face(identity, budget)], budget)


def task_of(
    standard: StandardForm, coords: LocalCoordinates, others: Sequence[Polynomial] = ()
) -> ProofTask:
    """The claim in local coordinates, with the sides of its variables and of those of `others`."""
    task = ProofTask(nonzero_terms(as_poly(coords.local(standard.cost))), {}, {}, len(standard.box))
    for name, p in standard.constraints:
        if (local := nonzero_terms(as_poly(coords.local(p)))).terms:
            (task.equalities if name[0] == "equality" else task.inequalities)[name] = local
    used = {j for p in (task.goal, *task.constraints) for key in p.terms for j in key}
    used.update(j for p in others for key in as_poly(p).terms for j in key)
    for j in sorted(used):
        for kind, end in zip(("lower", "upper"), standard.box[j], strict=True):
            if is_finite(end):
                task.inequalities[kind, j] = side(kind, j, standard.box[j])
    return task


def _degrees(task: ProofTask, degree: int | None) -> Sequence[int]:
    """Among forms, and with no constraints, terms above the goal's degree cannot help."""
    least = degree_of(task.goal)
    if degree is not None and degree < least:
        return []
    if task.is_homogeneous or not task.constraints:
        return [least]
    return range(least, least + _EXTRA_DEGREES + 1) if degree is None else [degree]


def step_of(witness: Witness, coords: LocalCoordinates) -> Step:
    """The witness of one identity, as a step."""
    parts: dict[Any, list[AtomSum]] = defaultdict(list)
    for factors, weight, root in witness.squares[0]:
        parts[factors].append(AtomSum(weight, squares=[(1, list(root.terms.items()))]))
    unknown: Any
    for unknown, value in witness.values.items():
        if value:
            equality, key = unknown
            parts[equality,].append(AtomSum(Fraction(1), free=[(key, value)]))
    writer = IdentityWriter(coords.units)
    for factors, listed in parts.items():
        writer.add(factors, listed)
    return writer.step()
