"""The best exact combination of given terms: a linear program in floats, then its basis exactly."""

from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from gddsos.certificates.checker.algebra import Monomial, is_finite
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.rule import Step, number_text
from gddsos.core.budget import GRACE_SECONDS, UNLIMITED, Budget
from gddsos.core.linear_algebra import solve_exactly

Column = dict[Monomial, Fraction]

_SLACK_COST = 1e-6  # among equal bounds, prefer terms to a remainder


def refutation(obligation: Obligation, step: Step) -> Step | None:
    """Weigh the terms of an identity anew, to prove that nothing is feasible. The goal is -1."""
    found = _combination(obligation, step, seek_bound=False)
    return None if found is None else {**found[1], "goal": False}


def best_combination(
    obligation: Obligation, step: Step, budget: Budget = UNLIMITED
) -> tuple[Fraction, Step] | None:
    """Weigh the terms of an identity anew, to prove `goal >= t` for the largest t.

    A term with an equality among its factors may get any sign; it must be wholly `free`. Returns t
    and the new step, or None if there is no such t, it is unbounded, or the time runs out.
    """
    return _combination(obligation, step, seek_bound=True, budget=budget)


def _combination(
    obligation: Obligation, step: Step, seek_bound: bool, budget: Budget = UNLIMITED
) -> tuple[Fraction, Step] | None:
    """Without `seek_bound`, t is held at zero."""
    from scipy.optimize import linprog

    target = obligation.expand({**step, "terms": []})[0].fractions()
    _, terms = obligation.expand({**step, "goal": False})
    columns = [term.fractions() for _, term in terms]
    signed = [any(kind == "equality" for kind, _ in factors) for factors, _ in terms]
    keys = list(dict.fromkeys([(), *target, *(key for column in columns for key in column)]))
    slacks = [column for key in keys[1:] for column in _slacks(key, obligation.box)]
    columns = [{(): Fraction(1)} if seek_bound else {}, *columns, *slacks]
    signed = [True, *signed, *[False] * len(slacks)]

    place = {key: i for i, key in enumerate(keys)}
    sizes = [max(map(abs, column.values()), default=Fraction(1)) for column in columns]
    entries = [
        (float(c / size), place[key], k)
        for k, (column, size) in enumerate(zip(columns, sizes, strict=True))
        for key, c in column.items()
    ]
    values, *indices = zip((0.0, 0, 0), *entries, strict=True)
    size = max((abs(c) for key, c in target.items() if key), default=Fraction(1))
    cost = np.zeros(len(columns))
    cost[0] = -1.0 * seek_bound
    cost[len(columns) - len(slacks) :] = _SLACK_COST
    answer = linprog(
        cost,
        A_eq=sparse.csr_array((values, tuple(indices)), shape=(len(keys), len(columns))),
        b_eq=[float(target.get(key, 0) / size) if key or not seek_bound else 0.0 for key in keys],
        bounds=[(None if free else 0, None) for free in signed],
        method="highs-ds",
        options={"maxiter": 20 * len(keys) + 1000, "time_limit": budget.left + GRACE_SECONDS},
    )
    if answer.status != 0:
        return None
    basis = [0, *(np.flatnonzero(np.abs(answer.x[1:]) > 1e-13) + 1).tolist()]
    weights = solve_exactly({k: columns[k] for k in basis}, target)
    if weights is None or any(w < 0 and not signed[k] for k, w in weights.items()):
        return None
    kept = [
        _weighted(term, weights[k])
        for k, term in enumerate(step.get("terms", ()), 1)
        if weights.get(k)
    ]
    return weights.get(0, Fraction(0)), {**step, "terms": kept}


def _slacks(key: Monomial, box: list[Any]) -> list[Column]:
    """Polynomials in one monomial that the checker accepts as a remainder."""
    one = Fraction(1)
    odd = {j for j in key if key.count(j) % 2}
    if all(is_finite(end) for j in key for end in box[j]):
        return [{(): one, key: -one}, {(): one, key: one} if odd else {key: one}]
    return [{key: one}] if all(is_finite(box[j][0]) != is_finite(box[j][1]) for j in odd) else []


def _weighted(term: dict[str, Any], weight: Fraction) -> dict[str, Any]:
    result = {**term, "scale": number_text(Fraction(term["scale"]) * abs(weight))}
    if weight < 0:
        result["free"] = [[place, str(-int(c))] for place, c in term["free"]]
    return result
