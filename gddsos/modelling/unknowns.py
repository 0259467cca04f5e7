"""Polynomials whose coefficients are new decision variables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gddsos.conic.hosts import Host, host_named
from gddsos.errors import InputError
from gddsos.modelling.affine import AffinePolynomial, with_coefficients
from gddsos.modelling.affine_terms import AffineTerms, Block
from gddsos.modelling.exact_matrix import ExactMatrix, joined
from gddsos.polynomials import inputs, monomials
from gddsos.polynomials.polynomial import Polynomial, as_polynomial


def unknown_polynomial(
    variables: Iterable[Any] | str,
    degree: int | None = None,
    *,
    support: Iterable[Any] | None = None,
    basis: Iterable[Any] | None = None,
    backend: str = "cvxpy",
) -> AffinePolynomial:
    """A polynomial with a new decision variable for each coefficient.

    Args:
        variables: The polynomial's variables, such as `"x y"`.
        degree: All monomials up to this degree occur.
        support: In place of `degree`: these monomials, such as `["x^2", "x*y"]`, occur.
        basis: In place of `degree`: any polynomials, such as `["1", "2*x^2 - 1"]`. The result is
            their sum, each times one decision variable.
        backend: `"cvxpy"` or `"picos"`.
    """
    names, host = inputs.names(variables), host_named(backend)
    if sum(choice is not None for choice in (degree, support, basis)) != 1:
        raise InputError("give exactly one of degree=, support= and basis=")
    if basis is not None:
        return _combination(names, _listed(basis, names, "basis"), host)
    if support is None:
        rows = monomials.up_to(
            np.arange(1, len(names) + 1), inputs.whole_number(degree, "the degree")
        )
    else:
        listed = _listed(support, names, "support")
        for p in listed:
            if len(p.terms.rows) > 1:
                raise InputError(
                    f"support= takes monomials, and {p} is not one: for one decision variable "
                    "times each polynomial, use basis="
                )
        rows = monomials.union(*(p.terms.rows for p in listed))
    return with_coefficients(names, rows, host.variable(len(rows)))


def _listed(given: Any, names: tuple[str, ...], what: str) -> list[Polynomial]:
    """One polynomial or several, not all zero, in the variables `names`."""
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    listed = [
        Polynomial(as_polynomial(p).terms.over(names)) for p in ([given] if is_one else given)
    ]
    if not any(listed):
        raise InputError(f"the {what} has no monomial")
    return listed


def _combination(names: tuple[str, ...], basis: list[Polynomial], host: Host) -> AffinePolynomial:
    """The sum of the polynomials, each times a new decision variable."""
    rows = monomials.stacked(*(p.terms.rows for p in basis))
    columns = np.repeat(np.arange(len(basis)), [len(p.terms.rows) for p in basis])
    values = joined([p.terms.exact for p in basis])
    matrix = ExactMatrix(np.arange(len(rows)), columns, *values, (len(rows), len(basis)))
    weights = host.variable(len(basis))
    return AffinePolynomial(
        AffineTerms.of(Polynomial(0, names), rows, matrix, [Block(weights, weights)], host)
    )
