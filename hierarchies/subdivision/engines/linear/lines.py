"""Rows that are tangents and secants of real powers and of reciprocals.

Each is a direction (a, b), with the least value of a*x + b*y on the graph over the box.
"""

import numpy as np

from gddsos._arrays import EPS, Floats, Ints
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.checker.powers import reciprocal
from gddsos.certificates.standard import as_poly
from hierarchies.problems.graphs import Graphs
from hierarchies.subdivision.engines.linear.pool import CutPool
from hierarchies.subdivision.engines.linear.rows import LINE, Rows
from hierarchies.subdivision.engines.linear.scaling import ScaledBox
from hierarchies.subdivision.root import Root

_LEAST_SHORTFALL = 1e-7
_OFF_END = 1e-6  # of the radius: a tangent keeps so far from an end, where it may be vertical
_ROUNDING = 16 * EPS  # of a line's terms, for each change between x and z
_CALL_SECONDS = 1e-4  # measured


class Lines:
    """The separator of lines. A row has three entries: the constant, and those of x and of y.

    Attributes:
        names: How certificates cite each power.
        graphs: The problem's real powers, and then its reciprocals that keep away from 0.
        seconds: The nominal time used so far.
    """

    def __init__(self, root: Root, pool: CutPool) -> None:
        powers = list(root.standard.powers)
        self.names: list[Factor] = [("power", k) for k in range(len(powers))]
        taken = {each.variable for each in powers}
        for k, h in enumerate(root.standard.equalities):
            found = reciprocal(as_poly(h)) if len(h.terms.rows) == 2 else None
            if not found or found.variable in taken:
                continue
            if root.low[found.base] > 0 or root.high[found.base] < 0:
                taken.add(found.variable)
                powers.append(found)
                self.names.append(("equality", k))
        self.graphs, self._no_roots, self.seconds = Graphs.of(powers), pool.no_roots, 0.0
        self._numbers = np.zeros(pool.dim + 1, dtype=np.intp)  # by the column of y
        self._numbers[self.graphs.variables + 1] = np.arange(len(powers))

    def failing(self, scaled: ScaledBox, solution: Floats) -> list[Rows]:
        """For each power, the tangent or the secant that a solution fails most."""
        graphs, count = self.graphs, len(self.names)
        if not count:
            return []
        z_x, z_y = solution[graphs.bases + 1], solution[graphs.variables + 1]
        x = _at(scaled, graphs.bases, np.clip(z_x, _OFF_END - 1, 1 - _OFF_END))
        b = np.where(_at(scaled, graphs.variables, z_y) < graphs.values(x), 1.0, -1.0)
        a = -b * np.array([graphs.slopes(x), _secant_slopes(graphs, scaled)])
        tangents, secants = weights = self._weights(graphs, scaled, a, np.array([b, b]))
        misses = weights[..., 0] + weights[..., 1] * z_x + weights[..., 2] * z_y
        failing = np.flatnonzero(misses.min(axis=0) < -_LEAST_SHORTFALL)
        if not len(failing):
            return []
        chosen = np.where((misses[0] < misses[1])[:, None], tangents, secants)[failing]
        columns = np.column_stack([np.zeros(count), graphs.bases + 1, graphs.variables + 1])
        lengths = np.full(len(failing), 3)
        return [
            Rows.constant(LINE, lengths, columns[failing].ravel(), chosen.ravel(), self._no_roots)
        ]

    def carried(self, rows: Rows, radius: Floats, scaled: ScaledBox) -> Rows:
        """The rows of a box of this radius, for a part of it: tangents keep their slopes."""
        if not self.names or not (rows.labels == LINE).any():
            return rows
        entries, numbers, a, b = self._directions(rows, radius)
        graphs = self.graphs.take(numbers)
        center, exponents = scaled.center[graphs.bases], graphs.exponents
        bend = exponents * (exponents - 1) * np.where(center < 0, graphs.parities, 1.0)
        a = np.where(b * bend < 0, -b * _secant_slopes(graphs, scaled), a)
        weights = rows.weights.copy()
        weights[entries] = self._weights(graphs, scaled, a, b).ravel()
        return rows._replace(weights=weights)

    def stated(self, rows: Rows, scaled: ScaledBox) -> tuple[Ints, Floats]:
        """The power of each line among the rows, and a, b and c of a line in x just below it."""
        entries, numbers, a, b = self._directions(rows, scaled.radius)
        graphs, constants = self.graphs.take(numbers), rows.weights[entries][::3]
        middle, size = _middle_and_size(graphs, scaled, a, b)
        c = constants - middle - _ROUNDING * (size + np.abs(constants))
        return numbers, np.column_stack([a, b, c])

    def _directions(self, rows: Rows, radius: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        entries = np.flatnonzero((rows.labels == LINE).repeat(rows.lengths))
        columns = rows.columns[entries].reshape(-1, 3)[:, 1:]
        weights = rows.weights[entries].reshape(-1, 3)[:, 1:]
        a, b = np.where(weights != 0, weights / radius[columns - 1], 0.0).T
        return entries, self._numbers[columns[:, 1]], a, b

    def _weights(self, graphs: Graphs, scaled: ScaledBox, a: Floats, b: Floats) -> Floats:
        """The rows in z for some directions, of size 1; the row 1 >= 0 where floats fail."""
        self.seconds += _CALL_SECONDS
        r_x, r_y = scaled.radius[graphs.bases], scaled.radius[graphs.variables]
        unit = np.maximum(np.abs(a) * r_x, np.abs(b) * r_y)
        a, b = a * (r_x > 0) / unit, b * (r_y > 0) / unit
        ends = (np.broadcast_to(end, a.shape) for end in _ends(graphs, scaled))
        least = graphs.least(a, b, *ends)
        middle, size = _middle_and_size(graphs, scaled, a, b)
        constants = middle - least + 3 * _ROUNDING * (size + np.abs(least))
        weights = np.stack([constants, a * r_x, b * r_y], axis=-1)
        weights[~np.isfinite(weights).all(axis=-1)] = 1.0, 0.0, 0.0
        return weights


def _at(scaled: ScaledBox, variables: Ints, z: Floats) -> Floats:
    return scaled.center[variables] + scaled.radius[variables] * z


def _ends(graphs: Graphs, scaled: ScaledBox) -> tuple[Floats, Floats]:
    return scaled.low[graphs.bases], scaled.high[graphs.bases]


def _secant_slopes(graphs: Graphs, scaled: ScaledBox) -> Floats:
    low, high = _ends(graphs, scaled)
    return np.where(low < high, (graphs.values(high) - graphs.values(low)) / (high - low), 0.0)


def _middle_and_size(
    graphs: Graphs, scaled: ScaledBox, a: Floats, b: Floats
) -> tuple[Floats, Floats]:
    """The value of a*x + b*y at the box's center, and a bound on the moduli of its terms."""
    of_x, of_y = a * scaled.center[graphs.bases], b * scaled.center[graphs.variables]
    return of_x + of_y, np.abs(of_x) + np.abs(of_y) + 2
