"""Polynomial, and the Relation that comparing two of them gives."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from gddsos._arrays import Floats
from gddsos._operands import RightOperand
from gddsos.errors import InputError
from gddsos.polynomials import assumptions, calculus, exact, inputs, monomials, printing, symbolic
from gddsos.polynomials.terms import Terms
from gddsos.polynomials.text.formula import parse_terms

_MOST_TERMS_SHOWN = 50  # more would fill a screen, so a summary is shown


def _affine() -> Any:
    """The module of AffinePolynomial, a layer above: what meets a decision variable goes there."""
    from gddsos.modelling import affine

    return affine


def _binary(
    exactly: Callable[[Polynomial, Polynomial], Any], otherwise: Callable[[Any, Any], Any]
) -> Callable[[Polynomial, Any], Any]:
    """An operator: `exactly` on known polynomials, `otherwise` on arrays and decision variables."""

    def apply(self: Polynomial, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return np.frompyfunc(lambda item: apply(self, item), 1, 1)(other)
        if isinstance(other, Polynomial | numbers.Number | str) or symbolic.is_sympy(other):
            known = as_polynomial(other)
            result = exactly(self, known)
            if self.symbols or known.symbols:
                made = result.body if isinstance(result, Relation) else result
                made.symbols = self.symbols | known.symbols
            is_solved = isinstance(result, Polynomial) and (self.is_solved or known.is_solved)
            return as_solved(result) if is_solved else result
        if hasattr(other, "array_terms"):
            return NotImplemented
        if inputs.host_of(other):
            return otherwise(_affine().as_affine(self), _affine().as_affine(other))
        return NotImplemented

    return apply


class Polynomial(RightOperand):
    """A real polynomial with exact coefficients. It is immutable.

    A decimal in text is exact (`2.1` is 21/10) and a Python float is its binary value. The
    operators `+ - * / **` are exact too, and `<= >= ==` give constraints.

    Args:
        source: Text such as `"x^4 + y^4 - 4*x*y + 3"`, a SymPy expression, or a number.
        variables: The names of the variables, in order. By default those that occur, with `x2`
            before `x10`.
    """

    __array_priority__ = 1000  # NumPy scalars on the left hand the operation to us
    terms: Terms  # for the library's own layers; it is not part of the public interface
    is_solved = False  # likewise; whether it holds a solver's numbers, shown in short decimals
    symbols: frozenset[assumptions.Symbol] = frozenset()  # likewise; SymPy's, that it was made of

    def __init__(self, source: Any = 0, variables: Iterable[Any] | str | None = None) -> None:
        if not isinstance(source, Terms):
            known = as_polynomial(source)
            source, self.symbols = known.terms, known.symbols
        self.terms = source if variables is None else source.over(inputs.names(variables))

    @classmethod
    def from_arrays(
        cls, exponents: Any, coefficients: Any, variables: Iterable[Any] | str | None = None
    ) -> Polynomial:
        """The sum of `coefficients[t] * x ** exponents[t]`. Repeated monomials add up.

        Args:
            exponents: A terms-by-variables matrix, dense or `scipy.sparse`.
            coefficients: Floats, integers or Fractions. A CVXPY or PICOS vector gives an
                AffinePolynomial.
            variables: The names of the columns; `x1`, `x2`, ... by default.
        """
        names, rows = inputs.exponent_rows(exponents, variables)
        if inputs.host_of(coefficients):
            made: Polynomial = _affine().with_coefficients(names, rows, coefficients)
            return made
        values = inputs.real_vector(coefficients, len(rows))
        if values.dtype == object:
            return Polynomial(Terms.from_exact(names, rows, *exact.from_fractions(values)))
        return Polynomial(Terms.from_floats(names, rows, values))

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, in order."""
        return self.terms.names

    @property
    def degree(self) -> int:
        """The total degree; 0 for the zero polynomial."""
        return self.terms.degree

    @property
    def coefficients(self) -> Floats:
        """The nonzero coefficients as the nearest floats, in graded order."""
        return self.terms.floats

    @property
    def exponents(self) -> Any:
        """The sparse terms-by-variables matrix of exponents that goes with `coefficients`."""
        return monomials.to_exponents(self.terms.rows, len(self.terms.names))

    def to_sympy(self) -> Any:
        """The SymPy expression, with rational coefficients."""
        return symbolic.to_sympy(self.terms.by_monomial(), self.terms.names)

    def __call__(self, point: Any = None, /, **values: Any) -> Any:
        """The value in floats at `{name: value}`, at keywords, or at rows of an array.

        At polynomials, as in `p(A @ x)`, it is the exact composition.
        """
        given = values if point is None else point
        if replacements := inputs.composition(given, self.terms.names):
            return self.subs(replacements)
        points = inputs.points(given, self.terms.names, self.terms.used)
        value = monomials.evaluate(self.terms.rows, points) @ self.coefficients
        return float(value) if value.ndim == 0 else value

    def diff(self, variable: Any, order: int = 1) -> Polynomial:
        """The partial derivative."""
        return self._derived(
            self.terms.mapped(
                calculus.derivative(self.terms.names, self.terms.rows, variable, order)
            )
        )

    def subs(self, replacements: Mapping[Any, Any]) -> Any:
        """Replace variables by numbers or polynomials, all at once and exactly.

        Replacing one by a CVXPY or PICOS variable gives an AffinePolynomial.
        """
        if any(map(inputs.is_unknown, replacements.values())):
            return _affine().as_affine(self).subs(replacements)
        return self._derived(
            self.terms.mapped(
                calculus.substitution(
                    self.terms.names, self.terms.rows, terms_by_name(replacements)
                )
            )
        )

    def integrate(self, bounds: Mapping[Any, tuple[Any, Any]]) -> Polynomial:
        """The integral over `{name: (lower, upper)}`, a polynomial in the other variables."""
        return self._derived(
            self.terms.mapped(calculus.integral(self.terms.names, self.terms.rows, bounds))
        )

    def pair(self, moments: Any) -> float:
        """The sum of each coefficient times its monomial's moment: the expected value.

        Args:
            moments: `{monomial: number}`, or in one variable the list of moments from degree 0 up.
        """
        names, rows = self.terms.names, self.terms.rows
        image = calculus.pairing(names, rows, moments_by_text(moments, names))
        return float(self.terms.mapped(image).constant)

    def round(self, decimals: int = 0) -> Polynomial:
        """Each coefficient as the nearest exact decimal with that many places."""
        if not isinstance(decimals, numbers.Integral):
            raise InputError(f"decimals must be a whole number, not {decimals!r}")
        rounded = {key: round(c, int(decimals)) for key, c in self.terms.by_monomial().items()}
        return Polynomial(Terms.from_monomials(self.terms.names, rounded))

    __round__ = round

    def prune(self, tolerance: float) -> Polynomial:
        """Without the terms of modulus at most `tolerance`. The others stay exactly as they are."""
        limit = inputs.amount(tolerance, "the tolerance")
        kept = {key: c for key, c in self.terms.by_monomial().items() if abs(c) > limit}
        return self._derived(Terms.from_monomials(self.terms.names, kept))

    def _derived(self, terms: Terms) -> Polynomial:
        result = Polynomial(terms)
        result.is_solved, result.symbols = self.is_solved, self.symbols
        return result

    def _plus(self, other: Polynomial) -> Polynomial:
        return total([self, other])

    def _times(self, other: Polynomial) -> Polynomial:
        return Polynomial(self.terms.times(other.terms))

    def _divided(self, other: Polynomial) -> Polynomial:
        if other.degree or not other:
            raise InputError(f"cannot divide by {other}: only by a nonzero number")
        return self._times(as_polynomial(1 / other.terms.constant))

    def __neg__(self) -> Polynomial:
        return self._derived(self.terms.negated())

    def __pos__(self) -> Polynomial:
        return self

    def __pow__(self, exponent: int) -> Polynomial:
        return self._derived(self.terms.power(inputs.whole_number(exponent, "an exponent")))

    __add__ = __radd__ = _binary(_plus, operator.add)
    __mul__ = __rmul__ = _binary(_times, operator.mul)
    __sub__ = _binary(lambda p, q: p._plus(-q), operator.sub)
    __rsub__ = _binary(lambda p, q: q._plus(-p), lambda p, q: q - p)
    __truediv__ = _binary(_divided, operator.truediv)
    __rtruediv__ = _binary(lambda p, q: q._divided(p), lambda p, q: q / p)
    __ge__ = _binary(lambda p, q: Relation(p - q, False), operator.ge)
    __le__ = _binary(lambda p, q: Relation(q - p, False), operator.le)
    __eq__ = _binary(lambda p, q: Relation(p - q, True), operator.eq)  # type: ignore[assignment]
    __gt__ = _binary(lambda p, q: Relation(p - q, False, True), operator.gt)
    __lt__ = _binary(lambda p, q: Relation(q - p, False, True), operator.lt)

    def __hash__(self) -> int:
        if not self.degree:
            return hash(self.terms.constant)
        return hash((frozenset(self.terms.used), frozenset(self.terms.exact[0].tolist())))

    def __float__(self) -> float:
        if self.degree:
            raise InputError(inputs.OPERAND_ORDER)
        return float(self.terms.constant)

    def __bool__(self) -> bool:
        return len(self.terms.rows) > 0

    def __str__(self) -> str:
        return printing.text(self.terms.by_monomial(), self.terms.names, self.is_solved)

    def __repr__(self) -> str:
        if len(self.terms.rows) > _MOST_TERMS_SHOWN:
            size = f"{len(self.terms.rows):,} terms in {len(self.terms.names):,} variables"
            return f"<Polynomial of degree {self.degree}: {size}>"
        return f"Polynomial({str(self)!r})"

    def _repr_latex_(self) -> str | None:
        return (
            None
            if len(self.terms.rows) > _MOST_TERMS_SHOWN
            else f"${printing.latex(self.terms.by_monomial(), self.terms.names, self.is_solved)}$"
        )


