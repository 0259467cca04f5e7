"""The basis in which a solver sees an unknown polynomial, chosen where that is first used.

On [1990, 2020] the monomials differ in size by many orders, and are all but parallel. So the
decision variables w become the coefficients in z = (x - 2005) / 15. Those in x are c = T w, with
an exact T, and all arithmetic is still about c: T comes in only on the way to floats.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints, Objects, ragged_range
from gddsos.certificates.checker.algebra import is_finite
from gddsos.polynomials import calculus, exact, monomials
from gddsos.polynomials.terms import LinearMap

Frame = Mapping[str, tuple[Fraction, Fraction]]  # by name, the shift and scale in x = a + b z


def frame_of(box: Mapping[str, Any]) -> Frame:
    """The frame that takes the finite intervals of a box to [-1, 1]."""
    return {
        name: ((Fraction(low) + Fraction(high)) / 2, (Fraction(high) - Fraction(low)) / 2)
        for name, (low, high) in box.items()
        if is_finite(low) and is_finite(high) and low < high
    }


def frame_around(names: tuple[str, ...], points: Floats) -> Frame:
    """The frame of the least box that holds some points. Its scale is 0 where they agree."""
    ends = zip(names, points.min(axis=0) / 2, points.max(axis=0) / 2, strict=True)
    return {
        name: (Fraction(high + low), Fraction(high - low))
        for name, low, high in ends
        if np.isfinite([low, high]).all()
    }


def to_frame(frame: Frame, names: tuple[str, ...], rows: Ints) -> LinearMap:
    """The map that writes monomials in x in terms of z."""
    pairs = [frame.get(name, (Fraction(0), Fraction(1))) for name in names]
    return calculus.affine_change(names, rows, [a for a, _ in pairs], [b for _, b in pairs])


def points_in(frame: Frame, names: tuple[str, ...], points: Floats) -> Floats:
    """The z of each point."""
    shifts, scales = np.array([frame.get(name, (0, 1)) for name in names], float).reshape(-1, 2).T
    return np.asarray((points - shifts) / np.where(scales, scales, 1.0))


class Basis:
    """The monomials `rows` in the z of a frame; with an empty frame, in x itself."""

    def __init__(self, names: tuple[str, ...], rows: Ints, frame: Frame) -> None:
        frame = {name: pair for name, pair in frame.items() if name in names and pair[1]}
        # A shift would bring in monomials that the support leaves out, unless it has all divisors.
        for j, name in enumerate(names, 1):
            if name in frame and not _has_quotients(rows, j):
                frame[name] = Fraction(0), abs(frame[name][0]) + frame[name][1]
        self.frame: Frame = frame
        image = to_frame({name: (-a / b, 1 / b) for name, (a, b) in frame.items()}, names, rows)
        places = monomials.locate(image.rows, rows)
        order = np.argsort(places, kind="stable")
        self._places, self._weights = places[order], image.sources[order]
        self._numerators, self.denominator = image.numerators[order], image.denominator
        self._starts = np.searchsorted(self._places, np.arange(len(rows) + 1))

    def coefficients(self, numerators: Objects, denominator: int) -> tuple[Objects, int]:
        """The exact c of an exact w."""
        terms = self._numerators * numerators[self._weights]
        sums = exact.grouped_sums(terms, self._places, len(numerators))
        return sums, denominator * self.denominator

    def expanded(self, places: Ints) -> tuple[Ints, Ints, Objects]:
        """The terms of the entries `places` of c: whose it is, its entry of w, its numerator."""
        owners, offsets = ragged_range(np.diff(self._starts)[places])
        terms = self._starts[places][owners] + offsets
        return owners, self._weights[terms], self._numerators[terms]


class BasisChoice:
    """An unknown's basis. It is open until the first native expression is made, and then final.

    Attributes:
        basis: The one that was chosen, or None for the monomials in x.
    """

    def __init__(self, names: tuple[str, ...], rows: Ints) -> None:
        self.names, self.rows, self.is_open = names, rows, True
        self.basis: Basis | None = None

    def settle(self, basis: Basis | None = None) -> None:
        """Choose, unless that is done."""
        if self.is_open:
            self.basis, self.is_open = basis, False


def _has_quotients(rows: Ints, j: int) -> bool:
    """Whether the monomials with variable j are still among the rows when divided by it."""
    own = rows[(rows == j).any(axis=1)]
    if not len(own):
        return True
    own[np.arange(len(own)), (own == j).argmax(axis=1)] = 0
    return bool((monomials.locate(np.sort(own, axis=1), rows) >= 0).all())
