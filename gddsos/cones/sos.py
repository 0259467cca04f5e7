"""Sums of squares."""

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from gddsos.cones.cone import Cone
from gddsos.cones.machinery.gram import basis_size, gram
from gddsos.conic import program
from gddsos.proving.atoms import Atoms, Squares
from gddsos.proving.lift import Lift, balance, with_leftovers
from gddsos.proving.rules import ConeRules, Traits


class SOS(Cone):
    """The sums of squares: the polynomials with a semidefinite Gram matrix.

    It holds GDDTSOS, DSOS and SDSOS, and is the dearest. Its default hierarchy is Lasserre's.

    Args:
        degree: An even degree; by default the least that fits.
    """

    @property
    def rules(self) -> ConeRules:
        """Inner: see `Cone.rules`."""
        return _Rules(type(self).__name__, self.degree)


class _Rules(ConeRules):
    traits = Traits(
        family="putinar",
        absorbs_squares=True,
        advice="try SONC, or multiply it by a positive polynomial such as 1 + x^2 + y^2",
    )

    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        matrix = gram(rows, degree, binomials_only=False)
        rows, builder = matrix.rows, program.Builder(width=len(matrix.rows))
        place = np.zeros((len(matrix.basis),) * 2, dtype=np.intp)
        place[matrix.left, matrix.right] = place[matrix.right, matrix.left] = matrix.products
        sides = np.bincount(matrix.block)[matrix.block]
        order = np.argsort(matrix.block, kind="stable")
        used, parts = [], []
        for side in np.unique(sides).tolist():
            basis = order[sides[order] == side].reshape(-1, side)
            products = place[basis[:, :, None], basis[:, None, :]]
            i, j, scale = program.triangle(side)
            entries = builder.variables(len(basis), len(i))
            builder.add_each(
                program.Cone("psd", len(i)) if side > 1 else program.NONNEGATIVE, entries
            )
            values = np.broadcast_to(scale, entries.shape).ravel()
            used.append((values, products[:, i, j].ravel(), entries.ravel()))
            parts.append((basis, products, entries))
        values, *at = map(
            np.concatenate, zip((np.zeros(0), order[:0], order[:0]), *used, strict=True)
        )
        nothing_spare = np.zeros(len(rows), dtype=bool)
        balance(
            builder,
            sparse.csr_array((values, tuple(at)), (len(rows), builder.width)),
            nothing_spare,
        )

        def atoms(x: Floats) -> list[Atoms]:
            squares: list[Atoms] = []
            for basis, products, entries in parts:
                i, j, scale = program.triangle(basis.shape[1])
                grams = np.zeros((len(x), *products.shape))
                grams[..., i, j] = grams[..., j, i] = x[:, entries] / scale
                squares.append(Squares.of_grams(matrix.basis, basis, products, grams))
            return squares or with_leftovers(rows, nothing_spare, [], x)

        return Lift(rows, builder.finish(), atoms, lambda: [matrix.pairs()])

    def variable_count(self, dim: int, degree: int) -> int:
        return basis_size(dim, degree) ** 2
