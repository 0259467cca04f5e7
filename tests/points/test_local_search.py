"""The local search, against brute force, closed forms and SciPy."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import linear_sum_assignment

import hierarchies as hi
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.core.budget import Budget
from gddsos.local.continuous import minimize
from gddsos.polynomials.system import System
from hierarchies.points.local import LocalSearch

pytestmark = pytest.mark.filterwarnings("error")
seeds = st.integers(0, 1000)


def searched(starts=3, seconds=math.inf, **problem):
    standard = hi.Problem(**problem).standard_form()
    local = LocalSearch(standard, LocalCoordinates(standard.box), Budget(seconds))
    for start in local.starts(starts):
        local.improve(start)
    return local


def quadratic(matrix):
    return " + ".join(f"({c})*x{i}*x{j}" for (i, j), c in np.ndenumerate(matrix))


def binary(names):
    return [f"{name}^2 == {name}" for name in names]


@given(seeds)
def test_derivatives_match_differences(seed):
    problem = hi.Problem(minimize="x^3*y - 2*y*z^2 + x", subject_to=["x*y*z >= 1", "z^4 == y"])
    system, random = System.of(problem.standard_form().polynomials), np.random.default_rng(seed)
    x, weights, h = random.normal(size=3), random.normal(size=3), 1e-4 * np.eye(3)

    def f(point):
        return weights @ system(point)

    second = [[f(x + a + b) - f(x + a - b) - f(x - a + b) + f(x - a - b) for a in h] for b in h]
    assert system.dense_hessian(x, weights) == pytest.approx(np.array(second) / 4e-8, abs=1e-4)
    first = (system.at_each(x + h) - system.at_each(x - h)).T / 2e-4
    assert system.jacobian(x) == pytest.approx(first, abs=1e-4)


def test_minimize_finds_the_lowest_point_of_an_arc_unless_the_time_is_up():
    standard = hi.Problem(minimize="x + y", subject_to=["x >= -0.6", "x^2 + y^2 == 1"])
    system = System.of(standard.standard_form().polynomials)
    is_equality, start = np.arange(system.count) == system.count - 1, np.array([0.5, -0.5])
    box = np.array([-0.6, -np.inf]), np.full(2, np.inf)
    assert minimize(system, is_equality, start, box, Budget()) == pytest.approx([-0.6, -0.8])
    assert minimize(system, is_equality, start, box, Budget(0)) == pytest.approx(start)


@given(seeds, st.booleans())
def test_binary_quadratics_reach_the_optimum_of_brute_force(seed, has_cardinality):
    matrix = np.random.default_rng(seed).integers(1, 20, (7, 7)) - 10.5
    names = [f"x{j}" for j in range(7)]
    rules = binary(names) + [" + ".join(names) + " == 3"] * has_cardinality
    points = [np.array(x) for x in itertools.product((0, 1), repeat=7)]
    least = min(x @ matrix @ x for x in points if x.sum() == 3 or not has_cardinality)
    assert searched(minimize=quadratic(matrix), subject_to=rules, bounds=(0, 1)).value == least


def test_an_assignment_is_rounded_and_improved():
    costs = np.random.default_rng(0).integers(1, 30, (5, 5))
    names = np.array([[f"x{i}_{j}" for j in range(5)] for i in range(5)])
    rules = binary(names.flat) + [" + ".join(line) + " == 1" for line in (*names, *names.T)]
    cost = " + ".join(f"{c}*{name}" for c, name in zip(costs.flat, names.flat, strict=True))
    local = searched(minimize=cost, subject_to=rules, bounds=(0, 1))
    assert local.value == costs[linear_sum_assignment(costs)].sum()


def test_a_free_variable_may_stand_for_the_cost():
    rules = [*binary("ab"), "t <= 3*a*b - a - b + 2*c*a - c"]
    bounds = dict.fromkeys("abc", (0, 1))
    assert searched(maximize="t", subject_to=rules, bounds=bounds).value == pytest.approx(-2)


def test_a_switch_is_turned_on_where_that_pays():
    rules = [*binary("b"), "x <= 10*b"]
    local = searched(0, minimize="(x - 3)^2 + b", subject_to=rules, bounds=(0, 10))
    local.improve(np.zeros(2))
    assert local.value == pytest.approx(1)


def test_complementary_and_repeated_constraints():
    rules = ["x*y == 0", "2*x*y == 0", "x + y + z == 3"]
    local = searched(minimize="(x - 2)^2 + (y - 1)^2", subject_to=rules, bounds=(0, 10**6))
    assert local.value == pytest.approx(1, abs=1e-7)


def test_hundreds_of_variables():
    count = 150
    cost = " + ".join(f"3*x{j} + 4*y{j}" for j in range(count))
    rules = [f"x{j}^2 + y{j}^2 == 1" for j in range(count)]
    rules += [f"x{j} - x{j + 1} <= 1" for j in range(count - 1)]
    local = searched(1, minimize=cost, subject_to=rules, bounds=(-2, 2))
    assert local.value == pytest.approx(-5 * count)


def test_only_feasible_and_better_points_are_kept():
    local = searched(0, minimize="x + y", subject_to=["x*y >= 1"], bounds=(0, 4))
    for x, value in ([1, 1 - 1e-7], math.inf), ([2, 2], 4), ([3, 3], 4), ([math.nan, 1], 4):
        local.offer(np.array(x, dtype=float))
        assert local.value == value


def test_a_copy_goes_the_same_way():
    local = searched(1, minimize="x*y - b*x", subject_to=[*binary("b"), "x^2 + y^2 <= 1 + b"])
    copy = pickle.loads(pickle.dumps(local))
    for each in local, copy:
        each.improve(np.full(3, 0.3))
    assert (copy.value, copy.seconds) == (local.value, local.seconds)
    assert local.value < 0 < local.seconds


def test_nothing_is_searched_after_the_deadline():
    assert searched(seconds=0, minimize="x", subject_to=["x^2 == 2"]).point is None
