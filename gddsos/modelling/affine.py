"""Polynomials whose coefficients are affine in CVXPY or PICOS variables."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from gddsos._arrays import Ints
from gddsos._names import shown_name
from gddsos._operands import RightOperand
from gddsos.conic.hosts import host_named
from gddsos.errors import InputError
from gddsos.modelling.affine_terms import AffineTerms, total
from gddsos.modelling.array_terms import ArrayTerms, VariableBlock
from gddsos.modelling.frames import BasisChoice, frame_of, to_frame
from gddsos.modelling.scaling import choose_bases, near_points, own_frame
from gddsos.modelling.substitution import substituted
from gddsos.polynomials import calculus, inputs, monomials, symbolic
from gddsos.polynomials.polynomial import Polynomial, as_polynomial, as_solved, moments_by_text
from gddsos.polynomials.terms import Terms


def _binary(operation: Callable[[AffinePolynomial, AffinePolynomial], Any]) -> Any:
    def apply(self: AffinePolynomial, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return np.frompyfunc(lambda item: apply(self, item), 1, 1)(other)
        if hasattr(other, "array_terms"):
            return NotImplemented
        known = AffinePolynomial | Polynomial | numbers.Number | str
        if isinstance(other, known) or inputs.host_of(other) or symbolic.is_sympy(other):
            return operation(self, as_affine(other))
        return NotImplemented

    return apply


class AffinePolynomial(RightOperand):
    """A polynomial whose coefficients are affine in decision variables.

    It is a known polynomial plus a sparse map from decision variables to coefficients, both exact.
    Arithmetic between a Polynomial and a decision variable gives one: `p - t`, `p * t`. In CVXPY
    the polynomial comes first. `p == q` gives the native constraints that make them the same.

    Args:
        source: Text, SymPy, a polynomial, or a scalar CVXPY or PICOS expression.
        unknowns: Maps symbols of `source` to the decision variables that they stand for.
    """

    __array_priority__ = 1001
    __hash__ = object.__hash__
    affine_terms: AffineTerms  # for the inner layers; it is not part of the public interface

    def __init__(self, source: Any = 0, unknowns: Mapping[Any, Any] | None = None) -> None:
        terms = _terms_of(source)
        self.affine_terms = terms if unknowns is None else _substituted(terms, unknowns)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the polynomial's variables, which are not the decision variables."""
        return self.affine_terms.known.variables

    @property
    def degree(self) -> int:
        """The highest degree that a term can have."""
        return max(self.affine_terms.known.degree, int(self.affine_terms.unknown.rows.shape[1]))

    @property
    def exponents(self) -> Any:
        """The sparse terms-by-variables matrix of exponents that goes with `coefficients`."""
        return monomials.to_exponents(self.affine_terms.support, len(self.variables))

    @property
    def coefficients(self) -> Any:
        """The coefficients in graded order, as one native vector."""
        return self.affine_terms.native(self.affine_terms.on(self.affine_terms.support))

    def coefficient(self, monomial: Any) -> Any:
        """The coefficient of one monomial, such as `"x*y"` or `1`, as a native scalar."""
        wanted = Polynomial(as_polynomial(monomial).terms.over(self.variables))
        if len(wanted.terms.rows) != 1 or wanted.coefficients[0] != 1:
            raise InputError(f"{wanted} is not a monomial")
        p = self.affine_terms
        rows = monomials.union(p.support, wanted.terms.rows)
        return p.native(p.on(rows)[monomials.locate(wanted.terms.rows, rows)])[0]

    @property
    def value(self) -> Polynomial | None:
        """The exact polynomial at the decision variables' values, or None before a solve."""
        p = self.affine_terms
        if p.host is None:
            return p.known
        if (solved := p.unknown.solved()) is None:
            return None
        return as_solved(p.known + AffineTerms.of_entry(solved, 0).known)

    def __call__(self, point: Any = None, /, **values: Any) -> Any:
        """The value at a point as a native scalar, or at rows of an array as a native vector.

        At polynomials, as in `p(A @ x)`, it is the composition.
        """
        given = values if point is None else point
        if replacements := inputs.composition(given, self.variables):
            return self.subs(replacements)
        rows = self.affine_terms.support
        used = tuple(self.variables[j - 1] for j in monomials.used_variables(rows))
        points = inputs.points(given, self.variables, used)
        terms, listed = near_points(self.affine_terms.as_array(), np.atleast_2d(points))
        terms = terms.for_solver()
        rows = monomials.union(monomials.CONSTANT, terms.rows)
        with np.errstate(over="ignore", invalid="ignore"):
            table = monomials.evaluate(rows, listed).reshape(-1, len(rows))
        coefficients = terms.to_floats(monomials.locate(terms.rows, rows), len(rows))
        matrix = sparse.csr_array(table) @ coefficients
        if not np.isfinite(matrix.data).all():
            raise InputError("the value at this point is not within the range of floats (1.8e308)")
        vector = self.affine_terms.native(matrix)
        return vector[0] if points.ndim == 1 else vector

    def diff(self, variable: Any, order: int = 1) -> AffinePolynomial:
        """The partial derivative."""
        return AffinePolynomial(
            self.affine_terms.mapped(
                lambda names, rows: calculus.derivative(names, rows, variable, order)
            )
        )

    def subs(self, replacements: Mapping[Any, Any]) -> AffinePolynomial:
        """Replace variables by numbers, polynomials or decision variables."""
        return AffinePolynomial(self, replacements)

    def integrate(self, bounds: Mapping[Any, tuple[Any, Any]]) -> Any:
        """The integral over `{name: (lower, upper)}`; a native scalar if no variable is left."""
        result = AffinePolynomial(
            self.affine_terms.mapped(lambda names, rows: calculus.integral(names, rows, bounds))
        )
        if result.variables:
            return result
        choose_bases(self.affine_terms.unknown, frame_of(exact_box(bounds)))
        return result.coefficient(1)

    def pair(self, moments: Any) -> Any:
        """`Polynomial.pair`, as a native scalar."""
        given = moments_by_text(moments, self.variables)
        paired = self.affine_terms.mapped(lambda names, rows: calculus.pairing(names, rows, given))
        return AffinePolynomial(paired).coefficient(1)

    def _plus(self, other: AffinePolynomial) -> AffinePolynomial:
        return AffinePolynomial(total([self.affine_terms, other.affine_terms]))

    def _times(self, other: AffinePolynomial) -> AffinePolynomial:
        return AffinePolynomial(self.affine_terms.times(other.affine_terms))

    def _divided(self, other: AffinePolynomial) -> AffinePolynomial:
        return AffinePolynomial(self.affine_terms.divided(other.affine_terms))

    def _equated(self, other: AffinePolynomial) -> list[Any]:
        difference = (self - other).affine_terms
        if frame := own_frame(difference.unknown):
            difference = difference.mapped(partial(to_frame, frame))
        rows = difference.support if len(difference.support) else monomials.CONSTANT
        return [difference.native(difference.on(rows)) == 0]

    def __neg__(self) -> AffinePolynomial:
        p = self.affine_terms
        negated = replace(p.unknown, numerators=-p.unknown.numerators)
        return AffinePolynomial(AffineTerms(negated, -p.known))

    def __pow__(self, exponent: int) -> AffinePolynomial:
        result = as_affine(1)
        for _ in range(inputs.whole_number(exponent, "an exponent")):
            result = result._times(self)
        return result

    __add__ = __radd__ = _binary(_plus)
    __mul__ = __rmul__ = _binary(_times)
    __sub__ = _binary(lambda p, q: p._plus(-q))
    __rsub__ = _binary(lambda p, q: q._plus(-p))
    __truediv__ = _binary(_divided)
    __rtruediv__ = _binary(lambda p, q: q._divided(p))
    __eq__ = _binary(_equated)

    def __ge__(self, other: Any) -> Any:
        raise InputError("to require p >= q, choose a cone: GDDTSOS().constrain(p - q)")

    __le__ = __gt__ = __lt__ = __ge__

    def __float__(self) -> float:
        raise InputError(inputs.OPERAND_ORDER)

    def __deepcopy__(self, memo: dict[int, Any]) -> AffinePolynomial:
        if self.affine_terms.host and not self.affine_terms.host.can_copy:
            return self  # it is immutable, and its variables can only be shared
        result = object.__new__(type(self))
        vars(result).update(copy.deepcopy(vars(self), memo))
        return result

    def __repr__(self) -> str:
        p = self.affine_terms
        size = f"{len(p.support):,} terms, {p.unknown.block_starts[-1] - 1:,} decision variables"
        names = ", ".join(map(shown_name, self.variables[:9]))
        return f"<AffinePolynomial of degree {self.degree} in ({names}): {size}>"


