"""The least H-eigenvalue of a Z-tensor, and the spectral radius of a nonnegative one."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.errors import InputError, NoCertificateError
from gddsos.polynomials.inputs import whole_number
from gddsos.tensors.balance import balance
from gddsos.tensors.blocks import Blocks
from gddsos.tensors.form import Form, Vector
from gddsos.tensors.perron import MAX_ITERATIONS, Perron, perron
from gddsos.tensors.storage import Tensor, as_tensor
from gddsos.tensors.unlisted import UnlistedTensor
from gddsos.tensors.unlisted_perron import unlisted_perron
from gddsos.tensors.values import checked_tolerance

if TYPE_CHECKING:
    from gddsos.certificates.certificate import Certificate

TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Eigenpair:
    """An extreme H-eigenvalue, with a bracket that holds despite rounding.

    Attributes:
        value: The best estimate, between `lower` and `upper`.
        lower: A lower bound on the eigenvalue, converged or not.
        upper: An upper bound, likewise.
        converged: Whether the bracket met the tolerance or is as narrow as rounding allows; for
            `method="power_cone"`, that the solver reported an optimum.
        iterations: The number of power and Newton steps.
    """

    value: float
    lower: float
    upper: float
    converged: bool
    iterations: int
    _tensor: Tensor | UnlistedTensor = field(repr=False)
    _quantity: str = field(repr=False)
    _found: Perron = field(repr=False)

    def __float__(self) -> float:
        return self.value

    @cached_property
    def vector(self) -> Floats:
        """A nonnegative eigenvector with sum(x**m) = 1. Entries below 1e-308 come out as 0."""
        if not self._tensor.dim:
            return np.zeros(0)
        found = self._found
        blocks, x = Blocks(found.component), Vector.of(found.below.mantissa, found.below.exponent)
        if self._tensor.is_symmetric:
            support = found.least()[blocks.labels]
            values = np.ldexp(x.mantissa, x.exponent - blocks.greatest(x.exponent))
            values = values / blocks.greatest(values) * support
        else:
            support, values = self._spread(x), np.zeros(self._tensor.dim)
            values[support] = x[support].floats()
        return values / np.sum(values**self._tensor.order) ** (1 / self._tensor.order)

    def _spread(self, x: Vector) -> Bools:
        """Extend the last of the least blocks' vectors to the rows that it feeds."""
        found = self._found
        block = np.flatnonzero(found.least())[-1]
        form = _form(as_tensor(self._tensor), self._quantity)
        value = min((found.lower[block] + found.upper[block]) / 2, found.upper.min())
        shifted = replace(form, diagonal=form.diagonal - value)
        return balance(shifted, np.zeros(form.dim), x, found.component == block)[0]

    @cached_property
    def certificate(self) -> Certificate:
        """The proof of the bracket, in rational numbers."""
        from gddsos.tensors.proofs import eigenvalue_certificate

        if isinstance(self._tensor, UnlistedTensor):
            raise NoCertificateError(
                f"{self._tensor._why_unlisted}, and a certificate lists them all; "
                "the bracket holds without one"
            )
        return eigenvalue_certificate(
            self._tensor, self._quantity, self.lower, self.upper, self._found
        )


def lambda_min(
    tensor: Any,
    *,
    method: str = "auto",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    solver: str | None = None,
    formulation: str = "auto",
) -> Eigenpair:
    """The least H-eigenvalue of a Z-tensor, symmetric or not.

    Args:
        tensor: A tensor with no positive entry off its diagonal.
        method: `"auto"` for power and Newton-Noda steps, or `"power_cone"` for the conic program
            of Shi and Zuluaga, which needs a symmetric tensor and gives a wider bracket.
        tolerance: For `"auto"`, the bracket's width relative to the eigenvalue.
        max_iterations: For `"auto"`, the most steps. The bracket holds wherever they end.
        solver: For `"power_cone"`, the name of the conic solver.
        formulation: For `"power_cone"`, one of `"auto"`, `"soc"`, `"power"` and `"chain"`.
    """
    tensor = as_tensor(tensor)
    if entry := tensor._describe_first((tensor.values > 0) & ~tensor._on_diagonal):
        raise InputError(
            f"lambda_min needs a Z-tensor, but {entry} is positive and off the diagonal; "
            "lambda_min_bound gives a lower bound on the H-eigenvalues of any tensor, and "
            "hierarchies.extreme_eigenvalue the least one of a symmetric tensor of even order"
        )
    return _extreme(tensor, "lambda_min", method, tolerance, max_iterations, solver, formulation)


