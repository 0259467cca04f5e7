"""Clearing, homogenising and differences: each remedy proves a tight claim, and no false one."""

from fractions import Fraction

import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.core.budget import Budget
from hierarchies.claims.algebra.rational import prove

POSITIVE = ["a >= 0", "b >= 0", "c >= 0"]
# Each has the least value 0.
TIGHT = [
    ("a/(b + c) + b/(c + a) + c/(a + b) - 3/2", POSITIVE),
    ("a^2 + b^2 + c^2 + 2*a*b*c + 1 - 2*(a*b + b*c + c*a)", POSITIVE),
    ("3 - a - b - c", [*POSITIVE, "a^2 + b^2 + c^2 == 3"]),
    ("a + b + c - 3", [*POSITIVE, "a*b*c >= 1"]),
    ("a^2 + b^2 + c^2 - 6", ["a >= 2", "b >= 0", "c >= 0", "a + b + c == 4"]),
    ("5/2 - a/b - b/a", ["1 <= a <= 2", "1 <= b <= 2"]),
    ("(a - 2*b)^2*(a + b)", POSITIVE[:2]),
    ("a^4 + b^4 - a^3*b - a*b^3", []),
]


@pytest.mark.parametrize(("claim", "hypotheses"), TIGHT)
def test_differences_prove(claim, hypotheses):
    proof = hi.certify(claim, hypotheses, methods="differences")
    assert gd.verify(proof, hi.Inequality(claim, hypotheses)).bound == 0


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from(TIGHT), st.integers(0, 9))
def test_no_bound_above_the_least_value_is_proved(case, digits):
    form = hi.Inequality(*case).standard_forms()[0]
    assert prove(form, Fraction(1, 10**digits), Budget(0.2)) is None
