"""The text form of NL, the format in which AMPL and Pyomo hand a model to a solver."""

import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from gddsos._files import StrPath, read_text
from gddsos.errors import InputError
from gddsos.polynomials.text.expansion import TermSum
from gddsos.polynomials.text.scanner import Scanner, shown
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats.nl_expressions import LINES, NlExpressionReader
from hierarchies.problems.formats.reader import INFINITY, End, Row, Variable, opened

_SOS_SUFFIXES = ("sos", "sosno", "sosref", "ref")
_REFUSED_SEGMENTS = {"F": "an imported function", "L": "a logical constraint"}
_INFINITE = re.compile("[-+]?inf(?:inity)?", re.IGNORECASE)
_SKIPPED_SEGMENTS = "dk"  # starting duals, and the Jacobian's column counts


def parse(text: str, path: StrPath) -> ProblemData:
    """The problem in an NL file, with its variables in the file's order."""
    return _NlReader(Scanner(text, LINES, path), path).read()


def sizes(path: StrPath) -> tuple[int, int]:
    """The numbers of variables and of constraints that an NL file declares; zeros if unreadable."""
    with open(path, "rb") as stream:
        stream.readline()
        found = re.match(rb"\s*(\d+)\s+(\d+)", stream.readline())
    return (int(found[1]), int(found[2])) if found else (0, 0)


