"""The rules of a proof.

A proof shows that a goal polynomial is >= 0 at every feasible point of a box. It is a list of steps
that work on a stack of boxes. Each step takes the top box and puts back boxes such that, if the
goal holds on those, it holds on the one taken. The proof is complete when the stack is empty, so
its leaves cover the first box.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

from gddsos.certificates.checker import algebra, identity, restating, versions
from gddsos.certificates.checker.algebra import Interval, Poly, is_finite
from gddsos.certificates.checker.claim import Claim, read_claim, read_interval
from gddsos.certificates.checker.reading import index, rational, require
from gddsos.errors import CertificateFormatError, VerificationError


def check(document: dict[str, Any]) -> Claim:
    """Check a certificate of kind `bound` or `infeasible`."""
    claim = read_claim(document["kind"], document["bound"], document["claim"])
    prove(document["proof"], Obligation(claim, claim.goal, claim.box))
    if document["version"] < versions.needed(document["claim"], document["proof"]):
        raise CertificateFormatError("the file says version 1, but it uses a part of version 2")
    return claim


def prove(proof: Any, obligation: "Obligation") -> None:
    """Run the steps; they must leave no box."""
    for _ in walk(proof, obligation):
        pass


def walk(proof: Any, obligation: "Obligation") -> Iterator[tuple[Any, "Obligation"]]:
    """Check each step, and yield it with the region that it took."""
    stack = [obligation]
    for number, step in enumerate(proof, 1):
        require(stack, f"step {number} has no box left to work on")
        if step["rule"] not in RULES:
            raise CertificateFormatError(f"step {number}: unknown rule {step['rule']!r:.30}")
        obligation = stack.pop()
        try:
            stack += reversed(RULES[step["rule"]](obligation, step))
        except VerificationError as error:
            raise type(error)(f"step {number} ({step['rule']}): {error}") from None
        yield step, obligation
    require(not stack, f"the leaves do not cover the box: {len(stack)} parts have no proof")


class Obligation:
    """A box on which the goal is still to be proved. Each rule is a method."""

    def __init__(self, claim: Claim, goal: Poly, box: list[Interval], known: Any = None) -> None:
        self.claim, self.goal, self.box = claim, goal, box
        self._known = known  # a bounded box around this one, and the goal in its coordinates

    def split(self, step: Any) -> list["Obligation"]:
        """Two parts that meet at a point."""
        j, point = self._variable(step["variable"]), rational(step["at"])
        low, high = self.box[j]
        require(low <= point <= high, "the point is outside the box")
        if not (self.claim.inequalities or self.claim.equalities) and self._is_bounded():
            self._local_goal()  # so that each part has only one variable to substitute
        return [self._with({j: (low, point)}), self._with({j: (point, high)})]

    def widen(self, step: Any) -> list["Obligation"]:
        """A larger box."""
        changes = self._intervals(step["box"])
        for j, (low, high) in changes.items():
            require(low <= self.box[j][0] and self.box[j][1] <= high, "the new box is no larger")
        return [Obligation(self.claim, self.goal, self._with(changes).box)]

    def forget(self, step: Any) -> list["Obligation"]:
        """The same box with no constraints."""
        return [
            Obligation(replace(self.claim, inequalities=[], equalities=[]), self.goal, self.box)
        ]

    def interval(self, step: Any) -> list["Obligation"]:
        """Nothing: interval arithmetic shows that the goal holds or that a constraint fails."""
        require(self._excludes(step["by"], self.box), "interval arithmetic does not settle the box")
        return []

    def cut(self, step: Any) -> list["Obligation"]:
        """The box with one side moved in: interval arithmetic settles the slab that goes."""
        j, is_upper, value, kept = self._moved(step)
        slab = self._with({j: (value, self.box[j][1]) if is_upper else (self.box[j][0], value)})
        settled = self._excludes(step["by"], slab.box, (j, 1 if is_upper else -1))
        require(settled, "interval arithmetic does not settle the slab")
        return [kept]

    def derive(self, step: Any) -> list["Obligation"]:
        """The box with one side moved in: a proof of its own shows that no feasible point goes."""
        j, is_upper, value, kept = self._moved(step)
        sign = -1 if is_upper else 1
        goal = algebra.from_fractions([((j,), Fraction(sign)), ((), -sign * value)])
        prove(step["proof"], Obligation(self.claim, goal, self.box))
        return [kept]

    def binary(self, step: Any) -> list["Obligation"]:
        """The slices x_j = 0 and x_j = 1 of the box, for an equality c * (x_j^2 - x_j)."""
        j, values = self._binary_values(step)
        return [self._with({j: (v, v)}) for v in values]

    def integer(self, step: Any) -> list["Obligation"]:
        """The least box that holds those slices."""
        j, values = self._binary_values(step)
        return [self._with({j: (values[0], values[-1])})] if values else []

    def lattice(self, step: Any) -> list["Obligation"]:
        """The box with a goal that is larger by less than any negative value that it can take."""
        terms, slack = self.goal.terms, rational(step["slack"])
        binaries = set(map(_binary_variable, self.claim.equalities))
        moving = {key: c for key, c in terms.items() if key and c}
        require(all(map(binaries.issuperset, moving)), "a variable of the goal is not binary")
        constant, spacing = terms.get((), 0), math.gcd(*moving.values())
        if spacing:
            distance: Any = -constant % spacing or spacing
        else:
            distance = -constant if constant < 0 else math.inf
        require(0 <= slack * self.goal.under < distance, "the slack may hide a negative value")
        goal = algebra.combine([(1, self.goal), (slack, Poly({(): 1}))])
        return [Obligation(self.claim, goal, self.box)]

    def meet(self, step: Any) -> list["Obligation"]:
        """What several identities on this box all keep."""
        require(all(each["rule"] == "identity" for each in step["steps"]), "a step is no identity")
        kept = [self.identity(each) for each in step["steps"]]
        if not all(kept):
            return []
        changes = {}
        for (part,) in kept:
            for j, (old, new) in enumerate(zip(self.box, part.box, strict=True)):
                if new is not old:
                    low, high = changes.get(j, old)
                    changes[j] = max(low, new[0]), min(high, new[1])
        return [self._with(changes)] if all(low <= high for low, high in changes.values()) else []

    def unused(self, step: Any) -> list["Obligation"]:
        """Any one slice of a variable that occurs nowhere."""
        j, point = self._unconstrained(step["variable"]), rational(step["at"])
        require(all(j not in key for key in self.goal.terms), "the variable occurs in the goal")
        return [Obligation(self.claim, self.goal, self._with({j: (point, point)}).box)]

    def face(self, step: Any) -> list["Obligation"]:
        """The face towards which the goal falls, in variables that no constraint holds."""
        p = self._local_goal()
        changes = {}
        for end, sign, listed in ((0, 1, step["lower"]), (1, -1, step["upper"])):
            for j in map(self._unconstrained, listed):
                rest = sum(
                    key.count(j) * abs(c) for key, c in p.items() if j in key and len(key) > 1
                )
                require(sign * p.get((j,), 0) >= rest, "the goal may not be monotone")
                changes[j] = (self.box[j][end],) * 2
        return [self._with(changes)]

    def ends(self, step: Any) -> list["Obligation"]:
        """Both faces of a variable in which the goal is concave and that no constraint holds."""
        j, most = self._unconstrained(step["variable"]), 0
        for key, c in self._local_goal().items():
            power = key.count(j)
            most += power * (power - 1) * (c if key == (j, j) else abs(c))
        require(most <= 0, "the goal may not be concave")
        return [self._with({j: (end, end)}) for end in self.box[j]]

    def identity(self, step: Any) -> list["Obligation"]:
        """Nothing, or the part `keep`: elsewhere the remainder is >= 0 (> 0 with no goal).

        The remainder is the goal, or 0, minus terms that are >= 0 at feasible points. So a feasible
        point with a negative goal has a remainder < 0 (<= 0 with no goal).
        """
        remainder, _ = self.expand(step)
        has_goal = step["goal"] is True
        if "scaling" in step:
            vector = [rational(entry) for entry in step["scaling"]["vector"]]
            require(has_goal and len(vector) == len(self.box) + 1, "the scaling does not fit")
            identity.check_scaling(remainder, step["scaling"]["degree"], vector)
            return []
        below = identity.underestimate(remainder, self.box)
        minimum = below.minimum()
        if "keep" not in step:
            require(minimum >= 0 if has_goal else minimum > 0, "the remainder may be negative")
            return []
        changes = self._intervals(step["keep"])
        for j, kept in changes.items():
            require(all(map(is_finite, (*kept, *self.box[j]))), "only bounded sides can move")
            center, radius = identity.coordinates(self.box[j])
            require(
                radius and self.box[j][0] <= kept[0] and kept[1] <= self.box[j][1],
                "keep is no part",
            )
            for low, high in ((-1, (kept[0] - center) / radius), ((kept[1] - center) / radius, 1)):
                if low < high:
                    least = minimum - below.least(j) + below.least(j, low, high)
                    require(
                        least >= 0 if has_goal else least > 0, "a slab that goes is not settled"
                    )
        return [self._with(changes)]

    def expand(self, step: Any) -> tuple[Poly, list[tuple[Any, Poly]]]:
        """An identity's remainder, and each term with its factors."""
        change = self.coordinates(step)

        def local(p: Poly) -> Poly:
            return algebra.substitute(
                p, {j: change(j) for j in {j for key in p.terms for j in key}}
            )

        @cache
        def product(factors: tuple[identity.Factor, ...]) -> Poly:
            if len(factors) != 1:
                return (
                    algebra.multiply(product(factors[:-1]), product(factors[-1:]))
                    if factors
                    else Poly({(): 1})
                )
            kind, k = factors[0]
            if kind in ("lower", "upper"):
                return identity.side(kind, k, self.box[self._variable(k)])
            return local(self.constraint(kind, k))

        terms = [
            (factors, algebra.multiply(s, product(factors)))
            for factors, s in identity.multipliers(step, len(self.box))
        ]
        parts = [(-1, term) for _, term in terms]
        if step["goal"] is True:
            parts.append((1, self._reduced_goal() if self._known else local(self.goal)))
        return algebra.combine(parts), terms

    def coordinates(self, step: Any) -> Any:
        """The function that gives each variable's shift and scale in an identity."""
        units = {self._variable(j): rational(unit) for j, unit in step.get("units", ())}
        require(all(unit > 0 for unit in units.values()), "a unit is not positive")
        return lambda j: identity.coordinates(self.box[j], units.get(j, Fraction(1)))

    def _is_bounded(self) -> bool:
        return bool(self._known) or all(is_finite(end) for ends in self.box for end in ends)

    def _local_goal(self) -> dict[algebra.Monomial, int]:
        require(self._is_bounded(), "the box is not bounded")
        self._known = self.box, self._reduced_goal()
        return self._known[1].terms

    def _reduced_goal(self) -> Poly:
        """The goal in this bounded box's coordinates, from those of a box around it."""
        outer, p = self._known or ([(Fraction(-1), Fraction(1))] * len(self.box), self.goal)
        changes = {}
        for j, (old, new) in enumerate(zip(outer, self.box, strict=True)):
            if old != new:
                (shift, scale), (center, radius) = map(identity.coordinates, (old, new))
                changes[j] = (center - shift) / scale, radius / scale
        return algebra.substitute(p, changes)

    def _excludes(self, by: Any, box: list[Interval], away: tuple[int, int] | None = None) -> bool:
        """Whether no feasible point of `box` has a negative goal.

        With `away` = (j, sign), the face from which x_j moves in that direction is left out.
        """
        if by == "goal":
            return bool(algebra.enclose(self.goal, box)[0] >= 0)
        p = self.constraint(*by)
        low, high = algebra.enclose(p, box)
        slope = 0  # if x_j occurs only linearly, p moves strictly with it
        if away and [key for key in p.terms if away[0] in key] == [away[:1]]:
            slope = away[1] * p.terms[away[:1]]
        is_negative = high < 0 or (high == 0 and slope < 0)
        is_positive = low > 0 or (low == 0 and slope > 0)
        return is_negative or (is_positive and by[0] == "equality")

    def _binary_values(self, step: Any) -> tuple[int, list[Fraction]]:
        j, h = self._variable(step["variable"]), self.constraint("equality", step["equality"])
        require(_binary_variable(h) == j, "the variable is not binary")
        return j, [Fraction(v) for v in (0, 1) if self.box[j][0] <= v <= self.box[j][1]]

    def _moved(self, step: Any) -> tuple[int, bool, Fraction, "Obligation"]:
        j, value = self._variable(step["variable"]), rational(step["value"])
        is_upper, (low, high) = {"lower": False, "upper": True}[step["side"]], self.box[j]
        require(low <= value <= high, "the new side is outside the box")
        return j, is_upper, value, self._with({j: (low, value) if is_upper else (value, high)})

    def _with(self, changes: dict[int, Interval]) -> "Obligation":
        box = self.box.copy()
        for j, ends in changes.items():
            box[j] = ends
        return Obligation(self.claim, self.goal, box, self._known)

    def _intervals(self, listed: Any) -> dict[int, Interval]:
        return {self._variable(j): read_interval(low, high) for j, low, high in listed}

    def _variable(self, j: Any) -> int:
        return index(j, len(self.box), "variable")

    def _unconstrained(self, j: Any) -> int:
        constraints = self.claim.inequalities + self.claim.equalities
        is_held = any(j in key for p in constraints for key in p.terms)
        require(not is_held, "the variable occurs in a constraint")
        return self._variable(j)

    def constraint(self, kind: str, k: Any) -> Poly:
        """An inequality or an equality, by its number."""
        listed = {"inequality": self.claim.inequalities, "equality": self.claim.equalities}[kind]
        return listed[index(k, len(listed), kind)]


def _binary_variable(h: Poly) -> int | None:
    """The j for which h is c * (x_j^2 - x_j) with c != 0, if there is one."""
    terms = {key: c for key, c in h.terms.items() if c}
    key = min(terms, default=())
    is_binary = len(key) == 1 and terms == {key: terms[key], key * 2: -terms[key]}
    return key[0] if is_binary else None


_METHODS = (*versions.FIRST_RULES, "meet", "integer", "lattice")
RULES = {name: getattr(Obligation, name) for name in _METHODS} | restating.RULES
