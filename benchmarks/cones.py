"""The cones on dense quartics, beside Drake, SumOfSquares and sageopt."""

import time

from benchmarks.harness import measure, timed
from benchmarks.inner import direct
from benchmarks.problems import dense_quartic
from benchmarks.suite import Part, at_least, at_most, by, seconds, table


def _polynomial(n):
    import gddsos as gd

    return gd.Polynomial.from_arrays(*dense_quartic(n))


def lower_bound(cone, n, solver=None):
    import gddsos as gd

    arrays, cone = dense_quartic(n), getattr(gd, cone)()
    cone.lower_bound(_polynomial(2), solver=solver)  # imports are timed for no one
    spent, result = timed(
        lambda: cone.lower_bound(gd.Polynomial.from_arrays(*arrays), solver=solver)
    )
    assert result.certified
    return {"seconds": spent, "bound": result.bound}


def in_cvxpy(n):
    import cvxpy as cp

    import gddsos as gd

    def work(p):
        t = cp.Variable()
        problem = cp.Problem(cp.Maximize(t), gd.GDDTSOS().constrain(p - t).constraints)
        problem.solve(solver="CLARABEL")
        return problem.value, problem.solver_stats.solve_time

    def once():
        start = time.perf_counter()
        bound, in_solver = work(p)
        return {
            "bound": bound,
            "construction_share": (time.perf_counter() - start - in_solver) / in_solver,
        }

    work(_polynomial(2))
    p = _polynomial(n)
    spent, figures = timed(once)
    return {"seconds": spent, **figures}


def in_picos(n):
    import picos

    import gddsos as gd

    def work(p):
        t, problem = picos.RealVariable("t"), picos.Problem()
        problem.maximize = t
        problem.require(gd.GDDTSOS().constrain(p - t).constraints)
        problem.solve(ad_hoc_solver=gd.picos_clarabel())
        return t.value

    work(_polynomial(2))
    p = _polynomial(n)
    spent, bound = timed(lambda: work(p))
    return {"seconds": spent, "bound": bound}


def drake(cone, n, solver):
    from pydrake import solvers, symbolic

    exponents, coefficients = dense_quartic(n)
    x = symbolic.MakeVectorContinuousVariable(n, "x")
    terms = zip(exponents.astype(int), coefficients, strict=True)
    p = symbolic.Polynomial({symbolic.Monomial(x, row): c for row, c in terms})

    def work():
        program = solvers.MathematicalProgram()
        program.AddIndeterminates(x)
        t = program.NewContinuousVariables(1, "t")[0]
        kinds = solvers.MathematicalProgram.NonnegativePolynomial
        kind = kinds.kSos if cone == "sos" else kinds.kSdsos
        # Drake's fastest spelling: AddSosConstraint spends minutes on choosing a basis at n = 20.
        member, _ = program.NewSosPolynomial(symbolic.Variables(x), 4, kind)
        program.AddEqualityConstraintBetweenPolynomials(member, p - t)
        program.AddLinearCost(-t)
        chosen = solvers.ScsSolver() if solver == "scs" else solvers.ClarabelSolver()
        return chosen.Solve(program).GetSolution(t)

    spent, bound = timed(work)
    return {"seconds": spent, "bound": bound}


def sum_of_squares(n):
    import sympy
    from SumOfSquares import SOSProblem

    exponents, coefficients = dense_quartic(n)
    x, t = sympy.symbols(f"x:{n}"), sympy.Symbol("t")
    terms = dict(zip(map(tuple, exponents.tolist()), coefficients.tolist(), strict=True))
    p = sympy.Poly.from_dict(terms, x).as_expr()

    def work():
        problem = SOSProblem()
        problem.add_sos_constraint(p - t, list(x))
        problem.set_objective("max", problem.sym_to_var(t))
        problem.solve(solver="cvxopt")
        return problem.value

    spent, bound = timed(work)
    return {"seconds": spent, "bound": bound}


def sageopt(n):
    import sageopt as so

    exponents, coefficients = dense_quartic(n)
    p = so.Polynomial(exponents.astype(int), coefficients)
    spent, (_, bound) = timed(lambda: so.poly_relaxation(p).solve(solver="ECOS", verbose=False))
    return {"seconds": spent, "bound": bound}


def _row(cone, program, n, figures):
    return {"cone": cone, "program": program, "n": n, **figures}


