"""Measure all suites, or the named suites and parts, and write docs/performance.md."""

import argparse
from importlib import import_module

from benchmarks import SUITES, page, records
from benchmarks.harness import DATA
from benchmarks.suite import Part, Target


def _renew(name: str, part: Part, jobs: int) -> None:
    if part.needs_data and not DATA.is_dir():
        print(f"keeping the figures of {name}: its problems are not in {DATA}")
        return
    print(f"measuring {name}", flush=True)
    rows = []
    for row in part.measure(jobs) if part.takes_jobs else part.measure():
        rows.append(row)
        records.save(name, rows)
        if len(rows) == 1:
            records.save_setup(name, jobs if part.takes_jobs else 1)
        if "limit" in row:
            print(records.progress(row), flush=True)
    if not rows:
        print(f"keeping the figures of {name}: there is nothing to measure")


def _show(name: str, targets: list[Target]) -> None:
    for goal, measured, met in targets:
        print(f"{'met' if met else 'MISSED':6}  {name}: {goal}: {measured:.4g}", flush=True)


def main() -> None:
    parts = {
        f"{suite}.{name}": part
        for suite in SUITES
        for name, part in import_module(f"benchmarks.{suite}").PARTS.items()
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SUITE[.PART]", help=", ".join(parts))
    parser.add_argument("--page", action="store_true", help="use the saved figures; run nothing")
    parser.add_argument(
        "--jobs", type=int, default=1, help="problems at a time, in the suites that solve or prove"
    )
    options = parser.parse_args()
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    chosen = set(options.names or SUITES)
    if unknown := chosen - {*SUITES, *parts}:
        parser.error(f"no such suite or part: {', '.join(sorted(unknown))}")
    for name, part in parts.items():
        if name not in chosen and name.partition(".")[0] not in chosen:
            continue
        if not options.page:
            _renew(name, part, options.jobs)
        if not (rows := records.load(name)):
            print(f"{name} has no figures yet")
        elif part.targets:
            _show(name, part.targets(rows))
    for name in dict.fromkeys(each.partition(".")[0] for each in sorted(chosen)):
        if targets := getattr(import_module(f"benchmarks.{name}"), "targets", None):
            _show(name, targets(**page.saved(name)))
    page.write()


main()