@dataclass(frozen=True, repr=False)
class Relation:
    """`body == 0` if `is_equality`, `body > 0` if `is_strict`, and otherwise `body >= 0`."""

    body: Polynomial
    is_equality: bool
    is_strict: bool = False

    def __bool__(self) -> bool:
        """An equality is true when its two sides are the same polynomial."""
        if not self.is_equality:
            raise InputError(
                f"the constraint {self} has no truth value; Python cannot chain comparisons of "
                "polynomials, so write 0 <= x <= 1 as two constraints, or as text. For a "
                "constraint on each entry of a NumPy array X, compare gddsos.PolynomialArray(X)"
            )
        return not self.body

    def __repr__(self) -> str:
        inequality = ">" if self.is_strict else ">="
        return f"{self.body} {'==' if self.is_equality else inequality} 0"


class Relations(list[Relation]):
    """What comparing arrays gives: a list with one constraint for each entry."""

    def __bool__(self) -> bool:
        """An equality is true when its two sides are the same array."""
        return all(self)


def as_solved(p: Polynomial, is_solved: bool = True) -> Polynomial:
    """The same polynomial, which is shown in short decimals if it `is_solved`."""
    result = Polynomial(p)
    result.is_solved = is_solved
    return result


def with_symbols(terms: Terms, source: Any) -> Polynomial:
    """The polynomial, which remembers the symbols of the SymPy object that it was read from."""
    result = Polynomial(terms)
    result.symbols = assumptions.symbols_of(source)
    return result


