"""The proved lower bound of a convex problem."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.errors import CertificateFormatError
from hierarchies.convex import proof
from hierarchies.convex.facts import NotConvexError
from hierarchies.convex.model import Model
from hierarchies.convex.multipliers import Exact, made_exact, polished
from hierarchies.convex.program import Answer, Program

_MARGIN = 0.3  # the part of the allowance that is spent on keeping multipliers inside their cones
_LEAST_GAP = 1e-12  # floats give no closer bound


class Bound(NamedTuple):
    """A bound on the cost, steps that prove it or any lower one, and the relaxation's minimiser."""

    least: Fraction
    steps: Callable[[], list[Step]]
    point: Floats


def lower_bound(
    standard: StandardForm, allowance: float = 1e-6, budget: Budget = UNLIMITED
) -> Bound | None:
    """The best bound that is found, or None. Integers are relaxed.

    The search ends with a bound within `allowance * max(1, |optimum|)` of the optimum.
    """
    best, gap = None, max(allowance, _LEAST_GAP)
    with np.errstate(all="ignore"), suppress(NotConvexError, OverflowError, CertificateFormatError):
        for program, answer, exact in _attempts(standard, gap, budget):
            if exact and (best is None or exact.least > best.least):
                steps = partial(_steps, standard, program, exact)
                best = Bound(exact.least, steps, answer.x[: len(standard.box)])
            if budget.is_spent or (best and answer.value - best.least <= _loss(answer, gap)):
                break
    return best


def minimiser(standard: StandardForm, budget: Budget = UNLIMITED) -> Floats | None:
    """The relaxation's minimiser with no proof, or None."""
    with np.errstate(all="ignore"), suppress(NotConvexError, OverflowError, CertificateFormatError):
        if answer := Program(Model(standard)).solve(budget):
            return answer.x[: len(standard.box)]
    return None


def _attempts(
    standard: StandardForm, gap: float, budget: Budget
) -> Iterator[tuple[Program, Answer, Exact | None]]:
    """From the cheapest on: the duals as they are, polished, with margins, with exact squares."""
    for prefers_exact in (False, True):
        program = Program(Model(standard, prefers_exact))
        if (answer := program.solve(budget)) is None:
            return
        loss, duals = _loss(answer, gap), answer.multipliers
        yield program, answer, made_exact(program, duals, loss, may_solve=False)
        yield program, answer, made_exact(program, polished(program, duals, loss), loss)
        margins = program.margins(answer.x, _MARGIN * loss)
        if margins.any() and (inner := program.solve(budget, margins)):
            duals = polished(program, inner.multipliers, loss)
            yield program, answer, made_exact(program, duals, loss)
        if not program.model.is_rounded:
            return


def _loss(answer: Answer, gap: float) -> float:
    return gap * max(1.0, abs(answer.value))


def _steps(standard: StandardForm, program: Program, exact: Exact) -> list[Step]:
    return proof.steps(program, as_poly(standard.cost), exact.multipliers)
