"""The quadratic engine: FBBT on a batch of boxes, and then one convex program in each."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.certificates.rule import Step
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engine import Boxes, Branches
from hierarchies.subdivision.engines.common.fbbt import Propagated
from hierarchies.subdivision.engines.common.splits import Splits
from hierarchies.subdivision.engines.quadratic.branching import PseudoCosts
from hierarchies.subdivision.engines.quadratic.model import Model
from hierarchies.subdivision.engines.quadratic.points import PointFinder
from hierarchies.subdivision.engines.quadratic.prelude import Prelude
from hierarchies.subdivision.engines.quadratic.relaxation import Relaxation
from hierarchies.subdivision.engines.quadratic.shape import Shape
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance
from hierarchies.subdivision.tree import Record, Steps

_BATCH_SECONDS, _LARGEST_BATCH = 0.08, 256
_BATCH_SHARE = 0.1  # of the boxes so far: a larger batch would stray from best-first
_BUILD_SECONDS, _ROW_SECONDS, _BRANCH_SECONDS = 8e-3, 5e-5, 8e-4  # measured


class QuadraticEngine:
    """Bounds boxes of quadratic problems that are convex but for integers or a few terms."""

    name = "quadratic"

    def __init__(self, root: Root, shape: Shape) -> None:
        self._root, self._shape = root, shape
        self._count, self._box_seconds = 0, 0.0

    def __getstate__(self) -> dict[str, Any]:
        """A worker builds solvers of its own, for the same model."""
        shared = {
            key: part for key, part in vars(self).items() if key not in ("_relaxation", "_points")
        }
        return shared | {"_model": self._model}

    @staticmethod
    def takes(root: Root) -> bool:
        """Whether the problem is of that kind."""
        return Shape.of(root) is not None

    @property
    def first_seconds(self) -> float:
        """The nominal time to build itself and bound its first box."""
        return _BUILD_SECONDS + _ROW_SECONDS * (len(self._shape.rows) + len(self._root.low))

    @property
    def batch(self) -> int:
        """Enough boxes to share the work on arrays, and few enough to stay best-first."""
        fitting = _BATCH_SECONDS * self._count / (self._box_seconds or math.inf)
        return int(max(min(fitting, _LARGEST_BATCH, _BATCH_SHARE * self._count), 2))

    @property
    def prelude(self) -> Prelude:
        """The steps that restate the problem as the model."""
        return Prelude(self._root, self._shape.rows, self._model)

    def no_hints(self, count: int) -> Floats:
        """They teach the pseudo-costs nothing."""
        return np.zeros((count, 4))

    @cached_property
    def _model(self) -> Model:
        return Model(self._root, self._shape)

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._root, self._model)

    @cached_property
    def _points(self) -> PointFinder:
        return PointFinder(self._root, self._relaxation)

    @cached_property
    def _brancher(self) -> PseudoCosts:
        return PseudoCosts(self._root)

    @np.errstate(all="ignore")
    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Branches:
        """Bound each box; if it stays open, fix what its reduced costs allow, and split it."""
        relaxation, points, brancher = self._relaxation, self._points, self._brancher
        before = relaxation.seconds
        before_all = before + points.seconds + local.seconds
        # The prelude rewrites the cost, so propagation must not cite it.
        box = Propagated(self._root, boxes.low, boxes.high, math.inf)
        box.low[box.is_empty] = math.inf
        x, lagrangian = relaxation.solve(box.low, box.high, local.budget)
        self._count += len(x)
        self._box_seconds += relaxation.seconds - before + box.seconds + _BRANCH_SECONDS
        bounds = np.where(box.is_empty, math.inf, lagrangian.bounds(math.inf))
        best = np.argsort(bounds)[: np.count_nonzero(bounds < tolerance.target(local.value))]
        if len(best):
            points.consider(x[best], box.low[best], box.high[best], local, self._box_seconds)

        cutoff = tolerance.cutoff(local.value)
        bounds = np.minimum(bounds, cutoff)
        brancher.learn(boxes.hints, bounds)
        low, high = lagrangian.tightened(cutoff, self._root.discrete.is_integer)
        j, point = brancher.choose(x, lagrangian.concavity, low, high)
        for i in np.flatnonzero((j < 0) & (bounds < tolerance.target(local.value))):
            local.offer(x[i])  # no split is left, so only a point can close the box
            if bounds[i] < tolerance.target(local.value):
                local.improve(x[i])
        is_open = bounds < tolerance.target(local.value)
        is_unfinished = ((low != box.low) | (high != box.high)).any(axis=1) | local.budget.is_spent
        splits = Splits(np.where(is_open, np.where(j >= 0, 2, is_unfinished), 0), j, point)
        hints = self.no_hints(int(splits.counts.sum()))
        two = np.flatnonzero(splits.counts == 2)
        hints[np.repeat(splits.counts == 2, splits.counts)] = brancher.hints(
            j[two], x[two, j[two]], point[two], bounds[two]
        )
        closing: list[Steps] = [box.log, _Unless(box.is_empty, lagrangian.identities())]
        branching: list[Steps] = [box.log, lagrangian.identities((low, high)), splits]
        seconds = relaxation.seconds + points.seconds + local.seconds - before_all
        return Branches(
            [Record(bounds, splits.counts, closing, branching)],
            *splits.children(low, high),
            hints,
            seconds + box.seconds + _BRANCH_SECONDS,
        )


class _Unless(NamedTuple):
    """The steps of a part, for the boxes that propagation has not settled."""

    is_settled: Bools
    part: Steps

    @property
    def nbytes(self) -> int:
        return self.part.nbytes

    def steps(self, i: int) -> list[Step]:
        return [] if self.is_settled[i] else self.part.steps(i)
