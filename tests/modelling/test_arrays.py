"""Arrays of polynomials, against NumPy's own loops over entries and against SymPy."""

import copy
import operator
import pickle
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import sympy
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import gddsos as gd
import hierarchies as hi

X = gd.vector("x", 3)
x1, x2, x3 = gd.variables("x1:4")


def entries(shape, seed):
    rng, array = np.random.default_rng(seed), np.empty(shape, dtype=object)
    for index in np.ndindex(shape):
        a, b, c = rng.integers(-2, 3, 3).tolist()
        array[index] = x1 * x3 * a / 3 + b * x2 + c if a else gd.Polynomial(b)
    return array


def assert_same(found, expected):
    assert np.shape(found) == np.shape(expected)
    assert np.all(np.asarray(found, dtype=object) == expected)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(mutually_broadcastable_shapes(num_shapes=2, max_dims=3, max_side=3), st.integers(0, 99))
def test_arithmetic_broadcasts_as_numpy_does(shapes, seed):
    a, b = (entries(shape, seed + k) for k, shape in enumerate(shapes.input_shapes))
    for operation in (operator.add, operator.sub, operator.mul):
        assert_same(operation(gd.PolynomialArray(a), b), operation(a, b))
        assert_same(operation(a, gd.PolynomialArray(b)), operation(a, b))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(mutually_broadcastable_shapes(signature=np.matmul.signature, max_dims=1, max_side=3))
def test_matrix_products_are_those_of_numpy(shapes):
    a, b = (entries(shape, k) for k, shape in enumerate(shapes.input_shapes))
    assert_same(a @ gd.PolynomialArray(b), a @ b)


@pytest.mark.parametrize(
    "use",
    [
        lambda M: M.T,
        lambda M: M[1:, ::-1],
        lambda M: M[[2, 0, 0], 1],
        lambda M: M[:, None, 0],
        lambda M: M.sum(axis=0),
        lambda M: np.sum(M),
        lambda M: sum(M),
        lambda M: M.trace(),
        lambda M: M.reshape(1, -1) ** 3,
        lambda M: M**0,
        lambda M: 1 - M / np.array([1, 3, 0.5]),
        lambda M: x1 * M,
    ],
)
def test_indexing_sums_and_powers(use):
    M = entries((3, 3), 0)
    assert_same(use(gd.PolynomialArray(M)), use(M))


def test_ranges_of_names():
    for text in ("x1:4", "x:3", "a:c", "t y9:11"):
        assert list(map(str, gd.variables(text))) == list(map(str, sympy.symbols(text)))
    assert gd.variables(["x1:4"])[0].variables == ("x1:4",)
    assert [x1, x2, x3] == X
    assert not [x1, x2, x2] == X  # noqa: SIM201


def test_derivatives_and_composition_agree_with_sympy():
    s, A = sympy.Matrix(sympy.symbols("x1:4")), np.array([[1, 2, 0], [0, 1, -1], [3, 0, 1]])
    p = s[0] ** 3 * s[1] / 7 - s[1] * s[2] ** 2 + s[0]
    f = sympy.Matrix([p, s[2] ** 4])
    assert gd.hessian(p, X).to_sympy() == sympy.hessian(p, s)
    assert gd.jacobian(f, X).to_sympy() == f.jacobian(s)
    assert gd.gradient(p, "x3 z") == [-2 * x2 * x3, 0]
    composed = p.subs(dict(zip(s, A @ s, strict=True)), simultaneous=True)
    assert gd.Polynomial(p)(A @ X) == composed
    assert gd.vector(f)(A @ X)[0] == composed
    assert sympy.Matrix(A) @ X == A @ X
    assert gd.vector(f)([[1, 7, 2], [0, 0, 1]]) == pytest.approx(np.array([[-26, 16], [0, 1]]))


def test_bases():
    assert gd.monomials("x y", degrees=[0, 2]) == ["1", "x^2", "x*y", "y^2"]
    assert len(gd.monomials(X, 4)) == 35
    assert gd.chebyshev("x", 30)[30] == sympy.chebyshevt(30, sympy.Symbol("x"))
    assert gd.chebyshev("x y", 2) == ["1", "x", "y", "2*x^2 - 1", "x*y", "2*y^2 - 1"]


