"""Sums of squares of sums and differences of two monomials."""

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from gddsos.cones.cone import Cone
from gddsos.cones.machinery.gram import basis_size, term_gram
from gddsos.conic.program import NONNEGATIVE, Builder
from gddsos.polynomials import monomials
from gddsos.proving.atoms import Atoms, Grid, Squares
from gddsos.proving.lift import Lift, balance, with_leftovers
from gddsos.proving.pieces import Kind, Pieces, gram_kind
from gddsos.proving.rules import ConeRules, Traits
from gddsos.proving.sparsity import Sparsity

_ROOTS = np.array([[1.0, 1.0], [1.0, -1.0]])


class DSOS(Cone):
    """The polynomials with a diagonally dominant Gram matrix (Ahmadi and Majumdar).

    The cone takes only linear constraints. It alone changes when a variable is scaled.

    Args:
        degree: An even degree; by default the least that fits.
    """

    @property
    def rules(self) -> ConeRules:
        """Inner: see `Cone.rules`."""
        return _Rules(type(self).__name__, self.degree)


class _Rules(ConeRules):
    traits = Traits(is_scale_free=False)

    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        matrix = term_gram(rows, degree, self.sparsity)
        rows, is_pair = matrix.rows, matrix.left != matrix.right
        spare = np.isin(np.arange(len(rows)), matrix.products[~is_pair])
        basis = np.column_stack([matrix.left, matrix.right])[is_pair]
        squares, cross = matrix.products[~is_pair][basis], matrix.products[is_pair]
        products = np.column_stack([squares[:, 0], cross, cross, squares[:, 1]]).reshape(-1, 2, 2)

        builder = Builder(width=len(rows))
        weights = builder.variables(len(basis), 2)  # of (a + b)^2 and of (a - b)^2
        builder.add_each(NONNEGATIVE, weights.reshape(-1, 1))
        values, *at = np.broadcast_arrays(
            _ROOTS[:, :, None] * _ROOTS[:, None, :], products[:, None], weights[:, :, None, None]
        )
        entries = values.ravel(), (at[0].ravel(), at[1].ravel())
        balance(builder, sparse.csr_array(entries, shape=(len(rows), builder.width)), spare)

        def atoms(x: Floats) -> list[Atoms]:
            grid = Grid.of(np.maximum(x[:, weights], 0.0))
            roots = Grid(np.broadcast_to(_ROOTS, (*grid.mantissas.shape, 2)), 0)
            return with_leftovers(
                rows, spare, [Squares(matrix.basis, basis, products, grid, roots)], x
            )

        return Lift(rows, builder.finish(), atoms, lambda: [matrix.pairs()])

    def pieces(self, rows: Ints, degree: int, formulation: str) -> list[Pieces]:
        matrix = term_gram(rows, degree, Sparsity(terms=True))
        pairs = np.column_stack([matrix.left, matrix.right])[matrix.left != matrix.right]
        alone = np.setdiff1d(np.arange(len(matrix.basis)), pairs)[:, None]
        lift = self.lift_at(monomials.multisets(2, 2) + 1, 2, formulation)
        return [
            Pieces(Kind("dominant", lift, _shortfall), matrix.basis[pairs]),
            Pieces(gram_kind(1), matrix.basis[alone]),
        ]

    def variable_count(self, dim: int, degree: int) -> int:
        return basis_size(dim, degree) ** 2


def _shortfall(values: Floats) -> Floats:
    """From the values of a^2, a b and b^2: how negative a^2, b^2 or (a -+ b)^2 / 2 is."""
    first, cross, second = np.moveaxis(values, -1, 0)
    return -np.minimum(np.minimum(first, second), (first + second) / 2 - np.abs(cross))
