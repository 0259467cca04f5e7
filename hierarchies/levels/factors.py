"""The constraints and the box's sides, numbered as the factors of products."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints, ragged_range, sums_by, unique_rows
from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.polynomials import monomials
from gddsos.proving.sparsity import Clique


class Constraint(NamedTuple):
    """A constraint's name in certificates, and its monomials in local coordinates."""

    factor: Factor
    rows: Ints


class Factors:
    """The factors of products: 1 as factor 0, the constraints, and the sides of `variables`.

    Attributes:
        names: The name of each factor from 1 on.
        degrees: The degree of each factor.
        variables: The variables of each factor.
        sides: For each variable, its factors: none, one, or the lower and the upper.
    """

    def __init__(
        self, constraints: Sequence[Constraint], coords: LocalCoordinates, variables: Ints
    ) -> None:
        self.names = [each.factor for each in constraints]
        self.constraint_count = len(constraints)
        supports = [monomials.CONSTANT, *(each.rows for each in constraints)]
        self.sides: dict[int, list[int]] = {}
        self._side_values: list[float] = []
        for j in variables.tolist():
            self.sides[j] = []
            for kind, end, slope in zip(
                ("lower", "upper"), coords.box[j - 1], (1.0, -1.0), strict=True
            ):
                if is_finite(end):
                    self.names.append((kind, j - 1))
                    self.sides[j].append(len(self.names))
                    supports.append(
                        np.array([[0], [j]] if coords.bounded[j - 1] else [[j]], dtype=np.int32)
                    )
                    self._side_values += [1.0, slope] if coords.bounded[j - 1] else [1.0]
        self.degrees = np.array([monomials.degrees(rows).max() for rows in supports])
        self.variables: list[Clique] = [
            tuple(j for j in np.unique(rows).tolist() if j) for rows in supports
        ]
        self.is_equality = np.array([False, *(kind == "equality" for kind, _ in self.names)])
        self.rows = monomials.stacked(*supports)
        self.sizes = np.array([len(rows) for rows in supports])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self._by_first: dict[int, list[int]] = {}
        for k in range(1, len(constraints) + 1):
            self._by_first.setdefault(self.variables[k][0], []).append(k)

    def within(self, clique: Clique) -> list[int]:
        """The constraints that have no variable outside the clique."""
        members = set(clique)
        nearby = (k for j in clique for k in self._by_first.get(j, ()))
        return sorted(k for k in nearby if members.issuperset(self.variables[k]))

    def normalized(self, values: Floats, errors: Floats) -> tuple[Floats, Floats, Ints]:
        """All factors' coefficients and errors, from those of the constraints; and the exponents.

        Each constraint is divided by a power of two that brings its largest coefficient near 1.
        """
        values = np.concatenate([[1.0], values, self._side_values])
        errors = np.concatenate([[0.0], errors, np.zeros(len(self._side_values))])
        exponents = np.frexp(np.maximum.reduceat(np.abs(values) + errors, self.starts))[1] - 1
        spread = np.repeat(-exponents, self.sizes)
        return np.ldexp(values, spread), np.ldexp(errors, spread), exponents


class Products:
    """The monomials of many products, and a recipe for their coefficients.

    Attributes:
        rows: The monomials of one product after those of another.
        sizes: How many each product has.
    """

    def __init__(self, factors: Factors, products: Ints) -> None:
        owners: Ints = np.arange(len(products))
        rows = np.zeros((len(products), 0), dtype=np.int32)
        self._count = len(products)
        self._recipe: list[tuple[Ints, Ints, Ints]] = []
        for column in products.T:
            counts = factors.sizes[column[owners]]
            monomials.check_size(int(counts.sum()), rows.shape[1] + factors.rows.shape[1])
            earlier, steps = ragged_range(counts)
            entries = factors.starts[column[owners]][earlier] + steps
            grown = monomials.trimmed(monomials.times(rows[earlier], factors.rows[entries]))
            merged, places = unique_rows(np.column_stack([owners[earlier], grown]))
            owners, rows = merged[:, 0], merged[:, 1:].astype(np.int32)
            self._recipe.append((earlier, entries, places))
        self.rows, self.sizes = rows, np.bincount(owners, minlength=len(products))
        self.depth = products.shape[1] * (int(factors.sizes.max()) + 2)

    def coefficients(self, values: Floats) -> Floats:
        """The coefficient of each of `rows`, from the factors' coefficients."""
        result: Floats = np.ones(self._count)
        for earlier, entries, places in self._recipe:
            result = sums_by(places, result[earlier] * values[entries])
        return result
