"""The Fan product, and lower bounds on its least H-eigenvalue."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from gddsos._arrays import EPS, Floats, Ints, row_keys
from gddsos.core.rounding import PRODUCT_UNDERFLOW
from gddsos.errors import InputError
from gddsos.tensors.classes import is_z_tensor
from gddsos.tensors.form import Form
from gddsos.tensors.indices import multinomials
from gddsos.tensors.perron import perron
from gddsos.tensors.storage import Tensor, alike


@dataclass(frozen=True)
class FanBounds:
    """Lower bounds on the least H-eigenvalue of the Fan product of A and B, rounded down.

    The Omega bounds (Shi and Zuluaga) use the decompositions of A and B. Each is at least, up to
    rounding, the Gamma bound of the same number, which uses only their eigenvalues.
    """

    omega1: float
    omega2_ab: float
    omega2_ba: float
    omega3: float
    gamma1: float
    gamma2_ab: float
    gamma2_ba: float
    gamma3: float

    @property
    def best(self) -> float:
        """The largest of the eight."""
        return float(max(astuple(self)))


def fan_product(a: Any, b: Any) -> Tensor:
    """The entrywise product, negated off the diagonal. That of two M-tensors is an M-tensor."""
    a, b = alike(a, b)
    left, right = _common(a.indices, b.indices)
    values = (a.entries[left] * b.entries[right]).signed(np.where(a._on_diagonal[left], 1, -1))
    return type(a)(a.indices[left], values, a.dim, a._labels)


def fan_bounds(a: Any, b: Any) -> FanBounds:
    """The four Omega and four Gamma bounds for two symmetric M-tensors, or any Z-tensors."""
    a, b = alike(a, b)
    if not (a.dim and a.is_symmetric and is_z_tensor(a) and is_z_tensor(b)):
        raise InputError("fan_bounds needs two symmetric Z-tensors; see symmetrize")
    with np.errstate(over="ignore", invalid="ignore"):
        bounds = _bounds(a, b)
    if not np.isfinite(bounds).all():
        raise InputError("the products of the entries overflow; rescale the tensors")
    return FanBounds(*bounds)


def _bounds(a: Tensor, b: Tensor) -> list[float]:
    one, two = _Factor(a), _Factor(b)
    left, right = _common(one.rows, two.rows)
    rows, product = one.rows[left], -_times(-a.diagonal(), b.diagonal())
    shares_a, shares_b = one.shares[left], two.shares[right]
    entries_a, entries_b = one.entries[left, None], two.entries[right, None]

    def total(parts: Floats) -> Floats:
        return np.bincount(rows.ravel(), parts.ravel(), a.dim).astype(np.float64)

    by_a, by_b = _times(entries_a, shares_b), _times(entries_b, shares_a)
    most_a, most_b = _times(one.largest, two.room), _times(two.largest, one.room)
    penalties = (
        total(_times(_times(shares_a, shares_b), a.order / multinomials(rows).floats[:, None])),
        total(by_a),
        total(by_b),
        total(_times(np.sqrt(by_a), np.sqrt(by_b))),
        _times(one.room, two.room),
        most_a,
        most_b,
        _times(np.sqrt(most_a), np.sqrt(most_b)),
    )
    rounding = EPS * (total(np.ones(rows.shape)) + 4 * (a.order + 2) + 2 * (one.error + two.error))
    return [float(np.min(product - p - _times(rounding, np.abs(product) + p))) for p in penalties]


def _times(x: Floats, y: Floats) -> Floats:
    """The product, raised by what underflow may have taken from it."""
    return x * y + PRODUCT_UNDERFLOW * ((x != 0) & (y != 0))


class _Factor:
    """The off-diagonal entries of a Z-tensor, their shares, and what the Gamma bounds need."""

    def __init__(self, tensor: Tensor) -> None:
        form = Form.of(tensor)
        found = perron(form)
        self.rows, self.entries = form.columns.T, -tensor.values[~tensor._on_diagonal]
        self.shares, self.error = form.shares(found.below).T + PRODUCT_UNDERFLOW, form.error
        slack = (form.error + 1) * EPS * np.abs(form.diagonal)
        self.room = form.diagonal - found.lower.min() + slack
        self.largest = np.zeros(tensor.dim)
        for column in form.columns:
            np.maximum.at(self.largest, column, self.entries)


def _common(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The places, in each array, of the rows that both have."""
    keys = np.split(row_keys(np.vstack([first, second])), [len(first)])
    return np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)[1:]
