"""Which multipliers suit a problem, and which of its equalities is a sphere or a simplex."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Interval, Monomial, is_finite
from gddsos.certificates.checker.restating import read_multiplier
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.polynomials.polynomial import Polynomial, total
from gddsos.polynomials.terms import Terms

Coefficients = dict[Monomial, Fraction]

_MOST_DIRECTIONS = 16  # variables; with more, no multiplier leaves a program that can be solved


@dataclass(frozen=True)
class Multiplier:
    """Terms that are >= 0 on the box, plus weighted squares."""

    names: tuple[str, ...]
    terms: Coefficients
    squares: tuple[tuple[Fraction, Coefficients], ...] = ()

    def step(self, power: int) -> Step:
        """The step that multiplies the goal by this power."""
        return rule.divide(self.terms, self.squares, power)

    @property
    def polynomial(self) -> Polynomial:
        """The multiplier, as the checker reads it."""
        return _polynomial(
            self.names, read_multiplier(self.step(1), len(self.names))[1].fractions()
        )


def is_form(p: Polynomial) -> bool:
    """Whether all terms have the same degree."""
    return all(len(key) == p.degree for key in p.terms.by_monomial())


def multipliers(standard: StandardForm) -> list[Multiplier]:
    """The multipliers whose powers are worth trying. `divide` accepts each of them."""
    cost, box, names = standard.cost, standard.box, standard.objective.variables
    used = sorted({j for key in cost.terms.by_monomial() for j in key})
    if all(is_finite(end) for j in used for end in box[j]):
        return []
    is_free = not standard.is_constrained
    terms: Coefficients = defaultdict(Fraction)
    if all(is_finite(box[j][0]) != is_finite(box[j][1]) for j in used):
        ends = {j: (1, box[j][0]) if is_finite(box[j][0]) else (-1, box[j][1]) for j in used}
        for j, (sign, end) in ends.items():
            terms[j,] += sign
            terms[()] -= sign * end
        moved = {
            names[j]: _polynomial(names, {(j,): Fraction(1), (): end})
            for j, (_, end) in ends.items()
            if end
        }
        may_vanish = is_form(cost.subs(moved)) and is_free if moved else is_form(cost)
        terms[()] += not may_vanish
        return [Multiplier(names, terms)]
    # A form times 1 + ... is a sum of squares only if its lowest part is, which is the form itself.
    constant: Coefficients = {} if is_form(cost) else {(): Fraction(1)}
    if is_free and len(used) <= _MOST_DIRECTIONS and all(box[j] == REALS for j in used):
        directions = _directions(cost)
        if len(directions) < len(used):  # the same holds of the highest part along a flat line
            return [Multiplier(names, constant, tuple((1 / _dot(v, v), v) for v in directions))]
    return [Multiplier(names, constant | {(j, j): Fraction(1) for j in used})]


def _directions(p: Polynomial) -> list[Coefficients]:
    """The fewest orthogonal linear forms in which p can be written: they span its gradients."""
    gradients: dict[Monomial, Coefficients] = defaultdict(dict)
    for key, c in p.terms.by_monomial().items():
        for place, j in enumerate(key):
            gradients[key[:place] + key[place + 1 :]][j,] = c * key.count(j)
    found: list[Coefficients] = []
    for v in gradients.values():
        for u in found:
            share = _dot(u, v) / _dot(u, u)
            v = {key: v.get(key, 0) - share * u.get(key, 0) for key in u | v}
        if any(v.values()):
            size = max(v.values(), key=abs)
            found.append({key: c / size for key, c in v.items() if c})
        if len(found) == len(p.terms.used):
            break
    return found


@dataclass(frozen=True)
class UnitSet:
    """A cost on the part of a cone where the form `total` is 1.

    Attributes:
        parts: The cost's homogeneous parts, each with the power of `total` that it lacks.
        equality: The number of the equality, which is `scale * (1 - total)`.
        box: The cone: all of R^n for a sphere, and the orthant for a simplex.
    """

    parts: list[tuple[Polynomial, int]]
    total: Polynomial
    equality: int
    scale: Fraction
    box: list[Interval]

    def form(self, power: int) -> Polynomial:
        """The cost made homogeneous, times this power of `total`."""
        return self._sum([part * self.total ** (k + power) for part, k in self.parts])

    def weight(self, power: int) -> Polynomial:
        """The cost less `form(power)`, over the equality."""
        terms = [part * self.total**i for part, k in self.parts for i in range(k + power)]
        return self._sum([term / self.scale for term in terms])

    def _sum(self, parts: list[Polynomial]) -> Polynomial:
        return Polynomial(total([Polynomial(0), *parts]), self.total.variables)


def on_unit_set(standard: StandardForm) -> UnitSet | None:
    """The problem on its first simplex or ellipsoid around 0 on which the cost is a form."""
    names, degree = standard.objective.variables, standard.cost.degree
    parts: dict[int, Coefficients] = defaultdict(dict)
    for key, c in standard.cost.terms.by_monomial().items():
        parts[len(key)][key] = c
    used = {j for part in parts.values() for key in part for j in key}
    for k, h in enumerate(standard.equalities):
        scale = h.terms.constant
        if not scale or h.degree not in (1, 2) or any((degree - d) % h.degree for d in parts):
            continue
        terms = {key: -c / scale for key, c in h.terms.by_monomial().items() if key}
        held = {key[0] for key in terms}
        if not used <= held or any(c < 0 or key != key[:1] * h.degree for key, c in terms.items()):
            continue
        if h.degree == 1 and any(standard.box[j][0] < 0 for j in held):
            continue
        side = (Fraction(0), math.inf) if h.degree == 1 else REALS
        box = [side if j in held else ends for j, ends in enumerate(standard.box)]
        listed = [(_polynomial(names, part), (degree - d) // h.degree) for d, part in parts.items()]
        return UnitSet(listed, _polynomial(names, terms), k, scale, box)
    return None


def _dot(u: Coefficients, v: Coefficients) -> Fraction:
    return sum((c * v.get(key, 0) for key, c in u.items()), Fraction(0))


def _polynomial(names: tuple[str, ...], terms: Coefficients) -> Polynomial:
    return Polynomial(Terms.from_monomials(names, terms))
