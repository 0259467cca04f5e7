"""The covering heuristic (Undercover): with enough variables fixed, a linear program is left."""

import math
from functools import cached_property

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.polynomials import monomials
from hierarchies.subdivision.engines.linear.pool import CutPool
from hierarchies.subdivision.engines.linear.program import LinearProgram
from hierarchies.subdivision.engines.linear.scaling import Scaling
from hierarchies.subdivision.root import Root

_MOST_TURNS = 6
_LEAST_FREE = 0.25  # of the nonlinear variables: with fewer left free, the program cannot move
_LEAST_GAIN = 1e-6  # of a turn, relative to the cost


class Covering:
    """Fixes two covers of the products in turn: sets that hold all but one factor of each.

    Attributes:
        seconds: The nominal time used so far.
    """

    def __init__(self, root: Root, pool: CutPool, scaling: Scaling) -> None:
        self._root, self._pool, self._scaling, self.seconds = root, pool, scaling, 0.0
        is_integer = root.discrete.is_integer
        rows = pool.table[np.unique(pool.places)]
        rows = np.where(np.r_[True, is_integer][rows], 0, rows)
        rows = rows[monomials.degrees(rows) > 1]
        counts = np.bincount(rows.ravel(), minlength=pool.dim + 1)
        first = _free_variables(rows, np.argsort(counts, kind="stable"))
        second = _free_variables(rows, np.lexsort((counts, first)))
        nonlinear = counts[1:] > 0
        self._covers = [(nonlinear & ~free[1:]) | is_integer for free in (first, second)]
        is_possible = nonlinear.any() and not root.standard.powers  # its programs have no lines
        self.is_useful = bool(is_possible and first[1:][nonlinear].mean() >= _LEAST_FREE)

    @cached_property
    def _program(self) -> LinearProgram:
        return LinearProgram(self._root, self._pool, self._scaling)

    def descend(self, x: Floats) -> tuple[float, Floats]:
        """The cost and point that the turns reach from x; an infinite cost if none is feasible."""
        program, root = self._program, self._root
        x = np.clip(np.where(root.discrete.is_integer, np.rint(x), x), root.low, root.high)
        best, rows = math.inf, program.pool.rows(np.arange(program.pool.first_rows))
        for turn in range(_MOST_TURNS):
            is_fixed = self._covers[turn % 2]
            low, high = np.where(is_fixed, x, root.low), np.where(is_fixed, x, root.high)
            (scaled,) = self._scaling.of(low[None], high[None], pins=False)
            program.load(scaled, rows)
            is_solved = program.solve(math.inf) == "solved"
            cost = scaled.cost_of(program.objective) if is_solved else math.inf
            self.seconds = program.seconds
            if cost < best - _LEAST_GAIN * abs(cost):
                best, x = cost, program.point()
            elif turn:
                break
        return best, x


def _free_variables(rows: Ints, order: Ints) -> Bools:
    """Variables, taken greedily in this order, of which no monomial has two factors."""
    is_free, is_taken = np.zeros(len(order), dtype=bool), np.zeros(len(rows), dtype=bool)
    for j in order[order > 0].tolist():
        powers = np.count_nonzero(rows == j, axis=1)
        if not (powers + is_taken > 1).any():
            is_free[j], is_taken = True, is_taken | (powers > 0)
    return is_free
