"""Local search over continuous variables. `minimize` is the plain way in."""

from collections.abc import Iterator

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.core.budget import Budget
from gddsos.local import interior
from gddsos.local.descent import coordinate_moves, descend
from gddsos.local.program import ScaledProgram
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System

FARTHEST = 1e12  # in scaled units, along a variable with no bound

_COLD_BARRIER, _WARM_BARRIER = 1e-3, 1e-5  # the first, from a start anywhere and from a good one
_FINEST_UNIT = 1e-6  # as a part of the width
_NEARLY = 1e-4  # a scaled miss that projection can be expected to remove
_RESCALING = 100.0  # a search is repeated from its end if slopes have shrunk by this factor
_PASSES = 4
_MOST_DENSE = 2000  # variables, for a method that keeps the whole Hessian


def minimize(
    system: System, is_equality: Bools, start: Floats, box: tuple[Floats, Floats], budget: Budget
) -> Floats:
    """A local minimiser of polynomial 0 in the box, where the others are 0 or at least 0.

    The variables should be of about size 1. If the search fails or the time ends, this is the point
    that was reached, so the caller must test it.
    """
    with np.errstate(all="ignore"):
        scale, clock = np.ones(system.dim), WorkClock(budget)
        search = ContinuousSearch(system, is_equality, start, box, scale, clock)
        return next(search.candidates(np.inf, _COLD_BARRIER, np.random.default_rng(0)), search.end)


class ContinuousSearch:
    """One search from a start, in a box that may fix some variables.

    Attributes:
        multipliers: The multiplier of each polynomial at the last end point; -1 for the cost.
        end: That point, feasible or not.
    """

    def __init__(
        self,
        system: System,
        is_equality: Bools,
        start: Floats,
        box: tuple[Floats, Floats],
        scale: Floats,
        clock: WorkClock,
    ) -> None:
        self._clock, self._box = clock, box
        self.end, self._free = np.clip(start, *box), box[0] < box[1]
        clock.spend(250, 40 * system.size)
        # A constraint on held variables alone is settled already, and would only confuse a solver.
        held = system.restricted(self._free, np.where(self._free, 1.0, self.end))
        self._kept = held.summed(held.degrees) > 0
        self._kept[0] = True
        self._system = held.selected(self._kept)
        self._is_equality = is_equality[self._kept][1:]
        self._scale = scale[self._free]
        self.multipliers = -np.eye(1, system.count)[0]

    @property
    def is_convex(self) -> bool:
        """Whether the search is evidently the same from every start."""
        system = self._system
        if system.degrees.max(initial=0) > 2 or system.dim > _MOST_DENSE:
            return False
        curved = np.flatnonzero(system.summed(system.degrees == 2))
        if self._is_equality[curved[curved > 0] - 1].any():
            return False
        for k in curved.tolist():
            self._clock.spend(40, system.newton_size)
            weights = np.eye(1, system.count, k)[0] * (-1 if k else 1)
            hessian = system.dense_hessian(np.zeros(system.dim), weights)
            used = hessian.any(axis=0)
            if not np.isfinite(hessian).all():
                return False
            spectrum = np.linalg.eigvalsh(hessian[np.ix_(used, used)])
            if spectrum.min(initial=0.0) < -1e-12 * spectrum.max(initial=0.0):
                return False
        return True

    def candidates(
        self, cutoff: float, barrier: float, random: np.random.Generator
    ) -> Iterator[Floats]:
        """Points that may be feasible and cost less than `cutoff`, from this first barrier on."""
        if not self._free.any():
            yield self.end
        elif self._system.count == 1:
            yield self._in_box(random)
        else:
            yield from self._constrained(cutoff, barrier)

    def _in_box(self, random: np.random.Generator) -> Floats:
        cost, u, (low, high) = self._scaled(self._scale)
        if len(cost.factors) == 2 and (high - low).max() < FARTHEST / 2:
            u = coordinate_moves(cost, u, low, high, random, self._clock)
        self.end = self._point(descend(cost, u, low, high, self._clock), self._scale)
        return self.end

    def _constrained(self, cutoff: float, barrier: float) -> Iterator[Floats]:
        weight = np.zeros(self._system.count)
        matters = np.ones(len(weight), dtype=bool)
        for _ in range(_PASSES):
            units = self._units()
            system, start, box = self._scaled(units)
            program = ScaledProgram(system, self._is_equality, box, start, self._clock)
            if (program.weights < _RESCALING * weight)[matters].all() or self._clock.is_late:
                return
            weight = program.weights
            end = interior.minimize(program, start, barrier, cutoff * program.weights[0])
            u, nothing = end.point, np.zeros(len(start), dtype=bool)
            self.end = self._point(u, units)
            self.multipliers[np.flatnonzero(self._kept)[1:]] = (
                end.multipliers * weight[1:] / weight[0]
            )
            matters[1:] = end.tight
            if end.is_beaten:
                return
            is_near = program.misses(program.values(u)[1:]).max() < _NEARLY
            if is_near:
                snapped = np.where(end.sides < 0, box[0], np.where(end.sides, box[1], u))
                snapped = program.projected(snapped, end.tight, end.sides != 0)
                # A derived side may lie just beyond a constraint, so held variables may move too.
                snapped = program.projected(snapped, self._is_equality, nothing)
                yield self._point(snapped, units)
            if is_near or cutoff == np.inf:
                yield self._point(program.projected(u, self._is_equality, nothing), units)
            if not is_near and cutoff == np.inf:
                yield self._point(program.projected(start, self._is_equality, nothing), units)
            barrier = _WARM_BARRIER if is_near else barrier

    def _units(self) -> Floats:
        """The widths, or the sizes at the point where the box is far wider than those."""
        sizes = np.abs(self.end[self._free])
        typical = max(1.0, np.sort(sizes)[len(sizes) // 2])
        units = np.clip(np.maximum(sizes, typical), _FINEST_UNIT * self._scale, self._scale)
        return np.exp2(np.ceil(np.log2(units)))

    def _scaled(self, units: Floats) -> tuple[System, Floats, tuple[Floats, Floats]]:
        self._clock.spend(150, 20 * self._system.size)
        reach = FARTHEST * self._scale
        low, high, u = (
            np.clip(x[self._free], -reach, reach) / units for x in (*self._box, self.end)
        )
        return self._system.restricted(np.ones(len(u), dtype=bool), units), u, (low, high)

    def _point(self, u: Floats, units: Floats) -> Floats:
        x = self.end.copy()
        x[self._free] = units * u
        return x
