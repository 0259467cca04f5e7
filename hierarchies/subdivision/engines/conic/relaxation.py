"""The conic bound on one box, and the part of the box that its identity rules out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints, sums_by
from gddsos.certificates.rule import Step
from gddsos.certificates.writer import IdentityWriter
from gddsos.conic import clarabel, scs, solvers
from gddsos.conic.program import ConicProgram, Solution
from gddsos.core.rounding import UNDERFLOW
from gddsos.polynomials import exact, monomials
from gddsos.proving.closed_form import ClosedForm, by_variable, lowest
from gddsos.proving.representation import Multipliers, Rounded
from hierarchies.levels.level import Coefficients, Level, whole_batches
from hierarchies.problems.taylor import Taylor
from hierarchies.subdivision.engines.conic.plan import ProductPlan

_SCS_ITERATIONS = 4000
_LEAST_SIGNAL = 1e5  # of a constraint's size over its rounding error


@dataclass(frozen=True)
class ConicIdentity:
    """An `identity` step that is written out on demand. With no `scale` it has no goal."""

    multipliers: Multipliers
    scale: Fraction | None
    keep: list[tuple[int, float, float]] | None = None

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return self.multipliers.nbytes

    def step(self) -> Step:
        """The checker's step."""
        writer = IdentityWriter()
        self.multipliers.write(writer, self.scale or 1)
        if self.keep is None:
            return writer.step(self.scale is not None)
        keep = [[j, str(Fraction(low)), str(Fraction(high))] for j, low, high in self.keep]
        return writer.step(self.scale is not None, keep=keep)


class Underestimate(NamedTuple):
    """`constant + linear z + square z^2` lies below an identity's remainder, rounding included."""

    constant: float
    linear: Floats
    square: Floats

    @property
    def minimum(self) -> float:
        """Over the box."""
        least = self.constant + float(lowest(self.linear, self.square)[1].sum())
        return least if math.isfinite(least) else -math.inf


class Relaxation:
    """The structure that all boxes of one problem share."""

    def __init__(self, taylor: Taylor, plan: ProductPlan, dim: int) -> None:
        self.taylor, self.factors, self.dim = taylor, plan.factors, dim
        self._rows = monomials.stacked(*taylor.supports)
        self.level = Level(
            self.factors, whole_batches(plan.groups()), taylor.supports[0], plan.lead
        )
        rows = self.level.layout.rows
        self.form = ClosedForm(rows, self.dim)
        self.places = monomials.locate(self._rows, rows)
        self.firsts = monomials.locate(monomials.pure_powers(np.arange(1, self.dim + 1), 1), rows)
        self.owners = np.repeat(
            np.arange(len(self.taylor.supports)), list(map(len, self.taylor.supports))
        )
        self.nonlinear = by_variable(
            self._rows, self.dim, 1.0 * (monomials.degrees(self._rows) > 1)
        )
        self.dropped = [
            self._is_univariate(batch.products) & (len(batch.lift.rows) == 1)
            for batch in self.level.layout.batches
        ]

    def _is_univariate(self, products: Ints) -> Bools:
        """Products of at most two sides of one variable: the closed form does their work."""
        variable = np.array(
            [0, *(k + 1 if kind in ("lower", "upper") else -1 for kind, k in self.factors.names)]
        )
        own = variable[products]
        last = own[:, -1:] if own.shape[1] else np.zeros((len(own), 1))
        return ((own == 0) | ((own == last) & (last > 0))).all(axis=1) & (
            monomials.degrees(own) <= 2
        )


