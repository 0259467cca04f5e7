"""Sums of squares."""

import time

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.standard import StandardForm
from gddsos.cones.cone import Cone
from gddsos.cones.machinery.gram import basis_size, gram
from gddsos.conic import program
from gddsos.errors import SolverError, TooLargeError
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving import multiplied, negative, on_reals
from gddsos.proving.atoms import Atoms, Squares
from gddsos.proving.lift import Lift, balance, with_leftovers
from gddsos.proving.rules import ConeRules, Traits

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
    proof = multiplied.prove(standard, time.monotonic() + _EXACT_SECONDS, multipliers)
    if proof is None:
        return None
    is_divided = any(step["rule"] == "divide" for step in proof)
    return standard.certificate(0, lambda: proof, "SOS with a multiplier" if is_divided else "SOS")


class _Rules(ConeRules):
    traits = Traits(
        family="putinar",
        absorbs_squares=True,
        advice="try SONC, or gddsos.certify, which also tries multipliers",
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

        return Lift(rows, builder.finish(), atoms, lambda: [matrix.pairs()], degree)

    def variable_count(self, dim: int, degree: int) -> int:
        return basis_size(dim, degree) ** 2
