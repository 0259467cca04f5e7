"""Hierarchy levels: how good each cone is, what proofs cost, and how sparsity scales."""

import csv
import resource
import tempfile
from pathlib import Path

from benchmarks.harness import DATA, Section, Target, measure, seconds, timed
from benchmarks.problems import BOX_PROBLEMS, chained_rosenbrock, dense_quartic
from benchmarks.solving import problem

CONES = ("gddtsos", "graded", "dsos", "sdsos", "sonc", "sos")


def level(name, degree=None, cone="gddtsos"):
    """One level, with its certificate saved and checked from the file."""
    import gddsos as gd
    import hierarchies as hi

    if name.startswith("dense_quartic"):
        stated = hi.Problem(
            minimize=gd.Polynomial.from_arrays(*dense_quartic(int(name.split()[1])))
        )
    else:
        stated = problem(name)
    hi.Hierarchy(problem("booth")).bound()  # imports
    hierarchy = hi.Hierarchy(stated, cone)
    result, effort = hierarchy._bound(degree, None)
    figures = {"bound": result.bound, "certified": result.certified, "solve": effort.solve_seconds}
    figures["seconds"] = effort.build_seconds + effort.solve_seconds
    if result.certified:
        with tempfile.TemporaryDirectory() as folder:
            result.certificate.save(path := Path(folder) / "proof.json")
            figures["verify"], claim = timed(lambda: gd.verify(path), budget=1)
        assert claim.bound == result.bound
    return figures


def rounding_cost(name):
    """The proved bound's distance from the solver's number, over the problem's scale."""
    import numpy as np

    import hierarchies as hi
    from gddsos.proving.attempts import Attempts
    from gddsos.proving.prover import Prover
    from hierarchies.levels.hierarchy import builder_for

    hierarchy = hi.Hierarchy(problem(name))
    result, standard = hierarchy.bound(), hierarchy.standard_form
    if not result.certified:
        return {"cost": 0.0}
    builder = builder_for(standard, hierarchy._coords, hierarchy.cone, result.family, "auto")
    prover = Prover(
        standard,
        builder.coords,
        Attempts(builder.makers(result.degree, builder.cliques(result.degree))),
    )
    prover._normalize(prover._local.terms.constant)
    numerical = float(prover._unscaled(prover._solve(0.0).solution.x[1]))
    scale = max(1.0, abs(numerical), np.abs(prover._local.coefficients).max(initial=0.0))
    return {"cost": (numerical - standard.sign * result.bound) / scale}


def rosenbrock(n, cone):
    import hierarchies as hi

    def work(size):
        stated = hi.Problem(minimize=chained_rosenbrock(size), bounds=(-2, 2))
        return hi.Hierarchy(stated, cone, sparse=True).bound(degree=4)

    work(3)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    spent, result = timed(lambda: work(n), budget=1)
    return {"seconds": spent, "bound": result.bound, "before": before}


def _cell(figures):
    if figures.get("timed_out"):
        return f"over {figures['seconds']} s"
    return f"{figures['bound']:.6g} ({seconds(figures['seconds'])})"


def _cones():
    cases = [(f"dense_quartic {n}", 4, "") for n in (6, 10, 20)]
    cases += [(name, degree, f"{BOX_PROBLEMS[name][2]:.6g}") for name, degree in _BOX_CASES]
    cases += [("box_quartic 6", 4, "-30.9957")]
    cases += [("ex2_1_8", 2, "15639"), ("ex2_1_9", 2, "-0.375")] if DATA.is_dir() else []
    runs = {case: [measure(level, *case[:2], cone, timeout=60) for cone in CONES] for case in cases}
    rows = [
        [name, str(degree), best, *map(_cell, cells)]
        for (name, degree, best), cells in runs.items()
    ]
    method = (
        "The proved bound of one level, in each cone's default family, with the time to build and "
        "solve it. Higher is better. The dense quartics are on all of R^n, the rest on a box."
    )
    header = ["Problem", "Degree", "Optimum", "GDDTSOS", "Graded", "DSOS", "SDSOS", "SONC", "SOS"]
    return Section("Cones compared", method, header, rows), runs


