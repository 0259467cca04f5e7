"""Problems with no box: better points that may give one, and bounds that need none."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.certificates.writer import Step
from gddsos.cones.ladder import CONES, LADDER
from gddsos.core.budget import Budget
from gddsos.errors import InputError, SolverError, TooLargeError
from gddsos.polynomials import exact
from gddsos.proving import multiplied, tight
from hierarchies.levels.bounding import Settings, best_bound
from hierarchies.levels.builder import builder_for
from hierarchies.levels.plans import bound_plan, is_heavy
from hierarchies.points.curves import falling_curve
from hierarchies.points.moments import find_point
from hierarchies.problems.box import EmptySetError
from hierarchies.problems.presolve import Presolved, presolve
from hierarchies.subdivision import atlas
from hierarchies.subdivision.choice import subdivide
from hierarchies.subdivision.opening import start_from_level
from hierarchies.subdivision.run import Proof, Run
from hierarchies.subdivision.threshold import reaches

_FIRST_TURN = 1.0  # seconds for each method in the first round
_GROWTH = 4  # of the turns and of the artificial boxes, from round to round
_MOST_ROUNDS = 6  # so that a run with no time limit ends
_RADII = (10, 1000)  # of the first artificial boxes
_SHORT_SHARE = 0.25  # of a turn, for an artificial box or for curves
_GLANCE = 0.02  # of a turn, for curves while nothing suggests that there is one
_LEVEL_SHARE = 1 / 3  # of the time left: a level cannot be resumed, so its one turn is long
_IDLE = 1e-6  # a side is idle if the best point is this far from it, relative to its size
_SHORT_DENOMINATOR = 10**4  # a value that needs a longer one is hardly a rational optimum
_NEAR = 1e-8  # of the value: how far the local search may be from the optimum
_GAP_USED = 0.9  # of the allowance, in the bound that the charts are to prove
_LOOSE_GAPS = (1e-3, 1.0)  # for a bound from the charts where they cannot close the gap


def search_without_box(run: Run) -> None:
    """Take turns among the methods, until the run is over or a better point gives a box."""
    campaign = _Campaign(run)
    derived_at = run.local.value
    for _ in campaign.turns():
        if run.curve is not None or run.is_over():
            return
        value = run.local.value
        if value + run.tolerance.allowance(value) < derived_at and not run.local.has_run_away:
            derived_at, presolved = value, presolve(run.presolved, value, run.budget)
            if not presolved.missing:
                run.restate(presolved)
                subdivide(run)
                return


class _Campaign:
    """The methods. Each leaves its proofs and points with the run."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._points: list[Floats] = []
        self._turn = _FIRST_TURN
        self._was_cut_short = False

    def turns(self) -> Iterator[None]:
        """Work, and pause after each turn. It ends early only if more time would not help."""
        self._seek_curve()
        yield
        for radius in _RADII:
            self._search_box(radius)
            yield
        self._seek_curve()
        yield
        for cone in LADDER:
            self._level(cone, "putinar", 0)
            yield
        for count in range(_MOST_ROUNDS):
            self._turn, self._was_cut_short = _FIRST_TURN * _GROWTH**count, False
            has_level = yield from self._levels(2 * count)
            if not self.run.local.has_run_away:
                self._prove_exactly(lambda form, end: tight.prove(form, None, end))
                yield
                yield from self._cover(self.run.tolerance.gap * _GAP_USED)
                self._prove_exactly(multiplied.prove)
                yield
                for gap in _LOOSE_GAPS:
                    yield from self._cover(gap)
                self._search_box(_RADII[0] * _GROWTH ** (count + 1))
                yield
            self._seek_curve(is_due=True)
            yield
            if count > 1 and not (self._was_cut_short or has_level):
                return

    def _levels(self, more: int) -> Generator[None, None, bool]:
        """The levels at this many degrees above the least; whether any was small enough.

        Where SOS is too large, the cheapest cone stands in.
        """
        run, tried = self.run, False
        count = len(run.standard.inequalities) + sum(
            is_finite(end) for ends in run.standard.box for end in ends
        )
        families = ["putinar"] * bool(more) + ["schmudgen"] * (count > 1)
        if relaxed := self._without_idle_sides():
            tried |= self._level("sos", "putinar", more, relaxed)
            yield
        for family in families:
            tried |= self._level("sos", family, more) or self._level(LADDER[0], family, more)
            yield
        return tried

    def _level(
        self, cone: str, family: str, more: int, coords: LocalCoordinates | None = None
    ) -> bool:
        """Solve a level, unless it is too large or adds nothing; whether it was tried."""
        run, coords = self.run, coords or self.run.coords
        standard = replace(run.standard, box=coords.box)
        with suppress(SolverError, TooLargeError):
            builder = builder_for(standard, coords, CONES[cone]())
            plan = bound_plan(builder, family, None, builder.degree(None, family) + more)
            is_main = (cone, family, more) == ("sos", "putinar", 0)
            if is_main and is_heavy(builder, plan):
                start_from_level(run, _LEVEL_SHARE)
            if (more and not builder.factors.names) or is_heavy(builder, plan):
                return False
            budget = run.budget.part(1 if is_main else _LEVEL_SHARE)
            proved = best_bound(builder, plan, Settings(None, budget))
            if proof := proved.proof:
                run.proofs.append(Proof(proved.least, lambda _: proof()))
            if proved.moments is not None:
                find_point(run.local, proved, builder.coords)
            return True
        return False

    def _without_idle_sides(self) -> LocalCoordinates | None:
        """The box without the lone sides that the best point does not touch, if there are any."""
        run, x = self.run, self.run.local.point
        box, idle = run.standard.box.copy(), []
        for j in sorted(run.presolved.missing):
            for end in filter(is_finite, box[j]):
                if x is not None and abs(x[j] - end) > _IDLE * max(1, abs(end)):
                    box[j] = REALS
                    idle.append([j, None, None])
        steps = [*run.coords.steps, {"rule": "widen", "box": idle}]
        return LocalCoordinates(box, steps=steps) if idle else None

    def _seek_curve(self, is_due: bool = False) -> None:
        """Unless there is a bound. It gets little time until a search runs off or levels fail."""
        run = self.run
        if self._least == -math.inf and run.curve is None:
            self._note(run.local.point)
            seconds = self._turn * (_SHORT_SHARE if is_due or run.local.has_run_away else _GLANCE)
            points = self._points[::-1]
            run.curve = falling_curve(run.original, run.presolved, points, seconds, run.budget)

    def _note(self, x: Floats | None) -> None:
        if x is not None and not any(x is known for known in self._points):
            self._points.append(x)

    def _search_box(self, radius: float) -> None:
        """Look for points in an artificial box. What is proved there says nothing of the rest."""
        run, box = self.run, self.run.standard.box.copy()
        for j in run.presolved.missing:
            low, high = box[j]
            middle = min(max(Fraction(0), low), high)
            box[j] = max(low, middle - Fraction(radius)), min(high, middle + Fraction(radius))
        standard = replace(run.standard, box=box)
        inner = Run(standard, run.lent(_LOOSE_GAPS[0], self._end(_SHORT_SHARE)))
        with suppress(EmptySetError, InputError):
            inner.restate(presolve(Presolved(standard), budget=inner.budget))
            subdivide(inner)
        self._was_cut_short |= inner.stopped == "time_limit"
        if (x := inner.best_point()) is not None:
            self._note(x)
            run.local.improve(x)

    def _prove_exactly(self, prove: Callable[[StandardForm, Budget], list[Step] | None]) -> None:
        """If the best value is nearly a short fraction, try to prove that very number."""
        run, value = self.run, self.run.local.value
        if run.local.point is None:
            return
        bound = exact.simplest(value, _NEAR * max(1.0, abs(value)))
        if bound.denominator <= _SHORT_DENOMINATOR and bound > self._least:
            end = self._end()
            shifted = replace(run.standard, objective=run.standard.cost - bound, sense="minimize")
            with suppress(SolverError, TooLargeError):
                if (steps := prove(shifted, end)) is not None:
                    self._keep(bound, steps)
            self._was_cut_short |= end.is_spent

    def _cover(self, gap: float) -> Iterator[None]:
        """Prove a bound this far below the best value by charts; again, if they find a better."""
        run, end = self.run, self._end()
        while not end.is_spent and not run.local.has_run_away:
            value = run.local.value
            if run.local.point is None:
                return
            bound = Fraction(value - gap * max(run.tolerance.floor, abs(value)))
            if bound <= self._least:
                return
            steps, x = reaches(run.standard, bound, end, run)
            if steps is not None:
                self._keep(bound, steps)
            elif x is not None:
                run.local.improve(x)
                if run.local.has_run_away:
                    self._seek_curve()
            yield
            if run.local.value >= value:
                break
        self._was_cut_short |= end.is_spent

    def _keep(self, bound: Fraction, steps: list[Step]) -> None:
        """Keep a proof of exactly this bound, in a form that serves any lower one."""
        first = [*self.run.presolved.steps, atlas.tightening(self.run.standard, bound)]
        self.run.proofs.append(Proof(bound, lambda _: [*first, *steps]))

    @property
    def _least(self) -> Fraction | float:
        return max((proof.least for proof in self.run.proofs), default=-math.inf)

    def _end(self, share: float = 1.0) -> Budget:
        """When a turn that starts now ends. It leaves most of the time to the others."""
        left = self.run.budget.left
        return Budget(share * min(self._turn, left, max(_LEVEL_SHARE * left, _FIRST_TURN)))
