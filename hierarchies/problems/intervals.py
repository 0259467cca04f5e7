"""FBBT: interval propagation in floats, with cuts loose enough for the exact checker."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import EPS, Bools, Floats, Ints, unique_rows
from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.rounding import TERM_UNDERFLOW
from gddsos.polynomials import monomials
from hierarchies.problems.graphs import Graphs

Pair = tuple[Floats, Floats]

_ROOT_ERROR = 1e-13  # of a root, whose exponent is itself rounded
_FARTHEST = 1e100  # an end beyond this is no better than none


class Cut(NamedTuple):
    """Move one side of a variable to `value`; `by` names the constraint, or is `"goal"`."""

    variable: int
    side: str
    value: Any
    by: Any

    def step(self) -> Step:
        """The checker's `cut`."""
        return rule.cut(*self)


class Propagation(NamedTuple):
    """The best cut of each side, or in `empty_by` the constraint that excludes the whole box."""

    cuts: list[Cut]
    empty_by: Any = None


class Cuts(NamedTuple):
    """The best cuts of one side in a batch of boxes, each with the row that gives it."""

    boxes: Ints
    variables: Ints
    values: Floats
    rows: Ints


class Propagator:
    """Treats every constraint, each direction of an equality and `cost <= cutoff` as a row >= 0.

    The real powers are numbered after these rows.

    Attributes:
        names: The name of each row in certificates.
    """

    def __init__(self, standard: StandardForm, leave_out: Sequence[Any] = ()) -> None:
        rows: list[Any] = [("goal", standard.cost.terms, -1.0)]
        for name, p in standard.constraints:
            if name not in leave_out:
                signs = (1.0, -1.0) if name[0] == "equality" else (1.0,)
                rows += [(list(name), p.terms, sign) for sign in signs]
        self.names = [name for name, _, _ in rows]
        self.names += [["power", k] for k in range(len(standard.powers))]
        self._graphs, self._count = Graphs.of(standard.powers), len(rows)
        self._owners = np.repeat(np.arange(len(rows)), [len(p.rows) for _, p, _ in rows])
        values = np.concatenate([sign * p.floats for _, p, sign in rows])
        self._table, self._monomials = unique_rows(monomials.stacked(*(p.rows for _, p, _ in rows)))
        self._variables, self._powers, self._slots = _factors(self._table)
        # A term is a modulus times a monomial or its negative, and these are numbered in turn.
        self._moduli, self._is_negative = np.abs(values), values < 0
        self._signed = self._monomials + len(self._table) * self._is_negative
        shape = len(rows), 2 * len(self._table)
        self._matrix = sparse.csr_array((self._moduli, (self._owners, self._signed)), shape=shape)
        self._floors = TERM_UNDERFLOW * np.maximum(self._moduli, 1.0)
        lengths = np.bincount(self._owners, minlength=len(rows))
        self._rounding = (lengths[:, None] + 4 * self._table.shape[1] + 16) * EPS

    @property
    def term_count(self) -> int:
        """What the work of a round follows."""
        return len(self._owners)

    def __call__(
        self, low: Floats, high: Floats, cutoff: float = np.inf, gain: float = 0.0
    ) -> Propagation:
        """One round on a box. A cut must take at least the part `gain` off a finite width."""
        with np.errstate(all="ignore"):
            step = np.where(np.isfinite(high - low), gain * (high - low), 0.0)
        *sides, empty_by = self.batch(low[None], high[None], cutoff, step[None])
        if empty_by[0] >= 0:
            return Propagation([], self.names[empty_by[0]])
        return Propagation(
            [
                Cut(j, side, value, self.names[row])
                for side, cuts in zip(("lower", "upper"), sides, strict=True)
                for j, value, row in zip(*(part.tolist() for part in cuts[1:]), strict=True)
            ]
        )

    def batch(
        self, low: Floats, high: Floats, cutoff: float, step: Floats
    ) -> tuple[Cuts, Cuts, Ints]:
        """One round on many boxes: the lower and the upper cuts that move an end by over `step`,
        and for each box a row that excludes all of it, or -1.

        With infinite ends, underflow is not covered: let the checker confirm those cuts.
        """
        one = np.ones((1, len(low)))
        box = np.concatenate([one, low.T]), np.concatenate([one, high.T])
        with np.errstate(all="ignore"):
            factors = self._factor_ranges(box)
            least, most = _product([(factors[0][k], factors[1][k]) for k in self._slots])
            terms, boxes, need, empty_by = self._needs(box, least, most, cutoff)
            slots = self._slots[:, self._monomials[terms]]
            variables = self._variables[slots]
            others = _other_factors(factors, slots, boxes, self._is_negative[terms])
            own = box[0][variables, boxes], box[1][variables, boxes]
            new_low, new_high = _solved(own, self._powers[slots], others, need)
            least_move = np.concatenate([np.inf * one, step.T])[variables, boxes]
            found = variables - 1, boxes, self._owners[terms], low.shape[1]
            lower = _best(new_low, new_low > own[0] + least_move, *found)
            upper = _best(-new_high, new_high < own[1] - least_move, *found)
            if len(self._graphs.bases):
                lower, upper = self._with_powers(low, high, step, (lower, upper), empty_by)
        return lower, upper._replace(values=-upper.values), empty_by

    def _with_powers(
        self, low: Floats, high: Floats, step: Floats, sides: tuple[Cuts, Cuts], empty_by: Ints
    ) -> list[Cuts]:
        """The lower and the negated upper cuts, with those of the powers. `empty_by` is updated."""
        graphs = self._graphs
        own = np.append(graphs.bases, graphs.variables)
        rows = self._count + np.arange(len(own)) % len(graphs.bases)
        x, y = graphs.narrowed(*((low[:, j], high[:, j]) for j in (graphs.bases, graphs.variables)))
        is_missed = (y[0] > high[:, graphs.variables]) | (y[1] < low[:, graphs.variables])
        is_new = is_missed.any(axis=1) & (empty_by < 0)
        empty_by[is_new] = self._count + is_missed.argmax(axis=1)[is_new]
        new_low, new_high = np.hstack([x[0], y[0]]), np.hstack([x[1], y[1]])
        ends = (new_low, low[:, own], high[:, own]), (-new_high, -high[:, own], -low[:, own])
        merged = []
        for cuts, (values, near, far) in zip(sides, ends, strict=True):
            boxes, k = np.nonzero((values > near + step[:, own]) & (values <= far))
            more = boxes, own[k], values[boxes, k], rows[k]
            both = Cuts._make(map(np.concatenate, zip(cuts, more, strict=True)))
            found = both.variables[None], both.boxes, both.rows, low.shape[1]
            merged.append(_best(both.values[None], empty_by[both.boxes][None] < 0, *found))
        return merged

    def _factor_ranges(self, box: Pair) -> Pair:
        low, high = box[0][self._variables], box[1][self._variables]
        if len(raised := np.flatnonzero(self._powers > 1)):
            powers = self._powers[raised, None]
            straddles = (powers % 2 == 0) & (low[raised] < 0) & (high[raised] > 0)
            ends = low[raised] ** powers, high[raised] ** powers
            low[raised] = np.where(straddles, 0.0, np.minimum(*ends))
            high[raised] = np.maximum(*ends)
        return low, high

    def _needs(
        self, box: Pair, least: Floats, most: Floats, cutoff: float
    ) -> tuple[Ints, Ints, Floats, Ints]:
        """The terms and boxes in which a signed monomial must reach more than its least value, and
        how much; and the row that excludes each box.
        """
        tops = np.concatenate([most, -least])
        is_open = ~np.isfinite(tops)
        tops[is_open] = 0.0
        reach = np.abs(np.concatenate(box, axis=1))
        magnified = reach.max(axis=1, initial=1.0, where=reach < np.inf)[self._table].prod(axis=1)
        floors = np.bincount(self._owners, self._floors * magnified[self._monomials], self._count)
        slack = self._matrix @ tops + self._rounding * (self._matrix @ np.abs(tops))
        slack += floors[:, None] + TERM_UNDERFLOW
        slack[0] += cutoff + 8 * EPS * abs(cutoff)
        is_violated = slack < 0
        is_tight = slack[self._owners] < self._moduli[:, None] * (most - least)[self._monomials]
        if is_open.any():  # a row with an unbounded term says something about that term at most
            opens = np.zeros(slack.shape)
            np.add.at(opens, self._owners, is_open[self._signed])
            is_violated &= opens == 0
            is_tight &= opens[self._owners] == is_open[self._signed]
        is_empty = is_violated.any(axis=0)
        terms, boxes = np.nonzero(is_tight & ~is_empty & (self._moduli > TERM_UNDERFLOW)[:, None])
        room = slack[self._owners[terms], boxes] / self._moduli[terms]
        need = tops[self._signed[terms], boxes] - room
        return terms, boxes, need, np.where(is_empty, is_violated.argmax(axis=0), -1)


