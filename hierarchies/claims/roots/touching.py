"""Bounds on a root t, with t^n = F, that touch it where it equals a function T.

Let T be a weight w times the other side of the claim, over the sum of the weights. Then the sum of
the upper tangents is the inequality of Cauchy and Schwarz, and that of the lower ones is Hölder's.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations, islice, permutations, product
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.core.budget import checkpoint
from hierarchies.claims.roots.deduction import Part
from hierarchies.claims.roots.field import Field, Quotient
from hierarchies.claims.roots.samples import NOISE, Samples

_MOST_VARIABLES = 5  # with more, there are too many weights and permutations
_MOST_PRODUCTS = 16  # of the factors of F, as parts of a weight
_SCREENS = (4, 16, 64, 256, None)  # weights are tried on so many points in turn; most fail at once
_MOST_DENOMINATOR = 1000  # of the constant that makes a bound touch on the diagonal


class Bound(NamedTuple):
    """A bound on t from F, T and n, for floats and for quotients; and its gap.

    The gap is (t - T)^2 times a sum of nonnegative weights, which come from t, F, T and n.
    """

    value: Callable[[Any, Any, int], Any]
    weights: Callable[[Quotient, Quotient, Quotient, int], list[Quotient]]


# The arithmetic mean of F/T^(n-1) and n - 1 times T, from above.
MEAN = Bound(
    lambda f, at, n: (f / at ** (n - 1) + at * (n - 1)) / n,
    lambda t, f, at, n: [t**k / at ** (k + 1) * (n - 1 - k) / n for k in range(n - 1)],
)
# The tangent to the convex function 1/F -> t, from below.
HOLDER = Bound(
    lambda f, at, n: (at * (n + 1) - at ** (n + 1) / f) / n,
    lambda t, f, at, n: [t**k * at ** (n - 1 - k) / f * (k + 1) / n for k in range(n)],
)
# The harmonic mean of the same numbers, from below.
HARMONIC = Bound(
    lambda f, at, n: f * at * n / (f * (n - 1) + at**n),
    lambda t, f, at, n: [t**k * at ** (n - 1 - k) * k / (f * (n - 1) + at**n) for k in range(1, n)],
)


class Orbit(NamedTuple):
    """Terms of one sign that permutations of the variables take to each other."""

    sign: int
    order: int
    power: Quotient  # of the first term
    terms: list[Quotient]  # without their sign
    images: list[list[int]]


class Touching(NamedTuple):
    """A bound for each term of an orbit, with the functions at which they touch.

    With no `bound` these functions are the bounds themselves, which needs a proof for each.
    """

    orbit: Orbit
    bound: Bound | None
    at: list[Quotient]

    def bounds(self) -> list[Quotient]:
        """One for each term."""
        if self.bound is None:
            return self.at
        return [self.bound.value(f, at, self.orbit.order) for _, f, at in self._triples()]

    def degree(self) -> int:
        """About that of the common denominator: a guess at the size of the proof."""
        at, power, count = self.at[0], self.orbit.power, len(self.at)
        bound = at if self.bound is None else self.bound.value(power, at, self.orbit.order)
        under, moved = bound.under, bound.permuted(self.orbit.images[-1]).under
        shared = under.gcd(moved).total_degree()
        return int(shared + count * (under.total_degree() - shared))

    def gaps(self) -> list[Part]:
        """The nonnegative parts by which the bounds miss the terms."""
        if self.bound is None:
            return [Part(t**0, (t - at) * self.orbit.sign, True) for t, _, at in self._triples()]
        return [
            Part(t - at, weight)
            for t, f, at in self._triples()
            for weight in self.bound.weights(t, f, at, self.orbit.order)
        ]

    def _triples(self) -> Iterator[tuple[Quotient, Quotient, Quotient]]:
        powers = map(self.orbit.power.permuted, self.orbit.images)
        return zip(self.orbit.terms, powers, self.at, strict=True)


def orbits(field: Field, samples: Samples, goal: Quotient) -> list[Orbit]:
    """Those of the terms with roots that keep their signs, from the largest."""
    if not 0 < field.count <= _MOST_VARIABLES:
        return []
    own = list(range(field.count))
    shifts = [own[k:] + own[:k] for k in own] + [list(p) for p in permutations(own)]
    found: list[Orbit] = []
    for term in field.terms(goal):
        order, sign = field.order(term), samples.sign_of(term)
        power = field.reduced((term * sign) ** order)
        if order == 1 or not sign or field.has_roots(power.top * power.under):
            continue
        for orbit, images in product(found, shifts):
            is_like = (orbit.sign, orbit.order) == (sign, order)
            if is_like and (orbit.power.permuted(images) - power).top == 0:
                orbit.terms.append(term * sign)
                orbit.images.append(images)
                break
        else:
            found.append(Orbit(sign, order, power, [term * sign], [own]))
    return sorted(found, key=lambda orbit: -len(orbit.terms))


def touchings(
    field: Field, samples: Samples, goal: Quotient, orbit: Orbit, degree: int
) -> Iterator[Touching]:
    """Bounds that seem to leave the goal true.

    A weight is a product of factors of F, times or over a small form of this degree.
    """
    other = sum(orbit.terms, field.zero) - goal * orbit.sign
    forms = _forms(field.count, degree)
    terms = np.array([samples.values(t) for t in orbit.terms])
    screen = _Screen(orbit, terms, samples.values(other), *_table(forms, samples, orbit))
    is_definite = [len({key[0] for key in p if len(set(key)) == 1}) == field.count for p in forms]
    bounds = [None, HOLDER, HARMONIC] if orbit.sign > 0 else [None, MEAN]
    can_share = len(orbit.terms) > 1 and samples.sign_of(other) > 0
    for factor, exponent in product(_products(orbit.power, samples), (1, -1)):
        outside = np.array([samples.values(factor, images) for images in orbit.images])
        for bound, shares in product(bounds, (True, False) if can_share else (False,)):
            checkpoint()
            passing = screen.passing(exponent, outside, bound, shares)
            # The simplest form, and the simplest that is zero only at the origin.
            for k in dict.fromkeys(passing[:1] + [k for k in passing if is_definite[k]][:1]):
                weight = factor * Quotient(field.element(Poly(forms[k]))) ** exponent
                weights = [weight.permuted(images) for images in orbit.images]
                if shares:
                    scale = other / sum(weights, field.zero)
                else:
                    scale = weight**0 * _nearest(terms[0, 0] / samples.values(weight)[0])
                yield Touching(orbit, bound, [w * scale for w in weights])


class _Screen(NamedTuple):
    """The values of an orbit's terms, and of the other side of the claim, and of monomials."""

    orbit: Orbit
    terms: Floats
    other: Floats
    coefficients: Floats  # by form and monomial
    monomials: Floats  # by monomial, term and point

    def passing(
        self, exponent: int, outside: Floats, bound: Bound | None, shares: bool
    ) -> list[int]:
        """The forms with which the claim holds at all points.

        The touching functions either share the other side, or touch at the first point.
        """
        left, sign, order = np.arange(len(self.coefficients)), self.orbit.sign, self.orbit.order
        for size in _SCREENS:
            terms, other = self.terms[:, :size, None], self.other[:size, None]
            forms = np.tensordot(self.monomials[:, :, :size], self.coefficients[left], (0, 1))
            weights = outside[:, :size, None] * (forms if exponent > 0 else 1 / forms)
            scales = other / weights.sum(axis=0) if shares else terms[0, 0] / weights[0, 0]
            at = weights * scales
            bounds = at if bound is None else bound.value(terms**order, at, order)
            holds = sign * (bounds.sum(axis=0) - other) >= -NOISE * terms.sum(axis=0)
            if bound is None:
                holds &= (sign * (terms - at) >= -NOISE * terms).all(axis=0)
            if not len(left := left[kept := holds.all(axis=0)]):
                return []
        if shares:
            return list(left)
        pairs = zip(left, scales[kept], strict=True)
        return [k for k, c in pairs if abs(_nearest(c) - c) <= NOISE * c]


