"""Ways to make arrays of polynomials: variables, bases and derivatives."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gddsos.errors import InputError
from gddsos.modelling.array_terms import ArrayTerms
from gddsos.modelling.arrays import PolynomialArray, shaped
from gddsos.polynomials import inputs, monomials as tables
from gddsos.polynomials.polynomial import variables as named


def vector(source: Any, size: int | None = None) -> PolynomialArray:
    """A vector of polynomials.

    `vector("x", 3)` holds the variables x1, x2 and x3, and `vector("x y")` holds x and y. A list of
    polynomials, a SymPy row or column, or a native vector gives the vector of its entries.
    """
    if size is not None:
        count = inputs.whole_number(size, "the size of a vector", least=1)
        return monomials([f"{inputs.name(source)}{k + 1}" for k in range(count)], degrees=[1])
    if isinstance(source, str):
        return monomials(source, degrees=[1])
    array = PolynomialArray(source)
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"expected a vector, not an array of shape {array.shape}")
    return PolynomialArray(array.ravel())


def monomials(
    variables: Any, degree: int | None = None, *, degrees: Iterable[int] | None = None
) -> PolynomialArray:
    """The vector of all monomials up to `degree`, or of exactly the `degrees`, in graded order."""
    names = inputs.names(variables)
    if (degree is None) == (degrees is None):
        raise InputError("give exactly one of degree= and degrees=")
    if degrees is None:
        degrees = range(inputs.whole_number(degree, "the degree") + 1)
    listed = degrees if isinstance(degrees, Iterable) else [degrees]
    wanted = sorted({inputs.whole_number(d, "a degree") for d in listed})
    if not names or not wanted:
        raise InputError("monomials need at least one variable and one degree")
    rows = tables.up_to(np.arange(1, len(names) + 1), wanted[-1])
    rows = rows[np.isin(tables.degrees(rows), wanted)]
    return PolynomialArray(shaped(ArrayTerms.of_monomials(names, rows), (len(rows),)))


def chebyshev(variables: Any, degree: int) -> PolynomialArray:
    """The Chebyshev polynomials T_0 to T_degree: a well-conditioned basis on [-1, 1].

    In several variables they are the products of one for each, in the order of `monomials`.
    """
    names, degree = inputs.names(variables), inputs.whole_number(degree, "the degree")
    powers = tables.to_exponents(monomials(names, degree).array_terms.rows, len(names)).toarray()
    result = PolynomialArray(np.ones(len(powers)))
    for x, column in zip(named(names), powers.T, strict=True):
        series = [x**0, x]
        while len(series) <= degree:
            series.append(2 * x * series[-1] - series[-2])
        result = result * PolynomialArray(series)[column]
    return result


def gradient(p: Any, variables: Any = None) -> PolynomialArray:
    """The vector of partial derivatives, by default in all of `p.variables`."""
    array = PolynomialArray(p)
    if array.size != 1:
        raise InputError(f"gradient takes one polynomial; for the shape {array.shape} use jacobian")
    return PolynomialArray(jacobian(array, variables)[0])


def jacobian(f: Any, variables: Any = None) -> PolynomialArray:
    """The matrix whose row i is the gradient of `f[i]`."""
    f = vector([f] if isinstance(f, str) else f)
    names = f.variables if variables is None else inputs.names(variables)
    return PolynomialArray(
        shaped(f.array_terms.derivatives(names), (f.size, len(names)), f.is_solved)
    )


def hessian(p: Any, variables: Any = None) -> PolynomialArray:
    """The matrix of second partial derivatives."""
    names = None if variables is None else inputs.names(variables)
    return jacobian(gradient(p, names), names)
