"""docs/performance.md, made from the CSV files alone."""

import inspect
from importlib import import_module
from types import ModuleType

from benchmarks import SUITES, records, scores
from benchmarks.harness import ROOT
from benchmarks.runs import REPEATS, SHORT_SECONDS
from benchmarks.suite import Row, Standing, by, table

PAGE = ROOT / "docs" / "performance.md"


def standings_table(standings: list[Standing]) -> str:
    """A line for each set. One that is a measured part has a link to its file, and its release."""
    releases = {part: row["release"] for part, row in by(records.load("setup"), "part").items()}
    header = ["Set", "Problems", "Limit", "Peer", "Solved", "Good points", "Time ratio", "Release"]
    lines = [
        [
            f"[{each.title}](measurements/{each.part}.csv)" if each.part else each.title,
            each.count,
            f"{each.limit:g} s",
            each.peer,
            *("{} / {}".format(*pair) if pair else "" for pair in (each.solved, each.good_points)),
            "" if each.time_ratio is None else f"{each.time_ratio:.2g}",
            releases.get(each.part, ""),
        ]
        for each in standings
    ]
    return table(header, lines)


def _overview(standings: list[Standing]) -> str:
    return f"""Each pair is gddsos / the peer. **gddsos was tuned on all of these sets,** and the peers keep their default
settings, so expect less on other problems.

{standings_table(standings)}

*Solved* is a gap of 1e-4, or a decided claim. A *good point* is within 1% of the best known value. The *time ratio* is
our mean time over the peer's, so above 1 we lose. Means are geometric and shifted by {scores.SHIFT} s, and an open run counts as
the limit. *Release* is the version of gddsos that was measured. The [method](#method) is at the end."""


def _method() -> str:
    setups = records.load("setup")

    def listed(column: str) -> str:
        return "; ".join(dict.fromkeys(row[column] for row in setups if column in row))

    def versions(column: str) -> str:
        each = (name for row in setups if column in row for name in row[column].split(", "))
        return ", ".join(dict.fromkeys(each))

    shared = [f"{row['part']} ({row['jobs']})" for row in setups if row.get("jobs", 1) > 1]
    at_once = f"\n- Several problems at a time: {', '.join(shared)}." if shared else ""
    releases = sorted({row["release"] for row in setups}, reverse=True)
    earlier = "".join(
        f"\n- Measured with release {release}: {', '.join(row['part'] for row in setups if row['release'] == release)}."
        for release in releases[1:]
    )
    return f"""## Method

`solve` and SCIP run in turn, on one thread, in a process that is warmed up once and kept from problem
to problem. Only solving is timed, by the wall clock. A run is made once, unless it takes under {SHORT_SECONDS} s:
then its time is the median of {REPEATS}. `--jobs 2` measures two problems at a time, in two such processes,
one for each core, alike for both solvers.

Every other measurement has a fresh process, one at a time, with the peers in a separate environment.
Its time is the median of up to five runs, or a single run if it is long, and leaves out imports.
Other work may share the machine, and times move by a third from run to run, so read the ratios.

- Machine: {listed("machine")}.
- With: {versions("packages")}.
- Peers: {versions("peers")}.{at_once}{earlier}

`make benchmarks` measures everything and writes this page.
`python -m benchmarks solving` renews one suite, and `python -m benchmarks solving.boxes` one CSV file.
`python -m benchmarks --page` writes the page from the files, and measures nothing."""


def saved(suite: str) -> dict[str, list[Row]]:
    """The rows of each part of the suite that has been measured."""
    parts = import_module(f"benchmarks.{suite}").PARTS
    return {part: rows for part in parts if (rows := records.load(f"{suite}.{part}"))}


def _can_report(suite: ModuleType, rows: dict[str, list[Row]]) -> bool:
    try:
        inspect.signature(suite.report).bind(**rows)
    except TypeError:
        return False
    return bool(rows)


def text() -> str:
    """The whole page."""
    sections, standings = [], []
    for name in SUITES:
        suite = import_module(f"benchmarks.{name}")
        if _can_report(suite, rows := saved(name)):
            sections.append(suite.report(**rows))
            standings += suite.standings(**rows) if hasattr(suite, "standings") else []
    return "\n\n".join(["# Performance", _overview(standings), *sections, _method()]) + "\n"


def write() -> None:
    """Write the page and its plots."""
    for name in SUITES:
        if draw := getattr(import_module(f"benchmarks.{name}"), "draw", None):
            draw(**saved(name))
    PAGE.write_text(text())
