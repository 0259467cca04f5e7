"""Exact numbers: single rationals, and arrays of integers over one denominator."""

import math
import numbers
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints, Objects
from gddsos.errors import InputError, TooLargeError

MAX_DENOMINATOR_BITS = 2**15
_MAX_POWER_BITS = 2**20


def rational(value: Any, what: str = "a coefficient") -> Fraction:
    """The exact value of a real number. A float is its binary value."""
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{what} must be a real number, not {value!r}")
    if not math.isfinite(value):
        raise InputError(f"{what} must be finite, not {value}")
    return Fraction(value) if isinstance(value, Decimal) else Fraction(float(value))


def check_power(base: int, power: int) -> None:
    """Refuse a power of a positive integer that would be absurdly long."""
    if (base.bit_length() - 1) * power > _MAX_POWER_BITS:
        raise TooLargeError(f"a coefficient would pass the limit of {_MAX_POWER_BITS:,} bits")


def bit_length(value: Fraction) -> int:
    """The bits of the longer of numerator and denominator."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def log(value: Fraction) -> float:
    """The logarithm of a positive number of any size."""
    (scaled,), exponent = to_scaled_floats(integers([value.numerator]), value.denominator)
    return math.log(scaled) + exponent * math.log(2)


def round_down(value: Fraction | float) -> float:
    """The largest float that does not pass `value`."""
    try:
        nearest = float(value)
    except OverflowError:
        nearest = math.inf if value > 0 else -math.inf
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def round_up(value: Fraction) -> float:
    """The least float that is not below `value`."""
    return 0.0 - round_down(-value)


def integers(values: Iterable[int]) -> Objects:
    """An array of Python integers, which do not overflow."""
    return np.fromiter(values, dtype=object)


def from_fractions(values: Iterable[Fraction | int]) -> tuple[Objects, int]:
    """Numerators over the least common denominator."""
    listed = list(values)
    common = 1
    for denominator in {value.denominator for value in listed}:
        common = math.lcm(common, denominator)
        if common.bit_length() > MAX_DENOMINATOR_BITS:
            raise TooLargeError(
                f"the coefficients' common denominator passes {MAX_DENOMINATOR_BITS:,} bits; "
                "write them as decimals"
            )
    return integers(v.numerator * (common // v.denominator) for v in listed), common


def from_floats(values: Floats) -> tuple[Objects, int]:
    """The binary values of floats, as numerators over a power of two."""
    mantissas, exponents = np.frexp(values)
    least = int(exponents.min(initial=53))
    numerators = np.ldexp(mantissas, 53).astype(np.int64).astype(object)
    return reduced(numerators << (exponents - least).astype(object), 1 << (53 - least))


def to_floats(numerators: Objects, denominator: int) -> Floats:
    """The nearest floats."""
    try:
        return (numerators / denominator).astype(np.float64)
    except OverflowError:
        raise InputError("a coefficient is beyond the range of floats (1.8e308)") from None


def to_scaled_floats(numerators: Objects, denominator: int) -> tuple[Floats, int]:
    """The floats nearest to the numbers over 2^e, and e. The largest modulus is about 1."""
    largest = max(map(abs, numerators), default=0)
    rough = largest.bit_length() - denominator.bit_length() if largest else 0
    values = to_floats(numerators << max(-rough, 0), denominator << max(rough, 0))
    rest = binary_exponent(values)
    return np.ldexp(values, -rest), rough + rest


def reduced(numerators: Objects, denominator: int) -> tuple[Objects, int]:
    """The same numbers over the least denominator."""
    common = math.gcd(denominator, *numerators.tolist())
    return (
        (numerators, denominator) if common == 1 else (numerators // common, denominator // common)
    )


def joined(parts: list[tuple[Objects, int]]) -> tuple[Objects, int]:
    """Arrays of numerators, each with its denominator, as one."""
    common = math.lcm(*(under for _, under in parts))
    scaled = [over if under == common else over * (common // under) for over, under in parts]
    return np.concatenate(scaled), common


def collected(keys: Ints, numerators: Objects, denominator: int) -> tuple[Ints, Objects, int]:
    """The sums by key that are not zero, in order: the place of one term of each, and the sums."""
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sums = numerators[order]
    if len(starts) < len(order):
        sums = np.add.reduceat(sums, starts)
    is_kept = sums.astype(bool)
    return order[starts[is_kept]], *reduced(sums[is_kept], denominator)


def grouped_sums(numerators: Objects, groups: Ints, count: int) -> Objects:
    """The sum of the numerators in each of `count` groups."""
    sums = np.zeros(count, dtype=object)
    np.add.at(sums, groups, numerators)
    return sums


def simplest(value: float | Fraction, tolerance: float | Fraction) -> Fraction:
    """A fraction with a small denominator within `tolerance` of `value`."""
    rest = target = Fraction(value)
    (p, q), (old_p, old_q) = (1, 0), (0, 1)
    while True:  # the convergents of the continued fraction
        whole = math.floor(rest)
        p, q, old_p, old_q = whole * p + old_p, whole * q + old_q, p, q
        if abs(Fraction(p, q) - target) <= tolerance:
            return Fraction(p, q)
        rest = 1 / (rest - whole)


def binary_exponent(values: Floats) -> int:
    """The e for which the largest modulus lies in [2^(e - 1), 2^e); 0 if all are zero."""
    return math.frexp(float(np.abs(values).max(initial=0.0)))[1]
