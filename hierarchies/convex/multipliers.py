"""Exact multipliers from a solver's duals.

What the multipliers leave of the cost is an affine function, which must be bounded below on the
box. A side takes up a small slope. For the other variables, some multipliers move until the slope
is exactly zero: first in floats, each by its room, and then in rational numbers.
"""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from gddsos._arrays import EPS, Floats
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Poly, is_finite
from gddsos.core.budget import checkpoint
from gddsos.polynomials.exact import round_up
from hierarchies.convex.program import Program
from hierarchies.convex.quadratics import Square

_SAFETY = 100  # a multiplier that moves has this many times the room that it seems to need
_RIDGE = 1e-20  # keeps the least-squares system regular if variables are dependent
_REFINEMENTS = 3
_MOST_DENSE = 4_000_000  # entries of the system from which the exact pivots are chosen
_MOST_BITS = 12_000  # of a multiplier: about what a certificate can hold
_MOST_COMMON_BITS = 300_000  # of the bound: the checker must take the square of its denominator
_RANK = 1e-13  # a pivot below this, beside the first, is taken for zero


class Exact(NamedTuple):
    """A multiplier for each function of a program, and the bound that they prove."""

    multipliers: list[Fraction]
    least: Fraction


def spread(squares: list[Square], multipliers: list[Fraction]) -> Fraction:
    """The sum of y^2 / w. The multipliers of a and b need a product of a quarter of it."""
    return sum((y * y / w for (w, _), y in zip(squares, multipliers, strict=True)), Fraction(0))


def polished(program: Program, duals: Floats, allowance: float) -> Floats:
    """The nearest duals that leave no slope but for rounding, with distance counted in rooms."""
    slopes, rooms = program.matrix[:, 1:], _rooms(program, duals, allowance)
    weighted = sparse.csr_array(slopes.multiply(rooms[:, None]))
    norms = np.sqrt(weighted.power(2).sum(axis=0))
    norms[norms == 0] = 1
    weighted = weighted.multiply(1 / norms)
    height, width = weighted.shape
    # With a small first block, the system is as well conditioned as `weighted` itself.
    small = np.sqrt(EPS)
    blocks = [
        [small * sparse.eye_array(height), weighted],
        [weighted.T, -_RIDGE / small * sparse.eye_array(width)],
    ]
    try:
        factors = splu(sparse.block_array(blocks, format="csc"))
    except RuntimeError:  # it is singular in floats
        return duals
    for _ in range(_REFINEMENTS):
        left = (program.affine[1:] - duals @ slopes) / norms
        duals = duals + rooms * factors.solve(np.append(np.zeros(height), left))[:height]
    return duals


def made_exact(
    program: Program, duals: Floats, allowance: float, may_solve: bool = True
) -> Exact | None:
    """Exact multipliers near the duals, or None. Unless it `may_solve`, no system is solved."""
    if not np.isfinite(duals).all():
        return None
    model, box, linear = program.model, program.model.facts.box, slice(program.sides.stop)
    duals = duals.copy()
    duals[linear][(duals[linear] < 0) & ~program.is_equality[linear]] = 0
    rooms, slopes = _rooms(program, duals, allowance), program.matrix[:, 1:]
    errors = np.abs(program.affine[1:] - duals @ slopes) + EPS * (np.abs(duals) @ abs(slopes))
    rooms[program.sides] = duals[program.sides] = 0
    y = list(map(Fraction, duals.tolist()))
    left = _left(program, y).fractions()
    needed = set()
    for j, (low, high) in enumerate(box):
        slope = left.get((j,), 0) * (is_finite(low) - is_finite(high))
        if not (is_finite(low) and is_finite(high)) and slope <= _SAFETY * errors[j]:
            needed.add(j)
    chain, core = _peeled(program, needed, rooms, errors)
    if any((j,) in left for j in core):
        if not may_solve or (moves := _solved(program, sorted(core), rooms, left)) is None:
            return None
        for k, move in moves.items():
            y[k] += move
        left = _left(program, y).fractions()
    for k, j in reversed(chain):
        checkpoint()
        function = program.functions[k].fractions()
        move = left.get((j,), 0) / function[j,]
        y[k] += move
        for key, c in function.items():
            left[key] = left.get(key, 0) - move * c
    if any(max(abs(v.numerator), v.denominator).bit_length() > _MOST_BITS for v in y):
        return None
    if any(v < 0 and not row.is_equality for v, row in zip(y, model.rows, strict=False)):
        return None
    constant = left.pop((), 0) - spread(model.cost.squares, y[program.bases]) / 4
    for cone, place in zip(model.cones, program.cones, strict=True):
        alpha, beta, *rest = y[place]
        product = spread(cone.inside.squares, rest) / 4
        if cone.b == ONE and alpha > 0:
            y[place.start + 1] = Fraction(round_up(product / alpha))
            constant += beta - y[place.start + 1]
        elif min(alpha, beta) <= 0 or alpha * beta < product:
            return None
    ends = [(c, box[j][c < 0]) for (j,), c in left.items() if c]
    if not all(is_finite(end) for _, end in ends):
        return None
    least = constant + sum(c * end for c, end in ends)
    return Exact(y, least) if least.denominator.bit_length() <= _MOST_COMMON_BITS else None


