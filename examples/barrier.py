"""A barrier certificate: no trajectory leads from one disc to another."""

import sys

import cvxpy as cp

import gddsos as gd
import hierarchies as hi

x, y = z = gd.vector("x y")
flow = gd.vector([y, -x + x**3 / 3 - y])
B = gd.unknown_polynomial("x y", degree=4)
members = [
    hi.nonnegative_on(B - "0.001", ["(x + 1)^2 + (y + 1)^2 <= 0.16"], cone=gd.SOS()),
    hi.nonnegative_on(-B, ["(x - 1.5)^2 + y^2 <= 0.25"], cone=gd.SOS()),
    gd.SOS().constrain(-gd.gradient(B, z) @ flow),  # it must vanish at all three equilibria
]
problem = cp.Problem(cp.Minimize(0), [c for member in members for c in member.constraints])
problem.solve(solver="CLARABEL")
exact = gd.make_exact(members, problem=problem)
assert all(gd.verify(certificate).bound == 0 for certificate in exact.certificates)
assert exact.value(B)(x=1.5, y=0) <= 0 < exact.value(B)(x=-1, y=-1)
degree = exact.value(B).degree
print(f"{len(exact.certificates)} conditions are proved, for a barrier of degree {degree}")

if "--picture" in sys.argv:
    import matplotlib.pyplot as plt
    import numpy as np

    X, Y = np.meshgrid(*2 * [np.linspace(-2.5, 2.5, 200)])
    points = np.column_stack([X.ravel(), Y.ravel()])
    _, axes = plt.subplots(figsize=(4, 4), layout="tight")
    axes.streamplot(X, Y, *(f(points).reshape(X.shape) for f in flow), color="0.7", linewidth=0.6)
    axes.contour(X, Y, exact.value(B)(points).reshape(X.shape), [0], colors="black")
    axes.add_patch(plt.Circle((1.5, 0), 0.5, color="C0"))
    axes.add_patch(plt.Circle((-1, -1), 0.4, color="C3"))
    axes.set(xlabel="x", ylabel="y", aspect="equal")
    plt.savefig("barrier.png", dpi=80)
