"""A convex problem is closed by one conic program, with no box and no branching."""

import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.portfolio import Method, Turn
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.convex import KINDS
from hierarchies.problems.lifted import completed
from hierarchies.subdivision.run import Proof, Run

SHARE = 0.8  # of the time: if the problem is convex, no other method is likely to be faster
_GAP_SHARE = 0.5  # the rest is for the point


def is_continuous(run: Run) -> bool:
    """Whether the run is still on the problem as it was given, and that has no integers."""
    return not (run.presolved.steps or run.original.integers or run.original.matrices)


def offer(run: Run, x: Floats) -> None:
    """Offer a relaxation's minimiser, with the defined variables at their values."""
    standard = run.original
    own = x[: len(x) - len(standard.definitions)].tolist()
    sides = zip(own, standard.box, strict=False)
    inside = [min(max(Fraction(value), low), high) for value, (low, high) in sides]
    values = completed(standard.definitions, inside)
    if values is not None and max(map(abs, values), default=0) < sys.float_info.max:
        run.local.offer(np.array(values, dtype=np.float64))


def _applies(run: Run) -> bool:
    """A glance at degrees and signs, which most problems that are not convex fail."""
    standard = run.original
    kinds = {each.kind for each in standard.definitions}
    stated = standard.equalities[: len(standard.equalities) - len(standard.definitions)]
    most = 3 if "reciprocal" in kinds else 2
    if not (is_continuous(run) and standard.box) or kinds - KINDS:
        return False
    if any(p.degree > most for p in standard.polynomials):
        return False
    if kinds & {"reciprocal", "min", "max"}:  # their products with others may be convex
        return True
    return _may_be_convex(standard.cost) and all(
        _may_be_convex(h) or _may_be_convex(-h) for h in stated
    )


def _may_be_convex(p: Polynomial) -> bool:
    """Whether each variable in a term of degree 2 has a positive square."""
    if p.degree < 2:
        return True
    left, right = p.terms.rows.T
    signs = p.terms.exact[0] if p.terms.has_integers else p.terms.floats
    squared = left[(left == right) & (signs > 0)]
    return bool(np.isin(p.terms.rows[left > 0], squared).all())


def _run(run: Run, turn: Turn) -> bool:
    from hierarchies.convex.bounding import cost_unit, lower_bound

    bound = lower_bound(run.original, _GAP_SHARE * run.tolerance.gap, turn.budget)
    if bound is None:
        return False
    run.proofs.append(Proof(bound.least, lambda _: bound.steps()))
    run.tolerance = replace(run.tolerance, floor=cost_unit(run.original))
    offer(run, bound.point)
    if not run.is_over():
        run.local.improve(bound.point)
    return True


METHOD = Method("convex", _run, _applies, share=SHARE)