class BoxProgram:
    """The relaxation in one box. The solver sees the cost less its constant, divided by `unit`."""

    def __init__(
        self, relaxation: Relaxation, low: Floats, high: Floats, time_limit: float
    ) -> None:
        self.relaxation, self._time_limit = relaxation, time_limit
        values, moduli = (
            part[:, 0] for part in relaxation.taylor.with_moduli(low[None], high[None])
        )
        errors, count = relaxation.taylor.depth * EPS * moduli, len(relaxation.taylor.supports[0])
        # A constraint that is little more than rounding error must not mislead the solver.
        sizes, noises = (sums_by(relaxation.owners, part) for part in (np.abs(values), errors))
        is_faint = np.zeros(len(relaxation.factors.degrees), dtype=bool)
        is_faint[1 : len(sizes)] = sizes[1:] <= _LEAST_SIGNAL * noises[1:]
        values[is_faint[relaxation.owners]] = 0.0
        batches = zip(relaxation.level.layout.batches, relaxation.dropped, strict=True)
        self._dropped = [mask | is_faint[batch.products].any(axis=1) for batch, mask in batches]
        self.values = values
        self.representation = relaxation.level.priced(Coefficients(values[count:], errors[count:]))
        self.offset, self.unit = float(values[0]), 2.0 ** exact.binary_exponent(values[1:count])
        self.one = np.eye(1, len(self.representation.rows))[0]
        self.target = np.zeros(len(self.one))
        self.target[relaxation.places[1:count]] = values[1:count] / self.unit
        self.noise = float(errors[:count].sum())

    def lower_bound(self, tolerance: float) -> tuple[Solution, ConicIdentity, Underestimate]:
        """Bound the cost; or, if the solution is a ray, show that the box has no feasible point."""
        solution = self._solve(self.representation.program(self.target, self.one[None]), tolerance)
        rounded = self.representation.round_solution(
            solution, self.target, self.one[None], self._dropped
        )
        if solution.status == "unbounded":
            return solution, ConicIdentity(rounded.multipliers, None), self._below(rounded, 0.0)
        return (
            solution,
            ConicIdentity(rounded.multipliers, Fraction(self.unit)),
            self._below(rounded, 1.0),
        )

    def level_of(self, cost: float) -> float:
        """A cost in the solver's units, rounded up."""
        return (cost - self.offset + 2 * EPS * (abs(cost) + abs(self.offset))) / self.unit

    def cost_of(self, level: float) -> float:
        """The reverse, rounded down."""
        return (
            self.offset + level * self.unit - 2 * EPS * (abs(self.offset) + abs(level * self.unit))
        )

    def bound_variable(
        self, j: int, sign: float, cutoff: float
    ) -> tuple[ConicIdentity, Underestimate]:
        """Bound `sign * z_j` from below where the cost is under `cutoff`.

        The underestimate is positive on the part that can go.
        """
        target = np.zeros(len(self.one))
        target[self.relaxation.firsts[j]] = sign
        level = self.level_of(cutoff)
        directions, limits = self.one[None], None
        if math.isfinite(level):
            directions, limits = (
                np.array([self.one, level * self.one - self.target]),
                np.array([[0.0, 0.0, 1.0]]),
            )
        solution = self._solve(self.representation.program(target, directions, limits), 1e-5)
        rounded = self.representation.round_solution(solution, target, directions, self._dropped)
        weight = float(solution.x[2]) if math.isfinite(level) else 0.0
        weight /= solution.x[1] if solution.status == "unbounded" else 1.0
        if not weight > 1e-12:
            return ConicIdentity(rounded.multipliers, None), self._below(rounded, 0.0)
        below = self._below(rounded, weight)
        constant = (
            below.constant - weight * level - 4 * EPS * (abs(weight * level) + abs(below.constant))
        )
        scale = Fraction(self.unit) / Fraction(weight)
        return ConicIdentity(rounded.multipliers, scale), below._replace(constant=constant)

    def _solve(self, program: ConicProgram, tolerance: float) -> Solution:
        """Rounding makes a valid bound of any iterate, so even a stalled solve is of use here."""
        if solvers.default_solver(program) == "CLARABEL":
            solution = clarabel.solve(program, self._time_limit, tolerance, refine=tolerance < 1e-8)
        else:
            solution = scs.solve(program, self._time_limit, _SCS_ITERATIONS)
        if np.abs(solution.x).max() < 1e100 and (
            solution.status != "unbounded" or solution.x[1] > 0
        ):
            return solution
        return Solution("stalled", np.eye(1, len(solution.x))[0], np.zeros(len(solution.dual)))

    def _below(self, rounded: Rounded, weight: float) -> Underestimate:
        remainder = weight * self.target - rounded.total
        constant, linear, square = self.relaxation.form.parabolas(remainder)
        size = np.abs(remainder).sum() + weight * np.abs(self.target).sum()
        slack = (
            rounded.error.sum()
            + weight * self.noise / self.unit
            + (len(remainder) + 8) * EPS * size
        )
        return Underestimate(float(constant - slack - UNDERFLOW), linear, square)
