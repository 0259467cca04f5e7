"""A box from typed squares: where their sum is bounded from above, so is each of their roots."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import as_poly
from gddsos.core.budget import Budget
from hierarchies.problems import box, ellipsoids
from hierarchies.problems.presolve import Presolved
from hierarchies.problems.typed_squares import (
    Power,
    Square,
    as_polynomial,
    constant,
    degree,
    difference,
    expanded,
    identity,
    lowest,
    split,
    typed_powers,
)

_MOST_MONOMIALS = 45  # of an ellipsoid: each of its sides takes cubic time
_LEAST_RADIUS = 1e-6  # a narrower range would only strain the floats


def boxed(start: Presolved, powers: Sequence[Power], cutoff: float, budget: Budget) -> Presolved:
    """The problem with the sides that squares give: its constraints', and its cost's `powers`.

    Raises:
        EmptySetError: No point is left below the cutoff.
    """
    state, standard = _Lemmas(start, cutoff, budget), start.standard
    for name, p in standard.constraints:
        for sign in (1, -1) if name[0] == "equality" else (1,):
            if state.is_wanted(typed := typed_powers(p, -sign)):
                state.use(name, sign, as_poly(p * -sign), typed)
    if math.isfinite(cutoff) and state.now.missing:
        excess = difference(as_poly(standard.cost), constant(Fraction(cutoff)))
        slack = difference(constant(0), excess)
        state.use(state.append(slack, rule.assume(slack.fractions())), 1, excess, powers)
    return state.now


class _Lemmas:
    """Inequalities that are appended to a problem for as long as they serve to derive sides.

    Attributes:
        now: The problem with the sides so far, and with none of those inequalities.
    """

    def __init__(self, start: Presolved, cutoff: float, budget: Budget) -> None:
        self.now, self._cutoff, self._budget = start, cutoff, budget
        self._first = len(start.standard.inequalities)
        self._steps: list[Step] = []
        self._rows: list[Poly] = []

    def is_wanted(self, powers: Sequence[Power]) -> bool:
        """Whether one of them has a variable that lacks a side."""
        missing = self.now.missing
        return any(not missing.isdisjoint(key) for each in powers for key in each.base.terms)

    def append(self, g: Poly, step: Step) -> tuple[str, int]:
        """Take a step that appends g; the name of that inequality."""
        self._rows.append(g)
        self._steps.append(step)
        return "inequality", self._first + len(self._rows) - 1

    def use(self, name: tuple[str, int], sign: int, p: Poly, powers: Sequence[Power]) -> None:
        """Derive sides from p <= 0, which is `sign` times the constraint of that name."""
        if found := split(p, powers, self.now.standard.box):
            squares, room = found.squares, -found.least
            given = rule.rewrite(difference(constant(0), p).fractions(), identity([], name, sign))
            total = self._bounded_sum(squares, room, [given, rule.interval("goal")])
            useful = [*self._ellipsoid(total, squares, room), *self._roots(total, squares, room)]
            self._derive(useful)
        self._steps, self._rows = [], []

    def _lemma(self, g: Poly, proof: list[Step]) -> tuple[str, int]:
        return self.append(g, rule.lemma(g.fractions(), proof))

    def _bounded_sum(
        self, squares: Sequence[Square], room: Fraction, proof: list[Step]
    ) -> tuple[str, int]:
        return self._lemma(difference(constant(room), expanded(squares)), proof)

    def _roots(
        self, total: tuple[str, int], squares: Sequence[Square], room: Fraction
    ) -> Iterator[int]:
        """Bound each root. The sum is halved again and again, which keeps the proofs short."""
        if len(squares) > 1:
            halves = squares[: len(squares) // 2], squares[len(squares) // 2 :]
            for half, other in (halves, halves[::-1]):
                if self.is_wanted([Power(weight, root, 2) for weight, root in half]):
                    part = self._bounded_sum(half, room, identity(other, total))
                    yield from self._roots(part, half, room)
            return
        for weight, root in squares:
            radius = Fraction(max(math.sqrt(max(room / weight, 0)), _LEAST_RADIUS))
            for end in (radius, -radius):
                # room - w b^2 + w (b - end)^2 is linear in b.
                scale = 1 / (2 * weight * radius)
                square = Square(weight * scale, difference(root, constant(end)))
                g = algebra.combine([(scale, self._rows[total[1] - self._first])])
                g = algebra.total([g, expanded([square])])
                name = self._lemma(g, identity([square], total, scale))
                yield name[1]
                yield from self._linear_part(name, g)

    def _linear_part(self, name: tuple[str, int], g: Poly) -> Iterator[int]:
        """g with its other terms at their largest, for the linear programs."""
        linear = Poly({key: c for key, c in g.terms.items() if len(key) == 1}, g.under)
        least = lowest(difference(linear, g), self.now.standard.box)
        if degree(g) > 1 and len(linear.terms) > 1 and least is not None:
            proof = [rule.rewrite(g.fractions(), identity([], name)), rule.interval("goal")]
            yield self._lemma(difference(linear, constant(least)), proof)[1]

    def _ellipsoid(
        self, total: tuple[str, int], squares: Sequence[Square], room: Fraction
    ) -> Iterator[int]:
        """Bound powers of single variables, if the sum is an ellipsoid in the roots' monomials."""
        table = sorted({key for _, root in squares for key in root.terms if key})
        if len(table) > min(_MOST_MONOMIALS, len(squares)):
            return
        places: dict[Monomial, Monomial] = {(): ()} | {key: (k,) for k, key in enumerate(table)}
        flat = [
            Square(weight, Poly({places[key]: c for key, c in root.terms.items()}, root.under))
            for weight, root in squares
        ]
        g = difference(constant(room), expanded(flat))
        missing, wanted = self.now.missing, {}
        for k, key in enumerate(table):
            if key[0] == key[-1] and key[0] in missing:
                wanted.setdefault(key[0], k)
        names = tuple(map(str, range(len(table))))
        found = ellipsoids.sides(as_polynomial(g, names), set(wanted.values()))
        for k, side, value, weight, atoms in found:
            sign = 1 if side == "lower" else -1
            distance = algebra.from_fractions([(table[k], Fraction(sign)), ((), -sign * value)])
            roots = [
                Square(Fraction(w), Poly({table[key[0]] if key else (): c for key, c in root}))
                for w, root in atoms.squares
            ]
            yield self._lemma(distance, identity(roots, total, weight))[1]

    def _derive(self, useful: list[int]) -> None:
        """Derive sides with the inequalities of these numbers, and keep the steps if that gains."""
        standard, names = self.now.standard, self.now.standard.objective.variables
        appended = range(self._first, self._first + len(self._rows))
        steps = [*self.now.steps, *self._steps, rule.drop(sorted({*appended} - {*useful}), [])]
        rows = [as_polynomial(self._rows[k - self._first], names) for k in useful]
        helped = replace(standard, inequalities=[*standard.inequalities, *rows])
        try:
            coords = box.derive(helped, self._cutoff, self._budget)
        except box.EmptySetError as empty:
            raise box.EmptySetError([*steps, *empty.steps]) from None
        if coords.steps:
            steps += [*coords.steps, rule.drop(list(appended[: len(useful)]), [])]
            self.now = replace(
                self.now,
                standard=replace(standard, box=coords.box),
                steps=tuple(steps),
                cutoff=min(self._cutoff, self.now.cutoff),
            )
