"""Recognising a convex problem: affine constraints, rotated cones, and a convex quadratic cost.

A definition is relaxed to the side against which the problem pushes its variable. Whatever is
recognised is a valid relaxation; the directions only tell whether it can be tight.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.combination import Combination
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.budget import checkpoint
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.convex.facts import (
    Facts,
    NeedsBoxError,
    NotConvexError,
    Source,
    cite,
    number,
    scaled,
)
from hierarchies.convex.quadratics import (
    Square,
    Squares,
    as_squares,
    linear_sum,
    nearly_convex,
    unit,
)

_UP, _DOWN = 1, -1
_EXTREMES = "abs", "max", "min"  # the problem lists two inequalities for each, after its own


class Row(NamedTuple):
    """An affine function that equals `source`, and so is nonnegative, or zero."""

    function: Poly
    source: Source
    is_equality: bool = False


class Cone(NamedTuple):
    """a * b >= the squares, for affine a, b >= 0. With b = 1 it is a convex quadratic constraint.

    Attributes:
        source: It equals a * b, less the squares and their remainder.
        signs: What `Facts.sign` gives for a and for b; nothing if b = 1.
    """

    a: Poly
    b: Poly
    inside: Squares
    source: Source
    signs: tuple[Source, Source] = ([], [])


class Model:
    """The convex form of a problem. `cost` is the problem's cost plus `cost_source`.

    Raises:
        NotConvexError: It has none that is likely to be tight.
    """

    def __init__(self, standard: StandardForm, prefers_exact: bool = False) -> None:
        self.facts = facts = Facts(standard)
        self.rows: list[Row] = []
        self.cones: list[Cone] = []
        self._names, self._prefers_exact = standard.objective.variables, prefers_exact
        self._pushes: dict[int, set[int]] = defaultdict(set)
        self._capped: set[int] = set()  # the minima of Huber functions, which push nothing
        gain, source = self._restated(linear_sum([(-1, as_poly(standard.cost))]))
        self._push(gain)
        self.cost, more = self._convex(_negated(gain), self._typed(standard.cost, 1))
        self.cost_source = scaled(source + more, -1)

        own = 2 * sum(each.kind in _EXTREMES for each in standard.definitions)
        for k, g in enumerate(facts.inequalities):
            is_stated = k < len(facts.inequalities) - own
            typed = self._typed(standard.inequalities[k], -1)
            self._require(g, [(("inequality", k), ONE)], typed, is_stated)
        for k in range(facts.first_defining):
            self._equate(facts.equality(k), k, standard.equalities[k])
        for each in reversed(standard.definitions):
            self._relax(each, standard.equalities[facts.equality_of(each)])

    @property
    def is_rounded(self) -> bool:
        """Whether some squares come from a factor in floats."""
        return any(each.scaling for each in (self.cost, *(cone.inside for cone in self.cones)))

    def _equate(self, h: Poly, k: int, stated: Polynomial) -> None:
        """A quadratic equality may give a variable its value, as files state an epigraph."""
        if stated.degree <= 1:
            self.rows.append(Row(h, [(("equality", k), ONE)], True))
            return
        curved = {j for key in h.terms if len(key) > 1 for j in key}
        sign = -1 if h.terms[max(h.terms, key=len)] > 0 else 1
        if squares := [c for key, c in h.terms.items() if len(key) == 2 and key[0] == key[1]]:
            sign = -1 if squares[0] > 0 else 1
        slopes = {key[0]: c for key, c in h.terms.items() if len(key) == 1 and key[0] not in curved}
        if not any(_direction(sign * c) not in self._pushes[j] for j, c in slopes.items()):
            raise NotConvexError
        source: Source = [(("equality", k), number(sign))]
        self._require(linear_sum([(sign, h)]), source, self._typed(stated, -sign))

    def _relax(self, definition: Definition, stated: Polynomial) -> None:
        j, kind, arguments, order = definition
        k, pushes, p = self.facts.equality_of(definition), self._pushes[j], arguments[0]
        if j in self._capped:
            return
        if kind in _EXTREMES:
            if (_DOWN if kind == "min" else _UP) in pushes:
                raise NotConvexError
            if kind == "abs":
                self._push(p)
            for each in arguments if pushes else ():
                self._push(each, 1 if kind == "min" else -1)
        elif kind == "value" and stated.degree == 1:
            self.rows.append(Row(self.facts.equality(k), [(("equality", k), ONE)], True))
            for direction in tuple(pushes):
                self._push(p, direction)
        elif len(pushes) > 1 or (pushes and order > 2):
            raise NotConvexError
        elif pushes == {_DOWN} and kind == "reciprocal":
            self._push(p)
            self._add_cone(unit(j), p, ONE, self.facts.defining(definition))
        elif pushes and kind in ("value", "root"):
            sign, source = -min(pushes), [(("equality", k), ONE)]
            g = linear_sum([(sign, self.facts.equality(k))])
            self._require(g, scaled(source, sign), self._typed(stated, -sign))
        elif pushes:
            raise NotConvexError

    def _require(
        self, g: Poly, source: Source, typed: Sequence[Square], pushes: bool = True
    ) -> None:
        """Add g >= 0. The weights of `typed` are those in -g."""
        checkpoint()
        g, more = self._restated(g)
        if pushes:
            self._push(g)
        if all(len(key) < 2 for key in g.terms):
            self.rows.append(Row(g, source + more))
            return
        if (product := _product_in(g, typed)) is None:
            inside, sides = self._convex(_negated(g), typed)
            self.cones.append(Cone(_negated(inside.affine), ONE, inside, source + more + sides))
            return
        a, b = product
        for each in (a, b):
            self._push(each)
        q = linear_sum([(1, algebra.multiply(a, b)), (-1, g)])
        self._add_cone(a, b, q, source + more, typed)

    def _add_cone(
        self, a: Poly, b: Poly, q: Poly, source: Source, typed: Sequence[Square] = ()
    ) -> None:
        signs = self.facts.sign(a), self.facts.sign(b)
        self.cones.append(Cone(a, b, self._squares(q, typed, True), source, signs))

    def _convex(self, q: Poly, typed: Sequence[Square]) -> tuple[Squares, Source]:
        """The squares of q, less a tiny sum of products of sides if rounding needs that."""
        with suppress(NotConvexError):
            return self._squares(q, typed), []
        if (found := nearly_convex(q)) is None:
            raise NotConvexError
        (inside, shifts), box = found, self.facts.box
        if not all(algebra.is_finite(end) for j in shifts for end in box[j]):
            raise NeedsBoxError
        terms, products = Combination(box), []
        for j, shift in shifts.items():
            low, high = box[j]
            terms.add([("lower", j), ("upper", j)], shift)
            products += [((j, j), -shift), ((j,), shift * (low + high)), ((), -shift * low * high)]
        sides = self.facts.lemma(algebra.from_fractions(products), lambda: [terms.step()])
        chords = algebra.from_fractions(each for each in products if len(each[0]) < 2)
        return inside._replace(affine=linear_sum([(1, inside.affine), (-1, chords)])), [
            (sides, ONE)
        ]

    def _squares(self, q: Poly, typed: Sequence[Square], is_whole: bool = False) -> Squares:
        positive = [each for each in typed if each[0] > 0]
        if (found := as_squares(q, positive, is_whole, self._prefers_exact)) is None:
            raise NotConvexError
        for _, base in found.squares if self.facts.definitions else ():
            for j in (key[0] for key in base.terms if key and key[0] in self.facts.definitions):
                self._pushes[j].add(_UP if self.facts.definitions[j].kind == "min" else _DOWN)
        return found

    def _restated(self, g: Poly) -> tuple[Poly, Source]:
        """A quadratic that equals g at feasible points, and the equalities that were added to g."""
        definitions = self.facts.definitions
        source: Source = []
        held = {j for key in g.terms if len(key) > 1 for j in key} if definitions else set()
        parts: list[tuple[Fraction | int, Poly]] = [(1, g)]
        for each in (definitions[j] for j in sorted(held) if j in definitions):
            square = Fraction(g.terms.get((each.variable,) * 2, 0), g.under)
            if each.kind == "min" and square:
                self._capped.add(each.variable)
            if each.kind == "min" and square > 0:
                # Huber's c * (2 s - c), with c = min(s, M), becomes c^2 + 2 M (s - c).
                parts.append((-2 * square, each.constraints()[1]))
                source += self.facts.defining(each, number(-2 * square))
            elif each.kind == "reciprocal" and not square:
                change, more = self._quotient(g, each)
                parts.append((1, change))
                source += more
        g = linear_sum(parts) if source else g
        if any(len(key) > 2 for key in g.terms):
            raise NotConvexError
        return g, source

    def _quotient(self, g: Poly, reciprocal: Definition) -> tuple[Poly, Source]:
        """For the part -q / d of g: a variable z with z * d >= q, and the equality q / d - z."""
        facts, r, d = self.facts, reciprocal.variable, reciprocal.arguments[0]
        part = Poly({key: -c for key, c in g.terms.items() if r in key}, g.under)
        if any(key.count(r) > 1 or len(key) > 3 for key in part.terms):
            raise NotConvexError
        q = Poly({tuple(j for j in key if j != r): c for key, c in part.terms.items()}, g.under)
        inside, d_sign = self._squares(q, (), True), facts.sign(d)
        z, equality = facts.define(part)
        terms = cite(Combination(facts.box), [(equality, ONE)])
        q_sign = facts.lemma(q, lambda: facts.by_squares(inside.squares, inside.scaling, []))
        terms.add([facts.reciprocal_sign(reciprocal), q_sign])
        z_sign = facts.lemma(unit(z), lambda: [terms.step()])
        source = [(equality, d), *facts.defining(reciprocal, q)]
        self.cones.append(Cone(unit(z), d, inside, source, ([(z_sign, ONE)], d_sign)))
        self._push(d)
        return linear_sum([(1, part), (-1, unit(z))]), [(equality, number(-1))]

    def _push(self, p: Poly, direction: int = _UP) -> None:
        """Note which way the linear terms push their variables, if p is wanted high, or low."""
        for key, c in p.terms.items():
            if len(key) == 1:
                self._pushes[key[0]].add(_direction(direction * c))

    def _typed(self, p: Polynomial, sign: int) -> list[Square]:
        return [
            (sign * each.weight, as_poly(Polynomial(each.base.over(self._names))))
            for each in p.terms.squares
            if each.power == 2 and each.base.degree == 1
        ]


def _product_in(g: Poly, typed: Sequence[Square]) -> tuple[Poly, Poly] | None:
    """The a and b for which a * b - g may be a sum of squares; None if g seems concave."""
    heads = [(-weight, base) for weight, base in typed if weight < 0]
    if len(heads) == 1 and as_squares(_negated(g)):
        return None
    pairs = {key: Fraction(c, g.under) for key, c in g.terms.items() if len(key) == 2 and c > 0}
    heads = heads or [(c, unit(i)) for (i, j), c in pairs.items() if i == j]
    if len(heads) == 1:
        return linear_sum(heads), heads[0][1]
    for (i, j), c in pairs.items():
        if not heads and (i, i) not in g.terms and (j, j) not in g.terms:
            return linear_sum([(c, unit(i))]), unit(j)
    return None


def _direction(slope: int) -> int:
    return _UP if slope > 0 else _DOWN


def _negated(p: Poly) -> Poly:
    return Poly({key: -c for key, c in p.terms.items()}, p.under)
