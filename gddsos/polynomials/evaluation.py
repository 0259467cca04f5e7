"""Exact values of a polynomial, and its coefficients at sizes that floats cannot hold."""

import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Floats
from gddsos.polynomials import exact
from gddsos.polynomials.polynomial import Polynomial


def exact_value(p: Polynomial, point: Sequence[Any] | Floats) -> Fraction:
    """The value at a point of floats or Fractions, with no rounding."""
    used = np.union1d(p.terms.rows, [0])
    integers, common = exact.from_fractions(
        [1, *(Fraction(point[j - 1]) for j in used[1:].tolist())]
    )
    numerators, denominator = p.terms.exact
    for column in np.searchsorted(used, p.terms.rows).T:
        numerators = numerators * integers[column]
    return Fraction(sum(numerators), denominator * common**p.degree)


def scaled_coefficients(p: Polynomial, start: int = 0) -> tuple[Floats, int]:
    """The coefficients from term `start` on, over 2^e, and e; at any size of p.

    The largest modulus lies in [1/2, 1), so only what is negligible beside it can underflow.
    """
    if p.terms.has_integers:
        return exact.to_scaled_floats(p.terms.exact[0][start:], p.terms.exact[1])
    exponent = exact.binary_exponent(p.coefficients[start:])
    return np.ldexp(p.coefficients[start:], -exponent), exponent


def log_moduli(p: Polynomial) -> Floats:
    """The logarithm of each coefficient's modulus, also where its float underflows."""
    moduli = np.abs(p.coefficients)
    logs = np.log(np.maximum(moduli, sys.float_info.min))
    for k in np.flatnonzero(moduli < sys.float_info.min).tolist():
        logs[k] = exact.log(Fraction(abs(p.terms.exact[0][k]), p.terms.exact[1]))
    return logs
