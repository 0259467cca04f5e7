"""What every cone offers. A new cone is a subclass that gives its `ConeRules`."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from gddsos.certificates.certificate import Certificate
from gddsos.certificates.standard import StandardForm
from gddsos.conic import means
from gddsos.errors import InputError, SolverError
from gddsos.polynomials import assumptions, exact, inputs, monomials
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.proving import negative, on_reals
from gddsos.proving.rules import ConeRules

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
        blocks: With `sparse=`, the groups of monomials that meet in a Gram matrix or a circuit.
    """

    bound: float
    certified: bool
    certificate: Certificate | None = field(default=None, repr=False)
    message: str = ""
    blocks: tuple[tuple[str, ...], ...] | None = field(default=None, repr=False)


class Cone(ABC):
    """A convex cone of nonnegative polynomials.

    Args:
        degree: An even degree. By default it is the least that fits the polynomial at hand. In a
            hierarchy it caps the degree of the multipliers.
    """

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
        if on_reals.obstacle(self.rules, p):
            return False
        certificate, is_close = on_reals.membership(self.rules, p, solver)
        return certificate is not None or (is_close and negative.find_point(p) is None)

    def certify(self, p: Any, *, solver: str | None = None) -> Certificate:
        """An exact proof that p >= 0 everywhere.

        Raises:
            NoCertificateError: With the reason, and a point where p is negative if one is found.
        """
        p = as_polynomial(p)
        found = self._certificate_or_reason(p, solver)
        if isinstance(found, str):
            raise negative.refusal(p, found, self.rules.traits.advice)
        return found

    def lower_bound(
        self, p: Any, *, solver: str | None = None, sparse: bool | str = False
    ) -> LowerBound:
        """The largest t for which p - t is in the cone: a lower bound of p on all of R^n.

        Args:
            p: A polynomial with known coefficients.
            solver: A solver's name.
            sparse: `"terms"`, `"cliques"` or `"cliques+terms"` splits a Gram matrix into blocks,
                which is faster and may be weaker. GDDTSOS, its graded cone and SONC lose nothing.
        """
        p = as_polynomial(p)
        found = self._lower_bound(p, solver, sparse)
        message = found.message + assumptions.on_claim(p.symbols)
        return replace(found, message=message.removeprefix(". "))

    def _lower_bound(self, p: Polynomial, solver: str | None, sparse: bool | str) -> LowerBound:
        rules = self.rules.with_sparsity(sparse, p.terms.rows)
        try:
            proved = on_reals.best_bound(rules, p, solver)
        except SolverError:
            if (why := _why_no_bound(rules, p, solver)) is None:
                raise
            return LowerBound(-math.inf, False, None, why)
        if proved.least == -math.inf:
            reason = on_reals.obstacle(rules, p, any_constant=True)
            because = f": {reason}" if reason else ""
            return LowerBound(
                -math.inf, False, None, f"no constant makes it {rules.title}{because}"
            )
        bound = exact.round_down(Fraction(proved.least))
        message = "; ".join(proved.remarks())
        if bound == -math.inf:
            return LowerBound(bound, False, None, message)
        if proved.proof is None and negative.find_point(p - bound):
            return LowerBound(-math.inf, False, None, "the solver's bound lies above a value")
        blocks = on_reals.blocks_of(rules, p, proved) if any(rules.sparsity) else None
        if proved.proof is None:
            return LowerBound(bound, False, None, message, blocks)
        certificate = StandardForm.on_reals(p).certificate(bound, proved.proof, rules.name)
        return LowerBound(bound, True, certificate, message, blocks)

    def constrain(
        self,
        p: Any,
        *,
        unknowns: Any = None,
        backend: str | None = None,
        sparse: bool | str = False,
    ) -> Member:
        """Require that p is in the cone, in your own CVXPY or PICOS model.

        Args:
            p: A polynomial whose coefficients are affine in decision variables; or a symmetric
                matrix M of them, for which w' M w must be in the cone.
            unknowns: For text or SymPy, a mapping from symbols to decision variables.
            backend: `"cvxpy"` or `"picos"`, for a p that has no decision variable.
            sparse: As for `lower_bound`. The result's `blocks` says how p was split.

        Returns:
            An object whose `constraints` go into the model, and which reads the solution.
        """
        from gddsos.modelling.member import constrain

        return constrain(self, p, unknowns, backend, sparse)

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
        arguments = ", ".join(f"{key}={value!r}" for key, value in given.items())
        return f"{type(self).__name__}({arguments})"

    @property
    @abstractmethod
    def rules(self) -> ConeRules:
        """Inner: all that provers, models and hierarchies know of the cone."""

    def _certificate_or_reason(self, p: Polynomial, solver: str | None) -> Certificate | str:
        return on_reals.certificate_or_reason(self.rules, p, solver)


class PowerCone(Cone):
    """A cone of sums of circuits, whose geometric means have three formulations."""

    def __init__(self, degree: int | None = None, formulation: str = "auto") -> None:
        super().__init__(degree)
        means.formulations(formulation)
        self.formulation = formulation


def _why_no_bound(rules: ConeRules, p: Polynomial, solver: str | None) -> str | None:
    """What explains a stall, if anything does.

    Solvers stall where p - t nears the cone as t falls, but never enters it. Whether one large
    constant is enough is a well-posed question.
    """
    size = Fraction(abs(p.coefficients).max())
    if negative.find_point(p + _FAR_BELOW * size):
        return "the polynomial seems to be unbounded below"
    with suppress(SolverError):
        if not on_reals.membership(rules, p + _LARGE_CONSTANT * size, solver).is_close:
            return (
                f"no constant up to {_LARGE_CONSTANT} times its largest coefficient makes it "
                f"{rules.title}, and the solver finds none beyond"
            )
    return None
