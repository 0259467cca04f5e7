"""`solve` beside SCIP, at the same gap and time limit, each from scratch on one core."""

import csv
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.harness import DATA, measure, timed
from benchmarks.problems import BOX_PROBLEMS, box_quartic
from benchmarks.suite import Part, at_least, seconds, table

BOX_LIMIT, LIBRARY_LIMIT = 60, 30
LARGER_QUARTICS = (12, 14, 16)  # up to the first that stays open


def problem(name):
    import gddsos as gd
    import hierarchies as hi

    if name in BOX_PROBLEMS:
        objective, box, _ = BOX_PROBLEMS[name]
        return hi.Problem(
            minimize=objective, bounds={f"x{j}": ends for j, ends in enumerate(box, 1)}
        )
    if name.startswith("box_quartic"):
        return hi.Problem(
            minimize=gd.Polynomial.from_arrays(*box_quartic(int(name.split()[1]))), bounds=(-1, 1)
        )
    return hi.read(DATA / "globallib" / f"{name}.gms")


def ours(name, gap, limit, check=True):
    import gddsos as gd
    import hierarchies as hi

    hi.solve(hi.Problem(minimize="x*y", subject_to=["x^2 + y^2 <= 1"]))  # imports
    stated = problem(name)
    spent, result = timed(lambda: hi.solve(stated, gap, limit), budget=0.5)
    verified = check and gd.verify(result.certificate, stated).bound == result.bound
    figures = {name: getattr(result, name) for name in ("bound", "gap", "boxes")}
    return {"seconds": spent, "closed": result.status == "optimal", "verified": verified, **figures}


def scip(path, gap, limit):
    """SCIP's gap is relative to the smaller of its two numbers, so an absolute gap is set too."""
    import pyscipopt

    def work():
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(path)
        model.setParams({"limits/gap": gap, "limits/absgap": gap, "limits/time": limit})
        start = time.perf_counter()
        model.optimize()
        times.append(time.perf_counter() - start)
        return model.getStatus()

    times = []
    _, status = timed(work, budget=0.5)
    return {"seconds": statistics.median(times), "closed": status in ("optimal", "gaplimit")}


def _beside_scip(names, gap, limit):
    """A row for each problem. A run that does not close counts as the time limit."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            problem(name).write(path := Path(folder) / "problem.pip")
            run, peer = (
                measure(ours, name, gap, limit),
                measure(scip, str(path), gap, limit, peer=True),
            )
            for each in (run, peer):
                if not each.get("closed"):
                    each.update(closed=False, seconds=limit)
            rows.append(
                {
                    "problem": name,
                    **run,
                    "scip_seconds": peer["seconds"],
                    "scip_closed": peer["closed"],
                }
            )
    return rows


def _boxes():
    names = [*BOX_PROBLEMS, *(f"box_quartic {n}" for n in (4, 6, 8, 10))]
    return _beside_scip(names, 1e-6, BOX_LIMIT)


def _quartics():
    return [
        {"n": n, **measure(ours, f"box_quartic {n}", 1e-6, BOX_LIMIT, False)}
        for n in LARGER_QUARTICS
    ]


def sos_level(name):
    import hierarchies as hi

    stated = problem(name)
    return {"seconds": timed(lambda: hi.Hierarchy(stated, "sos").bound(solver="clarabel"))[0]}


def _sos():
    name = "box_quartic 10"
    ratio = (
        measure(sos_level, name)["seconds"] / measure(ours, name, 1e-6, BOX_LIMIT, False)["seconds"]
    )
    return [{"problem": name, "sos_over_solve": ratio}]


def globallib():
    """The listed GLOBALLib models, each with its optimum."""
    with open(DATA / "globallib" / "optima.tsv") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def _library():
    names = [row["name"] for row in globallib() if row["box_from_linear_constraints"] == "yes"]
    return _beside_scip(names, 1e-4, LIBRARY_LIMIT)


def _count(rows, column):
    return sum(row.get(column, False) for row in rows)


def _speedup(rows):
    return statistics.geometric_mean(row["scip_seconds"] / row["seconds"] for row in rows)


def _closing(rows, least):
    return [
        at_least("problems closed", _count(rows, "closed"), least),
        at_least("certificates verified", _count(rows, "verified"), len(rows)),
    ]


PARTS = {
    "boxes": Part(
        _boxes,
        lambda rows: [
            *_closing(rows, len(rows)),
            at_least("SCIP's time over ours", _speedup(rows), 10),
        ],
    ),
    "quartics": Part(_quartics),
    "sos": Part(
        _sos, lambda rows: [at_least("SOS's time over ours", rows[0]["sos_over_solve"], 10)]
    ),
    "library": Part(_library, lambda rows: _closing(rows, 39), needs_data=True),
}


def _summary(title, gap, limit, rows):
    wins = sum(row["seconds"] < row["scip_seconds"] for row in rows)
    losses = sum(row["seconds"] > row["scip_seconds"] for row in rows)
    speedup = _speedup(rows)
    verdict = f"{speedup:.1f} times faster" if speedup >= 1 else f"{1 / speedup:.1f} times slower"
    closed = f"{_count(rows, 'closed')} / {_count(rows, 'scip_closed')}"
    return [f"{len(rows)} {title}", f"{gap}, {limit} s", closed, f"{wins} / {losses}", verdict]


def _outcome(row):
    if row.get("closed"):
        return f"- n = {row['n']} is solved in {seconds(row['seconds'])}."
    gap = f", with a gap of {row['gap']:.1%}" if "gap" in row else ""
    return f"- n = {row['n']} is still open after {BOX_LIMIT} s{gap}."


def report(boxes, quartics, sos, library):
    header = [
        "Problems",
        "Gap, time limit",
        "Solved: gddsos / SCIP",
        "Faster: gddsos / SCIP",
        "gddsos, in geometric mean",
    ]
    rows = [
        _summary(
            "[polynomials on a box](measurements/solving.boxes.csv)", "1e-6", BOX_LIMIT, boxes
        ),
        _summary(
            "[constrained GLOBALLib models](measurements/solving.library.csv)",
            "1e-4",
            LIBRARY_LIMIT,
            library,
        ),
    ]
    both, outcomes = boxes + library, "\n".join(map(_outcome, quartics))
    return f"""## Global optima

`hi.solve` beside SCIP, which reads the same expanded polynomials from a PIP file and keeps its
default settings. Only solving is timed, and a run that stays open counts as the time limit.
Writing and checking a certificate is not timed: {_count(both, "verified")} of our {len(both)} verify, and SCIP gives none.

{table(header, rows)}

The box problems are in `benchmarks/problems.py`. The GLOBALLib models (GAMS-dev/gamsworld) are those
whose linear constraints bound every variable.

On a dense quartic in n = 10 variables on a box, `solve` is {sos[0]["sos_over_solve"]:.0f} times faster than one sum-of-squares
(SOS) bound with Clarabel. On [larger ones](measurements/solving.quartics.csv) it also tries such a bound, and soon meets its limit:

{outcomes}"""
