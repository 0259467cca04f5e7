"""Least squares over the polynomials that are increasing and convex on [0, 2]."""

import sys

import cvxpy as cp
import numpy as np

import gddsos as gd
import hierarchies as hi

xs = np.linspace(0, 2, 25)
ys = np.exp(xs) + np.random.default_rng(1).normal(scale=0.4, size=len(xs))

fit = gd.unknown_polynomial("x", degree=6)
shape = [hi.nonnegative_on(fit.diff("x", order), bounds={"x": (0, 2)}) for order in (1, 2)]
constraints = [each for member in shape for each in member.constraints]
cp.Problem(cp.Minimize(cp.norm(fit(xs) - ys)), constraints).solve(solver="CLARABEL")

grid = np.linspace(0, 2, 201)
free = np.polynomial.Polynomial.fit(xs, ys, 6)
errors = [np.abs(curve(grid) - np.exp(grid)).max() for curve in (fit.value, free)]
print("largest error: {:.3f} with the shape, {:.3f} without".format(*errors))
assert fit.value.diff("x")(grid).min() > -1e-6
assert fit.value.diff("x", 2)(grid).min() > -1e-6 > free.deriv(2)(grid).min()
assert errors[0] < errors[1]

if "--picture" in sys.argv:
    import matplotlib.pyplot as plt

    _, axes = plt.subplots(figsize=(4, 3), layout="tight")
    axes.plot(xs, ys, ".", color="0.5")
    axes.plot(grid, fit.value(grid), label="increasing and convex")
    axes.plot(grid, free(grid), "--", label="unconstrained")
    axes.legend(frameon=False)
    plt.savefig("shape_regression.png", dpi=80)
