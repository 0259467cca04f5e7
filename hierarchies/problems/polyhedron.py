"""Quick questions about linear constraints, in floats, to spare exact programs that would fail."""

from collections.abc import Sequence

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.identity import Factor
from gddsos.polynomials.polynomial import Polynomial

_LEAST_ENTRY = 1e-8  # beside a row's largest; HiGHS would ignore entries not far below this
_LARGEST_END = 1e15  # and take numbers not far above this for infinite


class Polyhedron:
    """Linear constraints in a box. Where floats cannot tell, each answer says to try exactly."""

    def __init__(
        self, rows: Sequence[tuple[Factor, Polynomial]], low: Floats, high: Floats
    ) -> None:
        import highspy

        self._status, self._highs = highspy.HighsModelStatus, highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(len(low), low, high)
        ends = np.abs(np.r_[low, high])
        self._is_reliable = bool((ends[np.isfinite(ends)] < _LARGEST_END).all())
        for (kind, _), p in rows:
            columns = p.terms.rows[:, 0] - 1
            with np.errstate(all="ignore"):
                values = p.coefficients / np.abs(p.coefficients[columns >= 0]).max()
            entries, least = values[columns >= 0], -float(values[columns < 0].sum())
            if not (np.abs(entries).min() >= _LEAST_ENTRY and abs(least) < _LARGEST_END):
                self._is_reliable = False
                break
            most = least if kind == "equality" else np.inf
            self._highs.addRow(least, most, len(entries), columns[columns >= 0], entries)

    def may_be_empty(self) -> bool:
        """Whether no point was found."""
        return not self._ends_as(self._status.kOptimal)

    def is_open(self, j: int, direction: int) -> bool:
        """Whether x_j can go on for ever in this direction."""
        self._highs.changeColCost(j, -direction)
        is_open = self._ends_as(self._status.kUnbounded)
        self._highs.changeColCost(j, 0)
        return is_open

    def _ends_as(self, status: object) -> bool:
        if not self._is_reliable:
            return False
        self._highs.run()
        return bool(self._highs.getModelStatus() == status)
