"""Exact proofs by square factors, and by multipliers for what is no sum of squares.

Reznick's multipliers are the powers of a sum of squares of the variables. Polya's, on an orthant,
are the powers of their sum. On a sphere or a simplex these sums are 1, so nothing is divided.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra, steps
from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core import portfolio
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method, Turn
from gddsos.errors import SolverError, TooLargeError
from gddsos.polynomials.factoring import square_factor
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving import multiplied_identities as identities, tight
from gddsos.proving.multiplied_choice import Multiplier, is_form, multipliers, on_unit_set

_MOST_POLYA_POWER = 60  # beyond it, squares give the shorter proof
_MOST_POLYA_WORK = 25_000  # products of terms for one more power; all powers take under a second
_MOST_POWER = 3  # with squares; each power makes the program several times dearer
_MOST_BASIS = 130  # monomials in a Gram matrix; a larger one takes minutes
_SHARE = 0.6  # of the time left, for one attempt, so that a stall leaves time for the next


def prove(standard: StandardForm, budget: Budget, divides: bool = True) -> list[Step] | None:
    """Steps that prove `standard.cost >= 0` on the feasible set, or None if none are found.

    Without `divides`, the proof is one identity.
    """
    if budget.is_spent:
        return None
    first, standard = with_sides(standard)
    methods = _METHODS if divides else [_EVIDENT, _SQUARES]
    root, rest = square_factor(standard.cost)
    attempts = [(_Attempt(standard, divides), 1.0)]
    if root.degree:  # the rest may be negative where the square vanishes, so the whole comes next
        attempts.insert(0, (_Attempt(_with_cost(standard, rest), divides, root), _SHARE))
    for attempt, share in attempts:
        if portfolio.first_success(methods, attempt, budget.part(share)):
            return [*first, *attempt.proof]
    return None


class _Attempt:
    """A cost to prove nonnegative. The claim's own is that times the square of `root`, if any."""

    def __init__(
        self, standard: StandardForm, divides: bool, root: Polynomial | None = None
    ) -> None:
        self.standard, self._root = standard, root
        self.widening, self.cone = _on_cone(standard)
        self.multipliers = multipliers(self.cone) if divides else []
        self.proof: list[Step] = []

    def offer(self, proof: list[Step]) -> bool:
        """Keep a proof that ends in an identity, unless that cannot be multiplied by the square."""
        last: Step | None = proof[-1]
        if self._root is not None:
            obligation = _last_box(self.standard, proof)
            last = identities.times_square(obligation, proof[-1], as_poly(self._root))
        if last is not None:
            self.proof = [*proof[:-1], last]
        return last is not None


def with_sides(standard: StandardForm) -> tuple[list[Step], StandardForm]:
    """The problem with its bounds on single variables in the box, and the steps that move them."""
    box, first, is_box = standard.box.copy(), [], not standard.equalities
    for k, g in enumerate(standard.inequalities):
        terms = g.terms.by_monomial()
        constant = terms.pop((), Fraction(0))
        if g.degree != 1 or len(terms) != 1:
            is_box = False
            continue
        [((j,), slope)] = terms.items()
        value, (low, high) = -constant / slope, box[j]
        if low < value < high:
            box[j], side = ((value, high), "lower") if slope > 0 else ((low, value), "upper")
            first.append(rule.cut(j, side, value, ("inequality", k)))
        else:
            is_box &= value <= low if slope > 0 else value >= high
    if is_box and (standard.inequalities or standard.integers):
        return [*first, rule.forget()], StandardForm(standard.cost, box)
    return first, replace(standard, box=box)


def _by_polya(attempt: _Attempt, turn: Turn) -> bool:
    for m in attempt.multipliers:
        power = _polya_power(attempt.cone, m.polynomial, turn.budget)
        if power and attempt.offer([*attempt.widening, m.step(power), rule.identity()]):
            return True
    return False


def _by_plain_squares(attempt: _Attempt, turn: Turn) -> bool:
    proof = _by_squares(attempt.cone, turn.budget, _SHARE if attempt.multipliers else 1)
    return proof is not None and attempt.offer([*attempt.widening, *proof])


def _by_reznick(attempt: _Attempt, turn: Turn) -> bool:
    for power, m in product(range(1, _MOST_POWER + 1), attempt.multipliers):
        proof = _with_multiplier(attempt.cone, m, power, turn.budget)
        if proof and attempt.offer([*attempt.widening, m.step(power), *proof]):
            return True
    return False


