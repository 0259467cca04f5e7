"""Hierarchy levels: how good each cone is, and what proofs cost."""

import math
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import measure, timed
from benchmarks.inner import rounding_cost
from benchmarks.problems import BOX_PROBLEMS, dense_quartic, monic_quartic
from benchmarks.solving import globallib, problem
from benchmarks.suite import Part, at_least, at_most, by, seconds, table

CONES = {
    "gddtsos": "GDDTSOS",
    "graded": "Graded",
    "dsos": "DSOS",
    "sdsos": "SDSOS",
    "sonc": "SONC",
    "sos": "SOS",
}
SLOW_SOLVE = 0.1  # seconds; below this, fixed costs decide the ratio of verifying to solving

# problem, degree, optimum
CASES = [
    *((f"dense_quartic {n}", 4, None) for n in (6, 10, 20)),
    *(
        (name, degree, BOX_PROBLEMS[name][2])
        for name, degree in [
            ("booth", 2),
            ("booth", 6),
            ("camel", 6),
            ("motzkin", 6),
            ("rosenbrock", 4),
            ("heart", 4),
        ]
    ),
    ("box_quartic 6", 4, -30.9957),
    ("ex2_1_8", 2, 15639),
    ("ex2_1_9", 2, -0.375),
]
SHOWN = ("dense_quartic 20", "camel", "motzkin", "heart", "ex2_1_8")
STARTS = 30  # of the local search whose best value the losses are measured from

# The quartics whose losses are shown, with their cones. SOS takes over two minutes on monic_quartic 20.
LOSS_CONES = ("gddtsos", "sdsos", "sos")
QUARTICS = {
    "dense_quartic 20": LOSS_CONES,
    "monic_quartic 10": LOSS_CONES,
    "monic_quartic 20": LOSS_CONES[:2],
    "box_quartic 10": LOSS_CONES,
}


# SOS levels whose Gram matrices have 45 to 130 rows: the problem, the degree and that number.
GRAM_LEVELS = [
    ("heart", 4, 45),
    ("monic_quartic 9", 4, 55),
    ("box_quartic 10", 4, 66),
    ("dense_quartic 10", 4, 66),
    ("caprasse", 8, 70),
    ("monic_quartic 11", 4, 78),
    ("butcher", 6, 84),
    ("box_quartic 12", 4, 91),
    ("dense_quartic 14", 4, 120),
]
SOLVERS = {"default": "Default", "qics": "QICS", "clarabel": "Clarabel", "scs": "SCS"}
SOLVER_LIMIT = 20  # seconds
UNFINISHED = 1e-4  # a bound so far below that of another solver counts as none


def _stated(name):
    import gddsos as gd
    import hierarchies as hi

    family, _, size = name.partition(" ")
    if arrays := {"dense_quartic": dense_quartic, "monic_quartic": monic_quartic}.get(family):
        return hi.Problem(minimize=gd.Polynomial.from_arrays(*arrays(int(size))))
    return problem(name)


def _cell(name, degree, cone):
    import hierarchies as hi

    hi.Hierarchy(problem("booth"), cone).bound()  # imports
    return hi.compare(_stated(name), [cone], degree)[0]


def level(name, degree, cone):
    """One bound, and the time to build and solve its program."""
    cells = []
    timed(lambda: cells.append(_cell(name, degree, cone)))
    if cells[0].solve_seconds is None:
        return {"status": cells[0].status}
    times = (cell.build_seconds + cell.solve_seconds for cell in cells)
    return {"bound": cells[0].bound, "seconds": statistics.median(times)}


def proof(name, degree=None, cone="gddtsos"):
    """One bound, with its certificate saved and checked from the file."""
    import gddsos as gd
    import hierarchies as hi

    result = hi.Hierarchy(_stated(name), cone).bound(degree)
    if not result.certified:
        return {"bound": result.bound, "verified": False}
    with tempfile.TemporaryDirectory() as folder:
        result.certificate.save(path := Path(folder) / "proof.json")
        spent, claim = timed(lambda: gd.verify(path), budget=1)
    return {"bound": result.bound, "verified": claim.bound == result.bound, "seconds": spent}


def checking(name, degree, cone):
    """The times to solve and to verify, if the solve is slow and its bound is proved."""
    cell = _cell(name, degree, cone)
    if not cell.certified or cell.solve_seconds <= SLOW_SOLVE:
        return {}
    return {
        "solve_seconds": cell.solve_seconds,
        "verify_seconds": proof(name, degree, cone)["seconds"],
    }


def _cones():
    return [
        {
            "problem": name,
            "degree": degree,
            "optimum": best,
            "cone": cone,
            **measure(level, name, degree, cone),
        }
        for name, degree, best in CASES
        for cone in CONES
    ]


def _searched(stated):
    """The least value that SciPy's local search finds from seeded starts."""
    from scipy.optimize import minimize

    bounds = [stated.bounds[name] for name in stated.variables]
    starts = np.random.default_rng(0).uniform(-3, 3, (STARTS, len(bounds)))
    return min(minimize(stated.objective, start, bounds=bounds).fun for start in starts)


