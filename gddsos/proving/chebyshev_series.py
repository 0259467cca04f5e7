"""Exact polynomials in the basis of products of Chebyshev polynomials.

A monomial, as the sorted tuple of its variables, also names the product of the T_k(z_j) that has
its exponents for the k.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

from gddsos.certificates.checker.algebra import Monomial

Series = dict[Monomial, Fraction]


class ChebyshevFrame(NamedTuple):
    """The coordinate u, with z = shift + scale * u, of a polynomial in one variable z."""

    shift: Fraction = Fraction(0)
    scale: Fraction = Fraction(1)

    def inverse(self) -> "ChebyshevFrame":
        """The frame that leads back."""
        return ChebyshevFrame(-self.shift / self.scale, 1 / self.scale)

    def applied(self, coefficients: Series) -> Series:
        """The coefficients of the powers of u, from those of z."""
        if self == ChebyshevFrame():
            return coefficients
        return combination(
            (
                value * math.comb(len(key), k) * self.shift ** (len(key) - k),
                {key[:k]: self.scale**k},
            )
            for key, value in coefficients.items()
            for k in range(len(key) + 1)
        )


def combination(parts: Iterable[tuple[Fraction | int, Series]]) -> Series:
    """The sum of each weight times its series."""
    total: Series = defaultdict(Fraction)
    for weight, series in parts:
        for key, value in series.items():
            total[key] += weight * value
    return {key: value for key, value in total.items() if value}


def times(left: Series, right: Series) -> Series:
    """The product of two series."""
    return combination((u * v, pair(a, b)) for a, u in left.items() for b, v in right.items())


def pair(a: Monomial, b: Monomial) -> Series:
    """The product of two basis polynomials, by 2 T_m T_n = T_(m + n) + T_|m - n|."""
    powers = [(j, a.count(j), b.count(j)) for j in sorted({*a, *b})]
    return _tensor(
        (j, {m + n: Fraction(1, 2), abs(m - n): Fraction(1, 2)} if m and n else {m + n: 1})
        for j, m, n in powers
    )


def of_monomial(key: Monomial) -> Series:
    """A monomial as a series."""
    return _tensor((j, _power(n)) for j, n in Counter(key).items())


def in_monomials(series: Series) -> Series:
    """The coefficients of the monomials."""
    return combination(
        (value, _tensor((j, _polynomial(n)) for j, n in Counter(key).items()))
        for key, value in series.items()
    )


def _tensor(factors: Iterable[tuple[int, dict[int, Fraction] | dict[int, int]]]) -> Series:
    """The product of expansions in different variables, given in their order."""
    choices = [[((j,) * n, value) for n, value in terms.items()] for j, terms in factors]
    return {
        sum((key for key, _ in chosen), ()): Fraction(math.prod(value for _, value in chosen))
        for chosen in product(*choices)
    }


@cache
def _power(n: int) -> dict[int, Fraction]:
    """z^n in the T_k, from the binomial expansion of the cosine."""
    return {
        n - 2 * k: Fraction(math.comb(n, k) * (1 if 2 * k == n else 2), 2**n)
        for k in range(n // 2 + 1)
    }


@cache
def _polynomial(n: int) -> dict[int, int]:
    """T_n in the powers of z, for n >= 1."""
    return {
        n - 2 * k: (-1) ** k * n * math.comb(n - k, k) * 2 ** (n - 2 * k) // (2 * (n - k))
        for k in range(n // 2 + 1)
    }
