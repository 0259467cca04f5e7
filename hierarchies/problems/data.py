"""A problem as plain data: what readers give and writers take."""

from fractions import Fraction
from typing import NamedTuple

from gddsos.polynomials.polynomial import Polynomial

Interval = tuple[Fraction | None, Fraction | None]


class ProblemData(NamedTuple):
    """The attributes of a `Problem`. All polynomials have the variables of the objective.

    A variable that `bounds` leaves out is free. `eliminated` is a file's objective variable v, with
    the a of its equation a * (v - objective) == 0. A binary variable has the equality b^2 - b == 0, and
    `integers` names the general ones.
    """

    sense: str
    objective: Polynomial
    inequalities: tuple[Polynomial, ...]
    equalities: tuple[Polynomial, ...]
    bounds: dict[str, Interval]
    eliminated: tuple[str, Fraction] | None = None
    integers: tuple[str, ...] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables."""
        return self.objective.variables
