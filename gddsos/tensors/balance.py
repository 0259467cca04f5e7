"""The least nonnegative solution of Z x^(m-1) = b, with some entries of x held fixed.

Row i says that its load plus b_i / x_i^(m-1) equals its diagonal entry. The logarithm of that sum
is convex in log x, and its Jacobian is minus an M-matrix, so that Newton's method on it rises to
the solution from any start.
"""

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, ragged_range
from gddsos.tensors.form import Form, Vector
from gddsos.tensors.linear import Linearization
from gddsos.tensors.perron import MAX_ITERATIONS

_MAX_NEWTON_STEPS = 200
_LONGEST_STEP = 200  # in log x^(m-1)


def balance(form: Form, b: Floats, x: Vector, fixed: Bools) -> tuple[Bools, bool]:
    """Solve in place, from `x`. Returns the support, off which x stands for 0, and success."""
    support = _closure(form, fixed | (b > 0))
    if np.array_equal(support, fixed):
        return support, True
    form, b, y, free = form.on_nodes(support), b[support], x[support], ~fixed[support]
    system, history, newton_steps = Linearization(form), [], 0
    for _ in range(MAX_ITERATIONS):
        z, (loads, noise) = y.power(form.order - 1), form.loads(y, careful=newton_steps > 0)
        with np.errstate(all="ignore"):
            source = np.ldexp(b / z.mantissa, -z.exponent)
            total = loads + source
            step = np.where(free, np.log(total / form.diagonal), 0.0)
            blur = form.order * EPS + noise / np.maximum(total, form.diagonal)
            history.append(np.abs(step / blur)[free].max())
        if history[-1] <= 2 or newton_steps > _MAX_NEWTON_STEPS:
            break
        step = step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        if np.isfinite(total).all() and (newton_steps or system.pays(history)):
            newton_steps += 1
            margin = np.where(free, np.maximum(source, EPS * total) + 1e-300, 1e20 * (total + 1))
            try:
                step = system.factor(form.shares(y), margin)(total * step) * free
            except np.linalg.LinAlgError:
                break
            step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        y = y.times(np.exp(step / (form.order - 1)))
    x[support] = y
    return support, bool(history[-1] <= 2)


def _closure(form: Form, seeds: Bools) -> Bools:
    """The seeds, and in turn each head of a term whose other indices are all among them."""
    if seeds.all():
        return seeds
    places = form.columns if form.symmetric else form.columns[1:]
    counts = np.bincount(places.ravel(), minlength=form.dim)
    starts, terms = np.cumsum(counts) - counts, np.argsort(places.T.ravel()) // len(places)
    needed = np.full(len(form.weights), form.order - 1)
    support, front = seeds.copy(), np.flatnonzero(seeds)
    while len(front):
        owners, offsets = ragged_range(counts[front])
        touched = terms[starts[front][owners] + offsets]
        np.subtract.at(needed, touched, 1)
        heads = form.heads[:, touched[needed[touched] <= 0]]
        front = np.unique(heads[~support[heads]])
        support[front] = True
    return support