def spectral_radius(
    tensor: Any,
    *,
    method: str = "auto",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    solver: str | None = None,
    formulation: str = "auto",
) -> Eigenpair:
    """The spectral radius of a nonnegative tensor, which is its largest H-eigenvalue.

    The options are those of `lambda_min`.
    """
    is_default = (method, solver, formulation) == ("auto", None, "auto")
    if isinstance(tensor, UnlistedTensor) and is_default:
        found = unlisted_perron(tensor, *_limits(tolerance, max_iterations))
        return _pair(tensor, "spectral_radius", found, _middle(found))
    tensor = as_tensor(tensor)
    if entry := tensor._describe_first(tensor.values < 0):
        raise InputError(
            f"spectral_radius needs a nonnegative tensor, but {entry} is negative; "
            "-lambda_min_bound(-A).lower is an upper bound on the H-eigenvalues of any tensor, and "
            "hierarchies.extreme_eigenvalue(A, which='max') the greatest one of a symmetric tensor "
            "of even order"
        )
    options = method, tolerance, max_iterations, solver, formulation
    return _extreme(tensor, "spectral_radius", *options)


def lambda_min_bound(
    tensor: Any, *, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> Eigenpair:
    """The least eigenpair of Z(A), whose `lower` bounds every H-eigenvalue of any A from below.

    Z(A) keeps the diagonal of A and has minus the modulus of each other entry. The result's
    `value`, `upper` and `vector` belong to Z(A), and say nothing more about A.
    """
    return _extreme(as_tensor(tensor), "lambda_min_bound", "auto", tolerance, max_iterations)


def _form(tensor: Tensor, quantity: str) -> Form:
    form = Form.of(tensor)
    return replace(form, diagonal=-form.diagonal) if quantity == "spectral_radius" else form


def _extreme(
    tensor: Tensor,
    quantity: str,
    method: str,
    tolerance: float,
    max_iterations: int,
    solver: str | None = None,
    formulation: str = "auto",
) -> Eigenpair:
    if method not in ("auto", "power_cone"):
        raise InputError(f"method must be 'auto' or 'power_cone', not {method!r}")
    if method == "auto" and (solver is not None or formulation != "auto"):
        raise InputError("solver and formulation are options of method='power_cone'")
    if method == "power_cone" and not tensor.is_symmetric:
        raise InputError(
            "method='power_cone' needs a symmetric tensor; use method='auto' for the exact "
            "value, or symmetrize the tensor for a bound on it"
        )
    limits = _limits(tolerance, max_iterations)
    form = _form(tensor, quantity)
    if not tensor.dim:
        return Eigenpair(0.0, 0.0, 0.0, True, 0, tensor, quantity, perron(form))
    if method == "auto":
        found = perron(form, *limits, least_only=True)
        value = _middle(found)
    else:
        from gddsos.tensors.power_cone import power_cone

        value, found = power_cone(form, solver, formulation)
    return _pair(tensor, quantity, found, value)


def _limits(tolerance: float, max_iterations: int) -> tuple[float, int]:
    return checked_tolerance(tolerance), whole_number(max_iterations, "max_iterations")


def _middle(found: Perron) -> float:
    block = found.upper.argmin()
    return float(max(found.lower[block], -1e308) + min(found.upper[block], 1e308)) / 2


def _pair(tensor: Tensor | UnlistedTensor, quantity: str, found: Perron, value: float) -> Eigenpair:
    lower, upper = float(found.lower.min()), float(found.upper.min())
    value = min(max(float(value), lower), upper)
    if quantity == "spectral_radius":
        value, lower, upper = 0.0 - value, 0.0 - upper, 0.0 - lower
    converged = bool(found.converged[found.least()].all())
    return Eigenpair(value, lower, upper, converged, found.iterations, tensor, quantity, found)
