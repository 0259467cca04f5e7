"""The cost and the constraints on a batch of boxes, and the closed form of their combinations.

A row of *weights* has 1 or 0 for the cost, and then minus the multiplier of each constraint. So the
weighted sum of the polynomials, the Lagrangian, is at most the cost (or 0) at feasible points.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints
from gddsos.certificates.checker.identity import Factor
from gddsos.core.rounding import TERM_UNDERFLOW
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.closed_form import ClosedForm
from hierarchies.problems.taylor import Taylor, default_anchor
from hierarchies.subdivision.engines.lagrangian.cubics import Cubics, CubicSquares
from hierarchies.subdivision.engines.separable.convex import Convexification, SeparableBounds
from hierarchies.subdivision.root import Root

_DENSE_CUBICS = 1.0  # cubic terms for each quadratic monomial, from which their squares pay


class Local(NamedTuple):
    """The polynomials in each box's coordinates. The first axis runs over the boxes.

    Attributes:
        quadratic: Polynomials x terms: 1, each z_j, each z_j^2, and the mixed terms.
        higher: Polynomials of higher degree x their higher terms that some constraint has; first
            all cubic ones, if these are dense.
        charges: What the cost's other terms take from each square.
        spreads: For each polynomial, the sum of the moduli of its terms but the constant.
        noise: For each polynomial, a bound on the effect of rounding.
        is_idle: For each constraint, whether it is of no use in the box.
    """

    quadratic: Floats
    higher: Floats
    charges: Floats
    spreads: Floats
    noise: Floats
    is_idle: Bools

    def take(self, chosen: Ints | Bools) -> Local:
        """Some of the boxes."""
        return Local._make(part[chosen] for part in self)


class Lagrangian(NamedTuple):
    """Its closed form, less the noise; and its coefficients on the mixed and the higher terms.

    `charges` is what all terms above degree 2 take from each square.
    """

    parabolas: SeparableBounds
    mixed: Floats
    higher: Floats
    charges: Floats
    cubic: CubicSquares | None


class TermLayout:
    """The layout of a problem's terms.

    Attributes:
        factors: For each constraint, those of the problem whose product it is.
        is_signed: For each constraint, whether it is an inequality.
        is_square: For each constraint, whether it is the square of a linear equality.
        cubics: The squares for the cubic terms, if there are enough of these.
        entries: How many coefficients a box has.
    """

    def __init__(self, root: Root) -> None:
        self.dim = dim = len(root.low)
        named = _constraints(root)
        self.factors = [factors for factors, _ in named]
        self.is_signed = np.array([names[0][0] == "inequality" for names in self.factors], bool)
        self.is_square = np.array([len(names) > 1 for names in self.factors], bool)
        polynomials = [root.standard.cost, *(p for _, p in named)]
        self.taylor = Taylor(polynomials, default_anchor(root.low, root.high))
        supports = self.taylor.supports
        rows = monomials.stacked(*supports, np.zeros((0, 2), dtype=np.int32))
        self._starts = np.cumsum([0, *map(len, supports)])[:-1]
        owners = np.repeat(np.arange(len(supports)), list(map(len, supports)))

        cubic = monomials.union(rows[monomials.degrees(rows) == 3])
        is_dense = len(cubic) >= _DENSE_CUBICS * dim * (dim + 1) / 2
        self.cubics = Cubics(cubic, dim) if is_dense else None
        self._lay_out_quadratic(rows, owners)
        self._lay_out_higher(rows, owners)
        self.entries = self._quadratic.size + self._higher.size + len(self._own)
        self._rounding = 2 * (self.taylor.depth + len(rows) + 4 * dim + 16) * EPS

    def _lay_out_quadratic(self, rows: Ints, owners: Ints) -> None:
        """Where each entry of `Local.quadratic` is among `rows`; past their end if it is 0."""
        dim, terms = self.dim, np.flatnonzero(monomials.degrees(rows) <= 2)
        pairs = rows[terms, -2:]
        is_mixed = (pairs[:, 0] > 0) & (pairs[:, 0] != pairs[:, 1])
        if self.cubics:  # their squares have every mixed term
            mixed: Ints = np.column_stack(np.triu_indices(dim, 1)).astype(np.int32) + 1
        else:
            mixed = monomials.union(pairs[is_mixed])
        places = pairs[:, 1] + dim * (pairs[:, 0] > 0)
        places[is_mixed] = 2 * dim + 1 + monomials.locate(pairs[is_mixed], mixed)
        self._quadratic = np.full((len(self._starts), 2 * dim + 1 + len(mixed)), len(rows))
        self._quadratic[owners[terms], places] = terms
        self.convex, self._mixed_shares = Convexification(mixed, dim), _shares(mixed, dim)
        self._pairs = monomials.padded(mixed, 2).T
        self._form_places, self._form_parts = _form_layout(self._pairs, dim)

    def _lay_out_higher(self, rows: Ints, owners: Ints) -> None:
        """The same for `Local.higher`. The cost's own terms are charged once for all weights."""
        degrees = monomials.degrees(rows)
        is_shared = (degrees > 2) & (owners > 0) | (degrees == 3) & bool(self.cubics)
        shared = monomials.union(rows[is_shared])
        places = np.where(degrees > 2, monomials.locate(rows, shared), -1)
        terms = np.flatnonzero(places >= 0)
        self._high_owners, slots = np.unique(owners[terms], return_inverse=True)
        self._higher = np.full((len(self._high_owners), len(shared)), len(rows))
        self._higher[slots, places[terms]] = terms
        self._high_shares = _shares(shared, self.dim)
        self._even = np.flatnonzero(monomials.is_even(shared))
        self._own = np.flatnonzero((degrees > 2) & (places < 0))
        self._own_form = ClosedForm(rows[self._own], self.dim)

    def local(self, low: Floats, high: Floats) -> Local:
        """The polynomials on these boxes. One that overflows there is left out."""
        coefficients, sizes = self.taylor.batch_of_all(low, high)
        moduli = np.abs(coefficients)
        moduli[self._starts] = 0.0
        spreads, noise = np.add.reduceat(moduli, self._starts).T, self._rounding * sizes.T
        charges = -self._own_form.parabolas(coefficients[self._own])[2].T
        padded = np.zeros((len(low), len(coefficients) + 1))
        padded[:, :-1] = coefficients.T
        quadratic, higher = (padded.take(part, axis=1) for part in (self._quadratic, self._higher))
        overflows = ~(spreads + sizes.T < 1e300)
        if overflows.any():
            quadratic[overflows] = higher[overflows[:, self._high_owners]] = 0.0
            spreads[overflows] = noise[overflows] = charges[overflows[:, 0]] = 0.0
            noise[overflows[:, 0], 0] = np.inf
        constants = quadratic[:, 1:, 0]
        slack = np.where(self.is_signed, constants, -np.abs(constants)) - spreads[:, 1:]
        return Local(quadratic, higher, charges, spreads, noise, slack >= -noise[:, 1:])

    def lagrangian(self, local: Local, weights: Floats, sharply: bool = False) -> Lagrangian:
        """The weighted sum in each box; if `sharply`, less the squares of dense cubic terms."""
        dim = self.dim
        quadratic = (weights[:, None] @ local.quadratic)[:, 0]
        higher = (weights[:, None, self._high_owners] @ local.higher)[:, 0]
        higher[:, self._even] = np.minimum(higher[:, self._even], 0.0)
        mixed = quadratic[:, 2 * dim + 1 :]
        charges, cubic, first = weights[:, :1] * local.charges, None, 0
        if sharply and self.cubics:
            first, (i, j) = self.cubics.count, self._pairs - 1
            cubic, rounding, more, gram = self.cubics.squares(higher[:, :first])
            quadratic[:, 0] -= rounding
            mixed -= 2 * gram[:, i, j]
            charges += more + np.einsum("bii->bi", gram)
        charges += np.abs(higher[:, first:]) @ self._high_shares[first:]
        square = quadratic[:, dim + 1 : 2 * dim + 1] - charges - np.abs(mixed) @ self._mixed_shares
        constant = quadratic[:, 0] - np.einsum("bk,bk->b", np.abs(weights), local.noise)
        parabolas = SeparableBounds(constant - TERM_UNDERFLOW, quadratic[:, 1 : dim + 1], square)
        return Lagrangian(parabolas, mixed, higher, charges, cubic)

    def slopes(self, local: Local, lagrangian: Lagrangian, z: Floats) -> Floats:
        """How the closed form at z changes with each weight."""
        squares = z * z
        mixed = -np.sign(lagrangian.mixed) * (squares @ self._mixed_shares.T)
        moments = np.hstack([np.ones((len(z), 1)), z, squares, mixed])
        slopes = (local.quadratic @ moments[:, :, None])[:, :, 0]
        moments = np.sign(lagrangian.higher) * (squares @ self._high_shares.T)
        slopes[:, self._high_owners] -= (local.higher @ moments[:, :, None])[:, :, 0]
        return slopes

    def forms(self, local: Local, weights: Floats) -> Floats:
        """A quadratic form in (1, z) for each polynomial.

        Near `weights`, their weighted sum is what the Lagrangian's higher terms leave of it.
        """
        near, owners, first = self.lagrangian(local, weights, True), self._high_owners, 0
        forms = self._as_forms(local.quadratic)
        if self.cubics and near.cubic:
            first = self.cubics.count
            forms[:, owners, 1:, 1:] -= self.cubics.gram_slopes(
                local.higher[..., :first], near.cubic
            )
        signed = local.higher[..., first:] * np.sign(near.higher[:, None, first:])
        np.einsum("bkii->bki", forms)[:, owners, 1:] -= signed @ self._high_shares[first:]
        constant, linear, square = near.parabolas
        square = square + self.mixed_errors(near.mixed)
        forms[:, 0] = self._as_forms(np.column_stack([constant, linear, square, near.mixed]))
        forms[:, 0] -= np.einsum("bk,bkij->bij", weights[:, 1:], forms[:, 1:])
        return forms

    def mixed_errors(self, mixed: Floats, covariance: Floats | None = None) -> Floats:
        """Each variable's part in the mixed terms, where products are off by `covariance`."""
        i, j = self._pairs - 1
        errors = mixed if covariance is None else mixed * covariance[:, i, j]
        return np.abs(errors) @ self._mixed_shares

    def _as_forms(self, quadratic: Floats) -> Floats:
        return quadratic.take(self._form_places, axis=-1) * self._form_parts


def _constraints(root: Root) -> list[tuple[list[Factor], Polynomial]]:
    """Those of the problem, and the square of each linear equality.

    With such squares the quadratic part needs to be convex only along the equalities.
    """
    linear = [(name, p) for name, p in root.constraints if name[0] == "equality" and p.degree == 1]
    return [([name], p) for name, p in root.constraints] + [
        ([name, name], p * p) for name, p in linear
    ]


def _shares(rows: Ints, dim: int) -> Any:
    """Terms x variables: the part a_j / |a| of a term that is charged to each square."""
    exponents = monomials.to_exponents(rows, dim).toarray()
    return exponents / exponents.sum(axis=1, keepdims=True)


def _form_layout(pairs: Ints, dim: int) -> tuple[Ints, Floats]:
    """For each entry of a form in (1, z): the place of its term, and its part of that term."""
    places = np.diag(dim + np.arange(dim + 1))
    places[0] = places[:, 0] = np.arange(dim + 1)
    places[pairs[0], pairs[1]] = places[pairs[1], pairs[0]] = (
        2 * dim + 1 + np.arange(pairs.shape[1])
    )
    return places, np.where(np.eye(dim + 1, dtype=bool), 1.0, 0.5 * (places > 0))