def test_comparisons_are_constraints_of_a_problem():
    for constraints, least in ((X**2 == 1, -6), ([X**2 == 1, X[1:] >= 0], 4)):
        problem = hi.Problem(minimize=X @ [1, 2, 3], subject_to=constraints)
        assert problem.objective(hi.solve(problem).point) == pytest.approx(least)


def test_a_quadratic_form_keeps_its_matrix_as_one_block(host):
    x, P = gd.vector("x", 40), host.variable((40, 40))
    form = x @ P @ x
    assert len(form.affine_terms.vectors) == 1
    P.value = values = np.random.default_rng(0).integers(-9, 9, (40, 40)).astype(float)
    point = np.arange(40.0)
    assert form.value(point) == point @ values @ point
    assert (x @ P).value == x @ values
    assert (gd.PolynomialArray(P) @ x).value == values @ x


def test_equations_and_values_of_affine_arrays(host):
    M, c = host.variable((2, 3)), host.variable(2)
    f = gd.PolynomialArray(M) @ X + c
    assert f.value is None
    assert host.maximize(c[0], f == [x1 + 2 * x3 + 5, 3 * x2]) == pytest.approx(5, abs=1e-5)
    assert f.value.round(4) == [x1 + 2 * x3 + 5, 3 * x2]
    slopes = np.array(gd.jacobian(f, X)([0, 0, 0]).value)
    assert slopes == pytest.approx(np.array([[1, 0, 2], [0, 3, 0]]), abs=1e-5)


def test_parameters_multiply_unknowns_and_copies_keep_values():
    a, c = cp.Parameter(3, value=[1, 2, 3]), cp.Variable(3, value=[4, 5, 6])
    f = X * a * c
    for each in (f, copy.deepcopy(f), pickle.loads(pickle.dumps(f))):
        assert each.value == X * [4, 10, 18]


def test_the_largest_probability_with_two_given_moments(host):
    q, K = gd.unknown_polynomial("x", degree=2, backend=host.name), gd.SOS()
    everywhere = hi.nonnegative_on(q, bounds={"x": (0, 5)}, degree=2, cone=K)
    on_event = hi.nonnegative_on(q - 1, bounds={"x": (4, 5)}, degree=2, cone=K)
    bound = -host.maximize(-q.pair([1, 1, 1.25]), [*everywhere.constraints, *on_event.constraints])
    assert bound == pytest.approx(1 / 37, abs=1e-5)
    assert q.value.pair({1: 1, "x": 1, "x**2": 1.25, "y": 9}) == pytest.approx(bound)


def test_solved_polynomials_print_in_decimals_and_stay_exact():
    c = cp.Variable(3, value=[5.529, 1e-12, -0.1])
    p = (X @ c).value
    assert str(p.prune(1e-9)) == str(p.round(3)) == "5.529*x1 - 0.1*x3"
    assert str(gd.gradient(p.prune(1e-9))) == "[5.529, 0, -0.1]"
    assert "/" not in str(2 * p.diff(x1))
    assert p.prune(1e-9) == 5.529 * x1 - 0.1 * x3
    assert round(p, 3) == Fraction(5529, 1000) * x1 - x3 / 10
    assert gd.Polynomial(str(gd.Polynomial(p))) == p
    assert str((x1 / 3).prune(0.1)) == "1/3*x1"


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: X @ np.eye(2), "do not fit"),
        (lambda: X + np.ones(2), "do not broadcast"),
        (lambda: X * np.array([1, np.nan, 1]), "finite"),
        (lambda: 1 / X, "cannot divide"),
        (lambda: X * cp.Variable(3) @ cp.Variable(3), "not affine"),
        (lambda: X * cp.Variable(3) >= 0, "choose a cone"),
        (lambda: gd.PolynomialArray([[x1], [x1, x2]]), "one shape"),
        (lambda: gd.gradient(X), "use jacobian"),
        (lambda: (x1 * x2)(X), "needs 2 values"),
        (lambda: (x1 * x2).pair({"x1": 1}), r"moment of x1\*x2"),
        (lambda: gd.variables("x4:1"), "no variable"),
    ],
)
def test_errors_name_the_cause(use, message):
    with pytest.raises(gd.InputError, match=message):
        use()


def test_an_entry_with_no_decision_variable_has_a_value():
    x, y = gd.variables("x y")
    t = cp.Variable()
    t.value = 2.0
    assert [str(p.value) for p in gd.PolynomialArray([x * t, y])] == [str(2 * x), str(y)]
