"""GAMS scalar models, as GAMS Convert and SCIP write them and as people write small ones."""

import re
from collections.abc import Iterator
from fractions import Fraction

from gddsos._files import StrPath
from gddsos.polynomials.text.scanner import Scanner, shown
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats.gams_directives import compiled_text
from hierarchies.problems.formats.gams_expressions import TYPES, GamsExpressionReader, tokens
from hierarchies.problems.formats.reader import INFINITY, End, Row, Variable, opened

_SENSES = {"=e=": "==", "=l=": "<=", "=g=": ">=", "=n=": ""}
_ZERO, _ONE = Fraction(0), Fraction(1)
_DOMAINS: dict[str, tuple[End, End]] = {
    "free": (-INFINITY, INFINITY),
    "positive": (_ZERO, INFINITY),
    "nonnegative": (_ZERO, INFINITY),
    "negative": (-INFINITY, _ZERO),
    "binary": (_ZERO, _ONE),
    "integer": (_ZERO, INFINITY),
}
_ALL_DOMAINS = (*_DOMAINS, "sos1", "sos2", "semicont", "semiint")
_VARIABLES = ("variable", "variables")
_DATA = re.compile("(?:set|parameter|scalar|table|alias|loop|if|for|while)s?")
_WITHOUT_EFFECT = ("l", "m", "scale", "stage")  # on the problem; a level is a start
_BOUNDS = ("lo", "up", "fx")  # GAMS sets those of an equation anew, from its relation
_LISTED = re.compile(r"\w+\s*[,;]")
_DECLARATION = re.compile(rf"(?:(?:{TYPES})\s+)?variables?(\s+)(\w+)", re.IGNORECASE)
_SETTING = re.compile(r"options?\s+\w+\s*=|\.|=", re.IGNORECASE)
_NAMES_INFINITY = re.compile(r"[^;=]*?(?:\binf\b|\.(?:up|prior)\b)", re.IGNORECASE)
_LEVEL = re.compile(r"l\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*;", re.IGNORECASE)
_SET_TO_ZERO = re.compile(r"\w+\s*=\s*0(?![\w.])")
_NO_DESCRIPTION = "';' before this statement, or quotes around a description"
_RELAXED_TYPES = ("rmip", "rmiqcp", "rminlp", "rmpec")
_MODEL_TYPES = ("lp", "qcp", "nlp", "dnlp", "mip", "miqcp", "minlp", "mpec", *_RELAXED_TYPES)


def parse(text: str, path: StrPath) -> ProblemData:
    """The problem of the file's one Solve statement."""
    text = compiled_text(text, path)
    return _GamsReader(Scanner(text, tokens(text), path)).read()


