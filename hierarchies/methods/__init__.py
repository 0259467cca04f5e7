"""The methods of `solve` and `certify`: one file each, listed here in the order of their turns.

A method may be listed several times, with other parameters or for other tasks. Each file loads the
heavy parts of the library only when it runs, so that a small solve starts fast.
"""

from typing import Any

from gddsos.core.portfolio import Method
from hierarchies.methods import (
    charts,
    clearing,
    compact,
    cones,
    contradiction,
    convex,
    counterexample,
    curve,
    cutoffs,
    cyclic_sos,
    denominators,
    differences,
    elimination,
    exact_sos,
    hierarchy,
    inner_box,
    multipliers,
    multistart,
    radicals,
    ratio,
    squares,
    subdivision,
)
from hierarchies.subdivision.engine import ENGINE_NAMES

# These use what the user typed, before presolve loses it. Each closes the gap, or restates the run.
STRUCTURE: list[Method[Any]] = [
    convex.METHOD,
    ratio.METHOD,
    squares.BOUND,
    elimination.WHOLLY,
    denominators.METHOD,
]

# For a problem that presolve leaves with no box. Once it has one, branch and bound takes over.
SOLVE: list[Method[Any]] = [
    multistart.METHOD,
    squares.BOX,
    elimination.FOR_A_BOX,
    cutoffs.METHOD,
    compact.METHOD,
    clearing.METHOD,
    curve.GLANCE,
    *inner_box.FIRST,
    squares.BOX,
    curve.GLANCE,
    *cones.BOUNDS,
    *hierarchy.METHODS,
    exact_sos.ANY_DEGREE,
    charts.CLOSING,
    multipliers.METHOD,
    *charts.LOOSE,
    inner_box.GROWING,
    curve.METHOD,
]

# These two are about the claim as a whole, and the others about each form of it.
REFUTE: list[Method[Any]] = [counterexample.METHOD, contradiction.METHOD]
CERTIFY: list[Method[Any]] = [
    radicals.METHOD,
    cyclic_sos.METHOD,
    differences.METHOD,
    differences.REDUCED_SOS,
    radicals.WITH_SQUARES,
    subdivision.FIRST,
    *cones.PROOFS,
    exact_sos.LEAST_DEGREE,
    subdivision.ON_A_BOX,
    differences.ORDERED_SOS,
    multipliers.METHOD,
    subdivision.WITHOUT_A_BOX,
    *exact_sos.HIGHER_DEGREES,
]

SOLVE_NAMES = (*ENGINE_NAMES, *dict.fromkeys(method.name for method in STRUCTURE + SOLVE))
CERTIFY_NAMES = tuple(dict.fromkeys(method.name for method in REFUTE + CERTIFY))