def _nearest(value: float) -> Fraction:
    return Fraction(value).limit_denominator(_MOST_DENOMINATOR)


def _products(power: Quotient, samples: Samples) -> list[Quotient]:
    """Products of those factors of F that keep their signs, from the fewest factors."""
    factors = [
        Quotient(q * sign) ** exponent
        for p, exponent in ((power.top, 1), (power.under, -1))
        for q, _ in p.factor()[1]
        if (sign := samples.sign(q))
    ]
    chosen = (some for size in range(len(factors)) for some in combinations(factors, size))
    return [math.prod(some, start=power**0) for some in [*islice(chosen, _MOST_PRODUCTS), factors]]


def _table(
    forms: list[dict[Monomial, int]], samples: Samples, orbit: Orbit
) -> tuple[Floats, Floats]:
    """The coefficients of the forms, and the values of their monomials."""
    keys = sorted({key for p in forms for key in p})
    x = samples.points
    values = [[x[[images[j] for j in key]].prod(axis=0) for images in orbit.images] for key in keys]
    return np.array([[p.get(key, 0) for key in keys] for p in forms], float), np.array(values)


@cache
def _forms(count: int, degree: int) -> list[dict[Monomial, int]]:
    """Polynomials with small coefficients, from the simplest.

    The quadratic ones treat all variables but one alike.
    """
    own = range(count)
    families: list[tuple[list[list[Any]], tuple[int, ...]]] = []
    if degree == 1:
        families.append(([[(j,)] for j in own], (0, 1, 2, 3, 4, 5, 7)[: 7 if count < 4 else 3]))
    for j in own:
        rest = [i for i in own if i != j]
        if degree == 1:
            families.append(([[()], [(j,)], [(i,) for i in rest]], (0, 1, 2, 3, 4, 6, 9)))
        else:
            mixed = [tuple(sorted((i, j))) for i in rest]
            groups = [[(j, j)], [(i, i) for i in rest], mixed, list(combinations(rest, 2))]
            families.append((groups, (0, 1, 2, 3, 4)))
    found = {
        frozenset((key, c) for group, c in zip(groups, chosen, strict=True) for key in group if c)
        for groups, sizes in families
        for chosen in product(sizes, repeat=len(groups))
        if math.gcd(*chosen) == 1
    }
    ranked = sorted((sum(c for _, c in p), sorted(p)) for p in found if p)
    return [dict(p) for _, p in ranked]
