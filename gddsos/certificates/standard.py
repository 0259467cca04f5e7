"""What is to be proved: a problem in the form that certificates state."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from gddsos.certificates import rule
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.checker import identity
from gddsos.certificates.checker.algebra import Interval, Poly, is_finite
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.curves import Series
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.checker.matrices import inequality
from gddsos.certificates.checker.powers import Power, Product
from gddsos.certificates.checker.reading import written
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.semidefinite import Matrix
from gddsos.polynomials.terms import Terms

Cut = dict[str, Any]  # an inequality that follows from a matrix, as the JSON file holds it

REALS: Interval = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class StandardForm:
    """An objective and its feasible set; all polynomials have the same variables.

    `eliminated` is a file's objective variable v, with the a of its equation a * (v - objective).
    `integers` are the numbers of the variables that take integer values only. `definitions`
    explain the last variables, whose constraints and bounds are among the others. `powers`
    are constraints that no polynomial states: a prover that ignores them has a relaxation.

    Provers see the semidefinite `matrices` only through `cuts`, whose polynomials are the last of
    the inequalities. A certificate states the matrices, and its first step derives the cuts.
    """

    objective: Polynomial
    box: list[Interval]
    sense: str = "minimize"
    inequalities: Sequence[Polynomial] = ()
    equalities: Sequence[Polynomial] = ()
    eliminated: tuple[str, Fraction] | None = None
    integers: tuple[int, ...] = ()
    definitions: tuple[Definition, ...] = ()
    matrices: tuple[Matrix, ...] = ()
    cuts: tuple[Cut, ...] = ()
    remarks: tuple[str, ...] = ()  # on how the user's input was read; every result repeats them
    powers: tuple[Power, ...] = ()
    products: tuple[Product, ...] = ()  # of powers; the other constraints imply them

    @classmethod
    def on_reals(cls, p: Polynomial) -> StandardForm:
        """The lower bounds of p on all of R^n."""
        return cls(p, [REALS] * len(p.variables))

    @property
    def sign(self) -> int:
        """The cost is this times the objective."""
        return 1 if self.sense == "minimize" else -1

    @cached_property
    def cost(self) -> Polynomial:
        """The polynomial to bound from below."""
        return self.objective if self.sign == 1 else -self.objective

    @property
    def polynomials(self) -> list[Polynomial]:
        """The cost, the inequalities and the equalities."""
        return [self.cost, *self.inequalities, *self.equalities]

    @property
    def constraints(self) -> list[tuple[identity.Factor, Polynomial]]:
        """The inequalities and then the equalities, each with its name in certificates."""
        kinds = ("inequality", self.inequalities), ("equality", self.equalities)
        return [((kind, k), p) for kind, listed in kinds for k, p in enumerate(listed)]

    @property
    def is_constrained(self) -> bool:
        """Whether there is more to the feasible set than the box."""
        return bool(self.inequalities or self.equalities or self.integers or self.powers)

    @property
    def stated_inequalities(self) -> Sequence[Polynomial]:
        """The inequalities without the cuts."""
        return self.inequalities[: len(self.inequalities) - len(self.cuts)]

    @property
    def relaxed(self) -> StandardForm:
        """The problem with no matrices, and with the cuts as ordinary inequalities."""
        return replace(self, matrices=(), cuts=()) if self.matrices else self

    def with_cuts(self, cuts: Iterable[Cut]) -> StandardForm:
        """The problem with those of these cuts that say something new; itself, if none does."""
        names, new, implied = self.objective.variables, [], []
        matrices = [[list(map(as_poly, row)) for row in matrix] for matrix in self.matrices]
        for cut in cuts:
            terms = inequality(matrices, cut, len(names)).fractions()
            if (any(terms) or terms.get((), 0) < 0) and cut not in self.cuts:
                new.append(cut)
                implied.append(Polynomial(Terms.from_monomials(names, terms)))
        if not new:
            return self
        return replace(self, inequalities=(*self.inequalities, *implied), cuts=(*self.cuts, *new))

    def after_cuts(self, proof: Callable[[], list[Step]]) -> list[Step]:
        """The proof, behind the step that derives the cuts unless it has one of its own."""
        steps = proof()
        if not self.matrices or steps[0]["rule"] == "semidefinite":
            return steps
        return [rule.semidefinite(self.cuts), *steps]

    def certificate(
        self, least: Fraction | float, proof: Callable[[], list[Step]], cone: str | None = None
    ) -> Certificate:
        """The certificate that the cost is at least `least`; for inf, that nothing is feasible."""
        kind, bound = ("infeasible", 0) if least == math.inf else ("bound", self.sign * least)
        return Certificate(
            kind, Fraction(bound), lambda: (self.fields(), self.after_cuts(proof)), cone
        )

    def unbounded_certificate(self, curve: Sequence[Series]) -> Certificate:
        """The certificate that the cost falls without end along a feasible curve."""
        listed = [[[written(c), power] for power, c in sorted(x.items())] for x in curve]
        return Certificate("unbounded", Fraction(0), lambda: (self.fields(), {"curve": listed}))

    def balanced(self, coords: LocalCoordinates) -> LocalCoordinates:
        """The coordinates with units that suit all the polynomials."""
        return coords.balanced(self.polynomials)

    def fields(self) -> dict[str, Any]:
        """The "claim" part of a certificate."""
        names, eliminated = self.objective.variables, None
        if self.eliminated:
            name, a = self.eliminated
            equation = [[written(a), [len(names)]], *_listed(self.objective * -a)]
            eliminated = {"variable": name, "equation": equation}
        second: dict[str, Any] = {"integers": list(self.integers)} if self.integers else {}
        if self.definitions:
            second["definitions"] = list(map(_definition_fields, self.definitions))
        if self.matrices:
            second["matrices"] = [
                [list(map(_listed, row[: i + 1])) for i, row in enumerate(matrix)]
                for matrix in self.matrices
            ]
        return {
            "variables": list(names),
            "sense": self.sense,
            "objective": _listed(self.objective),
            "eliminated": eliminated,
            "inequalities": [_listed(g) for g in self.stated_inequalities],
            "equalities": [_listed(h) for h in self.equalities],
            "box": [
                [written(Fraction(end)) if is_finite(end) else None for end in ends]
                for ends in self.box
            ],
            **second,
        }

    def obligation(self, box: list[Interval], goal: Polynomial) -> Obligation:
        """The checker's view of a box, for searches that need its exact arithmetic."""
        return Obligation(
            self._claim, as_poly(Polynomial(goal.terms.over(self.objective.variables))), box
        )

    @cached_property
    def _claim(self) -> Claim:
        return Claim(
            "bound",
            Fraction(0),
            list(self.objective.variables),
            self.sense,
            as_poly(self.objective),
            list(map(as_poly, self.inequalities)),
            list(map(as_poly, self.equalities)),
            self.box,
            None,
            frozenset(self.integers),
            powers=self.powers,
            products=self.products,
        )


def as_poly(p: Polynomial) -> Poly:
    """The checker's form of a polynomial."""
    numerators, denominator = p.terms.exact
    return Poly(dict(zip(monomials.as_tuples(p.terms.rows), numerators, strict=True)), denominator)


def _definition_fields(definition: Definition) -> dict[str, Any]:
    arguments = [
        [[written(c), list(key)] for key, c in p.fractions().items()] for p in definition.arguments
    ]
    return {**definition._asdict(), "arguments": arguments}


def _listed(p: Polynomial) -> list[Any]:
    return [[written(c), list(key)] for key, c in p.terms.by_monomial().items()]
