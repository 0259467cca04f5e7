"""`solve` beside SCIP, at the same gap and time limit, each from scratch on one core."""

import csv
from functools import partial

from benchmarks import runs, scores
from benchmarks.harness import DATA, measure, timed
from benchmarks.problems import BOX_PROBLEMS, box_quartic
from benchmarks.suite import Part, at_least, at_most, seconds

BOX_LIMIT, LIBRARY_LIMIT = 60, 30
LARGER_QUARTICS = (12, 14)
BOX_MILLISECONDS = 12.5  # the first release's geometric mean, on the machine of setup.csv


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


def built(name, value=None):
    """The named problem as a case to run."""
    return runs.Case(name, partial(problem, name), value)


def _boxes(jobs):
    cases = [built(name, minimum) for name, (_, _, minimum) in BOX_PROBLEMS.items()]
    cases += [built(f"box_quartic {n}") for n in (4, 6, 8, 10)]
    return runs.beside_scip(cases, 1e-6, BOX_LIMIT, jobs)


def _quartics(jobs):
    cases = [built(f"box_quartic {n}") for n in LARGER_QUARTICS]
    return runs.search_only(cases, 1e-6, BOX_LIMIT, jobs)


def sos_level(name):
    import hierarchies as hi

    stated = problem(name)
    return {"seconds": timed(lambda: hi.Hierarchy(stated, "sos").bound(solver="clarabel"))[0]}


def _sos():
    name = "box_quartic 10"
    (ours,) = runs.search_only([built(name)], 1e-6, BOX_LIMIT, 1)
    ratio = measure(sos_level, name)["seconds"] / ours["seconds"]
    return [{"problem": name, "sos_over_solve": ratio}]


def globallib():
    """The listed GLOBALLib models, each with its optimum."""
    with open(DATA / "globallib" / "optima.tsv") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def _library(jobs):
    listed = [row for row in globallib() if row["box_from_linear_constraints"] == "yes"]
    cases = [built(row["name"], float(row["optimum"])) for row in listed]
    return runs.beside_scip(cases, 1e-4, LIBRARY_LIMIT, jobs)


def _goals(rows, closed, speedup):
    return [
        at_least("problems closed", scores.closed(rows), closed),
        at_least("SCIP's time over ours", scores.speedup(rows, shift=0), speedup),
        scores.all_verified(rows),
        *scores.soundness(rows),
    ]


def _box_goals(rows):
    mean = at_most("mean time in ms", 1e3 * scores.mean(rows, shift=0), BOX_MILLISECONDS)
    return [*_goals(rows, closed=len(rows), speedup=10), mean]


PARTS = {
    "boxes": Part(_boxes, _box_goals, takes_jobs=True),
    "quartics": Part(_quartics, takes_jobs=True),
    "sos": Part(
        _sos, lambda rows: [at_least("SOS's time over ours", rows[0]["sos_over_solve"], 10)]
    ),
    "library": Part(
        _library, partial(_goals, closed=39, speedup=1), needs_data=True, takes_jobs=True
    ),
}


def standings(boxes=(), library=(), **_):
    sets = [
        ("solving.boxes", "polynomials on a box", boxes),
        ("solving.library", "GLOBALLib", library),
    ]
    return [scores.standing(*each) for each in sets if each[-1]]


def _outcome(row):
    n = row["problem"].split()[1]
    if row["closed"]:
        return f"- n = {n} is solved in {seconds(row['seconds'])}."
    gap = f", with a gap of {row['gap']:.1%}" if "gap" in row else ""
    return f"- n = {n} is still open after {row['limit']} s{gap}."


def _comparison(boxes, library):
    both = [*boxes, *library]
    ratios = " and ".join(
        f"{1 / scores.speedup(rows, shift=0):.2g}" for rows in (boxes, library) if rows
    )
    return f"""SCIP reads the same expanded polynomials from a PIP file. Of our {scores.certificates(both)} certificates, {scores.checks(both, "verified")} verify; SCIP gives none.
The polynomials on a box are in `benchmarks/problems.py`, and are solved to a gap of 1e-6. The GLOBALLib models (GAMS-dev/gamsworld) are those
whose linear constraints bound every variable. Many of these runs are far shorter than the shift, which favours us:
without it the time ratios are {ratios}."""


def report(boxes=(), quartics=(), sos=(), library=()):
    blocks = ["## Global optima"]
    if boxes or library:
        blocks.append(_comparison(boxes, library))
    if sos:
        blocks.append(
            f"On a dense quartic in n = 10 variables on a box, `solve` is {sos[0]['sos_over_solve']:.0f} times faster than one sum-of-squares\n"
            "(SOS) bound with Clarabel."
        )
    if quartics:
        blocks.append(
            "On [larger dense quartics](measurements/solving.quartics.csv), at a gap of 1e-6:"
        )
        blocks.append("\n".join(sorted(map(_outcome, quartics))))
    return "\n\n".join(blocks)
