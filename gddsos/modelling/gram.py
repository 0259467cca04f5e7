"""Matrices whose rows and columns stand for monomials: Gram and moment matrices."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates.identity_view import IdentityView
from gddsos.certificates.squares import circuit_squares, listed_circuits, listed_squares
from gddsos.errors import InputError
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms


@dataclass(frozen=True, eq=False)
class BasisMatrix:
    """A symmetric matrix, with the monomials that its rows and columns stand for.

    Attributes:
        basis: The monomials, in graded order.
        matrix: A NumPy array.
    """

    basis: list[Polynomial]
    matrix: Floats

    @classmethod
    def on(cls, names: tuple[str, ...], rows: Ints, matrix: Floats) -> "BasisMatrix":
        """Inner: for monomials that are given as rows."""
        keys = monomials.as_tuples(rows)
        return cls([Polynomial(Terms.from_monomials(names, {key: 1})) for key in keys], matrix)


def gram_of(identity: IdentityView, wanted: tuple[str, ...]) -> BasisMatrix:
    """The Gram matrix of the multiplier of the product whose factors have these names."""
    table = [tuple(sorted(key)) for key in identity.step.get("monomials", ())]
    keys: list[tuple[str, ...]] = [()]
    roots = []
    for term in identity.step.get("terms", ()):
        key, size = _product(identity, term["factors"])
        keys.append(key)
        if key != wanted:
            continue
        if "equality" in dict(term["factors"]):
            raise InputError("the multiplier of an equality is free, so it has no Gram matrix")
        squares = list(listed_squares(term, table))
        for circuit in listed_circuits(term, table):
            squares += circuit_squares(*circuit)
        roots += [(float(w * size) ** 0.5, identity.original(root).terms) for w, root in squares]
    if wanted not in keys:
        raise InputError(f"no multiplier has the factors {wanted}, only {sorted(set(keys))}")
    rows = monomials.union(monomials.CONSTANT[:0], *(root.rows for _, root in roots))
    factor = np.zeros((len(roots), len(rows)))
    for k, (scale, root) in enumerate(roots):
        factor[k, monomials.locate(root.rows, rows)] = scale * root.floats
    return BasisMatrix.on(identity.names, rows, factor.T @ factor)


def _product(identity: IdentityView, factors: list[Any]) -> tuple[tuple[str, ...], Fraction]:
    """The factors' names, and what the multiplier 1 becomes when they are written that way."""
    one = {"factors": factors, "scale": "1", "squares": [["1", [[0, "1"]]]]}
    step = {**identity.step, "goal": False, "monomials": [[]], "terms": [one]}
    written, size = IdentityView(identity.obligation, step).atoms()[0]
    return tuple(map(str, written)), size.terms.constant
