"""The lines of the log of `solve`."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from gddsos.certificates.standard import StandardForm
from gddsos.core.log import logger
from gddsos.core.statistics import Table
from hierarchies.points.local import binary_variables
from hierarchies.problems.presolve import Presolved
from hierarchies.result import Progress, Result

_LINE_GROWTH = 0.25  # with no new incumbent, a line comes when the time has grown by this part,
_LEAST_PAUSE, _MOST_PAUSE = 0.5, 5.0  # but within these seconds
_HEAD = f"{'time':>9} {'boxes':>10} {'open':>9} {'bound':>16} {'incumbent':>16} {'gap':>9}"


def sizes(standard: StandardForm) -> str:
    """The counts of a problem, in words. Fixed variables are left out."""
    free = {j for j, (low, high) in enumerate(standard.box) if low < high}
    binary = binary_variables(standard)
    integers = free & {*standard.integers, *binary}
    return (
        f"{len(free)} variables ({len(integers)} integer), "
        f"{len(standard.constraints) - len(binary)} constraints, "
        f"degree {max(p.degree for p in standard.polynomials)}"
    )


def presolve_done(presolved: Presolved) -> None:
    """What presolve did, and what it left."""
    counts = Counter(step["rule"] for step in presolved.steps)
    tightened = sum(counts[name] for name in ("cut", "derive", "cap", "integer"))
    logger.info(
        f"presolve: {counts['substitute']} variables substituted, {tightened} bounds tightened"
    )
    missing = f"; {len(presolved.missing)} variables lack a bound" if presolved.missing else ""
    logger.info(f"presolved: {sizes(presolved.standard)}{missing}")


class ProgressLines:
    """A callback that logs some lines, with `*` at a new incumbent, and calls the user's."""

    def __init__(self, callback: Callable[[Progress], Any] | None) -> None:
        self._callback = callback
        self.latest: Progress | None = None
        self._shown: Progress | None = None

    def __call__(self, now: Progress) -> None:
        self.latest, shown = now, self._shown
        pause = min(max(_LINE_GROWTH * now.seconds, _LEAST_PAUSE), _MOST_PAUSE)
        if shown is None or _is_new(now, shown) or now.seconds >= shown.seconds + pause:
            self.flush()
        if self._callback is not None:
            self._callback(now)

    def flush(self) -> None:
        """Log the latest state, unless that is done."""
        now, shown = self.latest, self._shown
        if now is None or now is shown:
            return
        if shown is None:
            logger.info(_HEAD)
        mark = "*" if _is_new(now, shown) else " "
        logger.info(
            f"{mark}{now.seconds:7.2f}s {now.boxes:10} {now.open_boxes:9} "
            f"{_number(now.bound):>16} {_number(now.value):>16} {_percent(now.gap):>9}"
        )
        self._shown = now


def closing(result: Result, table: Table) -> None:
    """The table of methods, and the result."""
    for line in ["", *table.lines(), ""]:
        logger.info(line)
    fields = {
        "status": result.status,
        "bound": _number(result.bound) + " (proved)" * result.certified,
        "incumbent": _number(result.value),
        "gap": _percent(result.gap),
        "time": f"{result.seconds:.2f}s",
        "message": result.message,
    }
    for name, value in fields.items():
        if value:
            logger.info(f"{name:<10} {value}")


def _is_new(now: Progress, shown: Progress | None) -> bool:
    return _number(now.value) != _number(shown.value if shown else None)


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.9g}"


def _percent(gap: float) -> str:
    return f"{100 * gap:.4f}%" if gap < 10 else "inf" if math.isinf(gap) else "large"