def as_polynomial(source: Any) -> Polynomial:
    """`source` as a Polynomial: every public function takes its polynomials through here."""
    if isinstance(source, Polynomial):
        return source
    if isinstance(source, str):
        return Polynomial(parse_terms(source))
    if symbolic.is_sympy(source):
        return with_symbols(symbolic.from_sympy(source), source)
    if isinstance(source, numbers.Number | Decimal):
        return Polynomial(Terms.from_monomials((), {(): exact.rational(source)}))
    raise InputError(
        "expected a polynomial with known coefficients (text, SymPy, a number or a Polynomial), "
        f"not {type(source).__name__}"
    )


def terms_by_name(replacements: Mapping[Any, Any]) -> dict[str, Terms]:
    """What a user gave to `subs`, as `calculus.substitution` takes it."""
    return {inputs.name(key): as_polynomial(value).terms for key, value in replacements.items()}


def moments_by_text(moments: Any, names: tuple[str, ...]) -> Mapping[str, Any]:
    """What a user gave to `pair`, as `calculus.pairing` takes it for these variables."""
    if not isinstance(moments, Mapping):
        if len(names) > 1 or np.ndim(moments) != 1:
            raise InputError("give the moments as {monomial: number}, or in one variable as a list")
        powers = moments if names else moments[:1]
        return {printing.monomial((0,) * k, names): value for k, value in enumerate(powers)}
    if not isinstance(moments, dict):
        return moments  # a member's moments read any monomial's text, and know which are zero
    found = {}
    for key, value in moments.items():
        terms = as_polynomial(key).terms
        if list(terms.by_monomial().values()) != [1]:
            raise InputError(f"{key} is not a monomial")
        if set(terms.used) <= set(names):
            found[str(Polynomial(terms.over(names)))] = value
    return found


def total(parts: Sequence[Polynomial]) -> Polynomial:
    """The sum of many polynomials, in one pass."""
    return Polynomial(Terms.total([p.terms for p in parts]))


def variables(names: str | Iterable[str]) -> tuple[Polynomial, ...]:
    """One polynomial for each name: `x, y = variables("x y")`. The result is always a tuple.

    In text, `"x1:4"` stands for x1, x2 and x3.
    """
    return tuple(
        Polynomial(Terms.from_monomials((name,), {(0,): 1})) for name in inputs.names(names)
    )
