"""The largest cut of a random graph with 30 nodes."""

import sys

import cvxpy as cp
import numpy as np

import gddsos as gd
import hierarchies as hi

n = 30
tails, heads = np.nonzero(np.triu(np.random.default_rng(0).random((n, n)) < 0.3, 1))

side = cp.Variable(n, name="side")
cut = cp.sum(1 - cp.multiply(side[tails], side[heads])) / 2
result = hi.solve(cp.Problem(cp.Maximize(cut), [side**2 == 1]))

bound = gd.verify(result.certificate).bound
print(f"{result.value:.0f} of {len(tails)} edges are cut, and no cut has over {int(bound)}")

if "--picture" in sys.argv:
    import matplotlib.pyplot as plt

    angles = 2 * np.pi * np.argsort(np.argsort(side.value)) / n
    x, y = np.cos(angles), np.sin(angles)
    _, axes = plt.subplots(figsize=(4, 4), layout="tight")
    for edge in map(list, zip(tails, heads, strict=True)):
        is_cut = side.value[edge].prod() < 0
        axes.plot(x[edge], y[edge], color="0.75" if is_cut else "black", linewidth=0.7)
    axes.scatter(x, y, c=side.value, cmap="coolwarm", zorder=3)
    axes.set(aspect="equal", frame_on=False, xticks=[], yticks=[])
    plt.savefig("max_cut.png", dpi=80)
