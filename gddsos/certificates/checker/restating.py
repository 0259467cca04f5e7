"""The rules that restate an obligation: with other constraints, another goal, or fewer variables.

Each puts back one obligation, such that a feasible point with a negative goal gives such a point of
the new one. The list of variables stays, and later steps name constraints by their new numbers.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Interval, Monomial, Poly, is_finite, total
from gddsos.certificates.checker.reading import MAX_DEGREE, index, rational, require

_ONE = Poly({(): 1})


def drop(obligation: Any, step: Any) -> list[Any]:
    """`drop` {inequalities, equalities}: the same box without the constraints of these numbers.

    The others keep their order.
    """
    kept = {}
    for kind in ("inequalities", "equalities"):
        listed = getattr(obligation.claim, kind)
        gone = {index(k, len(listed), "constraint") for k in step[kind]}
        kept[kind] = [p for k, p in enumerate(listed) if k not in gone]
    return _restated(obligation, obligation.goal, obligation.box, **kept)


def assume(obligation: Any, step: Any) -> list[Any]:
    """`assume` {inequality}: the same box with this polynomial appended to the inequalities.

    It is written as those of the claim are. Its sum with the goal is a number >= 0, so it holds
    wherever the goal is negative.
    """
    claim, g = obligation.claim, algebra.read_poly(step["inequality"], len(obligation.box))
    excess = total([g, obligation.goal]).terms
    require(excess.keys() <= {()} and excess.get((), 0) >= 0, "the goal does not imply it")
    inequalities = [*claim.inequalities, g]
    return _restated(obligation, obligation.goal, obligation.box, inequalities, claim.equalities)


def reduce(obligation: Any, step: Any) -> list[Any]:
    """`reduce` {equalities}: the goal and the constraints, with fewer and lower terms.

    Each listed equality is c * (x^2 - x), and outside these equalities any power of that x becomes
    x. Then, everywhere, a variable whose interval is one point is replaced by its value.
    """
    claim, binary = obligation.claim, set()
    listed = [obligation.constraint("equality", k) for k in step["equalities"]]
    for h in listed:
        j = binary_variable(h)
        require(j is not None, "the variable is not binary")
        binary.add(j)
    fixed = {j: (low, Fraction(0)) for j, (low, high) in enumerate(obligation.box) if low == high}

    def lowered(key: Monomial) -> Monomial:
        return tuple([j for i, j in enumerate(key) if j not in binary or j not in key[:i]])

    def reduced(p: Poly, is_listed: bool = False) -> Poly:
        if binary and not is_listed and any(lowered(key) != key for key in p.terms):
            p = algebra.from_fractions((lowered(key), c) for key, c in p.fractions().items())
        return algebra.substitute(p, {j: fixed[j] for key in p.terms for j in key if j in fixed})

    spared = set(step["equalities"])
    inequalities = list(map(reduced, claim.inequalities))
    equalities = [reduced(h, k in spared) for k, h in enumerate(claim.equalities)]
    return _restated(obligation, reduced(obligation.goal), obligation.box, inequalities, equalities)


def substitute(obligation: Any, step: Any) -> list[Any]:
    """`substitute` {variable, by}: the variable x is replaced by -r / a everywhere, and fixed at 0.

    The constraint `by`, as [kind, number], is a * x + r, where a is a nonzero number and r lacks x.
    It becomes the zero polynomial. The finite ones of x - lower and upper - x are first appended to
    the inequalities, in this order.

    If `by` is an inequality, no other constraint holds x, and the goal is b * x plus terms without
    x, where a * b >= 0. So x may move until `by` is tight. The side towards which it moves, the
    lower one if a > 0, is then not appended.
    """
    claim, j = obligation.claim, index(step["variable"], len(obligation.box), "variable")
    (kind, k), (low, high) = step["by"], obligation.box[j]
    by = obligation.constraint(kind, k)
    a = _slope(by, j)
    require(a, "the constraint does not define the variable")
    require(j not in claim.in_powers, "the variable occurs in a power")
    sides = {1: low, -1: high}
    if kind == "inequality":
        holders = sum(_holds(p, j) for p in claim.inequalities + claim.equalities)
        require(holders == 1, "the variable occurs in another constraint")
        require(a * _slope(obligation.goal, j) >= 0, "the goal rises towards the constraint")
        del sides[1 if a > 0 else -1]
    value = algebra.from_fractions(
        (key, Fraction(-c, a)) for key, c in by.terms.items() if key != (j,)
    )
    bounds = [
        algebra.from_fractions([((j,), Fraction(sign)), ((), -sign * end)])
        for sign, end in sides.items()
        if is_finite(end)
    ]
    box = obligation.box.copy()
    box[j] = Fraction(0), Fraction(0)
    inequalities = [_composed(g, j, value) for g in claim.inequalities + bounds]
    equalities = [_composed(h, j, value) for h in claim.equalities]
    return _restated(
        obligation, _composed(obligation.goal, j, value), box, inequalities, equalities
    )


def cap(obligation: Any, step: Any) -> list[Any]:
    """`cap` {variable, side, value}: the box with that side moved in, as nothing is gained beyond.

    A point of the slab that goes may move straight to the new side. No equality holds the variable.
    By interval arithmetic, the goal's derivative along that move is <= 0 on the slab, and for each
    inequality either that derivative is >= 0 on the slab, or the inequality holds on the new side.
    For an integer variable the value is whole.
    """
    claim, j = obligation.claim, index(step["variable"], len(obligation.box), "variable")
    value, (low, high) = rational(step["value"]), obligation.box[j]
    require(low <= value <= high, "the new side is outside the box")
    require(j not in claim.integers or value.denominator == 1, "the new side is not whole")
    inward = {"lower": 1, "upper": -1}[step["side"]]
    slab, face, kept = (obligation.box.copy() for _ in range(3))
    slab[j], kept[j] = ((low, value), (value, high))[::inward]
    face[j] = value, value
    require(not any(_holds(h, j) for h in claim.equalities), "the variable occurs in an equality")
    require(j not in claim.in_powers, "the variable occurs in a power")
    require(_never_falls(obligation.goal, j, -inward, slab), "the goal may be lower in the slab")
    for g in claim.inequalities:
        is_kept = _never_falls(g, j, inward, slab) or algebra.enclose(g, face)[0] >= 0
        require(is_kept, "an inequality may fail on the new side")
    return [type(obligation)(claim, obligation.goal, kept)]


def compact(obligation: Any, step: Any) -> list[Any]:
    """`compact` {variables}: half-lines become [0, 1], by a projective change of these variables.

    Each is continuous, has one finite side e, and is not in the goal. No term of a constraint has a
    degree above 1 in them together. With t = 1 - (the sum of the new variables u), each is replaced
    by e + u / t if e is its lower side, and by e - u / t otherwise. Each constraint that holds one
    is multiplied by t, and t is appended to the inequalities.
    """
    claim, box = obligation.claim, obligation.box.copy()
    changes = {}
    for j in {index(j, len(box), "variable") for j in step["variables"]}:
        low, high = box[j]
        require(is_finite(low) != is_finite(high), "the variable is not on a half-line")
        require(not _holds(obligation.goal, j), "the variable occurs in the goal")
        require(j not in claim.integers, "the variable is an integer")
        changes[j] = (low, Fraction(1)) if is_finite(low) else (high, Fraction(-1))
        box[j] = Fraction(0), Fraction(1)
    require(claim.in_powers.isdisjoint(changes), "a variable occurs in a power")
    t = Poly({(): 1} | {(j,): -1 for j in changes})

    def changed(p: Poly) -> Poly:
        degree = max((sum(j in changes for j in key) for key in p.terms), default=0)
        require(degree <= 1, "a constraint is not linear in the variables")
        if not degree:
            return p
        p = algebra.substitute(p, changes)
        rest = Poly(
            {key: c for key, c in p.terms.items() if changes.keys().isdisjoint(key)}, p.under
        )
        return total([p, algebra.multiply(rest, algebra.combine([(1, t), (-1, _ONE)]))])

    inequalities, equalities = (
        list(map(changed, ps)) for ps in (claim.inequalities, claim.equalities)
    )
    return _restated(obligation, obligation.goal, box, [*inequalities, t], equalities)


def divide(obligation: Any, step: Any) -> list[Any]:
    """`divide` {terms, squares, power}: the same box, with the goal times m^power.

    The multiplier m is the polynomial `terms`, which is >= 0 on the box by interval arithmetic,
    plus w * q^2 for each [w, q] of `squares`, where w > 0. Polynomials are written as those of the
    claim are. The goal has the product's sign where m > 0. One of these covers the zeros of m:

    - By interval arithmetic `terms` is > 0, so there are none.
    - There is no constraint and no integer variable, and m is not zero on the whole box. Then
      each zero is a limit of feasible points with m > 0.
    - By interval arithmetic the goal is >= 0 once x_j = 0 for each term c * x_j^k of `terms` whose
      least value is 0. At a zero of m, every term has its least value.
    """
    claim, box, goal = obligation.claim, obligation.box, obligation.goal
    terms, m = read_multiplier(step, len(box))
    least = algebra.enclose(terms, box)[0]
    require(least >= 0, "the multiplier may be negative")
    fixed = {j: (low, Fraction(0)) for j, (low, high) in enumerate(box) if low == high}
    is_free = not (claim.inequalities or claim.equalities or claim.integers or claim.powers)
    if least == 0 and not (is_free and algebra.substitute(m, fixed).terms):
        zeros = box.copy()
        for key, c in terms.terms.items():
            if len(set(key)) == 1 and algebra.enclose(Poly({key: c}), box)[0] == 0:
                zeros[key[0]] = Fraction(0), Fraction(0)
        require(algebra.enclose(goal, zeros)[0] >= 0, "the goal may fail at a multiplier's zero")
    power = index(step["power"], MAX_DEGREE, "power")
    algebra.limit_power(max([m.under, *map(abs, m.terms.values())]), power)
    for _ in range(power):
        goal = total([algebra.multiply(goal, m)])
        algebra.limit(max(map(len, goal.terms), default=0), MAX_DEGREE, "a degree")
    return [type(obligation)(claim, goal, box)]


def read_multiplier(step: Any, count: int) -> tuple[Poly, Poly]:
    """The `terms` of a `divide` step, and its whole multiplier m."""
    parts = [algebra.read_poly(step["terms"], count)]
    for text, listed in step["squares"]:
        weight, root = rational(text), algebra.read_poly(listed, count)
        require(weight > 0, "a square's weight is not positive")
        parts.append(algebra.combine([(weight, algebra.multiply(root, root))]))
    return parts[0], total(parts)


RULES: dict[str, Callable[[Any, Any], list[Any]]] = {
    rule.__name__: rule for rule in (drop, assume, reduce, substitute, cap, compact, divide)
}


def binary_variable(h: Poly) -> int | None:
    """The j for which h is c * (x_j^2 - x_j), if there is one."""
    if len(h.terms) != 2:
        return None
    short, long = sorted(h.terms, key=len)
    is_binary = len(short) == 1 and long == short * 2 and h.terms[short] == -h.terms[long] != 0
    return short[0] if is_binary else None


def _restated(
    obligation: Any,
    goal: Poly,
    box: list[Interval],
    inequalities: list[Poly],
    equalities: list[Poly],
) -> list[Any]:
    claim = replace(obligation.claim, inequalities=inequalities, equalities=equalities)
    return [type(obligation)(claim, goal, box)]


def _holds(p: Poly, j: int) -> bool:
    return any(j in key for key in p.terms)


def _slope(p: Poly, j: int) -> int:
    """The coefficient of x_j, times `p.under`. No other term may hold x_j."""
    require(all(key == (j,) for key in p.terms if j in key), "the variable is in a nonlinear term")
    return p.terms.get((j,), 0)


def _never_falls(p: Poly, j: int, direction: int, box: list[Interval]) -> bool:
    """Whether intervals show that p does not fall as x_j moves in this direction."""
    slope = {
        key[: key.index(j)] + key[key.index(j) + 1 :]: direction * key.count(j) * c
        for key, c in p.terms.items()
        if j in key
    }
    return not slope or algebra.enclose(Poly(slope), box)[0] >= 0


def _composed(p: Poly, j: int, value: Poly) -> Poly:
    """The polynomial p with `value` for x_j, by Horner's rule."""
    if not _holds(p, j):
        return p
    by_power: dict[int, dict[Monomial, int]] = {}
    for key, c in p.terms.items():
        by_power.setdefault(key.count(j), {})[tuple([i for i in key if i != j])] = c
    result = Poly({})
    for power in range(max(by_power), -1, -1):
        result = total([algebra.multiply(result, value), Poly(by_power.get(power, {}), p.under)])
        algebra.limit(max(map(len, result.terms), default=0), MAX_DEGREE, "a degree")
    return result
