"""The rules that bring an unbounded set within reach of rules that need a box."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Interval, Monomial, Poly, is_finite
from gddsos.certificates.checker.reading import MAX_DEGREE, index, rational, require


def tighten(obligation: Any, step: Any) -> list[Any]:
    """`tighten` {constant}: the goal with this constant term, which is no larger than its own."""
    terms, constant = obligation.goal.fractions(), rational(step["constant"])
    require(constant <= terms.get((), 0), "the new goal is larger")
    goal = algebra.from_fractions((terms | {(): constant}).items())
    return [type(obligation)(obligation.claim, goal, obligation.box)]


def shear(obligation: Any, step: Any) -> list[Any]:
    """`shear` {variable, by}: x becomes x + `by`, a linear polynomial in the other variables.

    The new x is any real number. The finite sides of the old one are appended to the inequalities.
    """
    box = obligation.box.copy()
    j, by = index(step["variable"], len(box), "variable"), algebra.read_poly(step["by"], len(box))
    require(all(len(key) <= 1 and j not in key for key in by.terms), "the change is no shear")
    value = algebra.combine([(1, Poly({(j,): 1})), (1, by)])
    sides, box[j] = _sides(j, box[j]), (-math.inf, math.inf)

    def changed(p: Poly) -> Poly:
        result = Poly({})
        for power in range(max((key.count(j) for key in p.terms), default=0), -1, -1):
            layer = {_without(key, j): c for key, c in p.terms.items() if key.count(j) == power}
            parts = algebra.multiply(result, value), Poly(layer, p.under)
            result = algebra.combine([(1, part) for part in parts])
        return algebra.from_fractions(result.fractions().items())

    return [_changed(obligation, changed, box, sides, {j})]


def charts(obligation: Any, step: Any) -> list[Any]:
    """`charts` {variables, radius}: the part where these are within the radius r, and the rest.

    Beyond it, some x_j has the largest modulus. There x_j = +-r / t and each other x_i = r u_i / t,
    with t in [0, 1] and u_i in [-1, 1]. Each polynomial is multiplied by the power of t that is its
    degree in the variables, which keeps its sign.
    """
    box, radius = obligation.box, rational(step["radius"])
    chosen = sorted({index(j, len(box), "variable") for j in step["variables"]})
    require(radius > 0, "the radius is not positive")
    inner, outer = box.copy(), box.copy()
    for j in chosen:
        low, high = box[j]
        is_inside = all(abs(end) <= radius for end in box[j] if is_finite(end))
        require(is_inside, "a side is beyond the radius")
        inner[j] = max(low, -radius), min(high, radius)
        outer[j] = Fraction(0 if low >= 0 else -1), Fraction(0 if high <= 0 else 1)
    parts = [type(obligation)(obligation.claim, obligation.goal, inner)]
    for j, sign in chart_order(box, chosen):
        sides = [g for i in chosen if i != j for g in _sides(i, box[i]) if () in g.terms]
        part = [*outer[:j], (Fraction(0), Fraction(1)), *outer[j + 1 :]]
        change = _inversion(set(chosen), j, sign, radius)
        parts.append(_changed(obligation, change, part, sides, set(chosen)))
    return parts


def chart_order(box: list[Interval], chosen: list[int]) -> list[tuple[int, int]]:
    """The variable and the sign of each chart: there is one for each missing side."""
    return [(j, sign) for j in chosen for sign in (-1, 1) if not is_finite(box[j][sign > 0])]


RULES: dict[str, Callable[[Any, Any], list[Any]]] = {
    rule.__name__: rule for rule in (tighten, shear, charts)
}


def _inversion(chosen: set[int], j: int, sign: int, radius: Fraction) -> Callable[[Poly], Poly]:
    def changed(p: Poly) -> Poly:
        terms, images = p.fractions(), []
        degrees = {key: sum(i in chosen for i in key) for key in terms}
        most = max(degrees.values(), default=0)
        algebra.limit_power(max(radius.numerator, radius.denominator), most)
        for key, c in terms.items():
            image = tuple(sorted(_without(key, j) + (j,) * (most - degrees[key])))
            algebra.limit(len(image), MAX_DEGREE, "a degree")
            images.append((image, c * sign ** key.count(j) * radius ** degrees[key]))
        return algebra.from_fractions(images)

    return changed


def _changed(
    obligation: Any,
    change: Callable[[Poly], Poly],
    box: list[Interval],
    sides: list[Poly],
    moved: set[int],
) -> Any:
    """The obligation in new coordinates, in which the variables that moved are no integers."""
    require(obligation.claim.in_powers.isdisjoint(moved), "a variable occurs in a power")
    claim = replace(
        obligation.claim,
        inequalities=list(map(change, obligation.claim.inequalities + sides)),
        equalities=list(map(change, obligation.claim.equalities)),
        integers=obligation.claim.integers - moved,
    )
    return type(obligation)(claim, change(obligation.goal), box)


def _sides(j: int, ends: Interval) -> list[Poly]:
    """The finite ones of x_j - lower and upper - x_j."""
    return [
        algebra.from_fractions([((j,), Fraction(sign)), ((), -sign * end)])
        for sign, end in zip((1, -1), ends, strict=True)
        if is_finite(end)
    ]


def _without(key: Monomial, j: int) -> Monomial:
    return tuple([i for i in key if i != j])
