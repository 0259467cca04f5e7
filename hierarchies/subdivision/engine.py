"""What the search asks of an engine.

Work is counted in *nominal seconds*: an estimate made from sizes and iteration counts, never read
from a clock, so that runs are repeatable.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates.rule import Step
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance
from hierarchies.subdivision.tree import Record

# What `methods=` and `Result.engines` call them. The last is a sparse level at the root.
ENGINE_NAMES = ("separable", "lagrangian", "linear", "quadratic", "semidefinite", "conic", "level")


class Boxes(NamedTuple):
    """Open boxes: their nodes, their ends as boxes x variables, and the bounds they inherit.

    `hints` has a row for each box, in which its parent left what the engine likes to start from.
    """

    nodes: Ints
    low: Floats
    high: Floats
    bounds: Floats
    hints: Any

    def take(self, chosen: Ints | slice) -> Boxes:
        """Some of them."""
        return Boxes._make(part[chosen] for part in self)

    @staticmethod
    def joined(parts: list[Boxes]) -> Boxes:
        """All of them."""
        if len(parts) == 1:
            return parts[0]
        return Boxes._make(map(np.concatenate, zip(*parts, strict=True)))


class Branches(NamedTuple):
    """Records, each about the children of the one before; the last one's children; and the work."""

    records: list[Record]
    low: Floats
    high: Floats
    hints: Any
    seconds: float


class Engine(Protocol):
    """Bounds boxes and branches on them. It also offers points to the local search.

    Making one is cheap: it builds what it needs when it first works. Workers get pickled copies.
    """

    name: str

    @staticmethod
    def takes(root: Root) -> bool:
        """Whether it suits this problem at all."""

    @property
    def first_seconds(self) -> float:
        """The nominal time to build itself and bound its first box."""

    @property
    def batch(self) -> int:
        """How many boxes it likes at once."""

    @property
    def prelude(self) -> Iterable[Step]:
        """The steps of a proof that come before those of its boxes; false if there are none."""

    def no_hints(self, count: int) -> Any:
        """The hints of boxes whose parents it has not seen."""

    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Branches:
        """Bound each box, and branch on those that stay open.

        It may cut off points that cost at least `tolerance.cutoff(local.value)`; a box with no
        other point has that bound.
        """
