"""An inequality with its hypotheses, as the user typed it."""

from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos.certificates.checker.algebra import Interval, Poly, enclose, is_finite
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.linear_algebra import ldl
from gddsos.errors import InputError
from gddsos.polynomials import assumptions, monomials
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.relation import Relation, as_claimed, as_relations
from gddsos.polynomials.semidefinite import entries_of, separated
from hierarchies.problems import cuts
from hierarchies.problems.data import ProblemData
from hierarchies.problems.lifted import value_at
from hierarchies.problems.lifting import Lifter, floor_root, rational_root
from hierarchies.problems.problem import Problem

_ROOT_UNIT = 2**200  # an irrational root is bracketed to the reciprocal of this


class Inequality:
    """A claim with its hypotheses, against which `gddsos.verify` checks a certificate.

    The arguments are those of `certify`.

    Attributes:
        variables: The names of the variables.
        is_strict: Whether the claim has < or >.
    """

    def __init__(self, claim: Any, subject_to: Any = (), bounds: Any = None) -> None:
        lifter = Lifter()
        claimed = as_claimed(claim, lifter)
        if len(claimed) > 1 or claimed[0].is_equality:
            raise InputError(
                "a claim is one inequality: prove an equation or a chain one inequality at a time"
            )
        subject_to, matrices = separated(subject_to)
        self._typed = [claim, *subject_to]
        given = [each for one in subject_to for each in as_relations(one, lifter, True)]
        inequalities = [each for each in given if not each.is_equality]
        equalities = [each.body for each in given if each.is_equality]
        defined = {each.name for each in lifter.definitions}
        polynomials = [*(each.body for each in claimed + given), *entries_of(matrices)]
        names = monomials.merged_names(*(p.variables for p in polynomials))
        self.variables = tuple(name for name in names if name not in defined)
        self.is_strict = claimed[0].is_strict
        self._symbols = frozenset().union(*(p.symbols for p in polynomials))

        def problem() -> Problem:
            bodies = [each.body for each in inequalities]
            cost = Polynomial(claimed[0].body.terms.over(names))
            data = ProblemData("minimize", cost, tuple(bodies), tuple(equalities), bounds)
            data = data._replace(definitions=lifter.definitions, matrices=matrices)
            return Problem.from_data(data)

        self._problems = [problem()]
        for each in inequalities:
            if each.is_strict and each.body.degree:
                lifter.quotient(as_polynomial(1), each.body)
        if len(lifter.definitions) > len(defined):
            self._problems.append(problem())
        self._forms = [_with_minors(each.form_for_cones()) for each in self._problems]
        closed = self._forms[0]
        self._cost = as_poly(closed.cost)
        self._equalities = list(map(as_poly, closed.equalities[: len(equalities)]))
        self._inequalities = [
            (as_poly(g), each.is_strict)
            for g, each in zip(closed.inequalities, inequalities, strict=False)
        ]

    def statement(self) -> dict[str, Any] | None:
        """Inner: the claim and the hypotheses as text. Bounds are only in a certificate's box."""
        claim, *given = _as_texts(self._typed)
        return {"claim": claim, "given": given}

    def remarks(self) -> str:
        """Inner: sentences on the assumptions of SymPy's that were ignored, to end an error."""
        return assumptions.on_claim(self._symbols)

    def standard_forms(self) -> list[StandardForm]:
        """Inner: problems whose lower bound 0 proves the claim.

        The first has g >= 0 for each hypothesis g > 0. A second also says that 1/g exists.
        """
        return self._forms

    def with_roots(self) -> "Inequality":
        """Inner: the claim with roots for its real powers, if polynomials can hold those."""
        if not any(form.powers for form in self._forms):
            return self
        rooted = copy(self)
        rooted._forms = [_with_minors(p.with_roots().standard_form()) for p in self._problems]
        return rooted

    def fails_at(self, point: Sequence[Fraction]) -> bool:
        """Inner: whether exact arithmetic shows that the hypotheses hold and the claim does not."""
        closed = self._forms[0]
        if not all(low <= x <= high for x, (low, high) in zip(point, closed.box, strict=False)):
            return False
        for matrix in closed.matrices:
            values = [[value_at(as_poly(p), point) for p in row] for row in matrix]
            if ldl(values) is None:
                return False
        box: list[Interval] = [(x, x) for x in point]
        for definition in closed.definitions:
            if (value := _value(definition, box)) is None:
                return False
            box.append(value)
        return (
            all(enclose(h, box) == (0, 0) for h in self._equalities)
            and all(_holds(g, box, is_strict) for g, is_strict in self._inequalities)
            and _is_above(-enclose(self._cost, box)[1], not self.is_strict)
        )

    def __repr__(self) -> str:
        return f"<Inequality in {', '.join(self.variables) or 'no variables'}>"


def _as_texts(typed: Any) -> list[str]:
    """Formulas and comparisons, in lists of any depth, as they would be typed."""
    if isinstance(typed, list | tuple | np.ndarray):
        return [text for each in typed for text in _as_texts(each)]
    if isinstance(typed, Relation):
        sense = "==" if typed.is_equality else ">" if typed.is_strict else ">="
        return [f"{typed.body} {sense} 0"]
    if hasattr(typed, "rel_op"):  # SymPy prints an equation as Eq(a, b)
        return [f"{typed.lhs} {typed.rel_op} {typed.rhs}"]
    return [str(typed)]


def _with_minors(standard: StandardForm) -> StandardForm:
    return standard.with_cuts(cuts.minors(standard))


def _holds(g: Poly, box: list[Interval], is_strict: bool) -> bool:
    return _is_above(enclose(g, box)[0], is_strict)


def _is_above(value: Fraction | float, is_strict: bool) -> bool:
    return value > 0 if is_strict else value >= 0


def _value(definition: Definition, box: list[Interval]) -> Interval | None:
    """An interval around a defined variable, or None if it may be undefined."""
    order = definition.order
    if order % 2 == 0 and not _holds(definition.arguments[0], box, False):
        return None
    if definition.kind == "power":
        power = definition.power
        is_outside = power.exponent.denominator % 2 == 0 and box[power.base][0] < 0
        if is_outside or power.span(box[power.base]) is None:
            return None
    low, high = definition.span(box)
    if not (is_finite(low) and is_finite(high)):
        return None
    return _root_below(Fraction(low), order), -_root_below(-Fraction(high), order)


def _root_below(value: Fraction, order: int) -> Fraction:
    """The root of |value| with the sign of the value: exact if rational, else rounded down."""
    size = rational_root(abs(value), order)
    if size is None:
        scaled = floor_root(int(abs(value) * _ROOT_UNIT**order), order)
        size = Fraction(scaled + 1 if value < 0 else scaled, _ROOT_UNIT)
    return size if value >= 0 else -size
