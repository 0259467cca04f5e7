"""The Perron vector of an adjacency tensor of which only products with vectors are known.

Power steps in the logarithms crawl at a high order, so each is mixed with the last few (Anderson).
As for any nonnegative tensor, the least and the greatest ratio of a component bracket its radius.
"""

from collections import deque

import numpy as np

from gddsos._arrays import EPS, Floats, Ints
from gddsos.tensors.blocks import Blocks, connected_components
from gddsos.tensors.form import Vector
from gddsos.tensors.mixed import UnlistedTensor
from gddsos.tensors.perron import Perron

_MEMORY = 30  # steps that are mixed
_SETBACK = 3.0  # a mixed step that widens the best bracket this many times is taken back
_SETTLED = 4  # a bracket within this many times its rounding error cannot do better


def mixed_perron(tensor: UnlistedTensor, tolerance: float, max_iterations: int) -> Perron:
    """As `perron` gives it for minus the tensor."""
    blocks = Blocks(connected_components(_pairs(tensor), tensor.dim))
    u: Floats = np.zeros(tensor.dim)
    sizes, mixer, open_before = blocks.total(np.ones(tensor.dim)), _Mixer(), np.zeros(0, dtype=bool)
    for steps in range(max_iterations + 1):
        logs, errors = tensor.log_ratios(u)
        low, high = (
            blocks.reduce(np.minimum, logs - errors),
            blocks.reduce(np.maximum, logs + errors),
        )
        with np.errstate(invalid="ignore"):  # a lone node has the ratio 0
            width = np.nan_to_num(high - low)
        converged = width <= np.maximum(tolerance, _SETTLED * blocks.reduce(np.maximum, errors))
        is_open = ~converged & (high >= low.max())
        if not is_open.any() or steps == max_iterations:
            break
        if not np.array_equal(is_open, open_before):
            mixer, open_before = _Mixer(), is_open
        logs = np.where(blocks.spread(is_open), logs, 0.0)
        step = (logs - blocks.total(logs) / sizes) / tensor.order
        u = mixer.next(u, step, float(width[is_open].max()))
    powers = (u - blocks.greatest(u)) / np.log(2)
    x = Vector.of(np.exp2(powers - np.floor(powers)), np.floor(powers).astype(np.int32))
    lower, upper = -np.exp(high) * (1 + 4 * EPS), -np.exp(low) * (1 - 4 * EPS)
    return Perron(
        blocks.labels, x, x, np.ones(tensor.dim, dtype=bool), lower, upper, converged, steps
    )


def _pairs(tensor: UnlistedTensor) -> Ints:
    """Two rows of nodes, whose columns join what the edges join."""
    pairs = [(np.repeat(rows[:, 0], rows.shape[1]), rows.ravel()) for rows, _ in tensor._edges]
    return np.hstack([np.vstack(pair) for pair in pairs])


class _Mixer:
    """Finds the combination of the last iterates whose steps cancel best."""

    def __init__(self) -> None:
        self._history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
        self._best: tuple[float, Floats] | None = None  # a width, and where the step from it led

    def next(self, u: Floats, step: Floats, width: float) -> Floats:
        """The iterate after u, at which the power step and the bracket's width are given."""
        if self._best and len(self._history) > 1 and not width <= _SETBACK * self._best[0]:
            (_, safe), self._best = self._best, None  # a plain step never widens the bracket
            self._history.clear()
            return safe
        if self._best is None or width < self._best[0]:
            self._best = width, u + step
        self._history.append((u + step, step))
        ends, steps = (np.diff(part, axis=0) for part in zip(*self._history, strict=True))
        if not len(steps):
            return u + step
        return u + step - np.linalg.lstsq(steps.T, step, rcond=None)[0] @ ends
