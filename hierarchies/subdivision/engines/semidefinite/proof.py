"""The bound that any multipliers give, and the `identity` that proves it."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.rule import Step
from gddsos.core.rounding import UNDERFLOW
from hierarchies.subdivision.engines.semidefinite.model import BoxModel
from hierarchies.subdivision.engines.semidefinite.relaxation import Duals

_BITS = 46  # of the largest entry of a matrix that is written in integers
_SHIFTS = np.geomspace(1e-5, 4, 80)  # to try, in units of the least eigenvalue
_ONE = [["1", [[0, "1"]]]]  # the square of the table's first monomial, which is the constant


class Glossary(NamedTuple):
    """The checker's names for the factors of labels, the quadratics and the linear equalities."""

    factors: list[Factor]
    quadratics: list[Factor]
    equalities: list[Factor]
    variables: int


class Proof(NamedTuple):
    """The cost, less squares and multiples of rows and equalities, is at least `bound`.

    Attributes:
        squares: Their linear forms in 1 and the `free` variables.
        on_equalities: The linear form that multiplies each linear equality.
        bound: Infinite if the terms alone show that the box has no feasible point.
    """

    glossary: Glossary
    free: Ints
    duals: Duals
    squares: Floats
    on_equalities: Floats
    bound: float

    @classmethod
    def of(cls, box: BoxModel, duals: Duals, glossary: Glossary) -> Proof:
        """The Lagrangian's matrix is shifted by its least eigenvalue, and factored."""
        model = box.model
        row = box.polynomials[model.quadratics].T @ duals.on_quadratics
        lagrangian = box.cost - box.symmetric(row + box.rows(duals.labels).T @ duals.on_labels)
        if not np.isfinite(lagrangian).all():
            return cls(glossary, box.free, duals, row[:0], row[:0], -math.inf)
        matrix = lagrangian.copy()
        matrix[0, 0] -= duals.constant
        basis = np.eye(box.side) if box.basis is None else box.basis
        matrix[0, 0] -= _corner_gain(matrix, basis)
        values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
        shift = -values.min(initial=0.0)
        squares = (basis @ vectors * np.sqrt(values + shift)).T
        squares = _on_grid(np.linalg.qr(squares).R if len(squares) else squares)
        # What the basis does not see of the shifted matrix is a multiple of the equalities.
        matrix += shift * np.eye(box.side)
        on_equalities = _on_grid(box.inverse.T @ matrix @ (np.eye(box.side) + basis @ basis.T))
        remainder = lagrangian - squares.T @ squares
        remainder -= box.symmetric(box.equalities.T @ on_equalities)

        diagonal = remainder.diagonal().copy()
        np.fill_diagonal(remainder, 0.0)
        loss = np.abs(remainder).sum() - diagonal[1:].clip(max=0).sum()
        bound = diagonal[0] - loss - _rounding_error(box, duals, squares, on_equalities)
        if bound > 2 * (np.abs(box.cost).sum() + box.errors[0]):  # more than any point costs
            bound = math.inf
        bound = -math.inf if math.isnan(bound) else float(bound)
        return cls(glossary, box.free, duals, squares, on_equalities, bound)

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        arrays = self.free, *self.duals[1:], self.squares, self.on_equalities
        return sum(part.nbytes for part in arrays) + 1000

    def steps(self, i: int) -> list[Step]:
        """The identity. A batch has one box."""
        glossary, duals = self.glossary, self.duals
        terms = [*self._product_terms()]
        for name, dual in zip(glossary.quadratics, duals.on_quadratics.tolist(), strict=True):
            if dual:
                atoms = {"squares": _ONE} if dual > 0 else {"free": [[0, "-1"]]}
                terms.append(_term([name], abs(dual), **atoms))
        unit, forms = _in_integers(self.on_equalities)
        for name, form in zip(glossary.equalities, forms, strict=True):
            if form:
                terms.append(_term([name], unit, free=form))
        unit, forms = _in_integers(self.squares)
        terms.append(_term([], unit**2, squares=[["1", form] for form in forms if form]))
        monomials = [[], *([j] for j in self.free.tolist())]
        return [rule.identity(self.bound < math.inf) | {"monomials": monomials, "terms": terms}]

    def _product_terms(self) -> list[dict[str, Any]]:
        names, count = self.glossary.factors, self.glossary.variables
        terms = []
        for label, dual in zip(self.duals.labels.tolist(), self.duals.on_labels, strict=True):
            products = [label]
            if label[0]:
                products.append([a - count if a > count else a + count for a in label])
            scale = Fraction(dual) / len(products)
            terms += [_term([names[a] for a in p if a], scale, squares=_ONE) for p in products]
        return terms


def _corner_gain(matrix: Floats, basis: Floats) -> float:
    """The change in the multiplier of Y_00 = 1 that gives about the best bound.

    With a shift t, which costs t for each row of Y, the corner can give up its Schur complement.
    """
    values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
    if len(values) < 2 or values[0] == 0:
        return 0.0
    shifts = max(-values[1], 0.0) + abs(values[0]) * _SHIFTS
    gains = 1 / ((basis[0] @ vectors) ** 2 / (values + shifts[:, None])).sum(axis=1)
    is_semidefinite = (values[0] + shifts > 0) | (gains < 0)
    scores = np.where(is_semidefinite & np.isfinite(gains), gains - len(matrix) * shifts, -np.inf)
    return float(gains[scores.argmax()]) if scores.max() > len(matrix) * min(values[0], 0) else 0.0


def _term(factors: list[Factor], scale: float | Fraction, **atoms: Any) -> dict[str, Any]:
    return {"factors": list(map(list, factors)), "scale": rule.number_text(scale), **atoms}


def _rounding_error(box: BoxModel, duals: Duals, squares: Floats, on_equalities: Floats) -> float:
    """A bound on the errors of the remainder's coefficients together, and of adding them up."""
    model = box.model
    lengths = np.abs(box.factors).sum(axis=1)
    slips = np.r_[np.zeros(1 + 2 * model.count), box.errors[model.inequalities]]
    weights = np.zeros(len(box.errors))
    weights[0], weights[model.quadratics] = 1.0, np.abs(duals.on_quadratics)
    weights[model.equalities] = np.abs(on_equalities).sum(axis=1)
    _, a, b = duals.labels.T
    inherited = weights @ box.errors
    inherited += duals.on_labels @ (slips[a] * (lengths[b] + slips[b]) + lengths[a] * slips[b])
    size = weights @ abs(box.polynomials).sum(axis=1) + np.sum(np.abs(squares).sum(axis=1) ** 2)
    size += duals.on_labels @ lengths[duals.labels].prod(axis=1)
    depth = len(a) + len(weights) + 2 * box.side + 50  # the most operations behind one number
    return float(2 * inherited + depth * EPS * size + UNDERFLOW)


def _grid(matrix: Floats) -> int:
    return math.frexp(np.abs(matrix).max(initial=0.0))[1] - _BITS


def _on_grid(matrix: Floats) -> Floats:
    """Cut off towards zero, so that the result has the same grid."""
    exponent = _grid(matrix)
    return np.ldexp(np.trunc(np.ldexp(matrix, -exponent)), exponent)


def _in_integers(matrix: Floats) -> tuple[Fraction, list[list[Any]]]:
    """A unit, and each row's multiples of it with their places."""
    exponent = _grid(matrix)
    rows = np.ldexp(matrix, -exponent).astype(np.int64).tolist()
    return Fraction(2) ** exponent, [[[k, str(c)] for k, c in enumerate(row) if c] for row in rows]
