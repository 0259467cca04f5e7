"""The reversed Van der Pol oscillator tends to the origin from wherever V <= 2.304."""

import sys
from fractions import Fraction

import cvxpy as cp

import gddsos as gd

x, y = z = gd.vector("x y")
flow = gd.vector([-y, x + (x**2 - 1) * y])
V, level = 1.5 * x**2 - x * y + y**2, Fraction("2.304")
s = gd.unknown_polynomial("x y", basis=gd.monomials(z, degrees=[2, 4]))
decay = -gd.gradient(V, z) @ flow - (z @ z) / 10**5  # where this is >= 0, V falls
members = [gd.SOS().constrain(s), gd.SOS().constrain(decay - s * (level - V))]
problem = cp.Problem(cp.Minimize(0), [c for member in members for c in member.constraints])
problem.solve(solver="CLARABEL")
exact = gd.make_exact(members, problem=problem)
assert all(gd.verify(certificate).bound == 0 for certificate in exact.certificates)
print(f"proved: {V} falls wherever it is between 0 and {float(level)}")

if "--picture" in sys.argv:
    import matplotlib.pyplot as plt
    import numpy as np

    X, Y = np.meshgrid(*2 * [np.linspace(-2.5, 2.5, 200)])
    points = np.column_stack([X.ravel(), Y.ravel()])
    _, axes = plt.subplots(figsize=(4, 4), layout="tight")
    axes.streamplot(X, Y, *(f(points).reshape(X.shape) for f in flow), color="0.7", linewidth=0.6)
    axes.contourf(X, Y, V(points).reshape(X.shape), [0, float(level)], colors="C0", alpha=0.4)
    axes.set(xlabel="x", ylabel="y", aspect="equal")
    plt.savefig("region_of_attraction.png", dpi=80)
