"""`solve` on CVXPY models of the kinds that its users write, beside CVXPY's own `solve`."""

import runpy
import statistics
import time

from benchmarks.harness import DATA
from benchmarks.suite import Part, at_least, seconds, table
from benchmarks.worker import each

GAP, LIMIT, SEEDS = 1e-4, 10, (0, 1, 2)
PATIENCE = 120  # seconds for a run with its check
_QUICK_SECONDS, _MOST_RATIO = 0.5, 10  # a convex model should take one or the other, at most


def _models():
    return runpy.run_path(str(DATA / "everyday.py"))


def _solved(name, seed):
    import gddsos as gd
    import hierarchies as hi

    model = _models()["make"](name, seed)
    start = time.perf_counter()
    result = hi.solve(model, GAP, LIMIT)
    row = {"seconds": time.perf_counter() - start, "closed": result.status == "optimal"}
    start = time.perf_counter()
    row["verified"] = result.certified and gd.verify(result.certificate).bound == result.bound
    row["verify_seconds"] = time.perf_counter() - start
    if model.is_dcp() and not model.is_mixed_integer():
        start = time.perf_counter()
        _models()["make"](name, seed).solve(solver="CLARABEL")
        row["cvxpy_seconds"] = time.perf_counter() - start
    yield row


def _measure(jobs):
    def row(worker, case):
        [figures] = worker.stream(_solved, *case, timeout=PATIENCE)
        return {"model": case[0], "seed": case[1], **figures}

    return each(row, [(name, seed) for name in _models()["MODELS"] for seed in SEEDS], jobs)


def _targets(rows):
    convex = [row for row in rows if "cvxpy_seconds" in row]
    quick = [r["seconds"] <= max(_QUICK_SECONDS, _MOST_RATIO * r["cvxpy_seconds"]) for r in convex]
    return [
        at_least("runs closed", sum(row["closed"] for row in rows), len(rows)),
        at_least("certificates verified", sum(row["verified"] for row in rows), len(rows)),
        at_least("convex runs that are quick", sum(quick), len(convex)),
    ]


PARTS = {"models": Part(_measure, _targets, needs_data=True, takes_jobs=True)}


def report(models):
    def line(name):
        rows = [row for row in models if row["model"] == name]
        times = [
            seconds(statistics.median(row[column] for row in rows)) if column in rows[0] else ""
            for column in ("seconds", "verify_seconds", "cvxpy_seconds")
        ]
        return [name.replace("_", " "), f"{sum(r['closed'] for r in rows)} of {len(rows)}", *times]

    header = ["Model", "Closed", "Reading and solving", "Writing and verifying", "CVXPY, Clarabel"]
    return f"""## Everyday models

[CVXPY models](measurements/everyday.models.csv) that were written for this project, and on which it was tuned, each with
{len(SEEDS)} seeds, at a gap of 1e-4 within {LIMIT} s. Times are medians. CVXPY solves only the convex ones, and proves nothing.

{table(header, map(line, sorted({row["model"] for row in models})))}"""
