"""The cones on dense quartics, beside Drake, SumOfSquares and sageopt."""

import time

from benchmarks.harness import Section, Target, measure, seconds, timed
from benchmarks.problems import dense_quartic


def _polynomial(n):
    import gddsos as gd

    return gd.Polynomial.from_arrays(*dense_quartic(n))


def lower_bound(cone, n, solver=None):
    from gddsos.cones.ladder import as_cone

    arrays, cone = dense_quartic(n), as_cone(cone)
    cone.lower_bound(_polynomial(2), solver=solver)  # imports are timed for no one
    polynomial = type(_polynomial(1))
    spent, result = timed(lambda: cone.lower_bound(polynomial.from_arrays(*arrays), solver=solver))
    assert result.certified
    return {"seconds": spent, "bound": result.bound}


def direct(n):
    """The program that a model holds, handed straight to Clarabel at its default tolerance."""
    import numpy as np

    import gddsos as gd
    from gddsos.conic import clarabel
    from gddsos.proving.representation import Layout, Representation

    def work():
        lift = gd.GDDTSOS()._lift(p.terms.rows, 4, "soc")
        program = Representation(Layout(lift)).program(p.coefficients, np.eye(1, len(p.terms.rows)))
        return clarabel.solve(program, tolerance=1e-8).x[1]

    p = _polynomial(n)
    spent, bound = timed(work)
    return {"seconds": spent, "bound": bound}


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
            "solver": in_solver,
            "construction": time.perf_counter() - start - in_solver,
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


def _row(name, n, figures):
    return [name, str(n), f"{figures['bound']:.6f}", seconds(figures["seconds"])]


def _at_least(goal, slow, fast, times):
    ratio = slow["seconds"] / fast["seconds"]
    return Target(goal, f"{ratio:.3g} times", ratio >= times)


def _at_most(goal, ours, base, times):
    ratio = ours["seconds"] / base["seconds"]
    return Target(goal, f"{ratio:.2f} times", ratio <= times)


_METHOD = (
    "The largest t with p - t in the cone, for `dense_quartic(n)` of `benchmarks/problems.py`. "
    "Times are for building and solving, without imports. Ours include rounding to a proved bound, "
    "except in a user's model; the peers' numbers are the solver's."
)
_HEADER = ["Method", "n", "Bound", "Time"]


def _gddtsos():
    free = {n: measure(lower_bound, "gddtsos", n) for n in (20, 30, 60)}
    peer = measure(drake, "sdsos", 20, "clarabel", peer=True)
    base, cvxpy, picos = (measure(function, 20) for function in (direct, in_cvxpy, in_picos))
    large = measure(in_cvxpy, 30)
    rows = [_row("`GDDTSOS().lower_bound`, no solver", n, each) for n, each in free.items()]
    rows += [
        _row("GDDTSOS, Clarabel called directly", 20, base),
        _row("GDDTSOS in CVXPY, Clarabel", 20, cvxpy),
        _row("GDDTSOS in CVXPY, Clarabel", 30, large),
        _row("GDDTSOS in PICOS, Clarabel", 20, picos),
        _row("Drake's SDSOS, Clarabel", 20, peer),
    ]
    share = large["construction"] / large["solver"]
    targets = [
        _at_least(
            "`lower_bound`, n = 20: 100 times faster than Drake's SDSOS", peer, free[20], 100
        ),
        Target(
            "`lower_bound`, n = 60: within 1 GB",
            f"{free[60]['megabytes']:.0f} MB",
            free[60]["megabytes"] < 1000,
        ),
        Target(
            "CVXPY, n = 30: construction under a fifth of the solver's time",
            f"{share:.2f}",
            share < 0.2,
        ),
        _at_most("CVXPY, n = 20: within 1.5 times the direct call", cvxpy, base, 1.5),
        _at_most("PICOS, n = 20: within 3 times the direct call", picos, base, 3),
        _at_least("CVXPY, n = 20: 4 times faster than Drake's SDSOS", peer, cvxpy, 4),
    ]
    return Section("GDDTSOS on dense quartics", _METHOD, _HEADER, rows, targets)


def _others():
    ours = {solver: measure(lower_bound, "sos", 10, solver) for solver in ("scs", "clarabel")}
    theirs = {solver: measure(drake, "sos", 10, solver, peer=True) for solver in ours}
    python, sage = measure(sum_of_squares, 10, peer=True), measure(sageopt, 10, peer=True)
    sonc = measure(lower_bound, "sonc", 10)
    rows, targets = [], []
    for solver, name in (("scs", "SCS"), ("clarabel", "Clarabel")):
        rows += [
            _row(f"Our SOS, {name}", 10, ours[solver]),
            _row(f"Drake's SOS, {name}", 10, theirs[solver]),
        ]
        targets.append(
            _at_least(f"SOS with {name}: no slower than Drake's", theirs[solver], ours[solver], 1)
        )
    rows += [
        _row("SumOfSquares, CVXOPT", 10, python),
        _row("Our SONC, Clarabel", 10, sonc),
        _row("sageopt, ECOS", 10, sage),
    ]
    targets += [
        _at_least("SOS: 20 times faster than SumOfSquares", python, ours["scs"], 20),
        _at_least("SONC: 10 times faster than sageopt", sage, sonc, 10),
    ]
    method = "As above. SCS is our default solver for SOS at this size."
    return Section("SOS and SONC beside their peers", method, _HEADER, rows, targets)


def run():
    return [_gddtsos(), _others()]
