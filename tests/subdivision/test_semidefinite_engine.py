"""The semidefinite engine, against enumeration."""

import itertools
import pickle

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from hierarchies.subdivision import choice

seeded = settings(max_examples=6, deadline=None, derandomize=True)
seeds = st.integers(0, 10**6)


def solved(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    result = hi.solve(problem, 1e-5, 60, methods=["semidefinite"])
    assert result.engines == ("semidefinite",)
    gd.verify(result.certificate)
    return result


def assert_closes(result, best):
    assert result.status == "optimal"
    assert result.bound <= best + 1e-9 * max(abs(best), 1)
    assert result.value == pytest.approx(best, rel=1e-4, abs=1e-4)


def quadratic(seed, count):
    random = np.random.default_rng(seed)
    form = random.integers(-20, 21, (count, count))
    return (form + form.T) * 1.0, random.normal(size=count) * 10


def least_on_faces(q, c, low, high, total=None):
    """The least value at the stationary points of all faces of a box, perhaps with a given sum."""
    best, count = np.inf, len(c)
    for face in itertools.product([low, high, None], repeat=count):
        system, right = np.eye(count + 1), np.zeros(count + 1)
        for j, end in enumerate(face):
            system[j], right[j] = (np.r_[2 * q[j], 1], -c[j]) if end is None else (system[j], end)
        if total is not None:
            system[count], right[count] = np.r_[np.ones(count), 0], total
        if abs(np.linalg.det(system)) > 1e-9:
            x = np.linalg.solve(system, right)[:count]
            if low - 1e-12 <= x.min() and x.max() <= high + 1e-12:
                best = min(best, x @ q @ x + c @ x)
    return best


def least_on_grid(q, c, values, allows=lambda x: True):
    points = map(np.array, itertools.product(values, repeat=len(c)))
    return min(x @ q @ x + c @ x for x in points if allows(x))


@seeded
@given(seeds, st.sampled_from([(0, 1), (-3, 0.1), (100, 101)]))
def test_a_box(seed, ends):
    q, c = quadratic(seed, 6)
    x = cp.Variable(6, bounds=list(ends))
    assert_closes(solved(x @ (q @ x) + c @ x, []), least_on_faces(q, c, *ends))


@seeded
@given(seeds, st.sampled_from([1, 2.5]))
def test_a_box_with_a_given_sum(seed, total):
    q, c = quadratic(seed, 6)
    x = cp.Variable(6, bounds=[0, 1])
    result = solved(x @ (q @ x) + c @ x, [cp.sum(x) == total])
    assert_closes(result, least_on_faces(q, c, 0, 1, total))


@seeded
@given(seeds)
def test_binary_variables_with_linear_and_quadratic_constraints(seed):
    (q, c), (p, a) = quadratic(seed, 9), quadratic(seed + 1, 9)
    x = cp.Variable(9, boolean=True)
    result = solved(x @ (q @ x) + c @ x, [a @ x <= 3, x @ (p @ x) <= 10, cp.sum(x) == 4])
    best = least_on_grid(q, c, [0, 1], lambda x: a @ x <= 3 and x @ p @ x <= 10 and sum(x) == 4)
    assert_closes(result, best)


@seeded
@given(seeds)
def test_integer_variables(seed):
    (q, c), (_, a) = quadratic(seed, 4), quadratic(seed + 1, 4)
    q += 30 * np.eye(4)
    x = cp.Variable(4, integer=True)
    result = solved(x @ (q @ x) + c @ x, [x >= -2, x <= 3, a @ x <= 1])
    assert_closes(result, least_on_grid(q, c, range(-2, 4), lambda x: a @ x <= 1))


@pytest.mark.parametrize("count", [5, 12])
def test_variables_whose_square_is_one(count):
    q, c = quadratic(count, count)
    s = cp.Variable(count)
    assert_closes(solved(s @ (q @ s) + c @ s, [s**2 == 1]), least_on_grid(q, c, [-1, 1]))


def test_a_sphere_gives_the_least_eigenvalue():
    q, _ = quadratic(0, 15)
    x = cp.Variable(15)
    assert_closes(solved(x @ (q @ x), [cp.sum_squares(x) == 1]), np.linalg.eigvalsh(q)[0])


def test_an_empty_set_is_proved_empty():
    q, _ = quadratic(0, 6)
    x = cp.Variable(6, bounds=[-1, 1])
    result = solved(x @ (q @ x), [cp.sum_squares(x) <= 1, cp.sum(x) >= 2.6])  # at most 6^(1/2)
    assert result.status == "infeasible"


def test_it_takes_the_place_of_the_conic_engine_and_can_be_sent_to_workers(monkeypatch):
    entries = {}
    monkeypatch.setattr(
        choice, "race", lambda _, found, __: entries.update({e.name: e for e in found})
    )
    q, c = quadratic(0, 20)
    x = cp.Variable(20, bounds=[0, 1])
    hi.solve(cp.Problem(cp.Minimize(x @ (q @ x) + c @ x)))
    assert "conic" not in entries
    engine = entries["semidefinite"].make()
    assert pickle.loads(pickle.dumps(engine)).first_seconds == engine.first_seconds


def test_variables_with_two_values_get_the_lattice_of_the_cost():
    q, _ = quadratic(1, 12)
    s = cp.Variable(12)
    result = solved(s @ (q @ s), [cp.multiply(s + 1, s - 2) == 0, s[0] <= 1])
    assert (
        result.bound == result.value == least_on_grid(q, np.zeros(12), [-1, 2], lambda s: s[0] < 1)
    )
    assert set(s.value) <= {-1, 2}
