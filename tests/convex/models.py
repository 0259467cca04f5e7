"""Convex CVXPY models of the kinds that people write, and some ratios."""

import cvxpy as cp
import numpy as np


def _data(g, rows, columns):
    A, x = g.normal(size=(rows, columns)), cp.Variable(columns)
    return A @ x - g.normal(size=rows), x


def _market(g, n):
    returns = g.normal(size=(4 * n, n)) * 0.2 + g.normal(size=(4 * n, 1)) * 0.1
    return g.uniform(0.02, 0.2, n), np.cov(returns.T), cp.Variable(n, nonneg=True)


def ridge(g):
    misfit, x = _data(g, 10, 20)
    return cp.sum_squares(misfit) + 0.1 * cp.sum_squares(x), []


def elastic_net(g):
    misfit, x = _data(g, 15, 20)
    return cp.sum_squares(misfit) + 0.5 * cp.sum_squares(x) + cp.norm1(x), []


def wide_lasso(g):
    misfit, x = _data(g, 20, 70)
    return cp.sum_squares(misfit) + cp.norm1(x), []


def repeated_columns(g):
    A, x = g.normal(size=(30, 8)), cp.Variable(12)
    return cp.sum_squares(np.hstack([A, A[:, :4]]) @ x - g.normal(size=30)), []


def underdetermined(g):
    return cp.sum_squares(_data(g, 8, 20)[0]), []


def polynomial_fit(g):
    t, x = np.linspace(0, 3, 30), cp.Variable(9)
    return cp.sum_squares(t[:, None] ** np.arange(9) @ x - np.exp(t) - g.normal(size=30)), []


def nonnegative_fit(g):
    misfit, x = _data(g, 30, 20)
    return cp.sum_squares(misfit), [x >= 0]


def weighted_fit(g):
    x = cp.Variable(150)
    return g.random(150) @ cp.square(x - g.normal(size=150)), [cp.sum(x) == 1]


def huber_fit(g):
    return cp.sum(cp.huber(_data(g, 30, 6)[0], 0.7)), []


def least_deviations(g):
    return cp.norm1(_data(g, 40, 10)[0]), []


def chebyshev_fit(g):
    return cp.norm_inf(_data(g, 30, 8)[0]), []


def hinge_loss(g):
    A, w, b = g.normal(size=(40, 6)), cp.Variable(6), cp.Variable()
    labels = np.sign(A[:, 0] + g.normal(size=40))
    return cp.sum(cp.pos(1 - cp.multiply(labels, A @ w + b))) + cp.sum_squares(w), []


def total_variation(g):
    x = cp.Variable(40)
    return cp.sum_squares(x - g.normal(size=40).cumsum()) + 2 * cp.norm1(cp.diff(x)), []


def group_lasso(g):
    misfit, x = _data(g, 15, 20)
    return cp.sum_squares(misfit) + 6 * sum(cp.norm(x[k : k + 4]) for k in range(0, 20, 4)), []


def enclosing_ball(g):
    centre, radius = cp.Variable(3), cp.Variable()
    return radius, [cp.norm(centre - p) <= radius for p in g.normal(size=(15, 3))]


def cone_constraints(g):
    x = cp.Variable(5)
    cones = [cp.SOC(g.normal(size=5) @ x + 5, g.normal(size=(6, 5)) @ x + 1) for _ in range(4)]
    return g.normal(size=5) @ x, cones


def predictive_control(g):
    A, B = np.eye(3) + 0.1 * g.normal(size=(3, 3)), g.normal(size=(3, 1))
    x, u = cp.Variable((3, 11)), cp.Variable((1, 10))
    dynamics = [x[:, 0] == 3, x[:, 1:] == A @ x[:, :-1] + B @ u, cp.abs(u) <= 0.5]
    return cp.sum_squares(x[0]) + cp.sum_squares(u), dynamics


def limited_risk(g):
    mean, risk, w = _market(g, 20)
    return -mean @ w, [cp.sum(w) == 1, cp.quad_form(w, risk) <= 0.02]


def few_samples(g):
    risk, w = np.cov(g.normal(size=(6, 15)).T), cp.Variable(15)
    return cp.quad_form(w, cp.psd_wrap(risk)) - g.random(15) @ w, [w >= 0, cp.sum(w) == 1]


def daily_variance(g):
    _, risk, w = _market(g, 10)
    return cp.quad_form(w, 1e-6 * risk), [cp.sum(w) == 1]


def root_lasso(g):
    misfit, x = _data(g, 30, 10)
    return cp.norm(misfit) + 0.3 * cp.norm1(x), []


def wide_root_lasso(g):
    misfit, x = _data(g, 12, 25)
    return cp.norm(misfit) + cp.norm1(x), []


def basis_pursuit(g):
    misfit, x = _data(g, 10, 25)
    return cp.norm1(x), [misfit == 0]


def linear_program(g):
    A, x = g.normal(size=(30, 10)), cp.Variable(10)
    return -g.random(30) @ A @ x, [A @ x <= g.random(30)]


def reciprocals(g):
    x = cp.Variable(5)
    return g.random(5) @ cp.inv_pos(x) + cp.inv_pos(3 - cp.sum(x)), []


def square_over_linear(g):
    (misfit, _), t = _data(g, 10, 3), cp.Variable()
    return cp.quad_over_lin(misfit, t) + t, []


def square_roots(g):
    x = cp.Variable(5)
    return -g.random(5) @ cp.sqrt(x) - cp.geo_mean(x[:2]), [cp.sum(x) <= 1]


def return_over_variance(g):
    mean, risk, w = _market(g, 34)
    return -mean @ w / cp.quad_form(w, risk), [cp.sum(w) == 1]


def sharpe_ratio(g):
    mean, risk, w = _market(g, 8)
    return -mean @ w / cp.norm(np.linalg.cholesky(risk).T @ w), [cp.sum(w) == 1]


def short_sales(g):
    (mean, risk, _), w = _market(g, 6), cp.Variable(6)
    return -mean @ w / cp.sqrt(cp.quad_form(w, risk)), [cp.sum(w) == 1]


RATIOS = "return_over_variance", "sharpe_ratio", "short_sales"
MODELS = {name: f for name, f in dict(globals()).items() if callable(f) and name[0] != "_"}


def make(name, seed=0):
    cost, constraints = MODELS[name](np.random.default_rng(seed))
    return cp.Problem(cp.Minimize(cost), constraints)
