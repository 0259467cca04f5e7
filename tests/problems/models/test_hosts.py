"""CVXPY and PICOS models, against the hosts' own values and against the same problem as text."""

import pickle
import subprocess
import sys
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import gddsos as gd
import hierarchies as hi

pc = pytest.importorskip("picos")
A = np.array([[1.0, -2, 0], [0.5, 0, 3], [2, 1, -1]])
POINT = {"x": np.array([0.5, -1.25, 2]), "X": A[:2] + 0.25, "T": np.arange(12.0).reshape(2, 3, 2)}

CVXPY_ATOMS = """x[::-1]; X[[0, 1], [2, 0]]; X.T; cp.vec(X, order="F"); cp.hstack([x, x[0]])
cp.vstack([X, x]); cp.concatenate([T, T], axis=1); cp.diag(x); cp.diag(X.T @ X); X + x; T[1, :, 0]
cp.upper_tri(X.T @ X); cp.trace(cp.diag(x) + A); cp.sum(T, axis=(0, 2)); cp.prod(X, axis=0); X @ T
cp.cumsum(X, axis=0); cp.cumprod(x); cp.cummax(X, axis=1); cp.kron(A, X); cp.convolve(A[0], x)
x @ (A @ x); sparse.csr_array(A) @ x; cp.multiply(x, X); cp.quad_form(x, A + A.T)
x**3; x / 3; X / x; cp.sum_squares(X); cp.quad_over_lin(x, x[2]); cp.sqrt(x + 2)
cp.inv_pos(x + 2); (x + 2) ** 1.5
cp.abs(x); cp.max(X, axis=0); cp.min(x); cp.maximum(x, X, 1); cp.minimum(x, 0); cp.pos(x)
cp.norm(X, 2, axis=1); cp.norm1(x); cp.norm_inf(x); cp.pnorm(x, 3); cp.geo_mean(x + 2, [1, 2, 1])
cp.huber(x); cp.exp(cp.Parameter(value=1.0)) * x; 0 * x; cp.mean(X); cp.outer(x, x)
cp.norm(x)"""
PICOS_ATOMS = """x[1] ** 3
(pc.Constant(A) * x)[1]; x.T * pc.Constant(A) * x + x[0]
abs(x) ** 2; abs(x); abs(x[1])
pc.Norm(x, 1); pc.Norm(x, float("inf")); pc.Norm(X, 1, 2); pc.max(x); pc.min([x[0], x[1]])
x[2] ** 0.5; pc.max([abs(x), x[0]]); pc.geomean(x + 2); abs(x) + 2 * pc.max(x); x[0] * X[1, 2]"""


def listed(text):
    return [each.strip() for each in text.replace("\n", ";").split(";")]


def value_at_the_fixed_point(model):
    result = hi.solve(model, time_limit=10)
    assert result.status == "optimal"
    return result.value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", listed(CVXPY_ATOMS))
def test_a_cvxpy_atom_has_its_own_value(text):
    names = {n: cp.Variable(v.shape, n, bounds=[v, v], value=v) for n, v in POINT.items()}
    atom = eval(text, {"cp": cp, "A": A, "sparse": sparse, **names})
    weights = np.random.default_rng(0).integers(1, 99, atom.shape)
    expected = np.sum(weights * np.reshape(atom.value, atom.shape))
    model = cp.Problem(cp.Minimize(cp.sum(cp.multiply(weights, atom))))
    assert value_at_the_fixed_point(model) == pytest.approx(expected)


@pytest.mark.parametrize("text", listed(PICOS_ATOMS))
def test_a_picos_atom_has_its_own_value(text):
    names = {n: pc.RealVariable(n, POINT[n].shape) for n in "xX"}
    model = pc.Problem()
    model.minimize = atom = eval(text, {"pc": pc, "A": A, **names})
    model += [variable == POINT[n] for n, variable in names.items()]
    assert value_at_the_fixed_point(model) == pytest.approx(atom.value)


@pytest.mark.parametrize("seed", range(3))
def test_three_ways_to_write_a_model_agree(seed):
    rng = np.random.default_rng(seed)
    Q, c = rng.integers(-8, 9, (3, 3)) / 4, rng.integers(-8, 9, 3) / 4
    x, y = cp.Variable(3, "x", bounds=[-1, 1]), pc.RealVariable("x", 3, lower=-1, upper=1)
    in_cvxpy = cp.Problem(cp.Minimize(x @ (Q @ x) + c @ x), [cp.norm(x) <= 1.5])
    in_picos = pc.Problem()
    in_picos.minimize = y.T * pc.Constant(Q) * y + (pc.Constant(c) | y)
    in_picos += abs(y) <= 1.5
    text = "+".join(f"({Q[i, j]})*x{i}*x{j} + ({c[i]})/3*x{i}" for i, j in np.ndindex(3, 3))
    in_text = hi.Problem(minimize=text, subject_to="x0^2 + x1^2 + x2^2 <= 2.25", bounds=(-1, 1))
    points, best = rng.normal(size=(5, 3)), hi.solve(in_text).value
    for model in (in_cvxpy, in_picos):
        assert hi.Problem.from_model(model).objective(points) == pytest.approx(
            in_text.objective(points)
        )
        result = hi.solve(model)
        assert gd.verify(result.certificate)
        assert result.value == pytest.approx(best, abs=1e-5)
        assert model.objective.value == pytest.approx(result.value)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "text",
    listed("""cp.norm(x) <= t; cp.abs(x) + 1 <= t; cp.max(x) <= t; cp.min(x) >= t; cp.SOC(t, x)
    cp.maximum(cp.abs(x), 1) <= t; cp.norm_inf(x) <= t; cp.norm(x) >= 2"""),
)
def test_an_inequality_needs_no_new_variable(text):
    x, t = cp.Variable(2, "x"), cp.Variable(name="t")
    constraint = eval(text, {"cp": cp, "x": x, "t": t})
    problem = hi.Problem.from_model(cp.Problem(cp.Minimize(t + x[0]), [constraint]))
    assert problem.variables == ("t", "x[0]", "x[1]")
    for point in np.random.default_rng(0).normal(size=(40, 3)) * 3:
        t.value, x.value = point[0], point[1:]
        assert all(g(point) >= 0 for g in problem.inequalities) == constraint.value()


