"""Two ways to bring in decision variables: in place of symbols, and as new coefficients."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gddsos._arrays import Ints
from gddsos.errors import InputError
from gddsos.modelling.affine import AffinePolynomial, Block, as_affine, total, with_coefficients
from gddsos.modelling.exact_matrix import ExactMatrix, joined
from gddsos.modelling.hosts import Host, host_named
from gddsos.polynomials import calculus, inputs, monomials, printing
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.terms import Terms


def substituted(p: AffinePolynomial, replacements: Mapping[Any, Any]) -> AffinePolynomial:
    """`p.subs(replacements)`."""
    given = {inputs.name(key): value for key, value in replacements.items()}
    unknown = {name: as_affine(value) for name, value in given.items() if inputs.is_unknown(value)}
    if not unknown:
        return p._mapped(lambda names, rows: calculus.substitution(names, rows, given))
    # Sort the terms by their monomial in the symbols that become decision variables.
    is_unknown = np.array([False, *(name in unknown for name in p.variables)])
    rest = {name: value for name, value in given.items() if name not in unknown}
    left = tuple(name for name in p.variables if name not in unknown)

    def sorted_terms(rows: Ints) -> tuple[dict[tuple[int, ...], list[int]], Ints]:
        """The terms by their monomial in those symbols, and each term's other factors."""
        groups = defaultdict(list)
        inside = np.sort(np.where(is_unknown[rows], rows, 0), axis=1)
        for term, key in enumerate(monomials.as_tuples(inside)):
            groups[key].append(term)
        outside = np.sort(np.where(is_unknown[rows], 0, rows), axis=1)
        return groups, monomials.renumbered(outside, p.variables, left)

    (known_groups, known_rows), (free_groups, free_rows) = map(
        sorted_terms, (p._known.terms.rows, p._rows)
    )
    numerators, denominator = p._known.terms.exact
    parts = [as_affine(Polynomial(0, left).subs(rest))]
    for key in known_groups | free_groups:
        own, free = (np.array(g.get(key, []), dtype=np.intp) for g in (known_groups, free_groups))
        known = Polynomial(Terms.from_exact(left, known_rows[own], numerators[own], denominator))
        matrix = p._matrix.row_multiples(free, np.ones(len(free), dtype=object), 1)
        part = AffinePolynomial._of(known, free_rows[free], matrix, p._blocks, p._host)
        part = part.subs(rest) if rest else part
        try:
            for j in key:
                part = part * unknown[p.variables[j]]
        except InputError:
            last = monomials.union(p._known.terms.rows[own], p._rows[free])[-1:]
            shown = printing.monomial(monomials.as_tuples(last)[0], p.variables)
            raise InputError(f"the term {shown} is not affine in the decision variables") from None
        parts.append(part)
    return total(parts)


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
    return AffinePolynomial._of(Polynomial(0, names), rows, matrix, [Block(weights, weights)], host)
