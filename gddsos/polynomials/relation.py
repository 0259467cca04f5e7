"""Objectives and constraints as users give them."""

import numpy as np

from gddsos.errors import InputError
from gddsos.polynomials import symbolic
from gddsos.polynomials.polynomial import (
    Polynomial,
    Relation as Relation,
    as_polynomial,
    with_symbols,
)
from gddsos.polynomials.reading import parse_relations
from gddsos.polynomials.terms import Lifting
from gddsos.polynomials.text.formula import is_comparison, parse_terms


def as_lifted(source: object, lifter: Lifting) -> Polynomial:
    """`as_polynomial`, where text and SymPy may hold what the lifter takes."""
    if isinstance(source, str):
        return Polynomial(parse_terms(source, lifter))
    if symbolic.is_sympy(source):
        return with_symbols(symbolic.from_sympy(source, lifter), source)
    return as_polynomial(source)


def as_relations(
    constraint: object, lifter: Lifting | None = None, allow_strict: bool = False
) -> list[Relation]:
    """A constraint given as text, as a SymPy relation, as a comparison or as a list of them."""
    if isinstance(constraint, list | tuple | np.ndarray):
        listed = constraint.ravel() if isinstance(constraint, np.ndarray) else constraint
        return [each for one in listed for each in as_relations(one, lifter, allow_strict)]
    if isinstance(constraint, str):
        return parse_relations(constraint, lifter, allow_strict)
    relations = _from_object(constraint, lifter)
    if not allow_strict and any(each.is_strict for each in relations):
        raise InputError("strict inequalities are not supported: use <= or >=")
    return relations


def as_claimed(claim: object, lifter: Lifting) -> list[Relation]:
    """`as_relations` with strict ones, where a formula p alone stands for p >= 0."""
    if isinstance(claim, str):
        is_relation = is_comparison(claim)
    elif symbolic.is_sympy(claim):
        is_relation = not hasattr(claim, "as_poly") or hasattr(claim, "rel_op")
    else:
        is_relation = isinstance(claim, Relation | bool)
    if is_relation:
        return as_relations(claim, lifter, allow_strict=True)
    return [Relation(as_lifted(claim, lifter), False)]


def _from_object(constraint: object, lifter: Lifting | None) -> list[Relation]:
    if isinstance(constraint, Relation):
        return [constraint]
    if symbolic.is_sympy(constraint):
        found = symbolic.relations_from_sympy(constraint, lifter)
        return [Relation(with_symbols(body, constraint), *sense) for body, *sense in found]
    if isinstance(constraint, bool | np.bool_):
        raise InputError(
            f"a constraint is the plain value {constraint}; SymPy's == compares at once, so write "
            "sympy.Eq(a, b). So does NumPy's: for an array X, compare gddsos.PolynomialArray(X)"
        )
    raise InputError(f"a constraint needs <=, >= or ==, as in 'x + y <= 1'; got {constraint!r}")
