"""What `Hierarchy.bound` and `solve` return."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple

from gddsos._arrays import Floats
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.checker.curves import Series
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.statistics import MethodStatistics
from gddsos.errors import InputError
from gddsos.polynomials import exact
from hierarchies.points.duals import duals_at
from hierarchies.points.ties import tied_points
from hierarchies.problems.lifted import completed, value_at
from hierarchies.problems.problem import Problem
from hierarchies.problems.sources import Dual


def relative_gap(bound: float, value: float | None) -> float:
    """|value - bound| / max(1, |value|), or inf without a value."""
    if value is None or not math.isfinite(value):
        return math.inf
    return abs(value - bound) / max(1.0, abs(value))


class Progress(NamedTuple):
    """The state of `solve` at one moment. `value` is None until a feasible point is found."""

    seconds: float
    bound: float
    value: float | None
    gap: float
    open_boxes: int
    boxes: int


class Trace(NamedTuple):
    """What the plots need of a run. The first of `boxes` is the whole box."""

    standard: StandardForm
    history: list[Progress]
    boxes: Floats | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """A bound on a problem's optimum, and the best feasible point found.

    Attributes:
        status: `"optimal"` (the gap is closed), `"bounded"`, `"time_limit"`, `"interrupted"`,
            `"infeasible"`, `"unbounded"` (the objective passes every bound) or `"no_certificate"`
            (no finite bound was found).
        bound: A lower bound for `minimize` and an upper one for `maximize`. It is infinite if there
            is none, and the opposite infinity if the problem is infeasible.
        certified: Whether `certificate` proves the bound, or that the problem is infeasible or
            unbounded.
        value: The objective at `point`, or None.
        point: The best feasible point, as `{name: float}`, or None.
        duals: The Lagrange multiplier at `point` of each constraint as given, with the signs of
            CVXPY, or None. They are local and not proved.
        certificate: The proof, or None. It is written out when it is first used.
        message: What else there is to know, or empty.
        unbounded: The variables for which no box was found.
        cone: The name of the cone of a level.
        family: The family of a level.
        degree: The degree of a level; the highest, if its cliques differ.
        sparse: The sparsity of a level: `"none"`, `"cliques"`, `"terms"` or `"cliques+terms"`.
        cliques: The groups of variables that a level's multipliers use.
        degrees: The degree of each clique.
        blocks: Under term sparsity, the groups of monomials that meet in a Gram matrix or a
            circuit, the largest first. A variable with bounds is measured from their middle.
        boxes: The number of boxes that `solve` bounded.
        engines: The names of the engines with which it bounded them.
        seconds: The time taken.
        statistics: A row for each engine and method that `solve` ran, with its `name`, `calls`,
            `successes`, `boxes` and own `seconds`.
    """

    status: str
    bound: float
    certified: bool
    value: float | None
    point: dict[str, float] | None
    certificate: Certificate | None = field(default=None, repr=False, compare=False)
    message: str = ""
    unbounded: tuple[str, ...] = ()
    cone: str | None = None
    family: str | None = None
    degree: int | None = None
    sparse: str | None = None
    cliques: tuple[tuple[str, ...], ...] | None = field(default=None, repr=False)
    degrees: tuple[int, ...] | None = field(default=None, repr=False)
    blocks: tuple[tuple[str, ...], ...] | None = field(default=None, repr=False)
    boxes: int | None = None
    engines: tuple[str, ...] = ()
    seconds: float = field(default=0.0, compare=False)
    statistics: tuple[MethodStatistics, ...] = field(default=(), repr=False, compare=False)
    _sense: str = field(default="minimize", repr=False)
    _trace: Trace | None = field(default=None, repr=False, compare=False)
    _ties: Callable[[], list[Floats]] | None = field(default=None, repr=False, compare=False)
    _duals: Callable[[], tuple[Dual, ...]] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def duals(self) -> tuple[Dual, ...] | None:
        """The Lagrange multiplier at `point` of each constraint as given; None without a point.

        They are local and not proved, and integers are held fixed. The signs are CVXPY's. An entry
        is None for a cone or a matrix, and all are if no multipliers are found that fit the point.
        """
        return self._duals() if self._duals else None

    @cached_property
    def points(self) -> list[dict[str, float]]:
        """Every minimiser that was found, with `point` first; empty if there is no point.

        Once the gap is closed, the first use runs a brief search for others that are as good. That
        there are no more is not proved, and a curve of minimisers shows as a few of its points.
        """
        if self.point is None:
            return []
        others = self._ties() if self._ties else []
        return [self.point, *(dict(zip(self.point, x.tolist(), strict=True)) for x in others)]

    @property
    def gap(self) -> float:
        """|value - bound| / max(1, |value|), or inf without a point."""
        return relative_gap(self.bound, self.value)

    @property
    def sense(self) -> str:
        """Inner: `"minimize"` or `"maximize"`, which says on which side the bound lies."""
        return self._sense

    def plot_progress(self, ax: Any = None) -> Any:
        """Draw the bound and the value of `solve` over time, and return the Matplotlib axes."""
        from hierarchies.plots import plot_progress

        history = [(p.seconds, p.value, p.bound) for p in self._drawable().history]
        return plot_progress(history, self.value, f"{self.status}, gap {self.gap:.1e}", ax)

    def plot_boxes(self, ax: Any = None) -> Any:
        """For two variables, draw contours, the boxes of `solve` and the point; return the axes."""
        from hierarchies.plots import plot_boxes

        standard, _, boxes = self._drawable()
        if standard.definitions:
            raise InputError(
                "boxes cannot be drawn for a problem with quotients, roots or extremes"
            )
        if boxes is None:
            raise InputError("boxes can be drawn only for a problem with two variables and a box")
        return plot_boxes(standard, boxes, self.point, self.bound, ax)

    def _drawable(self) -> Trace:
        if self._trace is None:
            raise InputError("only a result of solve can be drawn")
        return self._trace


def conclude(
    standard: StandardForm,
    least: Fraction | float,
    proof: Callable[[], list[Step]] | None,
    best: tuple[float, Floats | None],
    gap: float,
    stopped: str | None = None,
    trace: Trace | None = None,
    curve: list[Series] | None = None,
    starts: Floats | None = None,
    **details: Any,
) -> Result:
    """The result for a lower bound on the cost, and the best cost with its point.

    `stopped` is the status if the gap is still open because the run was cut short. A `curve`
    proves that there is no bound. Other minimisers are looked for from `starts`.
    """
    cost, x = _as_stated(standard, *best)
    count = len(standard.box) - len(standard.definitions)
    names, defined = standard.objective.variables[:count], set(standard.objective.variables[count:])
    if defined and details.get("unbounded"):
        details["unbounded"] = tuple(name for name in details["unbounded"] if name not in defined)
    if defined and details.get("cliques"):
        cliques = (tuple(v for v in clique if v not in defined) for clique in details["cliques"])
        degrees: dict[tuple[str, ...], int] = {}
        for clique, degree in zip(cliques, details["degrees"], strict=True):
            if clique:
                degrees[clique] = max(degree, degrees.get(clique, 0))
        details |= {"cliques": tuple(degrees), "degrees": tuple(degrees.values())}
    if least == math.inf and proof is not None:
        cost, x = math.inf, None  # a point within the tolerance does not outweigh a proof
    # A point that is feasible only within the tolerance may lie below the bound: keep below it too.
    bound = min(exact.round_down(least) if isinstance(least, Fraction) else least, cost)
    certificate = None
    if proof is not None and bound > -math.inf:
        certificate = standard.certificate(bound, proof, details.get("cone"))
    if curve is not None:  # no point is best, and the one that a search ran off to says nothing
        status, certificate, x = "unbounded", standard.unbounded_certificate(curve), None
    elif bound == math.inf:
        status = "infeasible"
    elif relative_gap(bound, cost) <= gap:
        status = "optimal"
    else:
        status = stopped or ("bounded" if bound > -math.inf else "no_certificate")
    if standard.remarks:
        message = details.get("message", "")
        remarks = [each for each in standard.remarks if each not in message]
        details["message"] = "; ".join(filter(None, [message, *remarks]))
    ties = None
    if status == "optimal" and starts is not None and best[1] is not None:
        ties = partial(tied_points, standard, best[0], best[1], starts)
    return Result(
        status=status,
        bound=standard.sign * bound + 0.0,
        certified=certificate is not None,
        certificate=certificate,
        value=None if x is None else standard.sign * cost + 0.0,
        point=None if x is None else dict(zip(names, x.tolist(), strict=True)),
        _sense=standard.sense,
        _trace=trace,
        _ties=ties,
        **details,
    )


def delivered(result: Result, problem: Problem, standard: StandardForm) -> Result:
    """The result with its `duals`. A host's model gets them at once, and the point too."""
    problem.assign(result.point)
    if result.point is None:
        return result
    duals = partial(duals_at, standard, problem.sources, result.point)
    if not any(source.setter for source in problem.sources):
        return replace(result, _duals=duals)
    found = duals()
    for source, dual in zip(problem.sources, found, strict=True):
        if source.setter is not None:
            source.setter(dual)
    return replace(result, _duals=partial(tuple, found))


def _as_stated(
    standard: StandardForm, cost: float, x: Floats | None
) -> tuple[float, Floats | None]:
    """The user's part of a point, and its cost with each definition evaluated afresh."""
    if x is None or not standard.definitions:
        return cost, x
    x = x[: -len(standard.definitions)]
    values = completed(standard.definitions, [Fraction(value) for value in x.tolist()])
    if values is None:
        return math.inf, None
    exactly = value_at(as_poly(standard.cost), values)
    return (float(exactly), x) if abs(exactly) <= sys.float_info.max else (math.inf, None)
