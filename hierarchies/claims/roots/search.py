"""The search for a proof without roots: by powers where that leaves fewer, and else by bounds."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.budget import Budget
from hierarchies.claims.roots.deduction import Argument, Deduction, Lemma, Part, is_evident
from hierarchies.claims.roots.field import Element, Field, Quotient, to_poly, with_terms
from hierarchies.claims.roots.hypotheses import by_powers, without_roots
from hierarchies.claims.roots.samples import Samples
from hierarchies.claims.roots.touching import Touching
from hierarchies.claims.roots.weights import by_constants, by_forms, orbits

# A proof that the cost of a problem without roots is nonnegative, or None.
Prover = Callable[[StandardForm, Budget], list[Step] | None]

_FEWEST_POINTS = 20  # with fewer, the samples say too little
_MOST_DEPTH = 4  # of powers and bounds within each other
_MOST_TERMS = 1500  # of a lemma; a longer one is too slow to prove and to check
_MOST_ORBITS = 2  # of roots that may be bounded first: one for each side
_MOST_WEIGHED = 40  # bounds that are compared, for one orbit and degree of the weights
_MOST_TRIED = 8  # of these, from the least denominator
_SHARE = 0.4  # of the time left, for one polynomial


class Search:
    """Depth first. Each polynomial that is left goes to the prover once."""

    def __init__(self, form: StandardForm, prover: Prover, budget: Budget) -> None:
        self._field, self._prover, self._budget = Field(form), prover, budget
        self._samples = Samples(self._field)
        self._given = [self._field.element(as_poly(g)) for g in form.inequalities]
        self._proofs: dict[str, list[Step] | None] = {}

    def nonnegative(self, p: Poly) -> list[Step] | None:
        """A proof that a polynomial in all variables is nonnegative."""
        if self._samples.points.shape[1] < _FEWEST_POINTS:
            return None
        return self._prove(self._lemma(p), len(self._given), 0)

    def ordered(self, greater: int, less: int, power: int) -> list[Step] | None:
        """A proof that two nonnegative variables have the order that their powers have."""
        goal, known = self._lemma(Poly({(greater,): 1, (less,): -1})), len(self._given)
        deduction = Deduction(self._field, self._samples, known)
        argument = deduction.by_powers(goal, Quotient(self._field.x[greater]), power)
        return self._completed(argument, known, 0, goal.polynomial)

    def consequence(self, number: int) -> tuple[Poly, list[Step]] | None:
        """For a hypothesis A >= B with roots: A^n - B^n, which has none, and its proof."""
        if self._samples.points.shape[1] < _FEWEST_POINTS:
            return None
        if not (found := by_powers(self._field, self._samples, self._given[number])):
            return None
        goal, known = Lemma.of(found[0], self._samples), len(self._given)
        argument = Deduction(self._field, self._samples, known).by_parts(
            goal, found[1], self._on_face
        )
        proof = argument and self._completed(argument, known, 0, goal.polynomial)
        return (to_poly(goal.polynomial), proof) if proof else None

    def _lemma(self, p: Poly) -> Lemma:
        element = self._field.element(p)
        return Lemma(element, self._field.value(element), Quotient(self._field.one))

    def _prove(self, goal: Lemma, known: int, depth: int) -> list[Step] | None:
        """A complete proof, where so many inequalities are known."""
        p = goal.polynomial
        if is_evident(self._field, p):
            return [rule.interval("goal")]
        if p in self._given:
            terms = Combination(self._field.form.box)
            terms.add([("inequality", self._given.index(p))])
            return [terms.step()]
        if self._budget.is_spent or len(p) > _MOST_TERMS or self._sign(goal.value) <= 0:
            return None
        if not self._field.has_roots(p) and [k for _, k in p.factor()[1]] == [1]:
            return self._without_roots(p, known)
        for argument, cost in self._arguments(goal, known, depth):
            if argument and (steps := self._completed(argument, known, depth + cost, p)):
                return steps
            if self._budget.is_spent:
                break
        return None if self._field.has_roots(p) else self._without_roots(p, known)

    def _completed(
        self, argument: Argument, known: int, depth: int, goal: Element
    ) -> list[Step] | None:
        """The argument behind the proofs of its lemmas. The longest is tried first."""
        steps, lemmas = {}, argument.lemmas
        for k, lemma in sorted(enumerate(lemmas), key=lambda pair: -len(pair[1].polynomial)):
            if lemma.polynomial == goal or not (proof := self._prove(lemma, known + k, depth)):
                return None
            steps[k] = rule.lemma(to_poly(lemma.polynomial).fractions(), proof)
        rest = argument.steps()
        return rest and [*(steps[k] for k in sorted(steps)), *rest]

    def _on_face(self, form: StandardForm) -> list[Step] | None:
        return Search(form, self._prover, self._budget).nonnegative(as_poly(form.cost))

    def _arguments(
        self, goal: Lemma, known: int, depth: int
    ) -> Iterator[tuple[Argument | None, int]]:
        """The arguments to try, each with what it adds to the depth."""
        field, value, one = self._field, goal.value, Quotient(self._field.one)

        def by_parts(parts: list[Part]) -> Argument | None:
            return Deduction(field, self._samples, known).by_parts(goal, parts, self._on_face)

        terms = field.terms(value)
        is_cleared = (value * goal.scale - Quotient(goal.polynomial)).top == 0
        if any(goal.polynomial == field.x[j] for j in field.roots):  # an odd one
            deduction = Deduction(field, self._samples, known)
            yield deduction.by_powers(goal, field.zero, field.order(value)), 0
            return
        if all(self._sign(term) > 0 for term in terms):
            yield by_parts([Part(one, term) for term in terms]), 0
            return
        if depth >= _MOST_DEPTH:
            return
        if not is_cleared:
            yield by_parts([Part(one, value, True)]), 0
            return
        if parts := self._past_exact_root(value):
            yield by_parts(parts), 0
            return
        powers = sorted(self._powers(value, terms), key=lambda each: each[0])
        for left, greater, order in powers:
            if left < len(terms) or any(map(field.has_roots, self._radicands(terms))):
                yield Deduction(field, self._samples, known).by_powers(goal, greater, order), 1
        for degree in (0, 1, 2):
            for touching in self._touchings(value, degree):
                yield by_parts(self._parts(value, touching)), 1
            for left, greater, order in powers if degree == 1 and not depth else ():
                if len(terms) <= left <= len(terms) + 1:
                    yield Deduction(field, self._samples, known).by_powers(goal, greater, order), 2

    def _past_exact_root(self, value: Quotient) -> list[Part]:
        """The value with roots that are quotients written out, and the difference as parts.

        If r is m, then q*(r - m) is a square times r - m, plus a square times m - r.
        """
        field, one = self._field, value**0
        for j in field.roots:
            root, exact = Quotient(field.x[j]), value.top.degrees()[j] > 0 and field.exact_root(j)
            if not exact or exact.under != 1 or self._sign(exact) <= 0:
                continue
            if (gap := root - exact).top in (value.top, -value.top):
                continue
            images = [exact.top if i == j else x for i, x in enumerate(field.x)]
            rest = Quotient(value.top.compose(*images), value.under)
            q = (value - rest) / gap
            halves = [Part((q + one) / 2, gap, True), Part((q - one) / 2, -gap, True)]
            return halves if rest.top == 0 else [*halves, Part(one, rest, True)]
        return []

    def _radicands(self, terms: list[Quotient]) -> list[Element]:
        return [self._field.reduced(t ** self._field.order(t)).top for t in terms]

    def _powers(
        self, value: Quotient, terms: list[Quotient]
    ) -> Iterator[tuple[int, Quotient, int]]:
        """Greater sides and exponents that seem to work, each behind the number of terms left."""
        field = self._field
        order = math.lcm(*map(field.order, terms))
        positive = [term for term in terms if self._sign(term) > 0]
        greater = sum(positive, field.zero)
        sides = [greater]
        for term in terms:  # the part without roots may change sides
            if field.order(term) == 1 and len(terms) > 2:
                sides.append(greater - term if term in positive else greater + term)
        for side in sides if len(terms) ** order <= 100 or len(terms) == 2 else ():
            difference = field.reduced(side**order - (side - value) ** order)
            if side.top != 0 and self._sign(side) > 0 and self._sign(difference) > 0:
                yield len(field.terms(difference)), side, order

    def _touchings(self, value: Quotient, degree: int) -> Iterator[Touching]:
        """Bounds that seem to leave the value nonnegative, with weights of this degree."""
        field, samples = self._field, self._samples
        if not degree:
            yield from by_constants(field, samples, value)
        for orbit in orbits(field, samples, value)[:_MOST_ORBITS] if degree else ():
            found = islice(by_forms(field, samples, value, orbit, degree), _MOST_WEIGHED)
            yield from sorted(found, key=Touching.size)[:_MOST_TRIED]

    def _parts(self, value: Quotient, touching: Touching) -> list[Part]:
        """The value as the gaps of some bounds, and a lemma with fewer roots."""
        parts, rest = touching.gaps(), self._field.reduced(touching.rest(value))
        return parts if rest.top == 0 else [*parts, Part(value**0, rest, True)]

    def _sign(self, value: Quotient) -> int:
        return self._samples.sign_of(value)

    def _without_roots(self, p: Element, known: int) -> list[Step] | None:
        """The prover's proof, from the hypotheses that have no root."""
        steps, problem = without_roots(self._field, known)
        if str(p) not in self._proofs:
            problem = replace(problem, objective=with_terms(problem, to_poly(p)))
            self._proofs[str(p)] = self._prover(problem, self._budget.part(_SHARE))
        proof = self._proofs[str(p)]
        return proof and [*steps, *proof]