def _losses():
    """Bounds beside the best value found and the value at the origin. Nothing is timed."""
    import hierarchies as hi

    for name, cones in QUARTICS.items():
        stated = _stated(name)
        compared = hi.compare(stated, cones, 4, time_limit=None)
        origin = float(stated.objective([0] * len(stated.variables)))
        yield {
            "problem": name,
            "origin": origin,
            "value": min(compared.value, _searched(stated)),
            **{cone: cell.bound for cone, cell in zip(cones, compared.cells, strict=True)},
        }


def _proofs():
    cases = [
        (name, None, "gddtsos") for name in [*BOX_PROBLEMS, *(row["name"] for row in globallib())]
    ]
    # GDDTSOS on R^n has no conic solve to compare with.
    cases += [
        (f"dense_quartic {n}", 4, cone) for n in (10, 20) for cone in CONES if cone != "gddtsos"
    ]
    cases += [("box_quartic 6", 4, cone) for cone in CONES]
    rows = [
        {"problem": name, "degree": degree, "cone": cone, **measure(checking, name, degree, cone)}
        for name, degree, cone in cases
    ]
    return [row for row in rows if "verify_seconds" in row]


def _check_ratios(rows):
    return [row["verify_seconds"] / row["solve_seconds"] for row in rows]


def _defaults():
    optima = {row["name"]: float(row["optimum"]) for row in globallib()}
    runs = {name: measure(proof, name) for name in [*BOX_PROBLEMS, *optima]}
    finite = [name for name, run in runs.items() if math.isfinite(run["bound"])]
    tight = sum(
        abs(runs[name]["bound"] - best) <= 1e-4 * max(1, abs(best)) for name, best in optima.items()
    )
    verified = sum(runs[name]["verified"] for name in finite)
    return [{"finite": len(finite), "verified": verified, "models": len(optima), "tight": tight}]


def _default_targets(rows):
    return [
        at_least("finite bounds verified", rows[0]["verified"], rows[0]["finite"]),
        at_least("GLOBALLib optima reached", rows[0]["tight"], 15),
    ]


def _rounding():
    names = [*BOX_PROBLEMS, *(row["name"] for row in globallib())]
    return [{"largest_cost": max(measure(rounding_cost, name)["cost"] for name in names)}]


def sos_level(name, degree, solver):
    """One proved bound and its time, which includes starting the solver. Failing counts as the limit."""
    import gddsos as gd
    import hierarchies as hi

    hi.Hierarchy(problem("booth"), "sos").bound()  # imports
    hierarchy, start = hi.Hierarchy(_stated(name), "sos"), time.perf_counter()
    try:
        chosen = None if solver == "default" else solver
        result = hierarchy.bound(degree, solver=chosen, time_limit=SOLVER_LIMIT)
    except gd.SolverError:
        return {"seconds": SOLVER_LIMIT}
    spent = time.perf_counter() - start
    if not result.certified or "cut short" in result.message:
        return {"seconds": SOLVER_LIMIT}
    return {"bound": result.bound, "seconds": min(spent, SOLVER_LIMIT)}


def _solvers():
    for name, degree, side in GRAM_LEVELS:
        runs = {solver: measure(sos_level, name, degree, solver) for solver in SOLVERS}
        best = max(run.get("bound", -math.inf) for run in runs.values())
        for solver, run in runs.items():
            # A solver stops before a step that would pass the limit, and its iterate gives a bound.
            if run.get("bound", best) < best - UNFINISHED * max(1, abs(best)):
                run = {"seconds": SOLVER_LIMIT}
            yield {"problem": name, "degree": degree, "side": side, "solver": solver, **run}


def _solver_ratios(rows):
    """In geometric mean: Clarabel's time over the default's, and that over the better peer's."""
    runs = by(rows, "problem", "solver")
    default, clarabel, scs = (
        np.array([runs[name, solver]["seconds"] for name, _, _ in GRAM_LEVELS])
        for solver in ("default", "clarabel", "scs")
    )
    ratios = clarabel / default, default / np.minimum(clarabel, scs)
    return [statistics.geometric_mean(each) for each in ratios]


def _solver_targets(rows):
    speedup, lag = _solver_ratios(rows)
    ours = {
        row["problem"]: row.get("bound", -math.inf) for row in rows if row["solver"] == "default"
    }
    losses = [
        (row["bound"] - ours[row["problem"]]) / max(1, abs(row["bound"]))
        for row in rows
        if "bound" in row
    ]
    return [
        at_least("time of Clarabel over the default", speedup, 5),
        at_most("time of the default over the better of Clarabel and SCS", lag, 1.5),
        at_most("relative loss of the default's bound", max(losses), 1e-6),
        at_least(
            "levels that the default solves", sum(map(math.isfinite, ours.values())), len(ours)
        ),
    ]


