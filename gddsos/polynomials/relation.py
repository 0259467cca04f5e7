"""Comparisons of polynomials, as constraints."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gddsos.errors import InputError

if TYPE_CHECKING:
    from gddsos.polynomials.polynomial import Polynomial


@dataclass(frozen=True, repr=False)
class Relation:
    """The constraint `body == 0` if `is_equality`, else `body >= 0`."""

    body: Polynomial
    is_equality: bool

    def __bool__(self) -> bool:
        """An equality is true when its two sides are the same polynomial."""
        if not self.is_equality:
            raise InputError(
                f"the constraint {self} has no truth value; Python cannot chain comparisons of "
                "polynomials, so write 0 <= x <= 1 as two constraints, or as text"
            )
        return not self.body

    def __repr__(self) -> str:
        return f"{self.body} {'==' if self.is_equality else '>='} 0"


def as_relations(constraint: object) -> list[Relation]:
    """A constraint given as text, as a SymPy relation or as a comparison of Polynomials."""
    from gddsos.polynomials import symbolic
    from gddsos.polynomials.text import parser

    if isinstance(constraint, Relation):
        return [constraint]
    if isinstance(constraint, str):
        return parser.parse_relations(constraint)
    if symbolic.is_sympy(constraint):
        return symbolic.relations_from_sympy(constraint)
    if isinstance(constraint, bool):
        raise InputError(
            f"a constraint is the plain value {constraint}; SymPy's == compares at once, so write "
            "sympy.Eq(a, b)"
        )
    raise InputError(f"a constraint needs <=, >= or ==, as in 'x + y <= 1'; got {constraint!r}")
