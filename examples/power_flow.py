"""AC optimal power flow on a ring of three buses, with complex voltages. The data are made up."""

import sys

import cvxpy as cp
import numpy as np

import gddsos as gd
import hierarchies as hi

impedances = {(0, 1): 0.04 + 0.2j, (1, 2): 0.03 + 0.25j, (0, 2): 0.06 + 0.3j}
admittance = np.zeros((3, 3), complex)
for ends, impedance in impedances.items():
    admittance[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / impedance

v, load = cp.Variable(3, name="v", complex=True), cp.Parameter()
injected = cp.multiply(v, cp.conj(admittance @ v))
active, reactive = cp.real(injected), cp.imag(injected)
squared = cp.real(v) ** 2 + cp.imag(v) ** 2
demand = active[2] == -load  # buses 0 and 1 generate, and bus 2 consumes
constraints = [demand, reactive[2] == -0.2, active[:2] >= 0, active[0] <= 0.8]
constraints += [squared >= 0.95**2, squared <= 1.05**2, cp.imag(v[0]) == 0, cp.real(v[0]) >= 0]
model = cp.Problem(cp.Minimize(10 * active[0] + 25 * active[1]), constraints)

loads, costs = [0.4, 0.7, 1.0, 1.3], []
for load.value in loads:
    result = hi.solve(model, gap=1e-4, warm_start=True)
    costs.append(float(gd.verify(result.certificate).bound))
    price = abs(demand.dual_value)
    print(f"load {load.value}: {result.status}, cost {result.value:.2f}, price {price:.1f}")

if "--picture" in sys.argv:
    import matplotlib.pyplot as plt

    _, axes = plt.subplots(figsize=(4, 3), layout="tight")
    axes.plot(loads, costs, "o:")
    axes.set(xlabel="load at bus 2", ylabel="proved least cost")
    plt.savefig("power_flow.png", dpi=80)
