"""Whatever `solve` marks certified verifies, also where floats underflow or overflow."""

from fractions import Fraction

import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi

pytestmark = pytest.mark.filterwarnings("error")


def test_a_constraint_whose_power_underflows_is_still_feasible():
    problem = hi.Problem(minimize="x", subject_to="1e300*x^8 >= 1e-30", bounds=(0, "1e-41"))
    result = hi.solve(problem, time_limit=5)
    assert result.status == "optimal"
    assert gd.verify(result.certificate, problem).bound <= 10**-41.25 <= result.value * (1 + 1e-8)


@pytest.mark.parametrize(
    ("objective", "high", "least"),
    [("-x^40", "1e-9", "-1e-360"), ("-1e-330*x", 1, "-1e-330"), ("-x", "1e-330", "-1e-330")],
)
def test_a_minimum_below_the_range_of_floats_is_negative(objective, high, least):
    problem = hi.Problem(minimize=objective, bounds=(0, high))
    result = hi.solve(problem)
    assert -1e-200 < gd.verify(result.certificate, problem).bound <= Fraction(least)


def test_a_bound_of_exactly_zero_stays_zero():
    assert hi.solve(hi.Problem(minimize="x", bounds=(0, 0))).bound == 0


def sizes(*exponents):
    return st.builds(
        lambda digit, exponent: digit * Fraction(10) ** exponent,
        st.sampled_from([-3, -1, 1, 2]),
        st.sampled_from(exponents),
    )


@st.composite
def extreme_polynomials(draw):
    powers = st.tuples(st.sampled_from([0, 1, 2, 8]), st.sampled_from([0, 1, 3]))
    coefficients = sizes(-330, -310, -160, -30, 0, 0, 30, 160, 300)
    terms = draw(st.dictionaries(powers, coefficients, min_size=1, max_size=3))
    return gd.Polynomial.from_arrays(list(terms), list(terms.values()), "x y")


ENDS = st.lists(st.just(0) | sizes(-330, -160, -41, -9, 0, 0, 9, 38, 100), min_size=2, max_size=2)


@settings(max_examples=50)
@given(extreme_polynomials(), st.lists(extreme_polynomials(), max_size=2), ENDS, ENDS)
def test_whatever_is_certified_verifies(objective, constraints, x, y):
    bounds = {"x": sorted(x), "y": sorted(y)}
    problem = hi.Problem(
        minimize=objective, subject_to=[g >= 0 for g in constraints], bounds=bounds
    )
    try:
        result = hi.solve(problem, time_limit=0.1)
    except gd.InputError as error:
        assert "floats" in str(error)
        return
    if result.certified:
        claim = gd.verify(result.certificate, problem)
        assert result.status == "infeasible" or claim.bound == result.bound
