"""The LP format of CPLEX, Gurobi, SCIP, HiGHS and Pyomo, with quadratic terms in brackets."""

from typing import ClassVar

from gddsos._files import StrPath
from gddsos.polynomials.text.expansion import TermSum
from gddsos.polynomials.text.scanner import Scanner
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats.pip import TOKENS, PipReader


def parse(text: str, path: StrPath) -> ProblemData:
    """The problem in an LP file, with its variables in natural order."""
    return _LpReader(Scanner(text, TOKENS, path)).read()


class _LpReader(PipReader):
    """PIP's sections, with square brackets, and with no product of variables left implied."""

    brackets: ClassVar[dict[str, str]] = {"[": "]"}
    _after_number = False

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

    def check_implied_product(self) -> None:
        self.refuse_other_section()
        if not self._after_number:
            raise self.scanner.unexpected("+, -, * or a relation")
