"""The engine for problems with only a box: closed-form bounds on whole batches."""

from typing import NamedTuple

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from gddsos.core.rounding import TERM_UNDERFLOW
from gddsos.proving.closed_form import ClosedForm, lowest
from hierarchies.points.local import LocalSearch
from hierarchies.problems.taylor import Taylor, default_anchor
from hierarchies.subdivision.engine import Boxes, Branches
from hierarchies.subdivision.engines.separable.branching import Bounds, Brancher, Choices
from hierarchies.subdivision.engines.separable.convex import Convexification, SeparableBounds
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.tolerance import Tolerance
from hierarchies.subdivision.tree import Record

_BATCH_ENTRIES = 2**16  # terms times boxes: what stays in the cache
_OVERHEAD_ENTRIES = 2**11  # a batch smaller than this costs the same, so split further to fill it
_TRIED_POINTS = 16  # of a batch: the lowest points of the boxes with the lowest bounds
_LARGEST_CONVEX = 40  # variables
_BATCH_SECONDS = 5e-4
_BUILD_SECONDS = 1e-5  # for each term of the cost
_BOX_SECONDS, _ENTRY_SECONDS = 2e-6, 3e-8  # measured: for each box, and for each of its terms


class _Bounded(NamedTuple):
    """A batch with its bounds; and for the boxes `live` that stay open, what branching needs."""

    record: Record
    live: Ints
    choices: Choices
    points: Floats
    is_blurred: Bools


class SeparableEngine:
    """Bounds the cost on boxes, whatever the constraints; it branches as if there were none."""

    name = "separable"

    def __init__(self, root: Root) -> None:
        self._root = root
        self.prelude: list[Step] = [rule.forget()] if root.is_constrained else []
        self._is_built = False

    @staticmethod
    def takes(root: Root) -> bool:
        """Whether the least cost in the box is taken at a feasible point.

        So it is if the constraints only make variables binary in which the cost is multilinear.
        """
        if not root.is_constrained:
            return True
        standard, binary = root.standard, list(root.discrete.binary)
        rows = standard.cost.terms.rows
        repeated = rows[:, 1:][rows[:, 1:] == rows[:, :-1]] - 1
        return (
            not standard.inequalities
            and not standard.integers
            and not standard.powers
            and len(standard.equalities) == len(binary)
            and not np.isin(binary, repeated).any()
            and bool(np.isin([root.low[binary], root.high[binary]], [0.0, 1.0]).all())
        )

    @property
    def first_seconds(self) -> float:
        """The nominal time to build itself and bound its first box."""
        return _BATCH_SECONDS + _BUILD_SECONDS * len(self._root.standard.cost.terms.rows)

    @property
    def batch(self) -> int:
        """How many boxes it likes at once."""
        self._build()
        return max(_BATCH_ENTRIES // self._entries, 1)

    def _build(self) -> None:
        if self._is_built:
            return
        root = self._root
        self._taylor = Taylor([root.standard.cost], default_anchor(root.low, root.high))
        rows, dim = self._taylor.supports[0], len(root.low)
        self._form, self._convex = ClosedForm(rows, dim), Convexification(rows, dim)
        self._brancher = Brancher(rows, self._form, dim)
        self._tries_convex = len(self._convex.mixed) > 0 and dim <= _LARGEST_CONVEX
        self._rounding = (self._taylor.depth + len(rows) + 2 * dim + 8) * EPS
        self._entries = len(rows) + dim * dim * self._tries_convex
        self._box_seconds = _BOX_SECONDS + _ENTRY_SECONDS * self._entries
        self._is_built = True

    def no_hints(self, count: int) -> Floats:
        """It starts afresh in each box."""
        return np.zeros((count, 0))

    def expand(self, boxes: Boxes, local: LocalSearch, tolerance: Tolerance) -> Branches:
        """Bound each box, and branch on those that stay open."""
        self._build()
        low, high = boxes.low, boxes.high
        seconds = _BATCH_SECONDS + len(low) * self._box_seconds
        with np.errstate(all="ignore"):
            batch = self._bound(low, high, local, tolerance)
            if batch.is_blurred.any():  # little cancels near the anchor, so move it there
                first = batch.live[batch.is_blurred.argmax()]
                self._taylor.move_anchor((low[first] + high[first]) / 2)
                batch = self._bound(low, high, local, tolerance)
                batch.is_blurred[batch.live == first] = False
            record, live, choices, points, is_blurred = batch
            # A box that cannot branch is as good as it gets, unless another anchor may help.
            goes_on = choices.faces.any(axis=1) | choices.scores.any(axis=1) | is_blurred
            self._offer_best(points[~goes_on], local, tolerance)
            live, choices = live[goes_on], Choices._make(part[goes_on] for part in choices)
            least = _OVERHEAD_ENTRIES // self._entries
            branches = self._brancher.branch(record, live, choices, low[live], high[live], least)
        return Branches(*branches, self.no_hints(len(branches[1])), seconds)

    def _bound(
        self, low: Floats, high: Floats, local: LocalSearch, tolerance: Tolerance
    ) -> _Bounded:
        coefficients, sizes = self._taylor.batch(low, high)
        noise = self._rounding * sizes + TERM_UNDERFLOW * (sizes > 0)
        constant, linear, square = (part.T for part in self._form.parabolas(coefficients))
        z, least = lowest(linear, square)
        bounds = constant + least.sum(axis=1) - noise
        bounds[~np.isfinite(bounds)] = -np.inf
        proofs = Bounds(self._convex, np.zeros(0, dtype=np.intp), ())
        live = np.flatnonzero((bounds < tolerance.target(local.value)) & np.isfinite(bounds))
        if self._tries_convex and len(live):
            mixed = coefficients[self._convex.mixed][:, live].T
            parabolas = SeparableBounds((constant - noise)[live], linear[live], square[live])
            left, (_, z[live], diagonal) = self._convex.remainder(mixed, parabolas)
            sharper = left.least()
            won = sharper > bounds[live]
            bounds[live[won]] = sharper[won]
            proofs = Bounds(self._convex, live[won], (mixed[won], z[live[won]], diagonal[won]))
        points = (low * (1 - z) + high * (1 + z)) / 2
        self._offer_best(points[live[np.argsort(bounds[live])[:_TRIED_POINTS]]], local, tolerance)

        live = live[bounds[live] < tolerance.target(local.value)]
        choices = self._brancher.choices(
            coefficients[:, live], linear[live], noise[live], low[live], high[live]
        )
        # Blurred: the noise is most of what keeps the box open, and is far above the value's own.
        is_blurred = (noise > (constant - bounds) / 4) & (
            noise > 16 * self._rounding * abs(constant)
        )
        record = Record(bounds, np.zeros(len(bounds), dtype=np.int8), [proofs], [])
        return _Bounded(record, live, choices, points[live], is_blurred[live])

    def _offer_best(self, points: Floats, local: LocalSearch, tolerance: Tolerance) -> None:
        if len(points):
            if self.prelude:
                points = np.where(self._root.discrete.is_integer, np.round(points), points)
            values = self._taylor.values(points)
            best = values.argmin()
            if not values[best] >= (3 * local.value + tolerance.target(local.value)) / 4:
                local.offer(points[best])
