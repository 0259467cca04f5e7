"""The semidefinite relaxation of a box, solved by an augmented Lagrangian method.

With rows A, cost C and a penalty a, a round maximises y_0 - |(a Y - C + A'y)_+|^2 / 2a over the
multipliers y by L-BFGS-B, at one eigendecomposition a step. That positive part, divided by a, is
the next moment matrix Y. With Y = 0 this is the bound of Krislock, Malick and Roupin.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.linalg import lapack

from gddsos._arrays import Bools, Floats, Ints, unique_rows
from gddsos.core.budget import Budget
from hierarchies.subdivision.engines.semidefinite.model import BoxModel
from hierarchies.subdivision.engines.semidefinite.separation import violated

_STEPS, _MEMORY = 40, 6  # of L-BFGS-B in a round
_GRADIENT_TOLERANCE = 1e-9
# Penalties are in units of the cost's mean entry. A high one is easier, a low one moves Y further.
_LEAST_PENALTY, _CHILD_PENALTY, _FIRST_PENALTY, _MOST_PENALTY = 1e-3, 0.03, 0.3, 1.0
_DECAY = 0.7  # of the penalty in a round that did well; after any other it grows back
_BALANCE = 0.4  # a round did well if Y fails the rows by at most this part of its move

# Measured times: of a step, and its parts for an entry of Y, of the rows, and for a row.
_STEP_SECONDS, _SQUARE_SECONDS, _ENTRY_SECONDS, _ROW_SECONDS = 1e-4, 1.1e-7, 2e-9, 2.2e-7
_ROUND_SECONDS, _CUBE_SECONDS = 2.5e-3, 5e-9  # and of separating and building rows


class Duals(NamedTuple):
    """The multipliers of Y_00 = 1, of the quadratic constraints, and of the rows with `labels`."""

    constant: float
    on_quadratics: Floats
    labels: Ints
    on_labels: Floats


class Start(NamedTuple):
    """Where a relaxation stopped: `root` times its transpose is Y, for the variables `free`."""

    duals: Duals
    free: Ints
    root: Floats
    penalty: float

    def for_child(self) -> Start:
        """The same with a higher penalty, as a child's solution is some way off."""
        return self._replace(penalty=max(self.penalty, _CHILD_PENALTY))


def round_seconds(side: int, entries: int, rows: int, steps: int = _STEPS) -> float:
    """The nominal time of a round."""
    step = _STEP_SECONDS + _SQUARE_SECONDS * side**2 + _ENTRY_SECONDS * entries
    return _ROUND_SECONDS + _CUBE_SECONDS * side**3 + steps * (step + _ROW_SECONDS * rows)


class _Frame:
    """The coordinates w = z - centre, in which a round measures how far Y moves.

    Where equalities confine z to a corner of the box, rows are nearly parallel in z, and not in w.
    """

    def __init__(self, box: BoxModel, centre: Floats) -> None:
        self.to_z, self.to_w = np.eye(box.side), np.eye(box.side)
        self.to_z[1:, 0], self.to_w[1:, 0] = centre, -centre
        self.basis = box.basis
        if box.basis is not None and box.basis.size:
            self.basis = np.linalg.qr(self.to_w @ box.basis)[0]
        self._side, self._change = box.side, None
        if centre.any():
            both = sparse.kron(*2 * [sparse.csr_array(self.to_z)], format="coo")
            i, j = np.sort(np.divmod(both.col, box.side), axis=0)
            entries = both.data, (both.row, i * box.side + j)
            self._change = sparse.csr_array(entries, shape=both.shape)

    def scaled(self, *parts: Any) -> tuple[Any, Floats, Floats]:
        """Y_00 and these rows in w, at length 1 and with no constants; those; and the lengths."""
        corner = sparse.csr_array(([1.0], [0], [0, 1]), shape=(1, self._side**2))
        rows = sparse.vstack([corner, *parts], format="csr")
        rows = rows if self._change is None else rows @ self._change
        owners = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
        is_constant = (rows.indices == 0) & (owners > 0)
        constants: Any = np.bincount(owners, rows.data * is_constant, rows.shape[0])
        rows.data[is_constant] = 0.0
        shares = np.where(rows.indices % (self._side + 1), 0.5, 1.0)  # Y has the others twice
        norms = np.sqrt(np.bincount(owners, shares * rows.data**2, rows.shape[0]))
        norms = np.where(norms > 0, norms, np.abs(constants) + (constants == 0))
        rows.data /= norms[owners]
        return rows, constants, norms


