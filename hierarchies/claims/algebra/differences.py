"""Successive difference substitution (Yang Lu), with the orders that symmetry leaves.

In each order of the variables the goal is written in their differences. If no coefficient is then
negative, it is proved there; otherwise the differences are ordered in turn.
"""

import math
from collections import defaultdict
from functools import partial
from itertools import permutations

from gddsos.certificates import rule
from gddsos.certificates.checker import changing
from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.rule import Step
from gddsos.core.budget import Budget, checkpoint
from hierarchies.claims.algebra.homogenising import parameter
from hierarchies.claims.algebra.multiples import by_multiples
from hierarchies.claims.algebra.obligations import (
    Closer,
    after,
    constraints,
    degree,
    is_evident,
    used_variables,
)
from hierarchies.claims.algebra.orthants import on_orthants

_MOST_VARIABLES = 6  # they have 720 orders
_MOST_MONOMIALS = 7000  # one substitution cannot be stopped, and this many take about a second
EVIDENT = rule.interval("goal")


def by_differences(
    now: Obligation, budget: Budget, rounds: int, closer: Closer | None = None
) -> list[Step] | None:
    """A proof in so many rounds. The `closer` gets the orders that are left after them."""
    if is_evident(now.goal, now):
        return [EVIDENT]
    if budget.is_spent or _fails_far_out(now):
        return None
    if proof := by_multiples(now, budget):
        return proof
    variables = _comparable(now)
    if not rounds or not 1 < len(variables) <= _MOST_VARIABLES:
        return closer(now, budget) if closer else None
    top = max(map(degree, (now.goal, *(p for _, p in constraints(now)))))
    if math.comb(top + len(variables) - 1, top) > _MOST_MONOMIALS:
        return None
    later = partial(by_differences, rounds=rounds - 1, closer=closer)
    ordering = _without_loss_of_generality(now, variables)
    ordered, steps = after(now, ordering), [*ordering, rule.differences(variables)]
    for order in changing.orders(variables, ordered.claim.inequalities):
        if (proof := on_orthants(changing.in_order(ordered, order), budget, later)) is None:
            return None
        steps += proof
    return steps


def _fails_far_out(now: Obligation) -> bool:
    """Whether the goal is negative far along an axis that no hypothesis cuts off."""
    top = degree(now.goal)
    return not constraints(now) and any(
        now.goal.terms.get((j,) * top, 0) < 0 and not is_finite(high)
        for j, (_, high) in enumerate(now.box)
    )


def _comparable(now: Obligation) -> list[int]:
    """The largest set of variables that share an interval with no upper end, less a parameter."""
    by_interval, fixed = defaultdict(list), now.claim.integers | now.claim.in_powers
    for j in used_variables(now):
        if not is_finite(now.box[j][1]) and j not in fixed and j != parameter(now):
            by_interval[now.box[j]].append(j)
    return max(by_interval.values(), key=len, default=[])


def _without_loss_of_generality(now: Obligation, variables: list[int]) -> list[Step]:
    """Make each variable in turn the largest of its orbit, under the symmetries that are left."""
    group, steps = _symmetries(now, variables), []
    for j in variables:
        generators: list[list[int]] = []
        for images in group:
            if images[j] not in changing.orbit(j, generators):
                generators.append(images)
        if generators:
            steps.append(rule.symmetry(generators, j))
        group = [images for images in group if images[j] == j]
    return steps


def _symmetries(now: Obligation, variables: list[int]) -> list[list[int]]:
    """The permutations of these variables that keep the obligation. Most fail at once."""
    found, terms = [], now.goal.terms
    for order in permutations(variables):
        images = list(range(len(now.box)))
        for j, image in zip(variables, order, strict=True):
            images[j] = image
        is_kept = all(
            terms.get(tuple(sorted(images[j] for j in key))) == c for key, c in terms.items()
        )
        checkpoint()
        if is_kept and changing.is_symmetric(now, images):
            found.append(images)
    return found
