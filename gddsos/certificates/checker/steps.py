"""The rules of a proof.

A proof shows that a goal polynomial is >= 0 at every feasible point of a box. It is a list of steps
that work on a stack of boxes. Each step takes the top box and puts back boxes such that, if the
goal holds on those, it holds on the one taken. The proof is complete when the stack is empty, so
its leaves cover the first box.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker import (
    algebra,
    changing,
    curves,
    identity,
    infinity,
    reasoning,
    restating,
    versions,
)
from gddsos.certificates.checker.algebra import Interval, Poly, is_finite
from gddsos.certificates.checker.chart import Chart
from gddsos.certificates.checker.claim import Claim, read_claim, read_interval
from gddsos.certificates.checker.matrices import semidefinite
from gddsos.certificates.checker.reading import index, rational, require
from gddsos.certificates.checker.shifting import Table
from gddsos.certificates.checker.workspace import Workspace
from gddsos.errors import CertificateFormatError, VerificationError


def check(document: dict[str, Any], prover: "Prover | None" = None) -> Claim:
    """Check a certificate of kind `bound`, `infeasible` or `unbounded`."""
    claim = read_claim(document["kind"], document["bound"], document["claim"])
    if claim.matrices:
        is_first = claim.kind != "unbounded" and document["proof"][0]["rule"] == "semidefinite"
        require(is_first, "the proof of a claim with matrices must begin with `semidefinite`")
    if claim.kind == "unbounded":
        curve = curves.read_curve(document["proof"]["curve"])
        curves.check(claim, curve)
        claim = replace(claim, curve=tuple(map(curves.text, curve)))
    else:
        (prover or prove)(document["proof"], Obligation(claim, claim.goal, claim.box))
    if document["version"] < (needed := versions.needed(document["claim"], document["proof"])):
        raise CertificateFormatError(
            f"the file says version {document['version']}, but it uses a part of version {needed}"
        )
    return claim


def prove(proof: Any, obligation: "Obligation") -> None:
    """Run the steps; they must leave no box."""
    for _ in walk(proof, obligation):
        pass


def walk(proof: Any, obligation: "Obligation") -> Iterator[tuple[Any, "Obligation"]]:
    """Check each step, and yield it with the region that it took."""
    stack = [obligation]
    yield from advance(stack, proof)
    require_empty(stack)


def advance(
    stack: list["Obligation"], steps: Any, done: int = 0
) -> Iterator[tuple[Any, "Obligation"]]:
    """Like `walk`, for the steps that follow the first `done`. It changes the stack."""
    for number, step in enumerate(steps, done + 1):
        if not stack:
            raise VerificationError(f"step {number} has no box left to work on")
        if not isinstance(step["rule"], str) or step["rule"] not in RULES:
            raise CertificateFormatError(f"step {number}: unknown rule {step['rule']!r:.30}")
        obligation = stack.pop()
        try:
            stack += reversed(RULES[step["rule"]](obligation, step))
        except VerificationError as error:
            raise type(error)(f"step {number} ({step['rule']}): {error}") from None
        yield step, obligation


def require_empty(stack: list["Obligation"]) -> None:
    """The condition at the end of a proof."""
    require(not stack, f"the leaves do not cover the box: {len(stack)} parts have no proof")


class Obligation:
    """A box on which the goal is still to be proved. Each rule is a method."""

    def __init__(
        self, claim: Claim, goal: Poly, box: list[Interval], shared: Workspace | None = None
    ) -> None:
        self.claim, self.goal, self.box = claim, goal, box
        self._shared = shared or Workspace(claim, goal)

    def split(self, step: Any) -> list["Obligation"]:
        """Two parts that meet at a point."""
        j, point = self._variable(step["variable"]), rational(step["at"])
        low, high = self.box[j]
        require(low <= point <= high, "the point is outside the box")
        self._shared.has_branched = True
        return [self._with({j: (low, point)}), self._with({j: (point, high)})]

    def widen(self, step: Any) -> list["Obligation"]:
        """A larger box."""
        changes = self._intervals(step["box"])
        for j, (low, high) in changes.items():
            require(low <= self.box[j][0] and self.box[j][1] <= high, "the new box is no larger")
        return [self._with(changes)]

    def forget(self, step: Any) -> list["Obligation"]:
        """The same box with no constraints and no integer variables."""
        claim = replace(
            self.claim, inequalities=[], equalities=[], integers=frozenset(), powers=(), products=()
        )
        return [Obligation(claim, self.goal, self.box)]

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
        prove(step["proof"], Obligation(self.claim, goal, self.box, self._shared))
        return [kept]

    def binary(self, step: Any) -> list["Obligation"]:
        """The slices x_j = 0 and x_j = 1 of the box, for an equality c * (x_j^2 - x_j)."""
        j, values = self._binary_values(step)
        self._shared.has_branched |= len(values) > 1
        return [self._with({j: (v, v)}) for v in values]

    def integer(self, step: Any) -> list["Obligation"]:
        """The least box that holds all values of a binary or an integer variable."""
        if "equality" in step:
            j, values = self._binary_values(step)
            return [self._with({j: (values[0], values[-1])})] if values else []
        j = self._variable(step["variable"])
        require(j in self.claim.integers, "the variable is no integer")
        low, high = self.box[j]
        low = Fraction(math.ceil(low)) if is_finite(low) else low
        high = Fraction(math.floor(high)) if is_finite(high) else high
        return [self._with({j: (low, high)})] if low <= high else []

    def lattice(self, step: Any) -> list["Obligation"]:
        """The box with a goal that is larger by less than any negative value that it can take."""
        terms, slack = self.goal.terms, rational(step["slack"])
        whole = {*map(restating.binary_variable, self.claim.equalities), *self.claim.integers}
        moving = {key: c for key, c in terms.items() if key and c}
        require(
            all(map(whole.issuperset, moving)), "a variable of the goal is not binary or integer"
        )
        constant, spacing = terms.get((), 0), math.gcd(*moving.values())
        if spacing:
            distance: Any = -constant % spacing or spacing
        else:
            distance = -constant if constant < 0 else math.inf
        require(0 <= slack * self.goal.under < distance, "the slack may hide a negative value")
        goal = algebra.combine([(1, self.goal), (slack, algebra.ONE)])
        return [Obligation(self.claim, goal, self.box)]

    def meet(self, step: Any) -> list["Obligation"]:
        """What several identities on this box all keep."""
        require(all(each["rule"] == "identity" for each in step["steps"]), "a step is no identity")
        chart = self._chart({})
        kept = [self._kept(each, None if "units" in each else chart) for each in step["steps"]]
        return self.common_part(kept)

    def unused(self, step: Any) -> list["Obligation"]:
        """Any one slice of a variable that occurs nowhere."""
        j, point = self._variable(step["variable"]), rational(step["at"])
        require(j not in self._shared.constrained, "the variable occurs in a constraint")
        require(j not in self.claim.integers or point.denominator == 1, "the value is not whole")
        require(all(j not in key for key in self.goal.terms), "the variable occurs in the goal")
        return [self._with({j: (point, point)})]

    def face(self, step: Any) -> list["Obligation"]:
        """The face towards which the goal falls, in variables that no constraint holds."""
        table, values = self._local_goal()
        changes = {}
        for end, sign, listed in ((0, 1, step["lower"]), (1, -1, step["upper"])):
            for j in map(self._unconstrained, listed):
                rest = sum(abs(values[k]) for places in table.holders[j].values() for k in places)
                require(sign * values[table.places[j,]] >= rest, "the goal may not be monotone")
                changes[j] = (self.box[j][end],) * 2
        return [self._with(changes)]

    def ends(self, step: Any) -> list["Obligation"]:
        """Both faces of a variable in which the goal is concave and that no constraint holds."""
        j, most = self._unconstrained(step["variable"]), 0
        table, values = self._local_goal()
        for power, pairs in table.layers[j].items():
            if power > 1:
                sizes = (values[k] if table.degrees[k] == 2 else abs(values[k]) for _, k in pairs)
                most += power * (power - 1) * sum(sizes)
        require(most <= 0, "the goal may not be concave")
        self._shared.has_branched = True
        return [self._with({j: (end, end)}) for end in self.box[j]]

    def identity(self, step: Any) -> list["Obligation"]:
        """Nothing, or the part `keep`: elsewhere the remainder is >= 0 (> 0 with no goal).

        The remainder is the goal, or 0, minus terms that are >= 0 at feasible points. So a feasible
        point with a negative goal has a remainder < 0 (<= 0 with no goal).
        """
        kept = self._kept(step)
        return [] if kept is None else [self._with(kept)]

    def prove(self, goal: Poly, proof: Any) -> None:
        """Check a complete proof of another goal, on this box and with these constraints."""
        prove(proof, Obligation(self.claim, goal, self.box))

    def expand(self, step: Any) -> tuple[Poly, list[tuple[Any, Poly]]]:
        """An identity's remainder, and each term with its factors."""
        chart = self._chart(step)
        terms = [
            (factors, algebra.multiply(s, chart.product(factors)))
            for factors, s in identity.multipliers(step, len(self.box))
        ]
        parts = [(-1, term) for _, term in terms] + [(-1, chart.lines(step))]
        if step["goal"] is True:
            parts.append((1, chart.frame.local(self.goal)))
        return algebra.combine(parts), terms

    def common_part(self, kept: list[dict[int, Interval] | None]) -> list["Obligation"]:
        """The part of the box that has all these intervals, if any. None stands for no part."""
        changes: dict[int, Interval] = {}
        for intervals in kept:
            if intervals is None:
                return []
            for j, (low, high) in intervals.items():
                old = changes.get(j)
                changes[j] = (max(low, old[0]), min(high, old[1])) if old else (low, high)
        return [self._with(changes)] if all(low <= high for low, high in changes.values()) else []

    def coordinates(self, step: Any) -> Any:
        """The function that gives each variable's shift and scale in an identity."""
        units = self._units(step)
        return lambda j: identity.coordinates(self.box[j], units.get(j, Fraction(1)))

    def constraint(self, kind: str, k: Any) -> Poly:
        """An inequality or an equality, by its number."""
        return self.claim.constraint(kind, k)

    def _kept(self, step: Any, chart: Chart | None = None) -> dict[int, Interval] | None:
        """Check an identity; the intervals that it keeps, or None if it settles the whole box."""
        chart, goal = chart or self._chart(step), self.goal if step["goal"] is True else None
        if "scaling" in step:
            vector = [rational(entry) for entry in step["scaling"]["vector"]]
            fits = goal is not None and len(vector) == len(self.box) + 1
            require(fits, "the scaling does not fit")
            identity.check_scaling(chart.remainder(goal, step), step["scaling"]["degree"], vector)
            return None
        if self._shared.has_branched:
            remainder = chart.lowered_remainder(goal, step, self._shared.shifter)
        else:
            remainder = chart.remainder(goal, step)
        below, is_strict = identity.underestimate(remainder, self.box), goal is None
        if "keep" not in step:
            require(below.settles(is_strict), "the remainder may be negative")
            return None
        changes = self._intervals(step["keep"])
        for j, kept in changes.items():
            require(all(map(is_finite, (*kept, *self.box[j]))), "only bounded sides can move")
            (low, left), (high, right) = (chart.frame.z(j, end) for end in kept)
            require(left and -left <= low and high <= right, "keep is no part")
            for slab in ((j, -left, low, left), (j, high, right, right)):
                is_settled = slab[1] == slab[2] or below.settles(is_strict, slab)
                require(is_settled, "a slab that goes is not settled")
        return changes

    def _units(self, step: Any) -> dict[int, Fraction]:
        units = {self._variable(j): rational(unit) for j, unit in step.get("units", ())}
        require(all(unit > 0 for unit in units.values()), "a unit is not positive")
        return units

    def _chart(self, step: Any) -> Chart:
        return Chart(self.claim, self.box, self._units(step))

    def _local_goal(self) -> tuple[Table, list[int]]:
        chart, shifter = self._chart({}), self._shared.shifter
        require(not chart.unbounded, "the box is not bounded")
        return shifter.table, shifter.local(self.goal, [], chart.frame)[0]

    def _excludes(self, by: Any, box: list[Interval], away: tuple[int, int] | None = None) -> bool:
        """Whether no feasible point of `box` has a negative goal.

        With `away` = (j, sign), the face from which x_j moves in that direction is left out.
        """
        if by == "goal":
            return bool(self._shared.ranges(self.goal).on(box)[0] >= 0)
        if by[0] == "power":
            return self.claim.power(*by).excludes(box)
        ranges = self._shared.ranges(self.constraint(*by))
        low, high = ranges.on(box)
        # If x_j occurs only linearly, the constraint moves strictly with it.
        slope = away[1] * ranges.slope(away[0]) if away else 0
        is_negative = high < 0 or (high == 0 and slope < 0)
        is_positive = low > 0 or (low == 0 and slope > 0)
        return is_negative or (is_positive and by[0] == "equality")

    def _binary_values(self, step: Any) -> tuple[int, list[Fraction]]:
        j, h = self._variable(step["variable"]), self.constraint("equality", step["equality"])
        require(restating.binary_variable(h) == j, "the variable is not binary")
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
        return Obligation(self.claim, self.goal, box, self._shared)

    def _intervals(self, listed: Any) -> dict[int, Interval]:
        return {self._variable(j): read_interval(low, high) for j, low, high in listed}

    def _variable(self, j: Any) -> int:
        return index(j, len(self.box), "variable")

    def _unconstrained(self, j: Any) -> int:
        is_held = self._variable(j) in self._shared.constrained
        require(not is_held, "the variable occurs in a constraint")
        require(j not in self.claim.integers, "the variable is an integer")
        return int(j)


Prover = Callable[[Any, Obligation], None]  # one that does what `prove` does

_METHODS = (*versions.FIRST_RULES, "meet", "integer", "lattice")
RULES = {name: getattr(Obligation, name) for name in _METHODS} | restating.RULES | infinity.RULES
RULES |= reasoning.RULES | changing.RULES | {"semidefinite": semidefinite}