class Relaxation:
    """The multipliers and the moment matrix of one box, which each round improves.

    Attributes:
        root: The moment matrix is this times its transpose.
        seconds: The nominal time so far.
    """

    def __init__(self, box: BoxModel, start: Start | None) -> None:
        self._box, self.seconds, model = box, 0.0, box.model
        continuous = np.setdiff1d(box.free, list(model.root.discrete.binary))
        self._diagonal = np.c_[0 * continuous, 1 + continuous, 1 + model.count + continuous]
        centre = np.zeros(box.side - 1)
        if box.basis is not None:
            nearest = box.basis @ box.basis[0]  # to the box's middle, within the equalities
            centre = np.nan_to_num(nearest[1:] / nearest[0]).clip(-1, 1)
        self._frame = frame = _Frame(box, centre)
        self._cost = frame.to_z.T @ box.cost @ frame.to_z
        self._offset, self._cost[0, 0] = self._cost[0, 0], 0.0
        self._unit = float(np.linalg.norm(self._cost)) / box.side or 1.0
        self.root: Floats
        if start is None:
            none = np.zeros(len(model.quadratics))
            self.duals = Duals(self._offset, none, self._diagonal[:0], none[:0])
            self.root, self._penalty = np.zeros((box.side, 0)), _FIRST_PENALTY
        else:
            self.duals, self._penalty = _inherited(start.duals, box), start.penalty
            self.root = start.root[np.r_[True, np.isin(start.free, box.free)]]

    @property
    def moments(self) -> Floats:
        """The moment matrix."""
        return self.root @ self.root.T

    @property
    def state(self) -> Start:
        """What it takes to go on from here."""
        return Start(self.duals, self._box.free, self.root, self._penalty)

    def improve(self, budget: Budget) -> None:
        """One round: add the rows that fail, move the multipliers, and drop the idle rows."""
        box, duals, new = self._box, self.duals, self._diagonal
        if self.root.size:
            new = np.vstack([new, violated(box, self.moments)])
        labels, on_labels = _merged(
            np.vstack([duals.labels, new]), np.r_[duals.on_labels, np.zeros(len(new))]
        )
        quadratics = box.model.quadratics
        rows, constants, norms = self._frame.scaled(box.polynomials[quadratics], box.rows(labels))
        y = np.r_[0.0, duals.on_quadratics, on_labels]
        y[0] = duals.constant - self._offset + constants @ y
        is_signed = np.r_[False, ~box.model.is_equality[quadratics], np.ones(len(labels), bool)]
        step = self._penalty * self._unit
        y = self._maximised(rows, constants / norms, is_signed, y * norms / step, budget)
        y *= step / norms
        on_quadratics, on_labels = np.split(y[1:], [len(quadratics)])
        constant, is_used = y[0] + self._offset - constants @ y, on_labels > 0
        self.duals = Duals(constant, on_quadratics, labels[is_used], on_labels[is_used])

    def _maximised(
        self, rows: Any, constants: Floats, is_signed: Bools, y: Floats, budget: Budget
    ) -> Floats:
        """The multipliers after a round, over its penalty. `root` and the penalty follow them."""
        box, frame, columns = self._box, self._frame, rows.T
        root = frame.to_w @ self.root
        shifted = root @ root.T - self._cost / (self._penalty * self._unit)
        slopes = np.r_[-1.0, constants[1:]]

        def root_at(y: Floats) -> Floats:
            return _positive_root(shifted + box.symmetric(columns @ y), frame.basis)

        def loss(y: Floats) -> tuple[float, Floats]:
            root = root_at(y)
            moments = (root @ root.T).ravel()
            return moments @ moments / 2 + slopes @ y, rows @ moments + slopes

        def check_time(_: Floats) -> None:
            if budget.is_spent:
                raise StopIteration

        found = optimize.minimize(
            loss,
            y,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(np.where(is_signed, 0.0, -np.inf), np.inf),
            callback=check_time,
            options={"maxiter": _STEPS, "maxcor": _MEMORY, "ftol": 0, "gtol": _GRADIENT_TOLERANCE},
        )
        moved = root_at(found.x)
        self.root = frame.to_z @ moved
        is_idle = is_signed & (found.x <= 0) & (found.jac > 0)
        failure = np.linalg.norm(found.jac[~is_idle])
        move = np.linalg.norm(moved @ moved.T - root @ root.T)
        change = _DECAY if failure <= _BALANCE * move else 1 / _DECAY
        self._penalty = min(max(change * self._penalty, _LEAST_PENALTY), _MOST_PENALTY)
        self.seconds += round_seconds(box.side, rows.nnz, len(y), found.nfev + 1)
        return np.where(is_signed, np.maximum(found.x, 0.0), found.x)


def _positive_root(matrix: Floats, basis: Floats | None) -> Floats:
    """A factor of the nearest semidefinite matrix whose range is within that of the basis."""
    if basis is not None:
        return basis @ _positive_root(basis.T @ matrix @ basis, None) if basis.size else basis
    values, vectors, count, *_ = lapack.dsyevr(matrix, range="V", vl=0.0, vu=np.inf)
    return vectors[:, :count] * np.sqrt(values[:count].clip(0))


def _merged(labels: Ints, duals: Floats) -> tuple[Ints, Floats]:
    """The distinct labels in order, each with the sum of its multipliers."""
    distinct, places = unique_rows(labels)
    return distinct.astype(np.intp), np.bincount(places, duals, len(distinct)).astype(np.float64)


def _inherited(duals: Duals, box: BoxModel) -> Duals:
    """A parent's multipliers. A triangle with one variable fixed is a product of two sides."""
    model, labels = box.model, duals.labels.copy()
    is_void = np.count_nonzero(box.factors, axis=1) == 0
    is_flat = (labels[:, 0] > 0) & (is_void[labels].sum(axis=1) == 1)
    sides = labels[is_flat]
    fixed = sides[is_void[sides]]
    j = (fixed - 1) % model.count
    is_tight = (box.low[j] == model.root.low[j]) == (fixed <= model.count)
    turned = np.where(is_tight[:, None], model.opposite(sides), sides)
    labels[is_flat] = np.sort(np.where(is_void[sides], 0, turned), axis=1)
    kept = ~is_void[labels].any(axis=1)
    labels, on_labels = _merged(labels[kept], duals.on_labels[kept])
    return duals._replace(labels=labels, on_labels=on_labels)
