"""A sharper charge for dense cubic terms: let them cancel before they are charged.

The cubic part is a sum of m * l(z), with a linear form l for each quadratic monomial m. Taking away
the square (t m + l)^2 / (2 t) leaves -t m^2 / 2, which goes to the squares of the variables, and
-l^2 / (2 t), which joins the quadratic part. With t = |l|, each l costs about its Euclidean norm
instead of the sum of its moduli: in n variables, some 0.8 sqrt(n) times less.
"""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints, unique_rows
from gddsos.certificates.rule import number_text
from gddsos.certificates.writer import IdentityWriter
from gddsos.polynomials import monomials

_STEPS = 2**10  # l / t is rounded to multiples of 1 / _STEPS, which keeps certificates short
_LEVEL_BITS = 20  # of the largest t in a box
_ROUNDING = 1e-9  # of the sum of the t: covers the rounding of all that is computed from them


class CubicSquares(NamedTuple):
    """For each box: t = unit * levels, and l = t * roots / _STEPS as monomials x variables."""

    unit: Floats
    levels: Ints
    roots: Ints


class Cubics:
    """For coefficients on one table of `count` cubic monomials.

    An identity that is to hold the squares must start its table with `monomials`.
    """

    def __init__(self, rows: Ints, dim: int) -> None:
        self.count, self._dim = len(rows), dim
        # Each term gives a third of itself to each of its three ways to be m * z_j.
        ways = rows[:, -3:][:, [[1, 2, 0], [0, 2, 1], [0, 1, 2]]].reshape(-1, 3)
        factors, places = unique_rows(ways[:, :2])
        terms, variables = np.arange(len(ways)) // 3, ways[:, 2] - 1
        self.monomials = [(j,) for j in range(dim)] + monomials.as_tuples(factors)
        self._terms = np.zeros((len(factors), dim), dtype=np.intp)
        self._parts = np.zeros(self._terms.shape)
        self._terms[places, variables] = terms
        np.add.at(self._parts, (places, variables), 1 / 3)
        powers = monomials.to_exponents(factors, dim).toarray()
        # What rounding leaves of each cubic term is charged as usual.
        left = (self._parts > 0) / (2 * _STEPS)
        self._shares = powers / 4 + (left + powers * left.sum(axis=1, keepdims=True)) / 3

    def squares(self, coefficients: Floats) -> tuple[CubicSquares, Floats, Floats, Floats]:
        """The squares, and what they leave: -constant - sum_j charges_j z_j^2 - z' gram z."""
        largest = np.maximum(np.abs(coefficients).max(axis=1), 1e-280)
        unit = np.ldexp(1.0, np.frexp(largest)[1] - _LEVEL_BITS)
        forms = self._forms(coefficients / unit[:, None])
        levels = np.floor(np.sqrt(np.einsum("bmj,bmj->bm", forms, forms))) + 1
        roots = np.rint(forms * (_STEPS / levels)[:, :, None])
        gram = (roots * levels[:, :, None]).swapaxes(1, 2) @ roots / (2 * _STEPS**2)
        sizes = unit[:, None] * levels
        squares = CubicSquares(unit, levels.astype(np.int32), roots.astype(np.int16))
        return (
            squares,
            _ROUNDING * sizes.sum(axis=1),
            sizes @ self._shares,
            gram * unit[:, None, None],
        )

    def gram_slopes(self, coefficients: Floats, squares: CubicSquares) -> Floats:
        """How `gram` changes as each of several polynomials is added; boxes x polynomials."""
        half = self._forms(coefficients).swapaxes(2, 3) @ (squares.roots[:, None] / (2 * _STEPS))
        return half + half.swapaxes(2, 3)

    def write(self, writer: IdentityWriter, unit: float, levels: Ints, roots: Ints) -> None:
        """Add the squares of one box to an identity."""
        squares = [
            [str(level), [_entry(place, _STEPS), *(_entry(j, c) for j, c in enumerate(root) if c)]]
            for place, (level, root) in enumerate(
                zip(levels.tolist(), roots.tolist(), strict=True), self._dim
            )
            if any(root)
        ]
        scale = number_text(Fraction(unit) / (2 * _STEPS**2))
        writer.terms.append({"factors": [], "scale": scale, "squares": squares})

    def _forms(self, coefficients: Floats) -> Floats:
        return coefficients.take(self._terms, axis=-1) * self._parts


@cache
def _entry(place: int, coefficient: int) -> list[Any]:
    """Squares share their entries, of which a proof has millions."""
    return [place, str(coefficient)]
