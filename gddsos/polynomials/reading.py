"""Polynomials and relations from text."""

from gddsos._files import StrPath
from gddsos.polynomials.polynomial import Polynomial, Relation
from gddsos.polynomials.terms import Lifting
from gddsos.polynomials.text.formula import parse_comparisons, parse_terms, read_terms


def parse_polynomial(text: str) -> Polynomial:
    """The polynomial that a formula states."""
    return Polynomial(parse_terms(text))


def read_polynomial(path: StrPath) -> Polynomial:
    """The polynomial in a file that holds one formula."""
    return Polynomial(read_terms(path))


def parse_relations(
    text: str, lifter: Lifting | None = None, allow_strict: bool = False
) -> list[Relation]:
    """The constraints in a comparison, or in a chain of them."""
    found = parse_comparisons(text, lifter, allow_strict)
    return [Relation(Polynomial(body), *sense) for body, *sense in found]
