"""Pictures of results. They need the `plot` extra."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gddsos._extras import require
from gddsos.errors import InputError
from gddsos.polynomials.printing import on_safe_side

if TYPE_CHECKING:
    from hierarchies.levels.comparison import Comparison
    from hierarchies.result import Result

_GRID = 240
_SMALLEST_GAP = 1e-10


def _axes(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _plain(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")


def _trace(result: Result) -> Any:
    if result._trace is None:
        raise InputError("only a result of solve can be drawn")
    return result._trace


def plot_progress(result: Result, ax: Any) -> Any:
    """See `Result.plot_progress`."""
    history, ax = _trace(result).history, _axes(ax)
    times = [point.seconds for point in history]
    shown = []
    for label, values in (
        ("best value", [p.value for p in history]),
        ("proved bound", [p.bound for p in history]),
    ):
        shown.append([math.nan if v is None or math.isinf(v) else v for v in values])
        ax.step(times, shown[-1], where="post", marker=".", label=label)
    size = max(abs(result.value or 0.0), 1.0)
    if np.abs(np.nan_to_num(shown)).max() > 50 * size:  # early bounds are often far off
        ax.set_yscale("symlog", linthresh=2 * size)
    ax.set(xlabel="seconds", ylabel="objective", title=f"{result.status}, gap {result.gap:.1e}")
    ax.legend()
    return ax


def plot_boxes(result: Result, ax: Any) -> Any:
    """See `Result.plot_boxes`."""
    standard, _, boxes = _trace(result)
    if boxes is None:
        raise InputError("boxes can be drawn only for a problem with two variables and a box")
    ax, names, (left, bottom, right, top) = _axes(ax), standard.objective.variables, boxes[0]
    x, y = np.meshgrid(
        *(np.linspace(a, b if b > a else a + 1, _GRID) for a, b in ((left, right), (bottom, top)))
    )
    points = np.stack([x, y], axis=-1)
    heights = standard.objective(points)
    levels = np.unique(
        np.quantile(standard.sign * heights, np.linspace(0, 1, 16) ** 2) * standard.sign
    )
    if len(levels) > 1:
        colors = require("matplotlib", "plot").colormaps["Blues"](
            np.linspace(0.75, 0.05, len(levels) - 1)
        )
        filled = ax.contourf(x, y, heights, levels, colors=colors[:: standard.sign])
        ax.figure.colorbar(filled, ax=ax, label="objective", format="%.3g")
    for g in standard.inequalities:
        if (values := g(points)).min() < 0:
            ax.contourf(x, y, values, [values.min(), 0], colors="white", alpha=0.65)
    for p in (*standard.inequalities, *standard.equalities):
        if (values := p(points)).min() < 0 < values.max():
            ax.contour(x, y, values, [0], colors="darkorange", linewidths=1.2)
    corners = boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
    collections = require("matplotlib.collections", "plot")
    ax.add_collection(
        collections.PolyCollection(corners, facecolors="none", edgecolors="0.15", linewidths=0.4)
    )
    if result.point is not None:
        ax.plot(
            *result.point.values(), "*", color="crimson", markersize=14, mec="white", clip_on=False
        )
    bound = on_safe_side(result.bound, standard.sign == 1)
    title = f"Proved bound: {bound} (boxes: {len(boxes) - 1:,})"
    ax.set(xlabel=_plain(names[0]), ylabel=_plain(names[1]), title=title)
    return ax


def plot_comparison(table: Comparison, ax: Any) -> Any:
    """See `Comparison.plot`."""
    ax = _axes(ax)
    drawn = [cell for cell in table if cell.gap is not None and math.isfinite(cell.gap)]
    for cone in dict.fromkeys(cell.cone for cell in drawn):
        cells = [cell for cell in drawn if cell.cone == cone]
        places = [
            ((c.build_seconds or 0) + (c.solve_seconds or 0), max(c.gap or 0, _SMALLEST_GAP))
            for c in cells
        ]
        ax.plot(*zip(*places, strict=True), marker="o", label=_plain(cone))
        for cell, place in zip(cells, places, strict=True):
            ax.annotate(
                cell.degree, place, xytext=(4, 4), textcoords="offset points", fontsize="small"
            )
    ax.set(
        xlabel="seconds to build and solve",
        ylabel="gap to the best point",
        title="Each point is labelled with its degree",
    )
    if drawn:
        ax.set(xscale="log", yscale="log")
        ax.legend()
    return ax
