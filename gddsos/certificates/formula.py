"""An identity as people write it, and its three spellings: text, LaTeX and SymPy."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.polynomials import printing, symbolic

Expanded = tuple[tuple[Monomial, Fraction], ...]  # a polynomial, with its leading term first


class Sum(NamedTuple):
    """Products that are added up inside one pair of brackets."""

    parts: tuple[Product, ...]


class Product(NamedTuple):
    """A number times powers. `reason` says why it is nonnegative, if its shape does not."""

    weight: Fraction
    powers: tuple[tuple[Expanded | Sum, int], ...]
    reason: str = ""


def expanded(p: Poly) -> Expanded:
    """The terms of p in the order in which they are printed."""
    return tuple(sorted(p.fractions().items(), key=lambda term: (-len(term[0]), term[0])))


def primitive(p: Poly) -> tuple[Fraction, Poly]:
    """A number c, and p / c with coprime integers of which the leading one is positive."""
    terms = {key: c for key, c in p.terms.items() if c}
    if not terms:
        return Fraction(0), Poly({(): 1})
    leading = terms[min(terms, key=lambda key: (-len(key), key))]
    divisor = math.gcd(*terms.values()) * (1 if leading > 0 else -1)
    return Fraction(divisor, p.under), Poly({key: c // divisor for key, c in terms.items()})


def product(weight: Fraction, powers: Iterable[tuple[Expanded, int]]) -> Product:
    """Equal factors become one power, and single variables come first."""
    variables: Counter[int] = Counter()
    others: Counter[Expanded] = Counter()
    for base, k in powers:
        if len(base) == 1 and base[0][1] > 0:
            weight *= base[0][1] ** k
            variables.update(base[0][0] * k)
        else:
            others[base] += k
    first = [((((j,), Fraction(1)),), k) for j, k in sorted(variables.items())]
    return Product(weight, (*first, *others.items()))


def whole(p: Poly, reason: str) -> Product:
    """A polynomial as one summand. A number needs no reason."""
    terms = p.fractions()
    if terms.keys() <= {()}:
        return Product(terms.get((), Fraction(0)), ())
    return Product(Fraction(1), ((expanded(p), 1),), reason)


def power(weight: Fraction, p: Poly, k: int, factors: Iterable[Expanded] = ()) -> Product:
    """`weight * p^k * factors`, with the number and the monomial that divide p taken out."""
    content, p = primitive(p)
    leading = expanded(p)[0][1]
    monic = content * leading, Poly(p.terms, int(leading))
    content, p = min((content, p), monic, key=lambda way: _digits(weight * way[0] ** k, way[1]))
    first, *rest = map(Counter, p.terms)
    for key in rest:
        first &= key
    lowered = Poly(
        {tuple((Counter(key) - first).elements()): c for key, c in p.terms.items()}, p.under
    )
    bases = expanded(Poly({tuple(first.elements()): 1})), expanded(lowered)
    return product(weight * content**k, [*((b, k) for b in bases), *((f, 1) for f in factors)])


def _digits(weight: Fraction, p: Poly) -> int:
    """How many characters the numbers of a weight and a polynomial take."""
    numbers = [printing.number(abs(c)) for c in p.fractions().values() if abs(c) != 1]
    return sum(map(len, numbers)) + len(_text_number(weight))


class _Spelling(NamedTuple):
    """The signs of text or of LaTeX."""

    polynomial: Callable[[printing.Terms, Sequence[str]], str]
    number: Callable[[Fraction], str]
    brackets: str
    exponent: str
    times: str
    reason: str


def _text_number(value: Fraction) -> str:
    """A fraction, unless the decimal is shorter."""
    quotient = f"{Decimal(value.numerator):f}/{Decimal(value.denominator):f}"
    return min(quotient, printing.number(value), key=len)


def _latex_number(value: Fraction) -> str:
    top, slash, under = _text_number(value).partition("/")
    return rf"\frac{{{top}}}{{{under}}}" if slash else printing.latex_number(value)


_TEXT = _Spelling(printing.text, _text_number, "({})", "^{}", "*", "   [{}]")
_LATEX = _Spelling(
    printing.latex, _latex_number, r"\left({}\right)", "^{{{}}}", r"\,", r" \quad \text{{[{}]}}"
)


class Formula(NamedTuple):
    """An equation to display: `left` equals the sum of `right`."""

    names: Sequence[str]
    left: Product
    right: Sequence[Product]

    def text(self) -> str:
        """One line for the left side, and one for each summand."""
        left, *right = self._lines(_TEXT)
        return f"  {left}\n  = " + "\n  ".join(right)

    def latex(self) -> str:
        """The same lines for math mode."""
        left, *right = self._lines(_LATEX)
        return rf"\begin{{aligned}} {left} &= " + r" \\ &".join(right) + r" \end{aligned}"

    def to_sympy(self) -> Any:
        """An equation in which nothing is multiplied out."""
        import sympy

        def built(part: Product) -> Any:
            factors = [] if part.weight == 1 else [sympy.Rational(*part.weight.as_integer_ratio())]
            for base, k in part.powers:
                if isinstance(base, Sum):
                    inside = added(base.parts)
                else:
                    inside = symbolic.to_sympy(dict(base), self.names)
                factors.append(inside if k == 1 else sympy.Pow(inside, k, evaluate=False))
            return sympy.Mul(*factors, evaluate=False)

        def added(parts: Sequence[Product]) -> Any:
            return sympy.Add(*map(built, parts), evaluate=False)

        return sympy.Eq(built(self.left), added(self.right), evaluate=False)

    def _lines(self, spelling: _Spelling) -> list[str]:
        weight, powers, _ = self.left
        base, k = powers[0] if len(powers) == 1 else (Sum(()), 0)
        if weight == k == 1 and not isinstance(base, Sum):
            left = spelling.polynomial(dict(base), self.names)
        else:
            (left,) = self._signed([self.left], spelling)
        return [left, *self._signed(self.right, spelling)]

    def _signed(self, parts: Sequence[Product], spelling: _Spelling) -> list[str]:
        """Each part, after the sign that joins it to those before."""
        lines: list[str] = []
        for weight, powers, reason in parts:
            factors = [
                self._base(base, spelling) + (spelling.exponent.format(k) if k > 1 else "")
                for base, k in powers
            ]
            if abs(weight) != 1 or not factors:
                factors.insert(0, spelling.number(abs(weight)))
            plus, minus = ("+ ", "- ") if lines else ("", "-")
            note = spelling.reason.format(reason) if reason else ""
            lines.append((minus if weight < 0 else plus) + spelling.times.join(factors) + note)
        return lines or ["0"]

    def _base(self, base: Expanded | Sum, spelling: _Spelling) -> str:
        if isinstance(base, Sum):
            return spelling.brackets.format(" ".join(self._signed(base.parts, spelling)))
        written = spelling.polynomial(dict(base), self.names)
        is_variable = len(base) == 1 and len(base[0][0]) == 1 and base[0][1] == 1
        return written if is_variable else spelling.brackets.format(written)
