"""The semidefinite engine: some rounds on one box, and a split once they gain too little."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.rule import Step
from gddsos.core.budget import Budget
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engine import Boxes, Branches
from hierarchies.subdivision.engines.common.fbbt import Propagated
from hierarchies.subdivision.engines.common.splits import Splits
from hierarchies.subdivision.engines.semidefinite import shape
from hierarchies.subdivision.engines.semidefinite.model import BoxModel, Model
from hierarchies.subdivision.engines.semidefinite.points import PointFinder
from hierarchies.subdivision.engines.semidefinite.proof import Glossary, Proof
from hierarchies.subdivision.engines.semidefinite.relaxation import Relaxation, Start, round_seconds
from hierarchies.subdivision.engines.semidefinite.threads import one_thread
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance
from hierarchies.subdivision.tree import Record, Steps

_ROUNDS = 3  # in one visit to a box, after which other boxes and engines get their turn
_LEAST_GAIN = 0.3  # the part of its gap that a visit must close to earn the box another
_LEAST_HOPE = 0.8  # or that the relaxation's value promises to close, once the rounds reach it
_MOST_VISITS = 30
_SPLIT_REACH = 0.5  # how far from the middle, in z, a continuous variable may be split
_LEAST_WIDTH = 1e-9  # of its distance from 0 and its first width, for it to be split
_VISIT_SECONDS, _TERM_SECONDS, _PROOF_SECONDS = 2e-3, 1.5e-7, 1.5e-3  # measured


class _Hint(NamedTuple):
    """Where to start; how often the box was visited, and the best bound of those visits."""

    start: Start | None = None
    visits: int = 0
    bound: float = -math.inf


class SemidefiniteEngine:
    """Bounds boxes of dense quadratic problems, with RLT rows and triangle inequalities."""

    name = "semidefinite"
    batch = 1
    prelude: tuple[Step, ...] = ()

    def __init__(self, root: Root) -> None:
        self._root, self._points, self._bound_seconds = root, PointFinder(), 0.0
        self._terms = sum(len(p.terms.rows) for p in root.standard.polynomials)

    @staticmethod
    def takes(root: Root) -> bool:
        """Whether the problem is quadratic, and not too large."""
        return shape.fits(root)

    @property
    def first_seconds(self) -> float:
        """The nominal time to build itself and visit its first box."""
        side = int(np.count_nonzero(self._root.low < self._root.high)) + 1
        return _ROUNDS * round_seconds(side, self._terms, side)

    def no_hints(self, count: int) -> Any:
        """They start from no multipliers."""
        return _repeated(_Hint(), count)

    @cached_property
    def _model(self) -> Model:
        return Model(self._root)

    @cached_property
    def _glossary(self) -> Glossary:
        model = self._model
        sides = [(side, j) for side in ("lower", "upper") for j in range(model.count)]
        inequalities, quadratics, equalities = (
            [model.names[k] for k in part]
            for part in (model.inequalities, model.quadratics, model.equalities)
        )
        one: Factor = ("one", 0)  # it is never written
        return Glossary([one, *sides, *inequalities], quadratics, equalities, model.count)

    @np.errstate(all="ignore")
    @one_thread()
    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Branches:
        """Visit a box. If it stays open, it is split, or comes back as its own only child."""
        hint: _Hint = boxes.hints[0]
        propagated = Propagated(self._root, boxes.low, boxes.high, math.inf)
        low, high, log = propagated.low, propagated.high, propagated.log
        if propagated.is_empty[0]:
            record = Record(np.array([math.inf]), np.zeros(1, dtype=np.intp), [log], [])
            return Branches([record], low[:0], high[:0], self.no_hints(0), propagated.seconds)

        before = self._bound_seconds + self._points.seconds
        box = BoxModel(self._model, low[0], high[0])
        relaxation = Relaxation(box, hint.start)
        proof = self._bounded(box, relaxation, tolerance.target(local.value), local.budget)
        if proof.bound < tolerance.target(local.value):
            self._points.consider(box, relaxation.root, local, self._bound_seconds)
        if not len(box.free):
            local.offer(box.low)

        bound, target = max(proof.bound, hint.bound), tolerance.target(local.value)
        gap = target - bound if target < math.inf else max(abs(bound), 1.0)
        hope = min(relaxation.duals.constant, np.sum(box.cost * relaxation.moments))
        is_gaining = bound - hint.bound > _LEAST_GAIN * gap or hope - bound > _LEAST_HOPE * gap
        if bound >= target:
            splits = _unsplit(0)
        elif is_gaining and hint.visits < _MOST_VISITS:
            splits, hint = _unsplit(1), _Hint(relaxation.state, hint.visits + 1, bound)
        else:
            splits, hint = self._split(box, relaxation), _Hint(relaxation.state.for_child())

        is_news = proof.bound > boxes.bounds[0]  # else a box above has a proof that is as good
        bounds = np.array([proof.bound if is_news else -math.inf])
        closing: list[Steps] = [log, proof] if is_news else []
        return Branches(
            [Record(bounds, splits.counts, closing, [log, splits])],
            *splits.children(low, high),
            _repeated(hint, int(splits.counts[0])),
            self._bound_seconds + self._points.seconds - before + propagated.seconds,
        )

    def _bounded(
        self, box: BoxModel, relaxation: Relaxation, target: float, budget: Budget
    ) -> Proof:
        """The best proof of a visit's rounds."""
        proofs = []
        for _ in range(_ROUNDS):
            relaxation.improve(budget)
            proofs.append(Proof.of(box, relaxation.duals, self._glossary))
            if proofs[-1].bound >= target or budget.is_spent:
                break
        self._bound_seconds += relaxation.seconds + _VISIT_SECONDS + _TERM_SECONDS * self._terms
        self._bound_seconds += len(proofs) * (_PROOF_SECONDS + _TERM_SECONDS * box.side**2)
        return max(proofs, key=lambda proof: proof.bound)

    def _split(self, box: BoxModel, relaxation: Relaxation) -> Splits:
        """At the variable whose products are furthest from those of the means, by their weights."""
        root, model, moments = self._root, self._model, relaxation.moments
        least = _LEAST_WIDTH * (np.abs(box.low) + root.high - root.low)
        can_split = (root.discrete.is_integer | (box.high - box.low > least))[box.free]
        if not can_split.any():
            return _unsplit(0)
        row = abs(box.polynomials[model.quadratics]).T @ np.abs(relaxation.duals.on_quadratics)
        weights = (np.abs(box.cost) + box.symmetric(row))[1:, 1:]
        z = moments[0, 1:]
        errors = np.abs(moments[1:, 1:] - np.outer(z, z)) + _LEAST_WIDTH
        scores = np.nan_to_num(np.sum(weights * errors, axis=1))
        j = box.free[np.argmax(np.where(can_split, scores, -1.0))]
        point = box.point(np.nan_to_num(z).clip(-_SPLIT_REACH, _SPLIT_REACH))[j]
        if root.discrete.is_integer[j]:
            point = math.floor(point) + 0.5
        point = math.nan if model.is_concave[j] else point
        return Splits(np.array([2]), np.array([j]), np.array([point]))


def _unsplit(children: int) -> Splits:
    return Splits(np.array([children]), np.zeros(1, dtype=np.intp), np.zeros(1))


def _repeated(hint: _Hint, count: int) -> Any:
    hints = np.empty(count, dtype=object)
    hints.fill(hint)
    return hints
