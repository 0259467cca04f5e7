"""The cost and the constraints on a batch of boxes, and the closed form of their combinations.

A row of *weights* has 1 or 0 for the cost, and then minus the multiplier of each constraint. So the
weighted sum of the polynomials, the Lagrangian, is at most the cost (or 0) at feasible points.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints
from gddsos.certificates.checker.identity import Factor
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.closed_form import ClosedForm
from hierarchies.problems.taylor import Taylor, default_anchor
from hierarchies.subdivision.engines.closed.convex import Convexification, Parabolas
from hierarchies.subdivision.root import Root

_UNDERFLOW = 1e-290  # covers every product of a weight and a coefficient that underflows


class Local(NamedTuple):
    """The polynomials in each box's coordinates. The first axis runs over the boxes.

    Attributes:
        quadratic: Polynomials x terms: 1, each z_j, each z_j^2, and the mixed terms.
        higher: Polynomials of higher degree x their higher terms that some constraint has.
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
    """Its closed form, less the noise; and its coefficients on the mixed and the higher terms."""

    parabolas: Parabolas
    mixed: Floats
    higher: Floats
    charges: Floats  # what all terms above degree 2 take from each square


class Model:
    """The layout of a problem's terms.

    Attributes:
        factors: For each constraint, those of the problem whose product it is.
        is_signed: For each constraint, whether it is an inequality.
        is_square: For each constraint, whether it is the square of a linear equality.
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
        is_high = monomials.degrees(rows) > 2

        pairs = rows[~is_high, -2:]
        is_mixed = (pairs[:, 0] > 0) & (pairs[:, 0] != pairs[:, 1])
        mixed = monomials.union(pairs[is_mixed])
        self.convex = Convexification(mixed, dim)
        places = pairs[:, 1] + dim * (pairs[:, 0] > 0)
        places[is_mixed] = 2 * dim + 1 + monomials.locate(pairs[is_mixed], mixed)
        self._quadratic = np.full((len(supports), 2 * dim + 1 + len(mixed)), len(rows))
        self._quadratic[owners[~is_high], places] = np.flatnonzero(~is_high)
        self._pairs = monomials.padded(mixed, 2).T
        self._mixed_shares = _shares(mixed, dim)

        shared = monomials.union(rows[is_high & (owners > 0)])
        places = np.where(is_high, monomials.locate(rows, shared), -1)
        terms = np.flatnonzero(places >= 0)
        self._high_owners, slots = np.unique(owners[terms], return_inverse=True)
        self._higher = np.full((len(self._high_owners), len(shared)), len(rows))
        self._higher[slots, places[terms]] = terms
        self._high_shares = _shares(shared, dim)
        self._even = np.flatnonzero(monomials.is_even(shared))

        self._own = np.flatnonzero(is_high & (places < 0))
        self._own_form = ClosedForm(rows[self._own], dim)
        self.entries = self._quadratic.size + self._higher.size + len(self._own)
        self._rounding = 2 * (self.taylor.depth + len(rows) + 4 * dim + 16) * EPS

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

    def lagrangian(self, local: Local, weights: Floats) -> Lagrangian:
        """The weighted sum of the polynomials in each box."""
        dim = self.dim
        quadratic = (weights[:, None] @ local.quadratic)[:, 0]
        higher = (weights[:, None, self._high_owners] @ local.higher)[:, 0]
        higher[:, self._even] = np.minimum(higher[:, self._even], 0.0)
        mixed = quadratic[:, 2 * dim + 1 :]
        charges = weights[:, :1] * local.charges + np.abs(higher) @ self._high_shares
        square = quadratic[:, dim + 1 : 2 * dim + 1] - charges - np.abs(mixed) @ self._mixed_shares
        constant = quadratic[:, 0] - np.einsum("bk,bk->b", np.abs(weights), local.noise)
        parabolas = Parabolas(constant - _UNDERFLOW, quadratic[:, 1 : dim + 1], square)
        return Lagrangian(parabolas, mixed, higher, charges)

    def slopes(self, local: Local, lagrangian: Lagrangian, z: Floats) -> Floats:
        """How the closed form at z changes with each weight."""
        squares = z * z
        mixed = -np.sign(lagrangian.mixed) * (squares @ self._mixed_shares.T)
        moments = np.hstack([np.ones((len(z), 1)), z, squares, mixed])
        slopes = (local.quadratic @ moments[:, :, None])[:, :, 0]
        moments = np.sign(lagrangian.higher) * (squares @ self._high_shares.T)
        slopes[:, self._high_owners] -= (local.higher @ moments[:, :, None])[:, :, 0]
        return slopes

    def forms(self, local: Local, higher: Floats) -> Floats:
        """Each polynomial as a quadratic form in (1, z).

        Its higher terms are charged to the squares with the signs that they have in `higher`.
        """
        dim, (i, j) = self.dim, self._pairs
        forms = np.zeros((*local.spreads.shape, dim + 1, dim + 1))
        forms[..., i, j] = forms[..., j, i] = local.quadratic[..., 2 * dim + 1 :] / 2
        forms[..., 0, :] = forms[..., :, 0] = local.quadratic[..., : dim + 1] / 2
        forms[..., 0, 0] = local.quadratic[..., 0]
        squares = np.einsum("bkii->bki", forms)[..., 1:]
        squares[:] = local.quadratic[..., dim + 1 : 2 * dim + 1]
        squares[:, 0] -= local.charges
        squares[:, self._high_owners] -= (
            local.higher * np.sign(higher)[:, None]
        ) @ self._high_shares
        return forms

    def mixed_errors(self, mixed: Floats, covariance: Floats | None = None) -> Floats:
        """Each variable's part in the mixed terms, where products are off by `covariance`."""
        i, j = self._pairs - 1
        errors = mixed if covariance is None else mixed * covariance[:, i, j]
        return np.abs(errors) @ self._mixed_shares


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
