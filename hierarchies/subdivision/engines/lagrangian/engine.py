"""The engine for dense constrained problems: closed-form bounds on the Lagrangian."""

from functools import cached_property

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.core.statistics import counted
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engine import Boxes, Branches
from hierarchies.subdivision.engines.common.fbbt import Propagated
from hierarchies.subdivision.engines.common.splits import Splits
from hierarchies.subdivision.engines.lagrangian import slabs
from hierarchies.subdivision.engines.lagrangian.estimates import (
    Estimate,
    Estimator,
    Guide,
    cost_unit,
)
from hierarchies.subdivision.engines.lagrangian.identities import Identities, Meets, Scribe
from hierarchies.subdivision.engines.lagrangian.model import Local, TermLayout
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance
from hierarchies.subdivision.tree import Record, Steps

_MOST_VARIABLES, _MOST_CONSTRAINTS = 50, 80  # beyond these, dense algebra in each box is too slow
_MOST_CURVED_EQUALITIES = 4  # constant multipliers say little about more
_MOST_ENTRIES = 10**6  # polynomials times terms
_FULL_BATCH_SECONDS, _USUAL_STEPS = 0.08, 9  # the time of a batch, at so many Newton steps a box
_LARGEST_BATCH = 256
_SHRUNK_VOLUME = 1e-3  # a box that slabs shrink this much is bounded again before it is split
_WIDTH_SHARE = 0.02  # of a split's score, so that no variable stays wide for ever
_SEARCH_SHARE = 0.1  # of the engine's time, for local searches

# Measured times. Building, for each term:
_BUILD_SECONDS = 1e-5
# A batch; a box; and each of a box's coefficients:
_BATCH_SECONDS, _BOX_SECONDS, _ENTRY_SECONDS = 7e-3, 3e-5, 4e-8
# A Newton step in one box; and each entry of its matrix, alone and for each constraint:
_STEP_SECONDS, _MATRIX_SECONDS, _FORM_SECONDS = 1e-5, 2e-7, 1.4e-8


