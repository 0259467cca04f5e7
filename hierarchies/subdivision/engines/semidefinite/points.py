"""Points from a moment matrix: random hyperplanes, then coordinate descent or a local search."""

import numpy as np

from gddsos._arrays import Bools, Floats
from hierarchies.points.local import LocalSearch
from hierarchies.subdivision.engines.semidefinite.model import BoxModel

_SAMPLES = 24
_MOVES = 2  # of coordinate descent, for each variable
_LEAST_GAIN = 1e-7  # of the cost's largest entry, for a move
_SEARCH_SHARE = 0.15  # of the time for bounds, which local searches may take
_MOVE_SECONDS, _ENTRY_SECONDS = 4e-5, 1.5e-8  # measured


class PointFinder:
    """Offers points to the local search. `seconds` is its nominal time, with that of searches."""

    def __init__(self) -> None:
        self.seconds = self._search_seconds = 0.0
        self._random, self._searches = np.random.default_rng(0), 0

    def consider(self, box: BoxModel, root: Floats, local: LocalSearch, spent: float) -> None:
        """Round the moment matrix `root @ root.T`; `spent` is the time for bounds so far."""
        if not root[0].any():
            return
        discrete, before = box.model.root.discrete, local.seconds
        mean = root[1:] @ root[0] / (root[0] @ root[0])
        samples = root @ self._random.normal(size=(root.shape[1], _SAMPLES))
        samples = (samples[1:] * np.sign(samples[0])).T
        if len(box.model.root.constraints) == len(discrete.binary) and len(box.free):
            is_binary = discrete.is_integer[box.free]
            starts = np.vstack([np.where(is_binary, np.sign(mean), mean), np.sign(samples)])
            x, value = box.point(self._descended(box.cost, starts, is_binary)), local.value
            local.offer(x)
            if local.value < value and not is_binary.all():
                local.improve(x)
        elif self._search_seconds <= _SEARCH_SHARE * spent:
            local.improve(box.point(samples[0] if self._searches % 2 else mean))
            self._searches += 1
            self._search_seconds += local.seconds - before
        self.seconds += local.seconds - before

    def _descended(self, cost: Floats, z: Floats, is_binary: Bools) -> Floats:
        """The best point that the rows of z reach, each by the best move of one variable a step."""
        z, form, each = np.where(is_binary & (z == 0), 1.0, z), cost[1:, 1:], np.arange(len(z))
        curvature, slopes = form.diagonal(), z @ form + cost[0, 1:]
        is_convex = (curvature > 0) & ~is_binary
        least_gain = _LEAST_GAIN * np.abs(cost[1:]).max()
        for _ in range(_MOVES * len(form)):
            self.seconds += _MOVE_SECONDS + _ENTRY_SECONDS * z.size
            pull = curvature * z - slopes
            moves = np.where(is_convex, (pull / curvature).clip(-1, 1), np.copysign(1, pull)) - z
            changes = moves * (2 * slopes + curvature * moves)
            j = changes.argmin(axis=1)
            if changes[each, j].min() >= -least_gain:
                break
            z[each, j] += moves[each, j]
            slopes += moves[each, j, None] * form[j]
        return z[np.argmin(np.sum(z * (slopes + cost[0, 1:]), axis=1))]