class _NlReader(NlExpressionReader):
    def __init__(self, scanner: Scanner, path: StrPath) -> None:
        super().__init__(scanner)
        self._path = path
        self._bodies: dict[tuple[str, int], Row] = {}  # by "C" or "O", and number
        self._ranges: list[tuple[End, End]] = []
        self._seen: dict[tuple[str, int], int] = {}  # with the number of variables in each
        self._entries = {"C": 0, "O": 0}

    def read(self) -> ProblemData:
        scanner = self.scanner
        self._header()
        while scanner.kind != "end":
            with self.placed(scanner.start):
                self._segment()
        self._check_whole()
        self.objective = self._bodies.get(("O", 0), self.objective)
        for k, (lower, upper) in enumerate(self._ranges):
            self.add_sides(self._bodies["C", k], lower, upper)
        return self.problem(range(self.count))

    def _eliminate(self) -> None:
        """The client wants every variable back."""

    def _header(self) -> None:
        scanner = self.scanner
        if scanner.token.startswith("b"):
            raise scanner.error("this NL file is binary; in AMPL, write the text form: write gname")
        if not scanner.token.startswith("g"):
            raise scanner.unexpected("the g that starts an NL file")
        scanner.advance()
        at = scanner.start
        self.count, constraints, objectives = self.whole_numbers(3)
        if objectives > 1:
            raise scanner.error(f"there are {objectives} objectives; keep one", at)
        if self.count + constraints > len(scanner.text):
            raise scanner.error("the header declares more than the file can hold", at)
        self._sizes = {"C": constraints, "O": objectives}
        self.whole_numbers(2), self.whole_numbers(2)
        in_constraints, in_objectives, in_both = self.whole_numbers(3)
        self.whole_numbers(2)
        at = scanner.start
        binary, integer, *nonlinear = self.whole_numbers(5)
        self._declared = dict(zip("CO", self.whole_numbers(2), strict=True))
        self.whole_numbers(2), self.whole_numbers(5)

        for name in self._variable_names():
            self.numbers[name] = len(self.variables)
            self.variables.append(Variable(name))
        # Variables come in groups, each with its discrete ones last.
        ends = in_both, in_constraints, in_objectives, self.count, self.count - integer
        for group, (end, size) in enumerate(zip(ends, [*nonlinear, integer, binary], strict=True)):
            if not size <= end <= self.count:
                raise scanner.error("the header's counts of variables do not fit together", at)
            for variable in self.variables[end - size : end]:
                variable.integer_at, variable.is_binary = at, group == len(ends) - 1

    def _variable_names(self) -> list[str]:
        """Those of the .col file beside this one, or else x1, x2 and so on."""
        listing = Path(re.sub(r"(?i)\.nl(\.gz)?$", ".col", str(self._path)))
        if listing.suffix != ".col" or not listing.is_file():
            return [f"x{j + 1}" for j in range(self.count)]
        names = [line.strip() for line in read_text(listing).splitlines() if line.strip()]
        if len(set(names)) != self.count or len(names) != self.count:
            raise InputError(f"{listing} does not list {self.count} distinct names, one a variable")
        return names

    def _segment(self) -> None:
        scanner = self.scanner
        letter, at = scanner.token[0], scanner.start
        if letter in _REFUSED_SEGMENTS:
            raise scanner.error(f"{_REFUSED_SEGMENTS[letter]} is not supported")
        if letter in _SKIPPED_SEGMENTS:
            self._seen[letter, 0] = 0
            self._skip(*self.whole_numbers(1, skip=1))
        elif letter == "x":
            self._seen[letter, 0] = 0
            self._starting_values(*self.whole_numbers(1, skip=1))
        elif letter == "S":
            if (name := scanner.token.split()[-1]) in _SOS_SUFFIXES:
                raise scanner.error(
                    f"special ordered sets (suffix {shown(name)}) are not supported"
                )
            self._skip(self.whole_numbers(2, skip=1)[1])
        elif letter == "V":
            number, count, _ = self.whole_numbers(3, skip=1)
            self._once(letter, number, at)
            if number < self.count:
                raise scanner.error("a defined variable has the number of an ordinary one", at)
            terms = self._linear_part(count)
            self.expander.add(terms, self.prefix_expression())
            self.defined[number] = terms
        elif letter in "CO":
            number, *sense = self.whole_numbers(1 if letter == "C" else 2, skip=1)
            self._once(letter, number, at)
            if sense:
                self.sense = "maximize" if sense[0] else "minimize"
            self.mentioned.clear()
            self.expander.add(self._body(letter, number, at), self.prefix_expression())
            self._seen[letter, number] = len(self.mentioned)
        elif letter in "JG":
            (number, count), owner = self.whole_numbers(2, skip=1), "C" if letter == "J" else "O"
            self._once(letter, number, at)
            self._entries[owner] += count
            self.expander.add(self._body(owner, number, at), self._linear_part(count))
        elif scanner.token in ("r", "b"):
            self._once(scanner.advance(), 0, at)
            if letter == "r":
                self._ranges = [self._range() for _ in range(self._sizes["C"])]
            for variable in self.variables[: self.count] if letter == "b" else ():
                variable.bounded_at = scanner.start
                variable.lower, variable.upper = self._range()
        else:
            raise scanner.unexpected("a segment")

    def _once(self, letter: str, number: int, at: int) -> None:
        if (letter, number) in self._seen:
            raise self.scanner.error(f"this {letter} segment stands twice", at)
        self._seen[letter, number] = 0

    def _body(self, kind: str, number: int, at: int) -> TermSum:
        if number >= self._sizes[kind]:
            raise self.scanner.error(f"the header declares no {kind}{number}", at)
        return self._bodies.setdefault((kind, number), Row({}, "", at)).body

    def _skip(self, count: int) -> None:
        for _ in range(count):
            if not self.scanner.token[:1].isdigit():
                raise self.scanner.unexpected("a line of numbers")
            self.scanner.advance()

    def _starting_values(self, count: int) -> None:
        """A start is only a hint, so a line that gives none is passed."""
        for _ in range(count):
            words = self.scanner.token.split()
            self._skip(1)
            with suppress(ValueError, IndexError):
                self.variables[int(words[0])].start = float(words[1])

    def _linear_part(self, count: int) -> TermSum:
        terms: TermSum = {}
        for _ in range(count):
            if len(words := self.scanner.token.split()) != 2:
                raise self.scanner.unexpected("a variable's number and its coefficient")
            variable = self.numbered_variable(words[0])
            if value := self.numeral(words[1]):
                self.expander.add(terms, self.expander.scaled(variable, value))
            self.scanner.advance()
        return terms

    def _range(self) -> tuple[End, End]:
        kind, *words = self.scanner.token.split() or [""]
        if kind == "5":
            raise self.scanner.error("a complementarity constraint is not supported")
        if len(words) != {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}.get(kind):
            raise self.scanner.unexpected("a kind of range, from 0 to 4, and its ends")
        ends = list(map(self._end, words))
        self.scanner.advance()
        lower = ends[0] if kind in "024" else -INFINITY
        upper = ends[-1] if kind in "014" else INFINITY
        return (lower, upper) if lower == upper else opened(lower, upper)

    def _end(self, word: str) -> End:
        return float(word) if _INFINITE.fullmatch(word) else Fraction(self.numeral(word))

    def _unlisted(self, kind: str, letter: str) -> int:
        """How many entries the header may count that no segment of this letter lists.

        SCIP counts the variables of a nonlinear expression, and writes no segment for them. Its
        files start with the bounds and have no column counts.
        """
        if ("k", 0) in self._seen or next(iter(self._seen), None) != ("b", 0):
            return 0
        without = (k for k in range(self._sizes[kind]) if (letter, k) not in self._seen)
        return sum(self._seen[kind, k] for k in without)

    def _check_whole(self) -> None:
        """The format has no last word, so a file that was cut short shows only in its counts."""
        wanted = [(kind, k) for kind, size in self._sizes.items() for k in range(size)]
        wanted += [(name, 0) for name, size in (("r", self._sizes["C"]), ("b", self.count)) if size]
        if missing := [letter for letter, k in wanted if (letter, k) not in self._seen]:
            raise self.scanner.error(
                f"a segment {missing[0]} is missing: the file may be cut short"
            )
        for kind, letter in (("C", "J"), ("O", "G")):
            if not 0 <= self._declared[kind] - self._entries[kind] <= self._unlisted(kind, letter):
                raise self.scanner.error("the linear terms are not as many as the header declares")
        if not self.scanner.text.rstrip(" \t").endswith(("\n", "\r")):
            raise self.scanner.error("the last line has no end: the file may be cut short")
