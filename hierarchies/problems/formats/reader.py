"""What the readers share: the steps from a problem as a file states it to its data."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from gddsos.errors import InputError
from gddsos.polynomials import printing
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.relation import Relation
from gddsos.polynomials.text.expansion import TermSum
from gddsos.polynomials.text.grammar import Grammar
from gddsos.polynomials.text.scanner import Scanner, shown
from hierarchies.problems.data import Interval, ProblemData
from hierarchies.problems.lifting import Lifter
from hierarchies.problems.sources import Numbering, Source

End = Fraction | float  # the floats are the two infinities

INFINITY = float("inf")
NO_BOUND = 10**20  # from here on, SCIP, HiGHS and CPLEX take a bound as infinite

# Writers print 1/3 as a float, with 15 digits or more. An exponent that is so near
# to a fraction with a small denominator is that fraction.
_SMALL_DENOMINATOR, _PRINTING_ERROR = 1000, Fraction(5, 10**15)


@dataclass
class Variable:
    """A variable, with the offsets at which it was last bounded and declared an integer."""

    name: str
    lower: End = -INFINITY
    upper: End = INFINITY
    bounded_at: int = 0
    integer_at: int | None = None
    is_binary: bool = False
    start: float | None = None

    def clip_to_unit(self) -> None:
        """Keep the part of the bounds so far that lies in [0, 1]."""
        self.lower, self.upper = max(self.lower, Fraction(0)), min(self.upper, Fraction(1))


@dataclass
class Row:
    """The constraint `body <sense> 0` at the offset `at`, where the body is lhs - rhs."""

    body: TermSum
    sense: str
    at: int


class Reader(Grammar):
    """A grammar that gathers a problem. `variables` goes by the numbers in its `TermSum`.

    With `lifts`, expressions may hold quotients, roots and the like.

    Attributes:
        lifted: The names of the new variables that expressions have used, with repeats. The problem
            gets the definitions of these.
    """

    def __init__(self, scanner: Scanner, lifts: bool = False) -> None:
        self._lifter = Lifter()
        super().__init__(scanner, self._lifter if lifts else None)
        self.sense = "minimize"
        self.objective = Row({}, "", 0)
        self.rows: list[Row] = []
        self._constraints: list[list[Row]] = []  # the rows of each, as the file lists them
        self.variables: list[Variable] = []
        self.lifted: list[str] = []
        self._odd_roots: list[tuple[TermSum, list[str], int]] = []  # base, new variables, offset

    def new_variable(self, name: str) -> int:
        self.lifted.append(name)
        if (number := super().new_variable(name)) == len(self.variables):
            self.variables.append(Variable(name))
        return number

    def name_of(self, number: int) -> str:
        return self.variables[number].name

    def power(self, base: TermSum, exponent: TermSum, at: int) -> TermSum:
        """As in C's `pow`, which GAMS and AMPL follow, a fractional power needs base >= 0."""
        if not self.lifter or any(exponent):
            return super().power(base, exponent, at)
        value = _meant(Fraction(exponent.get((), 0)))
        is_odd_root = value.denominator > 1 and value.denominator % 2
        if is_odd_root and not any(base) and base.get((), 0) < 0:
            raise self.scanner.error("a fractional power of a negative number", at)
        count = len(self.lifted)
        terms = super().power(base, {(): value}, at)
        if is_odd_root:
            self._odd_roots.append((dict(base), self.lifted[count:], at))
        return terms

    def _confine_bases(self) -> None:
        """Add the square root of an odd root's base, unless the bounds show that it is >= 0."""
        in_use = set(self.lifted)
        for base, names, at in self._odd_roots:
            is_plain = all(
                value > 0 and all(self.variables[j].lower >= 0 for j in key)
                for key, value in base.items()
            )
            if not is_plain and in_use.issuperset(names):
                with self.placed(at):
                    super().power(base, {(): Fraction(1, 2)}, at)

    def uncross_bounds(self) -> None:
        """State an upper bound below the lower one as a constraint, which no point then meets."""
        for j, variable in enumerate(self.variables):
            lower, upper, at = variable.lower, variable.upper, variable.bounded_at
            if isinstance(lower, Fraction) and isinstance(upper, Fraction) and lower > upper:
                self.add_sides(Row({(j,): 1}, "", at), -INFINITY, upper)
                variable.upper = lower

    def add_sides(self, row: Row, lower: End, upper: End) -> None:
        """Add the constraints `lower <= row.body <= upper`."""
        if lower == INFINITY or upper == -INFINITY:
            raise self.scanner.error("no point meets a constraint with this infinite side", row.at)
        sides = []
        for end, sense in [(lower, "==")] if lower == upper else [(lower, ">="), (upper, "<=")]:
            if isinstance(end, Fraction):
                body = self.difference(row.body, {(): end} if end else {}, row.at)
                sides.append(Row(body, sense, row.at))
        self.add_constraint(sides)

    def add_constraint(self, sides: list[Row]) -> None:
        """Add one of the file's constraints, which has up to two sides."""
        self.rows += sides
        self._constraints.append(sides)

    def _sources(self) -> tuple[Source, ...]:
        """The file's constraints. One that was eliminated has no multiplier."""
        numbering = Numbering()
        shares = {id(r): numbering.share(r.sense == "==", 0, r.sense == ">=") for r in self.rows}
        return tuple(
            Source((), [shares[id(row)] for row in sides])
            if all(id(row) in shares for row in sides)
            else Source(None)
            for sides in self._constraints
        )

    def argument_names(self) -> set[str]:
        """The file's variables in the arguments of the problem's definitions."""
        definitions = self._lifter.needed_for(self.lifted)
        names = {name for each in definitions for p in each.arguments for name in p.variables}
        return names - {each.name for each in definitions}

    def problem(self, order: Iterable[int]) -> ProblemData:
        """The problem in these variables, less an objective variable that can be eliminated."""
        self._confine_bases()
        definitions = self._lifter.needed_for(self.lifted)
        eliminated = self._eliminate()
        new = {each.name for each in self._lifter.definitions}
        kept = [
            j
            for j in order
            if self.name_of(j) not in new and not (eliminated and j == eliminated[0])
        ]
        columns = kept + [self.new_variable(each.name) for each in definitions]
        names = tuple(map(self.name_of, columns))
        places = {j: place for place, j in enumerate(columns)}
        bounds = {self.name_of(j): self._interval(self.variables[j]) for j in kept}
        binaries, integers = [], []
        for j in kept:
            variable = self.variables[j]
            if variable.integer_at is None:
                continue
            if variable.is_binary or (variable.lower >= 0 and variable.upper <= 1):
                binaries.append(Row({(j, j): 1, (j,): -1}, "==", variable.integer_at))
            else:
                integers.append(variable.name)

        def built(row: Row) -> Polynomial:
            with self.placed(row.at):
                body = Polynomial(self.expander.polynomial(row.body, names, places))
            return -body if row.sense == "<=" else body

        relations = [Relation(built(row), row.sense == "==") for row in self.rows + binaries]
        named = (self.variables[eliminated[0]].name, eliminated[1]) if eliminated else None
        data = assembled(self.sense, built(self.objective), relations, bounds, named)
        data = data._replace(sources=self._sources())
        listed = (self.variables[j] for j in kept)
        start = {v.name: v.start for v in listed if v.start is not None and math.isfinite(v.start)}
        return data._replace(integers=tuple(integers), definitions=definitions, start=start or None)

    def _eliminate(self) -> tuple[int, Fraction] | None:
        """If the objective is a free v, used only in a * (v - f) == 0, make it f; give v and a."""
        if len(self.objective.body) != 1:
            return None
        [(key, weight)] = self.objective.body.items()
        if len(key) != 1 or weight != 1:
            return None
        variable = self.variables[key[0]]
        if variable.name in self.lifted or variable.name in self.argument_names():
            return None
        if (variable.lower, variable.upper) != (-INFINITY, INFINITY):
            return None
        uses = [(i, k) for i, row in enumerate(self.rows) for k in row.body if key[0] in k]
        if len(uses) != 1 or variable.integer_at is not None:
            return None
        [(i, monomial)] = uses
        if monomial != key or self.rows[i].sense != "==":
            return None
        row = self.rows.pop(i)
        slope = Fraction(row.body.pop(key))
        with self.placed(row.at):
            self.objective = Row(self.expander.scaled(row.body, -1 / slope), "", row.at)
        return key[0], slope

    def _interval(self, variable: Variable) -> Interval:
        scanner, name = self.scanner, shown(variable.name)
        if variable.is_binary:
            variable.clip_to_unit()
        try:
            return interval(name, variable.lower, variable.upper)
        except InputError as error:
            raise scanner.error(str(error), variable.bounded_at) from None


