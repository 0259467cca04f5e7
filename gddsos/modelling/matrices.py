"""A symmetric matrix M of polynomials as its quadratic form w' M w, in new variables w."""

from collections.abc import Collection
from itertools import combinations, product
from typing import Any

import numpy as np

from gddsos._arrays import Objects
from gddsos.errors import InputError
from gddsos.modelling.affine import AffinePolynomial
from gddsos.modelling.affine_terms import AffineTerms, total
from gddsos.polynomials import inputs, monomials
from gddsos.polynomials.polynomial import Polynomial, variables

_ROUNDING = 1e-12  # a relative asymmetry that products of floats explain


def matrix_entries(source: Any, unknowns: Any) -> Objects | None:
    """The entries of a symmetric matrix as affine polynomials, or None if `source` is a scalar."""
    if inputs.host_of(source):
        if np.prod(source.shape) == 1:
            return None
        entries = np.empty(source.shape, dtype=object)
        for index in np.ndindex(entries.shape):
            entries[index] = source[index]
    elif isinstance(source, list | tuple):
        entries = _from_rows(source)
    elif getattr(source, "shape", ()):
        entries = np.array(np.asarray(source, dtype=object))
    else:
        return None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or not entries.size:
        raise InputError(
            f"expected a polynomial or a square matrix of them, not the shape {entries.shape}; "
            "constrain the entries of a vector one by one"
        )
    for index in np.ndindex(entries.shape):
        entries[index] = AffinePolynomial(entries[index], unknowns)
    _check_symmetric(entries)
    return entries


def entry_variables(entries: Objects) -> tuple[str, ...]:
    """The variables of all entries."""
    return monomials.merged_names(*(p.variables for p in entries.ravel().tolist()))


def quadratic_form(entries: Objects, names: tuple[str, ...]) -> AffinePolynomial:
    """The form, in the variables `names` and then one new variable for each row."""
    new = _new_names(len(entries), names)
    products = (AffineTerms.of_known(a * b) for a, b in product(variables(new), repeat=2))
    pairs = zip(entries.ravel().tolist(), products, strict=True)
    parts = [entry.affine_terms.times(factor) for entry, factor in pairs]
    return AffinePolynomial(total(parts).over(names + new))


def _from_rows(rows: Any) -> Objects:
    """NumPy would look inside the entries that are host expressions."""
    if not all(isinstance(row, list | tuple) or np.ndim(row) == 1 for row in rows):
        return np.empty(len(rows), dtype=object)
    if len(widths := {len(row) for row in rows}) > 1:
        raise InputError(f"the rows of a matrix must be equally long, not {sorted(widths)}")
    entries = np.empty((len(rows), max(widths, default=0)), dtype=object)
    for i, j in np.ndindex(entries.shape):
        entries[i, j] = rows[i][j]
    return entries


def _check_symmetric(entries: Objects) -> None:
    """Entries that differ in decision variables pass, since those may be equal, as in a host."""
    for i, j in combinations(range(len(entries)), 2):
        difference = (entries[i, j] - entries[j, i]).affine_terms
        size = _size(entries[i, j].affine_terms.known)
        if not len(difference.unknown.rows) and _size(difference.known) > _ROUNDING * size:
            raise InputError(
                f"the matrix is not symmetric: its entries [{i}, {j}] and [{j}, {i}] differ by "
                f"{difference.known}"
            )


def _size(p: Polynomial) -> float:
    return float(np.abs(p.coefficients).max(initial=0.0))


def _new_names(count: int, taken: Collection[str]) -> tuple[str, ...]:
    stem = "w"
    while any(f"{stem}{k + 1}" in taken for k in range(count)):
        stem += "w"
    return tuple(f"{stem}{k + 1}" for k in range(count))
