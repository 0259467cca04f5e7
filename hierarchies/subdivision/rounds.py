"""`solve` under semidefinite constraints: search a relaxation, cut off its optimum, and repeat."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from hierarchies.levels.cutting import CuttingPlanes
from hierarchies.points.local import LocalSearch
from hierarchies.points.semidefinite import point_search
from hierarchies.points.ties import start_count
from hierarchies.problems import cuts
from hierarchies.result import Progress, Result, Trace, conclude, relative_gap
from hierarchies.subdivision.run import Options, Run

_STARTS = 4  # of the local search, before the first round
_GAP_SHARE = 0.5  # for the search of a relaxation; the rest is for its distance from the problem
_TIME_SHARE = 0.5  # of what is left, for one round: a hard relaxation may need cuts, not time
_LEAST_SECONDS = 1.0  # for one round, so that the last ones are of use
_FAR = 1000  # the parameter at which a relaxation's falling curve is cut off


def solve_in_rounds(
    standard: StandardForm, options: Options, search: Callable[[Run], None], start: Floats | None
) -> Result:
    """The best bound of any round, with the best point. `search` solves one relaxation."""
    budget = options.budget
    local = point_search(standard, LocalCoordinates(standard.box), budget)
    history: list[Progress] = []
    least, boxes = -math.inf, 0
    engines: tuple[str, ...] = ()
    proved, steps, stopped, message = standard, None, None, ""

    def report(inner: Progress) -> None:
        bound = min(max(least, standard.sign * inner.bound), local.value)
        value = None if local.point is None else standard.sign * local.value
        gap, seconds = relative_gap(bound, local.value), budget.elapsed
        count = boxes + inner.boxes
        history.append(
            Progress(seconds, standard.sign * bound, value, gap, inner.open_boxes, count)
        )
        if options.callback is not None:
            options.callback(history[-1])

    try:
        if start is not None:
            local.offer(start)
            local.improve(start)
        for form in (planes := _first_planes(standard, local, options)):
            turn = budget.at_most(max(_TIME_SHARE * budget.left, _LEAST_SECONDS))
            own = replace(options, gap=_GAP_SHARE * options.gap, budget=turn, callback=report)
            run = Run(form.relaxed, own)
            search(run)
            result = run.result()
            boxes += result.boxes or 0
            engines = tuple(dict.fromkeys([*engines, *result.engines]))
            if result.certificate is not None and standard.sign * result.bound > least:
                least, proved, steps = standard.sign * result.bound, form, result.certificate
            if (x := _point_of(run)) is not None and not _is_closed(least, local, options.gap):
                local.offer(x)
                value = local.value
                local.improve(x)
                planes.add(cuts.separating(form, x))
                if relative_gap(value, local.value) > options.gap:
                    planes.support()
            if _is_closed(least, local, options.gap):
                break
            if run.stopped == "interrupted" or budget.is_spent:
                stopped = "interrupted" if run.stopped == "interrupted" else "time_limit"
                break
            if run.stopped == "time_limit":
                planes.repeat()
        else:
            message = "the objective seems to be unbounded" if run.curve else result.message
    except KeyboardInterrupt:
        stopped = "interrupted"
    best = local.tidied()
    return conclude(
        proved,
        least,
        None if steps is None else lambda: list(steps.to_dict()["proof"]),
        best,
        options.gap,
        stopped,
        Trace(standard, history, None),
        starts=local.starts(start_count(len(standard.box))),
        message=message,
        engines=engines,
        boxes=boxes,
        seconds=budget.elapsed,
    )


def _first_planes(standard: StandardForm, local: LocalSearch, options: Options) -> CuttingPlanes:
    """A convex problem starts from its optimum, with cuts that close it in one round."""
    from hierarchies.convex.semidefinite import optimum

    if not _is_linear(standard):
        return CuttingPlanes(standard.with_cuts(cuts.minors(standard)), local, _STARTS)
    budget = options.budget.at_most(_TIME_SHARE * options.budget.left)
    if "convex" not in options.methods or (found := optimum(standard, budget)) is None:
        return CuttingPlanes(standard, local, _STARTS)
    before = local.value
    local.offer(found.point)
    if local.value >= before:
        local.improve(found.point)
    starts = _STARTS if local.point is None else 0
    return CuttingPlanes(standard.with_cuts(found.cuts), local, starts)


def _is_linear(standard: StandardForm) -> bool:
    """Whether all entries are. Linear cuts then keep what minors would lose: convexity."""
    return all(p.degree <= 1 for matrix in standard.matrices for row in matrix for p in row)


def _is_closed(least: float, local: LocalSearch, gap: float) -> bool:
    return least >= local.value or relative_gap(least, local.value) <= gap


def _point_of(run: Run) -> Floats | None:
    """The best point of a relaxation, or a far one if it is unbounded."""
    if run.curve is None:
        return run.best_point()
    return np.array(
        [sum(float(c) * _FAR**power for power, c in x.items()) for x in run.curve], float
    )
