"""Membership in a cone, and the best bound from it, for a known polynomial on all of R^n."""

import math
from functools import partial
from typing import Any

from gddsos._arrays import Ints
from gddsos.certificates import rule
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.attempts import Attempts
from gddsos.proving.blocks import Blocks, named_blocks
from gddsos.proving.prover import MembershipTest, Proved, Prover
from gddsos.proving.representation import Layout, Representation
from gddsos.proving.rules import ConeRules


def obstacle(rules: ConeRules, p: Polynomial, any_constant: bool = False) -> str | None:
    """A reason, seen without solving, why p is no member (whatever its constant)."""
    if p.degree % 2:
        return f"its degree {p.degree} is odd"
    if p.degree > rules.degree_for(p.degree):
        return f"its degree {p.degree} is above the cone's, {rules.degree}"
    if not any_constant and p.terms.constant < 0:
        return "its constant term is negative"
    shortcuts = rules.shortcuts
    if p.degree and shortcuts and shortcuts.obstacle:
        return shortcuts.obstacle(p)
    return None


def membership(
    rules: ConeRules, p: Polynomial, solver: str | None, budget: Budget = UNLIMITED
) -> MembershipTest:
    """Whether p, which has no obstacle, is a member."""
    if not p.degree:
        certificate = StandardForm.on_reals(p).certificate(0, _trivial_proof, rules.name)
        return MembershipTest(certificate, True)
    shortcuts = rules.shortcuts
    if solver is None and shortcuts and shortcuts.membership:
        return shortcuts.membership(p)
    return _prover(rules, p, p.terms.rows, solver, budget).nonnegative(rules.name)


def certificate_or_reason(
    rules: ConeRules, p: Polynomial, solver: str | None, budget: Budget = UNLIMITED
) -> Certificate | str:
    """A proof that p is a member, or why there is none."""
    if reason := obstacle(rules, p):
        return f"not {rules.name}: {reason}"
    certificate, is_close = membership(rules, p, solver, budget)
    if certificate is not None:
        return certificate
    if is_close:
        return f"within rounding of the boundary of {rules.name}, with no exact proof found"
    why = rules.traits.why_outside
    return f"not {rules.name}: {why}" if why else f"not {rules.name}"


def best_bound(
    rules: ConeRules, p: Polynomial, solver: str | None, budget: Budget = UNLIMITED
) -> Proved:
    """The largest t for which p - t is a member; -inf if there is none."""
    found = bound_or_prover(rules, p, solver, budget)
    return found.best_bound() if isinstance(found, Prover) else found


def bound_or_prover(
    rules: ConeRules, p: Polynomial, solver: str | None, budget: Budget
) -> Proved | Prover:
    """That bound, if it takes no solver; or else what finds it."""
    if obstacle(rules, p, any_constant=True):
        return Proved(-math.inf)
    if not p.degree:
        return Proved(p.terms.constant, _trivial_proof)
    shortcuts = rules.shortcuts
    if solver is None and shortcuts and shortcuts.best_bound:
        return shortcuts.best_bound(p)
    rows = monomials.union(monomials.CONSTANT, p.terms.rows)
    return _prover(rules, p, rows, solver, budget)


def blocks_of(rules: ConeRules, p: Polynomial, proved: Proved) -> Blocks:
    """The blocks of the program that bounded p; if none was needed, those of the cone."""
    if proved.attempts and proved.attempts.last:
        return named_blocks(proved.attempts.last.layout, p.variables)
    rows = monomials.union(monomials.CONSTANT, p.terms.rows)
    if proved.attempts or proved.least == math.inf:
        return ()
    lift = rules.lift(rows, rules.degree_for(p.degree), rules.formulations[0])
    return named_blocks(Layout(lift), p.variables)


def _prover(
    rules: ConeRules, p: Polynomial, rows: Ints, solver: str | None, budget: Budget
) -> Prover:
    standard = StandardForm.on_reals(p)
    coords = LocalCoordinates(standard.box)
    if rules.traits.is_scale_free:
        coords = coords.balanced([p])
    shortcuts = rules.shortcuts
    if shortcuts and shortcuts.attempts:
        return Prover(standard, coords, shortcuts.attempts(p, rows, solver, budget))

    def make(formulation: str) -> Representation:
        return Representation(Layout(rules.lift(rows, rules.degree_for(p.degree), formulation)))

    attempts = Attempts([partial(make, each) for each in rules.formulations], solver, budget)
    return Prover(standard, coords, attempts)


def _trivial_proof() -> list[dict[str, Any]]:
    """The proof of a goal that has only nonnegative terms."""
    return [rule.identity()]
