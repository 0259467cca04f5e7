"""The feasible zeros of a goal, and the face of the cone on which all squares vanish there."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import Poly
from gddsos.core.budget import Budget
from gddsos.local.continuous import minimize
from gddsos.polynomials.exact import simplest
from gddsos.polynomials.system import System
from gddsos.proving.tight import faces
from gddsos.proving.tight.identities import GramBlock, SosIdentity, with_blocks
from gddsos.proving.tight.layout import ProofTask

Point = tuple[Fraction, ...]

_STARTS = 12
_THOROUGH_STARTS = 150
_SAME = 1e-5  # local minima this close are one
_TIME_SHARE = 0.3  # of the time left, for one search
_SPREADS = 4  # starts lie within about 1, 3, 9 and 27 in turn
_MOST_FOR_GRID = 5  # variables, for trying every point with coordinates 0, 1 and -1
_NEARLY_ZERO = 1e-7  # relative to the sum of the terms' moduli
_FAR = 1e3  # local searches stay within this
_TOLERANCES = (1e-2, 1e-3, 1e-5, 1e-7)  # a flat minimum is found to few digits
_BITS = 400  # relations are sought at this precision, and confirmed at twice that
_NEWTON_STEPS = 40
_FLAT = 1e-9  # a smaller share of the largest curvature is a direction along the zeros


class Zeros(NamedTuple):
    """Rational zeros, and close approximations of others; or that the goal is negative."""

    rational: list[Point]
    approximate: list[Point]
    is_refuted: bool = False

    def face(self, identity: SosIdentity, budget: Budget) -> SosIdentity:
        """The identity with only the squares that these zeros allow."""
        return with_blocks([identity], [self._within(b, budget) for b in identity.blocks])[0]

    def _within(self, block: GramBlock, budget: Budget) -> GramBlock:
        """The block's squares that vanish at each zero where its factor does not."""
        points = [point for point in self.rational if _value(block.factor, point)]
        values = [[_value(p, point) for p in block.basis] for point in points]
        if any(map(any, values)):
            block = block.within(faces.orthogonal(values))
        for point in self.approximate:
            near = [_value(p, point) for p in block.basis]
            if any(abs(v) * 2**_BITS > 1 for v in near) and not budget.is_spent:
                block = block.within(faces.relations(near, _BITS))
        return block


def find(task: ProofTask, budget: Budget, is_thorough: bool = False) -> Zeros:
    """The zeros that local searches reach. Irrational ones are sought only with no constraints."""
    budget = budget.part(_TIME_SHARE)
    rational: dict[Point, None] = {}
    approximate = []

    def value_at(point: Point) -> Fraction | None:
        feasible = all(_value(g, point) >= 0 for g in task.inequalities.values()) and not any(
            _value(h, point) for h in task.equalities.values()
        )
        return _value(task.goal, point) if feasible else None

    for candidates, x in _candidates(task, _THOROUGH_STARTS if is_thorough else _STARTS, budget):
        if budget.is_spent:
            break
        for point in candidates:
            value = value_at(point)
            if value is not None and value < 0:
                return Zeros([], [], is_refuted=True)
            if value == 0:
                rational[point] = None
                break
        else:
            if x is not None and not task.constraints and (close := _refined(task, x, budget)):
                value = _value(task.goal, close)
                if value < 0:
                    return Zeros([], [], is_refuted=True)
                if value * 4**_BITS < 1:
                    approximate.append(close)
    return Zeros(list(rational), approximate)


def _candidates(
    task: ProofTask, starts: int, budget: Budget
) -> Iterator[tuple[list[Point], Floats | None]]:
    """Rational points, with the local minimum that they round."""
    steps = (0, 1, -1) if task.dimension <= _MOST_FOR_GRID else (0,)
    for point in product(map(Fraction, steps), repeat=task.dimension):
        yield [point], None
    if not task.dimension:
        return
    polynomials = [task.goal, *task.constraints]
    if is_homogeneous := task.is_homogeneous:
        polynomials.append(Poly({(): -1} | {(j, j): 1 for j in range(task.dimension)}, 1))
    system, far = _in_floats(polynomials, task.dimension), np.full(task.dimension, _FAR)
    is_equality = np.arange(system.count) > len(task.inequalities)
    random = np.random.default_rng(0)
    seen: list[Floats] = []
    for k in range(starts):
        if budget.is_spent:
            return
        start = random.normal(size=task.dimension) * 3 ** (k % _SPREADS)
        x = minimize(system, is_equality, start, (-far, far), budget)
        with np.errstate(all="ignore"):
            if is_homogeneous:
                x = x / np.abs(x).max()
            size = system.magnitudes(1 + np.abs(x))[0]
            is_low = np.isfinite(x).all() and system(x)[0] <= _NEARLY_ZERO * size
        if is_low and not any(np.abs(x - old).max() < _SAME for old in seen):
            seen.append(x)
            yield [tuple(simplest(c, tol) for c in x.tolist()) for tol in _TOLERANCES], x


def _refined(task: ProofTask, x: Floats, budget: Budget) -> Point | None:
    """A critical point near x, by Newton's method with exact residuals; None if that is slow."""
    largest = max(map(abs, task.goal.terms.values()))
    slopes = [_derivative(Poly(task.goal.terms, largest), j) for j in range(task.dimension)]
    goal = _in_floats([task.goal], task.dimension)
    point, unit = tuple(map(Fraction, x.tolist())), 2 ** (2 * _BITS + 64)
    for _ in range(_NEWTON_STEPS):
        residual = [_value(slope, point) for slope in slopes]
        size = max(map(abs, residual))
        if size * 4**_BITS < 1:
            return point
        if size > 1 or budget.is_spent:
            break
        hessian = goal.dense_hessian(np.array(point, dtype=float), np.ones(1))
        step = np.linalg.lstsq(hessian, [float(r / size) for r in residual], rcond=_FLAT)[0]
        moved = (c - Fraction(d) * size for c, d in zip(point, step.tolist(), strict=True))
        point = tuple(Fraction(round(c * unit), unit) for c in moved)
    return None


def _value(p: Poly, point: Sequence[Fraction]) -> Fraction:
    under = math.lcm(*(c.denominator for c in point))
    integers = [c.numerator * (under // c.denominator) for c in point]
    by_degree = [0] * (1 + max(map(len, p.terms), default=0))
    for key, c in p.terms.items():
        by_degree[len(key)] += c * math.prod(integers[j] for j in key)
    total = 0
    for part in by_degree:
        total = total * under + part
    return Fraction(total, p.under * under ** (len(by_degree) - 1))


def _derivative(p: Poly, j: int) -> Poly:
    held = ((key, key.index(j), c) for key, c in p.terms.items() if j in key)
    return Poly({key[:k] + key[k + 1 :]: c * key.count(j) for key, k, c in held}, p.under)


def _in_floats(polynomials: Sequence[Poly], dim: int) -> System:
    """The polynomials, each over the largest modulus of its coefficients."""
    keys = [key for p in polynomials for key in p.terms]
    factors = np.zeros((1 + max(map(len, keys), default=0), len(keys)), dtype=np.intp)
    for t, key in enumerate(keys):
        factors[len(factors) - len(key) :, t] = [j + 1 for j in key]
    largest = [max(map(abs, p.terms.values()), default=1) for p in polynomials]
    values = [
        c / top for p, top in zip(polynomials, largest, strict=True) for c in p.terms.values()
    ]
    owners = np.repeat(np.arange(len(polynomials)), [len(p.terms) for p in polynomials])
    return System(factors, np.array(values), owners, len(polynomials), dim)
