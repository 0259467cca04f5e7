"""Presolve: a smaller problem with the same optimum, and the steps that prove it.

Every change is made by the checker's own rule, so the problem that is searched is exactly the one
that the rest of the proof is about.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates import rule
from gddsos.certificates.checker import restating
from gddsos.certificates.checker.algebra import (
    Interval,
    Poly,
    combine,
    enclose,
    is_finite,
    read_poly,
)
from gddsos.certificates.checker.steps import RULES, Obligation
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import UNLIMITED, Budget, checkpoint
from gddsos.core.statistics import counted
from gddsos.errors import VerificationError
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from hierarchies.problems import box, growth
from hierarchies.problems.lifted import value_at

# A substitution scales errors by the ratios of a row's coefficients, so they may not pass this.
_MOST_RATIO = 10**4
_MOST_WORK = 10**6  # terms that all substitutions together pass over, which takes about a second
_MANY_TWO_VALUED = 12  # fewer are searched as they are, and the proof keeps the user's variables
_MOST_BITS = 300  # a product of three numbers of this length is still a float
# Compacted points are sought only where t is at least this: at t = 0 they stand for no real point.
_LEAST_T = Fraction(1, 10**4)
_CLEAR_MISS = 1e-9  # of the size of a row's terms: more than rounding can explain


class Definition(NamedTuple):
    """A variable that was substituted, and the polynomial whose zero gives its value."""

    variable: int
    row: Poly


@dataclass(frozen=True, eq=False)
class Presolved:
    """A problem in the original's variables, and perhaps more.

    One that was substituted is 0 and occurs nowhere.

    Attributes:
        standard: The problem.
        steps: They lead from the original to it.
        definitions: The substitutions, in order.
        compacted: The former interval of each variable that was mapped from a half-line to [0, 1].
        cutoff: The steps serve only for bounds up to this.
        added: The value of each variable that a `define` step put after the original's.
    """

    standard: StandardForm
    steps: tuple[Step, ...] = ()
    definitions: tuple[Definition, ...] = ()
    compacted: tuple[tuple[int, Interval], ...] = ()
    cutoff: float = math.inf
    added: tuple[Poly, ...] = ()

    @property
    def coords(self) -> LocalCoordinates:
        """The box, with all the steps that lead to it."""
        return LocalCoordinates(self.standard.box, steps=list(self.steps))

    @property
    def missing(self) -> set[int]:
        """The variables that lack a side."""
        return {j for j, ends in enumerate(self.standard.box) if not all(map(is_finite, ends))}

    @property
    def for_points(self) -> StandardForm:
        """The problem in which to seek points that can be restored."""
        if not self.compacted:
            return self.standard
        *others, t = self.standard.inequalities
        return replace(self.standard, inequalities=[*others, t - _LEAST_T])

    def restored(self, x: Floats) -> Floats:
        """The original's point for a point of this problem, with each value rounded once."""
        values = [Fraction(value) for value in x.tolist()]
        t = 1 - sum(values[j] for j, _ in self.compacted)
        for j, (low, high) in self.compacted:
            values[j] = low + values[j] / t if is_finite(low) else high - values[j] / t
        for j, row in reversed(self.definitions):
            values[j] = Fraction(0)
            rest = (c * math.prod(values[i] for i in key) for key, c in row.terms.items())
            values[j] = Fraction(-sum(rest), row.terms[j,])
        return np.array(values[: len(values) - len(self.added)], dtype=np.float64)

    def image(self, x: Floats) -> Floats:
        """The reverse of `restored`."""
        values = x.tolist()
        for p in self.added:
            values.append(float(value_at(p, list(map(Fraction, values)))))
        x = np.array(values)
        x[[j for j, _ in self.definitions]] = 0.0
        for j, (low, high) in self.compacted:
            x[j] = abs(x[j] - float(low if is_finite(low) else high))
        moved = [j for j, _ in self.compacted]
        x[moved] /= 1 + x[moved].sum()
        return x


