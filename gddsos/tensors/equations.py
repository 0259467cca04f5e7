"""Multilinear equations: A x^(m-1) = b for an M-tensor, and P x^(m-1) = x for a Markov chain."""

from typing import Any

import numpy as np

from gddsos._arrays import EPS, Floats, unique_rows
from gddsos.errors import InputError, SolverError
from gddsos.tensors.balance import balance
from gddsos.tensors.classes import is_z_tensor
from gddsos.tensors.form import Form, Vector
from gddsos.tensors.h_plus import check_h_plus
from gddsos.tensors.storage import Tensor, as_tensor
from gddsos.tensors.values import LARGEST

_MARKOV_STEPS = 20_000
_IMPLICIT_STEPS = 400
_IMPLICIT_STATES = 2000  # the most for which the Jacobian is formed


def solve_m_tensor(tensor: Any, b: Any) -> Floats:
    """The solution of A x^(m-1) = b for a strong M-tensor A, symmetric or not, and b >= 0.

    For b > 0 it is the only positive solution. In general it is the least nonnegative one, and so
    the sparsest solution of the complementarity problem 0 <= x, 0 <= A x^(m-1) - b.
    """
    tensor = as_tensor(tensor)
    right = tensor._vector(b)
    if np.any(right < 0):
        raise InputError(f"b must be nonnegative, but b[{right.argmin()}] is {right.min():g}")
    if not is_z_tensor(tensor):
        raise InputError("not a strong M-tensor: an entry off the diagonal is positive")
    if not (result := check_h_plus(tensor, tolerance=1e-14 * tensor.order)) or result.on_boundary:
        raise InputError(f"not a strong M-tensor: {result.reason}")
    form = Form.of(tensor)
    if form.diagonal.min(initial=1) < 1 / LARGEST:  # underflow in the loads would show
        raise InputError(f"a diagonal entry is below {1 / LARGEST:g}; rescale the tensor")
    root = 1 / (form.order - 1)
    top, under = (
        Vector.of(np.array(right.max(initial=0) or 1.0) ** root),
        Vector.of(form.diagonal**root),
    )
    x = Vector.of(top.mantissa / under.mantissa, top.exponent - under.exponent)
    support, solved = balance(form, right, x, np.zeros(form.dim, dtype=bool))
    if not solved:
        raise SolverError(
            "the iteration did not converge: the tensor is nearly singular, or the entries span "
            "too wide a range"
        )
    if np.any(x.exponent[support] > np.finfo(np.float64).maxexp):
        raise InputError("the solution overflows the range of floats; rescale the tensor or b")
    return np.ldexp(x.mantissa * support, x.exponent)


def markov_limit(transitions: Any, *, start: Any = None) -> Floats:
    """A probability vector with P x^(m-1) = x: the limit of a higher-order chain (Li and Ng).

    Args:
        transitions: P[i, j, ..., k] is the probability of state i after the states j, ..., k, so
            that the entries add up to 1 along the first axis.
        start: The distribution to begin with; uniform by default. It matters only if there are
            several solutions.
    """
    tensor = as_tensor(transitions)._full()
    _check_stochastic(tensor)
    x = np.ones(tensor.dim) if start is None else tensor._vector(start)
    if np.any(x < 0) or not x.any():
        raise InputError("the start must be nonnegative and not zero")
    x = x / x.sum()
    goal = 4 * EPS * (tensor.order + (len(tensor.values) / tensor.dim) ** 0.5)
    pace = 1.0
    tries = _IMPLICIT_STEPS if tensor.dim <= _IMPLICIT_STATES else 0
    for step in range(_MARKOV_STEPS):
        residual = _residual(tensor, x)
        if np.abs(residual).sum() <= goal:
            return x
        # Follow x' = P x^(m-1) - x, which damps a chain's periods, and if that is slow, implicitly.
        leap = None
        if 200 <= step < 200 + tries:
            leap = _implicit_step(tensor, x, residual, pace)
            pace = pace / 4 if leap is None else pace * 2
        x = x + residual / 2 if leap is None else leap
        x = x / x.sum()
    raise SolverError(f"the chain did not settle in {_MARKOV_STEPS:,} steps; try another start")


def _check_stochastic(tensor: Tensor) -> None:
    if entry := tensor._describe_first(tensor.values < 0):
        raise InputError(f"transition probabilities must be nonnegative, but {entry} is not")
    pasts, places = unique_rows(tensor.indices[:, 1:])
    sums = np.bincount(places, tensor.values)
    rule = "the entries must add up to 1 along the first axis"
    if len(pasts) < tensor.dim ** (tensor.order - 1) or not tensor.dim:
        raise InputError(f"{rule}, but some sequence of past states has no successor")
    if np.abs(sums - 1).max() > 1e-6:
        worst = np.abs(sums - 1).argmax()
        place = ", ".join(map(str, pasts[worst]))
        raise InputError(f"{rule}, but P[:, {place}] adds up to {sums[worst]:.9g}")


def _residual(tensor: Tensor, x: Floats) -> Floats:
    image = tensor.apply(x)
    return image / image.sum() - x


def _implicit_step(tensor: Tensor, x: Floats, residual: Floats, pace: float) -> Floats | None:
    """A linearised backward Euler step, if it proves accurate. A long one is Newton's step."""
    matrix, factors = (1 + 1 / pace) * np.eye(tensor.dim), x[tensor.indices[:, 1:]]
    for k, column in enumerate(tensor.indices.T[1:]):
        slopes = tensor.values * np.delete(factors, k, axis=1).prod(axis=1)
        np.subtract.at(matrix, (tensor.indices[:, 0], column), slopes)
    try:  # the rank-one term keeps the sum of x at 1
        move = np.linalg.solve(matrix + (tensor.order - 1) * x[:, None], residual)
    except np.linalg.LinAlgError:
        return None
    new = (x + move).clip(min=0) / (x + move).clip(min=0).sum()
    defect = _residual(tensor, new) - move / pace
    return new if np.abs(defect).sum() <= np.abs(residual).sum() / 2 else None
