"""Complex variables and epigraphs, against NumPy and the hosts' own solvers."""

import cvxpy as cp
import numpy as np
import picos
import pytest

import gddsos as gd
import hierarchies as hi

RANDOM = np.random.default_rng(0)
B, C = RANDOM.normal(size=(2, 3, 3)) + 1j * RANDOM.normal(size=(2, 3, 3))
H = B @ np.diag([1.0, -0.5, 0.3]) @ B.conj().T  # Hermitian but for rounding
S, W = H.real, C.real[:2]


def solved(model, expected):
    result = hi.solve(model, gap=1e-5, time_limit=10)
    assert result.status == "optimal"
    assert result.value == pytest.approx(expected, rel=1e-4, abs=1e-4)
    assert model.objective.value == pytest.approx(result.value, rel=1e-4, abs=1e-4)
    gd.verify(result.certificate, hi.Problem.from_model(model))


@pytest.mark.parametrize("n", [2, 3])
def test_the_largest_rayleigh_quotient_is_the_largest_eigenvalue(n):
    z, matrix = cp.Variable(n, complex=True), H[:n, :n]
    model = cp.Problem(cp.Maximize(cp.real(cp.conj(z) @ (matrix @ z))), [cp.norm(z) == 1])
    solved(model, np.linalg.eigvalsh(matrix)[-1])
    assert np.linalg.norm(z.value) == pytest.approx(1)


@pytest.mark.parametrize(
    "function",
    [
        lambda Z: cp.imag(cp.trace(Z @ Z.H @ Z)),
        lambda Z: cp.real(cp.sum(cp.multiply(Z, Z) / C[:2, :2])),
        lambda Z: cp.imag(Z[0, 0] / Z[1, 0]),
        lambda Z: cp.imag(cp.sum(cp.kron(C, Z)[1] + cp.hstack([Z[0], W[0], 1e-7j])) * 1e3),
        lambda Z: cp.quad_form(Z[0], H[:2, :2]) + cp.sum_squares(Z - 1j),
        lambda Z: cp.norm(Z[0], 1) + 2 * cp.norm(Z[1], "inf") + cp.sum(cp.norm(Z, 2, axis=0)),
        lambda Z: cp.sum(cp.abs(Z) ** 2) + cp.abs(Z[0, 1]),
    ],
)
def test_complex_atoms_have_the_values_that_cvxpy_gives_them(function):
    Z = cp.Variable((2, 2), complex=True)
    Z.value = B[:2, :2]
    solved(cp.Problem(cp.Minimize(function(Z)), [B[:2, :2] == Z]), function(Z).value)


def convex_models():
    x, y = cp.Variable(3), cp.Variable(3, bounds=[-1, 1])
    X, Z = cp.Variable((2, 3)), cp.Variable((3, 3), hermitian=True)
    z = cp.Variable(2, complex=True)
    fixed = [X[0] == W[0], X[1, 0] == 2]
    return {
        "lambda_max": (cp.lambda_max(S + cp.diag(x)), [cp.sum(x) == 0]),
        "lambda_min": (cp.sum_squares(x), [cp.lambda_min(S + cp.diag(x)) >= 1]),
        "root": (-cp.sqrt(cp.lambda_min(S + 4 * np.eye(3) + cp.diag(y))), [cp.sum(y) == 0]),
        "hermitian": (cp.lambda_max(H + cp.diag(y)), [cp.sum(y) == 0]),
        "eigenvalues": (cp.lambda_sum_largest(S + cp.diag(y), 2), [cp.sum(y) == 0]),
        "spectral": (cp.norm(X, 2), fixed),
        "nuclear": (cp.normNuc(X), fixed),
        "complex nuclear": (cp.normNuc(B[:2, :2] + cp.diag(z)), []),
        "sum_largest": (cp.sum_largest(S @ x + 1, 2) + cp.sum_squares(x), []),
        "sum_smallest": (-cp.sum_smallest(S @ y + W[0], 1.5), []),
        "density": (cp.real(cp.trace(H @ Z)), [Z >> 0, cp.trace(Z) == 1]),
        "moduli": (cp.norm(B[:, :2] @ z - C[0]), [cp.abs(z) <= 0.2]),
    }


