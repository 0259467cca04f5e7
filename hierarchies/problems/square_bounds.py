"""A box from typed squares: where their sum is bounded from above, so is each of their roots."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.combination import Combination
from gddsos.certificates.standard import REALS, as_poly
from hierarchies.problems import ellipsoids
from hierarchies.problems.lemmas import Lemmas
from hierarchies.problems.typed_squares import (
    Power,
    Square,
    as_polynomial,
    constant,
    degree,
    difference,
    expanded,
    identity,
    lowest,
    negated,
    split,
    typed_powers,
)

_MOST_MONOMIALS = 45  # of an ellipsoid: each of its sides takes cubic time
_LEAST_RADIUS = 1e-6  # a narrower range would only strain the floats


def bound_by_squares(lemmas: Lemmas, powers: Sequence[Power]) -> None:
    """Derive the sides that squares give: those of the constraints, and the cost's `powers`."""
    for name, p in lemmas.now.standard.constraints:
        for sign in (1, -1) if name[0] == "equality" else (1,):
            if _lacks_a_side(lemmas, [each.base for each in typed_powers(p, -sign)]):
                lemmas.derive(
                    implied_by_squares(
                        lemmas, as_poly(p * sign), name, sign, typed_powers(p, -sign)
                    )
                )
    if math.isfinite(lemmas.cutoff) and lemmas.now.missing:
        name = lemmas.add_cutoff()
        lemmas.derive(implied_by_squares(lemmas, lemmas[name], name, 1, powers))


def _lacks_a_side(lemmas: Lemmas, roots: Iterable[Poly]) -> bool:
    missing = lemmas.now.missing
    return any(not missing.isdisjoint(key) for root in roots for key in root.terms)


def implied_by_squares(
    lemmas: Lemmas, g: Poly, name: Factor, sign: int, powers: Sequence[Power]
) -> Iterator[Factor]:
    """What follows from g >= 0, which is `sign` times a constraint and holds minus the powers."""
    if (found := split(negated(g), powers, lemmas.now.standard.box)) is None:
        return
    squares, room = found.squares, -found.least
    total = lemmas.add_weaker(difference(constant(room), expanded(squares)), g, name, sign)
    if room < 0:
        raise lemmas.contradiction(lemmas.add(constant(room), identity(squares, total)))
    yield from _ellipsoid(lemmas, total, squares, room)
    denominators = _denominators(lemmas)
    for bound in _root_bounds(lemmas, total, squares, room):
        yield bound
        yield from _linear_part(lemmas, bound)
        yield from _cleared(lemmas, bound, denominators)


