"""Subdivision that asks only whether the cost stays above a given bound."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from gddsos._arrays import Floats
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.core.budget import Budget
from gddsos.errors import InputError
from gddsos.polynomials import exact
from hierarchies.problems.box import EmptySetError
from hierarchies.problems.presolve import Presolved, presolve
from hierarchies.subdivision import atlas
from hierarchies.subdivision.choice import subdivide
from hierarchies.subdivision.discrete import Discrete
from hierarchies.subdivision.run import Options, Run


class Verdict(NamedTuple):
    """Steps that prove a bound; or a point below it, feasible within the tolerance; or neither."""

    steps: list[Step] | None = None
    point: Floats | None = None


class _Trial(Run):
    """A run that ends at its first point, since the cutoff admits only points below the bound."""

    def is_over(self) -> bool:
        return super().is_over() or self.local.point is not None


def reaches(
    standard: StandardForm, bound: Fraction, budget: Budget, parent: Run | None = None
) -> Verdict:
    """Subdivide until `cost >= bound` is proved, or a point below it is found.

    What has no box is covered by compact charts. A `parent` lends its options and counts the boxes.
    """
    lattice = Discrete(standard).lattice()
    if lattice:  # the search takes its cutoff for a value that the cost can have
        bound = bound + (lattice.offset - bound) % lattice.spacing
    cutoff = exact.round_up(bound)
    options = parent.lent(0.0, budget) if parent else Options(0.0, budget)
    run = _Trial(standard, options)
    first = [atlas.tightening(standard, Fraction(cutoff))] if lattice else []
    try:
        run.restate(presolve(Presolved(standard, cutoff=cutoff), cutoff, budget))
    except EmptySetError as empty:
        return Verdict([*first, *empty.steps])
    if run.presolved.missing:
        steps = _by_charts(run, Fraction(cutoff) if lattice else bound, parent)
    else:
        steps = _on_the_box(run, cutoff)
    if steps is None:
        return Verdict(point=run.best_point())
    if parent:
        parent.count_in(run)
    return Verdict([*first, *steps])


def _on_the_box(run: Run, cutoff: float) -> list[Step] | None:
    try:
        subdivide(run)
    except InputError:  # the cost overflows floats
        return None
    proof = run.best_proof()
    return list(proof.steps(cutoff)) if proof.least >= cutoff else None


def _by_charts(run: Run, bound: Fraction, parent: Run | None) -> list[Step] | None:
    """Prove each part of the most promising atlas. A point below the bound goes to the run."""
    for start in run.local.starts(atlas.STARTS):
        run.local.improve(start)
    if run.local.point is not None:
        return None
    cost = run.standard.cost - bound
    entries = atlas.best(replace(run.standard, objective=cost, sense="minimize"), run.budget)
    if entries is None:
        return None
    steps = [*run.presolved.steps, atlas.tightening(run.standard, bound)]
    for entry in entries:
        if not isinstance(entry, atlas.Part):
            steps.append(entry)
            continue
        found = reaches(entry.standard, Fraction(0), run.budget, parent)
        if found.steps is None:
            _offer(run, [] if found.point is None else entry.origins(found.point))
            return None
        steps += found.steps
    return steps


def _offer(run: Run, points: Iterable[Floats]) -> None:
    for x in points:
        if run.local.point is None and all(map(math.isfinite, x)):
            run.local.improve(x)
