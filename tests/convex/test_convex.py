"""Convex problems and single ratios are closed at once, with proofs that verify."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings, strategies as st
from scipy import optimize

import gddsos as gd
import hierarchies as hi
from hierarchies.convex.bounding import lower_bound
from tests.convex.models import MODELS, RATIOS, make


def closed(problem, method="convex"):
    result = hi.solve(problem, methods=[method])
    assert result.status == "optimal" and not result.boxes
    assert "presolve" not in {row.name for row in result.statistics}
    assert gd.verify(result.certificate, problem).bound == result.bound
    return result


@pytest.mark.parametrize("name", sorted(MODELS.keys() - RATIOS))
def test_a_model_gets_the_value_that_cvxpy_finds(name):
    result = closed(hi.Problem.from_model(make(name)))
    assert result.bound == pytest.approx(make(name).solve("CLARABEL"), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("name", RATIOS)
def test_a_ratio_gets_the_value_of_a_local_search(name):
    model = make(name)
    result, [w] = closed(hi.Problem.from_model(model), "ratio"), model.variables()

    def ratio(x):
        w.save_value(x / x.sum())
        return model.objective.value

    bounds = [(0 if w.is_nonneg() else None, None)] * w.size
    found = optimize.minimize(ratio, np.ones(w.size), bounds=bounds, tol=1e-10)
    assert found.fun - 1e-4 <= result.bound <= found.fun


@pytest.mark.parametrize(
    ("cost", "constraints", "value"),
    [
        ("x^2 + 2*x*y + y^2 - 2*x - 2*y", [], -1),
        ("(x - y - 1/3)^2 + (y - z)^2 + (z - x)^2", [], 1 / 27),
        ("(x - 1000000)^2 + (x - y)^2 + 1", [], 1),
        ("x + y", ["x^2 + y^2 <= 2"], -2),
        ("max(x^2 + y^2, (x - 2)^2 + y^2)", [], 1),
        ("-min(x, y, 3 - x - y)", [], -1),
        ("sqrt(x^2 + 1) + sqrt((x - 3)^2 + 9)", [], 5),
        ("x + 4/x", ["x >= 0"], 4),
        ("x + y", ["x*y >= 4", "x >= 0", "y >= 0"], 4),
        ("(x - 1)^2/y + y + (x + 1)^2", ["y >= 0"], 3),
        ("z - 2*x", ["z == x^2 + y^2"], -1),
        ("min(abs(x), 1)*(2*abs(x) - min(abs(x), 1)) + (x - 4)^2", [], 6),
        ("x - y", ["x - y >= 1/3", "x >= 0", "y >= 0"], 1 / 3),
    ],
)
def test_text(cost, constraints, value):
    result = closed(hi.Problem(minimize=cost, subject_to=constraints))
    assert value - 1e-5 <= result.bound <= value + 1e-15


def test_sympy_and_a_maximum():
    x, y = sympy.symbols("x y")
    result = closed(hi.Problem(maximize=sympy.sqrt(x) - abs(y - 1), subject_to=[x + y <= 5]))
    assert result.bound == pytest.approx(2, abs=1e-5)


def test_an_exact_fit_to_large_data_is_not_lost_to_a_rounded_factor():
    rows = np.random.default_rng(0).integers(-9, 10, (12, 6))
    misfits = (" + ".join(f"{c}*(x{j} - 10^6)" for j, c in enumerate(row)) for row in rows)
    closed(hi.Problem(minimize=" + ".join(f"({each})^2" for each in misfits)))


def test_a_tiny_cost_is_solved_to_its_own_size():
    result = closed(hi.Problem(minimize="(x^2 + y^2)/10^12", subject_to=["x + y >= 2"]))
    assert result.bound == pytest.approx(2e-12, rel=1e-5, abs=0)


def test_a_ratio_with_an_affine_denominator():
    problem = hi.Problem(minimize="(x^2 + y^2 + 2)/(x + y)", subject_to=["x + y >= 1/2"])
    assert closed(problem, "ratio").bound == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize(
    ("cost", "constraints"),
    [
        ("x^2 + y^2 - 3*x*y", []),
        ("-abs(x) + x^2", []),
        ("x", ["x^2 + y^2 == 1"]),
        ("x^2 + y^2", ["x*y >= 1"]),
        ("(sqrt(x^2 + y^2) - 1)^2", []),
        ("x^2 + 2*x*y + (1 - 1/10^30)*y^2", []),
        ("(x + y)^2 + x/10^30", []),
    ],
)
def test_what_is_not_convex_or_not_bounded_gets_no_bound(cost, constraints):
    assert lower_bound(hi.Problem(minimize=cost, subject_to=constraints).standard_form()) is None


def test_a_relaxation_that_is_not_tight_leaves_the_rest_to_the_search():
    problem = hi.Problem(minimize="x^2", subject_to=["abs(x) == 1"], bounds=(-2, 2))
    result = hi.solve(problem)
    assert result.status == "optimal" and result.value == pytest.approx(1)
    gd.verify(result.certificate, problem)


_AFFINE = st.tuples(*[st.integers(-3, 3)] * 3).map(lambda c: "({}*x + {}*y + {})".format(*c))
_SHAPES = "{}^2", "abs({})", "max({}, {})", "sqrt({}^2 + {}^2)", "{}/7", "-min({}, {})"
_TERM = st.builds(str.format, st.sampled_from(_SHAPES), _AFFINE, _AFFINE)
_SIDES = st.sampled_from([None, (0, None), (None, 1), (-1, 2)])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(_TERM, min_size=1, max_size=4), _SIDES)
def test_a_bound_verifies_and_passes_no_value(terms, sides):
    text = " + ".join(terms)
    standard = hi.Problem(minimize=text, variables="x y", bounds=sides).standard_form()
    if (bound := lower_bound(standard)) is not None:
        gd.verify(standard.certificate(bound.least, bound.steps))
        ends = zip(bound.point, standard.box[:2], strict=False)
        x, y = (min(max(Fraction(value), low), high) for value, (low, high) in ends)
        value = eval(text.replace("^", "**"), {"x": x, "y": y, "sqrt": math.sqrt})
        assert bound.least <= value + 1e-12
