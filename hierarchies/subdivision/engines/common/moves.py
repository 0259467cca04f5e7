"""The moves of engines that work on one box at a time, after FBBT has shrunk a batch."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from hierarchies.subdivision.engine import Branches
from hierarchies.subdivision.engines.common.fbbt import Log
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tree import Record

_STEP_BYTES = 400


class Deferred(Protocol):
    """A step that is kept in floats, and written out only when the proof is asked for."""

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""

    def step(self) -> Step:
        """The checker's step."""


Move = Step | Deferred


@dataclass
class BoxOutcome:
    """One box: its bound with the moves that prove it, and those that lead to its children."""

    bound: float
    closing: list[Move] = field(default_factory=list)
    branching: list[Move] = field(default_factory=list)
    children: list[tuple[Floats, Floats]] = field(default_factory=list)


class _Moves(list[list[Move]]):
    """The moves of each box of a batch."""

    @property
    def nbytes(self) -> int:
        return sum(_STEP_BYTES + getattr(move, "nbytes", 0) for own in self for move in own)

    def steps(self, i: int) -> list[Step]:
        return [move if isinstance(move, dict) else move.step() for move in self[i]]


def expansion(
    log: Log, outcomes: list[BoxOutcome], dim: int, hints: Any, seconds: float
) -> Branches:
    """What a batch adds up to. `hints` has a row for each child."""
    record = Record(
        np.array([each.bound for each in outcomes]),
        np.array([len(each.children) for each in outcomes]),
        [log, _Moves(each.closing for each in outcomes)],
        [log, _Moves(each.branching for each in outcomes)],
    )
    children = [child for each in outcomes for child in each.children]
    ends = np.reshape(children, (len(children), 2, dim))
    return Branches([record], ends[:, 0], ends[:, 1], hints, seconds)


def split(
    root: Root, low: Floats, high: Floats, j: int, point: float
) -> tuple[Step, list[tuple[Floats, Floats]]]:
    """The step that splits a box near a point, and the two parts.

    An integer variable is split between two of its values; propagation then rounds the new ends.
    """
    if root.discrete.is_integer[j]:
        point = math.floor(min(point, math.ceil(high[j]) - 1)) + 0.5
        point = float(np.clip(point, low[j], high[j]))
    lower_top, upper_bottom = high.copy(), low.copy()
    lower_top[j] = upper_bottom[j] = point
    step = rule.split(j, point)
    return step, [(low, lower_top), (upper_bottom, high)]
