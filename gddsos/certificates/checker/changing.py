"""The rules that change variables: by symmetry, to their differences, or to other coordinates.

The list of variables stays, and a new variable takes the number of the one that it replaces.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Interval, Poly, compose, is_finite
from gddsos.certificates.checker.reading import MAX_DEGREE, index, require

HALF_LINE: Interval = (Fraction(0), math.inf)
_MOST_ORDERS = 5040  # all those of seven variables


def symmetry(obligation: Any, step: Any) -> list[Any]:
    """`symmetry` {permutations, variable}: the box where that variable is the largest of its orbit.

    Each permutation lists the image of every variable, and leaves the whole obligation as it is.
    For each other variable of the orbit, in rising order, the difference is a new inequality.
    """
    claim, count = obligation.claim, len(obligation.box)
    for images in step["permutations"]:
        require(sorted(images) == list(range(count)), "a permutation is none of the variables")
        _require_movable(obligation, [j for j, image in enumerate(images) if image != j])
        require(is_symmetric(obligation, images), "a permutation changes the claim")
    first = index(step["variable"], count, "variable")
    reached = orbit(first, step["permutations"]) - {first}
    gaps = [Poly({(first,): 1, (j,): -1}) for j in sorted(reached)]
    claim = replace(claim, inequalities=[*claim.inequalities, *gaps])
    return [type(obligation)(claim, obligation.goal, obligation.box)]


def differences(obligation: Any, step: Any) -> list[Any]:
    """`differences` {variables}: a box for each order of these variables, in their differences.

    They share an interval with no upper end. In the order x >= y >= z, z stays, y becomes y + z,
    x becomes x + y + z, and x and y get the interval [0, inf). `orders` lists the orders.
    """
    listed = _variables(obligation, step["variables"])
    intervals = {obligation.box[j] for j in listed}
    require(len(intervals) == 1 and not is_finite(min(intervals)[1]), "the intervals do not suit")
    boxes: list[Any] = []
    for order in orders(listed, obligation.claim.inequalities):
        algebra.limit(len(boxes) + 1, _MOST_ORDERS, "the number of orders")
        boxes.append(in_order(obligation, order))
    return boxes


def in_order(obligation: Any, order: list[int]) -> Any:
    """The box of `differences` for one order."""
    sums = {j: Poly({(i,): 1 for i in order[k:]}) for k, j in enumerate(order)}
    return _changed(obligation, sums, order[:-1], [])


def coordinates(obligation: Any, step: Any) -> list[Any]:
    """`coordinates` {variables, inequalities, images, power}: linear inequalities become variables.

    With one linear image for each variable, the k-th inequality must become the k-th variable times
    a positive number. So the change is invertible, and the new variables are >= 0. Their old finite
    sides are appended to the inequalities first, and may be cited. Last, each new variable u is
    replaced by u^power.
    """
    listed, count = _variables(obligation, step["variables"]), len(obligation.box)
    images = [algebra.read_poly(p, count) for p in step["images"]]
    require(len(listed) == len(images) == len(step["inequalities"]), "the lists differ in length")
    sides, own = finite_sides(obligation.box, listed), {(), *((j,) for j in listed)}
    known, change = obligation.claim.inequalities + sides, dict(zip(listed, images, strict=True))
    for j, k in zip(listed, step["inequalities"], strict=True):
        g = known[index(k, len(known), "inequality")]
        require(own >= {*g.terms, *change[j].terms}, "the change is not linear in the variables")
        new = compose(g, change).terms
        require(new.keys() == {(j,)} and new[j,] > 0, "an inequality does not become its variable")
    power = index(step["power"], MAX_DEGREE, "power")
    require(power, "the power is 0")
    raised = {
        j: Poly({key * power: c for key, c in p.terms.items()}, p.under) for j, p in change.items()
    }
    return [_changed(obligation, raised, listed, sides)]


RULES: dict[str, Callable[[Any, Any], list[Any]]] = {
    rule.__name__: rule for rule in (symmetry, differences, coordinates)
}


def is_symmetric(obligation: Any, images: list[int]) -> bool:
    """Whether this permutation keeps the goal, the box, and each list of constraints as a set."""

    def moved(p: Poly, by: Any) -> frozenset[Any]:
        return frozenset((tuple(sorted(by[j] for j in key)), c) for key, c in p.fractions().items())

    def listed(by: Any) -> list[Any]:
        claim = obligation.claim
        both_signs = claim.equalities + [algebra.combine([(-1, h)]) for h in claim.equalities]
        return [
            {moved(p, by) for p in ps} for ps in (claim.inequalities, both_signs, [obligation.goal])
        ]

    box = obligation.box
    return [box[j] for j in images] == box and listed(images) == listed(range(len(box)))


def orbit(first: int, permutations: list[list[int]]) -> set[int]:
    """The variables to which these permutations can take one."""
    reached = {first}
    while more := {images[j] for images in permutations for j in reached} - reached:
        reached |= more
    return reached


def orders(variables: list[int], inequalities: list[Poly]) -> Iterator[list[int]]:
    """The orders from the largest down, lexicographically, that no inequality c*(x - y) forbids.

    If such inequalities form a circle, they forbid no order.
    """
    pairs = set()
    for g in inequalities:
        if len(g.terms) == 2 and not sum(g.terms.values()) and set(map(len, g.terms)) == {1}:
            (greater,), (less,) = sorted(g.terms, key=g.terms.__getitem__, reverse=True)
            pairs.add((greater, less))

    def extended(rest: list[int]) -> Iterator[list[int]]:
        if not rest:
            yield []
        for j in rest:
            if not any((i, j) in pairs for i in rest):
                yield from ([j, *tail] for tail in extended([i for i in rest if i != j]))

    algebra.limit(len(variables), 12, "the number of ordered variables")
    try:
        TopologicalSorter(
            {j: [i for i in variables if (i, j) in pairs] for j in variables}
        ).prepare()
    except CycleError:
        pairs = set()
    return extended(sorted(variables))


def finite_sides(box: list[Interval], variables: list[int]) -> list[Poly]:
    """The finite ones of x - low and high - x, for each variable in turn."""
    return [
        algebra.from_fractions([((j,), Fraction(sign)), ((), -sign * end)])
        for j in variables
        for sign, end in zip((1, -1), box[j], strict=True)
        if is_finite(end)
    ]


def _variables(obligation: Any, listed: Any) -> list[int]:
    found = [index(j, len(obligation.box), "variable") for j in listed]
    require(set(Counter(found).values()) == {1}, "the variables must be distinct, and at least one")
    _require_movable(obligation, found)
    return found


def _require_movable(obligation: Any, variables: list[int]) -> None:
    require(obligation.claim.integers.isdisjoint(variables), "a variable is an integer")
    require(obligation.claim.in_powers.isdisjoint(variables), "a variable occurs in a power")


def _changed(
    obligation: Any, images: Mapping[int, Poly], nonnegative: list[int], more: list[Poly]
) -> Any:
    claim, box = obligation.claim, obligation.box.copy()
    for j in nonnegative:
        box[j] = HALF_LINE
    claim = replace(
        claim,
        inequalities=[compose(g, images) for g in claim.inequalities + more],
        equalities=[compose(h, images) for h in claim.equalities],
    )
    return type(obligation)(claim, compose(obligation.goal, images), box)
