"""The H+ test, with evidence for either answer."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.errors import InputError, NoCertificateError, SolverError
from gddsos.tensors.blocks import Blocks, split
from gddsos.tensors.form import Form
from gddsos.tensors.perron import Perron, perron
from gddsos.tensors.storage import SymmetricTensor, Tensor, as_tensor
from gddsos.tensors.values import checked_tolerance

if TYPE_CHECKING:
    from gddsos.certificates.certificate import Certificate

TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A symmetric tensor as diag(`diagonal`) plus one sparse GDD+ tensor for each other entry.

    It is a sequence of those sparse tensors. Part t has the entry `values[t]` at `indices[t]`,
    and `shares[t, k]` on the diagonal at `indices[t, k]`; the shares of a repeated index add up.
    On the boundary, `diagonal` may be negative within the tolerance.
    """

    indices: Ints
    values: Floats
    shares: Floats
    diagonal: Floats

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, t: int) -> SymmetricTensor:
        key = self.indices[operator.index(t)]
        nodes, places = np.unique(key, return_inverse=True)
        rows = np.vstack([key, np.repeat(nodes[:, None], len(key), axis=1)])
        entries = np.append(self.values[t], np.bincount(places, self.shares[t]))
        return SymmetricTensor.from_coo(rows, entries, len(self.diagonal))

    def __iter__(self) -> Iterator[SymmetricTensor]:
        return map(self.__getitem__, range(len(self)))


@dataclass(frozen=True, eq=False)
class Membership:
    """The answer of `check_h_plus`. As a condition, it is true for a member.

    Attributes:
        member: Whether the tensor is H+ once its diagonal is raised by the relative tolerance.
        margin: The largest fraction by which the diagonal could shrink in an H+-tensor. It is
            negative for a tensor that is not one, and scaling the variables does not change it.
        on_boundary: Whether the margin is within the tolerance of zero.
        tolerance: The relative tolerance that was used.
        reason: The answer in words.
    """

    member: bool
    margin: float
    on_boundary: bool
    tolerance: float
    reason: str
    _tensor: Tensor = field(repr=False)
    _found: Perron = field(repr=False)

    def __bool__(self) -> bool:
        return self.member

    @cached_property
    def log_scaling(self) -> Floats | None:
        """The logarithm of `scaling`, which cannot underflow."""
        form = Form.of(self._tensor)
        if not self.member or len(split(form)[0].weights) < len(form.weights):
            return None
        logs = self._found.log_vector
        return logs - Blocks(self._found.component).greatest(logs)

    @property
    def scaling(self) -> Floats | None:
        """For a member, the diagonal of a D > 0 that makes A D...D diagonally dominant.

        It is None too for a non-symmetric tensor with coupled blocks, which may have no such D.
        """
        return None if self.log_scaling is None else np.exp(self.log_scaling)

    @cached_property
    def refutation(self) -> Floats | None:
        """For a non-member, an x >= 0 with (Z(A) x^(m-1))_i < 0 wherever x_i > 0."""
        if self.member:
            return None
        support = self._found.component == self._found.upper.argmin()
        x = np.zeros(len(support))
        x[support] = self._found.above[support].floats()
        return x / x.max()

    def decomposition(self) -> Decomposition:
        """For a symmetric member, the sum of sparse GDD+ tensors of Shi and Zuluaga."""
        tensor = self._tensor
        if not self.member:
            raise NoCertificateError(f"there is no decomposition: {self.reason}")
        if not tensor.is_symmetric:
            raise InputError("only a symmetric tensor has this decomposition; see symmetrize")
        form, off = Form.of(tensor), ~tensor._on_diagonal
        shares = form.shares(self._found.below)
        left = form.diagonal - np.bincount(form.columns.ravel(), shares.ravel(), form.dim)
        return Decomposition(tensor.indices[off], tensor.values[off], shares.T, left)

    @cached_property
    def certificate(self) -> Certificate:
        """The exact proof: of membership, or else of a negative eigenvalue of Z(A).

        Raises:
            NoCertificateError: The answer is yes under the tolerance, with no exact proof found.
        """
        from gddsos.tensors import proofs

        prove = proofs.membership_certificate if self.member else proofs.refutation_certificate
        return prove(self._tensor, self._found)


def check_h_plus(tensor: Any, *, tolerance: float = TOLERANCE) -> Membership:
    """Test whether a tensor of any order is H+, that is, whether Z(A) is an M-tensor.

    Z(A) keeps the diagonal of A and has minus the modulus of each other entry.

    Args:
        tensor: Any tensor, symmetric or not.
        tolerance: The answer is yes if raising each diagonal entry by this fraction gives an
            H+-tensor. With 0, a tensor on the boundary needs an exact proof.

    Raises:
        SolverError: The bracket of the margin is too wide to decide.
    """
    tensor, tolerance = as_tensor(tensor), checked_tolerance(tolerance)
    form = Form.of(tensor)
    found, starved = _margins(form, tolerance)
    lower, upper = float(found.lower.min(initial=1)), float(found.upper.min(initial=1))
    margin, member = (max(lower, -1e308) + upper) / 2, lower >= -tolerance and starved is None
    on_boundary = member and lower <= tolerance
    if form.diagonal.min(initial=0) < 0:
        margin, reason = (
            -np.inf,
            f"the diagonal entry at index {form.diagonal.argmin()} is negative",
        )
    elif starved is not None:
        margin = -np.inf
        reason = f"the diagonal entry at index {starved} is zero, but other entries draw on it"
    elif on_boundary:
        reason = f"it is on the boundary, within the relative tolerance {tolerance:g}"
    elif member:
        reason = f"the diagonal could shrink by {100 * margin:.4g}%"
    elif upper < 0:
        reason = f"the diagonal would have to grow by {-100 * margin:.4g}%"
    elif not np.isfinite(lower):
        raise SolverError("the entries span too wide a range; rescale the variables")
    elif found.converged.all() and _has_proof(tensor, found):
        member, on_boundary, reason = True, True, "it is on the boundary, by an exact proof"
    else:
        raise SolverError(
            f"undecided: the margin lies in [{lower:.3g}, {upper:.3g}], and the tolerance is "
            f"{tolerance:g}; try a larger tolerance"
        )
    return Membership(member, margin, on_boundary, tolerance, reason, tensor, found)


def _margins(form: Form, tolerance: float) -> tuple[Perron, int | None]:
    """The blocks' eigenvalues once each row is divided by its diagonal entry's modulus.

    Also an index, if there is one, that has a zero there although its block has terms. That block
    is no M-tensor. Its row is divided by ever smaller numbers until the bracket shows as much.
    """
    inner = split(form)[0]
    sizes, zero = np.abs(form.diagonal), form.diagonal == 0
    starved = zero & (inner.degrees > 0)
    sizes[zero] = inner.weights.max() if starved.any() else 1.0
    while True:
        relative = replace(
            form,
            diagonal=np.sign(form.diagonal),
            divisor=form.divisor * sizes,
            error=2 * form.error + 1,
        )
        found = perron(relative, tolerance)
        if not starved.any():
            return found, None
        if found.upper.min() < 0:
            return found, int(starved.argmax())
        if sizes[starved].min() < 1e-280:
            raise SolverError("the entries span too wide a range; rescale the variables")
        sizes[starved] *= 2.0**-60


def _has_proof(tensor: Tensor, found: Perron) -> bool:
    from gddsos.tensors.proofs import membership_certificate

    try:
        membership_certificate(tensor, found)
    except NoCertificateError:
        return False
    return True
