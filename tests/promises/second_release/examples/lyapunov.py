"""A Lyapunov function, which proves that every trajectory tends to the origin."""

import cvxpy as cp
import numpy as np

import gddsos as gd

x, y = gd.variables("x y")
flow = {x: -x + 2 * y - x**3, y: -3 * x - y - y**3}

V = gd.unknown_polynomial("x y", support=["x^2", "x*y", "y^2"])
decay = -sum(V.diff(variable) * speed for variable, speed in flow.items())
cone = gd.GradedGDDTSOS()
members = [cone.constrain(V - (x**2 + y**2)), cone.constrain(decay - (x**2 + y**2))]
constraints = [each for member in members for each in member.constraints]
cp.Problem(cp.Minimize(0), [*constraints, V(x=1, y=1) == 10]).solve(solver="CLARABEL")

print("V has the coefficients", V.value.coefficients.round(3), "of x^2, x*y and y^2")
for member in members:  # exact proofs, for the V that was found
    assert gd.verify(member.certificate()).bound == 0
assert (decay.value(np.random.default_rng(0).normal(size=(1000, 2))) > 0).all()
