"""Pseudo-moments: the dual solution of a nonnegativity constraint."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints, unique_rows
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.core.linear_algebra import ParitySpan
from gddsos.modelling.gram import BasisMatrix
from gddsos.polynomials import monomials, printing
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.terms import Terms


class Moments(Mapping[str, float]):
    """A linear functional on polynomials, as a mapping from monomials such as `"x*y"` to values.

    Any polynomial in those monomials is a key too. If the bound is tight and attained at one point,
    these are that point's monomials, times `moments["1"]`. A monomial that changes sign under a
    symmetry of the constraint has the moment 0, as `x` has for `x^4 - 2*x^2 - t`.
    """

    def __init__(
        self, names: tuple[str, ...], coords: LocalCoordinates, rows: Ints, values: Floats
    ) -> None:
        self._names, self._coords, self._rows, self._values = names, coords, rows, values

    def __getitem__(self, key: Any) -> float:
        p = as_polynomial(key)
        if set(p.terms.used) <= set(self._names):
            local = self._coords.local(Polynomial(p.terms.over(self._names)))
            places = monomials.locate(local.terms.rows, self._rows)
            is_listed = places >= 0
            if is_listed.all() or self._vanish(local.terms.rows[~is_listed]):
                return float(local.coefficients[is_listed] @ self._values[places[is_listed]])
        raise KeyError(f"the constraint does not involve {p}, so it has no moment")

    @property
    def rows(self) -> Ints:
        """Inner: the listed monomials, in local coordinates."""
        return self._rows

    @property
    def dim(self) -> int:
        """Inner: the number of variables."""
        return len(self._names)

    def local(self, rows: Ints) -> Floats:
        """Inner: the moments of monomials in local coordinates, with NaN for those it lacks."""
        places = monomials.locate(rows, self._rows)
        values = self._values[places]
        if (places < 0).any():
            unlisted, which = unique_rows(rows[places < 0])
            top = self._rows.shape[1]
            keys = monomials.as_tuples(unlisted)
            is_zero = [len(key) <= top and self._parities.remainder(key) > 0 for key in keys]
            values[places < 0] = np.where(is_zero, 0.0, np.nan)[which]
        return values

    def matrix(self) -> BasisMatrix:
        """Inner: see `Member.moment_matrix`."""
        even = self._rows[monomials.is_even(self._rows)]
        basis = monomials.union(monomials.roots(even))
        products, places = unique_rows(monomials.outer(basis, basis))
        if self._coords.is_identity:
            values = self.local(products)
        else:
            keys = monomials.as_tuples(products)
            listed: list[Any] = [
                Polynomial(Terms.from_monomials(self._names, {k: 1})) for k in keys
            ]
            values = np.array([self.get(p, np.nan) for p in listed])
        matrix = values[places].reshape(len(basis), len(basis))
        kept = known_part(matrix)
        return BasisMatrix.on(self._names, basis[kept], matrix[np.ix_(kept, kept)])

    def _vanish(self, rows: Ints) -> bool:
        """Whether each monomial is negated by a change of signs that keeps all the listed ones.

        The functional is then taken to be its own mirror image, up to its degree. There is such a
        change unless the monomial's exponents are, modulo 2, a sum of those of listed monomials.
        """
        return monomials.degrees(rows).max() <= self._rows.shape[1] and all(
            map(self._parities.remainder, monomials.as_tuples(rows))
        )

    @cached_property
    def _parities(self) -> ParitySpan:
        return ParitySpan(monomials.as_tuples(self._rows))

    def __iter__(self) -> Iterator[str]:
        keys = (printing.monomial(key, self._names) for key in monomials.as_tuples(self._rows))
        return keys if self._coords.is_identity else (key for key in keys if key in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return (
            repr(dict(self))
            if len(self._rows) <= 50
            else f"<Moments of {len(self._rows):,} monomials>"
        )


def known_part(matrix: Floats) -> list[int]:
    """The rows of a principal submatrix with no NaN; earlier rows come first."""
    kept: list[int] = []
    for k in range(len(matrix)):
        if not np.isnan(matrix[k, [*kept, k]]).any():
            kept.append(k)
    return kept
