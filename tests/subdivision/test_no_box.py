"""Problems whose variables lack bounds."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.core.budget import Budget
from hierarchies.subdivision.threshold import reaches

GOLDSTEIN_PRICE = (
    "(1 + (x + y + 1)^2 * (19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2))"
    " * (30 + (2*x - 3*y)^2 * (18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2))"
)
WELLS = (
    "-1/(0.1 + (x - 4)^2 + (y - 4)^2) - 1/(0.2 + (x - 1)^2 + (y - 1)^2)"
    " - 1/(0.2 + (x - 8)^2 + (y - 8)^2)"
)
CAMEL = "2*x^2 - 1.05*x^4 + x^6/6 - x*y + y^2"


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "least"),
    [
        ("x*y - x - y + 1", [], (1, None), 0),
        ("x + y", ["2*x >= y^2"], None, -0.5),
        ("y^4 - x*y^2 + 3*x", ["y^3 <= 0"], {"x": (0, 3)}, 0),
        ("y", ["b^2 == b", "b <= 0.5", "b^2*y + y >= 1"], None, 1),
        (GOLDSTEIN_PRICE, [], None, 3),
        (WELLS, [], None, -10.0860015),
        (CAMEL, [], {"x": (-5, None), "y": (None, 5)}, 0),
    ],
)
def test_the_gap_closes(objective, constraints, bounds, least):
    problem = hi.Problem(minimize=objective, subject_to=constraints, bounds=bounds)
    result = hi.solve(problem)
    assert (result.status, result.value) == ("optimal", pytest.approx(least, abs=1e-5))
    assert gd.verify(result.certificate, problem).bound == result.bound


def test_idle_sides_do_no_harm():
    objective = "x^4 + y^4 + 1.1*x*y + 1.5*x"
    problem = hi.Problem(minimize=objective, bounds=(-2, None))
    result, free = hi.solve(problem), hi.solve(hi.Problem(minimize=objective))
    assert (result.status, result.value) == ("optimal", pytest.approx(free.value))
    assert gd.verify(result.certificate, problem).bound == result.bound


@pytest.mark.parametrize(
    "statement",
    [
        {"minimize": "x + x*y + x*y^2"},
        {"maximize": "x*y", "subject_to": "x + 2*y >= 3", "bounds": (0, None)},
        {"minimize": "(y - x^2)^2 - x"},
        {"minimize": "-x", "subject_to": "x*y == 1"},
        {"minimize": "-t", "subject_to": "3*t == 2*n + 1", "integers": ["n"]},
        {"minimize": "y - sqrt(x)", "bounds": (0, None)},
        {"minimize": "x - 2*abs(x)"},
        {"minimize": "1/x", "bounds": (-1, 1)},
        {"minimize": "(3*x - 7*y)^2 - x"},
    ],
)
def test_unbounded(statement, tmp_path):
    problem = hi.Problem(**statement)
    result = hi.solve(problem, time_limit=5)
    bound = -math.inf if "minimize" in statement else math.inf
    assert (result.status, result.bound, result.certified) == ("unbounded", bound, True)
    result.certificate.save(tmp_path / "curve.json")
    assert gd.verify(tmp_path / "curve.json", problem).kind == "unbounded"
    assert "has no" in str(result.certificate)


def test_cvxpy_hears_that_it_is_unbounded():
    cp = pytest.importorskip("cvxpy")
    gd.register_solve()
    x = cp.Variable()
    model = cp.Problem(cp.Maximize(cp.square(x)), [x >= 1])
    assert (model.solve(method="gddsos"), model.status) == (math.inf, cp.UNBOUNDED)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(-30, 30), st.integers(-30, 30), st.sampled_from([None, -40]), st.booleans())
def test_charts_decide_a_bound_wherever_the_minimum_is(a, b, low, is_true):
    u, v = f"(x - ({a}))", f"(y - ({b}))"
    problem = hi.Problem(minimize=f"{u}^4 + {v}^4 - 4*{u}*{v}", bounds=(low, None))
    standard, bound = problem.standard_form(), Fraction(-7 if is_true else -5, 3)  # the least is -2
    steps, point = reaches(standard, bound, Budget(60))
    if is_true:
        assert gd.verify(standard.certificate(bound, lambda: steps), problem).bound == bound
    else:
        assert steps is None and standard.cost(point) < bound
