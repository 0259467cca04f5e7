"""Constraints as users give them."""

from gddsos.errors import InputError
from gddsos.polynomials import symbolic
from gddsos.polynomials.polynomial import Polynomial, Relation as Relation
from gddsos.polynomials.reading import parse_relations


def as_relations(constraint: object) -> list[Relation]:
    """A constraint given as text, as a SymPy relation or as a comparison of Polynomials."""
    if isinstance(constraint, Relation):
        return [constraint]
    if isinstance(constraint, str):
        return parse_relations(constraint)
    if symbolic.is_sympy(constraint):
        found = symbolic.relations_from_sympy(constraint)
        return [Relation(Polynomial(body), is_equality) for body, is_equality in found]
    if isinstance(constraint, bool):
        raise InputError(
            f"a constraint is the plain value {constraint}; SymPy's == compares at once, so write "
            "sympy.Eq(a, b)"
        )
    raise InputError(f"a constraint needs <=, >= or ==, as in 'x + y <= 1'; got {constraint!r}")