def presolve(start: Presolved, cutoff: float = math.inf, budget: Budget = UNLIMITED) -> Presolved:
    """Simplify a problem and derive its missing sides. The `cutoff` is that of `box.derive`.

    Raises:
        EmptySetError: No point is left.
    """
    is_constrained = start.standard.is_constrained
    if not is_constrained and not start.missing:
        return start
    with counted("presolve") as row:
        presolved = _reduced(_Presolver(start, budget), cutoff, is_constrained)
        row.successes += len(presolved.steps) > len(start.steps)
    return replace(presolved, cutoff=min(cutoff, start.cutoff))


def _reduced(state: _Presolver, cutoff: float, is_constrained: bool) -> Presolved:
    state.make_binary()
    state.simplify()
    while state.missing():
        state.derive_box(cutoff, caps=is_constrained)
        if is_constrained and state.missing() and math.isfinite(cutoff):
            state.derive_box_from_cost(cutoff)
        count = len(state.definitions)
        state.simplify(unwanted=state.missing())
        if len(state.definitions) == count:
            break
    return state.result()


def restated(start: Presolved, steps: Iterable[Step]) -> Presolved:
    """The problem that some steps lead to. Each must put back one box, and hold for any bound.

    Raises:
        EmptySetError: No point is left.
    """
    state = _Presolver(start, UNLIMITED)
    for step in steps:
        state.take(step)
    return replace(state.result(), cutoff=start.cutoff)


def compacted(start: Presolved) -> Presolved | None:
    """A relaxation with a box, if the variables that lack one occur in constraints only, linearly.

    It adds only points at infinity, so its optimum is often the problem's.
    """
    state, missing = _Presolver(start, UNLIMITED), sorted(start.missing)
    try:
        state.take(rule.compact(missing))
    except VerificationError:
        return None
    former = tuple((j, start.standard.box[j]) for j in missing)
    return replace(state.result(), compacted=former, cutoff=start.cutoff)