def _by_homogenising(attempt: _Attempt, turn: Turn) -> bool:
    """On a sphere or a simplex s = 1, prove a form that equals the cost there."""
    unit = on_unit_set(attempt.standard)
    if unit is None:
        return False
    cone = StandardForm(unit.form(0), unit.box)

    def offer(power: int, step: Step) -> bool:
        obligation = cone.obligation(unit.box, cone.cost)
        weight = as_poly(unit.weight(power))
        last = identities.plus_multiple(obligation, step, unit.equality, weight)
        return attempt.offer([*_widening(attempt.standard, cone), last])

    least = _polya_power(cone, unit.total, turn.budget)
    if least is not None and offer(least, rule.identity()):
        return True
    for power in range(_MOST_POWER + 1):
        proof = _by_squares(_with_cost(cone, unit.form(power)), turn.budget, _SHARE / 2)
        if proof and len(proof) == 1 and offer(power, proof[0]):
            return True
    return False


_EVIDENT = Method[_Attempt](
    "multipliers: signs", lambda a, _: _is_evident(a.standard) and a.offer([rule.identity()])
)
_SQUARES = Method("multipliers: none", _by_plain_squares)
_METHODS = [
    _EVIDENT,
    Method("multipliers: homogenised", _by_homogenising),
    Method("multipliers: Pólya", _by_polya),
    _SQUARES,
    Method("multipliers: Reznick", _by_reznick),
]


def _on_cone(standard: StandardForm) -> tuple[list[Step], StandardForm]:
    """A form has the same signs on a box that holds 0 as on the cone that the box spans."""
    is_around = all(low <= 0 <= high for low, high in standard.box)
    if standard.constraints or not is_around or not is_form(standard.cost):
        return [], standard
    box = [(low and -math.inf, high and math.inf) for low, high in standard.box]
    cone = replace(standard, box=box)
    return _widening(standard, cone), cone


def _widening(old: StandardForm, new: StandardForm) -> list[Step]:
    changed = [(j, *ends) for j, ends in enumerate(new.box) if ends != old.box[j]]
    return [rule.widen(changed)] if changed else []


def _local_cost(standard: StandardForm) -> Poly:
    obligation = standard.obligation(standard.box, standard.cost)
    return identities.local(obligation.goal, obligation, {})


def _is_evident(standard: StandardForm) -> bool:
    """Whether each term of the cost is >= 0, with a half-line's variable measured from its end."""
    return _has_no_negative_term(_local_cost(standard), standard)


def _has_no_negative_term(p: Poly, standard: StandardForm) -> bool:
    signed = {j for j, (low, high) in enumerate(standard.box) if is_finite(low) == is_finite(high)}
    return all(
        c > 0 and not any(key.count(j) % 2 for j in signed.intersection(key))
        for key, c in p.terms.items()
        if c
    )


def _polya_power(standard: StandardForm, m: Polynomial, budget: Budget) -> int | None:
    """The least power of m that leaves no negative term in its product with the cost."""
    expanded, factor = _local_cost(standard), _local_cost(_with_cost(standard, m))
    for power in range(_MOST_POLYA_POWER + 1):
        if _has_no_negative_term(expanded, standard):
            return power
        work = len(expanded.terms) * len(factor.terms)
        if work > _MOST_POLYA_WORK or budget.is_spent:
            break
        expanded = algebra.multiply(expanded, factor)
    return None


def _with_multiplier(
    standard: StandardForm, m: Multiplier, power: int, budget: Budget
) -> list[Step] | None:
    degree = standard.cost.degree + power * m.polynomial.degree
    if budget.is_spent or _is_too_large(standard, degree):
        return None
    return _by_squares(_with_cost(standard, standard.cost * m.polynomial**power), budget, _SHARE)


def _is_too_large(standard: StandardForm, degree: int) -> bool:
    count = len(standard.cost.terms.used) - is_form(standard.cost)
    return math.comb(max(count, 0) + degree // 2, degree // 2) > _MOST_BASIS


def _by_squares(standard: StandardForm, budget: Budget, share: float) -> list[Step] | None:
    if budget.is_spent or _is_too_large(standard, standard.cost.degree):
        return None
    try:
        return tight.prove(standard, None, budget.part(share))
    except (SolverError, TooLargeError):
        return None


def _with_cost(standard: StandardForm, cost: Polynomial) -> StandardForm:
    objective = Polynomial(cost, standard.objective.variables)
    return replace(standard, objective=objective, sense="minimize", eliminated=None)


def _last_box(standard: StandardForm, proof: list[Step]) -> steps.Obligation:
    """What the last step of a proof works on."""
    *_, (_, obligation) = steps.walk(proof, standard.obligation(standard.box, standard.cost))
    return obligation
