"""Cones, degrees and kinds of sparsity side by side on one problem."""

from __future__ import annotations

import csv
import html
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import product
from typing import Any

from gddsos._files import StrPath, atomic_writer
from gddsos._json import strict
from gddsos.cones.cone import Cone
from gddsos.conic.solvers import solver_name
from gddsos.core.budget import Budget
from gddsos.errors import GddsosError, TooLargeError
from gddsos.polynomials import inputs
from gddsos.proving.sparsity import DENSE, Sparsity
from hierarchies.levels.bounding import Settings
from hierarchies.levels.hierarchy import Hierarchy
from hierarchies.problems.problem import as_problem
from hierarchies.result import Result, relative_gap

_CONES = ("gddtsos", "graded", "dsos", "sdsos", "sonc", "sos")


@dataclass(frozen=True)
class Cell:
    """One cone at one degree.

    Attributes:
        status: A result's status, or `"too_large"`, `"time_limit"` or `"failed"`.
        gap: Between the bound and the best point of the whole table.
        variables, rows: The size of the conic program; 0 if none was needed.
        solve_seconds: The time in the solver, or in the iteration that takes its place.
        sparse: The sparsity that was used; without a result, the one that was asked for.
    """

    cone: str
    family: str
    degree: int | None
    status: str
    bound: float | None = None
    gap: float | None = None
    certified: bool = False
    variables: int | None = None
    rows: int | None = None
    build_seconds: float | None = None
    solve_seconds: float | None = None
    message: str = ""
    sparse: str | None = None


@dataclass(frozen=True, repr=False)
class Comparison(Sequence[Cell]):
    """A sequence of cells. It prints as a table, in a terminal and in Jupyter.

    Attributes:
        value: The objective at the best feasible point of all cells, or None.
        point: That point, or None.
    """

    cells: tuple[Cell, ...]
    value: float | None
    point: dict[str, float] | None

    def __getitem__(self, index: Any) -> Any:
        return self.cells[index]

    def __len__(self) -> int:
        return len(self.cells)

    def to_csv(self, path: StrPath | None = None) -> str:
        """The table as CSV, which is also written to `path` if one is given."""
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(field.name for field in fields(Cell))
        writer.writerows(map(_as_csv, asdict(cell).values()) for cell in self.cells)
        return _saved(stream.getvalue(), path)

    def to_json(self, path: StrPath | None = None) -> str:
        """The table as strict JSON, which is also written to `path` if one is given."""
        return _saved(json.dumps(strict(asdict(self)), allow_nan=False), path)

    def plot(self, ax: Any = None) -> Any:
        """Draw each cell's gap against its time, and return the Matplotlib axes."""
        from hierarchies.plots import plot_comparison

        return plot_comparison(self, ax)

    def __repr__(self) -> str:
        table = list(self._shown())
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        return "\n".join([*lines, *self._footnotes()])

    def _repr_html_(self) -> str:
        header, *body = ([html.escape(text) for text in row] for row in self._shown())
        rows = [f"<tr><th>{'</th><th>'.join(header)}</th></tr>"]
        rows += [f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body]
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footnotes())
        return f"<table>{''.join(rows)}</table>{notes}"

    def _shown(self) -> Iterator[list[str]]:
        yield [
            "cone",
            "family",
            "degree",
            "status",
            "bound",
            "gap",
            "proved",
            "variables",
            "rows",
            "build s",
            "solve s",
            "sparse",
        ]
        for c in self.cells:
            proved = "yes" if c.certified else "no"
            figures = [
                (c.bound, ".8g"),
                (c.gap, ".1e"),
                (proved, ""),
                (c.variables, ","),
                (c.rows, ","),
            ]
            figures += [(c.build_seconds, ".3f"), (c.solve_seconds, ".3f")]
            texts = ["-" if value is None else format(value, spec) for value, spec in figures]
            degree = "-" if c.degree is None else str(c.degree)
            yield [c.cone, c.family, degree, c.status, *texts, c.sparse or "-"]

    def _footnotes(self) -> list[str]:
        best = (
            "no feasible point was found"
            if self.value is None
            else f"best value: {self.value:.10g}"
        )
        named: dict[str, list[str]] = {}
        for cell in self.cells:
            if cell.message:
                kind = cell.sparse if cell.sparse != DENSE.name else None
                words = (str(word) for word in (cell.cone, cell.degree, kind) if word)
                named.setdefault(cell.message, []).append(" ".join(words))
        return [best, *(f"{', '.join(names)}: {message}" for message, names in named.items())]


def compare(
    problem: Any,
    cones: Iterable[Cone | str] | None = None,
    degrees: Iterable[int] | None = None,
    *,
    family: str | None = None,
    sparse: bool | str | Iterable[bool | str] = "auto",
    solver: str | None = None,
    time_limit: float | None = 60,
) -> Comparison:
    """Solve a level for each cone, degree and sparsity. If a cell fails, the rest go on.

    Args:
        problem: A Problem; or a CVXPY or PICOS problem, whose variables get the best point.
        cones: Cones or their names; by default all but `Constants`.
        degrees: By default the least that fits.
        family: By default the one that suits each cone; see `Hierarchy`.
        sparse: As for `Hierarchy`; or several kinds, such as `["none", "cliques", "terms"]`.
        solver: A solver's name.
        time_limit: Seconds for each cell, or None, as for `Hierarchy.bound`.
    """
    cones = [cones] if isinstance(cones, str | Cone) else _CONES if cones is None else cones
    problem = as_problem(problem)
    kinds: Any = [sparse] if isinstance(sparse, str) or not isinstance(sparse, Iterable) else sparse
    hierarchies = [
        Hierarchy(problem, cone, family, sparse=kind) for cone, kind in product(cones, kinds)
    ]
    levels: list[int | None] = [
        inputs.whole_number(d, "a degree")
        for d in (degrees if isinstance(degrees, Iterable) else [degrees])
        if d is not None
    ]
    limit = Budget.of(time_limit).seconds
    pairs = [
        _cell(h, degree, solver_name(solver), limit)
        for h in hierarchies
        for degree in levels or [None]
    ]
    sign = 1 if problem.sense == "minimize" else -1
    found = [(sign * r.value, r) for _, r in pairs if r is not None and r.value is not None]
    best = min(found, key=lambda pair: pair[0])[1] if found else None
    value, point = (best.value, best.point) if best else (None, None)
    problem.assign(point)
    cells = (
        c if c.bound is None else replace(c, gap=relative_gap(c.bound, value)) for c, _ in pairs
    )
    return Comparison(tuple(cells), value, point)


def _cell(
    hierarchy: Hierarchy, degree: int | None, solver: str | None, limit: float
) -> tuple[Cell, Result | None]:
    name = repr(hierarchy.cone).removesuffix("()")
    try:
        result, effort = hierarchy.measured_bound(degree, Settings(solver, Budget(limit)))
    except (GddsosError, MemoryError) as error:
        status = "too_large" if isinstance(error, TooLargeError | MemoryError) else "failed"
        asked = "auto" if hierarchy.sparse == "auto" else Sparsity.of(hierarchy.sparse).name
        return Cell(name, hierarchy.family, degree, status, message=str(error), sparse=asked), None
    figures = result.bound, None, result.certified, *effort, result.message, result.sparse
    family = result.family or hierarchy.family
    return Cell(name, family, result.degree, result.status, *figures), result


def _as_csv(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _saved(text: str, path: StrPath | None) -> str:
    if path is not None:
        with atomic_writer(path) as stream:
            stream.write(text)
    return text
