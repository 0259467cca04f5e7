"""The Perron vector and least H-eigenvalue of each block of a Z-tensor.

For any x > 0 the ratios r_i = (Z x^(m-1))_i / x_i^(m-1) bracket the eigenvalue, and the iteration
evens them out. A power step costs one pass over the terms, and is all that a well connected tensor
needs. Where those crawl, Newton-Noda steps take over and converge quadratically.
"""

from dataclasses import dataclass, replace

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.core.rounding import PRODUCT_UNDERFLOW
from gddsos.tensors.blocks import Blocks, split
from gddsos.tensors.form import Form, Vector
from gddsos.tensors.linear import Linearization
from gddsos.tensors.steps import moved, newton_step, power_step

MAX_ITERATIONS = 5000

_SETTLED = 8  # a ratio within this many times its noise of the lower bound cannot do better
_MAX_NEWTON_STEPS = 1000
_VISIBLE = -1100  # an entry with a smaller exponent is 0 as a float


@dataclass(frozen=True)
class Perron:
    """The outcome for each block (component) of a form.

    Attributes:
        component: The block of each index.
        below: The Perron vectors side by side. Their ratios prove `lower`.
        above: The same up to rounding. Their ratios prove `upper`.
        support: Where `above` counts. If part of a block is cut off, the proof of its `upper` is
            the mean of the ratios weighted by x^m, which is the Rayleigh quotient.
        lower: For each block, a lower bound on its eigenvalue that holds despite rounding.
        upper: Likewise an upper bound.
        converged: For each block, whether the bracket met the tolerance or the limit of rounding.
        iterations: The number of steps of both kinds.
    """

    component: Ints
    below: Vector
    above: Vector
    support: Bools
    lower: Floats
    upper: Floats
    converged: Bools
    iterations: int

    def least(self) -> Bools:
        """Which blocks may hold the least eigenvalue."""
        return self.lower <= self.upper.min()

    @property
    def log_vector(self) -> Floats:
        """The logarithm of the Perron vectors, each with its largest entry near 1."""
        return self.below.log()


def perron_of_form(indices: Ints, weights: Floats, diagonal: Floats) -> Perron:
    """For `sum(diagonal * x**m) - sum(weights * prod(x[indices], axis=1))`, to full accuracy.

    The brackets allow for the positive weights and the diagonal having been rounded once.
    """
    divisor = np.full(len(diagonal), float(indices.shape[1]))
    columns = np.ascontiguousarray(indices.T, dtype=np.int32)
    return perron(Form(columns, weights, np.asarray(diagonal, np.float64), divisor, True, 0.5))


def perron(
    form: Form,
    tolerance: float = 0.0,
    max_iterations: int = MAX_ITERATIONS,
    *,
    least_only: bool = False,
) -> Perron:
    """Iterate on all blocks at once; with `least_only`, skip what the least eigenpair can spare."""
    form, blocks = split(form)
    below = Vector.of(np.ones(form.dim))
    run = _Iteration(form, blocks, below, tolerance, least_only)
    run.finish(np.ones(blocks.count, dtype=bool), max_iterations)
    lower, upper, converged, above, steps = run.lower, run.upper, run.done, below, run.steps

    # Where a large row's bias widens the bracket, seek a second vector with the opposite bias.
    noise = run.noise
    blurred = converged & ~_is_tight(lower, upper, tolerance) & ~run.is_beaten()
    blurred &= blocks.reduce(np.maximum, noise) > 16 * blocks.reduce(np.minimum, noise)
    blurred &= blocks.reduce(np.minimum, run.support)
    if blurred.any():
        second = Vector.of(below.mantissa, below.exponent)
        raised = replace(form, diagonal=form.diagonal + (_SETTLED + 1) * noise)
        again = _Iteration(raised, blocks, second, tolerance / 4, False)
        again.finish(blurred, max_iterations - steps)
        bound = bracket(form, blocks, second)[1]
        better = blurred & (bound < upper)
        worse = ~better[blocks.labels]
        second[worse] = below[worse]
        upper, above, steps = np.where(better, bound, upper), second, steps + again.steps
    return Perron(blocks.labels, below, above, run.support, lower, upper, converged, steps)


def bracket(form: Form, blocks: Blocks, x: Vector) -> tuple[Floats, Floats]:
    """The bounds that `x` proves for each block."""
    return _bounds(form, blocks, *form.loads(x, careful=True))


def _bounds(form: Form, blocks: Blocks, loads: Floats, noise: Floats) -> tuple[Floats, Floats]:
    ratios = form.diagonal - loads
    above = np.where(np.isfinite(loads), ratios, 0) + noise  # infinite if the load overflowed
    return blocks.reduce(np.minimum, ratios - noise), blocks.reduce(np.maximum, above)


