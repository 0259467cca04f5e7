"""Polynomials in the local coordinates of one box after another, as lists of integers.

With x = (center + u) / under, a polynomial in u is reached from the last box's by Horner's scheme
in the variables whose centres moved. Then u = radius * z scales each term.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import groupby
from operator import itemgetter, mul
from typing import NamedTuple

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Interval, Monomial, Poly

Weighted = tuple[int, int, Poly]  # a numerator, a denominator, and the polynomial that they scale

_SPARE_BITS = 4  # in the denominator, so that the next boxes' centres can often share it
_KEPT_SCALES = 32  # boxes that are near in a tree often have the same radii


class Frame(NamedTuple):
    """The coordinates x_j = (centers[j] + radii[j] * z_j) / under."""

    centers: list[int]
    radii: list[int]
    under: int

    @classmethod
    def between(cls, ends: Sequence[Interval]) -> "Frame":
        """The frame in which z = -1 and z = 1 are these rationals."""
        ratios = [end.as_integer_ratio() for pair in ends for end in pair]
        common = algebra.common_multiple([under for _, under in ratios])
        whole = [top * (common // under) for top, under in ratios]
        pairs = list(zip(whole[::2], whole[1::2], strict=True))
        return cls([b + a for a, b in pairs], [b - a for a, b in pairs], 2 * common)

    def z(self, j: int, x: Fraction) -> tuple[int, int]:
        """The numerator and the denominator of z_j at x_j = x. The latter has the radius's sign."""
        top, under = x.as_integer_ratio()
        return top * self.under - self.centers[j] * under, self.radii[j] * under

    def local(self, p: Poly) -> Poly:
        """A polynomial in terms of z."""
        if max(map(len, p.terms), default=0) > 1:
            moving = {j: (self.centers[j], self.radii[j]) for key in p.terms for j in key}
            return algebra.substitute_whole(p, moving, self.under)
        terms = {key: c * self.radii[key[0]] for key, c in p.terms.items() if key}
        terms[()] = sum(
            c * (self.centers[key[0]] if key else self.under) for key, c in p.terms.items()
        )
        return Poly({key: c for key, c in terms.items() if c}, p.under * self.under)


class Table:
    """Some monomials and all that divide them, by degree. A *place* is an index into `keys`.

    Attributes:
        layers: For a variable, and each power k from 1, the places of a / z_j and of a, for the
            monomials a that hold it k times.
        holders: For a variable and a degree from 2, the places of the monomials that hold it, each
            as often as it does.
    """

    def __init__(self, monomials: Iterable[Monomial]) -> None:
        found = {(), *monomials}
        for key in found:
            if len(key) >= algebra.MAX_SPREAD.bit_length():
                algebra.limit_spread([len(list(run)) for _, run in groupby(key)])
        new = found
        while new:
            new = {key[:i] + key[i + 1 :] for key in new for i in range(len(key))} - found
            found |= new
        self.keys = sorted(sorted(found), key=len)
        self.places = {key: place for place, key in enumerate(self.keys)}
        self.degrees = list(map(len, self.keys))
        self.layers: dict[int, dict[int, list[tuple[int, int]]]] = defaultdict(dict)
        self.holders: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for place, key in enumerate(self.keys):
            for j in set(key):
                i, power = key.index(j), key.count(j)
                lower = self.places[key[:i] + key[i + 1 :]]
                self.layers[j].setdefault(power, []).append((lower, place))
                if len(key) > 1:
                    self.holders[j].setdefault(len(key), []).extend([place] * power)
        self._links = [(self.places[key[:-1]], key[-1]) for key in self.keys[1:]]
        self._gatherers = [  # place 0 has no charge, and makes each result a tuple
            (j, degree, itemgetter(0, *places))
            for j, holders in self.holders.items()
            for degree, places in holders.items()
        ]
        self._even = [place for place, key in enumerate(self.keys) if key[::2] == key[1::2]]
        self._kept = [
            (key, place)
            for place, key in enumerate(self.keys)
            if len(key) < 2 or key == (key[0], key[0])
        ]

    def shift(self, values: list[int], j: int, by: int) -> None:
        """Replace u_j by u_j + `by`, in place."""
        layers = self.layers[j]
        for last in range(len(layers)):
            for power in range(len(layers), last, -1):
                for lower, place in layers[power]:
                    values[lower] += by * values[place]

    def at(self, point: Sequence[int]) -> list[int]:
        """The value of each monomial."""
        values = [1]
        for lower, j in self._links:
            values.append(values[lower] * point[j])
        return values

    def charged(self, values: list[int], under: int) -> Poly:
        """The quadratic of `identity.underestimate` on a bounded box, for `values` / `under`."""
        unit = math.lcm(*range(1, self.degrees[-1] + 1))
        terms = defaultdict(int, {key: values[place] * unit for key, place in self._kept})
        sizes = list(map(abs, values))
        for place in self._even:
            if values[place] > 0 or self.degrees[place] <= 2:
                sizes[place] = 0
        for j, degree, gather in self._gatherers:
            terms[j, j] -= unit // degree * sum(gather(sizes))
        return Poly(terms, under * unit)


class Shifter:
    """Moves sums of some polynomials from frame to frame."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._scales = lru_cache(_KEPT_SCALES)(table.at)
        self._parts: list[Weighted] | None = None
        # The sum of the parts is `_values` / `_divisor`, where x = (`_centers` + u) / `_under`.
        self._values: list[int] = []
        self._centers: list[int] = []
        self._under = self._divisor = 1
        self._listed: dict[int, tuple[Poly, list[tuple[int, int]]]] = {}

    def local(self, parts: list[Weighted], frame: Frame) -> tuple[list[int], int]:
        """The coefficients of the sum in z, and their denominator."""
        if parts != self._parts:
            self._start(parts, frame, frame.under)
        elif self._under % frame.under or self._under > frame.under << 3 * _SPARE_BITS:
            self._start(parts, frame, frame.under << _SPARE_BITS)
        times = self._under // frame.under
        centers, radii = ([v * times for v in part] for part in (frame.centers, frame.radii))
        algebra.limit_power(max(map(abs, centers + radii), default=0), self.table.degrees[-1])
        for j, (old, new) in enumerate(zip(self._centers, centers, strict=True)):
            if new != old:
                self.table.shift(self._values, j, new - old)
        self._centers = centers
        return list(map(mul, self._values, self._scales(tuple(radii)))), self._divisor

    def _start(self, parts: list[Weighted], frame: Frame, under: int) -> None:
        """Form the sum around x = 0."""
        common = algebra.common_multiple([below * p.under for _, below, p in parts])
        values, degree = [0] * len(self.table.keys), self.table.degrees[-1]
        for top, below, p in parts:
            weight = top * (common // (below * p.under))
            for place, c in self._terms(p):
                values[place] += weight * c
        algebra.limit_power(under, degree)
        powers = [under ** (degree - k) for k in range(degree + 1)]
        for place in range(self.table.degrees.index(degree)):
            values[place] *= powers[self.table.degrees[place]]
        self._parts, self._values, self._centers = parts, values, [0] * len(frame.centers)
        self._under, self._divisor = under, common * powers[0]

    def _terms(self, p: Poly) -> list[tuple[int, int]]:
        if id(p) not in self._listed:  # p is kept too, so that no other object gets its id
            self._listed[id(p)] = p, [(self.table.places[key], c) for key, c in p.terms.items()]
        return self._listed[id(p)][1]
