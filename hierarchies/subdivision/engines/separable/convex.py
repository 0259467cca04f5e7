"""A sharper bound than the closed form: keep the quadratic part whole.

For a semidefinite Q and any point t, (z - t)' Q (z - t) is a sum of squares. If Q has the mixed
quadratic terms of f, then f minus that square has none left to charge. Near a minimiser with a
definite Hessian the error then falls with the cube of the box's width, not with its square, so
boxes do not pile up there. Elsewhere Q's diagonal is raised by an eigenvalue, as in alpha-BB.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates.writer import AtomSum, IdentityWriter
from gddsos.polynomials import exact, monomials
from gddsos.proving.atoms import Grid
from gddsos.proving.closed_form import lowest

_NEWTON_STEPS = 3


class SeparableBounds(NamedTuple):
    """For each box, constant + sum_j (linear_j z_j + square_j z_j^2)."""

    constant: Floats
    linear: Floats
    square: Floats

    def least(self) -> Floats:
        """The minimum on [-1, 1]^n."""
        return self.constant + lowest(self.linear, self.square)[1].sum(axis=-1)


class ConvexPart(NamedTuple):
    """For each box, (z - point)' Q (z - point): its mixed coefficients, and Q's diagonal."""

    mixed: Floats
    point: Floats
    diagonal: Floats


class Convexification:
    """The square that takes in the mixed quadratic terms, for one table of monomials."""

    def __init__(self, rows: Ints, dim: int) -> None:
        self.dim = dim
        rows = monomials.padded(rows, max(rows.shape[1], 2))
        self.mixed = np.flatnonzero((monomials.degrees(rows) == 2) & (rows[:, -2] != rows[:, -1]))
        self._i, self._j = rows[self.mixed, -2] - 1, rows[self.mixed, -1] - 1

    def remainder(
        self,
        mixed: Floats,
        parabolas: SeparableBounds,
        guess: tuple[Floats, Floats] | None = None,
    ) -> tuple[SeparableBounds, ConvexPart]:
        """From each box's mixed coefficients and closed form: a square's remainder, and the square.

        `guess` is a point t with a positive diagonal of Q, which is then scaled to just suffice.
        """
        matrix = self._matrix(mixed, 0.0)
        charges = np.abs(matrix).sum(axis=2)
        constant, linear, square = parabolas
        square = square + charges  # take back what the closed form charged for the mixed terms
        diagonal = np.einsum("bii->bi", matrix)
        size = charges.max(axis=1, keepdims=True)
        if guess is None:
            diagonal[:] = np.maximum(square, 0.0)
            weights = charges + 1e-9 * diagonal + 1e-12 * size + 1e-290
            diagonal += (np.maximum(_shortfall(matrix, weights), 0.0) + 1e-13) * weights
            point = _minimiser(matrix, linear)
        else:
            point, weights = guess[0], guess[1] + 1e-12 * size + 1e-290
            diagonal[:] = (_shortfall(matrix, weights) * (1 + 1e-13) + 1e-13) * weights
        slope = np.einsum("bij,bj->bi", matrix, point)
        rounding = (self.dim + 1) ** 2 * 2.0**-44 * (charges + diagonal).sum(axis=1)
        constant = constant - np.einsum("bi,bi->b", slope, point) - rounding
        left = SeparableBounds(constant, linear + 2 * slope, square - diagonal)
        return left, ConvexPart(mixed, point, diagonal.copy())

    def write(self, writer: IdentityWriter, mixed: Floats, point: Floats, diagonal: Floats) -> None:
        """Add the square of one box to an identity."""
        shift = np.column_stack([-point, np.eye(self.dim)])
        gram = shift.T @ self._matrix(mixed[None], diagonal)[0] @ shift
        exponent = exact.binary_exponent(gram)  # atoms are rounded as numbers of size 1
        spectrum, vectors = np.linalg.eigh(np.ldexp(gram, -exponent))
        full = (vectors * np.sqrt(np.maximum(spectrum, 0.0))).T
        roots = Grid.of(np.linalg.qr(full).R)  # triangular roots take a third of the work to check
        basis = [(), *((j,) for j in range(self.dim))]
        squares = [
            (1, [(key, c) for key, c in zip(basis, root, strict=True) if c])
            for root in roots.integers(roots.mantissas.any(axis=1))
        ]
        writer.add([], [AtomSum(roots.unit**2, squares=squares)], Fraction(2) ** exponent)

    def _matrix(self, mixed: Floats, diagonal: Floats | float) -> Floats:
        matrix = np.zeros((len(mixed), self.dim, self.dim))
        matrix[:, self._i, self._j] = matrix[:, self._j, self._i] = mixed / 2
        np.einsum("bii->bi", matrix)[:] = diagonal
        return matrix


def _shortfall(matrix: Floats, weights: Floats) -> Floats:
    """The multiple of `weights` on the diagonal that makes each matrix just semidefinite."""
    roots = np.sqrt(weights)
    return -np.linalg.eigvalsh(matrix / roots[:, :, None] / roots[:, None, :])[:, :1]


def _minimiser(matrix: Floats, linear: Floats) -> Floats:
    """About the least point of `linear z + z' matrix z` on [-1, 1]^n, by active-set steps."""
    diagonal, eye = np.einsum("bii->bi", matrix), np.eye(matrix.shape[1])
    scaled, pull = matrix / diagonal[:, :, None] + 1e-12 * eye, -0.5 * linear / diagonal
    trial = z = np.where(np.abs(pull) > np.abs(scaled).sum(axis=2), pull, 0.0)
    for _ in range(_NEWTON_STEPS):
        held = np.abs(trial) > 1
        system = np.where(held[:, :, None], eye, scaled)
        z = np.linalg.solve(system, np.where(held, np.sign(trial), pull)[:, :, None])[:, :, 0]
        trial = z + pull - np.einsum("bij,bj->bi", scaled, z)
    return np.clip(z, -1.0, 1.0)