def _factors(table: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct powers of variables in some monomials, and each monomial's as a column.

    Variable 0 is the constant 1, and fills the columns up.
    """
    starts = (np.diff(table, axis=1, prepend=0) != 0).cumsum(axis=1)
    owners, columns = np.nonzero(table)
    at = starts[owners, columns] - 1, owners
    variables = np.zeros((max(int(starts.max(initial=0)), 1), len(table)), dtype=np.intp)
    variables[at] = table[owners, columns]
    powers = 1 * (variables == 0)
    np.add.at(powers, at, 1)
    distinct, slots = unique_rows(np.column_stack([variables.ravel(), powers.ravel()]))
    return distinct[:, 0], distinct[:, 1], slots.reshape(variables.shape)


def _product(intervals: Sequence[Pair]) -> Pair:
    low, high = intervals[0]
    for left, right in intervals[1:]:
        corners = np.array([low * left, low * right, high * left, high * right])
        corners[np.isnan(corners)] = 0.0  # zero times an open end
        low, high = corners.min(axis=0), corners.max(axis=0)
    return low, high


def _other_factors(factors: Pair, slots: Ints, boxes: Ints, is_negative: Bools) -> Pair:
    """For each factor of each signed monomial, the range of the product of all the others."""
    count = len(slots)
    low, high = factors[0][slots, boxes], factors[1][slots, boxes]
    turns = [(np.arange(count) + k) % count for k in range(1, count)]
    least, most = _product(
        [(low[turn], high[turn]) for turn in turns] or [(np.ones(low.shape),) * 2]
    )
    return np.where(is_negative, -most, least), np.where(is_negative, -least, most)


def _solved(box: Pair, powers: Ints, others: Pair, need: Floats) -> Pair:
    """The hull of the x in `box` for which x^power times one of `others` can reach `need`."""
    positive = _reach(others[1], powers, need)
    negative = _reach(np.where(powers % 2 == 0, others[1], -others[0]), powers, need)
    right = np.maximum(positive[0], box[0]), np.minimum(positive[1], box[1])
    left = np.maximum(-negative[1], box[0]), np.minimum(-negative[0], box[1])
    has_right, has_left = right[0] <= right[1], left[0] <= left[1]
    low = np.where(has_left, left[0], np.where(has_right, right[0], box[0]))
    high = np.where(has_right, right[1], np.where(has_left, left[1], box[1]))
    return low, high


def _reach(slope: Floats, powers: Ints, need: Floats) -> Pair:
    """The t >= 0 with slope * t^power >= need."""
    root = np.abs(need) ** (1 / powers) / np.abs(slope) ** (1 / powers)
    least = np.maximum(root * (1 - _ROOT_ERROR) - TERM_UNDERFLOW, 0.0)
    low = np.where(need > 0, np.where(slope > 0, least, np.inf), 0.0)
    high = np.where((need <= 0) & (slope < 0), root * (1 + _ROOT_ERROR) + TERM_UNDERFLOW, np.inf)
    return low, np.where(np.isinf(low), -1.0, high)


def _best(values: Floats, gains: Bools, variables: Ints, boxes: Ints, rows: Ints, dim: int) -> Cuts:
    """The largest value for each box and variable, among the factors that gain."""
    factors, terms = np.nonzero(gains & (np.abs(values) < _FARTHEST))
    values, variables = values[factors, terms], variables[factors, terms]
    order = np.argsort(-values, kind="stable")
    best = order[np.unique((boxes[terms] * dim + variables)[order], return_index=True)[1]]
    return Cuts(boxes[terms[best]], variables[best], values[best], rows[terms[best]])
