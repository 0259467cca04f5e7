"""All that provers, models and hierarchies know of a cone, which holds it as `cone.rules`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar

from gddsos._arrays import Ints
from gddsos.core.budget import Budget
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.attempts import Attempts
from gddsos.proving.lift import Lift, constant_lift
from gddsos.proving.pieces import Pieces, circuit_pieces
from gddsos.proving.prover import MembershipTest, Proved
from gddsos.proving.sparsity import DENSE, Sparsity


@dataclass(frozen=True)
class Traits:
    """Facts about a kind of cone.

    Attributes:
        family: The family of hierarchies that suits it.
        is_scale_free: Whether scaling a variable keeps membership.
        absorbs_squares: Whether a member times a square is a member.
        is_semidefinite: Whether it takes semidefinite cones, whose sides then decide the time.
        advice: What to try when a polynomial is outside.
        why_outside: What is true of every polynomial outside, if that can be said in a few words.
    """

    family: str = "schmudgen"
    is_scale_free: bool = True
    absorbs_squares: bool = False
    is_semidefinite: bool = False
    advice: str = "try a larger cone, such as SOS or SONC"
    why_outside: str = ""


@dataclass(frozen=True)
class Shortcuts:
    """Ways that beat one solve on the lift, for a known, nonconstant polynomial on all of R^n.

    Attributes:
        obstacle: A reason, seen without solving, why no constant makes it a member; or None.
        membership: Decides membership with no solver. It is not used if a solver is named.
        best_bound: Likewise finds the largest t for which p - t is a member.
        attempts: The solves to make, given p, its monomials, a solver and a budget.
    """

    obstacle: Callable[[Polynomial], str | None] | None = None
    membership: Callable[[Polynomial], MembershipTest] | None = None
    best_bound: Callable[[Polynomial], Proved] | None = None
    attempts: Callable[[Polynomial, Ints, str | None, Budget], Attempts] | None = None


@dataclass(frozen=True)
class ConeRules(ABC):
    """The protocol of a cone. A new cone writes `lift_at`; the other members have defaults.

    Attributes:
        name: The cone's name, in messages and certificates.
        degree: Its even degree, or None for the least that fits.
        formulations: Its equivalent formulations, in the order to try them.
        sparsity: How to split a Gram matrix. Circuits keep to the terms anyway.
    """

    name: str
    degree: int | None
    formulations: tuple[str, ...] = ("soc",)
    sparsity: Sparsity = field(default=DENSE, kw_only=True)
    traits: ClassVar[Traits] = Traits()

    @abstractmethod
    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        """The members of a positive even degree that use only the ordered monomials `rows`."""

    def pieces(self, rows: Ints, degree: int, formulation: str) -> list[Pieces] | None:
        """The small cones that these terms call for, or None if the cone does not come apart.

        `rows` has every even monomial. If it has all others too, the pieces make the whole cone.
        """
        return circuit_pieces(self.lift_at(rows, degree, formulation), formulation)

    def variable_count(self, dim: int, degree: int) -> int:
        """About how many conic variables a dense member takes, to refuse a level in time."""
        return 3 * math.comb(dim + degree, degree)

    @property
    def shortcuts(self) -> Shortcuts | None:
        """Faster ways for a known polynomial, if the cone has any."""
        return None

    # What follows is for callers, and is the same for every cone.

    @property
    def title(self) -> str:
        """The name, with the sparsity if there is any."""
        if not any(self.sparsity):
            return self.name
        return f"{self.name} with sparse={self.sparsity.name!r}"

    def degree_for(self, degree: int) -> int:
        """The cone's degree for a polynomial of the given degree."""
        return degree + degree % 2 if self.degree is None else self.degree

    def with_sparsity(self, sparse: object, support: Ints) -> "ConeRules":
        """The rules under a user's `sparse=`, for polynomials with these monomials."""
        dim, degree = len(monomials.used_variables(support)), support.shape[1]
        return replace(self, sparsity=Sparsity.of(sparse).fitted(dim, degree))

    def lift(self, rows: Ints, degree: int, formulation: str) -> Lift:
        """As `lift_at`, for any even degree. The members of degree 0 are constants."""
        return self.lift_at(rows, degree, formulation) if degree else constant_lift(rows)
