"""A box with its local coordinates, in which identities are expanded."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

from gddsos.certificates.checker import algebra, identity
from gddsos.certificates.checker.algebra import Interval, Poly
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.checker.reading import index, rational, require
from gddsos.certificates.checker.shifting import Frame, Shifter, Weighted

_SIDES = ("lower", "upper")
_KEPT_PRODUCTS = 2**15  # of sides, which are the same in every bounded box


class Chart:
    """The identities on one box share it."""

    def __init__(self, claim: Claim, box: list[Interval], units: Mapping[int, Fraction]) -> None:
        self._claim, self._box = claim, box
        self.unbounded = {
            j for j, (low, high) in enumerate(box) if type(low) is float or type(high) is float
        }
        ends = box.copy()
        for j in self.unbounded:
            low, high = box[j]
            if j not in units and type(high) is float and (type(low) is float or not low):
                ends[j] = -1, 1  # z is x, as it mostly is, and this needs no fractions
                continue
            shift, scale = identity.coordinates(box[j], units.get(j, Fraction(1)))
            ends[j] = shift - scale, shift + scale
        self.frame = Frame.between(ends)
        self._products: dict[tuple[Factor, ...], Poly] = {(): algebra.ONE}

    def product(self, factors: tuple[Factor, ...]) -> Poly:
        """A product of constraints and sides, in z."""
        if factors not in self._products:
            self._products[factors] = self._multiply(factors)
        return self._products[factors]

    def lines(self, step: Any) -> Poly:
        """The sum of an identity's lines and planes, in z. Each must be >= 0 on its graph."""
        terms: list[tuple[algebra.Monomial, Fraction]] = []
        for by, *numbers in step.get("lines", ()):
            power, (a, b, c) = self._claim.power(*by), map(rational, numbers)
            require(power.has_line(a, b, c, self._box[power.base]), "a line may cross its power")
            terms += [((power.base,), a), ((power.variable,), b), ((), c)]
        for k, slopes, *numbers in step.get("planes", ()):
            product = self._claim.products[index(k, len(self._claim.products), "product")]
            listed, (b, c) = list(map(rational, slopes)), map(rational, numbers)
            require(product.has_plane(listed, b, c, self._box), "a plane may cross its product")
            terms += [((j,), a) for j, a in zip(product.bases, listed, strict=True)]
            terms += [((product.variable,), b), ((), c)]
        return self.frame.local(algebra.from_fractions(terms)) if terms else Poly({})

    def remainder(self, goal: Poly | None, step: Any) -> Poly:
        """The goal, if there is one, less the terms of an identity."""
        terms = identity.multipliers(step, len(self._box))
        pairs = [(s, self.product(factors)) for factors, s in terms]
        pairs.append((algebra.ONE, self.lines(step)))
        parts = [(-1, algebra.sum_of_products(pairs))]
        return algebra.combine(parts if goal is None else [*parts, (1, self.frame.local(goal))])

    def lowered_remainder(self, goal: Poly | None, step: Any, shifter: Shifter) -> Poly:
        """A polynomial with the same `underestimate` as the remainder, found on a table.

        Constant multiples of constraints are added up first, and then shifted as one.
        """
        whole: list[Weighted] = []
        pairs = [(algebra.ONE, self.lines(step))]
        for factors, s in identity.multipliers(step, len(self._box)):
            if len(factors) == len(s.terms) == 1 and () in s.terms and factors[0][0] not in _SIDES:
                whole.append((-s.terms[()], s.under, self._claim.constraint(*factors[0])))
            else:
                pairs.append((s, self.product(factors)))
        others, table = algebra.sum_of_products(pairs), shifter.table
        values, under = shifter.local(goal, whole, self.frame)
        common = algebra.common_multiple([under, others.under])
        if common != under:
            values = list(map((common // under).__mul__, values))
        times, outside = common // others.under, {}
        for key, c in others.terms.items():
            if key in table.places:
                values[table.places[key]] -= c * times
            elif c:
                outside[key] = -c * times
        if self.unbounded:
            return Poly(dict(zip(table.keys, values, strict=True)) | outside, common)
        return algebra.combine([(1, table.charged(values, common)), (1, Poly(outside, common))])

    def _multiply(self, factors: tuple[Factor, ...]) -> Poly:
        count = len(self._box)
        for kind, j in factors:
            if kind not in _SIDES or index(j, count, "variable") in self.unbounded:
                break
        else:
            return _product_of_bounded_sides(factors)
        if len(factors) > 1:
            return algebra.multiply(self.product(factors[:-1]), self.product(factors[-1:]))
        kind, k = factors[0]
        if kind in _SIDES:
            return identity.side(kind, k, self._box[k])
        return self.frame.local(self._claim.constraint(kind, k))


@lru_cache(_KEPT_PRODUCTS)
def _product_of_bounded_sides(factors: tuple[Factor, ...]) -> Poly:
    return reduce(algebra.multiply, [identity.side(kind, j, (-1, 1)) for kind, j in factors])
