"""Clearing denominators: a goal with quotients becomes a polynomial in the other variables."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import ONE, Poly, combine, multiply, total
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import REALS, StandardForm, as_poly
from gddsos.core.budget import checkpoint
from gddsos.polynomials.factoring import square_factor
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from hierarchies.problems.lifted import value_at


class Cleared(NamedTuple):
    """A problem whose cost has the sign of another's, and the steps around its proof.

    The steps `before` leave a goal that is the cost times the square of `root`.
    """

    standard: StandardForm
    before: list[Step]
    after: list[Step]
    root: Polynomial

    def proof(self, steps: list[Step]) -> list[Step]:
        """The proof for the other problem."""
        if self.root.degree:
            count = len(self.standard.box)
            terms = Combination([REALS] * count)
            terms.add([("inequality", len(self.standard.inequalities))], root=as_poly(self.root))
            lemma = rule.lemma(self.standard.cost.terms.by_monomial(), steps)
            steps = [lemma, rule.widen((j, *REALS) for j in range(count)), terms.step()]
        return [*self.before, *steps, *self.after]


def cleared(standard: StandardForm, bound: Fraction, point: Sequence[Fraction] | None) -> Cleared:
    """`cost - bound` times its denominators. One of unknown sign gets an even power.

    Definitions that nothing uses any more go, so the zeros of denominators become feasible.
    A maximum in the cost gives way to its argument that is largest at `point`, if given.
    """
    goal, before = as_poly(standard.cost - bound), list[Step]()
    if point is not None:
        goal, before = _past_extremes(standard, goal, point)
    after: list[Step] = []
    count = len(standard.inequalities)
    defining = _defining_equalities(standard)
    for k, each in reversed(defining.items()):
        checkpoint()
        degree = max((key.count(each.variable) for key in goal.terms), default=0)
        if not degree:
            continue
        equation = _Equation(standard, each, k)
        if each.kind == "reciprocal":
            factor, degree = equation.positive_factor(degree)
            before.append(rule.multiply(factor.fractions()))
            after[:0] = equation.refutation(degree, count)
            goal, count = total([multiply(goal, factor)]), count + 1
        goal, step = equation.eliminated(goal)
        before.append(step)
    names = standard.objective.variables
    root, cost = square_factor(Polynomial(Terms.from_monomials(names, goal.fractions())))
    idle = _idle_equalities(standard, goal, defining)
    before.append(rule.drop(list(range(len(standard.inequalities), count)), sorted(idle)))
    equalities = [h for k, h in enumerate(standard.equalities) if k not in idle]
    plain = replace(standard, sense="minimize", eliminated=None, definitions=())
    return Cleared(replace(plain, objective=cost, equalities=equalities), before, after, root)


def _past_extremes(
    standard: StandardForm, goal: Poly, point: Sequence[Fraction]
) -> tuple[Poly, list[Step]]:
    """A lower goal: c * max(p, q) becomes c * p for c > 0, and likewise a modulus or a minimum."""
    steps = []
    for each in reversed(standard.definitions):
        keys = [key for key in goal.terms if each.variable in key]
        if each.kind not in ("abs", "max", "min") or keys != [(each.variable,)]:
            continue
        gap = min(each.constraints()[0], key=lambda g: value_at(g, point))
        weight = goal.fractions()[keys[0]] / gap.fractions()[keys[0]]
        if weight > 0:
            number = [as_poly(g).fractions() for g in standard.inequalities].index(gap.fractions())
            terms = Combination(standard.box)
            terms.add([("inequality", number)], weight)
            steps.append(rule.rewrite(combine([(weight, gap)]).fractions(), [terms.step()]))
            goal = total([goal, combine([(-weight, gap)])])
    return goal, steps


class _Equation:
    """The equality of this number, which defines y as p or as 1/x."""

    def __init__(self, standard: StandardForm, definition: Definition, number: int) -> None:
        self._definition, self._number, self._box = definition, number, standard.box
        self._y, self._p = definition.variable, definition.arguments[0]
        key = max(key for key in definition.constraints()[1].terms if self._y in key)
        self._weight = as_poly(standard.equalities[number]).fractions()[key]

    def positive_factor(self, degree: int) -> tuple[Poly, int]:
        """A power of x or of -x that is positive and clears this power of 1/x, and its degree."""
        [(x,)] = self._p.terms
        low, high = self._box[x]
        degree += degree % 2 if low < 0 < high else 0
        return Poly({(x,) * degree: 1 if high > 0 else (-1) ** degree}), degree

    def refutation(self, degree: int, inequality: int) -> list[Step]:
        """The proof that no point has that factor <= 0, as the inequality of this number says."""
        [(x,)], y = self._p.terms, self._y
        high = self._box[x][1]
        box = [REALS] * len(self._box)
        root, sign = Poly({(y,) * ((degree + 1) // 2): 1}), 1 if high > 0 else -1
        if degree % 2:
            box[x] = (Fraction(0), REALS[1]) if sign > 0 else (REALS[0], Fraction(0))
        terms = Combination(box)
        sides = [("lower" if sign > 0 else "upper", x)] * (degree % 2)
        terms.add([("inequality", inequality), *sides], root=root)  # that is -(x y)^even
        powers = Poly({(x,) * k + (y,) * k: 1 for k in range(degree + degree % 2)})
        terms.add_multiple(self._number, combine([(1 / self._weight, powers)]))
        return [rule.widen((j, *box[j]) for j in (x, y)), terms.step(goal=False)]

    def eliminated(self, goal: Poly) -> tuple[Poly, Step]:
        """The goal without y, and the step to it. For y = 1/x, each y must come with an x."""
        y, p, is_value = self._y, self._p, self._definition.kind == "value"
        rest, multiplier = goal, Poly({})
        while holding := {key: c for key, c in rest.terms.items() if y in key}:
            gone = (y,) if is_value else (y, *next(iter(p.terms)))
            lowered = Poly({_without(key, gone): c for key, c in holding.items()}, rest.under)
            others = Poly({key: c for key, c in rest.terms.items() if y not in key}, rest.under)
            multiplier = total([multiplier, lowered])
            rest = total([others, multiply(lowered, p if is_value else ONE)])
        less = combine([(1, goal), (-1, rest)]).fractions()
        used = sorted({j for key in (*less, *multiplier.terms, *p.terms, (y,)) for j in key})
        terms = Combination([REALS] * len(self._box))
        terms.add_multiple(self._number, combine([(1 / self._weight, multiplier)]))
        return rest, rule.rewrite(less, [rule.widen((j, *REALS) for j in used), terms.step()])


def _without(key: tuple[int, ...], variables: tuple[int, ...]) -> tuple[int, ...]:
    factors = list(key)
    for j in variables:
        factors.remove(j)
    return tuple(factors)


def _defining_equalities(standard: StandardForm) -> dict[int, Definition]:
    """The definitions of values and reciprocals, in order, by the numbers of their equalities."""
    numbers = {frozenset(as_poly(h).terms): k for k, h in enumerate(standard.equalities)}
    return {
        numbers[frozenset(each.constraints()[1].fractions())]: each
        for each in standard.definitions
        if each.kind in ("value", "reciprocal")
    }


def _idle_equalities(
    standard: StandardForm, goal: Poly, defining: dict[int, Definition]
) -> set[int]:
    """The numbers of those whose variables occur nowhere else."""
    others = (h for k, h in enumerate(standard.equalities) if k not in defining)
    rows = [goal, *map(as_poly, (*standard.inequalities, *others))]
    rows += (p for d in standard.definitions if d not in defining.values() for p in d.arguments)
    used, idle = {j for row in rows for key in row.terms for j in key}, set()
    for k, each in reversed(defining.items()):
        if each.variable in used:
            used.update(j for key in each.arguments[0].terms for j in key)
        else:
            idle.add(k)
    return idle
