"""Problems closed against time, for each group."""

import math

from benchmarks.harness import ROOT
from benchmarks.library.parts import LIMIT, groups_of

PLOT = ROOT / "docs" / "library.svg"
_COLUMNS, _EARLIEST = 3, 0.01  # panels in a row, and the seconds at which each begins


def draw(**parts):
    """Write the plot, unless no group is measured."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    if not (groups := groups_of(parts)):
        return
    lines = math.ceil(len(groups) / _COLUMNS)
    figure = Figure(figsize=(8, 2.3 * lines + 0.3), layout="constrained")
    for place, (group, rows) in enumerate(groups.items(), 1):
        axes = figure.add_subplot(lines, min(_COLUMNS, len(groups)), place)
        for solver, prefix, style in (("gddsos", "", "-"), ("SCIP", "scip_", "--")):
            times = sorted(row[f"{prefix}seconds"] for row in rows if row[f"{prefix}closed"])
            steps = [_EARLIEST, *(max(time, _EARLIEST) for time in times), LIMIT]
            axes.step(
                steps, [*range(len(times) + 1), len(times)], style, where="post", label=solver
            )
        axes.set(title=f"{group} ({len(rows)})", xscale="log", xlim=(_EARLIEST, LIMIT))
        axes.set_ylim(0, 1.03 * len(rows))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.get_major_locator().set_params(integer=True, nbins=5)
        axes.minorticks_off()
    figure.axes[0].legend(frameon=False)
    figure.supxlabel("seconds")
    figure.supylabel("problems closed")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "library"}):  # small and repeatable
        figure.savefig(PLOT, metadata={"Date": None, "Creator": None})