_BOX_CASES = [
    ("booth", 2),
    ("booth", 6),
    ("camel", 6),
    ("motzkin", 6),
    ("rosenbrock", 4),
    ("heart", 4),
]


def _proofs(compared):
    optima = {name: best for name, (_, _, best) in BOX_PROBLEMS.items()}
    library = {}
    if DATA.is_dir():
        with open(DATA / "globallib" / "optima.tsv") as stream:
            library = {
                row["name"]: float(row["optimum"]) for row in csv.DictReader(stream, delimiter="\t")
            }
    runs = {name: measure(level, name) for name in optima | library}
    finite = [name for name, run in runs.items() if abs(run["bound"]) < float("inf")]
    proved = sum(runs[name]["certified"] for name in finite)
    cost = max(measure(rounding_cost, name)["cost"] for name in finite)
    tight = sum(
        abs(runs[name]["bound"] - best) <= 1e-4 * max(1, abs(best))
        for name, best in library.items()
    )
    for (name, degree, _), cells in compared.items():
        runs |= {
            f"{name}, degree {degree}, {cone}": run for cone, run in zip(CONES, cells, strict=True)
        }
    # GDDTSOS on R^n has no conic solve to compare with.
    slow = {
        k: r
        for k, r in runs.items()
        if "verify" in r
        and r["solve"] > 0.1
        and not k.endswith("4, gddtsos") * k.startswith("dense")
    }
    ratios = {name: run["verify"] / run["solve"] for name, run in slow.items()}
    rows = [
        [name, seconds(slow[name]["solve"]), seconds(slow[name]["verify"]), f"{ratio:.2f}"]
        for name, ratio in ratios.items()
    ]
    targets = [
        Target(
            "Verifying takes at most twice the conic solve",
            f"at most {max(ratios.values()):.2f} times",
            max(ratios.values()) <= 2,
        ),
        Target(
            "Every finite default bound verifies",
            f"{proved} of {len(finite)}",
            proved == len(finite),
        ),
        Target("Rounding costs at most 1e-6 of the scale", f"at most {cost:.1e}", cost <= 1e-6),
        Target(
            "The default level reaches the optimum on 15 GLOBALLib models",
            f"{tight} of {len(library)}",
            tight >= 15,
        ),
    ]
    method = (
        "The default level of each box problem and GLOBALLib model, and the cells above; listed are "
        "those whose solve takes over 0.1 s. Verifying includes reading the file. A problem's scale "
        "is the largest of 1, the bound, and the objective's coefficients on [-1, 1]^n."
    )
    return Section(
        "Checking proofs", method, ["Level", "Conic solve", "Verify", "Ratio"], rows, targets
    )


def _sparsity():
    rows, targets = [], []
    for cone in ("gddtsos", "sos"):
        small, large = (measure(rosenbrock, n, cone) for n in (100, 1000))
        added = [run["megabytes"] - run["before"] for run in (small, large)]
        for n, run, more in zip((100, 1000), (small, large), added, strict=True):
            rows.append(
                [cone, str(n), f"{run['bound']:.6g}", seconds(run["seconds"]), f"{more:.0f} MB"]
            )
        ratios = large["seconds"] / small["seconds"], added[1] / added[0]
        goal = f"Chained Rosenbrock, {cone}: 1,000 variables within 15 times the time and memory of 100"
        targets.append(Target(goal, "{:.1f} and {:.1f} times".format(*ratios), max(ratios) <= 15))
    method = (
        "Chained Rosenbrock on [-2, 2]^n, whose minimum is 0: parsing, the sparse level of degree 4, "
        "and the local search. Memory is the peak above that of the loaded program."
    )
    return Section(
        "Correlative sparsity", method, ["Cone", "n", "Bound", "Time", "Memory"], rows, targets
    )


def run():
    section, compared = _cones()
    return [section, _proofs(compared), _sparsity()]
