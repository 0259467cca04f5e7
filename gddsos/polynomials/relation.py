"""Objectives and constraints as users give them."""

from gddsos.errors import InputError
from gddsos.polynomials import symbolic
from gddsos.polynomials.polynomial import Polynomial, Relation as Relation, as_polynomial
from gddsos.polynomials.reading import parse_relations
from gddsos.polynomials.terms import Lifting
from gddsos.polynomials.text.formula import parse_terms


def as_lifted(source: object, lifter: Lifting) -> Polynomial:
    """`as_polynomial`, where text and SymPy may hold what the lifter takes."""
    if isinstance(source, str):
        return Polynomial(parse_terms(source, lifter))
    if symbolic.is_sympy(source):
        return Polynomial(symbolic.from_sympy(source, lifter))
    return as_polynomial(source)


def as_relations(constraint: object, lifter: Lifting | None = None) -> list[Relation]:
    """A constraint given as text, as a SymPy relation or as a comparison of Polynomials."""
    if isinstance(constraint, Relation):
        return [constraint]
    if isinstance(constraint, str):
        return parse_relations(constraint, lifter)
    if symbolic.is_sympy(constraint):
        found = symbolic.relations_from_sympy(constraint, lifter)
        return [Relation(Polynomial(body), is_equality) for body, is_equality in found]
    if isinstance(constraint, bool):
        raise InputError(
            f"a constraint is the plain value {constraint}; SymPy's == compares at once, so write "
            "sympy.Eq(a, b)"
        )
    raise InputError(f"a constraint needs <=, >= or ==, as in 'x + y <= 1'; got {constraint!r}")
