"""The facts at one place of a proof in Coq, and what follows from them at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from fractions import Fraction
from typing import Any, NamedTuple

from gddsos.certificates.checker.algebra import enclose, is_finite
from gddsos.certificates.coq.intervals import Range, over_least
from gddsos.certificates.coq.terms import (
    Expr,
    Sign,
    expr,
    listed,
    monomial,
    null,
    number,
    plus,
    refusal,
    times,
)


class Lemma(NamedTuple):
    """For all values of `count` variables, the goal is >= 0 if all the facts are."""

    name: str
    count: int  # type: ignore[assignment]
    facts: list[Expr]
    goal: Expr


class Context:
    """A goal with its facts. The methods that return a `str` end its proof."""

    def __init__(self, lemma: Lemma) -> None:
        self.goal = lemma.goal
        self.ranges = [Range(monomial(j)) for j in range(lemma.count)]
        self.used: list[str] = []  # the lemmas that are cited; all cases share the list
        self._facts: dict[Any, Sign] = {}
        self._values: dict[int, Expr] = {}  # of the variables that an equation gives
        self._steps: list[str] = []
        self._size = 0
        for fact in lemma.facts:
            self._append(fact)

    def learn(self, sign: Sign) -> Sign:
        """Keep a sign at hand for `show`."""
        p = sign.value
        self._facts.setdefault(p.ray, sign)
        key, c = p.leading
        if len(key) == 1 and p.terms.keys() <= {key, ()}:
            old, end = self.ranges[key[0]], -p.terms.get((), Fraction(0)) / c
            if c > 0 and end > old.low:
                self.ranges[key[0]] = old._replace(low=end, above=times(1 / c, sign))
            elif c < 0 and end < old.high:
                self.ranges[key[0]] = old._replace(high=end, below=times(-1 / c, sign))
        return sign

    def least(self, p: Expr) -> Any:
        """The lower end of the enclosure of p."""
        low = enclose(p.poly, [(r.low, r.high) for r in self.ranges])[0]
        return low / p.poly.under if is_finite(low) else low

    def knows(self, p: Expr) -> bool:
        """Whether `show` succeeds."""
        return p.ray in self._facts or self.least(p) >= 0

    def show(self, p: Expr) -> Sign:
        """The sign of a multiple of a fact, or of what interval arithmetic shows."""
        if p.terms and (fact := self._facts.get(p.ray)):
            return times(p.leading[1] / fact.value.leading[1], fact)
        return self.by_intervals(p)

    def by_intervals(self, p: Expr) -> Sign:
        """The sign of p, term by term."""
        if self.least(p) < 0:
            raise refusal("a sign does not follow from the facts that Coq is given")
        part = over_least(p, self.ranges)
        return plus(part, number((p - part.value).leading[1]))

    def multiple(self, zero: Expr, factor: Expr) -> Sign:
        """Any multiple of a polynomial that is known to be 0."""
        return null(self.show(zero), self.show(-zero), factor)

    def replace(self, values: Mapping[int, Expr]) -> None:
        """Learn each fact again with these values, which the variables are known to have."""
        self._values.update(values)
        for sign in list(self._facts.values()):
            self.learn(plus(sign, self._correction(sign.value, -1)))

    def fix(self) -> None:
        """`replace` each variable whose range is a point."""
        self.replace({j: expr(r.low) for j, r in enumerate(self.ranges) if r.low == r.high})

    def use(self, lemma: Lemma, images: Mapping[int, Expr] | None = None) -> Sign:
        """The goal of a lemma, with `images` for its variables. `show` must give its facts."""
        images = images or {}
        premises = listed(self.show(fact.at(images)).text for fact in lemma.facts)
        points = listed(images[j].text if j in images else f"X {j + 1}" for j in range(lemma.count))
        self.used.append(lemma.name)
        self._steps.append(f"Use {len(self.used)} {points} {premises}")
        return self._append(lemma.goal.at(images))

    def means(self, parts: list[Sign], mean: Expr) -> Sign:
        """The sum of n parts less n times `mean`, whose n-th power is at most their product."""
        excess = self.by_intervals(times(1, *parts).value - mean ** len(parts))
        rest = listed(each.text for each in parts[1:])
        self._steps.append(f"Means {parts[0].text} {rest} {mean.text} {excess.text}")
        return self._append(plus(*parts).value - mean * len(parts))

    def cases(self, p: Expr, first: Callable[[Context], str], is_factor: bool = False) -> None:
        """Settle p > 0 by `first`, with the goal times p if `is_factor`; go on with p <= 0."""
        case, factor = copy(self), p if is_factor else expr(1)
        case.ranges, case._facts, case._steps = self.ranges.copy(), self._facts.copy(), []
        case.goal, case._values = self.goal * factor, self._values.copy()
        case._append(p)
        self._steps.append(f"Cases {p.text} {factor.text} {first(case)}")
        self._append(-p)

    def raised(self, lemma: Lemma, variables: list[int], power: int) -> Context:
        """At the start of this lemma: its context once these variables are written as powers."""
        images = {j: monomial(j) ** power for j in variables}
        facts = [*(fact.at(images) for fact in lemma.facts), *map(monomial, variables)]
        other = Context(lemma._replace(facts=facts, goal=lemma.goal.at(images)))
        other.used = self.used
        other._steps = [f"Root {j + 1} {power} {self.show(monomial(j)).text}" for j in variables]
        return other

    def conclude(self, *signs: Sign) -> str:
        """The goal is the sum of these and of what `show` gives."""
        part = plus(*signs)
        rest = self.goal - part.value
        correction = self._correction(rest, 1)
        return self._end(
            f"Equals {plus(part, correction, self.show(rest - correction.value)).text}"
        )

    def refute(self, sign: Sign) -> str:
        """Interval arithmetic shows that this sign is negative."""
        whole = plus(sign, over_least(-sign.value, self.ranges))
        key, c = whole.value.leading
        if key or c >= 0:
            raise refusal("a contradiction does not follow from the facts that Coq is given")
        return self._end(f"Absurd {times(-1 / c, whole).text}")

    def _correction(self, p: Expr, direction: int) -> Sign:
        """p less its form after `replace`, times `direction`, by Horner's rule."""
        parts = []
        for j, value in self._values.items():
            *lower, p = p.layers(j)
            quotient = expr(0)
            for layer in reversed(lower):
                quotient, p = quotient * monomial(j) + p, p * value + layer
            if lower:
                parts.append(self.multiple(monomial(j) - value, quotient * direction))
        return plus(*parts)

    def _append(self, p: Expr) -> Sign:
        self._size += 1
        return self.learn(Sign(f"(Fact {self._size})", p))

    def _end(self, last: str) -> str:
        return (
            "".join(f"({step}\n  " for step in self._steps) + f"({last})" + ")" * len(self._steps)
        )
