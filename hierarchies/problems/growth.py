"""Tangents that say how fast powers grow on an unbounded box, so that linear programs can close it.

Each is a `lemma` step.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Interval, Monomial, Poly, is_finite
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.powers import Power, enclosure
from gddsos.certificates.rule import Step
from gddsos.certificates.writer import AtomSum, IdentityWriter

_SLOPES = (2, 16, 256, 4096)  # one of these should outgrow the linear terms beside a real power
_POINTS = (4, -4, 64, -64)  # likewise, where the tangents of whole powers touch
_FARTHEST = 10**12  # a tangent that touches beyond this gives no useful box
_MOST_DEGREE = 6  # above it the slopes at those points are too steep for a linear program
_MOST_TANGENTS = 200


def tangents(claim: Claim, box: list[Interval]) -> Iterator[Step]:
    """Those of the real powers, and then of the inequalities that are separable and concave."""
    found = [_of_power(k, power, box) for k, power in enumerate(claim.powers)]
    found += [_of_inequality(k, g, box) for k, g in enumerate(claim.inequalities)]
    return itertools.islice(itertools.chain(*found), _MOST_TANGENTS)


def _of_power(k: int, power: Power, box: list[Interval]) -> Iterator[Step]:
    y, x, exponent = power
    sign = 1 if exponent > 1 else -1
    for steepness, direction in itertools.product(_SLOPES, (1, -1)):
        if exponent < 0 or is_finite(box[x][direction > 0]):
            continue
        slope = Fraction(steepness) ** sign
        at = enclosure(slope / exponent, 1 / (exponent - 1))[1]
        if at > _FARTHEST:
            return
        a, b = -direction * sign * slope, Fraction(sign)
        c = Fraction(math.ceil(at * slope * abs(1 - 1 / exponent)))
        if power.has_line(a, b, c, box[x]):
            yield rule.lemma({(x,): a, (y,): b, (): c}, [rule.line(k, a, b, c)])


def _of_inequality(k: int, g: Poly, box: list[Interval]) -> Iterator[Step]:
    terms = g.fractions()
    curved = {key: c for key, c in terms.items() if len(key) > 1}
    if not all(_is_concave(key, c, box) for key, c in curved.items()):
        return
    odd = {key[0] for key in curved if len(key) % 2}
    own = sorted({key[0] for key in curved})
    widened = [(j, 0 if j in odd else -math.inf, math.inf) for j in own]
    for point in _POINTS:
        if all(is_finite(box[key[0]][point > 0]) for key in curved):
            continue
        line = {key: c for key, c in terms.items() if key not in curved}
        writer = IdentityWriter()
        writer.add_constant(("inequality", k))
        for key, c in curved.items():
            j, degree = key[0], len(key)
            t = 0 if is_finite(box[j][point > 0]) else point
            line[j,] = line.get((j,), 0) + c * degree * t ** (degree - 1)
            line[()] = line.get((), 0) - c * (degree - 1) * t**degree
            _add_excess(writer, j, degree, t, -c)
        yield rule.lemma(line, [rule.widen(widened), writer.step()])


def _is_concave(key: Monomial, c: Fraction, box: list[Interval]) -> bool:
    is_power = key[0] == key[-1] and len(key) <= _MOST_DEGREE
    return is_power and c < 0 and (len(key) % 2 == 0 or box[key[0]][0] >= 0)


def _add_excess(writer: IdentityWriter, j: int, degree: int, t: int, weight: Fraction) -> None:
    """Add a multiple of x^degree less its tangent at t; for an odd degree, x and t are >= 0."""
    if degree % 2 == 0:
        outer = [((j,) * degree, 1, 1), ((), degree - 1, (degree - 1) * t**degree)]
        writer.add([], [AtomSum(weight, circuits=[((j,), -degree * t ** (degree - 1), outer)])])
        return
    for i in range(degree - 1 if t else 1):  # (x - t)^2 times a sum of powers of x
        square = AtomSum(weight, squares=[((i + 1) * t**i, [((j,), 1), ((), -t)])])
        writer.add([("lower", j)] * (degree - 2 - i), [square])
