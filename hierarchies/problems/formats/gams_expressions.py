"""The tokens and the expressions of a GAMS scalar model."""

import re
from fractions import Fraction
from typing import ClassVar

from gddsos.errors import InputError
from gddsos.polynomials.text.expansion import TermSum
from gddsos.polynomials.text.scanner import LETTER, LETTER_OR_DIGIT, shown, token_pattern
from hierarchies.problems.formats.reader import INFINITY, End, Reader

# The reserved words that begin a statement, and so end the one before even with no ';'.
TYPES = "free|positive|nonnegative|negative|binary|integer|sos[12]|semicont|semiint"
_KEYWORDS = (
    f"(?:variable|equation|model|option|set|parameter|scalar|table|acronym|file)s?|{TYPES}"
    r"|solve|display|alias|singleton|loop|if|for|while|repeat|abort|execute(?:_(?:un)?load\w*)?|put"
)
# Where a word can only be a name: before `..` or `.lo =`, and as an operand in a definition.
_DEFINED = re.compile(rf"\b({_KEYWORDS})(?:\s*\.\.|\.\w+\s*=)", re.IGNORECASE | re.ASCII)
_DEFINITION = re.compile(r"\.\.[^;]*")
_OPERAND = re.compile(rf"(?:(?:\.\.|[-+*=,(\[{{])\s*|/ *)({_KEYWORDS})\b", re.IGNORECASE | re.ASCII)
_QUOTED = r"'[^'\n]*'|\"[^\"\n]*\""
_POWERS = ("power", "rpower", "vcpower", "cvpower")
_SPECIAL_VALUE = re.compile(r"[-+\s]*(?ai:inf|eps)\b")


def tokens(text: str) -> re.Pattern[str]:
    """The tokens of a file. A reserved word that it uses as a name is no keyword there."""
    text = re.sub(_QUOTED, "", text)
    names = _DEFINED.findall(text) + _OPERAND.findall(";".join(_DEFINITION.findall(text)))
    used = "|".join(sorted({name.lower() for name in names})) or "(?!)"
    return token_pattern(
        "(?!)",  # comments go with the directives, before there are tokens
        f"{LETTER}{LETTER_OR_DIGIT}*",
        keyword=rf"(?ai:(?:{TYPES})(?=\s+variables?\b)|(?!(?:{used})\b)(?:{_KEYWORDS}))(?!\w)",
        constant=r"%\w+\.\w+%",  # GAMS's own, as in `option solveLink = %solveLink.callModule%`
        relation="=[A-Za-z]=",
        quoted=_QUOTED,
    )


class GamsExpressionReader(Reader):
    """A reader of expressions. Names are kept as declared, and looked up in lower case."""

    brackets: ClassVar[dict[str, str]] = {"(": ")", "[": "]", "{": "}"}

    def variable(self, name: str, at: int) -> int:
        if (number := self.numbers.get(name.lower())) is None:
            raise self.scanner.error(f"{shown(name)} is not a declared variable", at)
        return number

    def call(self, name: str, at: int) -> TermSum:
        scanner, function = self.scanner, name.lower()
        if function in ("sum", "prod") or function in self.numbers:
            raise self.not_scalar(name, at)
        if function not in ("sqr", "poly", *_POWERS):
            raise self.not_polynomial(name, at)
        closing = self.brackets[scanner.advance()]
        base = self.sum()
        if function == "sqr":
            terms = self.power(base, {(): 2}, at)
        else:
            scanner.expect(",")
            terms = self._series(base) if function == "poly" else self.power(base, self.sum(), at)
        scanner.expect(closing)
        return terms

    def exponent(self) -> TermSum:
        sign = self.sign()
        terms = self.atom()
        if self.scanner.token in ("**", "^"):
            raise self.scanner.error("a power of a power needs brackets")
        return {key: sign * value for key, value in terms.items()}

    def check_implied_product(self) -> None:
        raise self.scanner.unexpected("an operator or ';'")

    def constant(self, what: str) -> End:
        """Read an expression with no variable, or `inf` or `eps`."""
        scanner = self.scanner
        at = scanner.start
        if _SPECIAL_VALUE.match(scanner.text, at):
            sign = self.sign()
            return sign * INFINITY if scanner.advance().lower() == "inf" else Fraction(0)
        terms = self.expression()
        if any(terms):
            raise scanner.error(f"{what} must be a number", at)
        return Fraction(terms.get((), 0))

    def not_scalar(self, name: str, at: int) -> InputError:
        """The error for sets, data and indices."""
        return self.scanner.error(
            f"{shown(name)} has no place in a scalar model; GAMS writes one with the solver "
            "CONVERT",
            at,
        )

    def _series(self, base: TermSum) -> TermSum:
        """Read `a0, a1, ...`, and give `a0 + a1*base + ...`."""
        total = dict(self.sum())
        power: TermSum = {(): 1}
        while self.scanner.accept(","):
            power = self.expander.product(power, base)
            self.expander.add(total, self.expander.product(self.sum(), power))
        return total
