"""Options and attributes of the hosts that change a model: each is honoured, or named."""

import cvxpy as cp
import numpy as np
import pytest

import gddsos as gd
import hierarchies as hi

pc = pytest.importorskip("picos")
pytestmark = pytest.mark.filterwarnings("ignore")
VALUES = {"x": np.array([0.5, 1.25, 2]), "X": np.array([[1.0, -2, 0], [0.5, 0, 3]])}


def listed(text):
    return [each.strip() for each in text.replace("\n", ";").split(";")]


@pytest.mark.parametrize(
    "text",
    listed("""cp.tv(x[:1]); cp.tv(X[:1]); cp.tv(X[:, :1]); cp.prod(x[:0])
    cp.abs(x[:0]); cp.cumsum(x[:0]); cp.pnorm(x[:0], 3); cp.sum(X[:0], axis=1); cp.diag(x, 1)
    cp.geo_mean(x, [1, 2, 1], approx=False); cp.pnorm(x, 2.5, max_denom=2); cp.harmonic_mean(x)
    cp.Parameter(value=-2.0) ** -1 * x; cp.huber(x, cp.Parameter(nonneg=True, value=0.75))
    cp.max(X, axis=1, keepdims=True); cp.reshape(X, (3, 2), order="C")"""),
)
def test_an_atom_has_its_own_value(text):
    names = {n: cp.Variable(v.shape, n, bounds=[v, v], value=v) for n, v in VALUES.items()}
    atom = eval(text, {"cp": cp, **names})
    weights = np.arange(1, atom.size + 1).reshape(atom.shape)
    model = cp.Problem(cp.Minimize(cp.sum(cp.multiply(weights, atom))))
    expected = model.objective.value
    assert hi.solve(model).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("cp.tv(x[:1]) <= t", 0),
        ("cp.norm(x[:0]) <= t", 0),
        ("cp.norm_inf(x[:0]) <= t", 0),
        ("cp.abs(x[:0]) <= t", -1),
        ("cp.maximum(1, x[:0]) <= t", -1),
        ("x[:0] == t", -1),
    ],
)
def test_a_constraint_on_no_entries(text, least):
    x, t = cp.Variable(2, bounds=[0, 1]), cp.Variable(bounds=[-1, 1])
    model = cp.Problem(cp.Minimize(t), [eval(text, {"cp": cp, "x": x, "t": t})])
    assert hi.solve(model).value == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(
    "attributes",
    [
        {"nonpos": True},
        {"pos": True},
        {"NSD": True},
        {"diag": True, "nonneg": True},
        {"sparsity": ([0, 1], [1, 1]), "bounds": [-1, 1]},
        {"boolean": ([0, 1], [1, 1])},
        {"integer": ([0, 1], [1, 0]), "nonneg": True},
        {"bounds": [cp.Parameter(value=-0.25), None]},
    ],
    ids=lambda attributes: "-".join(attributes),
)
def test_an_attribute_means_what_it_does_in_cvxpy(attributes):
    X = cp.Variable((2, 2), **attributes)
    gain = cp.sum(cp.multiply(np.array([[1, 2], [4, -8]]), X))
    model = cp.Problem(cp.Maximize(gain), [X <= 2.5, X >= -1.5])
    expected = model.solve(solver="CLARABEL" if "NSD" in attributes else "HIGHS")
    assert hi.solve(model, gap=1e-4).value == pytest.approx(expected, abs=1e-2)
    assert gain.value == pytest.approx(expected, abs=1e-2)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("x**3", "add e >= 0"),
        ("x**6", "add e >= 0"),
        ("cp.quad_over_lin(x, x + 1)", "x = y = 0"),
        ("cp.harmonic_mean(cp.hstack([x + 1, 1]))", "harmonic mean"),
        ("cp.power(x + 2, 0.4, max_denom=2)", "max_denom"),
        ("x**4 + (x + 1) ** 3 + cp.sum_squares(x)", None),
    ],
)
def test_another_domain_than_that_of_the_convex_solvers_is_named(text, named):
    objective = eval(text, {"cp": cp, "x": cp.Variable(bounds=[-1, 1])})
    remarks = hi.Problem.from_model(cp.Problem(cp.Minimize(objective))).standard_form().remarks
    assert [named in each for each in remarks] == ([True] if named else [])


def test_keywords_of_cvxpy():
    gd.register_solve()
    model = cp.Problem(cp.Minimize(cp.Variable(bounds=[1, 2])))
    assert model.solve(method="gddsos", qcp=True, gp=False, ignore_dpp=True) == pytest.approx(1)
    for key in ("gp", "requires_grad", "max_iters"):
        with pytest.raises(gd.InputError, match=key):
            model.solve(method="gddsos", **{key: True})


@pytest.mark.parametrize(
    ("text", "verbatim"),
    [
        ("x**2 <= y * z", -10),
        ("y * z >= x**2 + 1", -10),
        ("y * z >= 1", -10),
        ("y**2 >= 1", -10),
        ("x**2 <= y**2", -10),
        ("abs(x // z) ** 2 <= (y + 1) * (y + 1)", -10 + 5 - 15**0.5),
        ("x**2 <= (-y) * (1 - z)", -10),
    ],
)
def test_assume_conic(text, verbatim):
    x, y, z = pc.RealVariable("x", 1, 1, 2), *(pc.RealVariable(n, 1, -5, 5) for n in "yz")
    model = pc.Problem()
    model.minimize = y + z
    model += eval(text, {"x": x, "y": y, "z": z})
    model.solve(ad_hoc_solver=gd.picos_clarabel())
    expected, result = model.value, hi.solve(model, gap=1e-4)
    assert result.value == pytest.approx(expected, abs=1e-3) and "assume_conic" in result.message
    model.options.assume_conic = False
    result = hi.solve(model, gap=1e-4)
    assert result.value == pytest.approx(verbatim, abs=1e-3) and not result.message


@pytest.mark.parametrize(
    ("kind", "pattern"),
    [
        ("Real", [[1, 2], [3, 4]]),
        ("Symmetric", [[1, 2], [2, 4]]),
        ("SkewSymmetric", [[0, 2], [-2, 0]]),
        ("LowerTriangular", [[1, 0], [3, 4]]),
        ("UpperTriangular", [[1, 2], [0, 4]]),
    ],
)
def test_bounds_mean_what_they_do_in_picos(kind, pattern):
    unit = np.array(pattern, dtype=float)
    X = getattr(pc, f"{kind}Variable")("X", (2, 2), lower=-unit, upper=3 * unit)
    model = pc.Problem()
    model.maximize = X[0, 0] + 2 * X[0, 1] - 4 * X[1, 0] - 8 * X[1, 1]
    model.solve(ad_hoc_solver=gd.picos_clarabel())
    expected = X.np
    assert hi.solve(model).certified and np.allclose(X.np, expected, atol=1e-5)
