"""The LP format of CPLEX, Gurobi, SCIP, HiGHS and Pyomo, with quadratic terms in brackets."""

import re
from collections.abc import Iterable
from typing import ClassVar

from gddsos._files import StrPath
from gddsos.polynomials.text.expansion import TermSum
from gddsos.polynomials.text.scanner import NUMBER, Scanner, shown, token_pattern
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats.pip import INDEX, KEYWORD, PipReader
from hierarchies.problems.formats.reader import INFINITY, End, Row, Variable, opened

# As in SCIP and HiGHS, a name runs up to a blank or an operator, and '/' is none inside it.
_IN_NAME = r"[^-+*^:<>=≤≥\[\]\\\s\x00-\x1f\x7f\ufffd]"
_NAME_GOES_ON = rf"(?:{INDEX}|{_IN_NAME})"
_NAME = rf"(?![/∞]|\.?[0-9]){_IN_NAME}{_NAME_GOES_ON}*+"
_LABEL = rf"(?:{_NAME}|[0-9]++)\s*+:"
_TOKENS = token_pattern(r"\\.*", _NAME, label=_LABEL, section=rf"{KEYWORD}(?!{_NAME_GOES_ON})")
_SIDE = rf"[-+\s]*+(?>{NUMBER}|(?i:inf(?:inity)?))"
# A row that starts `1 <= ...`, unless just a number follows: then it is one with no variable.
_RANGED = re.compile(
    rf"{_SIDE}\s*+[<>=≤≥]++(?!{_SIDE}[ \t]*+(?:\\|$|{_LABEL}|{KEYWORD}(?!\S)))", re.MULTILINE
)


def parse(text: str, path: StrPath) -> ProblemData:
    """The problem in an LP file, with its variables in natural order."""
    return _LpReader(Scanner(text, _TOKENS, path)).read()


class _LpReader(PipReader):
    """PIP's sections, with square brackets, and with no product of variables left implied."""

    brackets: ClassVar[dict[str, str]] = {"[": "]"}
    _after_number = False

    def problem(self, order: Iterable[int]) -> ProblemData:
        self.uncross_bounds()
        return super().problem(order)

    def check_new_name(self, name: str, at: int) -> None:
        if name.count("(") != name.count(")"):  # other programs read 2 (x + y) as two odd names
            raise self.scanner.error(
                f"{shown(name)} is no name, and LP has no sums in round brackets", at
            )

    def constraint(self, at: int) -> None:
        scanner = self.scanner
        if not _RANGED.match(scanner.text, scanner.start):
            super().constraint(at)
            return
        first, sense = self._number("a number"), self._sense()
        row = self._left_side(at)
        other, last = self._right_side()
        if other != sense or sense == "==":
            raise scanner.error("a ranged row must read lower <= terms <= upper", at)
        self.add_sides(row, *((first, last) if sense == "<=" else (last, first)))

    def add_sides(self, row: Row, lower: End, upper: End) -> None:
        super().add_sides(row, *((lower, upper) if lower == upper else opened(lower, upper)))

    def declare_binary(self, variable: Variable) -> None:
        """A later bound still counts, as in SCIP and HiGHS."""
        variable.clip_to_unit()

    def set_bounds(self, variable: Variable, lower: End, upper: End) -> None:
        if upper == INFINITY and variable.integer_at is not None and variable.upper == 1:
            upper = variable.upper  # neither program lifts the upper bound of a binary
        super().set_bounds(variable, lower, upper)

    def factor(self) -> TermSum:
        sign = self.sign()
        is_number = self.scanner.kind == "number"
        terms = super().factor()
        self._after_number = is_number
        return terms if sign > 0 else {key: -value for key, value in terms.items()}

    def atom(self) -> TermSum:
        scanner = self.scanner
        if scanner.kind not in ("name", "number") and scanner.token != "[":
            raise scanner.unexpected("a number, a variable or '['")
        is_halved = scanner.token == "[" and self.in_objective
        terms = super().atom()
        if is_halved and scanner.token != "/":  # some programs would halve it all the same
            raise scanner.unexpected("'/ 2' after the quadratic part of the objective")
        return terms

    def refuse_other_section(self, anywhere: bool = False) -> None:
        """With no implied products, a heading needs no line to itself."""
        super().refuse_other_section(anywhere=True)

    def check_implied_product(self) -> None:
        scanner = self.scanner
        if self._after_number and not scanner.opens_line:
            return
        self.refuse_other_section()
        if not self._after_number:
            raise scanner.unexpected("+, -, * or a relation")
