"""The expressions of NL files: operators in prefix order, one item a line."""

import re
from fractions import Fraction
from typing import NamedTuple

from gddsos.polynomials.text.expansion import Number, TermSum
from gddsos.polynomials.text.scanner import NUMBER, Scanner, shown
from hierarchies.problems.formats.reader import Reader

LINES = re.compile(r"(?:\s++|#.*+)*+(?:(?P<end>\Z)|(?P<line>[^\s#]++(?:[^\S\n]++[^\s#]++)*+))")

_NUMERAL = re.compile(f"[-+]?{NUMBER}")
_WHOLE = re.compile("[0-9]{1,15}")

# By code: the name, and the number of operands, or None if the next line gives it.
_OPERATORS: dict[int, tuple[str, int | None]] = {
    0: ("sum", 2),
    1: ("minus", 2),
    2: ("product", 2),
    3: ("quotient", 2),
    5: ("power", 2),
    11: ("min", None),
    12: ("max", None),
    15: ("abs", 1),
    16: ("negative", 1),
    39: ("sqrt", 1),
    54: ("sum", None),
    76: ("power", 2),
    77: ("square", 1),
}
_REFUSED = {
    4: "mod",
    6: "less",
    13: "floor",
    14: "ceil",
    35: "if-then-else",
    37: "tanh",
    38: "tan",
    40: "sinh",
    41: "sin",
    42: "log10",
    43: "log",
    44: "exp",
    45: "cosh",
    46: "cos",
    47: "atanh",
    48: "atan2",
    49: "atan",
    50: "asinh",
    51: "asin",
    52: "acosh",
    53: "acos",
    55: "div",
    57: "round",
    58: "trunc",
    64: "a piecewise-linear term",
    78: "an exponential",
}


class _Pending(NamedTuple):
    name: str
    arity: int
    at: int
    operands: list[TermSum]


class NlExpressionReader(Reader):
    """A reader of NL expressions, whose tokens are the lines, without comments and blank ones.

    Attributes:
        count: How many variables the file has.
        defined: The value of each defined variable, by its number.
        mentioned: The numbers of the variables that were read since this set was cleared.
    """

    def __init__(self, scanner: Scanner) -> None:
        super().__init__(scanner, lifts=True)
        self.count = 0
        self.defined: dict[int, TermSum] = {}
        self.mentioned: set[int] = set()

    def whole_numbers(self, count: int, skip: int = 0) -> list[int]:
        """Pass a line that starts with this many integers, after `skip` letters."""
        words = self.scanner.token[skip:].split()[:count]
        if len(words) < count or not all(map(_WHOLE.fullmatch, words)):
            raise self.scanner.unexpected(f"{count} whole numbers" if count > 1 else "a count")
        self.scanner.advance()
        return list(map(int, words))

    def numeral(self, word: str) -> Number:
        """The exact value of a word of the current line."""
        if not _NUMERAL.fullmatch(word):
            raise self.scanner.error(f"{shown(word)} is not a finite number")
        value = self.expander.number(word.lstrip("+-"))
        return -value if word.startswith("-") else value

    def numbered_variable(self, word: str) -> TermSum:
        """The variable, or the defined variable, that a word of the current line names."""
        number = int(word) if _WHOLE.fullmatch(word) else -1
        if number in self.defined:
            return self.expander.scaled(self.defined[number], 1)
        if not 0 <= number < self.count:
            raise self.scanner.error(f"there is no variable {shown(word)}")
        self.mentioned.add(number)
        return {(number,): 1}

    def prefix_expression(self) -> TermSum:
        """Read one expression. A stack stands in for recursion, since sums nest very deeply."""
        stack: list[_Pending] = []
        while True:
            if self.scanner.token.startswith("o"):
                stack.append(self._operator())
                continue
            value = self._leaf()
            while stack and len(stack[-1].operands) + 1 == stack[-1].arity:
                name, _, at, operands = stack.pop()
                value = self._applied(name, [*operands, value], at)
            if not stack:
                return value
            stack[-1].operands.append(value)

    def _operator(self) -> _Pending:
        at = self.scanner.start
        (code,) = self.whole_numbers(1, skip=1)
        if code not in _OPERATORS:
            name = _REFUSED.get(code, f"the operator o{code}")
            raise self.scanner.error(f"{name} is neither a polynomial, a quotient nor a root", at)
        name, count = _OPERATORS[code]
        if not (count := count or self.whole_numbers(1)[0]):
            raise self.scanner.error(f"this {name} has no operand", at)
        return _Pending(name, count, at, [])

    def _leaf(self) -> TermSum:
        letter, word = self.scanner.token[:1], self.scanner.token[1:]
        if letter == "v":
            terms = self.numbered_variable(word)
        elif letter in ("n", "l", "s"):
            terms = {(): value} if (value := self.numeral(word)) else {}
        else:
            raise self.scanner.unexpected("an operator, a number or a variable")
        self.scanner.advance()
        return terms

    def _applied(self, name: str, operands: list[TermSum], at: int) -> TermSum:
        first, last, expander = operands[0], operands[-1], self.expander
        if name == "sum":
            total, *rest = sorted(operands, key=len, reverse=True)
            for terms in rest:
                expander.add(total, terms)
            return total
        if name == "minus":
            expander.add(first, last, -1)
            return first
        if name == "negative":
            return expander.scaled(first, -1)
        if name in ("product", "square"):
            return expander.product(first, last)
        if name == "quotient":
            return expander.product(first, self.reciprocal(last, at))
        if name in ("min", "max", "abs"):
            return self.lift(name, operands, at)
        if name == "sqrt":
            last = {(): Fraction(1, 2)}
        if any(last):
            raise self.scanner.error("a variable in an exponent is not supported", at)
        return self.power(first, last, at)
