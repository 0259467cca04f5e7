"""Branching on boxes with no constraints: to a face, to two faces, or into halves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from gddsos.certificates.writer import IdentityWriter
from gddsos.proving.closed_form import ClosedForm, by_variable
from hierarchies.subdivision.engines.separable.convex import Convexification
from hierarchies.subdivision.tree import Record


@dataclass
class BoxRecord:
    """Bounds and branches. A box with one child moves to a face; one with two splits `variable`.

    Attributes:
        point: Where it splits, or NaN for the two faces of a concave variable.
        faces: For each box with one child, -1 or 1 at each variable that moves to an end.
        convex: The boxes whose bound is the convex one, with what its identity needs.
    """

    bounds: Floats
    counts: Ints
    variable: Ints
    point: Floats
    faces: Any
    convex: tuple[Convexification, Ints, Floats, Floats, Floats] | None = None

    @classmethod
    def of_leaves(cls, bounds: Floats, dim: int) -> BoxRecord:
        """A record in which no box has children yet."""
        count = len(bounds)
        counts, faces = np.zeros(count, dtype=np.int8), np.zeros((count, dim), dtype=np.int8)
        return cls(bounds, counts, np.zeros(count, dtype=np.int32), np.zeros(count), faces)

    @property
    def nbytes(self) -> int:
        arrays = [*vars(self).values(), *(self.convex or ())]
        return sum(getattr(array, "nbytes", 0) for array in arrays)

    def close(self, i: int) -> list[Step]:
        if self.convex is not None:
            method, boxes, *data = self.convex
            if (k := int(np.searchsorted(boxes, i))) < len(boxes) and boxes[k] == i:
                writer = IdentityWriter()
                method.write(writer, *(part[k] for part in data))
                return [writer.step()]
        return [rule.identity()]

    def branch(self, i: int) -> list[Step]:
        if self.counts[i] == 1:
            lower, upper = (np.flatnonzero(self.faces[i] == end).tolist() for end in (-1, 1))
            return [rule.face(lower, upper)] if lower or upper else []
        j, point = int(self.variable[i]), float(self.point[i])
        if np.isnan(point):
            return [rule.ends(j)]
        return [rule.split(j, point)]


class Choices(NamedTuple):
    """For each box and variable: the end to move to, if any; concavity; a split's worth."""

    faces: Floats
    is_concave: Bools
    scores: Floats


class Brancher:
    """For coefficients on one table of monomials."""

    def __init__(self, rows: Ints, form: ClosedForm, dim: int) -> None:
        self._form, self._degree = form, rows.shape[1]
        self._weight = by_variable(rows, dim, 1.0 * (form.degrees > 1))
        self._bend = self._weight * self._weight - self._weight  # a_j (a_j - 1)
        self._is_linear = self._bend.sum(axis=1) == 0

    def choices(
        self, coefficients: Floats, slopes: Floats, noise: Floats, low: Floats, high: Floats
    ) -> Choices:
        """The checker's tests for `face` and `ends`, with room for the noise."""
        moduli, noise = np.abs(coefficients), noise[:, None]
        weights, middle = (self._weight @ moduli).T, (low + high) / 2
        is_monotone = (np.abs(slopes) - weights > self._degree * noise) & (low < high)
        squares = self._form.squares(coefficients)
        bend = (self._bend @ moduli + 2 * (squares - np.abs(squares))).T
        is_concave = self._is_linear | (bend + self._degree**2 * noise < 0)
        is_worthwhile = (low < middle) & (middle < high) & (weights > noise)
        scores = np.where(is_worthwhile, weights * (1 + is_concave), 0.0)
        return Choices(-np.sign(slopes) * is_monotone, is_concave, scores)

    def branch(
        self, record: BoxRecord, live: Ints, choices: Choices, low: Floats, high: Floats, least: int
    ) -> tuple[list[Record], Floats, Floats]:
        """Give each box of `live` its children, and split on until there are about `least`.

        A box with no move and no split is its own child.
        """
        faces, is_concave, scores = choices
        record.faces[live] = faces
        scores = scores * ~faces.any(axis=1, keepdims=True)
        low, high = np.where(faces > 0, high, low), np.where(faces < 0, low, high)
        records: list[Record] = []
        while len(live):
            counts = np.where(scores.any(axis=1), 2, 1)
            variable, point = _choose(scores, is_concave, (low + high) / 2)
            record.counts[live], record.variable[live], record.point[live] = counts, variable, point
            records.append(record)
            low, high, scores = _children(counts, variable, point, low, high, scores)
            if 2 * len(low) > least or not scores.any():
                break
            live, is_concave = np.arange(len(low)), np.broadcast_to(self._is_linear, low.shape)
            record = BoxRecord.of_leaves(np.full(len(low), -np.inf), low.shape[1])
        return records or [record], low, high


def _choose(scores: Floats, is_concave: Bools, middle: Floats) -> tuple[Ints, Floats]:
    """The variable that carries the most nonlinear weight, and where to split it."""
    if not scores.shape[1]:
        return np.zeros(len(scores), dtype=np.intp), np.zeros(len(scores))
    at = np.arange(len(scores)), scores.argmax(axis=1)
    return at[1], np.where(is_concave[at], np.nan, middle[at])


def _children(
    counts: Ints, variable: Ints, point: Floats, low: Floats, high: Floats, scores: Floats
) -> tuple[Floats, Floats, Floats]:
    """The children's ends, and a guess at their scores."""
    low, high, scores = (np.repeat(part, counts, axis=0) for part in (low, high, scores))
    splits = counts == 2
    second, j, point = np.cumsum(counts)[splits] - 1, variable[splits], point[splits]
    is_ends = np.isnan(point)
    high[second - 1, j] = np.where(is_ends, low[second, j], point)
    low[second, j] = np.where(is_ends, high[second, j], point)
    scores[second, j] = scores[second - 1, j] = np.where(is_ends, 0.0, scores[second, j] / 3)
    return low, high, scores
