"""A quadratic problem as linear functions of the moment matrix Y of (1, z), in any box.

A polynomial is a row with an entry for each entry of Y. Rows that are products are *labelled* by
three factors: 0 is the number 1, then come the n lower sides 1 + z_j, the n upper sides 1 - z_j,
and the linear inequalities. (0, a, b) is an RLT row, the product of two factors. Three sides stand
for a triangle inequality: half their product, plus half that of the opposite sides.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from gddsos._arrays import EPS, Floats, Ints
from hierarchies.subdivision.root import Root

_NOISE = 1e-10  # of a constraint's size: if no more is left of it in a box, it is left out
_RANK_TOLERANCE = 1e-8  # of the largest singular value of the linear equalities


class Model:
    """What all boxes share. Polynomials are numbered from the cost, which is 0.

    Attributes:
        quadratics, inequalities, equalities: The quadratic constraints, and the linear ones.
        is_equality: For each polynomial.
        owners, pairs: For each term of the expansions its polynomial, and its variables from 1.
        is_concave: The variables that are in no constraint, and best at an end of their interval.
    """

    def __init__(self, root: Root) -> None:
        self.root, self.count = root, len(root.low)
        self.names = [("goal", 0), *(name for name, _ in root.constraints)]
        degrees = np.array([0, *(p.degree for _, p in root.constraints)])
        self.is_equality = np.array([kind == "equality" for kind, _ in self.names])
        self.quadratics = np.flatnonzero(degrees == 2)
        self.inequalities = np.flatnonzero((degrees == 1) & ~self.is_equality)
        self.equalities = np.flatnonzero((degrees == 1) & self.is_equality)
        supports = root.taylor.supports
        self.owners = np.repeat(np.arange(len(supports)), list(map(len, supports)))
        self.pairs = np.vstack([_as_pairs(rows) for rows in supports])

        cost = root.standard.cost.terms
        i, j = _as_pairs(cost.rows).T
        is_other = np.r_[True, root.discrete.is_integer]
        is_other[self.pairs[self.owners > 0]] = True
        is_other[i[(i == j) & (cost.exact[0] > 0)]] = True
        self.is_concave = ~is_other[1:]

    def opposite(self, sides: Ints) -> Ints:
        """The other side of each variable."""
        return np.where(sides > self.count, sides - self.count, sides + self.count)


class BoxModel:
    """The problem in the local coordinates of one box, without the fixed variables.

    Attributes:
        free: The variables that are left. Y has a row for 1 and for each of them.
        polynomials: Their rows.
        errors: For each polynomial, a bound on the sum of the rounding errors of its coefficients.
        factors: The coefficients of each factor; all zero if it says nothing in this box.
        equalities: Those of the linear equalities.
        basis: Orthonormal columns that span the vectors which meet these, or None for all vectors.
        inverse: The pseudo-inverse of `equalities`.
    """

    def __init__(self, model: Model, low: Floats, high: Floats) -> None:
        self.model, self.low, self.high = model, low, high
        self.free = np.flatnonzero(low < high)
        self.side = side = len(self.free) + 1
        places = np.full(model.count + 1, -1)
        places[np.r_[0, self.free + 1]] = np.arange(side)

        taylor = model.root.taylor
        values, sizes = (part[:, 0] for part in taylor.batch_of_all(low[None], high[None]))
        self.errors = taylor.depth * EPS * sizes
        moduli = np.bincount(model.owners, np.abs(values))
        is_noise = (moduli <= _NOISE * sizes) & (np.arange(len(sizes)) > 0)
        self.errors[is_noise] += 2 * moduli[is_noise]
        i, j = places[model.pairs].T
        kept = (i >= 0) & (j >= 0) & ~is_noise[model.owners]
        entries = values[kept], (model.owners[kept], (i * side + j)[kept])
        self.polynomials: Any = sparse.csr_array(entries, shape=(len(sizes), side * side))
        self.cost = self.symmetric(self.polynomials[[0]].toarray())

        linear = self.polynomials[:, :side]
        self.factors = np.zeros((1 + 2 * model.count + len(model.inequalities), side))
        self.factors[0, 0] = 1.0
        for first, sign in ((1, 1.0), (1 + model.count, -1.0)):
            self.factors[first + self.free, 0] = 1.0
            self.factors[first + self.free, np.arange(1, side)] = sign
        self.factors[1 + 2 * model.count :] = linear[model.inequalities].toarray()
        self.equalities = linear[model.equalities].toarray()
        self.basis, self.inverse = _null_space(self.equalities)
        self._places = places

    def symmetric(self, row: Floats) -> Floats:
        """The symmetric matrix of a polynomial's row."""
        square = row.reshape(self.side, self.side)
        return (square + square.T) / 2

    def point(self, z: Floats) -> Floats:
        """The x of the free variables' z."""
        x, part = self.low.copy(), (np.clip(z, -1, 1) + 1) / 2
        x[self.free] = (1 - part) * self.low[self.free] + part * self.high[self.free]
        return x

    def rows(self, labels: Ints) -> Any:
        """The rows of labels, which are sorted, so that RLT rows come first."""
        count = int(np.count_nonzero(labels[:, 0] == 0))
        parts = [self._products(labels[:count]), self._triangles(labels[count:])]
        return sparse.vstack(parts, format="csr")

    def _products(self, labels: Ints) -> Any:
        factors = sparse.csr_array(self.factors)
        lengths, starts = np.diff(factors.indptr)[labels[:, 1:]], factors.indptr[labels[:, 1:]]
        ends = np.r_[0, np.cumsum(lengths.prod(axis=1))]
        owners = np.repeat(np.arange(len(labels)), np.diff(ends))
        offsets = np.divmod(np.arange(ends[-1]) - ends[owners], lengths[owners, 1])
        left, right = starts[owners].T + offsets
        i, j = np.sort([factors.indices[left], factors.indices[right]], axis=0)
        entries = factors.data[left] * factors.data[right], (owners, i * self.side + j)
        return sparse.csr_array(entries, shape=(len(labels), self.side**2))

    def _triangles(self, labels: Ints) -> Any:
        is_upper = labels > self.model.count
        places, signs = self._places[labels - is_upper * self.model.count], 1.0 - 2.0 * is_upper
        others = np.roll(places, 1, axis=1)
        columns = np.minimum(places, others) * self.side + np.maximum(places, others)
        columns = np.c_[np.zeros(len(labels), dtype=np.intp), columns]
        values = np.c_[np.ones(len(labels)), signs * np.roll(signs, 1, axis=1)]
        entries = values.ravel(), columns.ravel(), 4 * np.arange(len(labels) + 1)
        return sparse.csr_array(entries, shape=(len(labels), self.side**2))


def _as_pairs(rows: Ints) -> Ints:
    return np.pad(rows, ((0, 0), (2, 0)))[:, -2:].astype(np.intp)


def _null_space(rows: Floats) -> tuple[Floats | None, Floats]:
    """A basis of the null space, or None if that is everything; and the pseudo-inverse."""
    if not rows.any():
        return None, np.zeros(rows.T.shape)
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    norms[norms == 0] = 1.0
    left, values, right = np.linalg.svd(rows / norms)
    rank = int(np.count_nonzero(values > _RANK_TOLERANCE * values[0]))
    return right[rank:].T, (right[:rank].T / values[:rank]) @ (left[:, :rank] / norms).T
