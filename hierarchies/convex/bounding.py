"""The proved lower bound of a convex problem."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.errors import CertificateFormatError, TooLargeError
from hierarchies.convex import proof
from hierarchies.convex.facts import NeedsBoxError, NotConvexError
from hierarchies.convex.model import Model
from hierarchies.convex.multipliers import Exact, made_exact, polished
from hierarchies.convex.program import AffineMatrix, Answer, Program
from hierarchies.problems import box

_MARGIN = 0.3  # the part of the allowance that is spent on keeping multipliers inside their cones
_LEAST_GAP = 1e-12  # floats give no closer bound
_TINY = 1e-3  # an absolute gap says nothing about a cost with no larger coefficient
# Numbers may pass the range of floats, or the length that exact arithmetic takes.
_FAILURES = NotConvexError, box.EmptySetError, OverflowError, CertificateFormatError


class Bound(NamedTuple):
    """A bound on the cost, steps that prove it or any lower one, and the relaxation's minimiser."""

    least: Fraction
    steps: Callable[[], list[Step]]
    point: Floats


def cost_unit(standard: StandardForm) -> float:
    """The size against which a gap counts: 1, or the largest coefficient of a tiny cost."""
    terms = standard.cost.terms
    largest = float(np.abs(terms.floats[terms.rows.any(axis=1)]).max(initial=0.0))
    return largest if 0 < largest < _TINY else 1.0


def lower_bound(
    standard: StandardForm, allowance: float = 1e-6, budget: Budget = UNLIMITED
) -> Bound | None:
    """The best bound that is found, or None. Integers are relaxed.

    The search ends with a bound within `allowance * max(cost_unit, |optimum|)` of the optimum.
    """
    best, gap = None, max(allowance, _LEAST_GAP)
    with np.errstate(all="ignore"), suppress(*_FAILURES):
        for prefers_exact in (False, True):
            program, first = _program(standard, prefers_exact, budget)
            if (answer := program.solve(budget)) is None:
                break
            loss = gap * max(cost_unit(standard), abs(answer.value))
            for exact in _attempts(program, answer, loss, budget):
                is_better = exact and (best is None or exact.least > best.least)
                if exact and is_better and (steps := _writer(standard, first, program, exact)):
                    best = Bound(exact.least, steps, answer.x[: len(standard.box)])
                if budget.is_spent or (best and answer.value - best.least <= loss):
                    return best
                if best and program.model.cost.remainder_at(answer.x) > loss:
                    break
            if not program.model.is_rounded:
                break
    return best


def minimiser(standard: StandardForm, budget: Budget = UNLIMITED) -> Floats | None:
    """The relaxation's minimiser with no proof, or None."""
    answer = solved_in_floats(standard, budget)
    return None if answer is None else answer.x[: len(standard.box)]


def solved_in_floats(
    standard: StandardForm, budget: Budget, matrices: Sequence[AffineMatrix] = ()
) -> Answer | None:
    """The solver's answer for the relaxation with these semidefinite matrices, or None."""
    with np.errstate(all="ignore"), suppress(*_FAILURES):
        return _program(standard, False, budget)[0].solve(budget, matrices=matrices)
    return None


def _program(
    standard: StandardForm, prefers_exact: bool, budget: Budget
) -> tuple[Program, list[Step]]:
    """The program, and the steps that derive a box if it needs one."""
    try:
        return Program(Model(standard, prefers_exact), cost_unit(standard)), []
    except NeedsBoxError:
        found = box.derive(standard, budget=budget)
    model = Model(replace(standard, box=list(found.box)), prefers_exact)
    return Program(model, cost_unit(standard)), list(found.steps)


def _attempts(
    program: Program, answer: Answer, loss: float, budget: Budget
) -> Iterator[Exact | None]:
    """From the cheapest on: the duals as they are, polished, solved again with margins, and sparse.

    The last serves where minimisers run off to infinity, so that some multipliers must be zero.
    """
    yield made_exact(program, answer.multipliers, loss, may_solve=False)
    yield made_exact(program, polished(program, answer.multipliers, loss), loss)
    margins = program.margins(answer.x, _MARGIN * loss)
    if margins.any() and (inner := program.solve(budget, margins)):
        yield made_exact(program, polished(program, inner.multipliers, loss), loss)
    yield made_exact(program, polished(program, program.without_inactive(answer), loss), loss)


def _writer(
    standard: StandardForm, first: list[Step], program: Program, exact: Exact
) -> Callable[[], list[Step]] | None:
    """What gives the steps, or None if their numbers are too long for a certificate."""

    def steps() -> list[Step]:
        return first + proof.steps(program, as_poly(standard.cost), exact.multipliers)

    if proof.has_short_numbers(program, exact.multipliers):
        return steps
    try:
        return steps().copy
    except (TooLargeError, ValueError):  # the latter is Python's own limit on digits
        return None
