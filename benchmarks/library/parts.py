"""What the suite measures, and its goals."""

from functools import partial

from benchmarks import records, runs, scores
from benchmarks.harness import DATA
from benchmarks.library.folders import cases
from benchmarks.solving import built
from benchmarks.suite import Part, at_least, at_most

LIBRARY = DATA / "library"
GAP, LIMIT, LARGE_LIMIT = 1e-4, 10, 60
GROUPS = ("continuous", "dense", "multilinear", "boxqp", "binary", "integer")
GROUPS += ("medium", "roots", "princeton", "qplib")
QUARTICS = (16, 18, 20)
LONG_RUNS, LONG_SECONDS = 5, 2  # for two workers: this many runs, which took at least this long
WORKERS_LIMIT = 30  # wide enough that a run which closed within LIMIT closes again

_LEAST_CLOSED = {"dense": 18, "multilinear": 15, "boxqp": 18, "binary": 24}
_LEAST_CLOSED |= {"roots": 28, "princeton": 53}
_LEAST_SPEEDUP = {"continuous": 1 / 0.6, "integer": 1, "boxqp": 5}


def _group(group, jobs):
    listed = cases(LIBRARY / group)
    if group == "princeton":
        listed = [
            case._replace(for_scip=DATA / "princeton_nl" / f"{case.name}.nl") for case in listed
        ]
    return runs.beside_scip(listed, GAP, LIMIT, jobs)


def _group_targets(group, rows):
    goals = []
    least = (
        scores.closed(rows, "scip_")
        if group in ("continuous", "medium")
        else _LEAST_CLOSED.get(group)
    )
    if least is not None:
        goals.append(at_least("problems closed", scores.closed(rows), least))
    if group in _LEAST_SPEEDUP:
        goals.append(at_least("SCIP's time over ours", scores.speedup(rows), _LEAST_SPEEDUP[group]))
    goals.append(at_least("good points", scores.near(rows), scores.near(rows, "scip_")))
    return [*goals, scores.all_verified(rows), *scores.soundness(rows)]


def long_runs(rows):
    """A few of the long runs that closed, evenly spaced in the order of their times."""
    long = [row for row in rows if row["closed"] and row["seconds"] >= LONG_SECONDS]
    long.sort(key=lambda row: row["seconds"])
    count = min(LONG_RUNS, len(long))
    return [long[(2 * k + 1) * len(long) // (2 * count)] for k in range(count)]


def _workers():
    saved = [
        row | {"problem": f"{group}/{row['problem']}"}
        for group in GROUPS
        for row in records.load(f"library.{group}")
    ]
    names = {row["problem"] for row in long_runs(saved)}
    chosen = [case for case in cases(LIBRARY) if case.name in names]
    return runs.with_two_workers(chosen, GAP, WORKERS_LIMIT) if chosen else []


def gain_of_two(rows):
    """The speed with two workers over that with one, in geometric mean."""
    return scores.mean(rows, shift=0) / scores.mean(rows, "two_", shift=0)


def _boxqp_large(jobs):
    return runs.search_only(cases(LIBRARY / "boxqp_large"), GAP, LARGE_LIMIT, jobs)


def _boxqp_large_targets(rows):
    return [at_least("problems closed", scores.closed(rows), len(rows)), *scores.soundness(rows)]


def _quartics(jobs):
    return runs.search_only([built(f"box_quartic {n}") for n in QUARTICS], GAP, LARGE_LIMIT, jobs)


def _quartics_targets(rows):
    sizes = [int(row["problem"].split()[1]) for row in rows if row["closed"]]
    return [at_least("largest n closed", max(sizes, default=0), 16), *scores.soundness(rows)]


PARTS = {
    **{
        group: Part(
            partial(_group, group), partial(_group_targets, group), needs_data=True, takes_jobs=True
        )
        for group in GROUPS
    },
    "workers": Part(
        _workers,
        lambda rows: [at_least("speed of two workers over one", gain_of_two(rows), 1.6)],
        needs_data=True,
    ),
    "boxqp_large": Part(_boxqp_large, _boxqp_large_targets, needs_data=True, takes_jobs=True),
    "quartics": Part(_quartics, _quartics_targets, takes_jobs=True),
}


def groups_of(parts):
    """Of the rows by part, those of the groups."""
    return {group: parts[group] for group in GROUPS if group in parts}


def targets(**parts):
    """The goal that spans all groups."""
    rows = [row for group in groups_of(parts).values() for row in group]
    ratio = scores.over_search(rows, "verify_seconds")
    return [] if ratio is None else [at_most("time to verify over time to search", ratio, 10)]
