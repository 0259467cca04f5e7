"""Tabu search over the integer variables: a move changes one by 1, or swaps a unit between two."""

import math

import numpy as np

from gddsos._arrays import Bools, Floats, sums_by
from gddsos.local.work import WorkClock
from gddsos.polynomials.system import Indices, System, maxima

_PATIENCE = 3  # moves with no new best, for each variable
_FREE_PATIENCE = 8  # the same with no constraints, where moves are cheaper
_ROUNDS = 5  # of patience, in all
_TENURE = 2, 10  # the range of the number of moves for which a moved variable rests
_RAISE, _DECAY = 1.3, 0.97  # of a constraint's weight, for each move that it fails or holds
_LIGHTEST, _HEAVIEST = 1e-2, 1e6  # weights, in units of the cost's typical change
_MISS = 1e-9
_PARTNERS = 60  # for swaps, of each variable


class Moves:
    """Moves on a system in integer variables alone.

    Their effect is taken from first and mixed second derivatives. That is exact where no variable
    is raised to a power, and elsewhere a guide: each point that is reached is evaluated anew.
    """

    def __init__(
        self, system: System, is_equality: Bools, low: Floats, high: Floats, clock: WorkClock
    ) -> None:
        self._system = system = _without_powers(system, (low >= 0) & (high <= 1))
        self._low, self._high, self._clock = low, high, clock
        self._ceilings = np.where(is_equality, 0.0, math.inf)
        self._floors = np.append(-math.inf, np.zeros(system.count - 1))
        self._units = maxima(system.owners, system.coefficients, system.count) + math.ulp(0.0)
        self._cost = system.selected(np.arange(system.count) == 0)
        self._first, self._second = _partners(system, is_equality)
        is_quadratic = len(self._cost.factors) <= 2
        self._couplings = self._couplings_at(low) if is_quadratic else None
        clock.spend(300, 60 * system.size)

    def searched(self, x: Floats, random: np.random.Generator) -> Floats:
        """The best point met: the cheapest feasible one, or else the one that fails least."""
        n, weights = len(x), np.ones(self._system.count)
        x, best, record, idle = x.copy(), x, (math.inf, math.inf), 0
        rests = np.zeros(n, dtype=np.intp)
        slopes = np.abs(self._cost.derivative.entries(x))
        unit = (slopes.mean() if slopes.any() else 1.0) or 1.0
        patience = n * (_PATIENCE if self._system.count > 1 else _FREE_PATIENCE)
        tenures = np.minimum(random.integers(*_TENURE, _ROUNDS * patience), n // 3)
        for move, tenure in enumerate(tenures.tolist()):
            values = self._system(x)
            misses = self._misses(values, slice(None))
            fails = misses > _MISS
            standing = float(misses @ fails), float(values[0])
            idle += 1
            if standing < record:
                best, record, idle = x.copy(), standing, 0
            if idle > patience or self._clock.is_late:
                break
            weights *= np.where(fails, _RAISE, _DECAY)
            weights = np.minimum(np.maximum(weights, _LIGHTEST), _HEAVIEST)
            steps = self._steps(x, random)
            changes = self._changes(x, steps, values, unit * weights)
            is_resting = rests > move
            is_resting = np.append(is_resting, is_resting[self._first] | is_resting[self._second])
            if self._system.count == 1:  # a new best is worth breaking a rest for
                is_resting &= values[0] + changes >= record[1] - _MISS * unit
            changes += _MISS * unit * random.random(len(changes))
            changes[is_resting] = math.inf
            k = int(changes.argmin())
            if changes[k] < math.inf:
                moved = self._variables(k)
                x[moved] += steps[moved]
                rests[moved] = move + 1 + tenure
        return best

    def neighbours(self, x: Floats, random: np.random.Generator) -> Floats:
        """The feasible points one move away, with the cheapest first."""
        steps, values = self._steps(x, random), self._system(x)
        changes = self._changes(x, steps, values, np.zeros(len(values)))
        found = []
        for k in np.argsort(changes, kind="stable")[: int((changes < math.inf).sum())].tolist():
            self._clock.spend(14, self._system.size)
            other, moved = x.copy(), self._variables(k)
            other[moved] += steps[moved]
            if self._misses(self._system(other), slice(None)).max() <= _MISS:
                found.append(other)
            if self._clock.is_late:
                break
        return np.array(found)

    def _variables(self, move: int) -> list[int]:
        pair = move - self._system.dim
        return [move] if pair < 0 else [self._first[pair], self._second[pair]]

    def _steps(self, x: Floats, random: np.random.Generator) -> Floats:
        """The direction in which each variable may move; by chance, if both are open."""
        return np.where(x - self._low <= random.random(len(x)) * (self._high - self._low), 1, -1.0)

    def _misses(self, values: Floats, rows: Indices | slice) -> Floats:
        excess = np.maximum(self._floors[rows] - values, values - self._ceilings[rows])
        return np.maximum(excess, 0.0) / self._units[rows]

    def _changes(self, x: Floats, steps: Floats, values: Floats, weights: Floats) -> Floats:
        """What each single move, and then each swap, adds to the cost and the weighted misses."""
        rows, columns, entries = self._system.derivative
        first, second = self._first, self._second
        self._clock.spend(45, self._system.size + entries.size + 4 * len(first))
        effects = entries(x) * steps[columns]
        changes = sums_by(columns, effects * (rows == 0), len(x))
        if len(values) == 1:
            return changes
        self._clock.spend(25, 8 * len(rows))
        before = values[rows]
        penalties = weights[rows] * (
            self._misses(before + effects, rows) - self._misses(before, rows)
        )
        changes += sums_by(columns, penalties * (self._ceilings[rows] > 0), len(x))
        couplings = self._couplings_at(x) if self._couplings is None else self._couplings
        swaps = changes[first] + changes[second] - couplings
        swaps[steps[first] == steps[second]] = math.inf
        changes += sums_by(columns, penalties * (self._ceilings[rows] == 0), len(x))
        return np.append(changes, swaps)

    def _couplings_at(self, x: Floats) -> Floats:
        if not len(self._first):
            return np.zeros(0)
        self._clock.spend(15, self._cost.newton_size + len(x) ** 2)
        return self._cost.dense_hessian(x, np.ones(1))[self._first, self._second]


def _without_powers(system: System, is_binary: Bools) -> System:
    """The same values, with each binary variable at most once in a term."""
    factors = system.factors.copy()
    factors[1:][(factors[1:] == factors[:-1]) & np.append(False, is_binary)[factors[1:]]] = 0
    factors.sort(axis=0)
    return System(factors, system.coefficients, system.owners, system.count, system.dim)


def _partners(system: System, is_equality: Bools) -> tuple[Indices, Indices]:
    """The pairs of variables that play the same part in the equalities, which a swap keeps."""
    rows, columns, entries = system.derivative
    kept = is_equality[rows]
    slopes = entries(np.ones(system.dim))[kept]
    parts: dict[int, list[tuple[int, float]]] = {}
    for j, k, slope in zip(columns[kept].tolist(), rows[kept].tolist(), slopes, strict=True):
        parts.setdefault(j, []).append((k, slope))
    groups: dict[tuple[tuple[int, float], ...], list[int]] = {}
    pairs = []
    for j, part in parts.items():
        group = groups.setdefault(tuple(part), [])
        pairs += [(i, j) for i in group[-_PARTNERS:]]
        group.append(j)
    first, second = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return first, second
