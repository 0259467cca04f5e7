"""Exact atoms near numerical ones, for proofs that have no room for a rounding error.

On the boundary of a cone every atom must vanish where the polynomial does. If those zeros have
small rational data, so have the atoms' directions. We guess the directions here, and leave their
weights to `exact_lp`.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import Monomial
from gddsos.certificates.writer import AtomSum
from gddsos.polynomials.exact import from_fractions, simplest
from gddsos.proving.atoms import Atoms, Circuits, Squares

TOLERANCES = (2e-2, 1e-3, 2e-5)  # a solver finds a boundary point to about the root of its own

_NEGLIGIBLE = 1e-6  # for a target whose largest coefficient is about 1
_ONE = Fraction(1)


def directions(
    atoms: Atoms, copy: int, keys: list[Monomial], tolerance: float
) -> Iterator[AtomSum]:
    """Single exact atoms whose combinations come close to one copy of `atoms`."""
    if isinstance(atoms, Circuits):
        part = atoms.exact(copy, keys)
        for inner, c, outer in part.circuits:
            if sum(b for _, _, b in outer) * part.scale > _NEGLIGIBLE:
                yield from _circuits(inner, c, outer, tolerance)
    elif isinstance(atoms, Squares):
        for basis, gram in zip(atoms.basis.tolist(), atoms.grams[copy], strict=True):
            for root in _roots(gram, tolerance):
                pairs = zip(basis, from_fractions(root)[0], strict=True)
                yield AtomSum(_ONE, squares=[(1, [(keys[place], c) for place, c in pairs if c])])
    else:
        yield from (AtomSum(_ONE, free=[(key, 1)]) for key in keys)


def dominates(c: Any, outer: Sequence[tuple[Monomial, int, Any]]) -> bool:
    """Whether a circuit is nonnegative."""
    q = sum(k for _, k, _ in outer)
    return bool(math.prod(Fraction(q * b, k) ** k for _, k, b in outer) >= abs(c) ** q)


def _circuits(
    inner: Monomial, c: Any, outer: Sequence[tuple[Monomial, int, Any]], tolerance: float
) -> Iterator[AtomSum]:
    q = sum(k for _, k, _ in outer)
    yield from (AtomSum(_ONE, squares=[(1, [(vertex[::2], 1)])]) for vertex, _, _ in outer)
    yield from (AtomSum(_ONE, [(inner, s, [(v, k, k) for v, k, _ in outer])]) for s in (q, -q))
    # An almost tight circuit would pass for tight in the linear program: make it clearly not.
    for stretch in (1, 1 + 3 * tolerance) if c else ():
        ratios = [(v, k, stretch * b / abs(c)) for v, k, b in outer]
        tidy = [(v, k, simplest(ratio, tolerance * ratio)) for v, k, ratio in ratios]
        if dominates(1, tidy):
            yield AtomSum(_ONE, [(inner, 1 if c > 0 else -1, tidy)])
            return


def _roots(gram: Floats, tolerance: float) -> Iterator[list[Fraction]]:
    """Rational vectors in the range of `gram`, whose outer products surround it."""
    from scipy.linalg import qr

    spectrum, vectors = np.linalg.eigh(gram)
    span = vectors[:, spectrum > max(_NEGLIGIBLE, tolerance / 100 * spectrum[-1])].T
    if not len(span):
        return
    pivots = np.sort(qr(span, mode="r", pivoting=True)[1][: len(span)])
    echelon = np.linalg.solve(span[:, pivots], span).tolist()
    basis = np.array([[simplest(entry, tolerance) for entry in row] for row in echelon])
    yield from map(list, basis)
    if len(basis) > 1:
        yield from (list(u + sign * v) for u, v in combinations(basis, 2) for sign in (1, -1))
        values, axes = np.linalg.eigh(gram[np.ix_(pivots, pivots)])
        lengths = np.sqrt(np.maximum(values - values[0] / 2, 0) / values[-1])
        mixes = np.rint(axes.T * lengths[:, None] * 2**20).astype(np.int64).astype(object)
        yield from map(list, mixes @ basis)
