"""The ways to prove a reduced polynomial claim, each from its cheapest remedy to its dearest."""

from functools import partial

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from gddsos.proving import multiplied
from hierarchies.claims.algebra.differences import EVIDENT, by_differences
from hierarchies.claims.algebra.factors import by_factors, by_powers
from hierarchies.claims.algebra.homogenising import (
    by_squaring,
    is_homogeneous,
    parameter,
    with_new_unit,
)
from hierarchies.claims.algebra.obligations import (
    Closer,
    constraints,
    continued,
    degree,
    first_of,
    is_evident,
)
from hierarchies.claims.algebra.orthants import on_orthants
from hierarchies.claims.algebra.reductions import reduced

# Rounds of differences. Most proofs need one; a zero at small whole ratios takes a few more.
_FEW_ROUNDS, _MANY_ROUNDS = 2, 7
_BINARY_ROUNDS = 12  # with two variables a round only doubles the orders
_SHARE = 0.5  # of the time left, for a remedy that another follows


def by_coefficients(now: Obligation, budget: Budget) -> list[Step] | None:
    """By differences, factors and linear programs."""
    return _as_forms(now, budget, partial(_in_each_order, closer=_further))


def by_squares(now: Obligation, budget: Budget) -> list[Step] | None:
    """By exact sums of squares, for the claim as a whole."""
    return by_factors(now, budget, _squares)


def by_ordered_squares(now: Obligation, budget: Budget) -> list[Step] | None:
    """By exact sums of squares, in each order of the variables that differences do not settle."""
    closer = first_of(partial(by_differences, rounds=1), by_squares, share=_SHARE)
    return _as_forms(now, budget, partial(_in_each_order, closer=closer))


def for_signs(now: Obligation, budget: Budget) -> list[Step] | None:
    """For a denominator as it is typed. It is mostly evident or quadratic, and may change sign."""
    if is_evident(now.goal, now):
        return [EVIDENT]
    once = partial(_in_each_order, closer=partial(by_differences, rounds=0))
    proof = continued(now, reduced(now)[0], partial(_as_forms, closer=once), budget)
    if proof or degree(now.goal) != 2:
        return proof
    return continued(now, [rule.forget()] if constraints(now) else [], _squares, budget)


def _as_forms(now: Obligation, budget: Budget, closer: Closer) -> list[Step] | None:
    """An uneven claim may yield as it is, by squaring, or with a variable for the number 1."""
    if is_homogeneous(now):
        return closer(now, budget)

    def once_reduced(form: Obligation, time: Budget) -> list[Step] | None:
        return continued(form, reduced(form)[0], closer, time)

    def with_unit(uneven: Obligation, time: Budget) -> list[Step] | None:
        return continued(uneven, with_new_unit(uneven), once_reduced, time)

    as_it_is = closer if parameter(now) is not None else partial(by_differences, rounds=1)
    squared = partial(by_squaring, closer=once_reduced)
    return first_of(as_it_is, squared, with_unit, share=_SHARE)(now, budget)


def _in_each_order(now: Obligation, budget: Budget, closer: Closer) -> list[Step] | None:
    ordered = partial(by_differences, rounds=1, closer=partial(on_orthants, closer=closer))
    return by_factors(now, budget, ordered)


def _further(now: Obligation, budget: Budget) -> list[Step] | None:
    if constraints(now):
        return by_differences(now, budget, _FEW_ROUNDS)
    return first_of(
        partial(by_differences, rounds=1),
        partial(by_powers, closer=_part),
        partial(by_factors, closer=partial(by_differences, rounds=_MANY_ROUNDS)),
    )(now, budget)


def _part(now: Obligation, budget: Budget) -> list[Step] | None:
    count = len({j for key in now.goal.terms for j in key})
    return by_differences(now, budget, _BINARY_ROUNDS if count <= 2 else _FEW_ROUNDS)


def _squares(now: Obligation, budget: Budget) -> list[Step] | None:
    names = tuple(f"x{j}" for j in range(len(now.box)))

    def polynomial(p: Poly) -> Polynomial:
        return Polynomial(Terms.from_monomials(names, p.fractions()))

    form = StandardForm(
        polynomial(now.goal),
        now.box,
        inequalities=list(map(polynomial, now.claim.inequalities)),
        equalities=list(map(polynomial, now.claim.equalities)),
    )
    return multiplied.prove(form, budget)
