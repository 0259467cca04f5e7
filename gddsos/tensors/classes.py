"""Tests for the classes of tensors around H+. All take any order, and need no symmetry.

A `tolerance` is a fraction of each diagonal entry, as in `check_h_plus`.
"""

from typing import Any

import numpy as np

from gddsos.tensors.form import Form, Vector
from gddsos.tensors.h_plus import TOLERANCE, check_h_plus
from gddsos.tensors.storage import Tensor, as_tensor
from gddsos.tensors.values import checked_tolerance


def comparison_tensor(tensor: Any) -> Tensor:
    """The tensor with the moduli of the diagonal entries, and minus the moduli of the others."""
    tensor = as_tensor(tensor)
    signs = np.where(tensor._on_diagonal == (tensor.values > 0), 1, -1)
    return tensor._with(tensor.entries.signed(signs))


def is_z_tensor(tensor: Any) -> bool:
    """Whether no entry off the diagonal is positive."""
    tensor = as_tensor(tensor)
    return bool(np.all((tensor.values < 0) | tensor._on_diagonal))


def is_m_tensor(tensor: Any, *, tolerance: float = TOLERANCE) -> bool:
    """Whether it is a Z-tensor whose least H-eigenvalue is nonnegative."""
    tensor = as_tensor(tensor)
    return is_z_tensor(tensor) and is_h_plus(tensor, tolerance=tolerance)


def is_strong_m_tensor(tensor: Any, *, tolerance: float = TOLERANCE) -> bool:
    """Whether it is a Z-tensor whose least H-eigenvalue is positive, beyond the tolerance."""
    tensor = as_tensor(tensor)
    if not is_z_tensor(tensor):
        return False
    result = check_h_plus(tensor, tolerance=tolerance)
    return result.member and not result.on_boundary


def is_h_tensor(tensor: Any, *, tolerance: float = TOLERANCE) -> bool:
    """Whether the comparison tensor is an M-tensor."""
    return is_h_plus(comparison_tensor(tensor), tolerance=tolerance)


def is_h_plus(tensor: Any, *, tolerance: float = TOLERANCE) -> bool:
    """Whether it is an H-tensor with a nonnegative diagonal. `check_h_plus` gives the evidence."""
    return check_h_plus(tensor, tolerance=tolerance).member


def is_diagonally_dominant(tensor: Any, *, tolerance: float = TOLERANCE) -> bool:
    """Whether each |a[i, ..., i]| is at least the sum of the other |a[i, ...]|."""
    form = Form.of(comparison_tensor(tensor))
    loads, _ = form.loads(Vector.of(np.ones(form.dim)), careful=True)
    return bool(np.all(loads <= form.diagonal * (1 + checked_tolerance(tolerance))))


def is_generalized_diagonally_dominant(tensor: Any, *, tolerance: float = TOLERANCE) -> bool:
    """Whether a positive scaling of the variables makes it diagonally dominant.

    For a symmetric tensor this is `is_h_tensor`. Without symmetry it is stricter: a block on the
    boundary has nothing to spare for entries that reach into other blocks.
    """
    comparison = comparison_tensor(tensor)
    result = check_h_plus(comparison, tolerance=tolerance)
    blocks = result._found.component[comparison.indices]
    reaching = blocks[(blocks != blocks[:, :1]).any(axis=1), 0]
    return result.member and bool(np.all(result._found.lower[reaching] > tolerance))
