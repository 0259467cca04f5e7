"""All that provers, models and hierarchies know of a cone, which holds it as `cone.rules`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from gddsos._arrays import Ints
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.attempts import Attempts
from gddsos.proving.lift import Lift, constant_lift
from gddsos.proving.prover import Membership, Proved


@dataclass(frozen=True)
class Traits:
    """Facts about a kind of cone.

    Attributes:
        family: The family of hierarchies that suits it.
        is_scale_free: Whether scaling a variable keeps membership.
        absorbs_squares: Whether a member times a square is a member.
        advice: What to try when a polynomial is outside.
        why_outside: What is true of every polynomial outside, if that can be said in a few words.
    """

    family: str = "schmudgen"
    is_scale_free: bool = True
    absorbs_squares: bool = False
    advice: str = "try a larger cone, such as SOS or SONC"
    why_outside: str = ""


@dataclass(frozen=True)
class Shortcuts:
    """Ways that beat one solve on the lift, for a known, nonconstant polynomial on all of R^n.

    Attributes:
        obstacle: A reason, seen without solving, why no constant makes it a member; or None.
        membership: Decides membership with no solver. It is not used if a solver is named.
        best_bound: Likewise finds the largest t for which p - t is a member.
        attempts: The solves to make, given p, its monomials, a solver and a time limit.
    """

    obstacle: Callable[[Polynomial], str | None] | None = None
    membership: Callable[[Polynomial], Membership] | None = None
    best_bound: Callable[[Polynomial], Proved] | None = None
    attempts: Callable[[Polynomial, Ints, str | None, float], Attempts] | None = None


@dataclass(frozen=True)
class ConeRules(ABC):
    """The protocol of a cone. A new cone writes `lift_at`; the other members have defaults.

    Attributes:
        name: The cone's name, in messages and certificates.
        degree: Its even degree, or None for the least that fits.
        formulations: Its equivalent formulations, in the order to try them.
    """

    name: str
    degree: int | None
    formulations: tuple[str, ...] = ("soc",)
    traits: ClassVar[Traits] = Traits()

    @abstractmethod
    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        """The members of a positive even degree that use only the ordered monomials `rows`."""

    def variable_count(self, dim: int, degree: int) -> int:
        """About how many conic variables a dense member takes, to refuse a level in time."""
        return 3 * math.comb(dim + degree, degree)

    @property
    def shortcuts(self) -> Shortcuts | None:
        """Faster ways for a known polynomial, if the cone has any."""
        return None

    # What follows is for callers, and is the same for every cone.

    def degree_for(self, degree: int) -> int:
        """The cone's degree for a polynomial of the given degree."""
        return degree + degree % 2 if self.degree is None else self.degree

    def lift(self, rows: Ints, degree: int, formulation: str) -> Lift:
        """As `lift_at`, for any even degree. The members of degree 0 are constants."""
        return self.lift_at(rows, degree, formulation) if degree else constant_lift(rows)