def _gddtsos():
    return [
        *(
            _row("GDDTSOS", "gddsos, no solver", n, measure(lower_bound, "GDDTSOS", n))
            for n in (20, 30, 60)
        ),
        _row("GDDTSOS", "Clarabel called directly", 20, measure(direct, 20)),
        *(_row("GDDTSOS", "gddsos in CVXPY, Clarabel", n, measure(in_cvxpy, n)) for n in (20, 30)),
        _row("GDDTSOS", "gddsos in PICOS, Clarabel", 20, measure(in_picos, 20)),
        _row("SDSOS", "Drake, Clarabel", 20, measure(drake, "sdsos", 20, "clarabel", peer=True)),
    ]


def _gddtsos_targets(rows):
    runs = by(rows, "program", "n")
    took = {program: run["seconds"] for (program, n), run in runs.items() if n == 20}
    peer, base = took["Drake, Clarabel"], took["Clarabel called directly"]
    cvxpy, large = took["gddsos in CVXPY, Clarabel"], runs["gddsos in CVXPY, Clarabel", 30]
    return [
        at_least("Drake's time over lower_bound's", peer / took["gddsos, no solver"], 100),
        at_least("Drake's time over CVXPY's", peer / cvxpy, 4),
        at_most("megabytes at n = 60", runs["gddsos, no solver", 60]["megabytes"], 1000),
        at_most("CVXPY's construction over its solve", large["construction_share"], 0.2),
        at_most("CVXPY's time over the direct call's", cvxpy / base, 1.5),
        at_most("PICOS's time over the direct call's", took["gddsos in PICOS, Clarabel"] / base, 3),
    ]


def _sos():
    rows = []
    for name in ("SCS", "Clarabel"):
        rows.append(
            _row("SOS", f"gddsos, {name}", 10, measure(lower_bound, "SOS", 10, name.lower()))
        )
        rows.append(
            _row("SOS", f"Drake, {name}", 10, measure(drake, "sos", 10, name.lower(), peer=True))
        )
    return [*rows, _row("SOS", "SumOfSquares, CVXOPT", 10, measure(sum_of_squares, 10, peer=True))]


def _sonc():
    return [
        _row("SONC", "gddsos, Clarabel", 10, measure(lower_bound, "SONC", 10)),
        _row("SONC", "sageopt, ECOS", 10, measure(sageopt, 10, peer=True)),
    ]


def _faster(rows, ours, peer, times):
    runs = by(rows, "program")
    return at_least(
        f"time of {peer} over ours", runs[peer]["seconds"] / runs[ours]["seconds"], times
    )


def _sos_targets(rows):
    return [
        _faster(rows, "gddsos, SCS", "Drake, SCS", 1),
        _faster(rows, "gddsos, Clarabel", "Drake, Clarabel", 1),
        _faster(rows, "gddsos, SCS", "SumOfSquares, CVXOPT", 20),
    ]


PARTS = {
    "gddtsos": Part(_gddtsos, _gddtsos_targets),
    "sos": Part(_sos, _sos_targets),
    "sonc": Part(_sonc, lambda rows: [_faster(rows, "gddsos, Clarabel", "sageopt, ECOS", 10)]),
}


def report(gddtsos, sos, sonc):
    shown = sorted(
        (row for row in sos + sonc + gddtsos if row["n"] != 30), key=lambda row: row["n"]
    )
    rows = [
        [
            r["n"],
            r["cone"],
            r["program"],
            f"{r['bound']:.4f}" if "bound" in r else "none",
            seconds(r["seconds"]),
        ]
        for r in shown
    ]
    return f"""## Lower bounds without constraints

The largest t with p - t in a [cone of nonnegative polynomials](cones.md), for a dense quartic p in n
variables (`dense_quartic` in `benchmarks/problems.py`). A higher bound is better. Times are for
building and solving. Ours include rounding to a proved bound, except inside CVXPY and PICOS; the
other bounds are the solver's numbers. SCS is our default solver for SOS at this size.

{table(["n", "Cone", "Program, solver", "Bound", "Time"], rows)}

GDDTSOS is the smaller cone: it is faster than SDSOS, and its bound is weaker. These bounds look close only because
p has a large constant, {dense_quartic(20)[1][0]:g} at n = 20: compare [their losses](#what-a-cone-loses)."""
