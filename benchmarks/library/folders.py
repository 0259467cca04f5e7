"""The problems in a folder, with the values that a problems.tsv gives for them."""

import csv
from pathlib import Path

from benchmarks.runs import SCIP_SUFFIXES, Case

SUFFIXES = (*SCIP_SUFFIXES, ".gms", ".json")


def cases(folder: Path) -> list[Case]:
    """Each problem file in the folder or below it, named by its path from there."""
    folder = folder.resolve()
    values = _values(folder)
    return [
        Case(
            path.relative_to(folder).with_suffix("").as_posix(),
            path,
            values.get((path.parent.name, path.stem), values.get(("", path.stem))),
        )
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in SUFFIXES and path.is_file()
    ]


def _values(folder: Path) -> dict[tuple[str, str], float]:
    """The values by group and name, from the table in the folder or else in its parent."""
    for path in (folder / "problems.tsv", folder.parent / "problems.tsv"):
        if path.is_file():
            with open(path, newline="") as stream:
                rows = list(csv.DictReader(stream, delimiter="\t"))
            try:
                return {
                    (row.get("group", ""), row["name"]): float(row["value"])
                    for row in rows
                    if row["value"]
                }
            except (KeyError, ValueError) as error:
                raise ValueError(
                    f"{path} needs the columns name and value, with a number as value: {error}"
                ) from None
    return {}
