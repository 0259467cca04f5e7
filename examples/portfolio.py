"""The portfolio of least risk that holds at most four of twenty assets, and earns at least 8%."""

import sys

import cvxpy as cp
import numpy as np

import gddsos as gd
import hierarchies as hi

rng = np.random.default_rng(0)
returns = rng.uniform(0.02, 0.12, 20)
exposures, own_risks = rng.normal(0.05, 0.06, (3, 20)), rng.uniform(0.05, 0.2, 20)

w, held = cp.Variable(20, name="w", bounds=[0, 1]), cp.Variable(20, name="held", boolean=True)
variance = cp.sum_squares(exposures @ w) + cp.sum_squares(cp.multiply(own_risks, w))
invested = [cp.sum(w) == 1, returns @ w >= 0.08]

weights = {}
for name, more in {"any assets": [], "four assets": [w <= held, cp.sum(held) <= 4]}.items():
    result = hi.solve(cp.Problem(cp.Minimize(10_000 * variance), invested + more), gap=1e-4)
    gd.verify(result.certificate)
    weights[name] = w.value
    print(f"{name}: {result.status}, with a risk of {result.value**0.5:.2f}%")
print("held:", np.flatnonzero(held.value > 0.5).tolist())

if "--picture" in sys.argv:
    import matplotlib.pyplot as plt

    _, axes = plt.subplots(figsize=(6, 3), layout="tight")
    for shift, (name, values) in zip((-0.2, 0.2), weights.items(), strict=True):
        axes.bar(np.arange(20) + shift, values, 0.4, label=name)
    axes.set(xlabel="asset", ylabel="weight", xticks=range(20))
    axes.legend(frameon=False)
    plt.savefig("portfolio.png", dpi=80)
