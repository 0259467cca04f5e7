"""To and from SymPy, which is imported only when one of its objects is at hand."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from gddsos.errors import InputError, TooLargeError
from gddsos.polynomials import monomials
from gddsos.polynomials.terms import Lifting, RelationTerms, Terms


def is_sympy(value: object) -> bool:
    """Whether `value` is a SymPy object."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def to_sympy(terms: Mapping[tuple[int, ...], Fraction], names: Sequence[str]) -> Any:
    """The expression with these coefficients, in plain symbols of these names."""
    import sympy

    symbols = [sympy.Symbol(name) for name in names]
    return sympy.Add(
        *(
            sympy.Mul(
                sympy.Rational(value.numerator, value.denominator), *(symbols[j] for j in key)
            )
            for key, value in terms.items()
        )
    )


def from_sympy(expression: Any, lifter: Lifting | None = None) -> Terms:
    """Expand an expression with our own arithmetic. A SymPy Float is its binary value."""
    if expression.is_Poly:
        if expression.domain.is_FiniteField:
            raise InputError(
                f"the SymPy Poly has modulus={expression.get_modulus()}, but coefficients here are "
                "real numbers"
            )
        expression = expression.as_expr()
    symbols = {symbol for symbol in expression.free_symbols if symbol.is_Symbol}
    if ordered := sorted(symbol.name for symbol in symbols if not symbol.is_commutative):
        raise InputError(
            f"the SymPy symbol {ordered[0]} does not commute (commutative=False), but variables "
            "here are real numbers"
        )
    names = monomials.natural_order({symbol.name for symbol in symbols})
    if len(names) < len(symbols):
        raise InputError("two different SymPy symbols have the same name")
    place = {name: j for j, name in enumerate(names)}

    def expanded(node: Any) -> Terms:
        if lifter and (operation := _operation(node)):
            function, arguments, exponent = operation
            return lifter.apply(function, [expanded(each) for each in arguments], exponent)
        plain: dict[tuple[int, ...], Fraction] = {}
        parts = []
        for term in node.args if node.is_Add else [node]:
            key, value, sums = _factors(term, place, lifter is not None)
            if not sums:
                plain[key] = plain.get(key, 0) + value
                continue
            part = Terms.from_monomials(names, {key: value})
            for base, power in sums:
                part = part.times(expanded(base).power(power))
            parts.append(part)
        return Terms.total([Terms.from_monomials(names, plain), *parts])

    try:
        return expanded(expression)
    except RecursionError:
        raise TooLargeError("the SymPy expression is nested too deeply; expand it first") from None


def _operation(node: Any) -> tuple[str, Sequence[Any], Fraction] | None:
    """The function, the arguments and the exponent of a node that only a lifter takes."""
    import sympy

    if isinstance(node, sympy.Abs | sympy.Max | sympy.Min):
        return type(node).__name__.lower(), node.args, Fraction(1)
    if not node.is_Pow or not (node.exp.is_Rational or node.exp.is_Float):
        return None
    exponent = Fraction(*map(int, sympy.Rational(node.exp).as_numer_denom()))
    short = exponent.limit_denominator(monomials.MAX_DEGREE)
    if node.exp.is_Float and float(short) == exponent:  # as in x**0.2 and x**(1/3)
        exponent = short
    elif node.exp.is_Float and float(node.exp) == exponent:  # the digits that were typed
        exponent = Fraction(repr(float(node.exp)))
    return ("power", [node.base], exponent) if exponent < 0 or exponent % 1 else None


def _factors(
    term: Any, place: dict[str, int], lifts: bool
) -> tuple[tuple[int, ...], Fraction, list[Any]]:
    """A product as its monomial, its number, and its other factors with their powers."""
    import sympy

    key: list[int] = []
    value, sums = Fraction(1), []
    for factor in term.args if term.is_Mul else [term]:
        base, power = factor.args if factor.is_Pow else (factor, sympy.Integer(1))
        if power.is_Float and power % 1 == 0:
            power = sympy.Integer(power)
        is_whole = power.is_Integer and (power >= 0 or base.is_Number)
        if is_whole and (base.is_Rational or base.is_Float):
            if base.is_zero and power < 0:
                raise InputError("division by zero")
            number = sympy.Rational(base) ** power
            value *= Fraction(int(number.p), int(number.q))
        elif is_whole and base.is_Symbol:
            monomials.check_size(1, int(power))
            key += [place[base.name]] * int(power)
        elif is_whole and (base.is_Add or base.is_Mul or base.is_Pow):
            sums.append((base, int(power)))
        elif lifts and _operation(factor):
            sums.append((factor, 1))
        elif lifts and is_whole and _operation(base):
            sums.append((base, int(power)))
        elif getattr(factor, "is_number", False):
            raise InputError(f"the coefficient {factor} is not a finite, real, rational number")
        else:
            raise InputError(f"{factor} is not a polynomial")
    return tuple(sorted(key)), value, sums


def relations_from_sympy(relation: Any, lifter: Lifting | None = None) -> list[RelationTerms]:
    """The constraints in a SymPy relation, or in an And of relations."""
    import sympy

    if isinstance(relation, sympy.And):
        return [each for part in relation.args for each in relations_from_sympy(part, lifter)]
    if relation is sympy.true or relation is sympy.false:
        raise InputError(
            f"SymPy has already decided a constraint to be {relation}, from the assumptions on "
            "its symbols, which gddsos ignores: use plain symbols, or give the constraint as text"
        )
    kind = getattr(relation, "rel_op", None)
    if kind not in ("<=", ">=", "==", "<", ">"):
        raise InputError(f"a constraint needs <=, >= or sympy.Eq; got {relation}")
    left, right = from_sympy(relation.lhs, lifter), from_sympy(relation.rhs, lifter)
    body = Terms.total([left, right.negated()])
    return [
        RelationTerms(body.negated() if "<" in kind else body, kind == "==", kind in ("<", ">"))
    ]
