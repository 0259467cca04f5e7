"""Levels on large sparse problems: chains, chains in balls, and optimal power flow."""

import csv
import resource

from benchmarks.harness import DATA, measure, timed
from benchmarks.problems import balls, broyden, chained_rosenbrock, generalized_rosenbrock
from benchmarks.suite import Part, at_least, at_most, by, seconds, table

CONES = {"sos": "SOS", "gddtsos": "GDDTSOS"}
SIZES = 100, 1000
IN_BALLS = {"Rosenbrock": generalized_rosenbrock, "Broyden": broyden}
JUDGED = "case14_ieee", "case30_ieee", "case57_ieee", "case118_ieee"
BUDGET = 15  # seconds, within which a measurement is repeated


def _megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _figures(work, budget=BUDGET):
    """Those of a level, with the memory that it adds to the loaded program."""
    import hierarchies as hi

    hi.Hierarchy(hi.Problem(minimize=chained_rosenbrock(3), bounds=(-2, 2)), "sos").bound()
    before = _megabytes()
    spent, result = timed(work, budget)
    found = {} if result.value is None else {"value": result.value}
    level = {"family": result.family, "sparse": result.sparse}
    cost = {"seconds": spent, "added_megabytes": _megabytes() - before}
    return {"bound": result.bound, **found, **level, **cost}, result


def chain(n, cone):
    import hierarchies as hi

    def work():
        problem = hi.Problem(minimize=chained_rosenbrock(n), bounds=(-2, 2))
        return hi.Hierarchy(problem, cone, sparse=True).bound(degree=4)

    return _figures(work)[0]


def in_balls(name, n):
    import hierarchies as hi

    def work():
        problem = hi.Problem(minimize=IN_BALLS[name](n), subject_to=balls(n))
        return hi.Hierarchy(problem, "sos").bound()

    return _figures(work)[0]


def power_flow(name, cone):
    import gddsos as gd
    import hierarchies as hi

    path = DATA / "power" / f"{name}.json"
    figures, result = _figures(lambda: hi.Hierarchy(hi.read(path), cone).bound(), budget=1)
    claim = gd.verify(result.certificate, hi.read(path))
    return {**figures, "verified": claim.bound == result.bound}


def _chains():
    return [{"cone": cone, "n": n, **measure(chain, n, cone)} for cone in CONES for n in SIZES]


def _balls():
    return [
        {"name": name, "n": n, **measure(in_balls, name, n)} for name in IN_BALLS for n in SIZES
    ]


def _power():
    with (DATA / "power" / "values.tsv").open() as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    for case in cases:
        name, optimum = case["name"], float(case["local_optimum"])
        known = {"variables": int(case["variables"]), "local_optimum": optimum}
        for cone in CONES:
            figures = measure(power_flow, name, cone, timeout=600)
            yield {"case": name.removeprefix("pglib_opf_"), **known, "cone": cone, **figures}


def _growth(rows, column):
    runs = by(rows, column, "n")
    return max(
        runs[row[column], SIZES[1]][figure] / runs[row[column], SIZES[0]][figure]
        for row in rows
        for figure in ("seconds", "added_megabytes")
    )


def _gap(row, against="value"):
    return max(1 - row["bound"] / row[against], 0.0)


def _chain_targets(rows):
    runs = by(rows, "cone", "n")
    ratios = {n: runs["gddtsos", n]["seconds"] / runs["sos", n]["seconds"] for n in SIZES}
    return [
        *(at_most(f"n = {n}: time of GDDTSOS over SOS", ratio, 1) for n, ratio in ratios.items()),
        at_most("growth for ten times the variables", _growth(rows, "cone"), 15),
    ]


def _ball_targets(rows):
    small = [row for row in rows if row["n"] == SIZES[0]]
    return [
        at_most("gap", max(map(_gap, small)), 1e-3),
        at_most("seconds", max(row["seconds"] for row in small), 10),
        at_most("growth for ten times the variables", _growth(rows, "name"), 15),
    ]


def _power_targets(rows):
    judged = [row for row in rows if row["cone"] == "sos" and row["case"] in JUDGED]
    return [
        at_most("gap", max(_gap(row, "local_optimum") for row in judged), 0.01),
        at_most("seconds", max(row["seconds"] for row in judged), 60),
        at_least("feasible points", sum("value" in row for row in judged), len(JUDGED)),
        at_least("verified", sum(row["verified"] for row in rows), len(rows)),
    ]


PARTS = {
    "chains": Part(_chains, _chain_targets),
    "balls": Part(_balls, _ball_targets),
    "power": Part(_power, _power_targets, needs_data=True),
}


def _power_line(case, runs):
    first = runs[case, "sos"]
    line = [case, first["variables"], f"{first['local_optimum']:g}"]
    line.append(f"{first['value']:.6g}" if "value" in first else "none")
    for run in (runs[case, cone] for cone in CONES):
        line.append(
            f"{run['bound']:.6g} ({_gap(run, 'local_optimum'):.2%}, {seconds(run['seconds'])})"
        )
    return line


def _chain_line(name, cone, row):
    figures = f"{row['bound']:.8g}", f"{round(row['value'], 9):.8g}", seconds(row["seconds"])
    return [name, f"{row['n']:,}", CONES[cone], *figures, f"{row['added_megabytes']:.0f} MB"]


def report(chains, balls, power):
    runs = by(power, "case", "cone")
    flows = [_power_line(case, runs) for case in dict.fromkeys(row["case"] for row in power)]
    lines = [_chain_line(f"{row['name']}, in balls", "sos", row) for row in balls]
    lines += [_chain_line("Rosenbrock, on a box", row["cone"], row) for row in chains]
    return f"""## Large sparse problems

One [level of the library's own choice](hierarchies.md#the-choice-of-a-level), with no option but the cone,
on the AC optimal power flow cases of [PGLib](https://github.com/power-grid-lib/pglib-opf), in the form that
[POEMA](https://github.com/PolynomialMomentOptimization/data) gives them. Each bound has its gap to PGLib's local
optimum, and the time to read, bound and find a point. {sum(row["verified"] for row in power)} of the {len(power)} [bounds](measurements/sparse.power.csv) verify.

{table(["Case", "Variables", "Local optimum", "Point of SOS", *CONES.values()], flows)}

The chained functions of Rosenbrock and Broyden, from `benchmarks/problems.py`. [In balls](measurements/sparse.balls.csv), x1 to x20,
x21 to x40 and so on each lie in the unit ball, and the level is again the library's choice. [On the box](measurements/sparse.chains.csv)
[-2, 2]^n it has cliques of degree 4. Times include parsing and the local search; memory leaves out the loaded program.

{table(["Problem", "Variables", "Cone", "Bound", "Best value", "Time", "Memory"], lines)}

On such problems GDDTSOS saves little time, and its bound is far weaker: choose SOS."""
