"""Branching on boxes with no constraints: to a face, to two faces, or into halves."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.rule import Step
from gddsos.certificates.writer import IdentityWriter
from gddsos.proving.closed_form import ClosedForm, by_variable
from hierarchies.subdivision.engines.common.splits import Splits
from hierarchies.subdivision.engines.separable.convex import Convexification
from hierarchies.subdivision.tree import Record


class Bounds(NamedTuple):
    """The identities that prove a batch's bounds: the closed form, or a square for some boxes."""

    convex: Convexification
    boxes: Ints
    squares: tuple[Floats, ...]

    @property
    def nbytes(self) -> int:
        """The memory that they hold."""
        return sum(part.nbytes for part in (self.boxes, *self.squares))

    def steps(self, i: int) -> list[Step]:
        """The identity of box i."""
        if (k := int(np.searchsorted(self.boxes, i))) == len(self.boxes) or self.boxes[k] != i:
            return [rule.identity()]
        writer = IdentityWriter()
        self.convex.write(writer, *(part[k] for part in self.squares))
        return [writer.step()]


class _Faces(NamedTuple):
    """For each box, -1 or 1 at each variable that moves to an end."""

    ends: Any

    @property
    def nbytes(self) -> int:
        return int(self.ends.nbytes)

    def steps(self, i: int) -> list[Step]:
        lower, upper = (np.flatnonzero(self.ends[i] == end).tolist() for end in (-1, 1))
        return [rule.face(lower, upper)] if lower or upper else []


class Choices(NamedTuple):
    """For each box and variable: the end to move to, if any; concavity; a split's worth."""

    faces: Floats
    is_concave: Bools
    scores: Floats


class Brancher:
    """Branching by monotonicity, concavity and nonlinear weight, for one table of monomials."""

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
        self, record: Record, live: Ints, choices: Choices, low: Floats, high: Floats, least: int
    ) -> tuple[list[Record], Floats, Floats]:
        """Give each box of `live` its children, and split on until there are about `least`.

        A box with no move and no split is its own child.
        """
        faces, is_concave, scores = choices
        count = len(record.bounds)
        moved = _Faces(np.zeros((count, low.shape[1]), dtype=np.int8))
        moved.ends[live] = faces
        scores = scores * ~faces.any(axis=1, keepdims=True)
        low, high = np.where(faces > 0, high, low), np.where(faces < 0, low, high)
        splits = _choose(scores, is_concave, (low + high) / 2)
        of_all = Splits._make(np.zeros(count, dtype=part.dtype) for part in splits)
        for wide, part in zip(of_all, splits, strict=True):
            wide[live] = part
        records = [record._replace(counts=of_all.counts, branching=[moved, of_all])]
        while True:
            (low, high), scores = splits.children(low, high), _inherited(scores, splits)
            if 2 * len(low) > least or not scores.any():
                return records, low, high
            splits = _choose(scores, np.broadcast_to(self._is_linear, low.shape), (low + high) / 2)
            records.append(Record(np.full(len(low), -np.inf), splits.counts, [], [splits]))


def _choose(scores: Floats, is_concave: Bools, middle: Floats) -> Splits:
    """Split the variable that carries the most nonlinear weight."""
    counts = np.where(scores.any(axis=1), 2, 1).astype(np.int8)
    if not scores.shape[1]:
        return Splits(counts, np.zeros(len(scores), dtype=np.int32), np.zeros(len(scores)))
    at = np.arange(len(scores)), scores.argmax(axis=1).astype(np.int32)
    return Splits(counts, at[1], np.where(is_concave[at], np.nan, middle[at]))


def _inherited(scores: Floats, splits: Splits) -> Floats:
    """A guess at the children's scores."""
    scores, is_split = np.repeat(scores, splits.counts, axis=0), splits.counts == 2
    upper, j, is_ends = splits.uppers, splits.variable[is_split], np.isnan(splits.point[is_split])
    scores[upper, j] = scores[upper - 1, j] = np.where(is_ends, 0.0, scores[upper, j] / 3)
    return scores
