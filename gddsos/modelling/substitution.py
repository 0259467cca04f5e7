"""Decision variables in place of symbols."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gddsos._arrays import Ints
from gddsos.errors import InputError
from gddsos.modelling.affine_terms import AffineTerms, total
from gddsos.polynomials import calculus, monomials, printing
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms


def substituted(p: AffineTerms, given: Mapping[str, Terms | AffineTerms]) -> AffineTerms:
    """p with polynomials or AffineTerms in place of the variables that `given` names."""
    unknown = {name: value for name, value in given.items() if isinstance(value, AffineTerms)}
    rest = {name: value for name, value in given.items() if isinstance(value, Terms)}
    if not unknown:
        return p.mapped(lambda names, rows: calculus.substitution(names, rows, rest))
    # Sort the terms by their monomial in the symbols that become decision variables.
    is_unknown = np.array([False, *(name in unknown for name in p.variables)])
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
        sorted_terms, (p.known.terms.rows, p.unknown.rows)
    )
    numerators, denominator = p.known.terms.exact
    parts = [substituted(AffineTerms.of_known(Polynomial(0, left)), rest)]
    for key in known_groups | free_groups:
        own, free = (np.array(g.get(key, []), dtype=np.intp) for g in (known_groups, free_groups))
        known = Polynomial(Terms.from_exact(left, known_rows[own], numerators[own], denominator))
        terms = replace(p.unknown.only(free), names=left, rows=free_rows[free])
        part = AffineTerms(terms.merged(), known)
        part = substituted(part, rest) if rest else part
        try:
            for j in key:
                part = part.times(unknown[p.variables[j]])
        except InputError:
            last = monomials.union(p.known.terms.rows[own], p.unknown.rows[free])[-1:]
            shown = printing.monomial(monomials.as_tuples(last)[0], p.variables)
            raise InputError(f"the term {shown} is not affine in the decision variables") from None
        parts.append(part)
    return total(parts)
