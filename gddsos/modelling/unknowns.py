"""Polynomials whose coefficients are new decision variables."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gddsos._names import shown_name
from gddsos.conic.hosts import Host, host_named
from gddsos.errors import InputError
from gddsos.modelling.affine import AffinePolynomial, exact_box, with_coefficients
from gddsos.modelling.affine_terms import AffineTerms
from gddsos.modelling.array_terms import ArrayTerms, VariableBlock
from gddsos.modelling.arrays import PolynomialArray
from gddsos.modelling.frames import Basis, BasisChoice, Frame, frame_of
from gddsos.polynomials import inputs, monomials


def unknown_polynomial(
    variables: Iterable[Any] | str,
    degree: int | None = None,
    *,
    support: Iterable[Any] | None = None,
    basis: Iterable[Any] | None = None,
    bounds: Any = None,
    backend: str = "cvxpy",
) -> AffinePolynomial:
    """A polynomial with a new decision variable for each coefficient.

    Args:
        variables: The polynomial's variables, such as `"x y"`.
        degree: All monomials up to this degree occur.
        support: In place of `degree`: these monomials, such as `["x^2", "x*y"]`, occur.
        basis: In place of `degree`: any polynomials, such as `["1", "2*x^2 - 1"]`. The result is
            their sum, each times one decision variable.
        bounds: The box `{name: (lower, upper)}` where it will be used. This only scales the
            solver's variables, and constrains nothing. By default it is the box of the first use.
        backend: `"cvxpy"` or `"picos"`.
    """
    names, host = inputs.names(variables), host_named(backend)
    if sum(choice is not None for choice in (degree, support, basis)) != 1:
        raise InputError("give exactly one of degree=, support= and basis=")
    if basis is not None:
        if bounds is not None:
            raise InputError("bounds= chooses a basis, so it does not go with basis=")
        return _combination(_listed(basis, names, "basis"), host)
    if support is None:
        rows = monomials.up_to(
            np.arange(1, len(names) + 1), inputs.whole_number(degree, "the degree")
        )
    else:
        listed = _listed(support, names, "support")
        if len(long := np.flatnonzero(np.diff(listed.starts) > 1)):
            p = AffineTerms.of_entry(listed, long[0]).known
            raise InputError(
                f"support= takes monomials, and {p} is not one: for one "
                "decision variable times each polynomial, use basis="
            )
        rows = monomials.union(listed.rows)
    choice = BasisChoice(names, rows)
    if bounds is not None:
        choice.settle(Basis(names, rows, _checked_frame(bounds, names)))
    return with_coefficients(names, rows, host.variable(len(rows)), choice)


def _checked_frame(bounds: Any, names: tuple[str, ...]) -> Frame:
    frame = frame_of(exact_box(bounds))
    for name in map(inputs.name, bounds):
        if name not in names:
            raise InputError(f"bounds= names {shown_name(name)}, not among the variables")
        if name not in frame:
            raise InputError(f"the bounds of {shown_name(name)} must be numbers with lower < upper")
    return frame


def _listed(given: Any, names: tuple[str, ...], what: str) -> ArrayTerms:
    """One known polynomial or several, not all zero, in the variables `names`."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    listed = PolynomialArray(given if hasattr(given, "shape") else list(given)).array_terms
    if listed.host:
        raise InputError(f"the {what} takes polynomials with known coefficients")
    if not len(listed.rows):
        raise InputError(f"the {what} has no monomial")
    if missing := sorted(set(listed.used) - set(names)):
        shown = ", ".join(map(shown_name, missing))
        raise InputError(f"the polynomial uses {shown}, not among its variables")
    return listed.over(names)


def _combination(basis: ArrayTerms, host: Host) -> AffinePolynomial:
    """The sum of the polynomials, each times a new decision variable."""
    weights = host.variable(basis.size)
    blocks = [VariableBlock(weights, weights)]
    terms = replace(basis, host=host, blocks=blocks, columns=basis.owners + 1)
    return AffinePolynomial(AffineTerms.of_unknown(terms))
