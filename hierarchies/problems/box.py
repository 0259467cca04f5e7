"""Deriving the bounds that a problem does not state, each with its proof."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import (
    End,
    Interval,
    Poly,
    enclose,
    from_fractions,
    is_finite,
)
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.checker.steps import RULES, Obligation
from gddsos.certificates.checker.workspace import Workspace
from gddsos.certificates.combination import Combination
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.certificates.writer import IdentityWriter, Number
from gddsos.core.budget import UNLIMITED, Budget, checkpoint
from gddsos.errors import VerificationError
from gddsos.polynomials import exact
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.terms import Terms
from gddsos.proving.exact_lp import best_combination, refutation
from hierarchies.problems import ellipsoids
from hierarchies.problems.intervals import Cut, Propagator
from hierarchies.problems.polyhedron import Polyhedron

_POLISH_ROUNDS = 3
_MANY_SIDES = 14  # variables of a tilted ellipsoid, from which a wider box is worth its speed
_GAIN = 0.05  # of a width: a cut that gains less is not worth its step
_LAST_GAIN = 1e-9  # the same, where any cut may be the one that gives a box
_FARTHEST_CAP = 1e100  # as for cuts: its powers would soon leave the floats
_CAP_DOUBLINGS = 40  # a cap further out than this would give a box too wide to search
_SHAVING_REACHES = (10, 10**3, 10**6)  # how far out a slab starts, in units of the near side
_SHAVING_ROUNDS, _MOST_SHAVING_FAILURES = 6, 8


class EmptySetError(Exception):
    """The derivation shows that nothing is feasible, by these steps."""

    def __init__(self, steps: list[Step]) -> None:
        self.steps = steps


def outer_floats(box: list[Interval]) -> tuple[Floats, Floats]:
    """The ends of the least box of floats around `box`."""
    low = [_rounded(end, exact.round_down) for end, _ in box]
    high = [_rounded(end, exact.round_up) for _, end in box]
    return np.array(low, dtype=np.float64), np.array(high, dtype=np.float64)


def _rounded(end: End, rounding: Callable[[Fraction], float]) -> float:
    """Most ends are floats already, which is far quicker to see than to round."""
    if is_finite(end) and (abs(end.numerator) > 2**53 or end.denominator != 1):
        return rounding(end)
    return float(end)


def unbounded_names(standard: StandardForm, coords: LocalCoordinates) -> tuple[str, ...]:
    """The variables that the coordinates leave with a missing side."""
    names = standard.objective.variables
    return tuple(names[j] for j in np.flatnonzero(~coords.bounded))


def derive(
    standard: StandardForm, cutoff: float = math.inf, budget: Budget = UNLIMITED, caps: bool = False
) -> LocalCoordinates:
    """Fill in missing sides, from intervals, ellipsoids and linear programs. Stated ones stay.

    With a `cutoff`, points of at least that cost may be left out, so the steps then serve only
    for bounds up to it. With `caps`, so may points that can move into the box at no cost; and
    stated sides may then move in, if nothing else gives a box. Past the `budget` only intervals
    are used.

    Raises:
        EmptySetError: No point is left.
    """
    constants = (p for p in (*standard.inequalities, *standard.equalities) if not p.degree)
    if LocalCoordinates(standard.box).bounded.all() and not any(constants):
        return LocalCoordinates(standard.box)
    state = _Derivation(standard, cutoff, budget)
    state.propagate()
    capping = [state.cap] if caps else []
    methods = [state.enclose_ellipsoids, *capping, state.solve_linear_programs, *capping]
    if caps:
        methods += [state.tighten_all_sides, state.enclose_ellipsoids]
    for method in methods:
        count = len(state.steps)
        if state.missing():
            method()
        if len(state.steps) > count:
            state.propagate()
    return LocalCoordinates(state.box, steps=state.steps)


def shaved(standard: StandardForm, budget: Budget) -> LocalCoordinates:
    """Fill in missing sides by shaving: FBBT finds no point in the slab beyond some value."""
    state = _Derivation(standard, math.inf, budget)
    state.shave()
    return LocalCoordinates(state.box, steps=state.steps)


class _Derivation:
    def __init__(self, standard: StandardForm, cutoff: float, budget: Budget) -> None:
        self.standard, self.cutoff, self.box = standard, cutoff, standard.box
        self._budget = budget
        self.steps: list[Step] = []
        self._missing = [(j, side) for j in range(len(self.box)) for side in ("lower", "upper")]
        self._open = set(self.missing())
        self._goal = standard.cost - (cutoff if math.isfinite(cutoff) else 0)
        self._propagator = Propagator(standard)
        self._start = standard.obligation(self.box, self._goal)
        self._shared = Workspace(self._start.claim, self._start.goal)

    def missing(self) -> list[tuple[int, str]]:
        """The sides that are still infinite. Only those that were so before are looked at."""
        self._missing = [
            (j, side) for j, side in self._missing if not is_finite(self.box[j][side == "upper"])
        ]
        return self._missing

    def propagate(self, gain: float = _GAIN) -> None:
        """Cut while sides become finite, and a few rounds more."""
        idle = 0
        while idle < _POLISH_ROUNDS:
            before, count = len(self.missing()), len(self.steps)
            cuts, empty_by = self._propagator(*outer_floats(self.box), self.cutoff, gain=gain)
            if empty_by:
                self._try(rule.interval(empty_by))
            for cut in cuts:
                if (cut.variable, cut.side) in self._open:
                    any(self._try(cut._replace(value=value).step()) for value in _tidied(cut))
            if len(self.steps) == count or (idle and self._is_late()):
                return
            idle += len(self.missing()) == before

    def tighten_all_sides(self) -> None:
        """Let intervals move stated sides too: a side that leaves zero bounds a reciprocal."""
        self._open = {(j, side) for j in range(len(self.box)) for side in ("lower", "upper")}
        self.propagate(_LAST_GAIN)

    def enclose_ellipsoids(self) -> None:
        wanted = {j for j, _ in self.missing()}
        constraints = [
            (factor, sign, p * sign if sign < 0 else p)
            for factor, p in self.standard.constraints
            if p.degree == 2
            and any((j, j) in self._start.constraint(*factor).terms for j in wanted)
            for sign in ((1, -1) if factor[0] == "equality" else (1,))
        ]
        waiting = deque(constraints)
        idle = 0  # one that fails comes again if another has since closed a side
        while idle < len(waiting):
            factor, sign, g = waiting.popleft()
            wanted = {j for j, _ in self.missing()}
            if not wanted or self._is_late():
                return
            if not _may_enclose(g, self.box):
                waiting.append((factor, sign, g))
                idle += 1
                continue
            count, stated, g = len(self.missing()), g, _at_best_ends(g, self.box)
            free = {k - 1 for k in np.unique(g.terms.rows).tolist() if k}
            if not free & wanted:
                continue
            if len(free & wanted) > _MANY_SIDES and self._enclose_aligned(factor, sign, g, wanted):
                continue
            if not (sides := ellipsoids.sides(g, wanted)) and free - wanted:
                sides = ellipsoids.sides(ellipsoids.closed(g, self.box), wanted)
                free &= wanted
            self._derive_sides(factor, sign, sides, free)
            if not sides:
                waiting.append((factor, sign, stated))
            idle = 0 if len(self.missing()) < count else idle + (not sides)

    def _enclose_aligned(self, factor: Factor, sign: int, g: Polynomial, wanted: set[int]) -> bool:
        """Derive sides from one lemma with no mixed terms, since each dense proof is cubic work."""
        if (found := ellipsoids.aligned(g)) is None:
            return False
        outer, squares = found
        free = {k - 1 for k in np.unique(g.terms.rows).tolist() if k}
        roots = [(weight, from_fractions(root.items())) for weight, root in squares]
        lemma = rule.lemma(outer.terms.by_monomial(), self._proof(factor, sign, roots, free))
        if not (left := self._left(lemma)):
            return False
        before, number = (self._start, self._shared), len(self._start.claim.inequalities)
        self._start, self._shared = left[0], Workspace(left[0].claim, left[0].goal)
        self.steps.append(lemma)
        self._derive_sides(("inequality", number), 1, ellipsoids.sides(outer, wanted), free)
        self.steps.append(rule.drop([number], []))
        self._start, self._shared = before
        return True

    def _derive_sides(
        self, factor: Factor, sign: int, sides: list[ellipsoids.Side], free: set[int]
    ) -> None:
        for j, side, value, weight, squares in sides:
            roots = [(w, Poly(dict(root))) for w, root in squares.squares]
            self._derive(j, side, value, self._proof(factor, sign * weight, roots, free))

    def _proof(
        self, factor: Factor, weight: Number, squares: Sequence[tuple[Number, Poly]], free: set[int]
    ) -> list[Step]:
        """A multiple of a constraint plus squares. It starts by forgetting the ranges of `free`."""
        terms = Combination([REALS if j in free else ends for j, ends in enumerate(self.box)])
        terms.add_squares([], squares)
        if factor[0] == "equality":
            terms.add_multiple(factor[1], from_fractions([((), Fraction(weight))]))
        else:
            terms.add([factor], weight)
        return [rule.widen((j, *REALS) for j in sorted(free)), terms.step()]

    def cap(self) -> None:
        """Close each side beyond which the cost only rises and no constraint gains."""
        claim = self._start.claim
        held = {j for h in claim.equalities for key in h.terms for j in key} | claim.in_powers
        for j, side in self.missing():
            if j in held:
                continue
            sign = 1 if side == "upper" else -1
            start = _sufficient(claim.inequalities, j, sign, self.box)
            if j in claim.integers:
                start = sign * Fraction(math.ceil(sign * start))
            if abs(start) > _FARTHEST_CAP or self._try(rule.cap(j, side, start)):
                continue
            if self._left(rule.cap(j, side, start + sign * 2**_CAP_DOUBLINGS)):
                further = (start + sign * 2**k for k in range(_CAP_DOUBLINGS + 1))
                any(self._try(rule.cap(j, side, value)) for value in further)

    def solve_linear_programs(self) -> None:
        rows = [(name, p) for name, p in self.standard.constraints if p.degree == 1]
        if not rows or self._is_late():
            return
        probe, writer = Polyhedron(rows, *outer_floats(self.box)), IdentityWriter()
        for name, _ in rows:
            writer.add_constant(name)
        if probe.may_be_empty():
            nothing = self.standard.obligation(self.box, as_polynomial(-1))
            if step := refutation(nothing, writer.step()):
                raise EmptySetError([*self.steps, step])
        names = self.standard.objective.variables
        for j, side in self.missing():
            if is_finite(self.box[j][side == "upper"]) or self._is_late():
                continue
            sign = 1 if side == "lower" else -1
            if probe.is_open(j, -sign):
                continue
            goal = Polynomial(Terms.from_monomials(names, {(j,): sign}))
            if found := best_combination(self.standard.obligation(self.box, goal), writer.step()):
                self._derive(j, side, sign * found[0], [found[1]])
                self.propagate()  # which is far cheaper, and often finds the other sides

    def shave(self) -> None:
        failures = 0
        for j, side in self.missing():
            if failures > _MOST_SHAVING_FAILURES or self._is_late():
                return
            if is_finite(self.box[j][side == "upper"]):
                continue
            near = self.box[j][side == "lower"]
            unit = math.ceil(1 + abs(near)) if is_finite(near) else 1
            for reach in _SHAVING_REACHES:
                value = Fraction(unit * reach * (1 if side == "upper" else -1))
                if abs(value) < _FARTHEST_CAP and (beyond := self._refutation(j, side, value)):
                    parts = [[rule.interval("goal")], beyond][:: 1 if side == "upper" else -1]
                    self._derive(j, side, value, [rule.split(j, value), *parts[0], *parts[1]])
                    self.propagate()
                    break
            else:
                failures += 1

    def _refutation(self, j: int, side: str, value: Fraction) -> list[Step] | None:
        """The cuts by which FBBT empties the slab beyond a value, if it does."""
        low, high = outer_floats(self.box)
        (low if side == "upper" else high)[j] = value
        steps: list[Step] = []
        for _ in range(_SHAVING_ROUNDS):
            cuts, empty_by = self._propagator(low, high, gain=_GAIN)
            if empty_by:
                return [*steps, rule.interval(empty_by)]
            for cut in cuts:
                k, at = cut.variable, float([*_tidied(cut)][-1])
                if low[k] < at < high[k]:
                    (high if cut.side == "upper" else low)[k] = at
                    steps.append(cut._replace(value=at).step())
        return None

    def _derive(self, j: int, side: str, value: Fraction, proof: list[Step]) -> None:
        if (j, side) in self._open:
            low, high = self.box[j]
            value = min(value, high) if side == "lower" else max(value, low)
            self._try(rule.derive(j, side, value, proof))

    def _is_late(self) -> bool:
        return self._budget.is_spent

    def _left(self, step: Step) -> list[Obligation] | None:
        """What a step leaves to prove, or None if the checker rejects it."""
        checkpoint()
        try:
            return RULES[step["rule"]](
                Obligation(self._start.claim, self._start.goal, self.box, self._shared), step
            )
        except VerificationError:
            return None

    def _try(self, step: Step) -> bool:
        """Take a step if the checker accepts it."""
        left = self._left(step)
        if left is None:
            return False
        if not left:
            raise EmptySetError([*self.steps, step])
        if left[0].box != self.box:
            self.steps.append(step)
            self.box = left[0].box
        return True


def _may_enclose(g: Polynomial, box: list[Interval]) -> bool:
    """A quick test: each variable in which g could rise without end must have a concave square."""
    pairs, values = g.terms.rows[:, -2:] - 1, g.coefficients
    is_square = (pairs[:, 0] == pairs[:, 1]) & (pairs[:, 0] >= 0)
    concave = set(pairs[is_square & (values <= 0), 0].tolist())
    curved = set(pairs[pairs[:, 0] >= 0].ravel().tolist())
    if not all(is_finite(end) for j in curved - concave for end in box[j]):
        return False
    is_linear = (pairs[:, 0] < 0) & (pairs[:, 1] >= 0)
    slopes = zip(pairs[is_linear, 1].tolist(), values[is_linear].tolist(), strict=True)
    return all(j in curved or is_finite(box[j][slope > 0]) for j, slope in slopes)


def _at_best_ends(g: Polynomial, box: list[Interval]) -> Polynomial:
    """g at its largest in each variable in which it is separable and convex, if that has an end."""
    terms = g.terms.by_monomial()
    mixed = {j for key in terms if len(set(key)) > 1 for j in key}
    for j in {j for key in terms for j in key} - mixed:
        a, b = terms.get((j, j), 0), terms.get((j,), 0)
        ends = box[j] if a else [box[j][b > 0]]
        if a >= 0 and all(map(is_finite, ends)):
            terms[()] = terms.get((), 0) + max(a * end**2 + b * end for end in ends)
            terms[j, j] = terms[j,] = Fraction(0)
    return Polynomial(Terms.from_monomials(g.variables, terms))


def _sufficient(inequalities: list[Poly], j: int, sign: int, box: list[Interval]) -> Fraction:
    """How far x_j must go in a direction for all inequalities that this helps linearly to hold."""
    near = box[j][sign < 0]
    needs = [sign * near] if is_finite(near) else []
    for g in inequalities:
        if (slope := sign * g.terms.get((j,), 0)) > 0:
            least = enclose(Poly({key: c for key, c in g.terms.items() if j not in key}), box)[0]
            if is_finite(least):
                needs.append(Fraction(-least, slope))
    return sign * Fraction(max(needs, default=0))


def _tidied(cut: Cut) -> Iterator[Fraction]:
    """The cut's value as a small fraction, which is often exact, and then a little further out."""
    size = abs(cut.value)
    if size < 1e-150:
        yield Fraction(0)
    yield exact.simplest(cut.value, 1e-11 * size)
    outward = (1e-9 * size + 1e-100) * (1 if cut.side == "upper" else -1)
    yield Fraction(cut.value + outward)