class _Presolver:
    """Holds the problem as the checker does, with the cost for its goal."""

    def __init__(self, start: Presolved, budget: Budget) -> None:
        standard = start.standard
        self.steps, self.definitions = list(start.steps), list(start.definitions)
        self._budget, self._names = budget, standard.objective.variables
        self._work, self._added = 0, list(start.added)
        self._now: Obligation = standard.obligation(standard.box, standard.cost)
        # Each row's Polynomial by its id, with the row itself so that the id stays its own.
        self._known = {
            id(row): (row, p) for row, p in zip(self._rows(), standard.polynomials, strict=True)
        }

    def missing(self) -> set[int]:
        return {j for j, ends in enumerate(self._now.box) if not all(map(is_finite, ends))}

    def result(self) -> Presolved:
        cost, *rest = map(self._polynomial, self._rows())
        count = len(self._now.claim.inequalities)
        integers = tuple(sorted(self._now.claim.integers))
        constraints = rest[:count], rest[count:]
        standard = StandardForm(
            cost,
            self._now.box,
            "minimize",
            *constraints,
            integers=integers,
            powers=self._now.claim.powers,
            products=self._now.claim.products,
        )
        return Presolved(
            standard, tuple(self.steps), tuple(self.definitions), added=tuple(self._added)
        )

    def take(self, step: Step) -> None:
        checkpoint()
        left = RULES[step["rule"]](self._now, step)
        self.steps.append(step)
        if not left:
            raise box.EmptySetError(self.steps)
        self._now = left[0]
        if step["rule"] == "define":
            self._added += (read_poly(p, len(self._now.box)) for p in step["values"])
            self._names, self._known = tuple(self._now.claim.variables), {}

    def derive_box(self, cutoff: float, caps: bool) -> None:
        self._move(lambda standard: box.derive(standard, cutoff, self._budget, caps))

    def _move(self, derivation: Callable[[StandardForm], LocalCoordinates]) -> None:
        try:
            coords = derivation(self.result().standard)
        except box.EmptySetError as empty:
            raise box.EmptySetError([*self.steps, *empty.steps]) from None
        self.steps += coords.steps
        self._now = Obligation(self._now.claim, self._now.goal, coords.box)

    def derive_box_from_cost(self, cutoff: float) -> None:
        """Let linear programs, ellipsoids, tangents and shaving use `cost <= cutoff`."""
        goal, count = self._now.goal, len(self._now.claim.inequalities)
        if not (degree := max(map(len, goal.terms), default=0)):
            return
        self._now = Obligation(
            self._now.claim, combine([(1, goal), (-Fraction(cutoff), Poly({(): 1}))]), self._now.box
        )
        self.take(rule.assume({key: -c for key, c in self._now.goal.fractions().items()}))
        self._now = Obligation(self._now.claim, goal, self._now.box)
        if degree <= 2:
            self.derive_box(math.inf, caps=False)
        if self.missing() and not self._budget.is_spent:
            tangents = list(growth.tangents(self._now.claim, self._now.box))
            for step in tangents:
                self.take(step)
            if tangents:
                self.derive_box(math.inf, caps=False)
        if self.missing() and self._now.claim.powers:
            self._move(lambda standard: box.shaved(standard, self._budget))
        self.take(rule.drop(list(range(count, len(self._now.claim.inequalities))), []))

    def simplify(self, unwanted: Collection[int] = ()) -> None:
        """Apply reductions until none is left. `unwanted` variables go even if that adds terms."""
        while True:
            count = len(self.steps)
            self._bound_by_singletons()
            self._round_integers()
            self._reduce()
            self._substitute(unwanted)
            if len(self.steps) == count or self._budget.is_spent:
                break
        self._drop_idle()
        self._fix_unused()

    def make_binary(self) -> None:
        """Put a binary variable for each that has two values, so that it counts as an integer."""
        claim, rows = self._now.claim, self._rows()
        found = {
            each[0]: (k, *each[1:])
            for k, h in enumerate(claim.equalities)
            if (each := _two_values(h))
        }
        if len(found) < _MANY_TWO_VALUED or claim.powers or not claim.integers.isdisjoint(found):
            return
        work = len(found) * sum(len(row.terms) for row in rows)
        if work > _MOST_WORK or any(len(key) > 2 for row in rows for key in row.terms):
            return
        count, number = len(self._now.box), len(claim.equalities)
        self.take(
            rule.define({(j,): 1 / (b - a), (): a / (a - b)} for j, (_, a, b) in found.items())
        )
        for i, (j, (k, _, _)) in enumerate(found.items()):
            self.definitions.append(Definition(j, self._now.constraint("equality", number + i)))
            self.take(rule.substitute(j, ("equality", number + i)))
            self.take(rule.integer(count + i, k))

    def _rows(self) -> list[Poly]:
        return [self._now.goal, *self._now.claim.inequalities, *self._now.claim.equalities]

    def _constraints(self) -> Iterator[tuple[list[Any], Poly]]:
        yield from ((["equality", k], h) for k, h in enumerate(self._now.claim.equalities))
        yield from ((["inequality", k], g) for k, g in enumerate(self._now.claim.inequalities))

    def _polynomial(self, row: Poly) -> Polynomial:
        if id(row) not in self._known:
            terms = Terms.from_monomials(self._names, row.fractions())
            self._known[id(row)] = row, Polynomial(terms)
        return self._known[id(row)][1]

    def _binaries(self) -> dict[int, int]:
        found = map(restating.binary_variable, self._now.claim.equalities)
        return {j: k for k, j in enumerate(found) if j is not None}

    def _bound_by_singletons(self) -> None:
        """Turn each row a * x + b into sides, and see whether a row with no variable fails."""
        for by, row in self._constraints():
            if len(row.terms) > 2:
                continue
            keys, b = [key for key in row.terms if key], row.terms.get((), 0)
            if not keys and (b < 0 or (b and by[0] == "equality")):
                self.take(rule.interval(by))
            if len(keys) != 1 or len(keys[0]) != 1:
                continue
            (j,), a = keys[0], row.terms[keys[0]]
            value, (low, high) = Fraction(-b, a), self._now.box[j]
            if abs(value) > 1e300:
                continue
            for side, sign, near, far in (("lower", 1, low, high), ("upper", -1, high, low)):
                if (sign * a > 0 or by[0] == "equality") and sign * value > sign * near:
                    if sign * value > sign * far:
                        self.take(rule.interval(by))
                    self.take(rule.cut(j, side, value, by))

    def _round_integers(self) -> None:
        for j in sorted(self._now.claim.integers):
            if any(is_finite(end) and end % 1 for end in self._now.box[j]):
                self.take(rule.integer(j))
        for j, k in self._binaries().items():
            low, high = self._now.box[j]
            if low < high and (low > 0 or high < 1):
                self.take(rule.integer(j, k))

    def _reduce(self) -> None:
        binaries, claim = self._binaries(), self._now.claim
        fixed = {j for j, (low, high) in enumerate(self._now.box) if low == high}
        if not (binaries or fixed):
            return
        spared = {id(claim.equalities[k]) for k in binaries.values()}
        keys = {key for row in self._rows() if id(row) not in spared for key in row.terms}
        has_power = any(i == j and j in binaries for key in keys for i, j in pairwise(key))
        if has_power or not fixed.isdisjoint(chain(binaries, *keys)):
            self.take(rule.reduce(list(binaries.values())))

    def _substitute(self, unwanted: Collection[int]) -> None:
        """One pass over the constraints, each of which may give the value of one variable."""
        census = None
        for by, _ in list(self._constraints()):
            census = census or _Census(self._now)
            row = self._now.constraint(*by)
            j = census.choice(by[0], row, unwanted)
            if j is None or self._budget.is_spent:
                continue
            is_affordable = self._work < _MOST_WORK or census.is_objective(j)
            if is_affordable and self._is_short(j):
                self.take(rule.substitute(j, by))
                self.definitions.append(Definition(j, row))
                self._work += sum(len(each.terms) for each in self._rows())
                census = None

    def _is_short(self, j: int) -> bool:
        """Whether the rows that hold x_j have numbers that stay within floats when combined."""
        rows = (row for row in self._rows() if j in chain.from_iterable(row.terms))
        numbers = chain.from_iterable((row.under, *row.terms.values()) for row in rows)
        return max(map(int.bit_length, numbers)) <= _MOST_BITS

    def _drop_idle(self) -> None:
        claim, sides = self._now.claim, self._now.box
        low, high = (ends.tolist() for ends in box.outer_floats(sides))
        idle = [
            k
            for k, g in enumerate(claim.inequalities)
            if not _fails_at_a_corner(g, low, high) and enclose(g, sides)[0] >= 0
        ]
        void = [k for k, h in enumerate(claim.equalities) if not h.terms]
        if len(idle) + len(void) == len(self._rows()) - 1 > 0 and not (
            claim.integers or claim.powers
        ):
            self.take(rule.forget())
        elif idle or void:
            self.take(rule.drop(idle, void))

    def _fix_unused(self) -> None:
        used = {j for row in self._rows() for key in row.terms for j in key}
        used |= self._now.claim.in_powers
        for j, (low, high) in enumerate(self._now.box):
            if j not in used and low != high:
                self.take(rule.unused(j, min(max(0, low), high)))


