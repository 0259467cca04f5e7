"""Formulas and constraints as people type them. Nothing here is ever evaluated as code."""

import json
import re

from gddsos._files import StrPath, read_text
from gddsos.polynomials import monomials
from gddsos.polynomials.terms import Lifting, RelationTerms, Terms
from gddsos.polynomials.text.expansion import TermSum
from gddsos.polynomials.text.grammar import Grammar
from gddsos.polynomials.text.scanner import LETTER, LETTER_OR_DIGIT, Scanner, shown, token_pattern

_WORD = rf"{LETTER}{LETTER_OR_DIGIT}*(?:\[[0-9][0-9,]*\])*+"
_QUOTED = r'"(?:[^"\\\x00-\x1f]|\\["\\bfnrt]|\\u[0-9a-fA-F]{4})++"'  # any name, as a JSON string
_TOKENS = token_pattern("#.*", f"{_WORD}|{_QUOTED}")
_RELATIONS = {"<=": "<=", "≤": "<=", ">=": ">=", "≥": ">=", "=": "==", "==": "=="}
_STRICT = {"<": "<", ">": ">"}
SENSES = _RELATIONS | _STRICT


def scanner_for(text: str, path: StrPath | None = None) -> Scanner:
    """The tokens of a formula."""
    return Scanner(text, _TOKENS, path)


def unquoted(name: str) -> str:
    """The name that a token stands for."""
    return str(json.loads(name)) if name.startswith('"') else name


def parse_terms(text: str, lifter: Lifting | None = None) -> Terms:
    """The polynomial that a formula states, with its variables in natural order."""
    return _Formula(text, None, lifter).polynomial()


def read_terms(path: StrPath) -> Terms:
    """The polynomial in a file that holds one formula, with `#` before comments."""
    return _Formula(read_text(path), path).polynomial()


def is_comparison(text: str) -> bool:
    """Whether a text compares formulas, outside its comments and quoted names."""
    return bool(re.search("[<>=≤≥]", re.sub(f"{_QUOTED}|#.*", "", text)))


def parse_comparisons(
    text: str, lifter: Lifting | None = None, allow_strict: bool = False
) -> list[RelationTerms]:
    """The constraints in a comparison, or in a chain of them such as `0 <= x <= 1`."""
    return _Formula(text, None, lifter).relations(allow_strict)


class _Formula(Grammar):
    """A product needs no `*`, except where the text could mean something else."""

    def __init__(self, text: str, path: StrPath | None, lifter: Lifting | None = None) -> None:
        super().__init__(scanner_for(text, path), lifter)
        self._source = text  # the scanner's copy has plain signs, even inside quotes
        self._before_bracket: dict[str, int] = {}  # names that are seen nowhere else so far

    def polynomial(self) -> Terms:
        terms = self.expression()
        if self.scanner.token in _RELATIONS:
            raise self.scanner.error(
                f"expected a polynomial, but {shown(self.scanner.token)} makes this a constraint"
            )
        return self._finished([terms])[0]

    def relations(self, allow_strict: bool) -> list[RelationTerms]:
        scanner = self.scanner
        bodies, senses = [], []
        left = self.expression()
        allowed = SENSES if allow_strict else _RELATIONS
        while sense := allowed.get(scanner.token):
            at = scanner.start
            scanner.advance()
            right = self.expression()
            greater, less = (right, left) if sense in ("<=", "<") else (left, right)
            bodies.append(self.difference(greater, less, at))
            senses.append(sense)
            left = right
        if scanner.token in _STRICT:
            raise scanner.error("strict inequalities are not supported: use <= or >=")
        if not bodies:
            raise scanner.unexpected("<=, >= or ==, as in 'x + y <= 1'")
        polynomials = self._finished(bodies)
        return [
            RelationTerms(p, sense == "==", sense in _STRICT)
            for p, sense in zip(polynomials, senses, strict=True)
        ]

    def variable(self, name: str, at: int) -> int:
        if name.startswith('"'):
            name = unquoted(self._source[at : at + len(name)])
            self.numbers.setdefault(name, len(self.numbers))
        if self._before_bracket:
            self._before_bracket.pop(name, None)
        return super().variable(name, at)

    def call(self, name: str, at: int) -> TermSum:
        """`x(x - 1)` is a product, since x also stands alone; `f(x)` and `x(1)` are not."""
        if name.startswith('"'):
            return {(self.variable(name, at),): 1}
        if name not in self.numbers:
            self._before_bracket[name] = at
        return {(super().variable(name, at),): 1}

    def check_implied_product(self) -> None:
        scanner = self.scanner
        if scanner.opens_line:
            raise scanner.error("this line continues a formula, so +, - or * must join the two")
        if scanner.touches and scanner.text[scanner.start - 1] in "0123456789.":
            if scanner.token in ("i", "j", "J", "im"):
                raise scanner.error(
                    f"complex numbers are not supported; if {scanner.token} is a variable, "
                    "put * before it"
                )
            if re.match(r"_[0-9]", scanner.token):
                raise scanner.error("write numbers with no _ between their digits")

    def _finished(self, bodies: list[TermSum]) -> list[Terms]:
        """The polynomials over all the names of the text, which must end here."""
        scanner = self.scanner
        if scanner.kind != "end":
            raise scanner.unexpected("an operator")
        for name, at in self._before_bracket.items():
            raise scanner.error(
                f"the function {shown(name)} is not a polynomial; for a product put * before the "
                "bracket, and for an index write x1 or x[1]",
                at,
            )
        names = monomials.natural_order(self.numbers)
        places = {self.numbers[name]: j for j, name in enumerate(names)}
        with self.placed(0):
            return [self.expander.polynomial(terms, names, places) for terms in bodies]
