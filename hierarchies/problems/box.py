"""Deriving the bounds that a problem does not state, each with its proof."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import Interval, is_finite
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.certificates.writer import IdentityWriter, Step
from gddsos.errors import VerificationError
from gddsos.polynomials import exact
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.terms import Terms
from gddsos.proving.exact_lp import best_combination, refutation
from hierarchies.problems import ellipsoids
from hierarchies.problems.intervals import Cut, Propagator

_POLISH_ROUNDS = 3


class EmptySetError(Exception):
    """The derivation shows that nothing is feasible, by these steps."""

    def __init__(self, steps: list[Step]) -> None:
        self.steps = steps


def outer_floats(box: list[Interval]) -> tuple[Floats, Floats]:
    """The ends of the least box of floats around `box`."""
    low = [exact.round_down(end) if is_finite(end) else end for end, _ in box]
    high = [exact.round_up(end) if is_finite(end) else end for _, end in box]
    return np.array(low, dtype=np.float64), np.array(high, dtype=np.float64)


def unbounded_names(standard: StandardForm, coords: LocalCoordinates) -> tuple[str, ...]:
    """The variables that the coordinates leave with a missing side."""
    names = standard.objective.variables
    return tuple(names[j] for j in np.flatnonzero(~coords.bounded))


def derive(standard: StandardForm, cutoff: float = math.inf) -> LocalCoordinates:
    """Fill in missing sides, from intervals, ellipsoids and linear programs. Stated ones stay.

    With a `cutoff`, points of at least that cost may be left out, so the steps then serve only
    for bounds up to it.

    Raises:
        EmptySetError: No point is left.
    """
    constants = (p for p in (*standard.inequalities, *standard.equalities) if not p.degree)
    if LocalCoordinates(standard.box).bounded.all() and not any(constants):
        return LocalCoordinates(standard.box)
    state = _Derivation(standard, cutoff)
    state.propagate()
    for method in (state.enclose_ellipsoids, state.solve_linear_programs):
        if state.missing():
            method()
            state.propagate()
    return LocalCoordinates(state.box, steps=state.steps)


class _Derivation:
    def __init__(self, standard: StandardForm, cutoff: float) -> None:
        self.standard, self.cutoff, self.box = standard, cutoff, standard.box
        self.steps: list[Step] = []
        self._open = set(self.missing())
        self._goal = standard.cost - (cutoff if math.isfinite(cutoff) else 0)
        self._propagator = Propagator(standard)
        self._start = standard.obligation(self.box, self._goal)

    def missing(self) -> list[tuple[int, str]]:
        return [
            (j, side)
            for j, ends in enumerate(self.box)
            for side, end in zip(("lower", "upper"), ends, strict=True)
            if not is_finite(end)
        ]

    def propagate(self) -> None:
        """Cut while sides become finite, and a few rounds more."""
        idle = 0
        while idle < _POLISH_ROUNDS:
            before, count = len(self.missing()), len(self.steps)
            cuts, empty_by = self._propagator(*outer_floats(self.box), self.cutoff, gain=0.05)
            if empty_by:
                self._try({"rule": "interval", "by": empty_by})
            for cut in cuts:
                if (cut.variable, cut.side) in self._open:
                    any(self._try(cut._replace(value=value).step()) for value in _tidied(cut))
            if len(self.steps) == count:
                return
            idle += len(self.missing()) == before

    def enclose_ellipsoids(self) -> None:
        constraints = [(("inequality", k), 1, g) for k, g in enumerate(self.standard.inequalities)]
        for k, h in enumerate(self.standard.equalities):
            constraints += [(("equality", k), sign, h * sign) for sign in (1, -1) if h.degree == 2]
        for factor, sign, g in constraints:
            wanted = {j for j, _ in self.missing()}
            if g.degree != 2 or wanted.isdisjoint((np.unique(g.terms.rows) - 1).tolist()):
                continue
            for j, side, value, weight, squares in ellipsoids.sides(g, wanted):
                # The identity holds on all of R^n, so its proof starts by forgetting the box.
                forget = [[k - 1, None, None] for k in np.unique(g.terms.rows).tolist() if k]
                writer = IdentityWriter()
                writer.add_constant(factor, sign * weight)
                writer.add([], [squares])
                self._derive(j, side, value, [{"rule": "widen", "box": forget}, writer.step()])

    def solve_linear_programs(self) -> None:
        writer = IdentityWriter()
        for name, p in self.standard.constraints:
            if p.degree == 1:
                writer.add_constant(name)
        if not writer.terms:
            return
        if step := refutation(self.standard.obligation(self.box, as_polynomial(-1)), writer.step()):
            raise EmptySetError([*self.steps, step])
        names = self.standard.objective.variables
        for j, side in self.missing():
            sign = 1 if side == "lower" else -1
            goal = Polynomial(Terms.from_monomials(names, {(j,): sign}))
            if found := best_combination(self.standard.obligation(self.box, goal), writer.step()):
                self._derive(j, side, sign * found[0], [found[1]])

    def _derive(self, j: int, side: str, value: Fraction, proof: list[Step]) -> None:
        if (j, side) in self._open:
            low, high = self.box[j]
            value = min(value, high) if side == "lower" else max(value, low)
            self._try(
                {"rule": "derive", "variable": j, "side": side, "value": str(value), "proof": proof}
            )

    def _try(self, step: Step) -> bool:
        """Take a step if the checker accepts it."""
        obligation = Obligation(self._start.claim, self._start.goal, self.box)
        try:
            left = getattr(obligation, step["rule"])(step)
        except VerificationError:
            return False
        if not left:
            raise EmptySetError([*self.steps, step])
        if left[0].box != self.box:
            self.steps.append(step)
            self.box = left[0].box
        return True


def _tidied(cut: Cut) -> Iterator[Fraction]:
    """The cut's value as a small fraction, which is often exact, and then a little further out."""
    size = abs(cut.value)
    if size < 1e-150:
        yield Fraction(0)
    yield exact.simplest(cut.value, 1e-11 * size)
    outward = (1e-9 * size + 1e-100) * (1 if cut.side == "upper" else -1)
    yield Fraction(cut.value + outward)
