"""The least and the greatest H- or Z-eigenvalue of any symmetric tensor."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.certificate import Certificate
from gddsos.core import portfolio
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method, Turn
from gddsos.errors import InputError
from gddsos.polynomials import inputs, polynomial
from gddsos.tensors import is_z_tensor, lambda_min_bound, spectral_radius
from gddsos.tensors.quotient import Quotient
from gddsos.tensors.storage import Tensor, as_tensor, most_symmetric
from hierarchies.levels.bounding import Settings
from hierarchies.levels.hierarchy import Hierarchy
from hierarchies.problems.problem import Problem
from hierarchies.result import Result
from hierarchies.solver import solve

_RANDOM_STARTS = 8  # few, since the level and the search offer points too
_DESCENT_SHARE = 0.25  # of the time limit, for those starts
# The most rows of a Gram matrix. The first level is nearly always exact, so it is worth half a
# minute; the second has to be cheap.
_MOST_SIDES = (110, 36)
_LEVEL_SHARE = 0.5  # of the time left, for a level
# The search gets this part of the gap, since its points are on the sphere only within a tolerance.
_SEARCH_PART = 0.5
_LEAST_UNIT = 1e-3  # below this, `solve` measures its gap by the size of the cost


@dataclass(frozen=True, eq=False, kw_only=True)
class ExtremeEigenvalue:
    """An extreme eigenvalue, with a proved bracket.

    Attributes:
        status: `"optimal"` (the gap is closed), `"bounded"`, `"time_limit"` or `"interrupted"`.
        value: The quotient at `vector`. It is `upper` for the least eigenvalue, and `lower` for
            the greatest.
        lower: A lower bound on the eigenvalue, whatever the status.
        upper: An upper bound, likewise.
        vector: The best vector found, with sum(x**m) = 1 for H and sum(x**2) = 1 for Z.
        method: What proved the other end: `"comparison"`, `"sos"` or `"subdivision"`. It is None
            if nothing did, and that end is then infinite.
        certificate: The proof of that end, or None.
        seconds: The time taken.
    """

    status: str
    value: float
    lower: float
    upper: float
    vector: Floats
    method: str | None
    certificate: Certificate | None = field(repr=False)
    seconds: float

    def __float__(self) -> float:
        return self.value


def extreme_eigenvalue(
    tensor: Any,
    kind: str = "H",
    which: str = "min",
    *,
    gap: float = 1e-6,
    time_limit: float | None = 60,
) -> ExtremeEigenvalue:
    """The least or the greatest H- or Z-eigenvalue of a symmetric tensor, with a proved bracket.

    For H it starts from `lambda_min_bound`, which is exact for a Z-tensor. While the bracket is
    open, small sum-of-squares levels follow, and then `solve` on the unit sphere. A time limit
    or Ctrl-C returns the valid bracket so far.

    Args:
        tensor: A symmetric tensor or array, whose order m must be even for H.
        kind: `"H"` for A x^(m-1) = λ x^[m-1], or `"Z"` for A x^(m-1) = λ x with |x| = 1.
        which: `"min"` or `"max"`.
        gap: Stop once upper - lower is at most this times max(1, |value|). If all entries are
            below 1 in modulus, the largest takes the place of 1.
        time_limit: In seconds, or None.
    """
    budget = Budget.of(time_limit)
    tensor = _checked(tensor, kind, which)
    gap = inputs.amount(gap, "gap")
    sign, power = 1 if which == "min" else -1, tensor.order if kind == "H" else 2
    bracket = _Bracket(tensor, sign, power, gap, budget)
    try:
        bracket.narrow()
    except KeyboardInterrupt:
        bracket.stopped = "interrupted"
    lower, upper = sorted((sign * bracket.lower + 0.0, sign * bracket.upper + 0.0))
    return ExtremeEigenvalue(
        status=bracket.status(),
        value=sign * bracket.upper + 0.0,
        lower=lower,
        upper=upper,
        vector=bracket.vector,
        method=bracket.method,
        certificate=bracket.certificate,
        seconds=budget.elapsed,
    )


def _checked(source: Any, kind: str, which: str) -> Tensor:
    if kind not in ("H", "Z"):
        raise InputError(f"kind must be 'H' or 'Z', not {kind!r}")
    if which not in ("min", "max"):
        raise InputError(f"which must be 'min' or 'max', not {which!r}")
    tensor = as_tensor(source)
    if not tensor.is_symmetric and not (tensor := most_symmetric(tensor)).is_symmetric:
        raise InputError(
            "the tensor is not exactly symmetric; SymmetricTensor.from_dense averages away "
            "rounding errors, and symmetrize gives the symmetric tensor with the same A x^m"
        )
    if not tensor.dim:
        raise InputError("a tensor of dimension 0 has no eigenvalue")
    if kind == "H" and tensor.order % 2:
        raise InputError(
            f"kind 'H' needs an even order, not {tensor.order}; at odd order there are kind 'Z', "
            "lambda_min for a Z-tensor and spectral_radius for a nonnegative one"
        )
    return tensor


class _Bracket:
    """Bounds on the least value of `sign` times the tensor's quotient, and the ways to them."""

    def __init__(self, tensor: Tensor, sign: int, power: int, gap: float, budget: Budget) -> None:
        self.tensor, self.sign, self.gap, self.budget = tensor, sign, gap, budget
        self.quotient = Quotient(tensor if sign > 0 else -tensor, power)
        self.unit = min(1.0, self.quotient.scale)
        self.vector: Floats = np.zeros(tensor.dim)
        self.vector[(sign * tensor.diagonal()).argmin()] = 1.0
        self.lower, self.upper = -math.inf, self.quotient.above(self.vector)
        self.method: str | None = None
        self.certificate: Certificate | None = None
        self.stopped: str | None = None
        self._moduli: Floats = np.ones(tensor.dim)

    def narrow(self) -> None:
        """Give each method a turn, the cheapest first, until the gap is closed."""
        least = math.ceil(self.tensor.order / 2)
        methods: list[Method[_Bracket]] = [
            Method(
                "comparison", _Bracket._compare, lambda _: self.quotient.power == self.tensor.order
            ),
            Method("local-search", _Bracket._descend, share=_DESCENT_SHARE),
            *(
                Method("sos", partial(_Bracket._solve_level, degree=2 * half), share=_LEVEL_SHARE)
                for half, most in enumerate(_MOST_SIDES, least)
                if math.comb(self.tensor.dim + half, half) <= most
            ),
            Method("subdivision", _Bracket._search),
        ]
        portfolio.first_success(methods, self, self.budget)
        if self.certificate is None:  # with no time left, the search still bounds its first box
            self._search(Turn(self.budget))

    def status(self) -> str:
        if self._is_closed():
            return "optimal"
        return self.stopped or ("bounded" if self.budget.left else "time_limit")

    def _is_closed(self) -> bool:
        return self.upper - self.lower <= self.gap * max(self.unit, abs(self.upper))

    def _compare(self, turn: Turn) -> bool:
        """The bound of Shi and Zuluaga, which is exact for a Z-tensor."""
        if self.sign < 0 and (self.tensor.values >= 0).all():
            pair = spectral_radius(self.tensor)
            least = -pair.upper
        else:
            pair = lambda_min_bound(self.quotient.tensor)
            least = pair.lower
        self._offer_bound(least, pair.certificate, "comparison")
        self._offer_vector(self.quotient.normalized(pair.vector))
        self._moduli = pair.vector
        return is_z_tensor(self.quotient.tensor) or self._is_closed()

    def _descend(self, turn: Turn) -> bool:
        """Local searches from the Perron vector, as it is and with random weights."""
        random, budget = np.random.default_rng(0), turn.budget
        start = moduli = self._moduli
        for _ in range(1 + _RANDOM_STARTS):
            if self._is_closed() or budget.is_spent:
                break
            self._offer_vector(self.quotient.descend(start, budget))
            start = (moduli + moduli.mean()) * random.standard_normal(len(moduli))
        return self._is_closed()

    @cached_property
    def _problem(self) -> Problem:
        """A x^m on the unit sphere; on half of it at even order, where -x is as good as x."""
        form = self.sign * self.quotient.form
        x = polynomial.variables(form.variables)
        sphere = polynomial.total([each**self.quotient.power for each in x]) == 1
        bounds = dict.fromkeys(form.variables, (-1, 1))
        if self.tensor.order % 2 == 0:
            # Cutting across the largest entry leaves the best vector's mirror image farthest out.
            bounds[form.variables[np.abs(self.vector).argmax()]] = (0, 1)
        objective = {"minimize" if self.sign > 0 else "maximize": form}
        return Problem(**objective, subject_to=[sphere], bounds=bounds, variables=form.variables)

    def _solve_level(self, turn: Turn, degree: int) -> bool:
        hierarchy = Hierarchy(self._problem, "sos")
        self._offer_result(hierarchy.measured_bound(degree, Settings(None, turn.budget))[0], "sos")
        return self._is_closed()

    def _search(self, turn: Turn) -> bool:
        gap = _SEARCH_PART * self.gap * max(self.unit, _LEAST_UNIT)
        result = solve(self._problem, gap, turn.budget.left)
        self._offer_result(result, "subdivision")
        if result.status in ("time_limit", "interrupted"):
            self.stopped = result.status
        return self._is_closed()

    def _offer_result(self, result: Result, method: str) -> None:
        if result.certificate is not None:
            self._offer_bound(self.sign * result.bound, result.certificate, method)
        if result.point is not None:
            start = np.array(list(result.point.values()))
            self._offer_vector(self.quotient.descend(start, self.budget))

    def _offer_bound(self, least: float, certificate: Certificate, method: str) -> None:
        if least > self.lower:
            self.lower, self.certificate, self.method = least, certificate, method

    def _offer_vector(self, x: Floats) -> None:
        if (value := self.quotient.above(x)) < self.upper:
            self.upper, self.vector = value, x
