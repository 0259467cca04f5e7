"""Expansions of several polynomials at once, against their exact values."""

import numpy as np
import pytest

import gddsos as gd
from gddsos.polynomials import monomials
from hierarchies.problems.taylor import Taylor


@pytest.mark.parametrize("anchor", [(0.0, 0.0, 0.0), (2.0, 0.0, -1.0)])
def test_each_expansion_has_the_values_of_its_polynomial(anchor):
    texts = ["x^3*y - 2*z^2", "0", "y - 4*z", "5", "x*y*z + x"]
    polynomials = [gd.Polynomial(text, variables=["x", "y", "z"]) for text in texts]
    low, high, local = np.array([1.0, -2, -3]), np.array([3.0, 1, 0]), np.array([0.5, -0.25, 1])
    taylor = Taylor(polynomials, np.array(anchor))
    values, _ = taylor.with_moduli(low[None], high[None])
    parts = np.split(values[:, 0], np.cumsum(list(map(len, taylor.supports)))[:-1])
    point = (low + high) / 2 + local * (high - low) / 2
    for p, support, part in zip(polynomials, taylor.supports, parts, strict=True):
        assert np.array_equal(support, monomials.divisors(p.terms.rows))
        assert part @ monomials.evaluate(support, local) == pytest.approx(p(point))
