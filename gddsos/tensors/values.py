"""Arrays of exact numbers that are held as floats until a proof asks for more.

The entries 1/(m-1)! of a hypergraph's tensors, or 0.1 in a file, are no floats. Computation uses
floats with a known relative error, and brackets allow for that error. The operations that led to
them are remembered, and are replayed in rational arithmetic for a certificate.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints, Objects
from gddsos.errors import InputError
from gddsos.polynomials.exact import rational
from gddsos.polynomials.inputs import as_array

LARGEST = 1e280  # leaves room for sums over a whole tensor
_SMALLEST = float(np.finfo(np.float64).smallest_normal)

as_fractions: Callable[[Any], Any] = np.frompyfunc(Fraction, 1, 1)


@dataclass(frozen=True)
class Values:
    """Floats within `error * EPS`, relatively, of the Fractions that `source` returns.

    Without a source the floats are the exact numbers. Signs and zeros are always right.
    """

    floats: Floats
    error: float = 0.0
    source: Callable[[], Objects] | None = None

    def __post_init__(self) -> None:
        self.floats.flags.writeable = False

    @classmethod
    def of(cls, given: Any, what: str) -> Values:
        """A flat copy of an array of floats, integers or Fractions, which `what` names."""
        array = as_array(given, what).ravel()
        if array.dtype.kind == "c":
            raise InputError(f"{what} must be real, not complex")
        if array.dtype.kind not in "biufO":
            raise InputError(f"{what} must be numbers, not of type {array.dtype}")
        if array.dtype == object or (array.dtype.kind in "iu" and np.any(abs(array) > 2**53)):
            return cls.rounded(np.array([rational(item, what) for item in array.tolist()], object))
        if array.dtype.itemsize > 8 and np.isfinite(array).all():  # wider than a float
            ratios = [Fraction(*item.as_integer_ratio()) for item in array]
            return cls.rounded(np.array(ratios, object))
        return cls(_in_range(array.astype(np.float64), what))

    @classmethod
    def rounded(cls, exact: Objects) -> Values:
        """From an array of Fractions."""
        floats = np.clip(exact, -2 * LARGEST, 2 * LARGEST).astype(np.float64)
        return cls.approximate(floats, exact != 0, 0.5, exact.copy)

    @classmethod
    def approximate(
        cls, floats: Floats, nonzero: Any, error: float, source: Callable[[], Objects]
    ) -> Values:
        """From rounded floats, none of which may have underflowed where `nonzero` holds."""
        if np.any((floats < _SMALLEST) & (floats > -_SMALLEST) & nonzero):
            raise InputError(f"a nonzero entry is below {_SMALLEST:.1e}; rescale the tensor")
        return cls(_in_range(floats, "the entries"), error, source)

    def exact(self) -> Objects:
        """The Fractions."""
        return as_fractions(self.floats) if self.source is None else self.source()

    def rearranged(self, move: Callable[[Any], Any]) -> Values:
        """After `move`, which only selects, repeats and negates the items of an array."""
        source = self.source and partial(_replay, move, self)
        return Values(move(self.floats), self.error, source)

    def __getitem__(self, places: Any) -> Values:
        return self.rearranged(operator.itemgetter(places))

    def signed(self, signs: Any) -> Values:
        """Multiplied by integers 1 and -1."""
        return self.rearranged(partial(operator.mul, signs))

    def joined(self, other: Values) -> Values:
        """Followed by `other`."""
        source = (self.source or other.source) and partial(_replay, np.append, self, other)
        return Values(np.append(self.floats, other.floats), max(self.error, other.error), source)

    def __mul__(self, other: Values) -> Values:
        return self._combined(operator.mul, other)

    def __truediv__(self, other: Values) -> Values:
        return self._combined(operator.truediv, other)

    def _combined(self, operation: Callable[[Any, Any], Any], other: Values) -> Values:
        with np.errstate(over="ignore"):
            floats = operation(self.floats, other.floats)
        nonzero = (self.floats != 0) & (other.floats != 0)
        source = partial(_replay, operation, self, other)
        return self.approximate(floats, nonzero, self.error + other.error + 0.5, source)

    def summed(self, groups: Ints, count: int) -> Values:
        """The sum of each of `count` groups; one that cancels badly is summed exactly."""
        sizes = np.bincount(groups, minlength=count)
        if sizes.max(initial=0) <= 1 and sizes.all():
            return self[inverse(groups)]
        sums, spill = accurate_sums(self.floats, groups, count)
        moduli = np.bincount(groups, np.abs(self.floats), count)
        doubtful = sizes * spill + self.error * moduli > (0.5 + 2 * self.error) * np.abs(sums)
        if doubtful.any():
            chosen = doubtful[groups]
            exact = _exact_sums(groups[chosen], count, self[chosen].exact())
            sums[doubtful] = self.rounded(exact[doubtful]).floats
        source = partial(_replay, partial(_exact_sums, groups, count), self)
        return Values(_in_range(sums, "the entries"), 1 + 2 * self.error, source)


def accurate_sums(values: Floats, groups: Ints, count: int) -> tuple[Floats, Floats]:
    """Sums by group, and a `spill`: the error is below `EPS * (|sum| / 2 + group size * spill)`.

    Each value is split into a part on a grid so coarse that its group adds up without rounding,
    and a tiny rest (Rump, Ogita and Oishi). The spill is the 1-norm of the rests.
    """
    grid = np.ldexp(4.0, np.frexp(np.bincount(groups, np.abs(values), count))[1])[groups]
    coarse = (values + grid) - grid
    rest = values - coarse
    sums = np.bincount(groups, coarse, count) + np.bincount(groups, rest, count)
    return sums.astype(np.float64), np.bincount(groups, np.abs(rest), count).astype(np.float64)


def inverse(permutation: Ints) -> Ints:
    """The inverse of a permutation."""
    result = np.empty_like(permutation)
    result[permutation] = np.arange(len(permutation))
    return result


def checked_tolerance(tolerance: float) -> float:
    """A relative tolerance, if it makes sense."""
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {tolerance}")
    return float(tolerance)


def _in_range(floats: Floats, what: str) -> Floats:
    largest = max(floats.max(initial=0), -floats.min(initial=0))
    if not largest <= LARGEST:
        raise InputError(f"{what} must be finite and below {LARGEST:g} in size; found {largest:g}")
    return floats


def _replay(operation: Callable[..., Objects], *operands: Values) -> Objects:
    return operation(*(operand.exact() for operand in operands))


def _exact_sums(groups: Ints, count: int, exact: Objects) -> Objects:
    sums = np.full(count, Fraction(0), dtype=object)
    np.add.at(sums, groups, exact)
    return sums
