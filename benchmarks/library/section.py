"""The suite's section of the page."""

from benchmarks import scores
from benchmarks.library.parts import LARGE_LIMIT, LIMIT, LONG_SECONDS, gain_of_two, groups_of
from benchmarks.library.plot import PLOT
from benchmarks.runs import PATIENCE
from benchmarks.suite import seconds

_SOURCES = """The problems are about half of each of these public sets, and gddsos was tuned on them. All but roots and princeton are expanded to PIP files.

- continuous, binary, integer: the polynomial problems of [MINLPLib](https://www.minlplib.org) with at most
  100 variables and a known optimum, less the GLOBALLib models below.
- dense: the problems of Sherali, Dalkiran and Liberti, of degrees 2 to 7, from
  [MINLPLib.jl](https://github.com/lanl-ansi/MINLPLib.jl).
- multilinear: those of Bao, Khajavirad, Sahinidis and Tawarmalani, from the same collection.
- boxqp, boxqp_large: [Burer's box-constrained quadratics](https://github.com/sburer/BoxQP_instances), with up
  to 60 variables, and with 70 to 100.
- medium, roots: MINLPLib's polynomial problems with 101 to 1,000 variables, and its problems with quotients and real powers.
- princeton: PrincetonLib, through GAMS-dev/gamsworld; most have no box.
- qplib: [QPLIB](https://qplib.zib.de) (Furini and others), with up to 200 variables.

The CSV files name each problem. `python -m benchmarks.library FOLDER --csv FILE` measures any folder of
problem files in the same way, with a line of the table for each subfolder. If the folder or its parent has
a `problems.tsv` with the columns `name` and `value`, the bounds are checked against those values."""


def standings(**parts):
    return [
        scores.standing(f"library.{group}", group, rows) for group, rows in groups_of(parts).items()
    ]


def findings(rows):
    """A list on the certificates, the bounds and the time limit."""
    proofs = f"{scores.checks(rows, 'verified')} of {scores.certificates(rows)} verify, counting those of open runs."
    if failed := scores.checks(rows, "failed"):
        proofs += f" {failed} failed."
    if unchecked := scores.checks(rows, "not checked"):
        proofs += f" {unchecked} are not checked: writing or verifying was given up after {rows[0]['limit'] + PATIENCE:g} s."
    if (checking := scores.over_search(rows, "verify_seconds")) is not None:
        least = "at least " if failed or unchecked else ""
        proofs += (
            f"\n  Where the search takes over a second, writing takes {scores.over_search(rows, 'write_seconds'):.2g} times"
            f" as long and verifying {least}{checking:.2g} times, in geometric mean."
        )
    lines = [f"- **Certificates.** {proofs}"]
    if known := sum("excess" in row for row in rows):
        lines.append(
            f"- **Bounds.** {scores.passing(rows)} of {known} pass the best known value by more than its accuracy, a relative 1e-6."
        )
    lines.append(f"- **Time limit.** The largest overrun is {scores.overrun(rows):.2f} s.")
    for solver, prefix in (("gddsos", ""), ("SCIP", "scip_")):
        if lost := sum(f"{prefix}seconds" not in row for row in rows):
            lines.append(
                f"- **No result.** {solver} refuses or fails on {lost} of the problems, which count as open."
            )
    return "\n".join(lines)


def _link(title, part):
    return f"[{title}](measurements/library.{part}.csv)"


def _outcome(row):
    if row["closed"]:
        return f"closes in {seconds(row['seconds'])}"
    return f"stays open at a gap of {100 * row['gap']:.2g}%" if "gap" in row else "gives no result"


def _further(workers=None, boxqp_large=None, quartics=None, **_):
    if workers:
        yield (
            f"- **Two workers** give {gain_of_two(workers):.2f} times the speed of one, in geometric mean over {_link(f'{len(workers)} runs', 'workers')}.\n"
            f"  These are evenly spaced, by time, among those that closed in {LONG_SECONDS} to {LIMIT} s. The processes start before the clock."
        )
    if boxqp_large:
        yield (
            f"- **Larger quadratics.** Within {LARGE_LIMIT} s, {scores.closed(boxqp_large)} of the {len(boxqp_large)} problems"
            f" of {_link('boxqp_large', 'boxqp_large')} close. Only the search is run."
        )
    if quartics:
        ordered = sorted(quartics, key=lambda row: row["problem"])
        outcomes = "; ".join(f"n = {row['problem'].split()[1]} {_outcome(row)}" for row in ordered)
        yield f"- **Larger quartics.** Within {LARGE_LIMIT} s, on a {_link('dense quartic on a box', 'quartics')}, again the search alone:\n  {outcomes}."


def report(**parts):
    blocks = ["## The library of problems"]
    if groups := groups_of(parts):
        blocks += [
            f"![Problems closed against time]({PLOT.name})",
            findings([row for rows in groups.values() for row in rows]),
        ]
    return "\n\n".join(filter(None, [*blocks, "\n".join(_further(**parts)), _SOURCES]))