class _Census:
    """Where each variable occurs, and so which are worth substituting."""

    def __init__(self, now: Obligation) -> None:
        self._cost, self._box = now.goal.terms, now.box
        rows = [*now.claim.inequalities, *now.claim.equalities]
        self._counts = Counter(chain.from_iterable(row.terms for row in rows))
        products = [key for key in chain(self._counts, self._cost) if len(key) > 1]
        self._nonlinear = set(chain.from_iterable(products))
        self._has_bounded_products = all(is_finite(e) for j in self._nonlinear for e in now.box[j])
        self._steep = {j for key in products if len(key) > 2 for j in key}
        binaries = map(restating.binary_variable, now.claim.equalities)
        self._staying = {*binaries, *now.claim.integers, *now.claim.in_powers}

    def choice(self, kind: str, row: Poly, unwanted: Collection[int]) -> int | None:
        """The variable to take from this constraint, by preference one that occurs linearly."""
        singles = [key[0] for key in row.terms if len(key) == 1 and key[0] not in self._staying]
        if kind == "inequality":
            fit = [j for j in singles if self._is_pressed(j, row)]
        else:
            fit = [j for j in singles if self._is_defined(j, row, j in unwanted)]
        if not fit:
            return None
        largest = max(abs(c) for key, c in row.terms.items() if key)
        fit = [
            j for j in fit if self.is_objective(j) or abs(row.terms[j,]) * _MOST_RATIO >= largest
        ]
        return min(fit, key=lambda j: (j in self._nonlinear, self._counts[j,]), default=None)

    def is_objective(self, j: int) -> bool:
        """Whether the cost has no other variable, and is linear."""
        return len(self._cost) <= 2 and self._cost.keys() - {()} == {(j,)}

    def _is_pressed(self, j: int, row: Poly) -> bool:
        """Whether the cost drives x_j against this inequality, and nothing else can stop it."""
        a = row.terms[j,]
        if self._counts[j,] > 1 or j in self._nonlinear or a * self._cost.get((j,), 0) <= 0:
            return False
        return not self._binding_sides(j, row)[a < 0]

    def _is_defined(self, j: int, row: Poly, is_unwanted: bool) -> bool:
        """Whether this equality can stand in for x_j without adding terms or constraints."""
        size, others = len(row.terms) - (() in row.terms), self._counts[j,] - 1
        is_linear = all(len(key) <= 1 for key in row.terms)
        if j in self._nonlinear:
            # Multiplied out, x * (y + 1) would no longer let intervals bound x.
            return is_linear and size == 2 and j not in self._steep and self._has_bounded_products
        if is_unwanted or (is_linear and size == 2):
            return True
        if others and not (is_linear and others * (size - 2) <= size):
            return False
        sides = sum(self._binding_sides(j, row))
        if others:
            return (others * (size - 2) + sides * (size - 1) <= size) and sides <= 1
        return sides <= 1 or self.is_objective(j)

    def _binding_sides(self, j: int, row: Poly) -> tuple[bool, bool]:
        """Whether the x_j at which the row is zero may pass its lower side, and its upper one."""
        (low, high), a = self._box[j], row.terms[j,]
        if not (is_finite(low) or is_finite(high)):
            return False, False
        rest = {key: -c if a > 0 else c for key, c in row.terms.items() if key != (j,)}
        least, most = enclose(Poly(rest), self._box)
        return (
            is_finite(low) and least < low * abs(a),
            is_finite(high) and most > high * abs(a),
        )


def _two_values(h: Poly) -> tuple[int, Fraction, Fraction] | None:
    """The variable and the roots of a quadratic in one, if they are rational, and not 0 and 1."""
    used = set(chain.from_iterable(h.terms))
    if len(used) != 1 or max(map(len, h.terms)) != 2 or restating.binary_variable(h) is not None:
        return None
    (j,) = used
    a, b, c = (h.terms.get(key, 0) for key in ((j, j), (j,), ()))
    discriminant = b * b - 4 * a * c
    if discriminant <= 0 or (root := math.isqrt(discriminant)) ** 2 != discriminant:
        return None
    low, high = sorted(Fraction(sign * root - b, 2 * a) for sign in (-1, 1))
    return j, low, high


def _fails_at_a_corner(g: Poly, low: list[float], high: list[float]) -> bool:
    """A quick sign, in floats, that an inequality is not idle."""
    total = size = 0.0
    for key, c in g.terms.items():
        term = c / g.under
        for j in key:
            term *= low[j] if g.terms.get((j,), 0) > 0 else high[j]
        total, size = total + term, size + abs(term)
    return total < -_CLEAR_MISS * size
