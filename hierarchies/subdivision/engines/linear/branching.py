"""Choosing the variable to split, by the relaxation's errors and by what splits have gained."""

import math
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.statistics import counted
from gddsos.polynomials import monomials
from hierarchies.problems.graphs import Graphs
from hierarchies.subdivision.engines.linear.diving import INTEGER_TOLERANCE, neighbours
from hierarchies.subdivision.engines.linear.program import LinearProgram

_RELIABLE = 2  # gains seen in each direction, after which a variable needs no strong branching
_MOST_TRIALS = 8  # variables in one box
_TRIAL_ITERATIONS = 40
_LEAST_GAIN = 1e-6  # of the gap, so that a split that gains on one side only still counts
_PRIOR_COUNT = 0.5  # the mean gain of a variable's kind counts as this many of its own

# A constraint's weight is its dual, plus a part of the largest dual. Both count for less if the
# solution's own point satisfies it.
_MISSED_WEIGHTS, _SATISFIED_WEIGHTS = (1.0, 0.1), (0.01, 1e-4)
_LEAST_MISS = 1e-7
_IDLE_ERROR = 1e-5  # that every nonlinear term is taken to have, so that some variable is chosen

_SPATIAL_PART = 0.3  # of the gap: continuous variables with so much error are split first
_ONE_SIDED = 0.2  # the worth of a gain that only one child has
_LEAST_PROMISE = 0.15  # of the best variable's, so that none is shut out by bad luck
_PULL = 0.7  # a split lies this far from the middle towards the solution
_LEAST_SPACINGS = 64  # a variable narrower than this many floats is not split


class Lesson(NamedTuple):
    """How a child came about: the split variable, which part it is, and the size of the move."""

    variable: int
    part: int
    size: float


class Choice(NamedTuple):
    """Where to split, and the size of the move that each part makes."""

    variable: int
    point: float
    sizes: tuple[float, float]


