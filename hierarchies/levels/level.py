"""Assembling a level: what its multipliers add up to."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import EPS, Floats, Ints, Sparse, ragged_range, unique_rows
from gddsos.cones.cone import Cone
from gddsos.core.rounding import UNDERFLOW
from gddsos.polynomials import monomials
from gddsos.proving.lift import Lift, constant_lift, free_lift
from gddsos.proving.representation import Batch, Layout, Prices, Representation, spelled
from hierarchies.levels.factors import Factors, Products
from hierarchies.levels.groups import Group, merged


class Coefficients(NamedTuple):
    """The coefficients of all constraints, each off by at most its entry of `errors`.

    With `shifts`, they are those of constraint k divided by 2^shifts[k].
    """

    values: Floats
    errors: Floats
    shifts: Sequence[int] = ()


def whole_batches(groups: Iterable[Group], formulation: str = "soc") -> list[Batch]:
    """The multipliers of some groups, each with all of its cone."""

    @cache
    def lift(cone: Cone | None, dim: int, degree: int) -> Lift:
        span = monomials.up_to(np.arange(1, dim + 1), degree)
        if cone is None:
            return free_lift(span)
        rules = cone.rules
        fitting = formulation if formulation in rules.formulations else rules.formulations[0]
        return rules.lift(span, degree, fitting)

    return [
        Batch.of(lift(cone, cliques.shape[1], degree), products, cliques[..., None])
        for products, cliques, degree, cone in merged(groups)
    ]


class ExpansionMatrix:
    """The sum of multipliers times products, as a matrix with a column for each coefficient.

    Attributes:
        rows: The monomials that occur in it.
    """

    def __init__(self, factors: Factors, batches: Sequence[Batch]) -> None:
        nothing = monomials.CONSTANT[:0]
        products, which = unique_rows(monomials.stacked(nothing, *(b.products for b in batches)))
        self.products = Products(factors, products)
        spans = monomials.stacked(nothing, *(spelled(b.letters, b.lift.rows) for b in batches))
        repeats = np.repeat([len(b.lift.rows) for b in batches], [len(b.products) for b in batches])
        which, sizes = np.repeat(which, repeats.astype(np.intp)), self.products.sizes
        columns, steps = ragged_range(sizes[which])
        self._entries = (np.cumsum(sizes) - sizes)[which][columns] + steps
        rows = monomials.times(self.products.rows[self._entries], spans[columns])
        self.rows, self._places = unique_rows(monomials.trimmed(rows))
        self._pointers = np.concatenate([[0], np.cumsum(sizes[which])])

    def include(self, rows: Ints) -> None:
        """Number the monomials as in this larger table."""
        self.rows, self._places = rows, monomials.locate(self.rows, rows)[self._places]

    def matrix(self, coefficients: Floats) -> Sparse:
        """For these coefficients of the products."""
        shape = len(self.rows), len(self._pointers) - 1
        return sparse.csc_array((coefficients[self._entries], self._places, self._pointers), shape)


class Level:
    """The layout of some multipliers, which can be priced for any coefficients of the constraints.

    Args:
        target: The monomials of the polynomial to represent.
        lead: Makes the cone of s_0 from all monomials. It enters the program with no equations.
    """

    def __init__(
        self,
        factors: Factors,
        batches: Sequence[Batch],
        target: Ints,
        lead: Callable[[Ints], Lift] = constant_lift,
    ) -> None:
        self.factors, self.expansion = factors, ExpansionMatrix(factors, batches)
        rows = monomials.union(monomials.CONSTANT, target, self.expansion.rows)
        self.layout = Layout(lead(rows), batches, factors.names)
        self.expansion.include(self.layout.rows)

    def priced(self, coefficients: Coefficients) -> Representation:
        """For these coefficients of the constraints."""
        values, errors, exponents = self.factors.normalized(*coefficients[:2])
        shifts = np.array(coefficients.shifts, dtype=exponents.dtype)
        exponents[1 : 1 + len(shifts)] += shifts
        products, matrix = self.expansion.products, self.expansion.matrix
        lean, full = (products.coefficients(np.abs(values) + extra) for extra in (0.0, errors))
        errors = full - lean + (4 * products.depth * EPS + self.layout.rounding) * full
        prices = Prices(
            matrix(products.coefficients(values)),
            matrix(errors * (1 + 1e-6) + UNDERFLOW),
            exponents,
        )
        return Representation(self.layout, prices)
