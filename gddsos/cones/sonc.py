"""Sums of nonnegative circuit polynomials."""

import math
from functools import partial

import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Floats, Ints
from gddsos.cones.cone import PowerCone
from gddsos.cones.machinery.circuits import Candidates, Circuit, shapes_of
from gddsos.conic import means
from gddsos.conic.program import EXP, NONNEGATIVE, ZERO, Builder, Solution
from gddsos.core.budget import Budget
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.atoms import Atoms, Circuits
from gddsos.proving.attempts import Attempts, ProgramOf
from gddsos.proving.lift import Lift, balance, circuit_lift, with_leftovers
from gddsos.proving.representation import Layout, Representation
from gddsos.proving.rules import ConeRules, Shortcuts, Traits

_MAX_ROUNDS = 200  # of adding circuits; stopping early only weakens the bound
_VIOLATION = 3e-8  # of a dual constraint, for a target of size 1, that is worth a new circuit


class SONC(PowerCone):
    """The power cones of GDDTSOS, with any even monomials as the outer vertices.

    It covers sparse polynomials with no pure powers, such as Motzkin's. It holds GDDTSOS and the
    graded cone, and neither holds SOS nor lies in it.

    For a known polynomial, circuits are generated as the dual solution calls for them (Papp,
    "Duality of sum of nonnegative circuit polynomials and optimal SONC bounds"). In your own model
    and as multipliers the cone has an exact static form: all reduced circuits where they are few,
    and else exponential cones.

    Args:
        degree: An even degree; by default the least that fits.
        formulation: As for `GDDTSOS`.
    """

    @property
    def rules(self) -> ConeRules:
        """Inner: see `Cone.rules`."""
        return _Rules(type(self).__name__, self.degree, means.formulations(self.formulation))


