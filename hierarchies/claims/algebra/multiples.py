"""On an orthant: multiples of the hypotheses that leave the goal no negative coefficient.

A linear program finds them, and its vertex is then computed exactly.
"""

import math
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Monomial, Poly, combine, multiply
from gddsos.certificates.checker.changing import HALF_LINE
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.core.budget import Budget
from hierarchies.claims.algebra.obligations import (
    constraints,
    degree,
    is_form,
    used_variables,
)

_MOST_MONOMIALS = 1400  # one row each; beyond this a program takes too long to try in each order
_EXTRA_DEGREES = (0, 2)  # by a multiplier of the goal
_NOISE = 1e-9  # of a weight or a slack, after scaling


def by_multiples(now: Obligation, budget: Budget) -> list[Step] | None:
    """A proof for forms on an orthant, if there are hypotheses."""
    given, variables = [p for _, p in constraints(now)], used_variables(now)
    if not given or not all(map(is_form, (now.goal, *given))):
        return None
    if not variables or any(now.box[j] != HALF_LINE for j in variables):
        return None
    lacking = max(max(map(degree, given)) - degree(now.goal), 0)
    for power in (lacking + extra for extra in _EXTRA_DEGREES):
        top = degree(now.goal) + power
        if budget.is_spent or math.comb(top + len(variables) - 1, top) > _MOST_MONOMIALS:
            break
        if power and not degree(now.goal):  # the multiplier vanishes where the goal does not
            break
        if proof := _with_multiplier(now, variables, power, budget):
            return proof
    return None


def _with_multiplier(
    now: Obligation, variables: list[int], power: int, budget: Budget
) -> list[Step] | None:
    """The goal's multiplier is the sum of the variables to this power, plus positive terms."""
    top = degree(now.goal) + power
    least = Poly({(j,) * power: 1 for j in variables})
    more = [Poly({key: 1}) for key in combinations_with_replacement(variables, power) if key]
    products = [
        (name, Poly({key: sign}), p)
        for name, p in constraints(now)
        for key in combinations_with_replacement(variables, top - degree(p))
        for sign in ((1, -1) if name[0] == "equality" else (1,))
    ]
    columns = [multiply(m, p) for _, m, p in products]
    columns += [combine([(-1, multiply(m, now.goal))]) for m in more]
    weights = _weights(multiply(least, now.goal), columns, budget)
    if weights is None:
        return None
    added = [(weights.pop(k, 0), m) for k, m in enumerate(more, len(products))]
    steps = [rule.divide(combine([(1, least), *added]).fractions(), [], 1)] if power else []
    terms = Combination(now.box)
    for k, weight in weights.items():
        name, m, _ = products[k]
        [key] = m.terms
        if name[0] == "equality":
            terms.add_multiple(name[1], combine([(weight, m)]))
        else:
            sides = [("lower", j) for j in variables if key.count(j) % 2]
            root: Monomial = tuple(j for j in variables for _ in range(key.count(j) // 2))
            terms.add([name, *sides], weight, Poly({root: 1}))
    return [*steps, terms.step()]


def _weights(goal: Poly, columns: list[Poly], budget: Budget) -> dict[int, Fraction] | None:
    """Positive weights, by column, such that no coefficient of the sum passes the goal's."""
    from flint import fmpz_mat
    from scipy.optimize import linprog

    polynomials = [*columns, goal]
    keys = list(dict.fromkeys(key for p in polynomials for key in p.terms))
    places, matrix = {key: i for i, key in enumerate(keys)}, np.zeros((len(keys), len(polynomials)))
    for k, p in enumerate(polynomials):
        largest = max(map(abs, p.terms.values()), default=1)
        matrix[[places[key] for key in p.terms], k] = [c / largest for c in p.terms.values()]
    matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), _NOISE)
    options = {"time_limit": budget.left}
    found = linprog(np.ones(len(columns)), matrix[:, :-1], matrix[:, -1], options=options)
    if found.status:
        return None
    support = np.flatnonzero(found.x > _NOISE).tolist()
    tight = [keys[i] for i in np.flatnonzero(found.slack < _NOISE)]
    chosen = [*(columns[k] for k in support), goal]
    echelon, under, rank = fmpz_mat([[p.terms.get(key, 0) for p in chosen] for key in tight]).rref()
    if rank != len(support):
        return None
    weights = {
        k: Fraction(int(echelon[i, rank]) * columns[k].under, int(under) * goal.under)
        for i, k in enumerate(support)
    }
    rest = combine([(1, goal), *((-weight, columns[k]) for k, weight in weights.items())])
    is_valid = min(weights.values(), default=0) >= 0 and min(rest.terms.values(), default=0) >= 0
    return weights if is_valid else None