def _root_bounds(
    lemmas: Lemmas, total: Factor, squares: Sequence[Square], room: Fraction
) -> Iterator[Factor]:
    """Both bounds of each root. The sum is halved again and again, which keeps the proofs short."""
    if len(squares) > 1:
        halves = squares[: len(squares) // 2], squares[len(squares) // 2 :]
        for half, other in (halves, halves[::-1]):
            if _lacks_a_side(lemmas, (root for _, root in half)):
                g = difference(constant(room), expanded(half))
                yield from _root_bounds(lemmas, lemmas.add(g, identity(other, total)), half, room)
        return
    for weight, root in squares:
        radius = Fraction(max(math.sqrt(room / weight), _LEAST_RADIUS))
        scale = 1 / (2 * weight * radius)
        for end in (radius, -radius):
            # room - w b^2 + w (b - end)^2 is linear in b.
            square = Square(weight * scale, difference(root, constant(end)))
            g = algebra.total([algebra.combine([(scale, lemmas[total])]), expanded([square])])
            yield lemmas.add(g, identity([square], total, scale))


def _linear_part(lemmas: Lemmas, name: Factor) -> Iterator[Factor]:
    """A lemma with its other terms at their largest, for the linear programs."""
    g = lemmas[name]
    linear = Poly({key: c for key, c in g.terms.items() if len(key) == 1}, g.under)
    least = lowest(difference(linear, g), lemmas.now.standard.box)
    if degree(g) > 1 and len(linear.terms) > 1 and least is not None:
        yield lemmas.add_weaker(difference(linear, constant(least)), g, name)


def _denominators(lemmas: Lemmas) -> dict[int, tuple[int, Poly]]:
    """For each r >= 0 with an equality that is a multiple of r * d - 1, its number and d."""
    standard, found = lemmas.now.standard, {}
    for k, h in enumerate(map(as_poly, standard.equalities)):
        if () in h.terms:
            for r in min((key for key in h.terms if key), key=len, default=()):
                rest, slope = _affine_in(h, r)
                if slope and not degree(rest) and standard.box[r][0] >= 0:
                    found[r] = k, algebra.combine([(-1 / rest.fractions()[()], slope)])
    return found


def _cleared(
    lemmas: Lemmas, name: Factor, denominators: dict[int, tuple[int, Poly]]
) -> Iterator[Factor]:
    """A lemma a + b / d >= 0 as a d + b >= 0, if that is linear: so it is for a rational fit."""
    g, standard = lemmas[name], lemmas.now.standard
    for r in sorted({j for key in g.terms for j in key} & denominators.keys()):
        (k, d), (rest, slope) = denominators[r], _affine_in(g, r)
        if not slope or degree(cleared := algebra.total([algebra.multiply(rest, d), slope])) != 1:
            continue
        box = [REALS] * len(standard.box)
        box[r] = Fraction(0), math.inf
        # With e = r d - 1, it is r d^2 g less e (d g + b).
        combination, unit = Combination(box), standard.equalities[k].terms.constant
        combination.add([("lower", r), name], root=d)
        multiplier = algebra.total([algebra.multiply(d, g), slope])
        combination.add_multiple(k, algebra.combine([(1 / unit, multiplier)]))
        used = sorted({j for p in (g, d) for key in p.terms for j in key})
        yield lemmas.add(cleared, [rule.widen((j, *box[j]) for j in used), combination.step()])


def _affine_in(p: Poly, j: int) -> tuple[Poly, Poly | None]:
    """a and b of p = a + b * x_j; b is None if p has a higher power of x_j."""
    rest = Poly({key: c for key, c in p.terms.items() if j not in key}, p.under)
    if any(key.count(j) > 1 for key in p.terms):
        return rest, None
    slope = {tuple(i for i in key if i != j): c for key, c in p.terms.items() if j in key}
    return rest, Poly(slope, p.under)


def _ellipsoid(
    lemmas: Lemmas, total: Factor, squares: Sequence[Square], room: Fraction
) -> Iterator[Factor]:
    """Bounds on powers of single variables, if the sum is an ellipsoid in the roots' monomials."""
    table = sorted({key for _, root in squares for key in root.terms if key})
    if len(table) > min(_MOST_MONOMIALS, len(squares)):
        return
    places: dict[Monomial, Monomial] = {(): ()} | {key: (k,) for k, key in enumerate(table)}
    flat = [
        Square(weight, Poly({places[key]: c for key, c in root.terms.items()}, root.under))
        for weight, root in squares
    ]
    g = as_polynomial(difference(constant(room), expanded(flat)), tuple(map(str, table)))
    missing = lemmas.now.missing
    pure = [key for key in table if key[0] == key[-1] and key[0] in missing]
    wanted = {key[0]: places[key][0] for key in reversed(pure)}  # the lowest power of each
    for k, side, value, weight, atoms in ellipsoids.sides(g, set(wanted.values())):
        sign = 1 if side == "lower" else -1
        distance = algebra.from_fractions([(table[k], Fraction(sign)), ((), -sign * value)])
        roots = [
            Square(Fraction(w), Poly({table[key[0]] if key else (): c for key, c in root}))
            for w, root in atoms.squares
        ]
        yield lemmas.add(distance, identity(roots, total, weight))
