"""Typed squares give bounds and boxes, as do the other lemmas; and all of it verifies."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import least_squares

import gddsos as gd
import hierarchies as hi
from gddsos.certificates import rule
from gddsos.certificates.checker.steps import RULES
from gddsos.certificates.standard import as_poly
from gddsos.core.budget import UNLIMITED
from hierarchies.problems.box import derive
from hierarchies.problems.lemmas import Lemmas
from hierarchies.problems.monomial_bounds import bound_by_monomials
from hierarchies.problems.presolve import Presolved
from hierarchies.problems.square_bounds import bound_by_squares
from hierarchies.problems.surrogate import bound_by_surrogate
from hierarchies.problems.typed_squares import split, typed_powers

ENGINES = ["separable", "linear", "conic"]
CHAIN = " + ".join(f"100*(x{i + 1} - x{i}^2)^2 + (1 - x{i})^2" for i in range(1, 10))


def solved(problem, *methods):
    result = hi.solve(problem, 1e-4, methods=["multistart", *methods, *ENGINES])
    assert result.status == "optimal"
    gd.verify(result.certificate, problem)
    return result


def derived_box(problem, cutoff):
    """The box below a cutoff, as the checker finds it from the steps."""
    standard = problem.standard_form()
    lemmas = Lemmas(Presolved(standard), cutoff, UNLIMITED)
    bound_by_squares(lemmas, typed_powers(standard.cost))
    bound_by_monomials(lemmas)
    bound_by_surrogate(lemmas)
    now = standard.obligation(standard.box, standard.cost - Fraction(cutoff))
    for step in lemmas.now.steps:
        [now] = RULES[step["rule"]](now, step)
    assert now.box == lemmas.now.standard.box
    assert len(now.claim.inequalities) == len(standard.inequalities)
    return np.array(now.box, dtype=float)


@pytest.mark.parametrize(
    ("objective", "least"),
    [
        (CHAIN, 0),
        ("(x*y - 1)^2 + (x - y)^4 + x^2*y^2 + 3", 3),
        ("(x^2 - y)^2 + 2*(x - 1)^2 + 2*(y - 1)^2 + 3*(x - 1)*(y - 1) - 2", -2),
    ],
)
def test_the_bound_as_the_squares_stand(objective, least):
    problem = hi.Problem(minimize=objective)
    standard = problem.standard_form()
    found = split(as_poly(standard.cost), typed_powers(standard.cost), standard.box)
    assert least - 1e-9 < found.least <= least
    gd.verify(standard.certificate(found.least, found.proof), problem)
    with pytest.raises(gd.VerificationError):
        gd.verify(standard.certificate(found.least + Fraction(1, 10**6), found.proof), problem)


def test_a_rest_with_no_bound_gives_none():
    cost = hi.Problem(minimize="(x*y - 1)^2 + x^3").objective
    assert split(as_poly(cost), typed_powers(cost), [(-math.inf, math.inf)] * 2) is None


@pytest.mark.parametrize("objective", [CHAIN, f"-({CHAIN})"])
def test_a_zero_residual_needs_no_search(objective):
    sense = "maximize" if objective.startswith("-") else "minimize"
    result = solved(hi.Problem(**{sense: objective}), "squares")
    assert (result.bound, result.boxes) == (0, 0)


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds"),
    [
        ("100*(y - x^2)^2 + (1 - x)^2 + (z - x*y)^4", [], None),
        ("((x + y)^2 - 1)^2 + ((x - y)^2 - 2)^2 + ((x + 2*y)^2 - 3)^2", [], None),
        ("(x - 3)^2 + 7*y^2 - 9*y*z + z^4 - 8*z", [], None),
        ("x", ["(x*y - 1)^2 + (y - 3)^2 <= 4", "(z - x*y)^2 == 1"], None),
        ("-x*y*z", ["4*x*y*z + 2*x*z <= 10", "x <= 2*y", "y <= 2*x", "z >= 1"], (0, None)),
        ("2*x^3 - 5*x^2 + 3*y - z", ["x^2 + y - z >= 1"], (0, None)),
    ],
)
def test_the_box_holds_every_better_point(objective, constraints, bounds):
    problem = hi.Problem(minimize=objective, subject_to=constraints, bounds=bounds)
    result = solved(problem, "squares")
    low, high = derived_box(problem, result.value + 0.5).T
    point = np.array(list(result.point.values()))
    assert np.all((low <= point) & (point <= high))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_no_box_cuts_off_a_point_at_the_cutoff(seed):
    random, (x, y) = np.random.default_rng(seed), gd.variables("x y")
    table = [1, x, y, x * x, x * y, y * y]
    rows = random.integers(-3, 4, (random.integers(2, 8), len(table))).tolist()
    cost = sum(sum(c * m for c, m in zip(row, table, strict=True)) ** 2 for row in rows)
    point = random.normal(size=2)
    problem = hi.Problem(minimize=cost + (x - y) ** 2)
    low, high = derived_box(problem, float(problem.objective(point)) + 1e-9).T
    assert np.all((low <= point) & (point <= high))


def test_squares_below_zero_are_infeasible():
    problem = hi.Problem(minimize="x", subject_to="(x*y - 1)^2 + (y - x)^4 <= -1")
    result = hi.solve(problem, methods="squares")
    assert result.status == gd.verify(result.certificate, problem).kind == "infeasible"


def test_a_rational_fit_gets_a_box():
    times, seen = np.array([0.25, 0.5, 1, 2, 4]), np.array([0.75, 1.25, 1.75, 2.25, 2.5])
    residuals = (f"(a*{t}/(b + {t}) - {y})^2" for t, y in zip(times, seen, strict=True))
    problem = hi.Problem(minimize=" + ".join(residuals), bounds=(0, None))
    peer = least_squares(lambda p: p[0] * times / (p[1] + times) - seen, [1, 1])
    low, high = derived_box(problem, 2.001 * peer.cost)[:2].T
    assert np.all((low <= peer.x) & (peer.x <= high) & (high < 10))


@pytest.mark.parametrize("relation", ["<=", "=="])
def test_an_ellipsoid_may_hold_bounded_variables(relation):
    constraints = [f"(z - y)^2 {relation} 1", f"(y - x)^2 {relation} r^2", "(x - 5)^2 <= r^2"]
    problem = hi.Problem(minimize="z", subject_to=constraints, bounds={"r": (0, 2)})
    standard = problem.standard_form()
    coords = derive(standard)
    low, high = coords.box[-1]
    assert -10 < low <= 0
    assert 10 <= high < 20
    gd.verify(standard.certificate(low, lambda: [*coords.steps, rule.interval("goal")]), problem)


def test_factors_as_variables_are_eliminated():
    factors = [
        "a == (x + y + 1)^2",
        "b == 19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2",
        "c == (2*x - 3*y)^2",
        "d == 18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2",
    ]
    bounds = dict.fromkeys("xy", (-2, 2))
    problem = hi.Problem(minimize="(1 + a*b)*(30 + c*d)", subject_to=factors, bounds=bounds)
    point = solved(problem, "elimination").point
    assert point == pytest.approx({"a": 0, "b": 36, "c": 9, "d": -3, "x": 0, "y": -1}, abs=1e-4)


def test_elimination_lets_intervals_find_a_box():
    constraints = ["w^3 + x^2 == 1", "y == w^2*z", "x == z^2"]
    result = solved(hi.Problem(maximize="w*x*y*z", subject_to=constraints), "elimination")
    assert result.value == pytest.approx(0.25)