def as_affine(source: Any) -> AffinePolynomial:
    """`source` as an AffinePolynomial."""
    return source if isinstance(source, AffinePolynomial) else AffinePolynomial(source)


def _terms_of(source: Any) -> AffineTerms:
    if isinstance(source, AffineTerms):
        return source
    if isinstance(source, AffinePolynomial):
        return source.affine_terms
    if inputs.host_of(source):
        return with_coefficients((), monomials.CONSTANT, source).affine_terms
    return AffineTerms.of_known(as_polynomial(source))


def _substituted(p: AffineTerms, replacements: Mapping[Any, Any]) -> AffineTerms:
    given: dict[str, Terms | AffineTerms] = {
        inputs.name(key): _terms_of(new) if inputs.is_unknown(new) else as_polynomial(new).terms
        for key, new in replacements.items()
    }
    return substituted(p, given)


def exact_box(bounds: Any) -> dict[str, tuple[Fraction, Fraction]]:
    """A user's `{name: (lower, upper)}`, with finite ends."""
    try:
        pairs = {inputs.name(key): (low, high) for key, (low, high) in bounds.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"bounds must be {{name: (lower, upper)}}, not {bounds!r}") from None
    ends = {name: tuple(map(as_polynomial, pair)) for name, pair in pairs.items()}
    return {
        name: (low.terms.constant, high.terms.constant)
        for name, (low, high) in ends.items()
        if not low.degree and not high.degree
    }


def with_coefficients(
    names: tuple[str, ...], rows: Ints, expression: Any, choice: BasisChoice | None = None
) -> AffinePolynomial:
    """The polynomial whose coefficients of `rows` are the entries of a native expression."""
    host = host_named(str(inputs.host_of(expression)))
    vector = host.vector(expression)
    if host.size(vector) != len(rows):
        raise InputError(
            f"expected {len(rows)} coefficient(s), but {expression} has shape {expression.shape}"
        )
    entries = ArrayTerms.of_block(VariableBlock(expression, vector, choice=choice), host)
    return AffinePolynomial(AffineTerms.of_unknown(replace(entries, names=names, rows=rows)))
