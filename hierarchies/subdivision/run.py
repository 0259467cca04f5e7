"""The state of one `solve`: its clock, its proofs so far, and its reports."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Floats
from gddsos._names import shown_name
from gddsos.certificates import rule
from gddsos.certificates.checker.curves import Series
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import GRACE_SECONDS, Budget
from gddsos.core.statistics import counted
from gddsos.polynomials.evaluation import exact_value
from gddsos.polynomials.exact import simplest
from hierarchies.points.as_typed import TypedJudge
from hierarchies.points.local import LocalSearch
from hierarchies.points.ties import start_count
from hierarchies.problems import box
from hierarchies.problems.lifted import completed
from hierarchies.problems.presolve import Presolved, presolve
from hierarchies.result import Progress, Result, Trace, conclude, relative_gap
from hierarchies.subdivision.engine import ENGINE_NAMES, Boxes, Engine
from hierarchies.subdivision.search import Search
from hierarchies.subdivision.tolerance import Tolerance
from hierarchies.subdivision.workers import Crew

MEMORY_LIMIT = 2**30  # bytes, unless the user says otherwise
_REPORT_SECONDS = 0.1
# A search with less of the work gets no workers: their tasks would pass its share.
_CREW_SHARE = 0.4
_SHORT_DENOMINATOR = 10**4  # a value that needs a longer one is hardly a rational optimum
_NEAR = 1e-8  # of the value: how far the local search may be from the optimum


@dataclass(frozen=True)
class Options:
    """The arguments of `solve`. `methods` has the names of those that may run."""

    gap: float
    budget: Budget
    executor: Executor | None = None
    callback: Callable[[Progress], Any] | None = None
    memory_limit: float = MEMORY_LIMIT
    methods: frozenset[str] = frozenset(ENGINE_NAMES)


class Proof(NamedTuple):
    """A bound on the cost, and the steps that prove any given bound up to it."""

    least: Fraction | float
    steps: Callable[[float], Iterable[Step]]


class Run:
    """Proofs may leave out points that cost more than the best one, so no bound passes its value.

    While the local search has a value and no point, that value is a provisional cutoff: it limits
    the bounds in the same way, and is never reported.

    Attributes:
        presolved: The problem that is searched, with the way to it from the original.
        searches: The searches of that problem.
        stopped: The status, once the run must end with its gap open.
        obstacle: What kept the search from going on, if that was no limit of the user's.
        curve: One that proves the original unbounded.
        has_level: Whether one of the proofs is that of a level at the root.
        squares_tried_at: The incumbent's value when typed squares last sought a box.
        outliers: Feasible points that may show the way to infinity.
    """

    def __init__(self, standard: StandardForm, options: Options) -> None:
        self.original, self.presolved = standard, Presolved(standard)
        self.options, self.budget = options, options.budget
        self.coords = self.presolved.coords
        self.tolerance = Tolerance(0.999 * min(options.gap, 0.5), 1.0)
        self.proofs: list[Proof] = []
        self.searches: list[Search] = []
        self.stopped: str | None = None
        self.obstacle = ""
        self.curve: list[Series] | None = None
        self.has_level = False
        self.squares_tried_at: float | None = None
        self.outliers: list[Floats] = []
        self._tightened_at = math.inf
        self._typed = TypedJudge(standard) if standard.definitions else None
        self._crews: dict[Search, Crew] = {}
        self._earlier: list[Search] = []
        self._best: tuple[float, Floats | None] = math.inf, None  # in the original's terms
        self._history: list[Progress] = []
        self._reported = -math.inf

    @property
    def standard(self) -> StandardForm:
        """The problem that is searched."""
        return self.presolved.standard

    @cached_property
    def local(self) -> LocalSearch:
        """The search for points of that problem, which starts with the best one so far."""
        coords = self.coords
        if not (coords.bounded.all() or self.budget.is_spent):
            coords = self.standard.balanced(coords)
        confirm = partial(_typed_cost, self._typed, self.presolved) if self._typed else None
        local = LocalSearch(self.presolved.for_points, coords, self.budget, confirm)
        if self._best[1] is not None:
            local.point = self.presolved.image(self._best[1])
        local.value = min(self._best[0], self.presolved.cutoff)
        return local

    @property
    def least(self) -> Fraction | float:
        """The best bound of the finished proofs."""
        return max((proof.least for proof in self.proofs), default=-math.inf)

    @property
    def target(self) -> Fraction | None:
        """The short fraction that the incumbent's value nearly is, unless that is proved."""
        value = self.local.value
        if self.local.point is None or self.local.has_run_away:
            return None
        bound = simplest(value, _NEAR * max(1.0, abs(value)))
        return bound if bound.denominator <= _SHORT_DENOMINATOR and bound > self.least else None

    def keep(self, bound: Fraction, steps: list[Step], cone: str | None = None) -> bool:
        """Keep a proof of exactly this bound, in a form that serves any lower one."""
        first = [*self.presolved.steps, rule.tighten(self.standard.cost.terms.constant - bound)]
        self.proofs.append(Proof(bound, lambda _: [*first, *steps]))
        return True

    def note_empty(self, empty: box.EmptySetError, cutoff: float) -> None:
        """Keep the proof that no point costs less than the cutoff."""
        steps = empty.steps
        self.proofs.append(Proof(cutoff, lambda _: steps))

    def improve_original(self, x: Floats) -> None:
        """Search from a point of the original problem, whose defined variables are set afresh."""
        count = len(self.original.box) - len(self.original.definitions)
        values = completed(self.original.definitions, list(map(Fraction, x[:count].tolist())))
        with suppress(OverflowError):
            if values is not None:
                self.local.improve(self.presolved.image(np.array(values, dtype=np.float64)))

    def note_outlier(self, x: Floats | None) -> None:
        """Add a point to `outliers`, if it is new."""
        if x is not None and not any(x is known for known in self.outliers):
            self.outliers.append(x)

    def has_improved_on(self, value: float) -> bool:
        """Whether the incumbent beats this value by more than the gap."""
        return self.local.value + self.tolerance.allowance(self.local.value) < value

    def has_box_below_incumbent(self) -> bool:
        """Whether there is a box; if the value of a new incumbent gives one, go on with that."""
        is_new = self.has_improved_on(min(self._tightened_at, self.presolved.cutoff))
        if self.presolved.missing and is_new and not self.local.has_run_away:
            self._tightened_at = self.local.value
            presolved = presolve(self.presolved, self.local.value, self.budget)
            if not presolved.missing:
                self.restate(presolved)
        return not self.presolved.missing

    def restate(self, presolved: Presolved) -> None:
        """Go on with another form of the problem. The proofs and the best point so far are kept."""
        if "local" in vars(self):
            self.proofs += map(self._proof_of, self.searches)
            self._keep_point()
            del self.local
        self._earlier += self.searches
        self.presolved, self.coords, self.searches = presolved, presolved.coords, []
        self.tolerance = Tolerance(self.tolerance.gap, self.tolerance.floor)

    def new_search(self, engine: Engine) -> Search:
        """A search that starts from the whole box."""
        low, high = box.outer_floats(self.coords.box)
        first, bounds = np.zeros(1, dtype=np.intp), np.array([-math.inf])
        roots = Boxes(first, low[None], high[None], bounds, engine.no_hints(1))
        self.searches.append(Search(engine, self.local, self.tolerance, roots))
        return self.searches[-1]

    def advance(self, search: Search, seconds: float) -> bool:
        """Work for at least this nominal time; whether there is more to do."""
        until, executor = search.seconds + seconds, self.options.executor
        is_minor = search.seconds < _CREW_SHARE * sum(each.seconds for each in self.searches)
        count, bound = search.count, search.bound
        with counted(search.engine.name) as row:
            if executor is None or (is_minor and not search.away):
                search.run(until, self.is_over)
            else:
                self._crews.setdefault(search, Crew(search, executor)).advance(until, self.is_over)
            row.boxes += search.count - count
            row.successes += search.bound > bound
        return not self.is_over()

    def is_over(self) -> bool:
        """Whether the gap is closed or a limit is reached. Progress is reported on the way."""
        least = min(float(max([self.least, *map(_raised, self.searches)])), self.local.value)
        self._report(least)
        if least >= self.tolerance.target(self.local.value):
            return True
        if self.budget.is_spent:
            self.stopped = "time_limit"
        elif sum(search.nbytes for search in self.searches) > self.options.memory_limit:
            self.stopped = "bounded"
        return self.stopped is not None

    def lent(self, gap: float, budget: Budget) -> Options:
        """The options for a run on a part of the work, during which this one goes on reporting."""
        return replace(self.options, gap=gap, budget=budget, callback=lambda _: self.is_over())

    def count_in(self, other: Run) -> None:
        """Count the boxes and the engines of such a run as this one's."""
        self._earlier += other.searches

    def best_point(self) -> Floats | None:
        """The best point, in the original's terms. Workers are dismissed."""
        self._dismiss()
        self._keep_point()
        return self._best[1]

    def best_proof(self) -> Proof:
        """The proof of the highest bound. Workers are dismissed."""
        self._dismiss()
        proofs = [*self.proofs, *map(self._proof_of, self.searches)]
        return max(proofs, key=lambda proof: proof.least, default=Proof(-math.inf, lambda _: []))

    def result(self) -> Result:
        """The best of the proofs, with the best point."""
        best = self.best_proof()
        self._keep_point()
        least = min(best.least, self.local.value, self._best[0])
        searches = [*self._earlier, *self.searches]
        with suppress(KeyboardInterrupt):
            self._report(float(least), is_last=True)
        own = set(self.original.objective.variables)
        unbounded = tuple(v for v in box.unbounded_names(self.standard, self.coords) if v in own)
        engines = [each.engine.name for each in searches if each.count]
        if self.has_level:
            engines.append("level")
        return conclude(
            self.original,
            least,
            lambda: list(best.steps(float(least))),
            self._best,
            self.options.gap,
            self.stopped,
            curve=self.curve,
            starts=self.local.starts(start_count(len(self.coords.box)))[
                :, : len(self.original.box)
            ],
            message=self._message(float(least), unbounded),
            unbounded=unbounded,
            engines=tuple(dict.fromkeys(engines)),
            boxes=sum(search.count for search in searches),
            seconds=self.options.budget.elapsed,
            trace=Trace(self.original, self._history, self._drawn_boxes()),
        )

    def _dismiss(self) -> None:
        while self._crews:
            self._crews.popitem()[1].dismiss()

    def _keep_point(self) -> None:
        """Take the local search's point back to the original problem, if it is the best."""
        cost, best = self.local.tidied()
        for x in (best, *reversed(self.local.earlier_points)):
            if x is not None and self.presolved.steps:
                cost, x = self._restored(x)
            if x is not None and self._typed:
                cost, x = self._typed.judged(x)
            if x is not None:
                if cost <= self._best[0] + 8 * EPS * abs(cost):
                    self._best = cost, x
                return

    def _restored(self, x: Floats) -> tuple[float, Floats | None]:
        try:
            x = self.presolved.restored(x)
        except ArithmeticError:  # a substituted variable's value is beyond floats
            return math.inf, None
        sides = self.original.box
        moved = (j for j, _ in self.presolved.definitions if j < len(sides))
        is_inside = all(sides[j][0] <= x[j] <= sides[j][1] for j in moved)
        if is_inside and not self.presolved.compacted:
            return float(exact_value(self.original.cost, x)), x
        # What was within the tolerance there may not be here.
        repair = Budget(self.budget.left + GRACE_SECONDS)
        judge = LocalSearch(self.original, LocalCoordinates(sides), repair)
        judge.offer(x)
        if judge.point is None:
            judge.improve(x)
        return judge.value, judge.point

    def _proof_of(self, search: Search) -> Proof:
        """A search starts from the box of floats around the exact one."""
        ends = np.column_stack(box.outer_floats(self.coords.box)).tolist()
        wider = [
            (j, Fraction(new[0]), Fraction(new[1]))
            for j, new in enumerate(ends)
            if new != list(self.coords.box[j])
        ]
        first, tree = list(self.coords.steps), search.tree
        if wider:
            first.append(rule.widen(wider))
        prelude, lattice = search.engine.prelude, search.tolerance.lattice
        reached = min(tree.bound(), search.tolerance.cutoff(self.local.value))

        def steps(bound: float) -> list[Step]:
            if bound <= reached:
                return [*first, *prelude, *tree.steps(bound)]
            rounding = rule.lattice(Fraction(bound) - Fraction(reached))
            return [*first, rounding, *prelude, *tree.steps(reached)]

        return Proof(min(lattice.raised(reached) if lattice else reached, self.local.value), steps)

    def _message(self, least: float, unbounded: tuple[str, ...]) -> str:
        if self.curve is not None:
            return "the certificate has a feasible curve on which the objective passes every bound"
        if least == math.inf or relative_gap(least, self._best[0]) <= self.options.gap:
            return ""
        if self.obstacle:
            return self.obstacle
        if unbounded and self.local.has_run_away:
            return "the objective seems to be unbounded: the search ran off towards infinity"
        if unbounded:
            names = ", ".join(map(shown_name, unbounded))
            return f"no box was found for {names}, and neither cones nor charts closed the gap"
        if self.stopped == "bounded":
            return "the search reached its memory limit"
        if not (self.stopped or self.searches):
            return "none of the chosen engines takes this problem"
        return "" if self.stopped else "rounding errors keep the gap from closing further"

    def _report(self, least: float, is_last: bool = False) -> None:
        seconds, callback = self.options.budget.elapsed, self.options.callback
        is_due = is_last or seconds >= self._reported + _REPORT_SECONDS
        is_new = is_last or not self._history or seconds > 1.05 * self._history[-1].seconds
        if not (is_due or is_new):
            return
        found = math.inf if self.local.point is None else self.local.value
        cost, sign = self._best[0] if is_last else found, self.original.sign
        busiest = max(self.searches, key=lambda search: search.count, default=None)
        waiting = busiest.open_count if busiest and (self.stopped or not is_last) else 0
        value = sign * cost if math.isfinite(cost) else None
        count = sum(search.count for search in (*self._earlier, *self.searches))
        progress = Progress(seconds, sign * least, value, relative_gap(least, cost), waiting, count)
        if is_new:
            self._history.append(progress)
        if is_due:
            self._reported = seconds
            if callback is not None:
                callback(progress)

    def _drawn_boxes(self) -> Floats | None:
        if len(self.coords.box) != 2 or not self.coords.bounded.all():
            return None
        parts = [np.hstack(box.outer_floats(self.coords.box))[None]]
        if search := max(reversed(self.searches), key=lambda each: each.bound, default=None):
            parts += [*search.leaves, *(np.hstack([part.low, part.high]) for part in search.open)]
        drawn = np.vstack(parts)
        for j in {j for j, _ in (*self.presolved.definitions, *self.presolved.compacted)}:
            drawn[:, [j, j + 2]] = self.original.box[j]  # it was never split
        return drawn if np.isfinite(drawn).all() else None


def _typed_cost(judge: TypedJudge, presolved: Presolved, x: Floats) -> float:
    """The cost as typed of a presolved problem's point, or inf."""
    try:
        return judge.cost(presolved.restored(x))
    except ArithmeticError:  # a substituted variable's value is beyond floats
        return math.inf


def _raised(search: Search) -> float:
    """A search's bound, raised to the next value that the cost can take."""
    lattice = search.tolerance.lattice
    return lattice.raised(search.bound) if lattice else search.bound
