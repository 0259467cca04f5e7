"""The bound that any multipliers give on a batch of boxes, and the identities that prove it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from gddsos.proving.closed_form import lowest
from hierarchies.subdivision.engines.common.slabs import depths
from hierarchies.subdivision.engines.quadratic.model import Model

_ONE = [["1", [[0, "1"]]]]  # the square of the table's first monomial, which is the constant
_AT_END = 1e-6  # of a variable's width
_PAST = 2.0**-10  # how far a slab that goes reaches beyond its last integer


class Solution(NamedTuple):
    """A relaxation's point, and the multipliers of the model's rows and of its linear forms.

    That of the cost is 1, or 0 if the others show that the box is empty. A batch has a row a box.
    """

    x: Floats
    on_rows: Floats
    on_forms: Floats


class Lagrangian:
    """The rows times their multipliers, which is a sum of parabolas.

    The square w x^2 of an on/off variable gives way to the perspective cut w (2 t x - t^2 b).

    Attributes:
        least: Its minimum in each box, less all rounding errors.
        concavity: The weight of each variable's secants.
    """

    def __init__(self, model: Model, low: Floats, high: Floats, solution: Solution) -> None:
        self._model, self._low, self._high = model, low, high
        y = np.where(model.is_equality, solution.on_rows, np.maximum(solution.on_rows, 0.0))
        owning = y[:, model.owners]
        on_forms = np.where(owning > 0, solution.on_forms, 0.0)
        self._solution = Solution(solution.x, y, on_forms)
        linear, self._squared = y @ model.linear + on_forms @ model.factors, y @ model.squared
        self.concavity: Floats = y @ model.concave
        squares = (on_forms**2 / (4 * np.where(owning > 0, owning, 1.0))).sum(axis=1)
        reach, squared = np.maximum(-low, high), self._squared.copy()
        powers = np.hstack([np.ones((len(y), 1)), reach, reach**2])
        size = ((np.abs(y) @ model.sizes) * powers).sum(axis=1) + squares
        size += ((np.abs(on_forms) @ np.abs(model.factors)) * reach).sum(axis=1)

        x, b, _ = model.switches
        self._weights, self._tangents = w, t = self._perspectives(linear[:, x])
        squared[:, x] -= w
        linear[:, x] += 2 * w * t
        np.subtract.at(linear.T, b, (w * t**2).T)
        size += (w * (reach[:, x] + np.abs(t)) ** 2).sum(axis=1)

        center, radius = (low + high) / 2, (high - low) / 2
        self._parabolas = (linear + 2 * squared * center) * radius, squared * radius**2
        parts = (linear + squared * center) * center + lowest(*self._parabolas)[1]
        noise = 2 * EPS * (sum(model.linear.shape) + len(model.owners) + 16) * size
        least = y @ model.constant - squares + parts.sum(axis=1) - noise
        self.least: Floats = np.where(np.isfinite(least), least, -np.inf)

    def bounds(self, cutoff: float) -> Floats:
        """The bound on the cost in each box. An empty one has the cutoff."""
        without_cost = np.where(self.least > 0, cutoff, -np.inf)
        return np.where(self._solution.on_rows[:, 0] > 0, self.least, without_cost)

    def tightened(self, cutoff: float, is_integer: Bools) -> tuple[Floats, Floats]:
        """Reduced-cost fixing: the boxes less the integers where the bound passes a cutoff."""
        low, high = self._low, self._high
        has_room = (self._solution.on_rows[:, 0] > 0) & (self.least < cutoff)
        gap = np.where(has_room, cutoff - self.least, np.inf)[:, None]
        below, above = (
            np.minimum(np.floor(depth * (high - low) / 2 - _PAST), high - low - 1) + _PAST
            for depth in depths(*self._parabolas, gap)
        )
        is_open = is_integer & (np.maximum(below, 0) + np.maximum(above, 0) < high - low)
        is_open &= np.maximum(-low, high) < _PAST / EPS / 4
        return (
            np.where(is_open & (below > 0), low + below, low),
            np.where(is_open & (above > 0), high - above, high),
        )

    def identities(self, kept: tuple[Floats, Floats] | None = None) -> Identities:
        """The steps that prove `bounds`, or those that keep a part of each box."""
        x, (_, y, on_forms) = self._model.switches.variables, self._solution
        cuts = np.stack([self._weights, self._tangents, self._low[:, x], self._high[:, x]], axis=2)
        if kept is None:
            return Identities(self._model, y, on_forms, cuts)
        places = np.nonzero((kept[0] != self._low) | (kept[1] != self._high))
        ends = np.column_stack([kept[0][places], kept[1][places]])
        return Identities(self._model, y, on_forms, cuts, Kept(places[0], places[1], ends))

    def _perspectives(self, slope: Floats) -> tuple[Floats, Floats]:
        """The w and t of each cut. The best t leaves x no slope, unless x is at an end."""
        x, b, links = self._model.switches
        low, high, point = self._low[:, x], self._high[:, x], self._solution.x
        is_open = (self._low[:, b] == 0) & (self._high[:, b] == 1) & (self._squared[:, x] > 0)
        t, ratio = -slope / (2 * self._squared[:, x]), point[:, x] / point[:, b]
        is_at_end = np.abs(point[:, x] - np.where(t > 0, high, low)) < _AT_END * (high - low)
        t = np.where(is_at_end & (np.abs(ratio) < np.abs(t)), ratio, t)
        below, above = (np.array([pair[k] is not None for pair in links], bool) for k in (0, 1))
        t = np.where(is_open & np.where(t > 0, above, below), t, 0.0)
        return np.where(is_open, self._squared[:, x], 0.0), t


class Kept(NamedTuple):
    """The intervals that reduced-cost fixing has changed, by rising box."""

    boxes: Ints
    variables: Ints
    ends: Floats


@dataclass(frozen=True)
class Identities:
    """The multipliers of a batch. `cuts` has w, t and the ends of each on/off variable."""

    model: Model
    on_rows: Floats
    on_forms: Floats
    cuts: Floats
    kept: Kept | None = None

    @property
    def nbytes(self) -> int:
        """The memory that they hold. Those that keep a part share the multipliers of the others."""
        own = (self.on_rows, self.on_forms) if self.kept is None else self.kept
        return self.cuts.nbytes + sum(part.nbytes for part in own)

    def steps(self, i: int) -> list[Step]:
        """The identity of box i; none if it would keep the whole box."""
        model, step = self.model, rule.identity(bool(self.on_rows[i, 0]))
        if self.kept is not None:
            own = slice(*np.searchsorted(self.kept.boxes, [i, i + 1]))
            listed = zip(
                self.kept.variables[own].tolist(), self.kept.ends[own].tolist(), strict=True
            )
            step["keep"] = [[j, *map(rule.number_text, ends)] for j, ends in listed]
            if not step["keep"]:
                return []
        terms = [
            _multiple(name, sign * y)
            for (name, sign), y in zip(
                model.citations[1:], self.on_rows[i, 1:].tolist(), strict=True
            )
            if y
        ]
        for k, y in enumerate(self.on_forms[i].tolist(), model.equality_count):
            if y:
                terms.append(_multiple(("equality", k), y))
        places = {-1: 0}
        for k in np.flatnonzero(self.cuts[i, :, 0]).tolist():
            terms += self._cut(k, places, *map(Fraction, self.cuts[i, k].tolist()))
        return [step | {"monomials": [[j] if j >= 0 else [] for j in places], "terms": terms}]

    def _cut(self, k: int, places: dict[int, int], *numbers: Fraction) -> list[dict[str, Any]]:
        """A perspective cut: w (x - t b)^2, with x b = x by a link times 1 - b, and b^2 = b."""
        w, t, low, high = numbers
        variables, indicators, links = self.model.switches
        x, b = int(variables[k]), int(indicators[k])
        root = {-1: low + high - t, x: high - low, b: -t}  # twice x - t b, in the box's coordinates
        under = math.lcm(*(c.denominator for c in root.values()))
        pairs = [[places.setdefault(j, len(places)), str(c * under)] for j, c in root.items()]
        terms: list[dict[str, Any]] = [
            {"factors": [], "scale": str(w / (2 * under) ** 2), "squares": [["1", pairs]]}
        ]
        if t and (link := links[k][t > 0]):
            weight, (equality, leading) = -2 * w * t / link.on_variable, self.model.binary[b]
            factors = [["upper", b], ["inequality", link.number]]
            terms.append({"factors": factors, "scale": str(weight / 2), "squares": _ONE})
            if rest := weight * link.on_indicator - w * t * t:
                terms.append(_multiple(("equality", equality), rest / leading))
        return terms


def _multiple(name: tuple[str, int], weight: float | Fraction) -> dict[str, Any]:
    term: dict[str, Any] = {"factors": [list(name)], "scale": str(abs(Fraction(weight)))}
    if name[0] == "equality":
        return term | {"free": [[0, "1" if weight > 0 else "-1"]]}
    return term | {"squares": _ONE}
