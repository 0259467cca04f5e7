"""Pictures of results, from plain data. They need the `plot` extra."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from gddsos._arrays import Floats
from gddsos._extras import require
from gddsos.certificates.standard import StandardForm
from gddsos.polynomials.printing import on_safe_side

_GRID = 240  # points along each axis, enough for smooth contours
_SMALLEST_GAP = 1e-10  # a logarithmic axis cannot show a gap of 0
_FAR_OFF = 50  # early bounds beyond this many times the value would flatten a linear axis


class Measurement(Protocol):
    """What is drawn of one cone at one degree."""

    @property
    def cone(self) -> str:
        """The name of the cone."""

    @property
    def degree(self) -> int | None:
        """The degree of the level."""

    @property
    def gap(self) -> float | None:
        """The gap to the best point."""

    @property
    def build_seconds(self) -> float | None:
        """The time to build the level."""

    @property
    def solve_seconds(self) -> float | None:
        """The time to solve it."""


def _axes(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _plain(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")


def plot_progress(
    history: Sequence[tuple[float, float | None, float]], best: float | None, title: str, ax: Any
) -> Any:
    """Draw rows of (seconds, value, bound), on a scale that suits the best value."""
    ax = _axes(ax)
    times = [seconds for seconds, _, _ in history]
    shown = []
    for label, values in (
        ("best value", [value for _, value, _ in history]),
        ("proved bound", [bound for _, _, bound in history]),
    ):
        shown.append([math.nan if v is None or math.isinf(v) else v for v in values])
        ax.step(times, shown[-1], where="post", marker=".", label=label)
    size = max(abs(best or 0.0), 1.0)
    if np.abs(np.nan_to_num(shown)).max() > _FAR_OFF * size:
        ax.set_yscale("symlog", linthresh=2 * size)
    ax.set(xlabel="seconds", ylabel="objective", title=title)
    ax.legend()
    return ax


def plot_boxes(
    standard: StandardForm, boxes: Floats, point: dict[str, float] | None, bound: float, ax: Any
) -> Any:
    """Draw contours, boxes and the point. The first box is the whole one."""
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
    if point is not None:
        ax.plot(*point.values(), "*", color="crimson", markersize=14, mec="white", clip_on=False)
    shown = on_safe_side(bound, standard.sign == 1)
    title = f"Proved bound: {shown} (boxes: {len(boxes) - 1:,})"
    ax.set(xlabel=_plain(names[0]), ylabel=_plain(names[1]), title=title)
    return ax


def plot_comparison(table: Iterable[Measurement], ax: Any) -> Any:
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
