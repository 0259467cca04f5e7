"""Polynomials as exact text, and as LaTeX."""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext
from fractions import Fraction
from itertools import groupby

from gddsos._names import shown_name

Terms = Mapping[tuple[int, ...], Fraction]

_SHORT_DIGITS = 6  # a solver's further digits are mostly noise
_LATEX_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}"}
)


def number(value: Fraction) -> str:
    """An integer, a short exact decimal, or else `p/q`."""
    top, under = Decimal(value.numerator), Decimal(value.denominator)
    if under == 1:
        return f"{top:f}"
    with localcontext(prec=15):
        decimal = top / under
    return f"{decimal:g}" if decimal == value else f"{top:f}/{under:f}"


def on_safe_side(bound: float, is_lower: bool) -> str:
    """A bound in ten digits, rounded so that it is still a bound."""
    with localcontext(prec=10, rounding=ROUND_FLOOR if is_lower else ROUND_CEILING):
        return f"{float(+Decimal(bound)) + 0.0:.10g}"


def text(terms: Terms, names: Sequence[str], decimals: bool = False) -> str:
    """Highest degree first, with `*` and `^`. A name that is no plain word is quoted.

    With `decimals`, coefficients are rounded to six significant digits.
    """

    def power(j: int, k: int) -> str:
        return shown_name(names[j]) + ("" if k == 1 else f"^{k}")

    return _written(_shortened(terms) if decimals else terms, number, power, "*")


def monomial(variables: Sequence[int], names: Sequence[str]) -> str:
    """One monomial, from its 0-based variables."""
    return text({tuple(variables): Fraction(1)}, names)


def latex(terms: Terms, names: Sequence[str], decimals: bool = False) -> str:
    """For math mode. Names are escaped, so they stay text whatever they hold."""
    symbols = list(map(latex_name, names))
    if len(set(symbols)) < len(symbols):  # x1 and x_1 must not look alike
        symbols = list(map(_latex_text, names))

    def power(j: int, k: int) -> str:
        return symbols[j] + ("" if k == 1 else f"^{{{k}}}")

    return _written(_shortened(terms) if decimals else terms, latex_number, power, r"\,")


def latex_number(value: Fraction) -> str:
    """`number` for math mode."""
    written = re.sub(r"(\d+)/(\d+)", r"\\frac{\1}{\2}", number(value))
    return re.sub(r"e([-+]\d+)", r" \\cdot 10^{\1}", written)


def latex_name(name: str) -> str:
    """A variable's name for math mode."""
    if match := re.fullmatch(r"([A-Za-z])(?:_?([0-9]+))?", name):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else match[1]
    return _latex_text(name)


def _latex_text(name: str) -> str:
    return rf"\text{{{shown_name(name).translate(_LATEX_ESCAPES)}}}"


def _shortened(terms: Terms) -> Terms:
    divide = Context(prec=_SHORT_DIGITS).divide
    return {key: Fraction(divide(c.numerator, c.denominator)) for key, c in terms.items()}


def _written(
    terms: Terms, numeral: Callable[[Fraction], str], power: Callable[[int, int], str], times: str
) -> str:
    parts: list[str] = []
    for key in sorted(terms, key=lambda key: (-len(key), key)):
        value = terms[key]
        factors = [power(j, len(list(run))) for j, run in groupby(key)]
        if abs(value) != 1 or not factors:
            factors.insert(0, numeral(abs(value)))
        sign = ("-" if value < 0 else "") if not parts else (" - " if value < 0 else " + ")
        parts.append(sign + times.join(factors))
    return "".join(parts) or "0"
