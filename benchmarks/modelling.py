"""Building a Lyapunov model, beside Drake and beside the solve."""

import time

import numpy as np

from benchmarks.harness import measure, timed
from benchmarks.suite import Part, at_most, by, seconds, table

STATES = 10
SOLVE_SECONDS = 15  # keeps the whole part under a minute
OURS = "gddsos in CVXPY"


def linear_part(n):
    """The matrix A of x_i' = (A x)_i + x_(i-1) x_(i-2) / 4 - x_i^3, with indices modulo n.

    The quadratic terms leave no sign symmetry, which would make our model smaller than Drake's.
    """
    return np.random.default_rng(0).uniform(-0.1, 0.1, (n, n)) - 2 * np.eye(n)


def model(n):
    """A quartic V for which V - x'x and -V' - x'x are sums of squares."""
    import cvxpy as cp

    import gddsos as gd

    x, i = gd.vector("x", n), np.arange(n)
    f = linear_part(n) @ x + x[i - 1] * x[i - 2] / 4 - x**3
    V = gd.unknown_polynomial(x, basis=gd.monomials(x, degrees=[2, 3, 4]))
    positive = gd.SOS().constrain(V - x @ x)
    falling = gd.SOS().constrain(-gd.gradient(V, x) @ f - x @ x)
    return cp.Problem(cp.Minimize(0), positive.constraints + falling.constraints)


def ours(n):
    model(3).solve(solver="SCS")  # imports are timed for no one
    spent, problem = timed(lambda: model(n))
    start = time.perf_counter()
    data, chain, _ = problem.get_problem_data("SCS")
    compiled = time.perf_counter()
    answer = chain.solve_via_data(problem, data, solver_opts={"time_limit_secs": SOLVE_SECONDS})
    return {
        "seconds": spent,
        "compile_seconds": compiled - start,
        "solve_seconds": time.perf_counter() - compiled,
        "status": answer["info"]["status"],
    }


def drake(n, spelling):
    from pydrake import solvers, symbolic

    def work():
        program = solvers.MathematicalProgram()
        states = program.NewIndeterminates(n, "x")
        names, x = symbolic.Variables(states), [symbolic.Polynomial(each) for each in states]

        def basis(low, high):
            return [m for m in symbolic.MonomialBasis(names, high) if m.total_degree() >= low]

        def dot(left, right):
            return sum((a * b for a, b in zip(left, right, strict=True)), symbolic.Polynomial())

        f = [
            dot(x, row) + x[i - 1] * x[i - 2] * 0.25 - x[i] ** 3
            for i, row in enumerate(linear_part(n).tolist())
        ]
        support = basis(2, 4)
        unknowns = map(symbolic.Expression, program.NewContinuousVariables(len(support)))
        V = symbolic.Polynomial(dict(zip(support, unknowns, strict=True)))
        # Drake is given the Gram bases, so that it spends no time on choosing them.
        for p, half in ((V - dot(x, x), 2), (-dot(V.Jacobian(states), f) - dot(x, x), 3)):
            if spelling == "AddSosConstraint":
                program.AddSosConstraint(p, basis(1, half))
            else:
                member, _ = program.NewSosPolynomial(basis(1, half))
                program.AddEqualityConstraintBetweenPolynomials(member, p)

    return {"seconds": timed(work)[0]}


def _lyapunov():
    yield {"program": OURS, **measure(ours, STATES)}
    for spelling in ("NewSosPolynomial", "AddSosConstraint"):
        yield {"program": f"Drake, {spelling}", **measure(drake, STATES, spelling, peer=True)}


def _targets(rows):
    own = by(rows, "program")[OURS]
    peer = min(row["seconds"] for row in rows if row is not own)
    before_solver = own["seconds"] + own["compile_seconds"]
    return [
        at_most("our building over Drake's fastest", own["seconds"] / peer, 1),
        at_most("building and compiling over the solve", before_solver / own["solve_seconds"], 0.2),
    ]


PARTS = {"lyapunov": Part(_lyapunov, _targets)}


def report(lyapunov):
    own = by(lyapunov, "program")[OURS]
    solve = seconds(own["solve_seconds"])
    ending = (
        f"SCS solves it in {solve}"
        if own["status"] == "solved"
        else f'SCS, limited to {SOLVE_SECONDS} s, stops after {solve} with "{own["status"]}"'
    )
    rows = [[row["program"], seconds(row["seconds"])] for row in lyapunov]
    return f"""## Building a model

A quartic Lyapunov function for a cubic system with {STATES} states, as two SOS constraints written with
[vectors](nonnegativity.md#vectors-and-matrices) (`model` in `benchmarks/modelling.py`). Drake is given its Gram
bases, and ours are found while building.

{table(["Program", "Time to build"], rows)}

CVXPY then compiles our model in {seconds(own["compile_seconds"])}, and {ending}."""
