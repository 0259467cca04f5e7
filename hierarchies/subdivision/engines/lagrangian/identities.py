"""What a batch's proof needs, in floats. Steps are written when they are asked for."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.rule import Step, number_text
from gddsos.certificates.writer import AtomSum, IdentityWriter
from hierarchies.subdivision.engines.lagrangian.cubics import Cubics
from hierarchies.subdivision.engines.lagrangian.estimates import Estimate
from hierarchies.subdivision.engines.separable.convex import Convexification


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


class Meets(NamedTuple):
    """For each box, what all of its identities keep together."""

    scribe: Scribe
    groups: list[Identities]

    @property
    def nbytes(self) -> int:
        """The memory that they hold."""
        return sum(group.nbytes for group in self.groups)

    def steps(self, i: int) -> list[Step]:
        """The step of box i, if it has identities."""
        steps = [
            self.scribe.identity(group, k)
            for group in self.groups
            for k in np.flatnonzero(group.boxes == i).tolist()
        ]
        return [rule.meet(steps)] if steps else []
