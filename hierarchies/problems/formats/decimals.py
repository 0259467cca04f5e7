"""Rational numbers in formats that hold only decimals."""

import math
from collections.abc import Iterable
from decimal import ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction


def is_decimal(value: Fraction) -> bool:
    """Whether the decimal expansion ends, as that of every float does."""
    return _awkward_part(value.denominator) == 1


def numeral(value: Fraction, rounding: str = ROUND_HALF_EVEN) -> str:
    """All the digits of a decimal; any other number is rounded to 17."""
    top, under = Decimal(value.numerator), Decimal(value.denominator)
    if under == 1:
        return f"{top:f}"
    enough = value.numerator.bit_length() + value.denominator.bit_length()
    return f"{Context(enough if is_decimal(value) else 17, rounding).divide(top, under):g}"


def decimal_scale(values: Iterable[Fraction]) -> Fraction:
    """A factor in [1, 10) that makes all the values decimals; 1 if they already are."""
    factor = _awkward_part(math.lcm(*{value.denominator for value in values}))
    return Fraction(factor, 10 ** Decimal(factor).adjusted())


def _awkward_part(denominator: int) -> int:
    """What is left without the factors 2 and 5."""
    return denominator // math.gcd(denominator, 10 ** denominator.bit_length())
