"""A lower bound as a constraint in a PICOS model."""

import picos

import gddsos as gd

p = gd.Polynomial("x^4 + y^4 - 4*x*y + 3")
t = picos.RealVariable("t")
problem = picos.Problem()
problem.maximize = t
problem.require(gd.GDDTSOS().constrain(p - t).constraints)
problem.solve(ad_hoc_solver=gd.picos_clarabel())

print(f"p >= {t.value:.6f}")
assert abs(t.value - 1) < 1e-6