class LagrangianEngine:
    """Bounds boxes with constant multipliers, which each box takes over from its parent."""

    name = "lagrangian"
    prelude = ()

    def __init__(self, root: Root) -> None:
        self._root = root
        self._credit = 0.0  # nominal seconds that local searches may still use

    @staticmethod
    def takes(root: Root) -> bool:
        """Constrained problems of moderate size, with few nonlinear equalities."""
        curved = sum(h.degree > 1 for h in root.standard.equalities) - len(root.discrete.binary)
        terms = sum(len(p.terms.rows) for p in root.standard.polynomials)
        return (
            0 < len(root.low) <= _MOST_VARIABLES
            and root.is_constrained
            and len(root.constraints) <= _MOST_CONSTRAINTS
            and curved <= _MOST_CURVED_EQUALITIES
            and terms * len(root.constraints) <= _MOST_ENTRIES
        )

    @property
    def first_seconds(self) -> float:
        """The nominal time to build itself and bound its first box."""
        terms = sum(len(p.terms.rows) for p in self._root.standard.polynomials)
        return _BATCH_SECONDS + _BUILD_SECONDS * terms

    @property
    def batch(self) -> int:
        """How many boxes it likes at once."""
        fitting = int(_FULL_BATCH_SECONDS / self._seconds(1, _USUAL_STEPS))
        return min(max(fitting, 1), _LARGEST_BATCH)

    @cached_property
    def _model(self) -> TermLayout:
        with np.errstate(all="ignore"):
            return TermLayout(self._root)

    def _seconds(self, boxes: int, steps: int) -> float:
        model = self._model
        entry = _MATRIX_SECONDS + _FORM_SECONDS * len(model.factors)
        step = _STEP_SECONDS + entry * (model.dim + 1) ** 2
        return boxes * (_BOX_SECONDS + _ENTRY_SECONDS * model.entries) + steps * step

    def no_hints(self, count: int) -> Floats:
        """Weights for the separable estimates and for the convex ones: those of the cost alone."""
        return np.tile(np.eye(1, len(self._model.factors) + 1), (count, 2, 1))

    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Branches:
        """Bound each box, remove slabs from those that stay open, and split them."""
        with np.errstate(all="ignore"):
            return self._expand(boxes, local, tolerance)

    def _expand(self, boxes: Boxes, search: LocalSearch, tolerance: Tolerance) -> Branches:
        model, is_integer = self._model, self._root.discrete.is_integer
        low, high, cutoff = boxes.low, boxes.high, tolerance.cutoff(search.value)
        log, is_empty, seconds = list[Steps](), np.zeros(len(low), dtype=bool), 0.0
        if is_integer.any():
            shrunk = Propagated(self._root, low, high, cutoff)
            log, is_empty, seconds = [shrunk.log], shrunk.is_empty, shrunk.seconds
            low, high = np.where(is_empty[:, None], [low, high], [shrunk.low, shrunk.high])

        local = model.local(low, high)
        hints = boxes.hints.copy()
        estimates, guide, steps = self._estimate(local, hints, tolerance.target(search.value))
        seconds += _BATCH_SECONDS + self._seconds(len(low), steps)
        bounds, best = _best(estimates, len(low))
        bounds[is_empty] = cutoff
        points = (low * (1 - guide.z) + high * (1 + guide.z)) / 2
        live = bounds < tolerance.target(search.value)
        self._look_for_points(points[live], local.take(live), bounds[live], search, seconds)

        cutoff = tolerance.cutoff(search.value)
        live = (bounds < tolerance.target(search.value)) & np.isfinite(bounds)
        with counted("reduced costs") as row:
            cuts, new_low, new_high = slabs.cut(estimates, cutoff, low, high, live, is_integer)
            row.successes += bool(cuts)
        is_cut_away = np.count_nonzero(new_low > new_high, axis=1) > 0
        bounds[is_cut_away] = cutoff
        kept = np.where(high > low, (new_high - new_low) / (high - low), 1.0)
        variable, point, can_split = self._splits(guide.errors * kept, points, new_low, new_high)
        # Where rounding hides every polynomial's change, smaller boxes get no better bound.
        is_clear = (local.spreads > local.noise) & np.c_[live, ~local.is_idle]
        splits = can_split & (kept.prod(axis=1) > _SHRUNK_VOLUME)
        counts = np.where(splits, 2, (kept < 1).any(axis=1))
        counts *= live & ~is_cut_away & is_clear.any(axis=1)

        # A box that the cuts leave nothing of is closed by them, and no longer by its best bound.
        closing = _proofs(estimates, np.where(is_empty | is_cut_away, -1, best))
        cutting: list[Identities] = []
        for estimate, rows, ends in cuts:
            gone = is_cut_away[estimate.boxes[rows]]
            for group, chosen in ((closing, gone), (cutting, ~gone)):
                if chosen.any():
                    group.append(Identities.of(estimate, rows[chosen], ends[chosen]))
        scribe = Scribe(model.factors, model.convex, model.cubics)
        parts = Splits(counts, variable, point)
        record = Record(
            bounds, counts, [*log, Meets(scribe, closing)], [*log, Meets(scribe, cutting), parts]
        )
        (low, high), hints = parts.children(new_low, new_high), np.repeat(hints, counts, axis=0)
        return Branches([record], low, high, hints, seconds)

    def _estimate(
        self, local: Local, hints: Floats, target: float
    ) -> tuple[list[Estimate], Guide, int]:
        """Cheap estimates for all boxes, and convex ones for those that these leave open.

        The hints become those for the children. The last result counts the Newton steps.
        """
        boxes = np.arange(len(hints))
        # A bound above all of the cost's values shows that a box has no feasible point.
        aim = np.minimum(target, local.quadratic[:, 0, 0] + 2 * cost_unit(local))
        estimator = Estimator(self._model, local, boxes, aim)
        estimates, guide = estimator.ascend(hints[:, 0])
        hints[:, 0] = guide.weights
        bounds, steps = np.max([each.bounds for each in estimates], axis=0), 0
        if (aim < target).any():
            estimates.append(estimator.without_cost(guide.weights))
        live = np.flatnonzero((bounds < aim) & np.isfinite(bounds))
        if len(live):
            estimator = Estimator(self._model, local.take(live), live, aim[live])
            sharper, better, steps = estimator.convexify(hints[live, 1])
            won = np.max([each.bounds for each in sharper], axis=0) > bounds[live]
            estimates += sharper
            if (aim < target).any():
                estimates.append(estimator.without_cost(better.weights))
            for old, new in zip(guide, better, strict=True):
                old[live[won]] = new[won]
        hints[:, 1] = guide.weights
        return estimates, guide, steps

    def _splits(
        self, errors: Floats, points: Floats, low: Floats, high: Floats
    ) -> tuple[Ints, Floats, Bools]:
        """For each box the variable with most part in its gap, where to split it, and if it can."""
        root, is_integer = self._root, self._root.discrete.is_integer
        first, last = np.ceil(low), np.floor(high)
        between = np.floor(np.clip(points, first, last - 1)) + 0.5
        at = np.where(is_integer, between, (low + high) / 2)
        can_split = (low < at) & (at < high) & (~is_integer | (first < last))
        shares, widths = (
            np.nan_to_num(part / part.max(axis=1, keepdims=True))
            for part in (errors, np.nan_to_num((high - low) / (root.high - root.low)))
        )
        variable = np.where(can_split, shares + _WIDTH_SHARE * widths, -1.0).argmax(axis=1)
        return variable, at[np.arange(len(at)), variable], np.count_nonzero(can_split, axis=1) > 0

    def _look_for_points(
        self, points: Floats, local: Local, bounds: Floats, search: LocalSearch, seconds: float
    ) -> None:
        """Offer the best point that seems feasible, and now and then search from a cheaper one."""
        self._credit += _SEARCH_SHARE * seconds
        points = np.where(self._root.discrete.is_integer, np.round(points), points)
        values = self._model.taylor.values_of_all(points).T
        costs, levels = values[:, 0], values[:, 1:]
        misses = np.where(self._model.is_signed, np.maximum(-levels, 0.0), np.abs(levels))
        is_better = costs < search.value
        feasible = np.flatnonzero(is_better & (misses <= local.noise[:, 1:]).all(axis=1))
        if len(feasible):
            search.offer(points[feasible[costs[feasible].argmin()]])
        if self._credit > 0 and (is_better.any() or len(feasible)):
            relative = np.nan_to_num(misses / local.spreads[:, 1:]).sum(axis=1)
            merits = np.where(is_better, costs + relative * cost_unit(local), np.inf)
            before = search.seconds
            search.improve(points[merits.argmin()])
            self._credit -= search.seconds - before


def _best(estimates: list[Estimate], count: int) -> tuple[Floats, Ints]:
    """Each box's best bound, and the estimate that gives it."""
    table = np.full((len(estimates), count), -np.inf)
    for row, each in zip(table, estimates, strict=True):
        without_cost = np.where(each.bounds > 0, np.inf, -np.inf)
        row[each.boxes] = np.where(each.weights[:, 0] > 0, each.bounds, without_cost)
    return table.max(axis=0), table.argmax(axis=0)


def _proofs(estimates: list[Estimate], best: Ints) -> list[Identities]:
    """The identities of the estimate that `best` names for each box; -1 names none."""
    winners = [(each, np.flatnonzero(best[each.boxes] == k)) for k, each in enumerate(estimates)]
    return [Identities.of(each, rows) for each, rows in winners if len(rows)]
