"""A box around hypotheses of a high degree, from sums of squares.

The hypotheses often have a far lower degree than the claim, so these levels are cheap beside a
search of the claim on a box that is too wide.
"""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import is_finite
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.cones.sos import SOS
from gddsos.core.budget import Budget
from gddsos.errors import SolverError, TooLargeError
from gddsos.polynomials.polynomial import Polynomial, variables
from hierarchies.levels.bounding import Settings, best_bound
from hierarchies.levels.builder import builder_for
from hierarchies.levels.plans import dense_plan, is_heavy

_GRID = 16  # sides are rounded outwards to multiples of its reciprocal


def enclosed(form: StandardForm, budget: Budget) -> tuple[list[Step], StandardForm]:
    """The form with all its sides, and the steps that prove them; or failing that, as it is."""
    names, steps, now = form.objective.variables, [], form
    for j, x in enumerate(variables(names)):
        for end, (side, sign) in enumerate((("lower", 1), ("upper", -1))):
            if is_finite(now.box[j][end]):
                continue
            found = _least(replace(now, objective=Polynomial(sign * x, names)), budget)
            if found is None:
                return [], form
            value, (low, high), box = sign * found[0], now.box[j], now.box.copy()
            if not low <= value <= high:
                return [], form
            box[j] = (low, value) if end else (value, high)
            now = replace(now, box=box)
            steps.append(rule.derive(j, side, value, found[1]))
    return steps, now


def _least(form: StandardForm, budget: Budget) -> tuple[Fraction, list[Step]] | None:
    builder = builder_for(form, LocalCoordinates(form.box), SOS())
    plan = dense_plan(builder)
    if not budget.is_spent and not is_heavy(builder, plan):
        with suppress(SolverError, TooLargeError):
            proved = best_bound(builder, plan, Settings(None, budget))
            if proved.proof and math.isfinite(proved.least):
                return Fraction(math.floor(proved.least * _GRID), _GRID), proved.proof()
    return None
