"""What a suite is made of.

A suite is a module with two names. `PARTS` maps names to `Part`s, each of which measures into one
CSV file. `report(**rows)` gets the rows of each part under its name, and returns the suite's section
of the page. It runs nothing. A part with no CSV file yet is not passed, and if `report` cannot do
without it, the section is left out. A suite may also have `draw(**rows)`, which writes its plot,
`standings(**rows)`, for the table that leads the page, and `targets(**rows)`, for goals that span its parts.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

Row = dict[str, Any]


class Target(NamedTuple):
    """A goal and the figure measured for it. Targets are printed, and stay off the page."""

    goal: str
    measured: float
    met: bool


class Standing(NamedTuple):
    """How gddsos and a peer did on one set of problems. `time_ratio` is ours over the peer's."""

    part: str
    title: str
    count: int
    limit: float
    peer: str
    solved: tuple[int, int]
    time_ratio: float | None = None
    good_points: tuple[int, int] | None = None


class Part(NamedTuple):
    """Measurements that are renewed together, and the goals that their rows should meet.

    Rows are saved as `measure` yields them. With `takes_jobs`, it is given the number of problems
    to measure at a time.
    """

    measure: Callable[..., Iterable[Row]]
    targets: Callable[[list[Row]], list[Target]] | None = None
    needs_data: bool = False
    takes_jobs: bool = False


def at_least(goal: str, measured: float, least: float) -> Target:
    """The goal that a figure reaches `least`."""
    return Target(f"{goal}, at least {least:g}", measured, measured >= least)


def at_most(goal: str, measured: float, most: float) -> Target:
    """The goal that a figure stays within `most`."""
    return Target(f"{goal}, at most {most:g}", measured, measured <= most)


def by(rows: list[Row], *columns: str) -> dict[Any, Row]:
    """The rows by their value in one column, or by their tuple of values in several."""
    if len(columns) == 1:
        return {row[columns[0]]: row for row in rows}
    return {tuple(row[column] for column in columns): row for row in rows}


def seconds(value: float) -> str:
    """A time with three significant digits."""
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
