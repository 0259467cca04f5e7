"""Steps that take a polynomial claim towards a form on an orthant."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import combinations

from gddsos.certificates import rule
from gddsos.certificates.checker import changing
from gddsos.certificates.checker.algebra import ONE, Poly, combine, multiply, total
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from hierarchies.claims.algebra.obligations import after, is_evident, used_variables

_MOST_CHOICES = 200  # of linear hypotheses that are tried as coordinates


def reduced(now: Obligation) -> tuple[list[Step], Obligation]:
    """The steps of all reductions that apply, and what they leave."""
    steps: list[Step] = []
    for reduction in (_raised, _homogenised, _in_coordinates, _without_evident_hypotheses):
        now = after(now, more := reduction(now))
        steps += more
    return steps, now


def _parts(p: Poly) -> dict[int, Poly]:
    """The forms that add up to p, by rising degree."""
    terms: dict[int, dict[tuple[int, ...], int]] = defaultdict(dict)
    for key, c in p.terms.items():
        terms[len(key)][key] = c
    return {degree: Poly(terms[degree], p.under) for degree in sorted(terms)}


def _unit_equation(now: Obligation) -> tuple[Poly, Fraction] | None:
    """For a single equality c * (s - 1) with a form s: that form, and c."""
    if len(now.claim.equalities) != 1:
        return None
    parts = _parts(now.claim.equalities[0])
    if len(parts) != 2 or 0 not in parts:
        return None
    c = -parts[0].fractions()[()]
    return combine([(1 / c, parts[max(parts)])]), c


def _degree(p: Poly) -> int:
    return max(map(len, p.terms), default=0)


def _degree_step(p: Poly) -> int:
    """The greatest number that divides the differences of the degrees of p's terms."""
    return math.gcd(*(_degree(p) - len(key) for key in p.terms))


def _raised(now: Obligation) -> list[Step]:
    """Under x*y*z == 1, write each variable as a cube, so that the equation can homogenise."""
    unit, variables = _unit_equation(now), used_variables(now)
    if unit is None or len(unit[0].terms) > 1 or not _degree_step(now.goal) % _degree(unit[0]):
        return []
    [(key, c)] = unit[0].fractions().items()
    if c != 1 or list(key) != variables or any(now.box[j] != changing.HALF_LINE for j in key):
        return []
    count = len(now.claim.inequalities)
    sides = list(range(count, count + len(key)))
    return [rule.coordinates(variables, sides, [{(j,): 1} for j in variables], len(key))]


def _homogenised(now: Obligation) -> list[Step]:
    """Under s == 1, multiply each part of the goal by the power of s that makes it a form."""
    if (unit := _unit_equation(now)) is None:
        return []
    (s, cofactor), c = _root_of_unit(unit[0], now), unit[1]
    if _degree_step(now.goal) % _degree(s):
        return []
    top, multiplier = _degree(now.goal), Poly({})
    for degree, part in _parts(now.goal).items():
        for _ in range((top - degree) // _degree(s)):
            multiplier, part = total([multiplier, part]), multiply(part, s)
    # The goal gains (s - 1) times the multiplier.
    terms = Combination(now.box)
    terms.add_multiple(0, combine([(-1 / c, multiplier)]))
    less = multiply(multiplier, combine([(1, ONE), (-1, s)])).fractions()
    proof = [terms.step()]
    if cofactor != ONE:
        never = rule.interval(("inequality", len(now.claim.inequalities)))
        proof = [rule.multiply(cofactor.fractions()), *proof, never]
    return [*([rule.rewrite(less, proof)] if less else []), rule.drop([], [0])]


def _root_of_unit(s: Poly, now: Obligation) -> tuple[Poly, Poly]:
    """The least root r of a monomial s in nonnegative variables, and (s - 1) / (r - 1)."""
    key = min(s.terms)
    if s.fractions() != {key: 1} or any(now.box[j][0] < 0 for j in key):
        return s, ONE
    order = math.gcd(*map(key.count, key))
    return Poly({key[::order]: 1}), Poly({tuple(sorted(key[::order] * k)): 1 for k in range(order)})


def _in_coordinates(now: Obligation) -> list[Step]:
    """Take linear hypotheses as the variables, if they imply the other linear ones.

    For the sides of a triangle this is Ravi's substitution.
    """
    from flint import fmpq, fmpq_mat

    variables, given = used_variables(now), now.claim.inequalities
    known = given + changing.finite_sides(now.box, variables)
    linear = [k for k, g in enumerate(known) if _degree(g) == 1]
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


def _without_evident_hypotheses(now: Obligation) -> list[Step]:
    idle = [k for k, g in enumerate(now.claim.inequalities) if is_evident(g, now)]
    return [rule.drop(idle, [])] if idle else []
