"""The quadratic engine, against enumeration with least squares."""

import itertools
import pickle

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from hierarchies.subdivision import choice
from hierarchies.subdivision.engines.quadratic import diagonal


def solved(objective, constraints=(), gap=1e-6):
    result = hi.solve(cp.Problem(objective, list(constraints)), gap, 60, methods=["quadratic"])
    assert result.engines == ("quadratic",)
    gd.verify(result.certificate)
    return result


def assert_closes(result, best):
    assert result.status == "optimal"
    assert result.bound <= best + 1e-9
    assert result.value == pytest.approx(best, rel=1e-5, abs=1e-5)


def data(seed, rows, columns):
    random = np.random.default_rng(seed)
    return random.normal(size=(rows, columns)), 2 * random.normal(size=rows)


def least_on_grid(a, b, values, allows=lambda x: True):
    points = map(np.array, itertools.product(values, repeat=a.shape[1]))
    return min(np.sum((a @ x - b) ** 2) for x in points if allows(x))


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([2, 7]))
def test_integer_least_squares_also_if_singular(seed, rows):
    a, b = data(seed, rows, 4)
    x = cp.Variable(4, integer=True)
    result = solved(cp.Minimize(cp.sum_squares(a @ x - b)), [x >= -2, x <= 2, cp.sum(x) <= 1])
    assert_closes(result, least_on_grid(a, b, range(-2, 3), lambda x: x.sum() <= 1))


@pytest.mark.parametrize("seed", range(3))
def test_binary_least_squares(seed):
    a, b = data(seed, 10, 9)
    x = cp.Variable(9, boolean=True)
    assert_closes(solved(cp.Minimize(cp.sum_squares(a @ x - b))), least_on_grid(a, b, (0, 1)))


@pytest.mark.parametrize("seed", range(3))
def test_best_subset(seed):
    a, b = data(seed, 14, 8)
    x, used = cp.Variable(8), cp.Variable(8, boolean=True)
    sparse = [x <= 9 * used, x >= -9 * used, cp.sum(used) <= 3]
    subsets = itertools.combinations(range(8), 3)
    best = min(np.linalg.lstsq(a[:, subset], b)[1][0] for subset in subsets)
    assert_closes(solved(cp.Minimize(cp.sum_squares(a @ x - b)), sparse), best)


def test_perspectives_close_fixed_costs_in_the_first_box():
    """Each pair's relaxation is its convex hull. Without the cuts, b = x / 10 would do."""
    aims = np.linspace(0.3, 3, 12)
    x, b = cp.Variable(12, nonneg=True), cp.Variable(12, boolean=True)
    result = solved(cp.Minimize(cp.sum_squares(x - aims) + 2 * cp.sum(b)), [x <= 10 * b])
    assert_closes(result, np.minimum(aims**2, 2).sum())
    assert result.boxes <= 2


@pytest.mark.parametrize("seed", range(3))
def test_an_ellipsoid_of_binary_points(seed):
    a, gains = data(seed, 8, 8)
    x = cp.Variable(8, boolean=True)
    points = map(np.array, itertools.product((0, 1), repeat=8))
    best = min(gains @ p for p in points if np.sum((a @ p) ** 2) <= 15)
    assert_closes(solved(cp.Minimize(gains @ x), [cp.sum_squares(a @ x) <= 15]), best)
    assert_closes(solved(cp.Minimize(gains @ x), [cp.norm(a @ x) <= 15**0.5]), best)


def test_one_concave_term():
    a, b = data(0, 12, 6)
    x = cp.Variable(6, bounds=[-5, 5])
    ends = (np.linalg.lstsq(a[:, 1:], b - end * a[:, 0])[1][0] - 40 * 25 for end in (-5, 5))
    assert_closes(solved(cp.Minimize(cp.sum_squares(a @ x - b) - 40 * x[0] ** 2)), min(ends))


def test_a_secant_is_split_though_a_constraint_cancels_its_square():
    x = cp.Variable(4, bounds=[-3, 4])
    cost = cp.square(x[1] + x[2] + x[3]) - 8 * x[0] ** 2 - x[0]
    assert_closes(solved(cp.Minimize(cost), [cp.sum_squares(x) <= 1]), -9)


def test_an_ellipsoid_that_holds_no_integer_point():
    a, _ = data(1, 9, 4)
    x = cp.Variable(4, integer=True)
    middle = a @ np.full(4, 0.5)
    inside = cp.sum_squares(a @ x - middle) <= 0.9 * least_on_grid(a, middle, range(-2, 3))
    result = solved(cp.Minimize(cp.sum_squares(a @ x)), [inside, x >= -2, x <= 2])
    assert result.status == "infeasible"


def test_a_copy_of_an_engine_that_has_begun_has_the_same_model(monkeypatch):
    made, make = [], choice._quadratic
    monkeypatch.setattr(choice, "_quadratic", lambda *args: made.append(make(*args)) or made[-1])
    a, b = data(0, 10, 9)
    solved(cp.Minimize(cp.sum_squares(a @ cp.Variable(9, boolean=True) - b)))
    assert list(pickle.loads(pickle.dumps(made[0])).prelude) == list(made[0].prelude)


def test_the_diagonal_of_a_factor_model_is_found():
    own = np.linspace(1, 2, 12)
    form, none = np.ones((12, 12)) + np.diag(own), np.zeros(12, dtype=bool)
    factor, found, _ = diagonal.split(form, none, ~none, np.ones(12))
    assert factor.T @ factor + np.diag(found) == pytest.approx(form)
    assert found == pytest.approx(own, rel=0.05)


def test_a_bilinear_term_needs_one_or_two_variables():
    form, none = np.eye(6), np.zeros(6, dtype=bool)
    form[1, 4] = form[4, 1] = 3.0
    assert np.flatnonzero(diagonal.concave_variables(form, none, 2)).tolist() in ([1], [4])
    assert diagonal.concave_variables(-form, none, 2) is None


def test_a_closest_vector_in_many_free_variables():
    """The noise is below half the least singular value, so the planted point is the best."""
    a, noise = data(0, 40, 20)
    planted, x = np.arange(20) - 7, cp.Variable(20, integer=True)
    noise *= 0.4 * np.linalg.svd(a, compute_uv=False)[-1] / np.linalg.norm(noise)
    result = hi.solve(cp.Problem(cp.Minimize(cp.sum_squares(a @ (x - planted) - noise))), 1e-6, 60)
    assert_closes(result, noise @ noise)
    gd.verify(result.certificate)


def test_a_variable_with_no_curvature_to_spare_is_concave_too():
    """No shift of x0 alone makes x0 x1 + (x1 + x2)^2 convex."""
    form, none = np.array([[0, 0.5, 0], [0.5, 1, 1], [0, 1, 1]]), np.zeros(3, dtype=bool)
    is_concave = diagonal.concave_variables(form, none, 3)
    factor, found, _ = diagonal.split(form, is_concave, none, np.ones(3))
    assert factor.T @ factor + np.diag(found) == pytest.approx(form)
    assert found.min() > -5
