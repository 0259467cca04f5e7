"""The squares of a host's model reach the problem, and add up to what was typed."""

import cvxpy as cp
import numpy as np
import picos
import pytest

import gddsos as gd
import hierarchies as hi

A, b = np.arange(12).reshape(4, 3) % 5 + 1.0, np.arange(1.0, 5)
x = cp.Variable(3, name="x")
e = A @ x - b


def squares_of(p):
    """Their number, and their sum."""
    powers = [w * gd.Polynomial(base) ** k for w, base, k in p.terms.squares]
    return len(powers), sum(powers)


@pytest.mark.parametrize(
    ("typed", "count"),
    [
        (cp.sum_squares(e), 4),
        (cp.sum(cp.square(e)[1:]) / 3, 3),
        (e @ e - 2 * e[0] ** 4, 5),
        (np.array([1, 0, 2, 3]) @ e**2, 3),
        (cp.multiply(e, e) @ b, 4),
        (cp.norm(e) ** 2, 4),
        (cp.quad_over_lin(e, 4), 4),
        (cp.sum(cp.hstack([e**2, e**4])[::-2]), 4),
        (cp.sum(cp.cumsum(e**2)), 10),
        (cp.sum_squares(e**2 - 1), 4),
    ],
)
def test_objectives(typed, count):
    objective = hi.Problem.from_model(cp.Problem(cp.Minimize(typed))).objective
    found, total = squares_of(objective)
    assert found == count
    assert not objective - total


def test_constraints_and_definitions():
    model = cp.Problem(cp.Minimize(cp.norm(e)), [cp.SOC(cp.Constant(3), e), cp.norm(e) <= 3])
    problem = hi.Problem.from_model(model)
    for g in problem.inequalities[:2]:
        assert not g - squares_of(g)[1] - 9
    [argument] = problem.definitions[0].arguments
    assert not argument - squares_of(argument)[1]


@pytest.mark.parametrize("axis", [None, 0])
def test_a_dense_sum_is_that_of_its_squares(axis):
    random, y = np.random.default_rng(0), cp.Variable((15, 1))
    residuals = random.normal(size=(30, 15)) @ y - random.normal(size=(30, 2))
    model = cp.Problem(cp.Minimize(cp.sum(cp.sum(residuals**2, axis=axis))))
    objective = hi.Problem.from_model(model).objective
    assert not objective - squares_of(objective)[1]


def test_picos():
    y, model = picos.RealVariable("y", 3), picos.Problem()
    model.minimize = abs(picos.Constant(A) * y - b) ** 2
    model += (y[0] - y[1]) ** 2 <= 1
    problem = hi.Problem.from_model(model)
    assert not problem.objective - squares_of(problem.objective)[1]
    assert not problem.inequalities[0] - squares_of(problem.inequalities[0])[1] - 1