class PseudoCosts:
    """Branching by pseudo-costs: the mean gain of each variable's splits, for a move of size 1."""

    def __init__(self, program: LinearProgram) -> None:
        self._program, pool, root = program, program.pool, program.root
        is_nonlinear = monomials.degrees(pool.table) > 1
        self._holders, places = np.nonzero(pool.table * is_nonlinear[:, None])
        self._held = pool.table[self._holders, places] - 1
        self._factors = np.ascontiguousarray(pool.table.T, dtype=np.intp)
        self._gains, self._counts = np.zeros((2, pool.dim)), np.zeros((2, pool.dim))
        self._is_integer, self._widths = root.discrete.is_integer, root.high - root.low
        self._totals = np.zeros((2, 2))  # the gains and counts of continuous and of integer ones
        self._plain = pool.constraints[: pool.first_rows] + 1
        self._is_equality = pool.is_equality[: pool.first_rows]
        self._graphs = Graphs.of(root.standard.powers)
        products = [p for p in root.standard.products if (root.low[list(p.bases)] >= 0).all()]
        own = np.array([p.variable for p in products], dtype=np.intp)
        self._dependent = np.append(self._graphs.variables, own)
        # Each product's bases and exponents, padded with the exponent 0.
        shape = len(products), max((len(p.bases) for p in products), default=0)
        self._bases, self._exponents = np.zeros(shape, dtype=np.intp), np.zeros(shape)
        for k, (_, bases, exponents) in enumerate(products):
            self._bases[k, : len(bases)], self._exponents[k, : len(bases)] = bases, exponents

    def learn(self, lesson: Lesson, gain: float) -> None:
        """Note what a child gained over its parent."""
        j, part, size = lesson
        if size > 0 and math.isfinite(gain := max(gain, 0.0) / size):
            self._gains[part, j] += gain
            self._counts[part, j] += 1
            self._totals[int(self._is_integer[j])] += gain, 1

    def errors(self, duals: Floats) -> tuple[Floats, float]:
        """How much of the relaxation's error each variable carries; and the worst miss.

        The error of a product counts by its coefficients, each weighted by its polynomial.
        """
        pool, solution, scaled = self._program.pool, self._program.solution, self._program.scaled
        z = self._on_graphs(solution) if len(self._graphs.bases) else solution
        at_z = z[self._factors].prod(axis=0)
        totals = np.bincount(pool.owners, scaled.values * at_z[pool.places])
        misses = np.where(self._is_equality, np.abs(totals[self._plain]), -totals[self._plain])
        prices = np.abs(duals[: pool.first_rows])
        largest = prices.max(initial=0.0) or 1.0
        missed, satisfied = (
            a * prices + b * largest for a, b in (_MISSED_WEIGHTS, _SATISFIED_WEIGHTS)
        )
        weights = np.zeros(len(totals))
        weights[0], weights[self._plain] = 1.0, np.where(misses > _LEAST_MISS, missed, satisfied)
        sizes = np.bincount(pool.places, np.abs(scaled.values) * weights[pool.owners], len(at_z))
        errors = sizes * (np.abs(solution - at_z) + _IDLE_ERROR)
        scores = 1.0 * np.bincount(self._held, errors[self._holders], pool.dim)
        if z is not solution:
            scores[self._dependent] += errors[self._dependent + 1]
            scores = self._on_bases(scores)
        return np.where(scaled.pinned, 0.0, scores), float(misses.max(initial=0.0))

    def _on_bases(self, errors: Floats) -> Floats:
        """The errors, with those of products and powers passed on to their bases."""
        graphs, scaled = self._graphs, self._program.scaled
        spreads = np.nan_to_num(scaled.radius / scaled.center)[self._bases] * self._exponents
        shares = np.nan_to_num(np.abs(spreads) / np.abs(spreads).sum(axis=1, keepdims=True))
        passed = shares * errors[self._dependent[len(graphs.bases) :], None]
        errors = errors + np.bincount(self._bases.ravel(), passed.ravel(), len(errors))
        for y, x in zip(graphs.variables[::-1].tolist(), graphs.bases[::-1].tolist(), strict=True):
            errors[x] += errors[y]
        errors[self._dependent] = 0.0
        return errors

    def _on_graphs(self, solution: Floats) -> Floats:
        """A solution with each real power and product at the value for its bases."""
        graphs, scaled, z = self._graphs, self._program.scaled, solution.copy()
        x, own = self._program.point(), self._dependent
        products = np.prod(np.abs(x[self._bases]) ** self._exponents, axis=1)
        values = np.append(graphs.values(x[graphs.bases]), products)
        moved = (values - scaled.center[own]) / scaled.radius[own]
        z[own + 1] = np.clip(np.nan_to_num(moved), -1.0, 1.0)
        return z

    def prefers_spatial(self, errors: Floats, gap: float) -> bool:
        """Whether real powers are so loosely bounded that fractional integers should wait."""
        has_powers = len(self._graphs.bases) > 0
        return has_powers and errors[~self._is_integer].sum() > _SPATIAL_PART * gap > 0

    def integer_choice(
        self, x: Floats, errors: Floats, objective: float, level: float, basis: Any
    ) -> Choice | None:
        """Reliability branching: a fractional variable, by pseudo-costs and strong branching."""
        candidates = np.flatnonzero(self._is_integer & (np.abs(x - np.rint(x)) > INTEGER_TOLERANCE))
        if not len(candidates):
            return None
        program, scaled = self._program, self._program.scaled
        sizes = np.array([x % 1, 1 - x % 1])
        gap = min(level - objective, float(np.abs(scaled.cost).sum())) or 1.0
        gains = (self._means(is_integer=True) * sizes)[:, candidates] / scaled.unit
        weights = 1 + errors[candidates] / (errors[candidates].max() or 1.0)

        def scores() -> Floats:
            return np.maximum(gains, _LEAST_GAIN * gap).prod(axis=0) * weights

        order = np.argsort(-scores(), kind="stable")
        unknown = order[self._counts[:, candidates[order]].min(axis=0) < _RELIABLE]
        if len(candidates) > 1 and len(unknown):
            with counted("strong branching") as row, program.trials():
                for k in unknown[:_MOST_TRIALS].tolist():
                    j = int(candidates[k])
                    below, above = neighbours(scaled, j, x[j])
                    for part, ends in enumerate(((-1.0, below), (above, 1.0))):
                        program.hold(j, *ends)
                        program.solve(level, _TRIAL_ITERATIONS, reads=False)
                        gains[part, k] = min(program.objective - objective, gap)
                        self.learn(Lesson(j, part, sizes[part, j]), gains[part, k] * scaled.unit)
                        program.release(j)
                        program.restore(basis)
                row.successes += bool(scores().argmax() != order[0])  # it changed the choice
        j = int(candidates[scores().argmax()])
        return Choice(j, float(x[j]), (sizes[0, j], sizes[1, j]))

    def spatial_choice(self, x: Floats, errors: Floats, low: Floats, high: Floats) -> Choice | None:
        """The variable with the most error, promise and width left; None if none can be split."""
        widths = high - low
        is_open = (errors > 0) & (widths > _LEAST_SPACINGS * np.spacing(np.abs(low) + np.abs(high)))
        if not is_open.any():
            return None
        lower, upper = self._means(is_integer=False)
        promise = np.sqrt(lower * upper) + _ONE_SIDED * (lower + upper) / 2
        promise = promise / (promise.max() or 1.0) + _LEAST_PROMISE
        j = int(np.where(is_open, errors * promise * np.sqrt(widths / self._widths), -1.0).argmax())
        point = _PULL * min(max(x[j], low[j]), high[j]) + (1 - _PULL) * (low[j] + high[j]) / 2
        size = errors[j] * self._program.scaled.unit
        return Choice(j, float(point), (0.0, 0.0) if self._is_integer[j] else (size, size))

    def _means(self, is_integer: bool) -> Floats:
        """Each variable's mean gain, drawn towards that of its kind while little is known."""
        gains, count = self._totals[int(is_integer)]
        usual = gains / count if count else 1.0
        return (self._gains + _PRIOR_COUNT * usual) / (self._counts + _PRIOR_COUNT)
