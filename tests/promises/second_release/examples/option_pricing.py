"""The highest price of a call on the best of three assets, given only means and covariances.

The data are those of Ahmadi and Majumdar, "DSOS and SDSOS Optimization", section 4.4. A quadratic
that lies above the payoff on all prices x >= 0 bounds the price by its own expectation.
"""

import cvxpy as cp
import numpy as np

import gddsos as gd

MEAN, VARIANCE, COVARIANCE = 44.21, 184.04, 164.88
UNIT = 50  # prices near 1 suit solvers; DSOS would change with it, GDDTSOS does not
assets = gd.variables("a b c")


def price(strike, cone, unit=UNIT):
    hedge = gd.unknown_polynomial(assets, degree=2)
    constraints = []
    for payoff in (0, *(asset - strike / unit for asset in assets)):
        rest = gd.unknown_polynomial(assets, degree=2)  # nonnegative on x >= 0 by its coefficients
        constraints += [rest.coefficients >= 0, *cone.constrain(hedge - payoff - rest).constraints]
    moments = []
    for row in hedge.exponents.toarray():
        central = 0 if row.sum() < 2 else VARIANCE if row.max() == 2 else COVARIANCE
        moments.append((MEAN ** row.sum() + central) / unit ** row.sum())
    problem = cp.Problem(cp.Minimize(np.array(moments) @ hedge.coefficients), constraints)
    return unit * problem.solve(solver="CLARABEL")


for strike, published in {30: 21.51, 35: 17.17, 40: 13.20, 45: 9.85, 50: 7.30}.items():
    bound, weak = price(strike, gd.GDDTSOS()), price(strike, gd.DSOS(), unit=1)
    print(f"strike {strike}: at most {bound:.2f} (DSOS: {weak:.2f})")
    assert abs(bound - published) < 0.01
    assert abs(weak - 132.63) < 0.01
