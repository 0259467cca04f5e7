"""From a solved model to a theorem: rational decision variables, and a proof for each member."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos.certificates.certificate import Certificate
from gddsos.core.budget import Budget
from gddsos.errors import InputError, NoCertificateError, SolverError
from gddsos.modelling.affine import as_affine
from gddsos.modelling.array_terms import common_host
from gddsos.modelling.arrays import PolynomialArray
from gddsos.modelling.exact_inward import inward
from gddsos.modelling.exact_rounding import roundings
from gddsos.modelling.exact_variables import Entries, Key, Parts, Values, at
from gddsos.modelling.member import Member
from gddsos.polynomials import inputs
from gddsos.proving import tight

_RADII = (Fraction(1, 100), Fraction(9, 10))  # shares of the tolerance, in which to search in turn
_CENTRE_STEPS = 100  # the centre of a search is rounded to this part of its radius
_MOST_SHOWN = 5  # unchecked constraints, in the report


class ExactSolution:
    """Rational decision variables for which every member is proved. Printing it gives a report.

    Attributes:
        certificates: One for each member, in their order.
        changes: For each entry that moved, its name, the solver's value and the exact one.
        unchecked: The problem's constraints that belong to no member; None if none was given.
    """

    def __init__(
        self,
        entries: Entries,
        values: Values,
        certificates: list[Certificate],
        unchecked: list[Any] | None,
    ) -> None:
        self._values, self.certificates, self.unchecked = values, certificates, unchecked
        self.changes = [
            (entries.names[u], old, values[u])
            for u, old in entries.solved.items()
            if old != values[u]
        ]

    def value(self, expression: Any) -> Any:
        """A polynomial, or an array of them, at the exact values.

        A CVXPY or PICOS expression gives a Fraction, or a NumPy array of them.
        """
        is_native = bool(inputs.host_of(expression))
        array = PolynomialArray(expression)
        found = np.empty(array.shape, dtype=object)
        for index in np.ndindex(array.shape):
            entries = Entries()
            parts = entries.parts(as_affine(array[index] if index else expression).affine_terms)
            if missing := [name for u, name in entries.names.items() if u not in self._values]:
                raise InputError(f"{missing[0]} occurs in no member, so it has no exact value")
            p = at(parts, self._values)
            found[index] = p.terms.constant if is_native else p
        if not found.shape:
            return found.item()
        return found if is_native else PolynomialArray(found)

    def __repr__(self) -> str:
        lines = [f"Proved exactly: {len(self.certificates)} member(s)."]
        if self.changes:
            name, old, new = max(self.changes, key=lambda change: abs(change[1] - change[2]))
            zeros = sum(not change[2] for change in self.changes)
            lines.append(
                f"Changed {len(self.changes)} of {len(self._values)} values, {zeros} of them to 0; "
                f"{name} moved most, by {abs(old - new):.2g}."
            )
        else:
            lines.append("No value was changed.")
        lines.append("Not looked at: the objective, and variables' own signs, bounds and types.")
        if self.unchecked is None:
            lines.append("Nor any constraint but the members: pass problem= to have those listed.")
        elif self.unchecked:
            lines.append(f"Nor {len(self.unchecked)} other constraint(s), listed in .unchecked:")
            lines += [f"  {each}" for each in self.unchecked[:_MOST_SHOWN]]
        return "\n".join(lines)


def make_exact(
    members: Member | Iterable[Member],
    *,
    problem: Any = None,
    tolerance: float = 1e-3,
    time_limit: float = 60.0,
) -> ExactSolution:
    """Rational values of the decision variables, near the solver's, that prove every member.

    It rounds, if need be after a step into the cones, and asks each member's cone for a proof.
    Failing that, it searches for the values and for sums of squares together. The model's
    variables keep their values.

    Args:
        members: Results of `Cone.constrain` or `nonnegative_on`, after the solve.
        problem: The CVXPY or PICOS problem, only to list the constraints that are not looked at.
        tolerance: How far a value may move, times its variable's largest entry if that is above 1.
        time_limit: The seconds after which no further attempt starts.

    Raises:
        NoCertificateError: No such values were found. It names a member that rounding fails on.
    """
    listed = list(members) if isinstance(members, Iterable) else [members]
    if not listed or not all(isinstance(member, Member) for member in listed):
        raise InputError("make_exact takes one or more results of constrain or nonnegative_on")
    if not 0 < tolerance < math.inf or not time_limit > 0:
        raise InputError("tolerance must be positive and finite, and time_limit positive")
    common_host(member.polynomial.affine_terms.host for member in listed)
    budget, entries = Budget(time_limit), Entries()
    unchecked = None if problem is None else _other_constraints(problem, listed)
    parts = [entries.parts(member.polynomial.affine_terms) for member in listed]
    sizes = _sizes(entries.solved)
    reach = {u: Fraction(str(tolerance)) * size for u, size in sizes.items()}
    units = {u: Fraction(10) ** math.floor(math.log10(size)) for u, size in sizes.items()}
    settings = [member.setting for member in listed]
    tried: list[Values] = []
    reasons = []

    def by_rounding(start: dict[Key, float] | None) -> tuple[Values, list[Certificate]] | None:
        for values in () if start is None else roundings(parts, start, units):
            is_near = all(abs(values[u] - old) <= reach[u] for u, old in entries.solved.items())
            if is_near and values not in tried and not budget.is_spent:
                tried.append(values)
                proofs = _own_proofs(listed, parts, values)
                if not isinstance(proofs, str):
                    return values, proofs
                reasons.append(proofs)
        return None

    found = by_rounding(entries.solved)
    for share in _RADII:
        radii = {u: share * Fraction(str(tolerance)) * unit for u, unit in units.items()}
        found = (
            found
            or by_rounding(inward(settings, parts, entries.solved, radii, budget))
            or _joint_proofs(listed, parts, entries.solved, radii, budget)
        )
    if found:
        return ExactSolution(entries, *found, unchecked)
    late = " in the time limit" if budget.is_spent else ""
    raise NoCertificateError(
        f"found no values within {tolerance:g} of the solver's that prove every member{late}. "
        "Leave room in the model (solve it without its objective, with the value to reach fixed), "
        "or raise tolerance=" + (f". After rounding, {reasons[0]}" if reasons else "")
    )


def _sizes(solved: dict[Key, float]) -> Values:
    """For each entry, the largest modulus in its variable, and at least 1."""
    largest: dict[int, float] = defaultdict(lambda: 1.0)
    for (variable, _), value in solved.items():
        largest[variable] = max(largest[variable], abs(value))
    return {u: Fraction(largest[u[0]]) for u in solved}


def _other_constraints(problem: Any, members: Sequence[Member]) -> list[Any]:
    if not hasattr(problem, "constraints"):
        raise InputError(f"problem= takes a CVXPY or PICOS problem, not {type(problem).__name__}")
    own = {each.id for member in members for each in member.constraints}
    given = problem.constraints
    listed = given.values() if hasattr(given, "values") else given
    return [each for each in listed if each.id not in own]


def _own_proofs(
    members: Sequence[Member], parts: Sequence[Parts], values: Values
) -> list[Certificate] | str:
    """Each member's proof in its own cone, or why one has none."""
    proofs = []
    for k, (member, own) in enumerate(zip(members, parts, strict=True)):
        try:
            proofs.append(member.setting.certify(at(own, values)))
        except (NoCertificateError, SolverError) as error:
            return f"members[{k}] has no proof: {error}"
    return proofs


def _joint_proofs(
    members: Sequence[Member],
    parts: Sequence[Parts],
    solved: dict[Key, float],
    radii: Values,
    budget: Budget,
) -> tuple[Values, list[Certificate]] | None:
    """Values within the radii of the solver's, with a sum-of-squares proof for each member."""
    steps = {u: radius / _CENTRE_STEPS for u, radius in radii.items()}
    centre = {u: round(Fraction(solved[u]) / step) * step for u, step in steps.items()}
    spans = {u: radii[u] - step for u, step in steps.items()}
    claims = [
        tight.ParametricClaim(
            replace(member.setting.standard, objective=at(own, centre)),
            {u: p * spans[u] for u, p in own.items() if u},
            member.setting.degree,
        )
        for member, own in zip(members, parts, strict=True)
    ]
    if (found := tight.prove_together(claims, budget)) is None:
        return None
    moves, proofs = found
    values = {u: centre[u] + spans[u] * moves.get(u, 0) for u in centre}
    return values, [
        replace(claim.standard, objective=at(own, values)).certificate(0, proof.copy, "SOS")
        for claim, own, proof in zip(claims, parts, proofs, strict=True)
    ]
