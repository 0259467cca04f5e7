"""The problems in a folder, with the values that a problems.tsv gives for them."""

import csv
from pathlib import Path

from benchmarks.runs import SCIP_SUFFIXES, Case, unzipped

SUFFIXES = (*SCIP_SUFFIXES, ".gms", ".json")


def cases(folder: Path) -> list[Case]:
    """Each problem file in the folder or below it, named by its path from there."""
    folder = folder.resolve()
    values = _values(folder)
    return [
        Case(
            plain.relative_to(folder).with_suffix("").as_posix(),
            path,
            values.get((path.parent.name, plain.stem), values.get(("", plain.stem))),
        )
        for path in sorted(folder.rglob("*"))
        if (plain := unzipped(path)).suffix.lower() in SUFFIXES and path.is_file()
    ]


def _values(folder: Path) -> dict[tuple[str, str], float]:
    """The values by group and name, from the tables in the folder or else in its parent."""
    values = {}
    for path in [*folder.glob("*problems.tsv")] or folder.parent.glob("*problems.tsv"):
        with open(path, newline="") as stream:
            rows = list(csv.DictReader(stream, delimiter="\t"))
        try:
            values |= {
                (r.get("group", ""), r["name"]): float(r["value"]) for r in rows if r["value"]
            }
        except (KeyError, ValueError) as error:
            raise ValueError(
                f"{path} needs the columns name and value, with a number as value: {error}"
            ) from None
    return values
