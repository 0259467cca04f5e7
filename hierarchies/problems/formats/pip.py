"""The PIP format of POLIP and SCIP: the LP format, with products and powers."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from itertools import groupby

from gddsos._files import StrPath
from gddsos.errors import InputError
from gddsos.polynomials import monomials
from gddsos.polynomials.text.expansion import Monomial
from gddsos.polynomials.text.grammar import FUNCTION, NOT_FINITE
from gddsos.polynomials.text.scanner import LETTER, LETTER_OR_DIGIT, Scanner, shown, token_pattern
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats.decimals import decimal_scale, is_decimal, numeral
from hierarchies.problems.formats.reader import (
    INFINITY,
    NO_BOUND,
    End,
    Reader,
    Row,
    Variable,
    opened,
)

_SECTIONS = {
    "minimize": "minimi[sz]e|minimum|min",
    "maximize": "maximi[sz]e|maximum|max",
    "constraints": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "bounds": "bounds?",
    "general": "generals?|gen|integers?|int",
    "binary": "binary|binaries|bin",
    "stop": "end",
}
KEYWORD = f"(?i:{'|'.join(_SECTIONS.values())})"
_SIGNS = "[!#$%&;?@]"
# SCIP writes names as its users give them. Round brackets around an operator are no index.
_IN_INDEX = rf"(?:, |{LETTER_OR_DIGIT}|{_SIGNS}|[,.'\"|~])"
INDEX = rf"\((?:{_IN_INDEX}|\({_IN_INDEX}*+\))++\)|\[(?:{_IN_INDEX}|[-()/])*+\]"
_NAME_GOES_ON = rf"(?:{LETTER_OR_DIGIT}|{_SIGNS}|[.'\"`|~]|{INDEX}|\{{{_IN_INDEX}*+\}})"
_NAME = rf"(?:{LETTER}|{_SIGNS}){_NAME_GOES_ON}*+"
_FUNCTION = rf"(?i:{FUNCTION.pattern}|(?:sqr|square|pow)(?!\([0-9][0-9,_]*\)))(?=\()"
_VARIABLE = f"{_FUNCTION}|{_NAME}"  # flow(a) is one name, but sqrt(a) is not
_TOKENS = token_pattern(
    r"\\.*",
    _VARIABLE,
    label=rf"(?:{_NAME}|[0-9]++)[ \t]*+:",
    section=rf"{KEYWORD}(?!{_NAME_GOES_ON})",
)
# Sections of the LP format, whose headings would otherwise pass for variables.
_SEMI_OR_SOS = "semi-continuous|semi-integer|semis?|sos[12]?"
_OTHER_SECTION = re.compile(
    rf"({_SEMI_OR_SOS}|lazy constraints|user cuts|pwl(?:obj)?"
    r"|gen(?:eral)? ?cons(?:traints?|trs?)?|multi-objectives)(?![^\s\\])"
    r"(?!\s*+(?:[-+*^<>=≤≥:]|free\b))(?P<alone>[ \t]*(?:\\|$))?",
    re.IGNORECASE | re.MULTILINE,
)
# HiGHS writes such headings also when it has nothing to list.
_EMPTY_SECTIONS = re.compile(rf"(?i:(?:(?:{_SEMI_OR_SOS})\s++)++)(?={KEYWORD}(?!\S))")
_SENSES = (
    dict.fromkeys(("<=", "=<", "<", "≤"), "<=")
    | dict.fromkeys((">=", "=>", ">", "≥"), ">=")
    | dict.fromkeys(("=", "=="), "==")
)
_LINE_WIDTH = 100


def parse(text: str, path: StrPath) -> ProblemData:
    """The problem in a PIP file, with its variables in natural order."""
    return PipReader(Scanner(text, _TOKENS, path)).read()


class PipReader(Reader):
    """A reader of PIP. A statement ends where the next token cannot continue it."""

    in_objective = False
    _opened = 0  # the offset of the last section keyword
    _in_use: dict[str, str]  # in a list of variables, the earlier names by their lower case

    def read(self) -> ProblemData:
        scanner = self.scanner
        section, has_objective = self._first_section(), False
        while section != "stop":
            if section in ("minimize", "maximize"):
                if has_objective:
                    raise scanner.error("a second objective; keep one", self._opened)
                has_objective = True
                self._objective(section)
            else:
                self._statements(section)
            section = self._section()
        if scanner.kind != "end":
            raise scanner.unexpected("nothing after End")
        return self.problem(self.numbers[name] for name in monomials.natural_order(self.numbers))

    def _objective(self, sense: str) -> None:
        self.sense, self._in_use = sense, {}
        if self.scanner.token.lower() == "multi":
            self.refuse_other_section(anywhere=True)
        self.in_objective = True
        self.objective = self._left_side(self._label())
        self.in_objective = False

    def _statements(self, section: str) -> None:
        scanner = self.scanner
        self._in_use = {} if section == "constraints" else {v.lower(): v for v in self.numbers}
        while True:
            self.refuse_other_section(anywhere=section != "constraints")
            if scanner.kind in ("section", "end"):
                return
            if section == "constraints":
                self.constraint(self._label())
            elif section == "bounds":
                self._bound()
            else:
                at = scanner.start
                variable = self._listed()
                variable.integer_at = at
                if section == "binary":
                    self.declare_binary(variable)

    def declare_binary(self, variable: Variable) -> None:
        """Confine a variable of the section Binary to [0, 1]."""
        variable.is_binary = True

    def variable(self, name: str, at: int) -> int:
        number = super().variable(name, at)
        if number == len(self.variables):
            self.check_new_name(name, at)
            self.variables.append(Variable(name, lower=Fraction(0)))
        return number

    def check_new_name(self, name: str, at: int) -> None:
        """Raise if a new variable is more likely a slip."""
        if not re.search(r"\w", name):
            raise self.scanner.error(f"{shown(name)} is no name; a comment begins with \\", at)
        if name.endswith(";"):
            raise self.scanner.error("PIP ends no statement with ';'", at + len(name) - 1)
        if name.lower() in self._in_use:
            raise self.scanner.error(
                f"{shown(name)} occurs nowhere above, but {shown(self._in_use[name.lower()])} "
                "does; letter case matters in names",
                at,
            )

    def _first_section(self) -> str:
        """As in SCIP a title may come first, but not where it could be a misspelt objective."""
        scanner = self.scanner
        if scanner.kind == "section":
            return self._section()
        error = scanner.unexpected("Minimize or Maximize")
        while scanner.kind != "end" and not (scanner.kind == "section" and scanner.opens_line):
            scanner.advance()
        if scanner.kind == "end" or (section := self._section()) not in ("minimize", "maximize"):
            raise error
        return section

    def _section(self) -> str:
        scanner = self.scanner
        if scanner.kind == "section" and scanner.count > 1 and not scanner.opens_line:
            raise scanner.error(f"{shown(scanner.token)} is a keyword, and must begin a line")
        self.refuse_other_section()
        self._opened = scanner.start
        word = scanner.take("section", "End" if scanner.kind == "end" else "+, - or a section")
        scanner.accept(":")
        return next(name for name, form in _SECTIONS.items() if re.fullmatch(form, word, re.I))

    def refuse_other_section(self, anywhere: bool = False) -> None:
        """Raise if a section that states more than a polynomial problem begins here.

        Its heading has a line to itself, unless `anywhere`. An empty section is passed.
        """
        scanner = self.scanner
        heading = _OTHER_SECTION.match(scanner.text, scanner.start)
        if not heading or scanner.token in self.numbers:
            return
        if empty := _EMPTY_SECTIONS.match(scanner.text, scanner.start):
            while scanner.start < empty.end():
                scanner.advance()
        elif anywhere or (scanner.opens_line and heading["alone"] is not None):
            raise scanner.error(f"the section {shown(heading[1])} is not supported")

    def _label(self) -> int:
        """Pass the label, if there is one, and give the offset of the statement."""
        at = self.scanner.start
        if self.scanner.kind == "label":
            self.scanner.advance()
        return at

    def _left_side(self, at: int) -> Row:
        """A polynomial that may be empty."""
        scanner = self.scanner
        is_empty = scanner.kind in ("section", "end") or scanner.token in _SENSES
        return Row({} if is_empty else self.expression(), "", at)

    def constraint(self, at: int) -> None:
        """Read a constraint, after its label."""
        row = self._left_side(at)
        sense, side = self._right_side()
        self.add_sides(
            row, -INFINITY if sense == "<=" else side, INFINITY if sense == ">=" else side
        )

    def _right_side(self) -> tuple[str, End]:
        scanner = self.scanner
        sense, side = self._sense(), self._number("a number as the right side")
        if scanner.text.startswith(("->", "<->", "<-"), scanner.start):
            raise scanner.error("indicator constraints are not supported")
        if not scanner.opens_line and scanner.kind not in ("label", "section", "end"):
            raise scanner.unexpected("a new line after the number on the right side")
        return sense, side

    def _bound(self) -> None:
        scanner = self.scanner
        at = scanner.start
        sides: list[tuple[str, End]] = []
        if scanner.kind != "name" or scanner.token.lower() in NOT_FINITE:
            value = self._number("a number or a variable")
            sides.append(({"<=": ">=", ">=": "<=", "==": "=="}[self._sense()], value))
        variable = self._listed()
        if not sides and scanner.accept("free"):
            sides = [(">=", -INFINITY), ("<=", INFINITY)]
        elif not sides or scanner.token in _SENSES:
            sides.append((self._sense(), self._number("a number as the bound")))
        if len(sides) == 2 and {sense for sense, _ in sides} != {"<=", ">="}:
            raise scanner.error("a double bound must read lower <= name <= upper", at)
        variable.bounded_at = at
        lower, upper = variable.lower, variable.upper
        for sense, value in sides:
            if sense != "<=":
                lower = value
            if sense != ">=":
                upper = value
        self.set_bounds(variable, *opened(lower, upper))

    def set_bounds(self, variable: Variable, lower: End, upper: End) -> None:
        """Replace a variable's bounds by those of a later statement."""
        if lower == 0 != variable.lower or upper == INFINITY != variable.upper:
            raise self.scanner.error(
                f"this sets a bound of {shown(variable.name)} back to its default, where SCIP "
                "keeps the earlier one; state each bound once",
                variable.bounded_at,
            )
        variable.lower, variable.upper = lower, upper

    def _listed(self) -> Variable:
        """A variable after the constraints. It may be new: SCIP lists unused ones too."""
        at = self.scanner.start
        return self.variables[self.variable(self.scanner.take("name", "a variable"), at)]

    def _sense(self) -> str:
        if self.scanner.token not in _SENSES:
            raise self.scanner.unexpected("<=, >= or =")
        return _SENSES[self.scanner.advance()]

    def _number(self, what: str) -> End:
        scanner = self.scanner
        sign = self.sign()
        if scanner.token.lower() in ("inf", "infinity", "∞"):
            scanner.advance()
            return sign * INFINITY
        with self.placed(scanner.start):
            value = Fraction(self.expander.number(scanner.take("number", what)))
            if scanner.accept("/"):
                at = scanner.start
                if not (under := self.expander.number(scanner.take("number", "a number"))):
                    raise scanner.error("division by zero", at)
                value /= under
        return sign * value


