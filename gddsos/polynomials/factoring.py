"""Factors of a polynomial, by FLINT."""

import math
from fractions import Fraction

from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms

_MOST_FACTORED = 100_000  # terms times variables; factoring cannot be stopped at a deadline


def square_factor(p: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The q and r with p = q^2 * r, where no square divides r; q is 1 if p is too large."""
    from flint import fmpq_mpoly_ctx

    names, (numerators, under) = p.variables, p.terms.exact
    terms = dict(zip(monomials.as_tuples(p.terms.rows), numerators, strict=True))
    if p.degree < 2 or len(terms) * len(names) > _MOST_FACTORED:
        return Polynomial(1, names), p
    # Over the integers, python-flint fails to sort factors with long coefficients.
    ring = fmpq_mpoly_ctx.get(("x", len(names)), "lex")
    whole = ring.from_dict(
        {tuple(map(key.count, range(len(names)))): int(c) for key, c in terms.items()}
    )
    factors = whole.factor_squarefree()[1]
    root = math.prod((factor ** (int(k) // 2) for factor, k in factors), start=ring.constant(1))
    q, r = (
        {
            tuple(j for j, k in enumerate(powers) for _ in range(k)): Fraction(
                int(c.p), int(c.q) * below
            )
            for powers, c in part.to_dict().items()
        }
        for part, below in ((root, 1), (whole / root**2, under))
    )
    return Polynomial(Terms.from_monomials(names, q)), Polynomial(Terms.from_monomials(names, r))
