"""Looking for a rational point where an inequality fails: in floats first, then exactly."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, islice, product

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import Interval
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.local.continuous import minimize
from gddsos.polynomials.evaluation import exact_value, scaled_coefficients
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.system import System
from hierarchies.claims.inequality import Inequality
from hierarchies.problems.box import EmptySetError, derive, outer_floats
from hierarchies.problems.lifted import completed

Point = list[Fraction]

_RADII = (2.0, 1.0, 8.0, 1e3, 1e6)  # how far one round of samples reaches where a side is missing
_SAMPLE_ENTRIES = 1_000_000  # samples times terms, in one round
_MOST_SAMPLES = 4000
_STARTS = 4  # local searches in one round
_MOST_VARIABLES = 200  # with more, only samples are tried
_NOISE = 1e-7  # what floats cannot tell from zero, where coefficients are about 1
_DENOMINATORS = (1, 2, 4, 10, 100, 10**4, 10**6, 10**9, 10**15)
_MOST_PIVOTS = 6  # choices of the variables for which the equalities are solved
_MOST_ANCHORS = 243  # points of {0, 1, -1}^n that are tried for one on a quadric


class Counterexamples:
    """A seeded multistart search for a point where a claim fails.

    Attributes:
        least: The least cost seen at a point that is feasible within rounding.
    """

    def __init__(self, inequality: Inequality) -> None:
        self._inequality = inequality
        self._standard = standard = inequality.standard_forms()[0]
        self._count = len(inequality.variables)
        self._box: list[Interval] = standard.box
        with suppress(EmptySetError):
            self._box = derive(standard).box
        self._low, self._high = outer_floats(self._box)
        self._system = System.of(standard.polynomials, scaled=True)
        self._unit = Fraction(2) ** scaled_coefficients(standard.cost)[1]
        self._split = 1 + len(standard.inequalities)  # the equalities start here
        self._is_equality = np.arange(self._system.count) >= self._split
        self._random = np.random.default_rng(0)
        self.least: Fraction | float = math.inf

    def search(self, budget: Budget) -> Point | None:
        """One round at each radius, with new samples at each call."""
        if not self._count:
            return [] if self._inequality.fails_at([]) else None
        with np.errstate(all="ignore"):
            for radius in _RADII:
                for x in self._candidates(radius, budget):
                    if self._is_promising(x) and (point := self.near(x.tolist())) is not None:
                        return point
                    if budget.is_spent:
                        return None
        return None

    def near(self, x: Sequence[float | Fraction]) -> Point | None:
        """A confirmed counterexample close to x, in the smallest fractions that give one."""
        given = [Fraction(value) for value in x[: self._count]]
        rounded = [[value.limit_denominator(most) for value in given] for most in _DENOMINATORS]
        for values in dict.fromkeys(map(tuple, [*rounded, given])):
            inside = [
                Fraction(min(max(value, low), high))
                for value, (low, high) in zip(values, self._box, strict=False)
            ]
            for point in _onto_equalities(self._standard, inside):
                if self._inequality.fails_at(point):
                    return point
        return None

    def _candidates(self, radius: float, budget: Budget) -> Iterator[Floats]:
        middle = np.clip(0.0, self._low, self._high)
        low = np.where(np.isfinite(self._low), self._low, middle - radius)
        high = np.where(np.isfinite(self._high), self._high, middle + radius)
        terms = len(self._system.owners) + len(low)
        count = int(np.clip(_SAMPLE_ENTRIES // terms, _STARTS, _MOST_SAMPLES))
        samples = low + (high - low) * self._random.random((count, len(low)))
        values = self._system.at_each(samples)
        order = np.lexsort((values[:, 0], self._violation(values)))
        defined = slice(self._count, None)  # these follow the others, however far
        low[defined], high[defined] = self._low[defined], self._high[defined]
        yield middle
        for start in [samples[order[0]], *samples[: _STARTS - 1]]:
            start = self._completed(start)
            yield start
            if len(low) <= _MOST_VARIABLES:
                yield (x := minimize(self._system, self._is_equality, start, (low, high), budget))
                if self._split > 1 and self._system(x)[0] < 0:
                    yield self._pushed(x, low, high, budget)

    def _completed(self, x: Floats) -> Floats:
        """With the values that the defined variables have there."""
        values = completed(self._standard.definitions, list(map(Fraction, x[: self._count])))
        with suppress(OverflowError):
            return x if values is None else np.array(values, dtype=float)
        return x

    def _violation(self, values: Floats) -> Floats:
        short = np.maximum(-values[..., 1 : self._split], 0).sum(axis=-1)
        return short + np.abs(values[..., self._split :]).sum(axis=-1)

    def _is_promising(self, x: Floats) -> bool:
        values = self._system(x)
        if not (np.isfinite(x).all() and np.isfinite(values).all()):
            return False
        if self._violation(values) > _NOISE:
            return False
        if np.abs(x[self._count :]).max(initial=0.0) < 1 / _NOISE:  # else it may divide by noise
            self.least = min(self.least, Fraction(values[0]) * self._unit)
        return bool(values[0] < _NOISE)

    def _pushed(self, start: Floats, low: Floats, high: Floats, budget: Budget) -> Floats:
        """A point where the claim fails, and the inequalities hold, with room for rounding.

        It maximises a margin, a new last variable, that -cost and the inequalities must keep.
        """
        system, slopes = self._system, np.abs(self._system.jacobian(start))
        scales = 1 / np.maximum(slopes.max(axis=1), _NOISE)
        scales[0] *= -1
        can_move = slopes[: self._split] @ (high - low > _NOISE) > 0
        owners = np.append(0, np.flatnonzero(can_move) + 1)  # of a term -margin; 0 is the new cost
        margins = np.zeros((len(system.factors), len(owners)), dtype=np.intp)
        margins[-1] = system.dim + 1
        widened = System(
            np.hstack([system.factors, margins]),
            np.append(system.coefficients * scales[system.owners], -np.ones(len(owners))),
            np.append(system.owners + 1, owners),
            system.count + 1,
            system.dim + 1,
        )
        is_equality = np.append(False, self._is_equality)
        box = np.append(low, -1.0), np.append(high, 1.0)
        return minimize(widened, is_equality, np.append(start, 0.0), box, budget)[:-1]


def _onto_equalities(standard: StandardForm, point: Point) -> Iterator[Point]:
    """The point, and rational points near it that may satisfy the equalities exactly."""
    yield point
    names = standard.objective.variables[: len(point)]
    equalities = [h for h in standard.equalities if set(h.terms.used) <= set(names)]
    if not equalities:
        return
    used = [name for name in names if any(name in h.terms.used for h in equalities)]
    for pivots in islice(combinations(used, min(len(equalities), len(used))), _MOST_PIVOTS):
        fixed = {name: x for name, x in zip(names, point, strict=True) if name not in pivots}
        if solved := _solved([h.subs(fixed) for h in equalities]):
            yield [solved.get(name, x) for name, x in zip(names, point, strict=True)]
    if len(equalities) == 1 and equalities[0].degree == 2:
        yield from islice(_on_chords(equalities[0], point), 2)


def _solved(equations: list[Polynomial]) -> dict[str, Fraction]:
    """The values that elimination finds, as long as some equation is linear."""
    h = next((h for h in map(as_polynomial, equations) if h.degree == 1), None)
    if h is None:
        return {}
    name = h.terms.used[0]
    value = as_polynomial(h.subs({name: 0})) / -h.diff(name).terms.constant
    others = [p for p in map(as_polynomial, equations) if p.degree]
    solved = _solved([p.subs({name: value}) if name in p.variables else p for p in others])
    return {**solved, name: exact_value(value, [solved.get(v, 0) for v in value.variables])}


def _on_chords(h: Polynomial, point: Point) -> Iterator[Point]:
    """Where lines from small integer points of the quadric h == 0 through `point` meet it again."""
    for anchor in islice(product((0, 1, -1), repeat=len(point)), _MOST_ANCHORS):
        if exact_value(h, anchor):
            continue
        step = [x - a for x, a in zip(point, anchor, strict=True)]
        ahead = exact_value(h, point)
        behind = exact_value(h, [a - d for a, d in zip(anchor, step, strict=True)])
        if ahead + behind:
            t = (behind - ahead) / (ahead + behind)
            yield [a + t * d for a, d in zip(anchor, step, strict=True)]