def lines(problem: ProblemData) -> Iterator[str]:
    """The lines of a PIP file with exactly the problem's feasible set and objective.

    The format has no 1/3. So a constraint that needs it is scaled, such a bound also becomes a
    constraint, and such an objective becomes a variable with a defining equality.
    """
    names = list(problem.variables)
    for name in names:
        _check_name(name)
    objective = problem.objective.terms.by_monomial()
    rows = [(g.terms.by_monomial(), ">=") for g in problem.inequalities]
    rows += [(h.terms.by_monomial(), "=") for h in problem.equalities]
    bounds = []
    for j, name in enumerate(names):
        lower, upper = problem.bounds[name]
        for end, sense in ((lower, ">="), (upper, "<=")):
            if end is not None and abs(end) >= NO_BOUND:
                raise InputError(
                    f"PIP takes a bound of 1e20 or more as infinite, and {shown(name)} has one; "
                    "rescale it, or write POEMA (.json)"
                )
            if end is not None and not is_decimal(end):
                rows.append(({(j,): Fraction(1), (): -end}, sense))
        low = "-inf" if lower is None else numeral(lower, ROUND_FLOOR)
        high = "+inf" if upper is None else numeral(upper, ROUND_CEILING)
        bounds.append(f" {low} <= {name} <= {high}")
    if decimal_scale(objective.values()) != 1:
        name, taken = "objvar", set(names)
        while name in taken:
            name += "_"
        defined: dict[Monomial, Fraction] = {(len(names),): Fraction(1)}
        rows.append((defined | {key: -value for key, value in objective.items()}, "="))
        objective = defined
        names.append(name)
        bounds.append(f" -inf <= {name} <= +inf")
    used = {j for terms in (objective, *(terms for terms, _ in rows)) for key in terms for j in key}
    objective |= {(j,): Fraction(0) for j in range(len(names)) if j not in used}

    yield problem.sense.capitalize()
    yield from _wrapped(["obj:", *_words(objective, names)])
    yield "Subject to"
    for number, (terms, sense) in enumerate(rows, 1):
        if (scale := decimal_scale(terms.values())) != 1:
            terms = {key: scale * value for key, value in terms.items()}
        side = numeral(-terms.pop((), Fraction(0)))
        yield from _wrapped([f"c{number}:", *_words(terms, names), f"{sense} {side}"])
    yield from ("Bounds", *bounds)
    if problem.integers:
        yield from ("General", *_wrapped(problem.integers))
    yield "End"