def _left(program: Program, y: list[Fraction]) -> Poly:
    parts = [(-v, p) for v, p in zip(y, program.functions, strict=True) if v]
    return algebra.combine([(1, program.model.cost.affine), *parts])


def _rooms(program: Program, duals: Floats, allowance: float) -> Floats:
    """How far each multiplier can move, within its cone and at little loss."""
    roots = np.sqrt(program.weights)
    rooms = np.maximum(duals, 0.0)
    rooms[program.is_equality] = np.abs(duals).max(initial=allowance)
    rooms[program.bases] = roots[program.bases] * np.sqrt(allowance)
    for cone, place in zip(program.model.cones, program.cones, strict=True):
        alpha, beta = np.maximum(duals[place][:2], 0.0)
        rest = slice(place.start + 2, place.stop)
        if cone.b == ONE:
            rooms[place.start] = alpha * min(np.sqrt(allowance / max(beta, allowance)), 1.0)
            rooms[rest] = roots[rest] * np.sqrt(alpha * allowance)
            continue
        head = 2 * np.sqrt(alpha * beta)
        room = max(head - np.linalg.norm(duals[rest] / roots[rest]), 0.0)
        rooms[place] = room * roots[place]
        rooms[place][:2] = np.array([alpha, beta]) * (room / head if head else 0.0)
    return rooms


def _peeled(
    program: Program, needed: set[int], rooms: Floats, errors: Floats
) -> tuple[list[tuple[int, int]], set[int]]:
    """Functions and variables that form a triangular system, and the variables that are left."""
    holders: dict[int, list[int]] = defaultdict(list)
    held: dict[int, set[int]] = {}
    for k in np.argsort(-rooms, stable=True)[: np.count_nonzero(rooms)].tolist():
        held[k] = {key[0] for key in program.functions[k].terms if key} & needed
        for j in held[k]:
            holders[j].append(k)
    chain, core = [], set(needed)
    waiting = [k for k, variables in held.items() if len(variables) == 1]
    for k in waiting:  # it grows
        if not held[k]:
            continue
        [j], function = held[k], program.functions[k]
        if rooms[k] * abs(function.terms[j,] / function.under) > _SAFETY * errors[j]:
            chain.append((k, j))
            core.remove(j)
            for other in holders[j]:
                held[other].remove(j)
                if len(held[other]) == 1:
                    waiting.append(other)
    return chain, core


def _solved(
    program: Program, core: list[int], rooms: Floats, left: dict[tuple[int, ...], Fraction]
) -> dict[int, Fraction] | None:
    """Moves that cancel the slopes of independent variables; pivoted QR picks who moves."""
    weighted = sparse.csr_array(program.matrix[:, 1:][:, core].multiply(rooms[:, None]))
    weighted.eliminate_zeros()
    rows = np.flatnonzero(np.diff(weighted.indptr))
    if not 0 < len(rows) * len(core) <= _MOST_DENSE:
        return None
    dense = weighted[rows].toarray()
    dense /= np.maximum(np.abs(dense).max(axis=0), EPS**10)
    triangle, order = linalg.qr(dense.T, mode="r", pivoting=True)
    pivots = np.abs(triangle.diagonal())
    chosen = order[: np.count_nonzero(pivots > _RANK * pivots[0])]
    columns = linalg.qr(dense[chosen], mode="r", pivoting=True)[1][: len(chosen)]
    keys, moving = [(core[i],) for i in columns.tolist()], rows[chosen].tolist()
    functions = [program.functions[k] for k in moving]
    lengths = (max(abs(p.terms.get(key, 0)) for key in keys) for p in functions)
    if sum(length.bit_length() for length in lengths) > _MOST_BITS:
        return None
    checkpoint()
    matrix = fmpq_mat([[p.terms.get(key, 0) for p in functions] for key in keys])
    target = fmpq_mat([[fmpq(*left.get(key, Fraction(0)).as_integer_ratio())] for key in keys])
    try:
        moves = matrix.solve(target).entries()
    except ZeroDivisionError:  # it is singular
        return None
    return {
        k: Fraction(int(move.p) * p.under, int(move.q))
        for k, p, move in zip(moving, functions, moves, strict=True)
    }