def opened(lower: End, upper: End) -> tuple[End, End]:
    """An interval without the ends that stand for infinity."""
    return -INFINITY if lower <= -NO_BOUND else lower, INFINITY if upper >= NO_BOUND else upper


def _meant(exponent: Fraction) -> Fraction:
    """The fraction that a printed exponent stands for."""
    small = exponent.limit_denominator(_SMALL_DENOMINATOR)
    error = abs(small - exponent) / max(abs(small), Fraction(1))
    return small if small and error <= _PRINTING_ERROR else exponent


def interval(name: str, lower: End, upper: End) -> Interval:
    """Bounds as a Problem holds them, or an error for the caller to place."""
    if any(isinstance(end, Fraction) and abs(end) > 1e300 for end in (lower, upper)):
        raise InputError(f"a bound of {name} is beyond 1e300; leave it out for no bound")
    if lower > upper or lower == INFINITY or upper == -INFINITY:
        low, high = (printing.number(e) if isinstance(e, Fraction) else e for e in (lower, upper))
        raise InputError(f"the bounds of {name} leave no value: lower {low}, upper {high}")
    return (
        lower if isinstance(lower, Fraction) else None,
        upper if isinstance(upper, Fraction) else None,
    )


def assembled(
    sense: str,
    objective: Polynomial,
    relations: Sequence[Relation],
    bounds: dict[str, Interval],
    eliminated: tuple[str, Fraction] | None = None,
) -> ProblemData:
    """The problem of polynomials that all have the variables of the objective."""
    inequalities = tuple(each.body for each in relations if not each.is_equality)
    equalities = tuple(each.body for each in relations if each.is_equality)
    return ProblemData(sense, objective, inequalities, equalities, bounds, eliminated)
