"""Measure `solve` beside SCIP on every problem file in a folder, and print a table."""

import argparse
from pathlib import Path

from benchmarks import page, records, runs, scores
from benchmarks.library import folders, parts, section


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.library", description=__doc__)
    parser.add_argument("folder", type=Path, help="each subfolder is a group")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save a row for each problem")
    parser.add_argument("--gap", type=float, default=parts.GAP)
    parser.add_argument("--time-limit", type=float, default=parts.LIMIT, metavar="SECONDS")
    parser.add_argument("--jobs", type=int, default=1, help="problems measured at a time")
    options = parser.parse_args()
    if not (options.jobs > 0 and 0 < options.time_limit < float("inf") and options.gap >= 0):
        parser.error("--jobs and --time-limit must be positive and finite, and --gap at least 0")
    if options.csv and (options.csv.is_dir() or not options.csv.parent.is_dir()):
        parser.error(f"cannot write {options.csv}: name a file in a folder that exists")
    try:
        cases = folders.cases(options.folder)
    except ValueError as error:
        parser.error(str(error))
    if not cases:
        parser.error(f"{options.folder} is no folder with {', '.join(folders.SUFFIXES)} files")

    rows, groups = [], {}
    for row in runs.beside_scip(cases, options.gap, options.time_limit, options.jobs):
        rows.append(row)
        group = row["problem"].rpartition("/")[0] or options.folder.resolve().name
        groups.setdefault(group, []).append(row)
        if options.csv:
            records.write(options.csv, rows)
        print(records.progress(row), flush=True)
    standings = [scores.standing("", group, groups[group]) for group in sorted(groups)]
    print("", page.standings_table(standings), "", section.findings(rows), sep="\n")


if __name__ == "__main__":
    main()
