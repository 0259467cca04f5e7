"""The MPS format, free and fixed, with its quadratic sections."""

import re
from collections.abc import Iterator
from fractions import Fraction

from gddsos._files import StrPath
from gddsos.errors import InputError
from gddsos.polynomials.text.expansion import Monomial
from gddsos.polynomials.text.scanner import NOT_UTF8, NUMBER, Scanner, shown
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats.reader import INFINITY, NO_BOUND, End, Reader, Row, Variable

_LINES = re.compile(r"(?:(?m:^)\*.*+|[^\S\n]*+\n)*+(?:(?P<end>\s*+\Z)|(?P<line>.+))")
_LAST_LINE = re.compile(r"ENDATA(?:\s.*)?|\s*ENDATA\s*", re.IGNORECASE)
_FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_FIXED_WIDTH = 61
_NUMBER = re.compile(f"[-+]?{NUMBER}")
_INFINITE = re.compile("[-+]?inf(?:inity)?")
_OBJECTIVE_SENSE = re.compile("(min|max)(?:imi[sz]e|imum)?", re.IGNORECASE)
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
_LATE_MATRIX = re.compile(rf"^(?:{'|'.join(_WEIGHTS)})\b", re.MULTILINE)
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_LOWER_BOUNDS = ("LO", "LI", "FX", "FR", "MI", "BV")
_UPPER_BOUNDS = ("UP", "UI", "FX", "FR", "PL", "BV")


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
    """A reader of MPS, whose tokens are the lines that are neither comments nor blank."""

    def __init__(self, scanner: Scanner, is_fixed: bool) -> None:
        super().__init__(scanner)
        self._is_fixed = is_fixed
        self._section = self._objective_name = self._matrix_row = ""
        self._named: dict[str, Row] = {}
        self._entries: set[tuple[str, Monomial]] = set()
        self._values: dict[str, dict[str, End]] = {"RHS": {}, "RANGES": {}}
        self._sets: dict[str, str] = {}
        self._has_lower: set[str] = set()
        self._has_upper: set[str] = set()
        self._in_markers = False

    def read(self) -> ProblemData:
        scanner = self.scanner
        while not _LAST_LINE.fullmatch(scanner.token):
            if scanner.kind == "end":
                raise scanner.unexpected("ENDATA")
            with self.placed(scanner.start):
                self._line(scanner.token)
            scanner.advance()
        if self._objective_name:
            self.objective = self._row(self._objective_name)
        if late := _LATE_MATRIX.search(scanner.text, scanner.start):
            raise scanner.error(
                f"only some programs read {late[0]} after ENDATA; move it up", late.start()
            )
        for name, row in self._named.items():
            self._constrain(name, row)
        for variable in self.variables:
            # Between markers and with no bound at all, it is a binary.
            variable.is_binary = variable.integer_at is not None and not variable.bounded_at
            if variable.upper < 0 and variable.name not in self._has_lower:
                raise scanner.error(
                    f"programs differ on the lower bound of {shown(variable.name)}, whose upper "
                    "bound is negative; state it with MI or LO",
                    variable.bounded_at,
                )
        self.uncross_bounds()
        return self.problem(range(len(self.variables)))

    def _line(self, line: str) -> None:
        fields = line.split()
        if ("*" in line or "$" in line) and not (fields := self._without_remark(fields)):
            return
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

    def _without_remark(self, fields: list[str]) -> list[str]:
        """Past column 1, `*` and `$` may begin a name. They begin a remark only where none fits."""
        is_known = [field in self._named or field in self.numbers for field in fields]
        if fields[0].startswith("*") and not any(is_known[:2]) and "'MARKER'" not in fields:
            is_entry = self._section in ("COLUMNS", "RHS", "RANGES") and len(fields) in (3, 5)
            if fields[0] == "*" or not (is_entry and _NUMBER.fullmatch(fields[-1])):
                return []
        for k in range(2, len(fields)):
            if fields[k][0] in "*$" and not is_known[k]:
                return fields[:k]
        return fields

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
        if name in self._named and (sense or self._named[name].sense):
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
        group = fields.pop(0) if len(fields) % 2 else None
        values = self._values[self._section]
        for name, field in self._pairs(fields):
            if group and self._is_passed_over(group, name in values):
                continue
            value = self._end(field) if self._row(name).sense else self._finite(field)
            if values.setdefault(name, value) != value:
                raise self.scanner.error(f"{self._section} gives {shown(name)} twice")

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
        name = rest[-1]
        is_stated = name in (self._has_lower if kind in _LOWER_BOUNDS else self._has_upper)
        if len(rest) == 2 and self._is_passed_over(rest[0], is_stated):
            return
        if kind in _LOWER_BOUNDS:
            self._has_lower.add(name)
        if kind in _UPPER_BOUNDS:
            self._has_upper.add(name)
        variable = self.variables[self._variable(name)]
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
            variable.clip_to_unit()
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

        A zero is no entry, and a linear cost may be stated again. In QCMATRIX entries add: SCIP
        writes a square there as two halves.
        """
        row = self._row(name)
        if not value:
            return
        if (name, key) in self._entries and self._section != "QCMATRIX":
            if not row.sense and len(key) == 1 and row.body[key] == value:
                return
            term = " * ".join(shown(self.name_of(j)) for j in key)
            raise self.scanner.error(f"the row {shown(name)} has a second entry for {term}")
        self._entries.add((name, key))
        self.expander.add(row.body, {tuple(sorted(key)): value})

    def _constrain(self, name: str, row: Row) -> None:
        """Add a row's sides. One of type N has none, and its right side is minus a constant."""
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
        self.add_sides(row, lower, upper)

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

    def _is_passed_over(self, group: str, is_stated: bool) -> bool:
        """Whether an entry is of a later set. Programs differ on one that the first set lacks."""
        is_later = self._sets.setdefault(self._section, group) != group
        if is_later and not is_stated:
            raise self.scanner.error(f"a second set of {self._section}, {shown(group)}; keep one")
        return is_later

    def _finite(self, field: str) -> Fraction:
        numeral = field.lower().replace("d", "e")  # Fortran writes 1D3
        if not _NUMBER.fullmatch(numeral):
            raise self.scanner.error(f"expected a number, but found {shown(field)}")
        return Fraction(self.expander.number(numeral))

    def _end(self, field: str) -> End:
        if _INFINITE.fullmatch(field.lower()) or abs(value := self._finite(field)) >= NO_BOUND:
            return -INFINITY if field.startswith("-") else INFINITY
        return value
