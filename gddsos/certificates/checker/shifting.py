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
from operator import itemgetter, mul, sub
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

    def shift(self, values: list[int], moves: list[int]) -> None:
        """Replace each u_j by u_j + moves[j], in place."""
        for j, layers in self.layers.items():
            if not (move := moves[j]):
                continue
            for last in range(len(layers)):
                for power in range(len(layers), last, -1):
                    for lower, place in layers[power]:
                        values[lower] += move * values[place]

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
    """Gives a goal plus multiples of constraints in any frame.

    The goal moves on from the last frame. The multiples are new each time, so their sum starts from
    x = 0, on a table of its own, which is often far smaller.
    """

    def __init__(self, of_goals: Iterable[Monomial], of_constraints: Iterable[Monomial]) -> None:
        self._small = Table(of_constraints)
        self.table = Table([*of_goals, *self._small.keys])
        self._embedding = [self.table.places[key] for key in self._small.keys]
        self._degree = self.table.degrees[-1]
        self._scales = lru_cache(_KEPT_SCALES)(self.table.at)
        # `_values` is `_goal` in u = `_under` * x - `_centers`, times `_under` to the degree.
        self._goal: Poly | None = None
        self._values: list[int] = []
        self._centers: list[int] = []
        self._under = 1

    def local(
        self, goal: Poly | None, parts: list[Weighted], frame: Frame
    ) -> tuple[list[int], int]:
        """The coefficients of the sum in z, and their denominator."""
        if self._under % frame.under or self._under > frame.under << 3 * _SPARE_BITS:
            self._under, self._goal = frame.under << _SPARE_BITS, None
        times = self._under // frame.under
        centers, radii = ([v * times for v in part] for part in (frame.centers, frame.radii))
        algebra.limit_power(max(map(abs, [self._under, *centers, *radii])), self._degree)
        under = 1 if goal is None else goal.under
        common = algebra.common_multiple([under, *(below * p.under for _, below, p in parts)])
        values = [0] * len(self.table.keys) if goal is None else self._moved(goal, centers)
        if parts:
            values = list(map((common // under).__mul__, values))
            multiples = [(top * (common // (below * p.under)), p) for top, below, p in parts]
            added = self._at_origin(self._small, multiples)
            self._small.shift(added, centers)
            for place, c in zip(self._embedding, added, strict=True):
                values[place] += c
        scales = self._scales(tuple(radii))
        return list(map(mul, values, scales)), common * self._under**self._degree

    def _moved(self, goal: Poly, centers: list[int]) -> list[int]:
        if goal is not self._goal:
            self._values = self._at_origin(self.table, [(1, goal)])
            self._goal, self._centers = goal, [0] * len(centers)
        self.table.shift(self._values, list(map(sub, centers, self._centers)))
        self._centers = centers
        return self._values

    def _at_origin(self, table: Table, multiples: list[tuple[int, Poly]]) -> list[int]:
        """A sum of multiples of numerators, in u = `_under` * x."""
        values, places = [0] * len(table.keys), table.places
        for weight, p in multiples:
            for key, c in p.terms.items():
                values[places[key]] += weight * c
        powers = [self._under ** (self._degree - k) for k in range(table.degrees[-1] + 1)]
        return list(map(mul, values, map(powers.__getitem__, table.degrees)))
