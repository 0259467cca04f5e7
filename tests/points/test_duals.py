"""Multipliers, against the hosts' own and against finite differences."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize, sparse

import gddsos as gd
import hierarchies as hi
from hierarchies.points.duals import _least_squares, multipliers_at

TARGET = np.array([[3.0, -2.0, 1.0], [0.5, 4.0, -3.0]])
CVXPY_CONSTRAINTS = {
    "affine": lambda x: [x <= 2, x[1] >= -1, cp.sum(x, axis=1) == [1, 0.5]],
    "broadcast": lambda x: [cp.Constant(0) <= x, cp.Constant(1) == x[0]],
    "infinite": lambda x: [x[0] <= np.array([1, np.inf, 0])],
    "cones": lambda x: [cp.NonNeg(1 - x[0]), cp.Zero(x[1] - 1)],
    "norms": lambda x: [cp.norm(x, 2, axis=0) <= np.array([1, 2, 9])],
    "abs": lambda x: [cp.abs(x) <= 1.5],
    "max": lambda x: [cp.max(x, axis=1) <= 1, cp.minimum(x[0], x[1]) >= -1],
    "kinks": lambda x: [cp.norm1(x) <= 3],
    "quadratic": lambda x: [cp.sum_squares(x) <= 4, x[0, 0] - x[0, 0] <= 1, x[0, 1] >= 0],
    "beside a cone": lambda x: [cp.SOC(x[0, 0], x[1]), x[0, 0] <= 2],
    "beside a matrix": lambda x: [x[:, :2] >> 0, x[0, 0] <= 0.1],
}


@pytest.mark.parametrize("name", CVXPY_CONSTRAINTS)
def test_cvxpy_gets_the_duals_of_its_own_solvers(name):
    x = cp.Variable((2, 3))
    cost, constraints = cp.sum_squares(x - TARGET), CVXPY_CONSTRAINTS[name](x)
    model = cp.Problem(cp.Maximize(-cost) if name == "affine" else cp.Minimize(cost), constraints)
    model.solve(solver="CLARABEL", canon_backend="SCIPY")
    expected = [c.dual_value for c in constraints]
    gd.register_solve()
    model.solve(method="gddsos", warm_start=False, time_limit=5)
    duals = model.solver_stats.extra_stats.duals
    for constraint, theirs, ours in zip(constraints, expected, duals, strict=True):
        if isinstance(constraint, cp.SOC | cp.PSD):
            assert ours is None and constraint.dual_variables[0].value is None
        else:
            assert np.shape(constraint.dual_value) == np.shape(ours) == constraint.shape
            assert np.allclose(constraint.dual_value, theirs, atol=5e-3)


def test_picos_gets_the_duals_of_its_own_solvers():
    picos = pytest.importorskip("picos")
    x, model = picos.RealVariable("x", (2, 3)), picos.Problem()
    model.minimize = abs(x - TARGET) ** 2
    constraints = [x <= 2, x[0, 2] + x[1, 0] == 1, abs(x[1, 2]) <= 1, abs(x[0, 1] + 4) <= 1]
    model.add_list_of_constraints(constraints)
    model.solve(solver="cvxopt")
    expected = [np.array(c.dual) for c in constraints]
    hi.solve(model)
    for constraint, theirs in zip(constraints, expected, strict=True):
        assert np.array(constraint.dual) == pytest.approx(theirs, abs=5e-3)
    model.add_constraint(picos.max([x[0, 0], x[1, 0]]) <= 1)
    assert hi.solve(model).duals[-1] == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        ("x*y*z - x^2 + z", ["x^2 + y^2 <= 4 + {}", "x*z + y == 2 + {}", "x + z <= 9 + {}"]),
        ("1/x + y^1.85 - sqrt(z)", ["x + abs(z - y) <= 2 + {}", "x*y^0.37 >= 1 - {}"]),
    ],
)
def test_duals_are_the_slopes_of_a_nonconvex_optimum(objective, rows):
    def solved(shifts):
        constraints = [row.format(f"({s})") for row, s in zip(rows, shifts, strict=True)]
        return hi.solve(
            hi.Problem(minimize=objective, subject_to=constraints, bounds=(0.25, 3)), 1e-4
        )

    steps = 1e-3 * np.eye(len(rows))
    slopes = [(solved(-step).value - solved(step).value) / 2e-3 for step in steps]
    assert solved([0] * len(rows)).duals == pytest.approx(slopes, abs=1e-3)


def test_each_constraint_as_given_has_one_entry():
    given = ["-5 <= x <= -2", gd.psd([["y", 0], [0, 1]]), ["y >= 1", "y <= 3"], "z == 1"]
    result = hi.solve(hi.Problem(minimize="x^2 + y^2 + z^2", subject_to=given))
    two_sided, matrix, listed, equality = result.duals
    assert matrix is None
    assert [two_sided, *listed, equality] == pytest.approx([4, 2, 0, -2], abs=1e-4)


def test_integers_are_held_fixed():
    given = ["x >= n + b", "n + b >= 2"]
    problem = hi.Problem(
        minimize="x^2 + n", subject_to=given, bounds={"n": (0, 5)}, integers="n", binaries="b"
    )
    assert hi.solve(problem).duals == pytest.approx((4, 0), abs=1e-5)


def test_a_level_has_duals_and_they_survive_pickling():
    problem = hi.Problem(minimize="x^2", subject_to="x >= 2", bounds=(0, 5))
    duals = hi.Hierarchy(problem, "sos").bound()._duals
    assert pickle.loads(pickle.dumps(duals))() == pytest.approx((4,), abs=1e-5)


def test_there_are_none_without_a_point_or_where_none_fit():
    assert hi.solve(hi.Problem(minimize="x", subject_to="x^2 <= -1")).duals is None
    problem = hi.Problem(minimize="x", subject_to="x^2 <= 1")
    assert multipliers_at(problem.standard_form(), {"x": 1.0}) is None
    assert multipliers_at(problem.standard_form(), {"x": 1e200}) is None


@pytest.mark.parametrize("seed", range(20))
def test_least_squares_agree_with_scipy(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr("hierarchies.points.duals._MOST_WORK", 0)
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(12, rng.integers(1, 30))), rng.normal(size=12)
    is_free = rng.random(matrix.shape[1]) < 0.1
    ours = _least_squares(sparse.csc_array(matrix), target, np.full(len(is_free), 1e-13), is_free)
    least = optimize.nnls(np.hstack([matrix, -matrix[:, is_free]]), target)[1]
    assert (ours[~is_free] >= 0).all()
    assert np.linalg.norm(matrix @ ours - target) == pytest.approx(least, abs=1e-6)