def _check_name(name: str) -> None:
    """Raise unless both SCIP and `parse` read this as one name."""
    if re.fullmatch(f"{KEYWORD}|(?i:free|subject|such)", name) or name.lower() in NOT_FINITE:
        cause = "it is a keyword"
    elif not (name.isascii() and len(name) <= 255 and re.search(r"\w", name)):
        cause = "it takes up to 255 ASCII characters, with a letter among them"
    elif re.search("[- ]|;$", name) or re.findall(_VARIABLE, name) != [name]:
        cause = "it would not be read as one name"
    else:
        return
    raise InputError(
        f"PIP cannot hold the name {shown(name)}: {cause}; rename it, or write POEMA (.json)"
    )


def _words(terms: dict[Monomial, Fraction], names: Sequence[str]) -> Iterator[str]:
    """Each term as text, highest degree first."""
    for key in sorted(terms, key=len, reverse=True):
        powers = ((names[j], len(list(run))) for j, run in groupby(key))
        factors = " * ".join(name if k == 1 else f"{name}^{k}" for name, k in powers)
        size = "" if abs(terms[key]) == 1 and key else numeral(abs(terms[key]))
        yield " ".join(filter(None, ("-" if terms[key] < 0 else "+", size, factors)))
    if not terms:
        yield "0"


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if len(line) + len(word) >= _LINE_WIDTH and line.strip():
            yield line
            line = "   "
        line += f" {word}"
    yield line