class _GamsReader(GamsExpressionReader):
    """A reader of statements. As in GAMS, every declaration counts before any assignment."""

    def __init__(self, scanner: Scanner) -> None:
        super().__init__(scanner, lifts=True)
        self._lifted_in: dict[str, list[str]] = {}  # an equation outside the model limits no domain
        self._equations: dict[str, Row | None] = {}
        self._models: dict[str, list[str]] = {}
        self._assigned: list[tuple[Variable, str, End]] = []
        self._priorities: dict[int, End] = {}
        self._is_relaxed = False
        self._described: list[tuple[str, int]] = []  # words that a description may mean to declare

    def read(self) -> ProblemData:
        scanner = self.scanner
        while not scanner.accept("solve"):
            if scanner.kind == "end":
                raise scanner.error("there is no Solve statement, so the objective is unknown")
            if not scanner.accept(";"):
                self._statement()
                self._end_statement()
        self._solve()
        self._end_statement()
        self._after_solve()
        for name, at in self._described:
            if name in self.numbers:
                raise scanner.error(f"expected {_NO_DESCRIPTION}", at)
        for variable, attribute, value in self._assigned:
            if attribute != "up":
                variable.lower = value
            if attribute != "lo":
                variable.upper = value
        for number, variable in enumerate(self.variables):
            variable.lower, variable.upper = opened(variable.lower, variable.upper)
            if self._is_relaxed or self._priorities.get(number) == INFINITY:
                variable.integer_at = None
        used = {j for row in (self.objective, *self.rows) for key in row.body for j in key}
        used.update(self.numbers[name.lower()] for name in self.argument_names())
        return self.problem(sorted(used))

    def _statement(self) -> None:
        scanner = self.scanner
        at, is_keyword = scanner.start, scanner.kind == "keyword"
        name = scanner.advance() if is_keyword else scanner.take("name", "a GAMS statement")
        word = name.lower()
        if scanner.accept(".."):
            self._definition(name, at)
        elif not is_keyword and scanner.accept("."):
            self._assignment(name, at)
        elif word in _VARIABLES:
            self._variables(None)
        elif word in _ALL_DOMAINS:
            if not scanner.accept("variable"):
                scanner.expect("variables")
            self._variables(word)
        elif word in ("equation", "equations"):
            for equation, _ in self._declared():
                self._equations.setdefault(equation.lower(), None)
        elif word in ("model", "models"):
            self._model()
            while scanner.accept(",") or (scanner.kind == "name" and scanner.opens_line):
                self._model()
        elif word in ("option", "options"):
            self._options()
        elif word == "display":
            self._skip_expressions()
        elif _DATA.fullmatch(word) or scanner.token in self.brackets:
            raise self.not_scalar(name, at)
        else:
            raise scanner.error(f"{shown(name)} begins no statement of a GAMS scalar model", at)

    @property
    def _is_at_end(self) -> bool:
        """Whether the statement is over. A keyword ends it as well as ';' does."""
        return self.scanner.token == ";" or self.scanner.kind in ("keyword", "end")

    def _end_statement(self) -> None:
        if not self._is_at_end:
            raise self.scanner.unexpected("';'")

    def _after_solve(self) -> None:
        """Only a variable's type, declared here, still bears on the problem."""
        scanner = self.scanner
        while scanner.kind != "end":
            if scanner.token.lower() == "solve":
                raise scanner.error("a second Solve statement; keep the one that you mean")
            word = scanner.advance().lower()
            if word in _ALL_DOMAINS and scanner.token.lower() in _VARIABLES:
                scanner.advance()
                self._variables(word, is_late=True)

    def _declared(self, is_late: bool = False) -> Iterator[tuple[str, int]]:
        """The names of a declaration. After Solve, new ones are passed with indices and data."""
        scanner = self.scanner
        while not self._is_at_end or self._is_listed_keyword():
            at, name = scanner.start, self._name("a name")
            is_idle = is_late and name.lower() not in self.numbers
            if scanner.token in self.brackets and scanner.touches:
                if not is_idle:
                    raise self.not_scalar(name, at)
                self._skip_past(self.brackets[scanner.advance()])
            if not is_idle:
                yield name, at
            self._skip_description()
            if is_idle and scanner.accept("/"):
                self._skip_past("/")
            if scanner.token in ("/", ".."):
                raise scanner.unexpected("',' or ';'")
            scanner.accept(",")

    def _is_listed_keyword(self) -> bool:
        """Whether a keyword stands here as a name to declare, and begins no statement."""
        scanner = self.scanner
        if scanner.kind != "keyword" or _DECLARATION.match(scanner.text, scanner.start):
            return False
        return not scanner.opens_line or bool(_LISTED.match(scanner.text, scanner.start))

    def _name(self, what: str) -> str:
        scanner = self.scanner
        return scanner.advance() if scanner.kind == "keyword" else scanner.take("name", what)

    def _skip_past(self, token: str) -> None:
        while self.scanner.token not in (token, ";", ""):
            self.scanner.advance()
        self.scanner.expect(token)

    def _skip_description(self) -> None:
        """Pass the words after a declared name on its line, unless they could be a statement."""
        scanner = self.scanner
        if scanner.opens_line:
            return
        if scanner.kind == "quoted":
            scanner.advance()
            return
        if _SETTING.match(scanner.text, scanner.start) and scanner.token != "..":
            raise scanner.unexpected(_NO_DESCRIPTION)
        if declaration := _DECLARATION.match(scanner.text, scanner.start):
            gap, name = declaration[1], declaration[2].lower()
            if "\n" not in gap or name in self.numbers:  # else it is the next name of this list
                self._described.append((name, scanner.start))
        while scanner.token not in (",", ";", "/", "..", "") and not scanner.opens_line:
            if scanner.kind == "quoted" and re.search("[,;/]", scanner.token):
                raise scanner.error("put quotes around the whole of this description")
            scanner.advance()

    def _variables(self, domain: str | None, is_late: bool = False) -> None:
        for name, at in self._declared(is_late):
            if domain and domain not in _DOMAINS:
                raise self.scanner.error(
                    f"{shown(name)} is of type {domain}; only continuous, binary and integer "
                    "variables are supported",
                    at,
                )
            if name.lower() in ("inf", "eps"):
                raise self.scanner.error(f"{shown(name)} is a number, and cannot be a name", at)
            number = self.numbers.setdefault(name.lower(), len(self.numbers))
            if number == len(self.variables):
                self.variables.append(Variable(name))
            if domain:
                variable = self.variables[number]
                variable.lower, variable.upper = _DOMAINS[domain]
                variable.integer_at = at if domain in ("binary", "integer") else None

    def _definition(self, name: str, at: int) -> None:
        scanner = self.scanner
        if name.lower() not in self._equations:
            raise scanner.error(f"{shown(name)} is not a declared equation", at)
        if self._equations[name.lower()]:
            raise scanner.error(f"the equation {shown(name)} is defined twice", at)
        self.lifted = self._lifted_in[name.lower()] = []
        left = self.expression()
        if scanner.token.lower() not in _SENSES:
            raise scanner.unexpected("=E=, =L= or =G=")
        sense = _SENSES[scanner.advance().lower()]
        self._equations[name.lower()] = Row(self.difference(left, self.expression(), at), sense, at)
        self.lifted = []

    def _assignment(self, name: str, at: int) -> None:
        scanner = self.scanner
        attribute = scanner.token.lower()
        is_equation = name.lower() in self._equations
        if name.lower() in self._models:
            self._check_setting()
        elif is_equation and attribute not in (*_WITHOUT_EFFECT, *_BOUNDS):
            raise scanner.error(f"the attribute {shown(attribute)} of an equation is not supported")
        elif not is_equation:
            number = self.variable(name, at)
            if attribute not in _WITHOUT_EFFECT:
                self._variable_attribute(number, at)
                return
            if level := _LEVEL.match(scanner.text, scanner.start):
                self.variables[number].start = float(level[1])
        scanner.take("name", "an attribute")
        scanner.expect("=")
        self._skip_expressions()

    def _variable_attribute(self, number: int, at: int) -> None:
        scanner, variable = self.scanner, self.variables[number]
        if scanner.token.lower() not in (*_BOUNDS, "prior"):
            raise scanner.unexpected("lo, up, fx or l")
        attribute = scanner.advance().lower()
        scanner.expect("=")
        if attribute == "prior" and not _NAMES_INFINITY.match(scanner.text, scanner.start):
            self._priorities.pop(number, None)
            self._skip_expressions()
        elif attribute == "prior":
            self._priorities[number] = self.constant("a priority")
        else:
            variable.bounded_at = at
            self._assigned.append((variable, attribute, self.constant("a bound")))

    def _skip_expressions(self) -> None:
        """Pass a value or a list to display, but not an assignment or a definition after it."""
        while not self._is_at_end and self.scanner.token not in ("=", ".."):
            self.scanner.advance()

    def _options(self) -> None:
        while not self._is_at_end and self.scanner.token not in (".", ".."):
            self._check_setting()
            self.scanner.advance()

    def _check_setting(self) -> None:
        """Refuse those options and attributes of a model that change the bounds of variables."""
        scanner = self.scanner
        word = scanner.token.lower()
        is_zero = _SET_TO_ZERO.match(scanner.text, scanner.start)
        if word in ("clear", "kill") or (word == "intvarup" and not is_zero):
            raise scanner.error(
                f"the option {shown(scanner.token)} changes bounds; set them with .lo and .up"
            )

    def _model(self) -> None:
        scanner = self.scanner
        name = self._name("the name of the model")
        self._skip_description()
        while scanner.token not in ("/", ",", ";", ""):  # more lines of description
            scanner.advance()
        scanner.expect("/")
        members: dict[str, None] = {}
        while not scanner.accept("/"):
            # Whether `a, b - c` also takes c out of a is a guess, unless a does not hold it.
            group = dict.fromkeys(self._members())
            while scanner.token in ("+", "-"):
                at, sign = scanner.start, scanner.advance()
                for member in self._members():
                    if sign == "+":
                        group[member] = None
                    elif member in members:
                        raise scanner.error("join the parts before this '-' with '+'", at)
                    else:
                        group.pop(member, None)
            members |= group
            scanner.accept(",")
        self._models[name.lower()] = list(members)

    def _members(self) -> list[str]:
        """Read one word of a model's list, and give the equations that it stands for."""
        word = self.scanner.token.lower()
        if word != "all" and word not in self._equations and word not in self._models:
            raise self.scanner.unexpected("'all', or a declared equation or model")
        self.scanner.advance()
        return list(self._equations) if word == "all" else self._models.get(word, [word])

    def _solve(self) -> None:
        scanner = self.scanner
        at = scanner.start
        if scanner.token.lower() not in self._models:
            raise scanner.unexpected("the name of a declared model")
        for name in self._models[scanner.advance().lower()]:
            if (row := self._equations[name]) is None:
                raise scanner.error(f"the model's equation {shown(name)} is never defined", at)
            if row.sense:
                self.add_constraint([row])
                self.lifted += self._lifted_in[name]
        has_type = self._model_type()
        if not re.fullmatch("(min|max)(imi[sz]ing)?", scanner.token.lower()):
            raise scanner.unexpected("'minimizing' or 'maximizing'")
        self.sense = scanner.advance().lower()[:3] + "imize"
        at = scanner.start
        number = self.variable(self._name("the objective variable"), at)
        self.objective = Row({(number,): 1}, "", at)
        if not (has_type or self._model_type()) and any(v.integer_at for v in self.variables):
            raise scanner.unexpected("'using' and a model type, which says whether integers hold")

    def _model_type(self) -> bool:
        """Read `using <type>`, if that comes next."""
        scanner = self.scanner
        scanner.accept(",")
        if scanner.token.lower() not in ("using", "use", "us"):
            return False
        scanner.advance()
        if scanner.token == "%" and not any(v.integer_at for v in self.variables):
            scanner.advance()  # the command line gives the type, which matters only to integers
            scanner.take("name", "a name")
            scanner.expect("%")
        elif scanner.token.lower() in _MODEL_TYPES:
            self._is_relaxed = scanner.advance().lower() in _RELAXED_TYPES
        else:
            raise scanner.unexpected(f"one of the model types {', '.join(_MODEL_TYPES).upper()}")
        scanner.accept(",")
        return True
