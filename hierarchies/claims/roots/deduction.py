"""The steps from lemmas to a goal: a sum of nonnegative parts, or a comparison of powers.

An argument is planned before its lemmas are proved, since those are what takes time.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

from gddsos.certificates import rule
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import REALS
from hierarchies.claims.roots.faces import Faces, Prover, has_plain_zeros
from hierarchies.claims.roots.field import Element, Field, Quotient, to_poly
from hierarchies.claims.roots.samples import Samples


class Part(NamedTuple):
    """A square times a nonnegative weight. A weight that `is_lemma` is proved whole."""

    root: Quotient
    weight: Quotient
    is_lemma: bool = False


class Lemma(NamedTuple):
    """A polynomial that is to be nonnegative.

    Modulo the definitions it is `value` times the nonnegative `scale`, which the search ignores.
    """

    polynomial: Element
    value: Quotient
    scale: Quotient

    @classmethod
    def of(cls, value: Quotient, samples: Samples) -> "Lemma":
        """The numerator of a quotient, over a positive denominator."""
        sign = samples.sign(value.under) or 1
        return cls(value.top * sign, value, Quotient(value.under * sign))


class Argument(NamedTuple):
    """Steps that prove a goal once the lemmas are the next inequalities."""

    lemmas: list[Lemma]
    steps: Callable[[], list[Step] | None]


class _Term(NamedTuple):
    """A weighted square times the inequalities of these numbers."""

    numbers: list[int]
    weight: Fraction
    root: Element


class Deduction:
    """An argument in the making, where so many inequalities are `known`."""

    def __init__(self, field: Field, samples: Samples, known: int) -> None:
        self._field, self._samples, self._known = field, samples, known
        self._lemmas: list[Lemma] = []

    def by_parts(self, lemma: Lemma, parts: list[Part], on_face: Prover) -> Argument | None:
        """For a value that is the sum of the parts, modulo the definitions."""
        field, common = self._field, self._field.one
        for root, weight, _ in parts:
            under = (lemma.scale / Quotient(root.under**2 * weight.under)).under
            common *= under / common.gcd(under)
        factors = [(q * self._samples.sign(q), k) for q, k in common.factor()[1]]
        if any(q == 0 for q, _ in factors):
            return None
        powers = [q**k for q, k in factors]
        stated = math.prod((p for p in powers if field.inverse(p) is not None), start=field.one)
        new = [p for p in powers if field.inverse(p) is None]
        if not all(has_plain_zeros(field, to_poly(p)) for p in new):
            return None
        scale = lemma.scale * Quotient(math.prod(new, start=stated))
        terms = [self._term(part, scale) for part in parts]
        signs = [] if stated == 1 else [self._lemma(Quotient(stated))]

        def steps() -> list[Step] | None:
            goal, number = lemma.polynomial, self._known + len(self._lemmas)
            before, after = [], list[Step]()
            for p in new:
                if not (faces := Faces(field, to_poly(goal), to_poly(p), number, on_face).proof()):
                    return None
                before.append(rule.multiply(to_poly(p).fractions()))
                goal, number, after = goal * p, number + 1, faces + after
            proof = self._identity(goal * stated, terms, {})
            if signs:  # where it is <= 0 too, it cannot have the reciprocal that the claim takes
                never = _Term([*signs, number], Fraction(1), field.inverse(stated))
                refutation = self._identity(-field.one, [never], {number: -stated}, False)
                proof = [rule.multiply(to_poly(stated).fractions()), *proof, *refutation]
            return [*before, *proof, *after]

        return Argument(self._lemmas, steps)

    def by_powers(self, goal: Lemma, greater: Quotient, order: int) -> Argument:
        """For a value A - B: if A >= 0 and A^n >= B^n, then A >= B."""
        field, top, scale = self._field, goal.polynomial, goal.scale
        larger = (greater * scale).top
        difference = field.reduced(greater**order - (greater - goal.value) ** order)
        powers = Lemma(larger**order - (larger - top) ** order, difference, scale**order)
        first = _Term([self._number(powers)], Fraction(1), field.one)
        side = [self._number(Lemma(larger, greater, scale))] if larger != 0 else []
        number = self._known + len(self._lemmas)
        # With d = B - A > 0: -d^n is A^n - B^n plus the binomial terms in d and A.
        terms = [first] + [
            _Term([number] * k + side * (order - k), Fraction(math.comb(order, k)), field.one)
            for k in range(1, order if side else 0)
        ]

        def steps() -> list[Step]:
            proof = self._identity(-((-top) ** order), terms, {number: -top})
            for k in reversed(range(order - 1)):
                otherwise = _Term([number + k] + [number] * k, Fraction(1), field.one)
                given = {number: -top} | {number + k: top}
                closing = self._identity(top * (-top) ** k, [otherwise], given)
                proof = [rule.multiply(to_poly(-top).fractions()), *proof, *closing]
            return proof

        return Argument(self._lemmas, steps)

    def _lemma(self, value: Quotient) -> int:
        return self._number(Lemma.of(value, self._samples))

    def _number(self, lemma: Lemma) -> int:
        """That of the inequality which the lemma gives."""
        stated = [each.polynomial for each in self._lemmas]
        if lemma.polynomial in stated:
            return self._known + stated.index(lemma.polynomial)
        self._lemmas.append(lemma)
        return self._known + len(stated)

    def _term(self, part: Part, common: Quotient) -> _Term:
        """A part times the common denominator, with a lemma for what is no square."""
        field, numbers, weight = self._field, [], part.weight
        if part.is_lemma:
            numbers.append(self._lemma(weight))
            weight = weight / Quotient(self._lemmas[numbers[0] - self._known].polynomial)
        rest = weight * common / Quotient(part.root.under**2)
        root, plain, mixed, others = part.root.top, field.one, field.one, []
        for q, k in rest.top.factor()[1]:
            root *= q ** (k // 2)
            if k % 2 and is_evident(field, q):
                plain *= q
            elif k % 2 and (sign := self._samples.sign(q)):
                others.append(q * sign)
            elif k % 2:
                mixed *= q
        whole = math.prod([plain, *others, mixed], start=(root / part.root.top) ** 2)
        c = (rest.top / whole).leading_coefficient()
        factors = [plain, *others, mixed if c > 0 else -mixed]
        numbers += [self._lemma(Quotient(q)) for q in factors if q != 1]
        return _Term(numbers, abs(Fraction(int(c.p), int(c.q))), root)

    def _identity(
        self, goal: Element, terms: Iterable[_Term], more: dict[int, Element], has_goal: bool = True
    ) -> list[Step]:
        """The goal as these terms, and multiples of the definitions."""
        field = self._field
        given = {k: each.polynomial for k, each in enumerate(self._lemmas, self._known)} | more
        combination = Combination([REALS] * len(field.x))
        for numbers, weight, root in terms:
            combination.add([("inequality", k) for k in numbers], weight, to_poly(root))
            whole = math.prod((given[k] for k in numbers), start=root**2)
            goal -= whole * weight.numerator / weight.denominator
        for k, multiplier in field.multipliers(goal).items():
            combination.add_multiple(k, to_poly(multiplier))
        bounded = [(j, *REALS) for j, ends in enumerate(field.form.box) if ends != REALS]
        return [rule.widen(bounded), combination.step(has_goal)]


def is_evident(field: Field, p: Element) -> bool:
    """Whether each term is nonnegative on the box, by the signs of its factors."""
    free = [j for j, (low, _) in enumerate(field.form.box) if low < 0]
    return all(c > 0 and not any(powers[j] % 2 for j in free) for powers, c in p.terms())
