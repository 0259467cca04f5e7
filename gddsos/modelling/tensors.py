"""H+ and M-tensor constraints on a tensor of decision variables, of any order."""

from typing import Any

import numpy as np
from scipy import sparse

from gddsos._arrays import Ints, Sparse, unique_rows
from gddsos.conic import means
from gddsos.conic.embedding import Embedding
from gddsos.conic.hosts import host_named
from gddsos.conic.program import NONNEGATIVE, ZERO, Builder
from gddsos.errors import InputError
from gddsos.modelling.member import UNSOLVED
from gddsos.polynomials import inputs
from gddsos.tensors import SymmetricTensor
from gddsos.tensors.indices import checked_indices, multinomials, on_diagonal


class TensorMember:
    """The constraint that a symmetric tensor is H+, or an M-tensor.

    Attributes:
        constraints: A flat list of native constraints, to go into the model.
    """

    def __init__(
        self, values: Any, indices: Any, dim: int | None, formulation: str, is_z: bool
    ) -> None:
        if not (name := inputs.host_of(values)):
            raise InputError(
                "the entries must be a CVXPY or PICOS expression; for numbers, use is_h_plus"
            )
        self._host = host_named(name)
        self._vector = self._host.vector(values)
        is_full = indices is None
        if is_full and (len(values.shape) < 2 or len(set(values.shape)) > 1):
            raise InputError(f"a tensor must be n x ... x n, not {values.shape}; or give indices=")
        rows, self._dim = checked_indices(
            np.argwhere(np.ones(values.shape)) if is_full else indices, dim
        )
        count = self._host.size(self._vector)
        if count != len(rows):
            raise InputError(f"there are {len(rows)} rows of indices, but {count} values")
        self._classes, places = unique_rows(np.sort(rows, axis=1))
        if not is_full and len(self._classes) < count:
            raise InputError(
                "two rows of indices are permutations of each other: give each entry once"
            )
        self._firsts = np.unique(places, return_index=True)[1]

        builder, entries = (
            Builder(width=1 + count),
            sparse.eye_array(count, 1 + count, k=1, format="csr"),
        )
        repeats = np.setdiff1d(np.arange(count), self._firsts)
        builder.add_matrix(ZERO, entries[repeats] - entries[self._firsts[places[repeats]]])
        is_diagonal = on_diagonal(self._classes)
        mixed, off = self._classes[~is_diagonal], entries[self._firsts[~is_diagonal]]
        if is_z:
            builder.add_matrix(NONNEGATIVE, -off)
        diagonal = (
            _spread(self._classes[is_diagonal, 0], self._dim) @ entries[self._firsts[is_diagonal]]
        )
        coefficients = off * multinomials(mixed).floats[:, None]
        cone = means.h_plus_constraints(mixed, self._dim, means.formulations(formulation)[0])
        builder.include(cone, sparse.vstack([diagonal, coefficients], format="csr"))
        self.constraints = Embedding(self._host, builder.finish(), [self._vector]).constraints

    def tensor(self) -> SymmetricTensor:
        """The solved tensor. `check_h_plus` gives its scaling, decomposition and certificate."""
        if (values := self._host.value(self._vector)) is None:
            raise InputError(UNSOLVED)
        return SymmetricTensor.from_coo(self._classes, values[self._firsts], self._dim)


def _spread(places: Ints, size: int) -> Sparse:
    return sparse.eye_array(size, format="csc")[:, places]


def constrain_h_plus(
    values: Any, indices: Any = None, dim: int | None = None, *, formulation: str = "auto"
) -> TensorMember:
    """Require that a symmetric tensor of decision variables is H+.

    Args:
        values: A native vector with one entry for each row of `indices`. Without `indices`, a full
            n x ... x n expression, which is then also required to be symmetric.
        indices: One row for each entry up to permutation, as in `SymmetricTensor.from_coo`.
        dim: The dimension; by default the least that fits.
        formulation: As for `GDDTSOS`.
    """
    return TensorMember(values, indices, dim, formulation, is_z=False)


def constrain_m_tensor(
    values: Any, indices: Any = None, dim: int | None = None, *, formulation: str = "auto"
) -> TensorMember:
    """As `constrain_h_plus`, and no entry off the diagonal may be positive."""
    return TensorMember(values, indices, dim, formulation, is_z=True)
