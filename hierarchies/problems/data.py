"""A problem as plain data: what readers give and writers take."""

from fractions import Fraction
from typing import NamedTuple

from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.semidefinite import Matrix
from hierarchies.problems.sources import Source

Interval = tuple[Fraction | None, Fraction | None]


class Definition(NamedTuple):
    """A new variable, as a function of polynomials in the user's variables and earlier new ones.

    `kind` is `"value"`, `"reciprocal"`, `"root"`, `"abs"`, `"max"`, `"min"` or `"power"`. The last
    three have two arguments: for a power, a variable and the constant exponent.
    `order` is that of a root, and otherwise 1.
    """

    name: str
    kind: str
    arguments: tuple[Polynomial, ...]
    order: int = 1


class ProblemData(NamedTuple):
    """The attributes of a `Problem`. All polynomials have the variables of the objective.

    A variable that `bounds` leaves out is free. `eliminated` is a file's objective variable v, with
    the a of its equation a * (v - objective) == 0. A binary has the equality b^2 - b == 0,
    and `integers` names the general ones. `definitions` are a Lifter's: polynomials may use their
    variables, and `Problem.from_data` adds the constraints and the bounds that define them.
    `matrices` must be positive semidefinite. `start` has the values that a file suggests.
    `sources` are the constraints as given; by default each inequality and equality is one.
    """

    sense: str
    objective: Polynomial
    inequalities: tuple[Polynomial, ...]
    equalities: tuple[Polynomial, ...]
    bounds: dict[str, Interval]
    eliminated: tuple[str, Fraction] | None = None
    integers: tuple[str, ...] = ()
    definitions: tuple[Definition, ...] = ()
    matrices: tuple[Matrix, ...] = ()
    start: dict[str, float] | None = None
    sources: tuple[Source, ...] | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the user's variables."""
        if not self.definitions:
            return self.objective.variables
        defined = {each.name for each in self.definitions}
        return tuple(name for name in self.objective.variables if name not in defined)
