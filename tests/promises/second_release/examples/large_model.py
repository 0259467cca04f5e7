"""A model of degree 8 in 60 variables: the least weights that make a form nonnegative."""

import math

import cvxpy as cp
import numpy as np

import gddsos as gd

n, degree, terms = 60, 8, 200
x, rng = gd.vector("x", n), np.random.default_rng(0)
coupling = sum(math.prod(x[int(j)] for j in rng.choice(n, degree)) for _ in range(terms))
weights = cp.Variable(n)
member = gd.GDDTSOS().constrain(x**degree @ weights - coupling)
problem = cp.Problem(cp.Minimize(cp.sum(weights)), member.constraints)
problem.solve(solver="CLARABEL")

# The point (1, ..., 1) shows that no smaller sum will do.
assert abs(problem.value - terms) < 1e-3
exact = gd.make_exact(member)
assert gd.verify(exact.certificates[0]).bound == 0
assert terms <= exact.value(weights).sum() < terms + 0.1
side = math.comb(n + degree // 2 - 1, degree // 2)
print(f"GDDTSOS finds the least sum, {problem.value:.3f}; SOS has a Gram matrix of side {side:,}")
