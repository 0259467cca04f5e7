"""The heuristics that run beside branch and bound, against brute force and closed forms."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import hierarchies as hi
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import System
from hierarchies.points.linearization import Linearization
from hierarchies.points.local import LocalSearch
from hierarchies.points.schedule import Schedule

pytestmark = pytest.mark.filterwarnings("error")


def explored(work, **problem):
    standard = hi.Problem(**problem).standard_form()
    local = LocalSearch(standard, LocalCoordinates(standard.box))
    local.explore(work, -math.inf, -math.inf)
    return local


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_products_of_integers_are_linearized_exactly(seed):
    a, b, c, d = np.random.default_rng(seed).integers(1, 6, 4) * [1, -1, 1, 1]
    problem = hi.Problem(
        minimize=f"{a}*x*y + ({b})*y*z + x + 3", subject_to=[f"{c}*x*z + y >= {d}"]
    )
    system = System.of(problem.standard_form().polynomials)
    box = np.array([-2.0, -1.0, 1.0]), np.array([3.0, 4.0, 3.0])
    linear = Linearization(system, np.zeros(2, bool), np.ones(3, bool), box)
    found = linear.milp([], np.zeros(2), box, math.inf).solve(0, WorkClock()).point
    values = system.at_each(np.array([*itertools.product(range(-2, 4), range(-1, 5), (1, 2, 3))]))
    assert found[-1] == pytest.approx(values[values[:, 1] >= 0, 0].min(), abs=1e-5)
    assert system(found[:3])[0] == pytest.approx(found[-1], abs=1e-5)


def test_stock_is_cut_with_as_few_rolls_as_brute_force_needs():
    rules = ["m*a + n*c >= 13", "m*b + n*d >= 17", "5*a + 3*b <= 19", "5*c + 3*d <= 19"]
    patterns = [(a, b) for a in range(4) for b in range(7) if 5 * a + 3 * b <= 19]
    least = min(
        m + n
        for (a, b), (c, d), m, n in itertools.product(patterns, patterns, range(10), range(10))
        if m * a + n * c >= 13 and m * b + n * d >= 17
    )
    problem = {"minimize": "m + n", "subject_to": rules, "bounds": (0, 9)}
    assert explored(0.3, integers=list("abcdmn"), **problem).value == least


def test_outer_approximation_separates_two_rectangles_of_given_area():
    rules = ["a*b >= 4", "c*d >= 9", "w >= a", "w >= c", "h >= b", "h >= d", "s^2 == s"]
    rules += ["w >= a + c - 20*s", "h >= b + d - 20*(1 - s)"]
    local = explored(0.3, minimize="w + 2*h", subject_to=rules, bounds=(0, 10))
    assert local.value == pytest.approx(2 * math.sqrt(2 * 13))


def test_outer_approximation_sees_through_a_lifted_quotient():
    standard = hi.Problem(
        minimize="q - 9*z", subject_to=["z <= q*y", "y*(1 + q) == 1"], bounds=(0, 9)
    ).standard_form()
    system, box = System.of(standard.polynomials), (np.zeros(3), np.full(3, 9.0))
    is_equality = np.arange(system.count) == system.count - 1
    points = [
        np.array([{"q": q, "y": 1 / (1 + q), "z": q / (1 + q)}[v] for v in standard.cost.variables])
        for q in (0.5, 2.0, 8.0)
    ]
    milp = Linearization(system, is_equality, np.zeros(3, bool), box).milp(
        points, np.zeros(system.count), box, math.inf
    )
    assert milp.solve(0, WorkClock()).point[milp.cost] == pytest.approx(2 - 9 * 2 / 3)


def test_restarts_fill_a_strip_with_circles_and_repeat():
    pairs = itertools.combinations(range(3), 2)
    rules = [f"(x{i} - x{j})^2 + (y{i} - y{j})^2 >= (r{i} + r{j})^2" for i, j in pairs]
    for i in range(3):
        rules += [f"r{i} <= x{i}", f"r{i} <= y{i}", f"x{i} + r{i} <= 6", f"y{i} + r{i} <= 2"]
    problem = {"maximize": "r0^2 + r1^2 + r2^2", "subject_to": rules, "bounds": (0, 6)}
    first, second = explored(0.3, **problem), explored(0.3, **problem)
    assert first.value == pytest.approx(-3)
    assert first.point.tolist() == second.point.tolist()


def turns(bound, earlier_bound, has_improved=False):
    schedule, count = Schedule(), 0
    for _ in range(100):
        schedule.earn(0.1, 100.0, bound, earlier_bound)
        while name := schedule.due({"restart": 1.0}):
            schedule.charge(name, 0.01, has_improved)
            count += 1
    return count


def test_time_goes_to_points_while_a_wide_gap_stands_still_and_they_improve():
    assert turns(0.0, 0.0, has_improved=True) > 2 * turns(0.0, 0.0)
    assert turns(0.0, 0.0) > 5 * max(turns(99.99, 99.99), turns(80.0, 0.0)) > 0
