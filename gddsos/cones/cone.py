"""What every cone offers. A new cone is a subclass that says how to build its Lift."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from gddsos._arrays import Ints
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.standard import LocalCoordinates, StandardForm
from gddsos.conic import means
from gddsos.errors import InputError, SolverError
from gddsos.polynomials import exact, inputs, monomials
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.proving import negative
from gddsos.proving.attempts import Attempts
from gddsos.proving.lift import Lift, constant_lift
from gddsos.proving.prover import Membership, Proved, Prover
from gddsos.proving.representation import Layout, Representation

if TYPE_CHECKING:
    from gddsos.modelling.member import DualMember, Member

_FAR_BELOW = 10**9  # times the largest coefficient: a value this low suggests no minimum
_LARGE_CONSTANT = 100  # likewise; with much more, rounding hides the distance to the cone


@dataclass(frozen=True)
class LowerBound:
    """The largest t for which p - t is in a cone.

    Attributes:
        bound: That t, less what the proof costs; -inf if none is found.
        certified: Whether `certificate` proves it.
        certificate: The proof, or None.
        message: Why there is no bound or no proof, or what rounding lost; else empty.
    """

    bound: float
    certified: bool
    certificate: Certificate | None = field(default=None, repr=False)
    message: str = ""


class Cone(ABC):
    """A convex cone of nonnegative polynomials.

    Args:
        degree: An even degree. By default it is the least that fits the polynomial at hand. In a
            hierarchy it caps the degree of the multipliers.
    """

    _family: ClassVar[str] = "schmudgen"  # the hierarchy that suits the cone
    _is_scale_free: ClassVar[bool] = True  # whether scaling a variable keeps membership
    _absorbs_squares: ClassVar[bool] = False  # whether a member times a square is a member
    _is_direct: ClassVar[bool] = False  # whether `_best_bound` beats a solve on the static lift
    _advice: ClassVar[str] = "try a larger cone, such as SOS or SONC"

    def __init__(self, degree: int | None = None) -> None:
        if degree is not None:
            degree = inputs.whole_number(degree, "a cone's degree")
            if degree % 2:
                raise InputError(f"a cone's degree must be even, not {degree}")
            monomials.check_size(1, degree)
        self.degree = degree

    def contains(self, p: Any, *, solver: str | None = None) -> bool:
        """Whether p is in the cone. False does not mean that p is negative somewhere.

        The answer is exact, unless p is within rounding of the boundary and neither a proof nor a
        negative value is found; then it is True. Only `certify` never gives that benefit.
        """
        p = as_polynomial(p)
        if self._obstacle(p):
            return False
        certificate, is_close = self._membership(p, solver)
        return certificate is not None or (is_close and negative.find_point(p) is None)

    def certify(self, p: Any, *, solver: str | None = None) -> Certificate:
        """An exact proof that p >= 0 everywhere.

        Raises:
            NoCertificateError: With the reason, and a point where p is negative if one is found.
        """
        p = as_polynomial(p)
        found = self._certificate_or_reason(p, solver)
        if isinstance(found, str):
            raise negative.refusal(p, found, self._advice)
        return found

    def lower_bound(self, p: Any, *, solver: str | None = None) -> LowerBound:
        """The largest t for which p - t is in the cone: a lower bound of p on all of R^n."""
        p = as_polynomial(p)
        reason = self._obstacle(p, any_constant=True)
        try:
            proved = Proved(-math.inf) if reason else self._best_bound(p, solver)
        except SolverError:
            if (why := self._why_no_bound(p, solver)) is None:
                raise
            return LowerBound(-math.inf, False, None, why)
        if proved.least == -math.inf:
            because = f": {reason}" if reason else ""
            return LowerBound(-math.inf, False, None, f"no constant makes it {self._name}{because}")
        bound = exact.round_down(Fraction(proved.least))
        message = "; ".join(proved.remarks())
        if bound == -math.inf:
            return LowerBound(bound, False, None, message)
        if proved.proof is None and negative.find_point(p - bound):
            return LowerBound(-math.inf, False, None, "the solver's bound lies above a value")
        if proved.proof is None:
            return LowerBound(bound, False, None, message)
        certificate = StandardForm.on_reals(p).certificate(bound, proved.proof, self._name)
        return LowerBound(bound, True, certificate, message)

    def constrain(self, p: Any, *, unknowns: Any = None, backend: str | None = None) -> Member:
        """Require that p is in the cone, in your own CVXPY or PICOS model.

        Args:
            p: A polynomial whose coefficients are affine in decision variables.
            unknowns: For text or SymPy, a mapping from symbols to decision variables.
            backend: `"cvxpy"` or `"picos"`, for a p that has no decision variable.

        Returns:
            An object whose `constraints` go into the model, and which reads the solution.
        """
        from gddsos.modelling.member import constrain

        return constrain(self, p, unknowns, backend)

    def constrain_dual(self, moments: Any) -> DualMember:
        """Require that a linear functional is nonnegative on the cone.

        Args:
            moments: A polynomial whose coefficient of each monomial is the functional's value
                there, such as an `unknown_polynomial`. Only its monomials are used.
        """
        from gddsos.modelling.member import constrain_dual

        return constrain_dual(self, moments)

    def __repr__(self) -> str:
        given = {key: value for key, value in vars(self).items() if value not in (None, "auto")}
        return f"{self._name}({', '.join(f'{key}={value!r}' for key, value in given.items())})"

    @abstractmethod
    def _lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        """The members of a positive even degree that use only the ordered monomials `rows`."""

    @property
    def _name(self) -> str:
        return type(self).__name__

    @property
    def _formulations(self) -> tuple[str, ...]:
        """The equivalent formulations, in the order to try them."""
        return ("soc",)

    def _degree_for(self, degree: int) -> int:
        return degree + degree % 2 if self.degree is None else self.degree

    def _lift(self, rows: Ints, degree: int, formulation: str) -> Lift:
        return self._lift_at(rows, degree, formulation) if degree else constant_lift(rows)

    def _variable_count(self, dim: int, degree: int) -> int:
        """About how many conic variables a dense member takes, to refuse a level in time."""
        return 3 * math.comb(dim + degree, degree)

    def _obstacle(self, p: Polynomial, any_constant: bool = False) -> str | None:
        """A reason, seen without solving, why p is no member (whatever its constant)."""
        if p.degree % 2:
            return f"its degree {p.degree} is odd"
        if p.degree > self._degree_for(p.degree):
            return f"its degree {p.degree} is above the cone's, {self.degree}"
        return None if any_constant or p.terms.constant >= 0 else "its constant term is negative"

    def _why_no_bound(self, p: Polynomial, solver: str | None) -> str | None:
        """What explains a stall, if anything does.

        Solvers stall where p - t nears the cone as t falls, but never enters it. Whether one large
        constant is enough is a well-posed question.
        """
        size = Fraction(abs(p.coefficients).max())
        if negative.find_point(p + _FAR_BELOW * size):
            return "the polynomial seems to be unbounded below"
        with suppress(SolverError):
            if not self._membership(p + _LARGE_CONSTANT * size, solver).is_close:
                return (
                    f"no constant up to {_LARGE_CONSTANT} times its largest coefficient makes it "
                    f"{self._name}, and the solver finds none beyond"
                )
        return None

    def _certificate_or_reason(self, p: Polynomial, solver: str | None) -> Certificate | str:
        if reason := self._obstacle(p):
            return f"not {self._name}: {reason}"
        certificate, is_close = self._membership(p, solver)
        if is_close and certificate is None:
            return f"within rounding of the boundary of {self._name}, with no exact proof found"
        return certificate or f"not {self._name}"

    def _membership(self, p: Polynomial, solver: str | None) -> Membership:
        if not p.degree:
            return Membership(
                StandardForm.on_reals(p).certificate(0, trivial_proof, self._name), True
            )
        return self._prover(p, p.terms.rows, solver).nonnegative(self._name)

    def _best_bound(
        self, p: Polynomial, solver: str | None, time_limit: float = math.inf
    ) -> Proved:
        if not p.degree:
            return Proved(p.terms.constant, trivial_proof)
        return self._prover(
            p, monomials.union(monomials.CONSTANT, p.terms.rows), solver, time_limit
        ).best_bound()

    def _prover(
        self, p: Polynomial, rows: Ints, solver: str | None, time_limit: float = math.inf
    ) -> Prover:
        standard = StandardForm.on_reals(p)
        coords = LocalCoordinates(standard.box)
        coords = coords.balanced([p]) if self._is_scale_free else coords
        return Prover(standard, coords, self._attempts(p, rows, solver, time_limit))

    def _attempts(
        self, p: Polynomial, rows: Ints, solver: str | None, time_limit: float = math.inf
    ) -> Attempts:
        """How to solve for a known polynomial on `rows`, whose constant may still vary."""

        def make(formulation: str) -> Representation:
            return Representation(Layout(self._lift(rows, self._degree_for(p.degree), formulation)))

        return Attempts([partial(make, each) for each in self._formulations], solver, time_limit)


class PowerCone(Cone):
    """A cone of sums of circuits, whose geometric means have three formulations."""

    def __init__(self, degree: int | None = None, formulation: str = "auto") -> None:
        super().__init__(degree)
        means.formulations(formulation)
        self.formulation = formulation

    @property
    def _formulations(self) -> tuple[str, ...]:
        return means.formulations(self.formulation)


def trivial_proof() -> list[dict[str, Any]]:
    """The proof of a goal that has only nonnegative terms."""
    return [{"rule": "identity", "goal": True}]
