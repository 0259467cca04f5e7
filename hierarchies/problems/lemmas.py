"""Lemmas that are appended to a problem for only as long as they serve to derive its sides."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import as_poly
from gddsos.core.budget import Budget
from hierarchies.problems import box
from hierarchies.problems.presolve import Presolved
from hierarchies.problems.typed_squares import as_polynomial, constant, difference, identity


class Lemmas:
    """A derivation of sides, in rounds: some inequalities are appended, and `derive` uses them up.

    Attributes:
        now: The problem with the sides so far, and with none of those inequalities.
        cutoff: Points of at least this cost may be left out.
    """

    def __init__(self, start: Presolved, cutoff: float, budget: Budget) -> None:
        self.now, self.cutoff, self._budget = start, cutoff, budget
        self._first = len(start.standard.inequalities)
        self._steps: list[Step] = []
        self._rows: list[Poly] = []

    def __getitem__(self, name: Factor) -> Poly:
        return self._rows[name[1] - self._first]

    def add(self, g: Poly, proof: list[Step]) -> Factor:
        """Append g >= 0; the name of that inequality."""
        return self._append(g, rule.lemma(g.fractions(), proof))

    def add_weaker(self, g: Poly, than: Poly, name: Factor, sign: int = 1) -> Factor:
        """Append a g that by intervals is at least `than`, which is `sign` times a constraint."""
        given = rule.rewrite(than.fractions(), identity([], name, sign))
        return self.add(g, [given, rule.interval("goal")])

    def add_cutoff(self) -> Factor:
        """Append that the cost is at most the cutoff, which is finite."""
        slack = difference(constant(Fraction(self.cutoff)), as_poly(self.now.standard.cost))
        return self._append(slack, rule.assume(slack.fractions()))

    def contradiction(self, name: Factor) -> box.EmptySetError:
        """The end of the derivation, by a lemma that is a negative number."""
        return box.EmptySetError([*self.now.steps, *self._steps, rule.interval(name)])

    def derive(self, names: Iterable[Factor]) -> None:
        """Derive sides with the help of these lemmas, and then drop all of them.

        Raises:
            EmptySetError: No point is left below the cutoff.
        """
        standard, useful = self.now.standard, sorted(names)
        appended = range(self._first, self._first + len(self._rows))
        idle = sorted({*appended} - {k for _, k in useful})
        steps = [*self.now.steps, *self._steps, rule.drop(idle, [])]
        rows = [as_polynomial(self[name], standard.objective.variables) for name in useful]
        self._steps, self._rows = [], []
        if not rows:
            return
        helped = replace(standard, inequalities=[*standard.inequalities, *rows])
        try:
            coords = box.derive(helped, self.cutoff, self._budget, caps=True)
        except box.EmptySetError as empty:
            raise box.EmptySetError([*steps, *empty.steps]) from None
        if coords.steps:
            self.now = replace(
                self.now,
                standard=replace(standard, box=coords.box),
                steps=(*steps, *coords.steps, rule.drop(list(appended[: len(useful)]), [])),
                cutoff=min(self.cutoff, self.now.cutoff),
            )

    def _append(self, g: Poly, step: Step) -> Factor:
        self._rows.append(g)
        self._steps.append(step)
        return "inequality", self._first + len(self._rows) - 1
