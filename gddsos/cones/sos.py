"""Sums of squares."""

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.standard import StandardForm
from gddsos.cones.cone import Cone
from gddsos.cones.machinery.gram import basis_size, gram_blocks
from gddsos.conic import program
from gddsos.core.budget import Budget
from gddsos.errors import SolverError, TooLargeError
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving import multiplied, negative, on_reals
from gddsos.proving.atoms import Atoms, Squares
from gddsos.proving.lift import Lift, balance, pairs_in, with_leftovers
from gddsos.proving.pieces import Pieces, gram_kind
from gddsos.proving.rules import ConeRules, Traits
from gddsos.proving.sparsity import Sparsity

_EXACT_SECONDS = 20.0  # for a proof at zeros, so that a refusal still comes while one waits


class SOS(Cone):
    """The sums of squares: the polynomials with a semidefinite Gram matrix.

    It holds GDDTSOS, DSOS and SDSOS, and is the dearest. Its default hierarchy is Lasserre's.
    Where rounding fails, as it does at zeros, `certify` factors and then solves exactly.
    At high degrees in few variables it works in the Chebyshev basis, if monomials would cancel.

    Args:
        degree: An even degree; by default the least that fits.
    """

    @property
    def rules(self) -> ConeRules:
        """Inner: see `Cone.rules`."""
        return _Rules(type(self).__name__, self.degree)

    def _certificate_or_reason(self, p: Polynomial, solver: str | None) -> Certificate | str:
        try:
            found = super()._certificate_or_reason(p, solver)
        except (SolverError, TooLargeError):
            if solver is None and (certificate := self._exact_certificate(p)):
                return certificate
            raise
        return (self._exact_certificate(p) or found) if isinstance(found, str) else found

    def _exact_certificate(self, p: Polynomial) -> Certificate | None:
        if on_reals.obstacle(self.rules, p) or negative.find_point(p):
            return None
        return exact_certificate(p, multipliers=False)


def exact_certificate(p: Polynomial, multipliers: bool) -> Certificate | None:
    """A proof that p, or a multiple of it, is a sum of squares, found with a bounded effort."""
    standard = StandardForm.on_reals(p)
    proof = multiplied.prove(standard, Budget(_EXACT_SECONDS), multipliers)
    if proof is None:
        return None
    is_divided = any(step["rule"] == "divide" for step in proof)
    return standard.certificate(0, lambda: proof, "SOS with a multiplier" if is_divided else "SOS")


class _Rules(ConeRules):
    traits = Traits(
        family="putinar",
        absorbs_squares=True,
        is_semidefinite=True,
        advice="try SONC, or gddsos.certify, which also tries multipliers",
    )

    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        monomial_basis, blocks = gram_blocks(rows, degree, self.sparsity)
        products_of = [_products(monomial_basis[basis]) for basis in blocks]
        rows = monomials.union(rows, *products_of)
        builder = program.Builder(width=len(rows))
        used, parts = [], []
        for basis, listed in zip(blocks, products_of, strict=True):
            side = basis.shape[1]
            products = monomials.locate(listed, rows).reshape(-1, side, side)
            i, j, scale = program.triangle(side)
            entries = builder.variables(len(basis), len(i))
            builder.add_each(
                program.BasicCone("psd", len(i)) if side > 1 else program.NONNEGATIVE, entries
            )
            values = np.broadcast_to(scale, entries.shape).ravel()
            used.append((values, products[:, i, j].ravel(), entries.ravel()))
            parts.append((basis, products, entries))
        none = np.zeros(0, dtype=np.intp)
        values, *at = map(np.concatenate, zip((np.zeros(0), none, none), *used, strict=True))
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
                squares.append(Squares.of_grams(monomial_basis, basis, products, grams))
            return squares or with_leftovers(rows, nothing_spare, [], x)

        tables = [products for _, products, _ in parts]
        return Lift(
            rows,
            builder.finish(),
            atoms,
            lambda: [pairs_in(tables)],
            0 if any(self.sparsity) else degree,
            blocks=[table.diagonal(axis1=1, axis2=2) for table in tables],
        )

    def pieces(self, rows: Ints, degree: int, formulation: str) -> list[Pieces]:
        basis, blocks = gram_blocks(rows, degree, Sparsity(terms=True))
        return [Pieces(gram_kind(each.shape[1]), basis[each]) for each in blocks]

    def variable_count(self, dim: int, degree: int) -> int:
        return basis_size(dim, degree) ** 2


def _products(bases: Ints) -> Ints:
    """For the monomials of some blocks, the product at each entry of each block."""
    count, side, width = bases.shape
    left, right = np.broadcast_arrays(bases[:, :, None], bases[:, None, :])
    shape = count * side * side, width
    return monomials.times(left.reshape(shape), right.reshape(shape))
