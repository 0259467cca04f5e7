"""Bounding what rounded multipliers leave of a target.

Terms in bounded variables go to the closed form. A *loose* term, one with an unbounded variable,
must end up nonnegative, or be absorbed by a circuit. The solver is therefore asked to leave a small
margin on the loose monomials that nothing absorbs.
"""

import math
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np

from gddsos._arrays import EPS, Floats
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.writer import AtomSum
from gddsos.polynomials import monomials
from gddsos.proving.closed_form import ClosedForm, lowest
from gddsos.proving.lift import Shape
from gddsos.proving.representation import Layout


class Remainder:
    """A lower bound on what rounding leaves, on a layout's monomials in local coordinates."""

    def __init__(self, layout: Layout, coords: LocalCoordinates) -> None:
        self.rows = rows = layout.rows
        self.loose = np.r_[False, ~coords.bounded][rows].any(axis=1)
        self._closed_form = ClosedForm(rows[~self.loose], len(coords.box))
        unsigned = np.sort(np.where(np.r_[False, coords.half_line][rows], 0, rows), axis=1)
        self._is_signed = monomials.is_even(unsigned)
        shapes = layout.cover if self.loose.any() else []
        pending = self.loose.copy()
        for outer, _ in shapes:
            pending[outer] = False
        self._absorbed = np.zeros(len(rows), dtype=bool)
        self._shapes: list[Shape] = []
        for outer, inner in shapes:
            inner, first = np.unique(inner, return_index=True)
            new = pending[inner] & ~self._absorbed[inner]
            self._shapes.append((outer[first[new]], inner[new]))
            self._absorbed[inner[new]] = True

    @property
    def margin(self) -> Floats:
        """The polynomial of which the solver should leave a small multiple."""
        return 1.0 * (self.loose & self._is_signed & ~self._absorbed)

    def least(self, remainder: Floats, error: Floats) -> tuple[float, float]:
        """A lower bound that the checker will confirm, or -inf; and how much margin was missing."""
        safe = remainder - error
        need = np.where(self._is_signed & (safe >= 0), 0.0, np.abs(remainder) + error)
        charges = np.zeros(len(safe))
        for outer, inner in self._shapes:
            np.add.at(charges, outer, (need[inner] / outer.shape[1])[:, None])
        charges *= 1 + len(safe) * EPS
        short = np.where(self._is_signed, charges - safe, need)[self.loose & ~self._absorbed]
        if (missing := float(short.max(initial=0.0))) > 0:
            return -math.inf, missing
        bounded = remainder[~self.loose]
        constant, linear, square = self._closed_form.parabolas(bounded)
        slack = (error + charges)[~self.loose].sum() + (len(bounded) + 8) * EPS * np.abs(
            bounded
        ).sum()
        return float(constant + lowest(linear, square)[1].sum() - slack), 0.0

    def absorbers(self, remainder: Poly) -> AtomSum:
        """The circuits that take the absorbed terms out of the exact remainder."""
        keys = monomials.as_tuples(self.rows)
        circuits: list[Any] = []
        for outer, inner in self._shapes:
            q = outer.shape[1]
            for vertices, place in zip(outer.tolist(), inner.tolist(), strict=True):
                c = remainder.terms.get(keys[place], 0)
                if c < 0 or (c and not self._is_signed[place]):
                    counts = ((keys[v], len(list(run))) for v, run in groupby(vertices))
                    shares = [(v, k, Fraction(k * abs(c), q)) for v, k in counts]
                    circuits.append((keys[place], c, shares))
        return AtomSum(Fraction(1, remainder.under), circuits)
