"""A lower bound as a constraint in a CVXPY model."""

import cvxpy as cp

import gddsos as gd

p = gd.Polynomial("x^4 + y^4 - 4*x*y + 3")
t = cp.Variable()
member = gd.GDDTSOS().constrain(p - t)
cp.Problem(cp.Maximize(t), member.constraints).solve(solver="CLARABEL")

print(f"p >= {t.value:.6f}, attained where x*y = {member.moments()['x*y']:.3f}")
assert abs(t.value - 1) < 1e-6
assert abs(member.moments()["x*y"] - 1) < 1e-3
