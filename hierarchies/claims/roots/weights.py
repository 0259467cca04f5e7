"""The search in floats for weights with which touching bounds leave a claim true."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations, islice, permutations, product
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.core.budget import checkpoint
from hierarchies.claims.roots.field import Field, Quotient
from hierarchies.claims.roots.samples import NOISE, Samples
from hierarchies.claims.roots.touching import HARMONIC, HOLDER, MEAN, Bound, Roots, Touching

_MOST_VARIABLES = 5  # with more, there are too many weights and permutations
_MOST_PRODUCTS = 16  # of the factors of F, as parts of a weight
_SCREENS = (4, 16, 64, 256, None)  # weights are tried on so many points in turn; most fail at once
_MOST_DENOMINATOR = 1000  # of the constant that makes a bound touch on the diagonal
_MOST_UNLIKE = 5  # roots that get constant weights of their own
_CONSTANTS = range(1, 10)  # these weights
# Denominators of constants. With a finer one, the samples would not see that a tight claim fails.
_ROUNDINGS = (10, 100, 1000)


class Orbit(NamedTuple):
    """Roots, and the permutations of the variables that take the first to each."""

    roots: Roots
    images: list[list[int]]


def orbits(field: Field, samples: Samples, goal: Quotient) -> list[Orbit]:
    """Those of the terms with roots that keep their signs, from the largest."""
    if not 0 < field.count <= _MOST_VARIABLES:
        return []
    own = list(range(field.count))
    shifts = [own[k:] + own[:k] for k in own] + [list(p) for p in permutations(own)]
    found: list[Orbit] = []
    for single in _singles(field, samples, goal):
        for (roots, images), shift in product(found, shifts):
            is_like = roots[:2] == single[:2]
            if is_like and (roots.powers[0].permuted(shift) - single.powers[0]).top == 0:
                _extend(roots, single)
                images.append(shift)
                break
        else:
            found.append(Orbit(single, [own]))
    return sorted(found, key=lambda orbit: -len(orbit.images))


def by_forms(
    field: Field, samples: Samples, goal: Quotient, orbit: Orbit, degree: int
) -> Iterator[Touching]:
    """Bounds whose weight is a product of factors of F, times or over a form of this degree."""
    roots, forms = orbit.roots, _forms(field.count, degree)
    other = sum(roots.terms, field.zero) - goal * roots.sign
    screen = _Screen.of(roots, other, samples, *_table(forms, samples, orbit))
    is_definite = [len({key[0] for key in p if len(set(key)) == 1}) == field.count for p in forms]
    can_share = len(roots.terms) > 1 and samples.sign_of(other) > 0
    for factor, exponent in product(_products(roots.powers[0], samples), (1, -1)):
        outside = np.array([samples.values(factor, images) for images in orbit.images])
        for bound, shares in product(_bounds(roots), (True, False) if can_share else (False,)):
            passing = screen.passing(exponent, outside, bound, shares)
            # The simplest form, and the simplest that is zero only at the origin.
            for k in dict.fromkeys(passing[:1] + [k for k in passing if is_definite[k]][:1]):
                weight = factor * Quotient(field.element(Poly(forms[k]))) ** exponent
                weights = [weight.permuted(images) for images in orbit.images]
                if shares:
                    scale = other / sum(weights, field.zero)
                else:
                    scale = weight**0 * _nearest(screen.terms[0, 0] / samples.values(weight)[0])
                yield Touching(roots, bound, [w * scale for w in weights])


def by_constants(field: Field, samples: Samples, goal: Quotient) -> Iterator[Touching]:
    """Bounds with constant weights, for roots that no symmetry relates.

    The weights are small integers, or the rounded roots at the point with the least goal.
    """
    groups: dict[tuple[int, int], Roots] = {}
    for single in _singles(field, samples, goal):
        if groups.setdefault((single.sign, single.order), single) is not single:
            _extend(groups[single.sign, single.order], single)
    one, least = goal**0, np.argmin(samples.values(goal))
    for roots in groups.values():
        count, other = len(roots.terms), sum(roots.terms, field.zero) - goal * roots.sign
        if 1 < count <= _MOST_UNLIKE and samples.sign_of(other) > 0:
            listed = sorted(product(_CONSTANTS, repeat=count), key=sum)
            ones = np.ones((count, samples.points.shape[1]))
            places = np.eye(count)[:, :, None] * ones
            screen = _Screen.of(roots, other, samples, np.array(listed, float), places)
            for bound in _bounds(roots):
                for k in screen.passing(1, ones, bound, True)[:1]:
                    yield Touching(roots, bound, [other * w / sum(listed[k]) for w in listed[k]])
        values = [Fraction(samples.values(t)[least]) for t in roots.terms]
        for under in _ROUNDINGS if min(values) > 0 else ():
            at = [one * Fraction(math.ceil(v * under), under) for v in values]
            touching = Touching(roots, MEAN if roots.sign < 0 else HARMONIC, at)
            if samples.sign_of(field.reduced(touching.rest(goal))) > 0:
                yield touching
                break


def _singles(field: Field, samples: Samples, goal: Quotient) -> Iterator[Roots]:
    """Each term that has roots, none of them within another, and keeps its sign."""
    for term in field.terms(goal):
        order, sign = field.order(term), samples.sign_of(term)
        power = field.reduced((term * sign) ** order)
        if order > 1 and sign and not field.has_roots(power.top * power.under):
            yield Roots(sign, order, [term * sign], [power])


def _extend(roots: Roots, more: Roots) -> None:
    roots.terms.extend(more.terms)
    roots.powers.extend(more.powers)


def _bounds(roots: Roots) -> list[Bound | None]:
    return [None, HOLDER, HARMONIC] if roots.sign > 0 else [None, MEAN]


class _Screen(NamedTuple):
    """The values of some roots, and of the other side of the claim, and of monomials."""

    roots: Roots
    terms: Floats
    other: Floats
    coefficients: Floats  # by form and monomial
    monomials: Floats  # by monomial, term and point

    @classmethod
    def of(
        cls,
        roots: Roots,
        other: Quotient,
        samples: Samples,
        coefficients: Floats,
        monomials: Floats,
    ) -> "_Screen":
        terms = np.array([samples.values(t) for t in roots.terms])
        return cls(roots, terms, samples.values(other), coefficients, monomials)

    def passing(
        self, exponent: int, outside: Floats, bound: Bound | None, shares: bool
    ) -> list[int]:
        """The forms with which the claim holds at all points.

        The touching functions either share the other side, or touch at the first point.
        """
        left, sign, order = np.arange(len(self.coefficients)), self.roots.sign, self.roots.order
        for size in _SCREENS:
            checkpoint()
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
        return [int(k) for k, c in pairs if abs(_nearest(c) - c) <= NOISE * c]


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
            groups: list[list[Any]] = [
                [(j, j)],
                [(i, i) for i in rest],
                mixed,
                list(combinations(rest, 2)),
            ]
            families.append((groups, (0, 1, 2, 3, 4)))
    found = {
        frozenset((key, c) for group, c in zip(groups, chosen, strict=True) for key in group if c)
        for groups, sizes in families
        for chosen in product(sizes, repeat=len(groups))
        if math.gcd(*chosen) == 1
    }
    ranked = sorted((sum(c for _, c in p), sorted(p)) for p in found if p)
    return [dict(p) for _, p in ranked]
