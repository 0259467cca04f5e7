"""CVXPY models that are now lifted in another way than the second release did."""

import cvxpy as cp


def models():
    x = cp.Variable(2, name="x", bounds=[1, 2])
    return {
        "huber": cp.Problem(cp.Minimize(cp.huber(x[0] - 3 * x[1], 1.5))),
        "squared_norm": cp.Problem(cp.Minimize(cp.norm(x - 3) ** 2)),
        "weighted_mean": cp.Problem(cp.Maximize(cp.geo_mean(x, [6, 7]))),
    }
