"""The MPS format, free and fixed, with its quadratic sections."""

import re
from collections.abc import Iterator
from fractions import Fraction

from gddsos._files import StrPath
from gddsos.errors import InputError
from gddsos.polynomials.text.expansion import Monomial
from gddsos.polynomials.text.scanner import NOT_UTF8, NUMBER, Scanner, shown
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats.pip import NO_BOUND
from hierarchies.problems.formats.reader import INFINITY, End, Reader, Row, Variable

_LINES = re.compile(r"(?:[^\S\n]*+(?:\*.*+)?\n)*+(?:(?P<end>\s*+(?:\*.*+)?\Z)|(?P<line>.+))")
_FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_FIXED_WIDTH = 61
_NUMBER = re.compile(f"[-+]?{NUMBER}")
_INFINITE = re.compile("[-+]?inf(?:inity)?")
_OBJECTIVE_SENSE = re.compile("(min|max)(?:imi[sz]e)?", re.IGNORECASE)
_ROW_SENSES = {"N": "", "L": "<=", "G": ">=", "E": "=="}
# What an entry counts for, on the diagonal and off it. Equal weights mean both triangles.
_HALF = Fraction(1, 2)
_WEIGHTS: dict[str, tuple[Fraction | int, Fraction | int]] = {
    "QUADOBJ": (_HALF, 1),
    "QSECTION": (_HALF, 1),
    "QMATRIX": (_HALF, _HALF),
    "QCMATRIX": (1, 1),
}
_SECTIONS = {
    *("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"),
    *_WEIGHTS,
}
_UNSUPPORTED = {"SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "CSECTION", "LAZYCONS"}
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")


def parse(text: str, path: StrPath) -> ProblemData:
    """The problem in an MPS file. Columns count only if splitting at blanks fails."""
    free = _MpsReader(Scanner(text, _LINES, path), is_fixed=False)
    try:
        return free.read()
    except InputError as error:
        fixed = _MpsReader(Scanner(text, _LINES, path), is_fixed=True)
        try:
            return fixed.read()
        except InputError as other:
            raise (other if fixed.scanner.start > free.scanner.start else error) from None


class _MpsReader(Reader):
    """The scanner's tokens are whole lines, without comments and blank lines."""

    def __init__(self, scanner: Scanner, is_fixed: bool) -> None:
        super().__init__(scanner)
        self._is_fixed = is_fixed
        self._section = self._objective_name = self._matrix_row = ""
        self._named: dict[str, Row] = {}
        self._entries: set[tuple[str, Monomial]] = set()
        self._values: dict[str, dict[str, End]] = {"RHS": {}, "RANGES": {}}
        self._sets: dict[str, str] = {}
        self._in_markers = False

    def read(self) -> ProblemData:
        scanner = self.scanner
        while scanner.token.strip().upper() != "ENDATA":
            if scanner.kind == "end":
                raise scanner.unexpected("ENDATA")
            with self.placed(scanner.start):
                self._line(scanner.token)
            scanner.advance()
        if self._objective_name:
            self.objective = self._row(self._objective_name)
        scanner.advance()
        if scanner.kind != "end":
            raise scanner.unexpected("nothing after ENDATA")
        for name, row in self._named.items():
            self.rows += self._constraints(name, row)
        for variable in self.variables:  # between markers and with no bound at all: a binary
            variable.is_binary |= variable.integer_at is not None and not variable.bounded_at
        return self.problem(range(len(self.variables)))

    def _line(self, line: str) -> None:
        fields = line.split()
        word = fields[0].upper()
        if not line[0].isspace() and (word in _SECTIONS or word in _UNSUPPORTED):
            self._heading(word, line[len(word) :].strip())
        elif self._section in ("OBJSENSE", "OBJSENS"):
            if not (sense := _OBJECTIVE_SENSE.fullmatch(line.strip())):
                raise self.scanner.unexpected("MIN or MAX")
            self.sense = f"{sense[1].lower()}imize"
        elif self._section == "OBJNAME":
            self._objective_name = line.strip()
        elif self._section in ("", "NAME"):
            raise self.scanner.unexpected("a section such as NAME or ROWS")
        elif len(fields) == 1 and not line[0].isspace():
            raise self.scanner.error(f"the section {shown(fields[0])} is not supported")
        elif "\ufffd" in line:
            raise self.scanner.error(NOT_UTF8)
        else:
            readers = {"ROWS": self._declare, "COLUMNS": self._column, "BOUNDS": self._bound}
            other = self._quadratic if self._section in _WEIGHTS else self._sides
            readers.get(self._section, other)(self._fixed(line) if self._is_fixed else fields)

    def _fixed(self, line: str) -> list[str]:
        if not (match := _FIXED_LINE.fullmatch(line.rstrip().ljust(_FIXED_WIDTH))):
            raise self.scanner.error("this line does not keep to the columns of fixed MPS")
        return [field.strip() for field in match.groups() if field.strip()]

    def _heading(self, word: str, rest: str) -> None:
        if word in _UNSUPPORTED:
            raise self.scanner.error(f"the section {shown(word)} is not supported")
        self._section = word
        if word in ("QSECTION", "QCMATRIX"):
            self._matrix_row = rest or self._objective_name
        elif rest and word.startswith("OBJ"):
            self._line(f" {rest}")
        elif rest and word != "NAME":
            raise self.scanner.error(f"expected nothing after {word}, but found {shown(rest)}")
        else:
            self._matrix_row = self._objective_name

    def _declare(self, fields: list[str]) -> None:
        if len(fields) > 2 and fields[0] == "N" and _NUMBER.fullmatch(fields[-1]):
            raise self.scanner.error("several objectives with priorities are not supported")
        if len(fields) != 2 or fields[0].upper() not in _ROW_SENSES:
            raise self.scanner.unexpected("N, L, G or E and the name of a row")
        sense, name = _ROW_SENSES[fields[0].upper()], fields[1]
        if name in self._named:
            raise self.scanner.error(f"the row {shown(name)} is declared twice")
        if sense and name == self._objective_name:
            raise self.scanner.error(f"the objective {shown(name)} must be of type N")
        self._named[name] = Row({}, sense, self.scanner.start)
        if not sense and not self._objective_name:
            self._objective_name = name

    def _column(self, fields: list[str]) -> None:
        if "'MARKER'" in fields:
            if fields[-1] not in ("'INTORG'", "'INTEND'"):
                raise self.scanner.error(f"the marker {shown(fields[-1])} is not supported")
            self._in_markers = fields[-1] == "'INTORG'"
            return
        j = self._variable(fields[0])
        if self._in_markers:
            self.variables[j].integer_at = self.scanner.start
        for name, value in self._pairs(fields[1:]):
            self._enter(name, (j,), self._finite(value))

    def _sides(self, fields: list[str]) -> None:
        """A line of RHS or RANGES, whose first field may name the set."""
        if len(fields) % 2:
            self._check_set(fields.pop(0))
        values = self._values[self._section]
        for name, value in self._pairs(fields):
            if name in values:
                raise self.scanner.error(f"{self._section} gives {shown(name)} twice")
            values[name] = self._end(value) if self._row(name).sense else self._finite(value)

    def _bound(self, fields: list[str]) -> None:
        kind, *rest = fields
        kind = kind.upper()
        if kind in ("SC", "SI"):
            raise self.scanner.error(f"semi-continuous variables ({kind}) are not supported")
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE:
            raise self.scanner.error(f"the type of bound {shown(kind)} is unknown")
        has_spare_value = len(rest) == 3 or (
            len(rest) == 2 and rest[0] in self.numbers and rest[1] not in self.numbers
        )
        end: End = INFINITY
        if rest and (kind in _BOUNDS_WITH_VALUE or has_spare_value):
            end = self._end(rest.pop())
        if len(rest) not in (1, 2):
            raise self.scanner.unexpected("a type of bound, a set, a column and a value")
        if len(rest) == 2:
            self._check_set(rest[0])
        variable = self.variables[self._variable(rest[-1])]
        variable.bounded_at = self.scanner.start
        if kind in ("LO", "LI", "FX"):
            variable.lower = end
        if kind in ("UP", "UI", "FX"):
            variable.upper = end
        if kind in ("FR", "MI"):
            variable.lower = -INFINITY
        if kind in ("FR", "PL"):
            variable.upper = INFINITY
        if kind == "BV":
            variable.lower, variable.upper = Fraction(0), Fraction(1)
        if kind in ("BV", "LI", "UI"):
            variable.integer_at = self.scanner.start

    def _quadratic(self, fields: list[str]) -> None:
        diagonal, other = _WEIGHTS[self._section]
        for name, value in self._pairs(fields[1:]):
            for column in (fields[0], name):
                if column not in self.numbers:
                    raise self.scanner.error(f"the column {shown(column)} is not declared")
            i, j = self.numbers[fields[0]], self.numbers[name]
            key = (i, j) if diagonal == other else (min(i, j), max(i, j))
            self._enter(self._matrix_row, key, self._finite(value) * (other, diagonal)[i == j])

    def _enter(self, name: str, key: Monomial, value: Fraction) -> None:
        """Programs differ on whether a repeated entry adds or replaces, so it is refused.

        In QCMATRIX it adds: SCIP writes a square there as two halves.
        """
        row = self._row(name)
        if (name, key) in self._entries and self._section != "QCMATRIX":
            term = " * ".join(shown(self.name_of(j)) for j in key)
            raise self.scanner.error(f"the row {shown(name)} has a second entry for {term}")
        self._entries.add((name, key))
        if value:
            self.expander.add(row.body, {tuple(sorted(key)): value})

    def _constraints(self, name: str, row: Row) -> Iterator[Row]:
        """The sides of a row. One of type N has none, and its right side is minus a constant."""
        side = self._values["RHS"].get(name, Fraction(0))
        if not row.sense:
            if isinstance(side, Fraction) and side:
                row.body[()] = -side
            return
        lower = -INFINITY if row.sense == "<=" else side
        upper = INFINITY if row.sense == ">=" else side
        if (width := self._values["RANGES"].get(name)) is not None:
            if not isinstance(side, Fraction):
                raise self.scanner.error("a row with a range needs a finite right side", row.at)
            downward = row.sense == "<=" or (row.sense == "==" and width < 0)
            other = side + width if (width < 0) == downward else side - width
            lower, upper = min(side, other), max(side, other)
        if lower == INFINITY or upper == -INFINITY:
            raise self.scanner.error("no point meets a constraint with this infinite side", row.at)
        for end, sense in [(lower, "==")] if lower == upper else [(lower, ">="), (upper, "<=")]:
            if isinstance(end, Fraction):
                yield Row(
                    self.difference(row.body, {(): end} if end else {}, row.at), sense, row.at
                )

    def _variable(self, name: str) -> int:
        if name not in self.numbers:
            if not name.isprintable():
                raise self.scanner.error(f"the name {shown(name)} is not printable text")
            self.numbers[name] = len(self.variables)
            self.variables.append(Variable(name, lower=Fraction(0)))
        return self.numbers[name]

    def _row(self, name: str) -> Row:
        if name not in self._named:
            raise self.scanner.error(f"the row {shown(name)} is not declared")
        return self._named[name]

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, str]]:
        if len(fields) not in (2, 4):
            raise self.scanner.unexpected("one or two names, each with a number")
        return zip(fields[::2], fields[1::2], strict=True)

    def _check_set(self, name: str) -> None:
        if self._sets.setdefault(self._section, name) != name:
            raise self.scanner.error(f"a second set of {self._section}, {shown(name)}; keep one")

    def _finite(self, field: str) -> Fraction:
        numeral = field.lower().replace("d", "e")  # Fortran writes 1D3
        if not _NUMBER.fullmatch(numeral):
            raise self.scanner.error(f"expected a number, but found {shown(field)}")
        return Fraction(self.expander.number(numeral))

    def _end(self, field: str) -> End:
        if _INFINITE.fullmatch(field.lower()) or abs(value := self._finite(field)) >= NO_BOUND:
            return -INFINITY if field.startswith("-") else INFINITY
        return value
