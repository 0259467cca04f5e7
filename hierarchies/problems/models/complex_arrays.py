"""Arrays of complex polynomials in real variables, as a real and an imaginary part."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from hierarchies.problems.models import arrays
from hierarchies.problems.models.arrays import Array

_ROUNDING = 1e-14  # relative; how far from Hermitian floats leave a product such as B @ B.H


@dataclass(frozen=True)
class ComplexArray:
    """Two arrays of one shape."""

    real: Array
    imag: Array

    @classmethod
    def of_real(cls, real: Array) -> ComplexArray:
        """An array with no imaginary part."""
        return cls(real, real.take(np.zeros(real.shape, dtype=np.int64)))

    @classmethod
    def constant(cls, value: Any) -> ComplexArray:
        """Numbers, dense or sparse, exactly."""
        value = value if sparse.issparse(value) else np.asarray(value)
        return cls(arrays.constant(value.real), arrays.constant(value.imag))

    @property
    def is_real(self) -> bool:
        """Whether the imaginary part is zero."""
        return not len(self.imag.owners)

    @property
    def is_nearly_real(self) -> bool:
        """Whether the imaginary part is no more than rounding errors."""
        return self.equations().size == self.real.size

    def map(self, linear: Callable[[Array], Array]) -> ComplexArray:
        """The image under a real linear function."""
        return ComplexArray(linear(self.real), linear(self.imag))

    def times(self, other: ComplexArray, product: Callable[[Array, Array], Array]) -> ComplexArray:
        """The product with another array, for any real bilinear `product`."""
        return ComplexArray(
            product(self.real, other.real) - product(self.imag, other.imag),
            product(self.real, other.imag) + product(self.imag, other.real),
        )

    def conjugate(self) -> ComplexArray:
        """Entry by entry."""
        return ComplexArray(self.real, -self.imag)

    def __sub__(self, other: ComplexArray) -> ComplexArray:
        return ComplexArray(self.real - other.real, self.imag - other.imag)

    def squared_moduli(self) -> Array:
        """Entry by entry."""
        return self.real**2 + self.imag**2

    def real_form(self) -> Array:
        """[[A, -B], [B, A]] for A + iB, or for each of a stack; A itself if B is zero.

        It has each singular value of A + iB twice, and each eigenvalue if that is Hermitian.
        """
        if self.is_real:
            return self.real
        a = np.atleast_2d(self.real.labels)
        b, minus_b = a + a.size, a + 2 * a.size
        whole = arrays.concatenated([self.real, self.imag, -self.imag])
        return whole.take(np.block([[a, minus_b], [b, a]]))

    def equations(self) -> Array:
        """What is zero if this array is. An imaginary part of rounding errors is left out."""
        imag = beyond_rounding(self.imag.grouped(()), self.real.grouped(()))
        return arrays.concatenated([self.real, imag])


def beyond_rounding(errors: Array, reference: Array) -> Array:
    """The entries of a matrix that are more than rounding errors of the same row of another.

    Constant terms are compared with constant terms, and the others with the others.
    """

    def sizes(array: Array) -> Any:
        largest = np.zeros((array.size, 2), dtype=object)
        places = array.owners, array.rows.any(axis=1).astype(int)
        np.maximum.at(largest, places, np.abs(array.numerators) / array.denominator)
        return largest.reshape(*array.shape, 2)

    limits = _ROUNDING * sizes(reference).max(axis=1, keepdims=True)
    return errors.take(errors.labels[(sizes(errors) > limits).any(axis=2)])
