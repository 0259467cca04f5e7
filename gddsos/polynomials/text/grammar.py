"""The grammar of expressions, which formulas, PIP and GAMS share.

sum      = product {("+" | "-") product}
product  = factor {["*" | "/"] factor}
factor   = {"+" | "-"} atom [("^" | "**") factor | superscript]
atom     = number | name | name "(" ... ")" | "(" sum ")"
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice
from typing import ClassVar

from gddsos.errors import InputError, TooLargeError
from gddsos.polynomials import monomials
from gddsos.polynomials.terms import Lifting
from gddsos.polynomials.text.expansion import Expander, Number, TermSum
from gddsos.polynomials.text.scanner import SUPERSCRIPTS, Scanner, shown

MAX_NESTING = 150

NOT_FINITE = frozenset({"nan", "inf", "infinity"})

FUNCTION = re.compile(
    "(?:a|arc)?(?:sin|cos|tan)h?|cot|exp|ln|log(?:2|10)?|sqrt|cbrt|abs|sign|min|max|floor|ceil|erf",
    re.IGNORECASE,
)
_ROOTS = {"sqrt": Fraction(1, 2), "cbrt": Fraction(1, 3)}
LIFTED = frozenset({*_ROOTS, "abs", "max", "min"})
RAISED = str.maketrans(SUPERSCRIPTS + "⁺⁻", "0123456789+-")


class Grammar:
    """Reads expressions from a scanner and multiplies them out.

    A language adapts it through `variable`, `call`, `exponent` and `check_implied_product`.
    With a `lifter` it also reads quotients, rational powers, `sqrt`, `cbrt`, `abs`, `max` and
    `min`, whose new variables it numbers through `new_variable`.

    Attributes:
        numbers: The number that stands for each name in `TermSum`, in order of first use.
        brackets: Each opening bracket of the language, with the one that closes it.
    """

    brackets: ClassVar[dict[str, str]] = {"(": ")"}

    def __init__(self, scanner: Scanner, lifter: Lifting | None = None) -> None:
        self.scanner, self.lifter = scanner, lifter
        self._names: list[str] = []
        self.expander = Expander(lambda: scanner.count)
        self.numbers: dict[str, int] = {}
        self._depth = 0
        self._working_at = 0

    def expression(self) -> TermSum:
        """Read a sum, up to the first token that cannot continue it."""
        with self.placed(self.scanner.start):
            return self.sum()

    def difference(self, left: TermSum, right: TermSum, at: int) -> TermSum:
        """`left - right`, for the relation at the offset `at`."""
        total = self.expander.copied(left)
        with self.placed(at):
            self.expander.add(total, right, -1)
        return total

    @contextmanager
    def placed(self, at: int) -> Iterator[None]:
        """Give a place to a limit that the expander meets: `at`, or the last factor read."""
        self._working_at = at
        try:
            yield
        except TooLargeError as error:
            raise self.scanner.error(str(error), self._working_at, TooLargeError) from None

    def sign(self) -> int:
        """Read any number of signs."""
        sign = 1
        while self.scanner.token in ("+", "-"):
            if self.scanner.advance() == "-":
                sign = -sign
        return sign

    def variable(self, name: str, at: int) -> int:
        """The number of the variable with this name."""
        if name not in self.numbers:
            if name.lower() in NOT_FINITE:
                raise self.scanner.error(f"{name} is not a finite number", at)
            self.numbers[name] = len(self.numbers)
        return self.numbers[name]

    def new_variable(self, name: str) -> int:
        """The number of a variable that the lifter gave."""
        return self.numbers.setdefault(name, len(self.numbers))

    def name_of(self, number: int) -> str:
        """The name of the variable with this number."""
        if missing := len(self.numbers) - len(self._names):
            self._names += reversed(list(islice(reversed(self.numbers), missing)))
        return self._names[number]

    def call(self, name: str, at: int) -> TermSum:
        """Read what a name before a bracket means. The bracket is the current token."""
        raise self.not_polynomial(name, at)

    def exponent(self) -> TermSum:
        """Read what follows `^`."""
        return self.factor()

    def check_implied_product(self) -> None:
        """Raise if the current token may not be a factor with no `*` before it."""

    def not_polynomial(self, function: str, at: int) -> InputError:
        """The error for a function."""
        return self.scanner.error(f"the function {shown(function)} is not a polynomial", at)

    def sum(self) -> TermSum:
        """Read a sum inside an expression."""
        total = self._product()
        while self.scanner.token in ("+", "-"):
            sign = self.sign()
            self.expander.add(total, self._product(), sign)
        return total

    def _product(self) -> TermSum:
        """Single terms are gathered apart from sums, so a plain monomial needs no expansion."""
        scanner, expander = self.scanner, self.expander
        coefficient: Number = 1
        variables: list[int] = []
        sums: TermSum | None = None
        divides = scaled = False
        while True:
            at = scanner.start
            factor = self.factor()
            self._working_at = at
            if divides:
                factor = self.reciprocal(factor, at)
            if len(factor) == 1:
                [(key, value)] = factor.items()
                variables += key
                if len(variables) > monomials.MAX_DEGREE:
                    monomials.check_size(1, len(variables))
                if value != 1:
                    coefficient = expander.checked(coefficient * value) if scaled else value
                    scaled = True
            else:
                sums = factor if sums is None else expander.product(sums, factor)
            divides = scanner.token == "/"
            if divides or scanner.token == "*":
                scanner.advance()
            elif scanner.kind == "name" or scanner.token == "(":
                self.check_implied_product()
            else:
                break
        term = {expander.monomial(variables): coefficient}
        if sums is None:
            return term
        if variables:
            return expander.product(sums, term)
        return sums if coefficient == 1 else expander.scaled(sums, coefficient)

    def factor(self) -> TermSum:
        """Read a signed atom with its power."""
        scanner = self.scanner
        sign = self.sign() if scanner.kind == "sign" else 1
        at = self._working_at = scanner.start
        self._depth += 1
        if self._depth > MAX_NESTING + 1:
            raise TooLargeError(f"brackets and powers nest deeper than {MAX_NESTING}, the limit")
        first = scanner.token
        terms = self.atom()
        is_lifted = self._lifts(first) and scanner.text[at + len(first) : scanner.start].strip()
        if scanner.token in ("^", "**"):
            scanner.advance()
            terms = self.power(terms, self.exponent(), at)
        elif scanner.kind == "superscript":
            exponent = self.expander.number(scanner.advance().translate(RAISED))
            terms = self.power(terms, {(): exponent}, at)
        self._depth -= 1
        is_followed = scanner.token == "(" or scanner.kind in ("name", "number")
        if is_followed and not is_lifted and FUNCTION.fullmatch(first):
            if self._lifts(first):
                raise scanner.error(f"write the argument in brackets, as in {first}(x)", at)
            raise self.not_polynomial(first, at)  # as in sin(x), sin x or sin^2(x)
        if sign > 0:
            return terms
        opposite: TermSum = {}
        self.expander.add(opposite, terms, -1)
        return opposite

    def atom(self) -> TermSum:
        """Read a number, a variable, a call or a sum in brackets."""
        scanner = self.scanner
        at = scanner.start
        if scanner.kind == "name":
            name = scanner.advance()
            if scanner.token in self.brackets:
                return self._function(name, at) if self._lifts(name) else self.call(name, at)
            return {(self.variable(name, at),): 1}
        if scanner.kind == "number":
            value = self.expander.number(scanner.advance())
            return {(): value} if value else {}
        if scanner.token not in self.brackets:
            raise scanner.unexpected("a number, a variable or '('")
        closing = self.brackets[scanner.advance()]
        terms = self.sum()
        if scanner.kind == "end":
            raise scanner.error("this bracket is never closed", at)
        scanner.expect(closing)
        return terms

    def power(self, base: TermSum, exponent: TermSum, at: int) -> TermSum:
        """`base ** exponent`, for the base at the offset `at`."""
        self._working_at = at
        if any(exponent):
            raise self.scanner.error("a variable in an exponent is not a polynomial", at)
        value = exponent.get((), 0)
        if self.lifter and (value.denominator != 1 or (value < 0 and any(base))):
            return self.lift("power", [base], at, value)
        if value.denominator != 1:
            raise self.scanner.error("a power with a fractional exponent is not a polynomial", at)
        if value < 0 and any(base):
            raise self.scanner.error(f"a negative power of {self._a(base)} is not a polynomial", at)
        if value < 0:
            base = self.reciprocal(base, at)
        return self.expander.power(base, abs(value.numerator))

    def _lifts(self, name: str) -> bool:
        return self.lifter is not None and name.lower() in LIFTED

    def _function(self, name: str, at: int) -> TermSum:
        """Read the arguments of a function that is lifted. The bracket is the current token."""
        scanner, function = self.scanner, name.lower()
        closing = self.brackets[scanner.advance()]
        arguments = [self.sum()]
        while function in ("max", "min") and scanner.accept(","):
            arguments.append(self.sum())
        scanner.expect(closing)
        if function in _ROOTS:
            return self.lift("power", arguments, at, _ROOTS[function])
        return self.lift(function, arguments, at)

    def lift(
        self, function: str, arguments: list[TermSum], at: int, exponent: Number = 1
    ) -> TermSum:
        assert self.lifter is not None
        used = sorted({j for terms in arguments for key in terms for j in key})
        names, places = tuple(map(self.name_of, used)), {j: k for k, j in enumerate(used)}
        given = [self.expander.polynomial(terms, names, places) for terms in arguments]
        try:
            result = self.lifter.apply(function, given, Fraction(exponent))
        except InputError as error:
            raise self.scanner.error(str(error), at) from None
        known = dict(zip(names, used, strict=True))
        numbers = [known[v] if v in known else self.new_variable(v) for v in result.names]
        terms = result.by_monomial().items()
        return {tuple(sorted(numbers[j] for j in key)): value for key, value in terms}

    def reciprocal(self, terms: TermSum, at: int) -> TermSum:
        if self.lifter and any(terms):
            return self.lift("power", [terms], at, -1)
        if any(terms):
            raise self.scanner.error(f"division by {self._a(terms)} is not a polynomial", at)
        if not terms:
            raise self.scanner.error("division by zero", at)
        return {(): 1 / Fraction(terms[()])}

    def _a(self, terms: TermSum) -> str:
        """Words for an expression that is not constant."""
        key = next(key for key in terms if key)
        name = shown(list(self.numbers)[key[0]])
        return name if terms == {key[:1]: 1} else f"an expression in {name}"