def _speed_targets(rows):
    runs = by(rows, "problem", "degree", "cone")
    pairs = {
        name: [runs[name, degree, cone]["seconds"] for cone in ("gddtsos", "sos")]
        for name, degree, _ in CASES
    }
    return [
        at_most(f"{name}: time of GDDTSOS over SOS", ours / sos, 1)
        for name, (ours, sos) in pairs.items()
        if max(ours, sos) > SLOW_SOLVE
    ]


PARTS = {
    "cones": Part(_cones, _speed_targets, needs_data=True),
    "losses": Part(_losses),
    "solvers": Part(_solvers, _solver_targets),
    "proofs": Part(
        _proofs,
        lambda rows: [at_most("verifying over solving", max(_check_ratios(rows)), 2)],
        needs_data=True,
    ),
    "defaults": Part(_defaults, _default_targets, needs_data=True),
    "rounding": Part(
        _rounding,
        lambda rows: [at_most("cost of rounding", rows[0]["largest_cost"], 1e-6)],
        needs_data=True,
    ),
}


def _compared(name, runs):
    cells = [runs[name, cone] for cone in CONES]
    best = f"{cells[0]['optimum']:.6g}" if "optimum" in cells[0] else "unknown"
    bounds = [
        f"{c['bound']:.6g} ({seconds(c['seconds'])})" if "bound" in c else "none" for c in cells
    ]
    return [name, cells[0]["degree"], best, *bounds]


def _lost(row):
    def loss(cone):
        if cone not in row:
            return "not measured"
        lost = row["value"] - row[cone]
        return _rounded(lost) if math.isfinite(lost) else "no bound found"

    return [row["problem"], _rounded(row["origin"] - row["value"]), *map(loss, LOSS_CONES)]


def _rounded(number):
    if number < 1e-3:
        return "under 0.001"
    return f"{float(f'{number:.3g}'):,.10g}"


def _solver_section(rows):
    if not rows:
        return ""
    runs, (speedup, lag) = by(rows, "problem", "solver"), _solver_ratios(rows)

    def cell(run):
        return seconds(run["seconds"]) if "bound" in run else "unsolved"

    lines = [
        [name, degree, side, *(cell(runs[name, solver]) for solver in SOLVERS)]
        for name, degree, side in GRAM_LEVELS
    ]
    return f"""

### Solvers for sums of squares

The [time to a proved bound](measurements/levels.solvers.csv) in a fresh process, with the `qics` extra installed. It includes
loading QICS. A level that is unsolved after {SOLVER_LIMIT} s counts as {SOLVER_LIMIT} s. In geometric mean the default is {speedup:.1f} times as
fast as Clarabel, and takes {lag:.2f} times as long as the better of Clarabel and SCS. The default was tuned on some of these problems.

{table(["Problem", "Degree", "Gram rows", *SOLVERS.values()], lines)}"""


def report(cones, losses, proofs, defaults, rounding, solvers=()):
    rows = [_compared(name, by(cones, "problem", "cone")) for name in SHOWN]
    ratios, counts = _check_ratios(proofs), defaults[0]
    return f"""## Cones compared

The proved lower bound from one relaxation of the given degree, without branching, and the time to
build and solve it. Each cone has its default form of multipliers. Higher is better, and no cone
wins everywhere. The dense quartic is on all of R^n, the rest are on a box, and ex2_1_8 has
constraints too. There are [more problems](measurements/levels.cones.csv).

{table(["Problem", "Degree", "Minimum", *CONES.values()], rows)}

- **Strength.** The default relaxation alone reaches the optimum on {counts["tight"]} of {counts["models"]} GLOBALLib models.
  On these and the box problems, {counts["verified"]} of its {counts["finite"]} finite bounds verify.
- **Rounding** to an exact proof lowers those bounds by at most {rounding[0]["largest_cost"]:.0e} of the problem's scale: the
  largest of 1, the bound, and the objective's coefficients on [-1, 1]^n.
- **[Checking a proof](measurements/levels.proofs.csv)** from its file takes {statistics.median(ratios):.2f} times as long as the conic solve in the
  median, and {max(ratios):.1f} times at worst, among solves of over {SLOW_SOLVE} s.

### What a cone loses

The *loss* of a bound is its distance below the best value that a local search finds. For scale, the *depth* is
the distance of that value below p(0). Adding a constant to p changes neither.
These are [bounds of degree 4](measurements/levels.losses.csv), with no time limit.

{table(["Problem", "Depth", *(f"Loss of {CONES[cone]}" for cone in LOSS_CONES)], map(_lost, losses))}

`dense_quartic` suits GDDTSOS: its terms x_j^4 are hundreds of times the size of the others. `monic_quartic` is the sum of
the x_j^4, plus all terms of lower degree with uniform coefficients in [-1, 1]. Both are on R^n. `box_quartic` has
standard normal coefficients, on [-1, 1]^n. The number after a name is n.
On `monic_quartic 20` the solver stalls for SDSOS, and SOS was stopped after two minutes.{_solver_section(solvers)}"""
