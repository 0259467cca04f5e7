"""What a batch's proof needs, in floats. Steps are written when they are asked for."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.rule import Step, number_text
from gddsos.certificates.writer import AtomSum, IdentityWriter
from hierarchies.subdivision.engines.lagrangian.cubics import Cubics
from hierarchies.subdivision.engines.lagrangian.estimates import Estimate
from hierarchies.subdivision.engines.separable.convex import Convexification
from hierarchies.subdivision.propagation import Log


class Identities(NamedTuple):
    """One identity for each of some boxes; with `ends`, one that keeps a part."""

    boxes: Ints
    weights: Floats
    square: tuple[Floats, ...]
    cubic: tuple[Any, ...]
    ends: Floats | None

    @classmethod
    def of(cls, estimate: Estimate, rows: Ints, ends: Floats | None = None) -> Identities:
        """Those of some rows of an estimate."""
        square = tuple(part[rows] for part in estimate.square or ())
        cubic = tuple(part[rows] for part in estimate.cubic or ())
        return cls(estimate.boxes[rows], estimate.weights[rows], square, cubic, ends)

    @property
    def nbytes(self) -> int:
        """The memory that they hold."""
        return sum(getattr(part, "nbytes", 0) for part in (*self, *self.square, *self.cubic))


class Scribe(NamedTuple):
    """What turns the floats of an identity into its step."""

    factors: list[list[Factor]]
    convex: Convexification
    cubics: Cubics | None

    def identity(self, group: Identities, k: int) -> Step:
        """The step of the k-th box of a group."""
        writer, (goal, *weights) = IdentityWriter(), group.weights[k].tolist()
        if self.cubics and group.cubic:
            writer = IdentityWriter(monomials=self.cubics.monomials)
            self.cubics.write(writer, *(part[k] for part in group.cubic))
        for factors, weight in zip(self.factors, weights, strict=True):
            if weight and len(factors) == 1:
                writer.add_constant(factors[0], Fraction(-weight))
            elif weight:
                writer.add(factors, [AtomSum(Fraction(1), free=[((), Fraction(-weight))])])
        if group.square:
            self.convex.write(writer, *(part[k] for part in group.square))
        step = writer.step(goal > 0)
        if group.ends is not None:
            step["keep"] = [
                [j, *(number_text(Fraction(end)) for end in group.ends[k, j])]
                for j in np.flatnonzero(~np.isnan(group.ends[k, :, 0])).tolist()
            ]
        return step


@dataclass
class LagrangianRecord:
    """A box's steps start with those of `log`. One with two children splits `variable` at `point`.

    Attributes:
        closing: For each box that has one, the identity that proves its bound.
        cutting: The identities that remove slabs.
        is_cut_away: Whether these leave nothing of each box.
    """

    bounds: Floats
    counts: Ints
    variable: Ints
    point: Floats
    log: Log | None
    closing: list[Identities]
    cutting: list[Identities]
    is_cut_away: Bools
    scribe: Scribe

    @property
    def nbytes(self) -> int:
        parts = (*vars(self).values(), *self.closing, *self.cutting)
        return sum(getattr(part, "nbytes", 0) for part in parts)

    def close(self, i: int) -> list[Step]:
        return self._steps(self.cutting if self.is_cut_away[i] else self.closing, i)

    def branch(self, i: int) -> list[Step]:
        steps = self._steps(self.cutting, i)
        if self.counts[i] == 2:
            steps.append(rule.split(int(self.variable[i]), self.point[i]))
        return steps

    def _steps(self, groups: list[Identities], i: int) -> list[Step]:
        steps = [
            self.scribe.identity(each, k)
            for each in groups
            for k in np.flatnonzero(each.boxes == i).tolist()
        ]
        return (self.log.steps(i) if self.log else []) + ([rule.meet(steps)] if steps else [])
