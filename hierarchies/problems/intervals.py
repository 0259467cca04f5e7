"""Interval propagation in floats, with cuts loose enough for the checker's exact intervals."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Floats, sums_by
from gddsos.certificates.standard import StandardForm
from gddsos.certificates.writer import Step
from gddsos.polynomials import monomials

Pair = tuple[Floats, Floats]

# Between these sizes floats keep their relative accuracy. Beyond them, ends are moved outwards.
_TINY, _HUGE = 1e-300, 1e300


class Cut(NamedTuple):
    """Move one side of a variable to `value`; `by` names the constraint, or is `"goal"`."""

    variable: int
    side: str
    value: Any
    by: Any

    def step(self) -> Step:
        """The checker's `cut`."""
        return {"rule": "cut", **self._asdict(), "value": str(Fraction(self.value))}


class Propagation(NamedTuple):
    """The best cut of each side, or in `empty_by` the constraint that excludes the whole box."""

    cuts: list[Cut]
    empty_by: Any = None


class Propagator:
    """Treats every constraint, each direction of an equality and `cost <= cutoff` as a row >= 0."""

    def __init__(self, standard: StandardForm) -> None:
        rows: list[Any] = [("goal", -standard.cost)]
        rows += [(["inequality", k], g) for k, g in enumerate(standard.inequalities)]
        rows += [(["equality", k], p) for k, h in enumerate(standard.equalities) for p in (h, -h)]
        self._names = [name for name, _ in rows]
        self._owners = np.repeat(np.arange(len(rows)), [len(p.terms.rows) for _, p in rows])
        values = np.concatenate([p.coefficients for _, p in rows])
        signs = np.concatenate([np.where(p.terms.exact[0] > 0, 1.0, -1.0) for _, p in rows])
        self._coefficients = _hull(values[None], signs[None])
        table = monomials.stacked(*(p.terms.rows for _, p in rows))
        # Each term as powers of distinct variables; variable 0 is the constant 1.
        starts = (np.diff(table, axis=1, prepend=0) != 0).cumsum(axis=1)
        terms, columns = np.nonzero(table)
        at = starts[terms, columns] - 1, terms
        self._variables = np.zeros((max(int(starts.max(initial=0)), 1), len(table)), dtype=np.intp)
        self._variables[at] = table[terms, columns]
        self._powers = 1 * (self._variables == 0)
        np.add.at(self._powers, at, 1)
        self._is_even = self._powers % 2 == 0
        self._depth = np.bincount(self._owners, minlength=len(rows)) + 4 * table.shape[1] + 8

    def __call__(
        self, low: Floats, high: Floats, cutoff: float = np.inf, gain: float = 0.0
    ) -> Propagation:
        """One round on a box. A cut must take at least the part `gain` off a finite width."""
        with np.errstate(all="ignore"):
            box = (
                np.concatenate(([1.0], low))[self._variables],
                np.concatenate(([1.0], high))[self._variables],
            )
            others, tops = self._forward(box)
            need, is_violated = self._need(tops, cutoff)
            if is_violated.any():
                return Propagation([], self._names[int(is_violated.argmax())])
            new_low, new_high = self._backward(box, others, need)
            step = np.where(np.isfinite(high - low), gain * (high - low), 0.0)
        return Propagation(
            self._best("lower", new_low, low + step) + self._best("upper", -new_high, step - high)
        )

    def _forward(self, box: Pair) -> tuple[Pair, Floats]:
        """For each factor the range of the rest of its term, and each term's maximum."""
        ends = np.array(box)
        least, most = _hull(ends**self._powers, np.sign(ends) ** self._powers)
        straddles = self._is_even & (box[0] < 0) & (box[1] > 0)
        factors = list(zip(np.where(straddles, 0.0, least), most, strict=True))
        before = [self._coefficients]
        for factor in factors:
            before.append(_product([before[-1], factor]))
        others = [_product([before[k], *factors[k + 1 :]]) for k in range(len(factors))]
        return (np.array([o[0] for o in others]), np.array([o[1] for o in others])), before[-1][1]

    def _need(self, tops: Floats, cutoff: float) -> tuple[Floats, Any]:
        """The least that each term must reach, and the rows that cannot reach zero."""
        count, is_open = len(self._names), ~np.isfinite(tops)
        finite = np.where(is_open, 0.0, tops)
        totals = sums_by(self._owners, finite, count)
        sizes = sums_by(self._owners, np.abs(finite), count)
        totals[0] += cutoff
        sizes[0] += abs(cutoff)
        totals += self._depth * EPS * sizes + 1e-300
        opens = np.bincount(self._owners, is_open, count)
        need = np.where(opens[self._owners] > is_open, -np.inf, finite - totals[self._owners])
        return need, (totals < 0) & (opens == 0)

    def _backward(self, box: Pair, others: Pair, need: Floats) -> Pair:
        """The hull of the values of each factor's variable with which its term can reach `need`."""
        positive = self._reach(others[1], need)
        negative = self._reach(np.where(self._is_even, others[1], -others[0]), need)
        right = np.maximum(positive[0], box[0]), np.minimum(positive[1], box[1])
        left = np.maximum(-negative[1], box[0]), np.minimum(-negative[0], box[1])
        has_right, has_left = right[0] <= right[1], left[0] <= left[1]
        low = np.where(has_left, left[0], np.where(has_right, right[0], box[0]))
        high = np.where(has_right, right[1], np.where(has_left, left[1], box[1]))
        return low, high

    def _reach(self, slope: Floats, need: Floats) -> Pair:
        """The t >= 0 with slope * t^power >= need."""
        root = np.abs(need) ** (1 / self._powers) / np.abs(slope) ** (1 / self._powers)
        least, most = _hull(root[None], np.ones((1, 1)))
        low = np.where(need > 0, np.where(slope > 0, least * (1 - 1e-13), np.inf), 0.0)
        high = np.where((need <= 0) & (slope < 0), most * (1 + 1e-13), np.inf)
        return low, np.where(np.isinf(low), -1.0, high)

    def _best(self, side: str, values: Floats, threshold: Floats) -> list[Cut]:
        """The largest value of each variable, where it passes the threshold."""
        limits = np.concatenate(([np.inf], threshold))
        factors, terms = np.nonzero((values > limits[self._variables]) & (np.abs(values) < 1e100))
        order = np.argsort(values[factors, terms], kind="stable")
        factors, terms = factors[order], terms[order]
        sign = 1.0 if side == "lower" else -1.0
        found = zip(values[factors, terms].tolist(), self._owners[terms].tolist(), strict=True)
        best = dict(zip(self._variables[factors, terms].tolist(), found, strict=True))
        return [
            Cut(j - 1, side, sign * value, self._names[row]) for j, (value, row) in best.items()
        ]


def _product(intervals: Sequence[Pair]) -> Pair:
    low, high = intervals[0]
    for left, right in intervals[1:]:
        corners = np.array([low * left, low * right, high * left, high * right])
        corners[np.isnan(corners)] = 0.0  # zero times an open end
        signs = np.sign([low, low, high, high]) * np.sign([left, right, left, right])
        low, high = _hull(corners, signs)
    return low, high


def _hull(values: Floats, signs: Floats) -> Pair:
    """The range of each column of numbers with these true signs, which floats may not hold."""
    sizes = np.abs(values)
    inner = signs * np.where(sizes < _TINY, 0.0, np.minimum(sizes, _HUGE))
    outer = signs * np.maximum(sizes, _TINY)
    return np.minimum(inner, outer).min(axis=0), np.maximum(inner, outer).max(axis=0)