class _Rules(ConeRules):
    traits = Traits(advice="try SOS")

    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        fits = monomials.degrees(rows) <= degree
        is_even = monomials.is_even(rows) & fits
        candidates = Candidates(rows, fits, is_even)
        if (circuits := candidates.reduced()) is None:
            return _entropy_lift(candidates, is_even)
        return circuit_lift(rows, shapes_of(circuits), is_even, formulation)

    def variable_count(self, dim: int, degree: int) -> int:
        outer = math.comb(min(dim, degree) + degree // 2, degree // 2)
        return 3 * outer * math.comb(dim + degree, degree)

    @property
    def shortcuts(self) -> Shortcuts:
        return Shortcuts(attempts=self._attempts)

    def _attempts(self, p: Polynomial, rows: Ints, solver: str | None, budget: Budget) -> Attempts:
        is_negative = np.zeros(len(rows), dtype=bool)
        is_negative[monomials.locate(p.terms.rows, rows)] = np.signbit(p.coefficients)
        is_even = monomials.is_even(rows)
        is_outer = is_even & ~(is_negative & rows.any(axis=1))
        candidates = Candidates(rows, ~is_outer, is_outer)
        return _Generation(candidates, is_even, self.formulations, solver, budget)


class _Generation(Attempts):
    """Solves again with the circuits whose dual constraints are violated, until there are none."""

    def __init__(
        self,
        candidates: Candidates,
        is_even: Bools,
        formulations: tuple[str, ...],
        solver: str | None,
        budget: Budget,
    ) -> None:
        super().__init__([], solver, budget)
        self._candidates, self._is_even, self._formulations = candidates, is_even, formulations
        # Midpoints of all even monomials are cheap, and chains of them stand for many circuits.
        self._circuits = Candidates(candidates.rows, np.ones_like(is_even), is_even).midpoints()
        self._generate(~np.isin(candidates.inner, [inner for inner, _ in self._circuits]), None)

    def solve(self, program_of: ProgramOf) -> tuple[Representation, Solution]:
        for _ in range(_MAX_ROUNDS):
            makers = (partial(self._representation, each) for each in self._formulations)
            representation, solution = self.solve_first(makers, program_of)
            moments = representation.moments(solution.dual)  # or a ray that shows infeasibility
            if solution.status == "infeasible":
                moments = moments / max(np.abs(moments).max(), 1e-300)
            if not self._generate(None, moments):
                break
        return representation, solution

    def _representation(self, formulation: str) -> Representation:
        rows, shapes = self._candidates.rows, shapes_of(self._circuits)
        return Representation(Layout(circuit_lift(rows, shapes, self._is_even, formulation)))

    def _generate(self, allowed: Bools | None, moments: Floats | None) -> bool:
        """Add the most violated circuit of each inner monomial; without moments, any circuit."""
        pairs, size = self._candidates, len(self._candidates.rows)
        if moments is None:  # with the constant as a vertex, a circuit can always be paid for
            weights = pairs.cheapest(
                np.where(pairs.rows[pairs.outer].any(axis=1), 0.0, -1.0), allowed
            )
        else:
            logs = np.log(np.maximum(moments[pairs.outer], 1e-14))
            weights = pairs.cheapest(logs)
            means = np.exp(np.bincount(pairs.inner, weights * logs, size))
            weights *= (np.abs(moments) > means * (1 + _VIOLATION) + _VIOLATION)[pairs.inner]
        new = pairs.circuits(weights).keys() - self._circuits
        self._circuits |= new
        return bool(new)


def _entropy_lift(pairs: Candidates, is_even: Bools) -> Lift:
    """Shares b dominate c if some balanced v >= 0 has sum(v log(v / b) - v) <= -|c|."""
    pairs.prune()
    rows = pairs.rows
    inners, owners = np.unique(pairs.inner, return_inverse=True)
    builder = Builder(width=len(rows))
    values = builder.variables(len(inners))
    entropies, weights, shares = builder.variables(3, len(owners))
    builder.add_each(EXP, np.column_stack([entropies, weights, shares]), [-1.0, 1.0, 1.0])
    moves = pairs.moves.tocoo()
    builder.add(ZERO, moves.shape[0], (moves.row, weights[moves.col], moves.data))
    for sign in (1.0, -1.0):
        entries = (
            (owners, weights, 1.0),
            (owners, entropies, -1.0),
            (np.arange(len(inners)), values, sign),
        )
        builder.add(NONNEGATIVE, len(inners), *entries)
    at = np.concatenate([inners, pairs.outer]), np.concatenate([values, shares])
    balance(
        builder, sparse.csr_array((np.ones(len(at[0])), at), (len(rows), builder.width)), is_even
    )

    def atoms(x: Floats) -> list[Atoms]:
        found: dict[Circuit, Floats] = {}
        for copy, row in enumerate(x):
            for circuit, taken in _split(pairs, row[weights], row[shares]).items():
                if circuit not in found:
                    found[circuit] = np.zeros((len(x), len(taken)))
                found[circuit][copy] = taken
        return with_leftovers(rows, is_even, _circuit_atoms(rows, found, inners, x[:, values]), x)

    def cover() -> list[tuple[Ints, Ints]]:
        return shapes_of(set(pairs.circuits(pairs.cheapest(np.zeros(len(owners))))))

    return Lift(rows, builder.finish(), atoms, cover)


def _split(pairs: Candidates, weights: Floats, shares: Floats) -> dict[Circuit, Floats]:
    """Peel circuits off balanced weights, and give each its part of the shares."""
    weights, left = np.maximum(weights, 1e-300), np.maximum(weights, 0.0)
    found: dict[Circuit, Floats] = {}
    floor = 1e-11 * max(left.max(initial=0.0), 1.0)
    while circuits := pairs.circuits(vertex := pairs.cheapest(-np.log(left + floor), left > floor)):
        for circuit, used in circuits.items():
            amount = (left[used] / vertex[used]).min()
            found[circuit] = amount / len(used) * shares[used] / weights[used]
            left[used] -= amount * vertex[used]
    return found


def _circuit_atoms(
    rows: Ints, found: dict[Circuit, Floats], inners: Ints, values: Floats
) -> list[Atoms]:
    """Divide each inner coefficient among its circuits by what each can dominate."""
    capacity = np.full((len(values), len(rows)), 1e-300)
    parts = []
    for outer, inner in shapes_of(set(found)):
        keys = zip(inner.tolist(), map(tuple, outer.tolist()), strict=True)
        shares = np.stack([found[key] for key in keys], axis=1)
        most = outer.shape[1] * np.exp(np.log(np.maximum(shares, 1e-300)).mean(axis=-1))
        np.add.at(capacity.T, inner, most.T)
        parts.append((outer, inner, shares, most))
    wanted = np.zeros(capacity.shape)
    wanted[:, inners] = values
    return [
        Circuits.fitted(rows, outer, inner, shares, wanted[:, inner] * (most / capacity[:, inner]))
        for outer, inner, shares, most in parts
    ]
