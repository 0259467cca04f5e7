"""Quotients whose denominators intervals cannot keep from zero."""

from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.certificates.standard import as_poly
from hierarchies.problems.clearing import cleared
from hierarchies.problems.lifted import completed, value_at

WELL = "(1 - 2*sqrt({0}) + {0})/{0}"


@pytest.mark.parametrize(
    ("least", "problem"),
    [
        (0, {"minimize": "(x^2/(x^2+y^2) - 1/2)^2", "subject_to": "x + y == 1", "bounds": (0, 1)}),
        (-1, {"minimize": "-1/(1 + (x^2 + x*y^3 + y)^2)", "subject_to": "x^2 + y^2 <= 1"}),
        (-2, {"minimize": "x/y", "integers": "x y", "bounds": (-2, 2)}),
        (0, {"minimize": f"max({WELL.format('s')}, {WELL.format('t')})", "bounds": (0, None)}),
        (-0.5, {"minimize": "x*y/(x^2 + y^2)", "bounds": (-1, 1)}),
        (
            -2,
            {"minimize": "-x/y", "bounds": {"x": (-2, 0), "y": (-3, 0)}, "subject_to": "x >= 2*y"},
        ),
        (2, {"minimize": "1/(x - y)^2 + (x - y)^2", "bounds": (-2, 2)}),
    ],
)
def test_the_bound_survives_a_denominator_near_zero(least, problem):
    problem = hi.Problem(**problem)
    result = hi.solve(problem, 1e-4)
    assert (result.status, result.value) == ("optimal", pytest.approx(least, abs=1e-3))
    assert gd.verify(result.certificate, problem).bound <= least


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(1, 4), min_size=4, max_size=4), st.sampled_from([(-3, 3), (0, 3), (-3, 0)])
)
def test_a_cleared_goal_has_the_sign_of_the_goal(numbers, bounds):
    text = "{}*x/(y + {}/x) - {}/y^3 + x/(x - {}*y)".format(*numbers)
    standard = hi.Problem(minimize=text, bounds=bounds).standard_form()
    problem = cleared(standard, Fraction(1, 7), [])
    for point in product(map(Fraction, range(bounds[0], bounds[1] + 1)), repeat=2):
        if values := completed(standard.definitions, point):
            goal = value_at(as_poly(standard.cost), values) - Fraction(1, 7)
            assert (value_at(as_poly(problem.standard.cost), values) > 0) == (goal > 0)
