"""Steps that take a polynomial claim towards a form on an orthant."""

import math
from fractions import Fraction
from itertools import combinations

from gddsos.certificates import rule
from gddsos.certificates.checker import changing
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.rule import Step
from hierarchies.claims.algebra.homogenising import homogenised, raised
from hierarchies.claims.algebra.obligations import (
    after,
    degree,
    is_evident,
    used_variables,
    without_idle_hypotheses,
)

_MOST_CHOICES = 200  # of linear hypotheses that are tried as coordinates


def reduced(now: Obligation) -> tuple[list[Step], Obligation]:
    """The steps of all reductions that apply, and what they leave."""
    steps: list[Step] = []
    for reduction in (raised, homogenised, _in_coordinates, without_idle_hypotheses):
        now = after(now, more := reduction(now))
        steps += more
    return steps, now


def _in_coordinates(now: Obligation) -> list[Step]:
    """Take linear hypotheses as the variables, if they imply the other linear ones.

    For the sides of a triangle this is Ravi's substitution.
    """
    from flint import fmpq, fmpq_mat

    variables, given = used_variables(now), now.claim.inequalities
    known = given + changing.finite_sides(now.box, variables)
    linear = [k for k, g in enumerate(known) if degree(g) == 1]
    if all(k >= len(given) or is_evident(known[k], now) for k in linear) and all(
        now.box[j][0] in (0, -math.inf) for j in variables
    ):
        return []
    keys = [*((j,) for j in variables), ()]
    rows = {k: [fmpq(known[k].terms.get(key, 0), known[k].under) for key in keys] for k in linear}
    everything, last = fmpq_mat(list(rows.values())), [0] * len(variables) + [1]
    for chosen, _ in zip(combinations(linear, len(variables)), range(_MOST_CHOICES), strict=False):
        matrix = fmpq_mat([*(rows[k] for k in chosen), last])
        if matrix.det() and min((everything * (inverse := matrix.inv())).entries()) >= 0:
            # Each new variable is scaled so that the images have integer coefficients.
            columns = [
                [Fraction(int(v.p), int(v.q)) for v in c] for c in inverse.transpose().tolist()
            ]
            scales = [math.lcm(*(v.denominator for v in column)) for column in columns[:-1]] + [1]
            images = [
                {
                    key: column[i] * scale
                    for key, column, scale in zip(keys, columns, scales, strict=True)
                }
                for i in range(len(variables))
            ]
            return [rule.coordinates(variables, list(chosen), images, 1)]
    return []