@pytest.mark.parametrize("name", convex_models())
def test_convex_models_agree_with_clarabel(name):
    cost, constraints = convex_models()[name]
    model = cp.Problem(cp.Minimize(cost), constraints)
    solved(model, model.solve(solver="CLARABEL"))


def test_an_epigraph_in_a_model_that_is_not_convex():
    x = cp.Variable(2, bounds=[-1, 1])
    matrix = cp.bmat([[x[0], x[0] * x[1]], [x[0] * x[1], x[1]]])
    a, b = np.meshgrid(*[np.linspace(-1, 1, 2001)] * 2)
    largest = (a + b) / 2 + np.hypot((a - b) / 2, a * b)
    solved(cp.Problem(cp.Minimize(cp.lambda_max(matrix))), largest.min())


@pytest.mark.parametrize(
    "model",
    [
        lambda x: cp.Problem(cp.Maximize(cp.lambda_max(cp.diag(x)))),
        lambda x: cp.Problem(cp.Minimize(x[0] * cp.sum_largest(x, 2))),
        lambda x: cp.Problem(cp.Minimize(cp.sum_largest(x, 2) ** 6)),
        lambda x: cp.Problem(cp.Minimize(cp.sqrt(cp.sum_largest(x, 2)))),
        lambda x: cp.Problem(cp.Minimize(0), [cp.normNuc(cp.diag(x)) == 1]),
        lambda x: cp.Problem(cp.Minimize(0), [cp.norm(cp.diag(x), 2) >= 1]),
    ],
)
def test_a_use_that_is_not_convex_is_refused(model):
    with pytest.raises(gd.InputError, match="not convex"):
        hi.solve(model(cp.Variable(3, bounds=[-1, 1])))


def test_the_bounds_of_an_epigraph_keep_its_least_value():
    x = cp.Variable(3, bounds=[1, 2])
    solved(cp.Problem(cp.Minimize(cp.sum_largest(0.1 * x + 0.3, 2))), 0.8)


def picos_models():
    x, X = picos.RealVariable("x", 3, lower=-1, upper=1), picos.RealVariable("X", (2, 3))
    z, Z = picos.ComplexVariable("z", 2), picos.HermitianVariable("Z", 3)
    hermitian = picos.Constant((H + H.conj().T) / 2)
    shifted, fixed = hermitian.real + picos.diag(x), [X[0, :] == W[:1], X[1, 0] == 2]
    return {
        "lambda_max": (picos.lambda_max(shifted), [picos.sum(x) == 0]),
        "lambda_min": (picos.sum(x), [picos.lambda_min(shifted + 3 * picos.I(3)) >= 0]),
        "spectral": (picos.SpectralNorm(X), fixed),
        "nuclear": (X[1, 1], [*fixed, picos.NuclearNorm(X) <= 6]),
        "sum_largest": (picos.sum_k_largest(hermitian.real * x + W[0], 2), []),
        "density": ((hermitian | Z).real, [Z >> 0, picos.trace(Z) == 1]),
        "norm": (abs(picos.Constant(B[:, :2]) * z - C[0]), [z[0] == 1j]),
        "squared norm": (abs(picos.Constant(B[:, :2]) * z - C[0]) ** 2, [abs(z[0]) <= 0.1]),
    }


@pytest.mark.parametrize("name", picos_models())
def test_picos_models_agree_with_cvxopt(name):
    model = picos.Problem()
    model.minimize, constraints = picos_models()[name]
    model.require(constraints)
    model.solve(solver="cvxopt")
    solved(model, model.value)


def test_picos_may_not_maximise_a_convex_function():
    model = picos.Problem()
    model.maximize = picos.sum_k_largest(picos.RealVariable("x", 3), 2)
    with pytest.raises(gd.InputError, match="not convex"):
        hi.solve(model)
