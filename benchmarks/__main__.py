"""Measure all suites, or the named suites and parts, and write docs/performance.md."""

import argparse
from importlib import import_module

from benchmarks import SUITES, page, records
from benchmarks.harness import DATA
from benchmarks.suite import Part


def _renew(name: str, part: Part) -> None:
    if part.needs_data and not DATA.is_dir():
        print(f"keeping the figures of {name}: its problems are not in {DATA}")
        return
    print(f"measuring {name}", flush=True)
    records.save(name, part.measure())
    records.save_setup(name)


def main() -> None:
    parts = {
        f"{suite}.{name}": part
        for suite in SUITES
        for name, part in import_module(f"benchmarks.{suite}").PARTS.items()
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SUITE[.PART]", help=", ".join(parts))
    parser.add_argument("--page", action="store_true", help="use the saved figures; run nothing")
    options = parser.parse_args()
    chosen = set(options.names or SUITES)
    if unknown := chosen - {*SUITES, *parts}:
        parser.error(f"no such suite or part: {', '.join(sorted(unknown))}")
    for name, part in parts.items():
        if name not in chosen and name.partition(".")[0] not in chosen:
            continue
        if not options.page:
            _renew(name, part)
        for goal, measured, met in part.targets(records.load(name)) if part.targets else []:
            print(f"{'met' if met else 'MISSED':6}  {name}: {goal}: {measured:.4g}")
    page.PAGE.write_text(page.text())


main()