def _rayleigh(form: Form, blocks: Blocks, x: Vector, lower: Floats) -> tuple[Bools, Floats]:
    """The larger entries of x, and the upper bounds Z x^m / sum(x^m) when the others are 0."""
    kept = (x.exponent - 1) * form.order > -900
    part, labels = form.on_nodes(kept), blocks.labels[kept]
    loads, noise = part.loads(x[kept], careful=True)
    mass = np.ldexp(x.mantissa[kept], x.exponent[kept]) ** form.order
    excess = np.maximum(part.diagonal - loads + noise - lower[labels], 0)
    mean = np.bincount(labels, mass * excess + PRODUCT_UNDERFLOW) / np.bincount(labels, mass)
    return kept, np.nextafter(lower + mean * (1 + 1e-6), np.inf)


def _is_tight(lower: Floats, upper: Floats, tolerance: float) -> Bools:
    """Which brackets meet a relative tolerance."""
    return upper - lower <= tolerance * np.minimum(np.abs(lower), np.abs(upper)).clip(max=1e300)


class _Iteration:
    """Improves `x` in place, and keeps the bounds that it proves."""

    def __init__(
        self, form: Form, blocks: Blocks, x: Vector, tolerance: float, least_only: bool
    ) -> None:
        self.form, self.blocks, self.x = form, blocks, x
        self.tolerance, self.least_only = tolerance, least_only
        self.lower, self.upper = np.full(blocks.count, -np.inf), np.full(blocks.count, np.inf)
        self.done = np.zeros(blocks.count, dtype=bool)
        self.noise, self.support = np.zeros(form.dim), np.ones(form.dim, dtype=bool)
        self.steps = self.newton_steps = 0
        self.careful = self.newton = False

    def is_beaten(self) -> Bools:
        return (self.lower > self.upper.min(initial=np.inf)) & self.least_only

    def finish(self, wanted: Bools, limit: int) -> None:
        """Iterate on the wanted blocks, on an ever smaller part of the tensor as they settle."""
        self.done = ~wanted
        with np.errstate(all="ignore"):  # a vector far from balance may overflow its loads
            while not self.done.all() and self._advance(np.flatnonzero(~self.done), limit):
                pass

    def _advance(self, active: Ints, limit: int) -> bool:
        """Step until half of the work on the active blocks is done; False if it must give up."""
        nodes = ~self.done[self.blocks.labels]
        form, x = self.form.on_nodes(nodes), self.x[nodes]
        blocks = Blocks(self.blocks.labels[nodes])
        work = np.bincount(blocks.labels, form.degrees + 1)
        system, history = Linearization(form), []
        while True:
            loads, noise = form.loads(x, careful=self.careful or self.newton)
            lower, upper = _bounds(form, blocks, loads, noise)
            margin = form.diagonal - loads - blocks.spread(lower)
            unsettled = ~(margin <= _SETTLED * noise)
            settled = ~blocks.reduce(np.maximum, unsettled)
            support = np.ones(form.dim, dtype=bool)
            if self.least_only and form.symmetric and x.exponent.min() < _VISIBLE:
                # A tail that no float can show may take long to settle, and need not.
                unsettled &= margin > self.tolerance / 2 * np.abs(lower)[blocks.labels]
                ready = ~blocks.reduce(np.maximum, unsettled & (x.exponent >= _VISIBLE)) & ~settled
                if ready.any():
                    kept, quotient = _rayleigh(form, blocks, x, lower)
                    better = ready & (quotient < upper)
                    upper, support = (
                        np.where(better, quotient, upper),
                        kept | ~better[blocks.labels],
                    )
                    settled |= better
            self.lower[active], self.upper[active] = lower, upper
            done = _is_tight(lower, upper, self.tolerance) | self.is_beaten()[active]
            if not (self.careful or self.newton) and np.any(settled & ~done & (work > 1)):
                self.careful = True  # only the error of plain summation is in the way
                continue
            self.done[active] = done = done | settled
            stuck = self.steps >= limit or self.newton_steps >= _MAX_NEWTON_STEPS
            stuck |= not np.isfinite(loads).all()
            if stuck or work @ done >= work.sum() / 2:
                self.x[nodes], self.noise[nodes], self.support[nodes] = x, noise, support
                return not stuck

            if not self.newton:
                history.append(float(blocks.reduce(np.maximum, margin / noise)[~done].max()))
                self.newton = system.pays(history)
            factors = newton_step(system, blocks, x, margin, noise) if self.newton else None
            self.newton_steps += self.newton
            if factors is None:
                if self.newton:  # it broke down, so let power steps prepare another try
                    self.newton, history = False, []
                factors = power_step(form, blocks, x, loads, margin, noise)
            factors[blocks.spread(done)] = 1
            x = moved(form, x, factors)
            x = Vector(x.mantissa, x.exponent - blocks.greatest(x.exponent))
            self.steps += 1