@pytest.mark.parametrize(
    "text",
    listed("""abs(x) <= t; abs(x[0]) <= t; abs(x) ** 2 <= t; pc.max(x) <= t; pc.min(x) >= t
    pc.max([x[0], x[1]]) <= t; pc.Norm(x, float("inf")) <= t; x[0] * x[1] >= t; x[0] ** 4 <= t
    (t // 2 // x) << pc.rsoc(); x[0] ** 2 + x[1] <= t; x >= t"""),
)
def test_a_picos_constraint_holds_where_picos_says(text):
    x, t, model = pc.RealVariable("x", 2), pc.RealVariable("t"), pc.Problem()
    model.minimize = t + x[0]
    constraint = model.add_constraint(eval(text, {"pc": pc, "x": x, "t": t}))
    problem = hi.Problem.from_model(model)
    for point in np.random.default_rng(0).normal(size=(20, 3)) * 3:
        t.value, x.value = point[0], point[1:]
        values = dict(zip(("t", "x[0]", "x[1]"), point, strict=True))
        assert all(g(values) >= 0 for g in problem.inequalities) == (np.min(constraint.slack) >= 0)


def test_attributes():
    S = cp.Variable((2, 2), "S", symmetric=True, bounds=[-1, 2])
    D = cp.Variable((2, 2), "S", diag=True)
    b, n = cp.Variable(2, boolean=True), cp.Variable(integer=True, nonneg=True)
    gain = S[1, 0] - cp.trace(S) + cp.sum(D) + b[0] * n - b[1]
    result = hi.solve(cp.Problem(cp.Maximize(gain), [n <= 2.5, D <= 1]))
    assert result.value == pytest.approx(8)
    assert np.allclose(S.value, [[-1, 2], [2, -1]]) and np.allclose(D.value, np.eye(2))
    assert np.allclose(b.value, [1, 0]) and n.value == pytest.approx(2)


def test_a_symmetric_picos_variable_is_its_entries():
    S, model = pc.SymmetricVariable("S", 2), pc.Problem()
    model.maximize = S[0, 1] - pc.trace(S)
    model += [S <= 2, S >= -1]
    assert hi.Problem.from_model(model).objective.terms.exact[1] == 1
    hi.solve(model)
    assert np.allclose(S.np, [[-1, 2], [2, -1]])


def test_an_infinite_side_is_no_constraint_and_the_problem_pickles():
    x = cp.Variable(2)
    sides = [x <= np.array([np.inf, 2]), x >= np.array([1, -np.inf])]
    problem = hi.Problem.from_model(cp.Problem(cp.Minimize(x[0] - x[1]), sides))
    assert hi.solve(pickle.loads(pickle.dumps(problem))).value == pytest.approx(-1)


def test_numbers_are_exact():
    objective = hi.Problem.from_model(cp.Problem(cp.Minimize(0.1 * cp.Variable() / 3))).objective
    assert objective.terms.by_monomial() == {(0,): Fraction(0.1) / 3}


def test_levels_take_models_and_odd_powers_are_polynomials():
    x = cp.Variable(bounds=[-1, 1])
    model = cp.Problem(cp.Minimize(x**3))
    for run in (lambda: hi.Hierarchy(model).bound(), lambda: hi.compare(model, "SOS")):
        x.value = None
        run()
        assert x.value == pytest.approx(-1)


def test_the_solve_method():
    gd.register_solve()
    x, least = cp.Variable(2, bounds=[-1, 1]), cp.Parameter(value=0.0)
    model = cp.Problem(cp.Minimize(x[0] * x[1]), [cp.sum(x) >= least])
    assert model.solve(method="gddsos", gap=1e-4, time_limit=10) == pytest.approx(-1)
    assert model.status == cp.OPTIMAL and model.solver_stats.extra_stats.certified
    least.value = 3
    assert model.solve(method="gddsos") == np.inf
    assert model.status == cp.INFEASIBLE and x.value is None


def test_importing_after_cvxpy_registers_the_method():
    code = "import gddsos, cvxpy, hierarchies; cvxpy.Problem.REGISTERED_SOLVE_METHODS['gddsos']"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("constraint", "named"),
    [
        (cp.exp(cp.Variable()) <= 1, "atom exp"),
        (cp.Variable() <= cp.Parameter(name="p"), "parameter p has no value"),
    ],
)
def test_refusals_name_the_cause(constraint, named):
    with pytest.raises(gd.InputError, match=named):
        hi.solve(cp.Problem(cp.Minimize(0), [constraint]))
