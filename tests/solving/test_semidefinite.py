"""Semidefinite constraints, against a published example, a semidefinite solver and a grid."""

import cvxpy as cp
import numpy as np
import picos
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi

HENRION_LASSERRE = [["1 - 4*x*y", "x"], ["x", "4 - x^2 - y^2"]]
DISC = [["1 + x", "y"], ["y", "1 - x"]]


def pencil(side, count, seed):
    parts = np.random.default_rng(seed).integers(-3, 4, (count, side, side))
    x = cp.Variable(count, bounds=[-5, 5])
    matrix = 4 * np.eye(side) + sum(x[k] * (a + a.T) for k, a in enumerate(parts))
    return cp.Problem(cp.Minimize(cp.sum(x)), [matrix >> 0]), matrix


@pytest.mark.parametrize(("cost", "least"), [("-x^2 - y^2", -4), ("x*y", -1.8926)])
def test_the_examples_of_henrion_and_lasserre(cost, least):
    problem = hi.Problem(minimize=cost, subject_to=gd.psd(HENRION_LASSERRE))
    result = hi.solve(problem, time_limit=10)
    assert result.status == "optimal"
    assert float(gd.verify(result.certificate, problem).bound) == pytest.approx(least, abs=1e-4)
    level = hi.Hierarchy(problem, "sos").bound(4)
    assert float(gd.verify(level.certificate, problem).bound) == pytest.approx(least, abs=1e-3)
    for point in (*result.points, *level.points):
        values = [[gd.Polynomial(p, "x y")(**point) for p in row] for row in HENRION_LASSERRE]
        assert np.linalg.eigvalsh(values)[0] >= -1e-8


@pytest.mark.parametrize(("side", "count"), [(2, 2), (4, 3)])
def test_linear_matrix_inequalities_agree_with_cvxpy(side, count):
    model, matrix = pencil(side, count, 0)
    least = model.solve(solver="CLARABEL")
    for result in (hi.Hierarchy(model).bound(), hi.solve(model, time_limit=10)):
        claim = gd.verify(result.certificate, hi.Problem.from_model(model))
        assert float(claim.bound) == pytest.approx(least, abs=1e-5)
    assert np.linalg.eigvalsh(matrix.value)[0] >= -1e-8


@pytest.mark.parametrize(("kind", "sign"), [("PSD", 1), ("NSD", -1)])
def test_semidefinite_variables(kind, sign):
    x = cp.Variable((2, 2), **{kind: True})
    model = cp.Problem(cp.Maximize(x[0, 0] + 2 * x[1, 0]), [cp.trace(x) == sign])
    assert hi.solve(model, time_limit=10).bound == pytest.approx((sign + 5**0.5) / 2, abs=1e-5)


def test_picos():
    x, model = picos.SymmetricVariable("X", 2), picos.Problem()
    model.set_objective("max", x[0, 0] + 2 * x[1, 0])
    model.add_list_of_constraints([x >> 0, picos.trace(x) == 1])
    assert hi.solve(model, time_limit=10).bound == pytest.approx((1 + 5**0.5) / 2, abs=1e-5)


def test_an_empty_set_has_a_proof():
    problem = hi.Problem(minimize="x", subject_to=[gd.psd(DISC), "3*x + 4*y >= 5.1"])
    assert gd.verify(hi.solve(problem, time_limit=10).certificate, problem).kind == "infeasible"


def test_certify_proves_and_refutes():
    proof = hi.certify("3*x + 4*y <= 5", [gd.psd(DISC)], time_limit=10)
    assert "[y, -x + 1]] is positive semidefinite" in str(proof.verify())
    with pytest.raises(gd.NoCertificateError) as error:
        hi.certify("3*x + 4*y <= 4.9", [gd.psd(DISC)], time_limit=10)
    assert sum(value**2 for value in error.value.point.values()) <= 1


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_no_point_of_a_grid_beats_the_optimum(seed):
    a, b, c = np.random.default_rng(seed).integers(-3, 4, (3, 2, 2))

    def entry(i, j, x, y):
        weights = [int(m[i, j] + m[j, i]) for m in (a, b, c)]
        return 2 * (i == j) + weights[0] * x + weights[1] * x * y + weights[2] * y * y

    x, y = gd.variables("x y")
    matrix = [[entry(i, j, x, y) for j in range(2)] for i in range(2)]
    problem = hi.Problem(minimize=x * y + y - x, subject_to=gd.psd(matrix), bounds=(-1, 1))
    result = hi.solve(problem, gap=1e-4, time_limit=10)

    def least(x, y):
        values = np.array([[entry(i, j, x, y) for j in range(2)] for i in range(2)])
        return np.linalg.eigvalsh(values.T)[..., 0]

    u, v = np.mgrid[-1:1:41j, -1:1:41j].reshape(2, -1)
    best = (u * v + v - u)[least(u, v) >= 0].min()
    assert result.status == "optimal"
    assert gd.verify(result.certificate, problem).bound <= best + 1e-12
    assert least(**result.point) >= -1e-8


@pytest.mark.parametrize(
    ("matrix", "cause"), [([["x", 1]], "square"), ([[1, "x"], [0, 1]], "symm")]
)
def test_bad_matrices(matrix, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.psd(matrix)


def test_files_cannot_hold_a_matrix(tmp_path):
    with pytest.raises(gd.InputError, match="semidefinite"):
        hi.Problem(minimize="x", subject_to=gd.psd(DISC)).write(tmp_path / "disc.pip")
    assert not list(tmp_path.iterdir())
