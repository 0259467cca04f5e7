"""What the rows of `benchmarks.runs` add up to. A prefix, such as "scip_", names another solver."""

import statistics

from benchmarks.runs import PATIENCE
from benchmarks.suite import Row, Standing, Target, at_least, at_most

SHIFT = 0.1  # seconds, so that the shortest runs do not decide a mean
VALUE_ACCURACY = 1e-6  # of the known values, which are floating-point results
LONG_SECONDS = 1  # the time of a check is compared with that of searches longer than this


def closed(rows: list[Row], prefix: str = "") -> int:
    """The number of problems closed."""
    return sum(row[f"{prefix}closed"] for row in rows)


def near(rows: list[Row], prefix: str = "") -> int:
    """The number of problems with a point within 1% of the best known value."""
    return sum(row.get(f"{prefix}near", False) for row in rows)


def counted(row: Row, prefix: str = "") -> float:
    """The time of a run, or the time limit if it stayed open."""
    return row[f"{prefix}seconds"] if row[f"{prefix}closed"] else row["limit"]


def mean(rows: list[Row], prefix: str = "", shift: float = SHIFT) -> float:
    """The shifted geometric mean of the counted times."""
    return statistics.geometric_mean(counted(row, prefix) + shift for row in rows) - shift


def speedup(rows: list[Row], shift: float = SHIFT) -> float:
    """SCIP's mean time over ours."""
    return mean(rows, "scip_", shift) / mean(rows, shift=shift)


def standing(part: str, title: str, rows: list[Row]) -> Standing:
    """The line of some rows in the table of all sets."""
    points = (near(rows), near(rows, "scip_")) if any("near" in row for row in rows) else None
    solved = closed(rows), closed(rows, "scip_")
    return Standing(
        part, title, len(rows), rows[0]["limit"], "SCIP", solved, 1 / speedup(rows), points
    )


def checks(rows: list[Row], *outcomes: str) -> int:
    """The number of certificates whose check ended in one of these ways."""
    return sum(row.get("check") in outcomes for row in rows)


def certificates(rows: list[Row]) -> int:
    """The number of runs that claim a certificate."""
    return checks(rows, "verified", "failed", "not checked")


def passing(rows: list[Row]) -> int:
    """The number of bounds that pass a known feasible value."""
    return sum(row.get("excess", 0) > VALUE_ACCURACY for row in rows)


def overrun(rows: list[Row]) -> float:
    """The most seconds by which a run that ended passed its time limit."""
    return max([0, *(row["seconds"] - row["limit"] for row in rows if "seconds" in row)])


def over_search(rows: list[Row], column: str) -> float | None:
    """A time over that of the long searches, in geometric mean; if given up, the time allowed."""
    ratios = [
        row.get(column, row["limit"] + PATIENCE) / row["seconds"]
        for row in rows
        if certificates([row]) and row["seconds"] > LONG_SECONDS
    ]
    return statistics.geometric_mean(ratios) if ratios else None


def all_verified(rows: list[Row]) -> Target:
    """The goal that every certificate verifies."""
    return at_least("certificates verified", checks(rows, "verified"), certificates(rows))


def soundness(rows: list[Row]) -> list[Target]:
    """The goals that every search should meet, closed or not."""
    return [
        at_most("bounds that pass a known value", passing(rows), 0),
        at_most("seconds past the time limit", overrun(rows), max(0.5, rows[0]["limit"] / 10)),
        at_most("problems with no result", sum("seconds" not in row for row in rows), 0),
    ]
