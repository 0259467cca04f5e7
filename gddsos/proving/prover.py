"""From a conic solve to a proved bound."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, MutableMapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gddsos._arrays import EPS, Floats, Ints
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.checker.reading import MAX_DIGITS
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.certificates.writer import IdentityWriter
from gddsos.conic.program import ConicProgram, Solution
from gddsos.core.rounding import UNDERFLOW
from gddsos.errors import SolverError
from gddsos.polynomials import exact, monomials
from gddsos.polynomials.evaluation import scaled_coefficients
from gddsos.polynomials.polynomial import as_polynomial
from gddsos.proving import boundary, chebyshev
from gddsos.proving.attempts import Attempts
from gddsos.proving.exact_lp import best_combination, refutation
from gddsos.proving.lift import constant_lift
from gddsos.proving.remainder import Remainder
from gddsos.proving.representation import Layout, Representation, Rounded

# All for a target whose largest coefficient is about 1.
_FIRST_MARGIN = 4e-9
_MARGIN_TRIES = 3
# Tried in turn. Each lowers the bound by itself, times up to the side of the Gram matrix.
_CHEBYSHEV_MARGINS = (2e-9, 1e-8, 3e-8, 3e-7, 1e-5)
_NOISE = 1e-7  # what a solver cannot tell from zero
_ACCEPTABLE_LOSS = 1e-4  # a proved bound this close to the solver's is reported in its place
_EXPLAINED_LOSS = 100 * _NOISE  # the noise of many coefficients adds up to this; more is reported
_MAX_DIRECTIONS = 6000
_MOST_SNAPPED_COLUMNS = 1000  # with more, an exact LP for the last digits costs many solves
_TIDY_TERMS = 15  # up to here, proofs in small fractions are tried first


@dataclass(frozen=True)
class Proved:
    """A lower bound on the cost: -inf if there is none, and inf if nothing is feasible.

    `proof` writes the steps, and is None for a bound that is not proved. `moments` has the value
    of each monomial of `rows`, in local coordinates. `attempts` has the sizes and times.
    `unrounded` is the solver's value, if the proof falls further below it than noise explains.
    `stopped` says what cut the solve short: "time_limit", "interrupted" or "stalled".
    """

    least: Fraction | float
    proof: Callable[[], list[Step]] | None = None
    rows: Ints | None = None
    moments: Floats | None = None
    attempts: Attempts | None = None
    unrounded: Fraction | None = None
    stopped: str | None = None

    def remarks(self, sign: int = 1) -> list[str]:
        """What to say about a finite bound, on an objective that is `sign` times the cost."""
        if self.least == -math.inf:
            return []
        if self.least < -sys.float_info.max:
            return ["the bound is beyond the range of floats (1.8e308): scale the problem down"]
        if self.proof is None:
            return ["the solver's answer could not be made exact"]
        if self.stopped == "stalled":
            return ["the solver stalled: the bound is proved, but may be below the level's"]
        if self.unrounded is None:
            return []
        value = exact.round_down(sign * self.unrounded)
        return [f"rounding to a proof weakened the bound: the solver's value was {value:.7g}"]


class MembershipTest(NamedTuple):
    """A certificate of nonnegativity, or None; `is_close` if the solver cannot rule one out."""

    certificate: Certificate | None
    is_close: bool


class _Attempt(NamedTuple):
    representation: Representation
    solution: Solution
    remainder: Remainder
    target: Floats
    directions: Floats

    def rounded(self) -> Rounded:
        return self.representation.round_solution(self.solution, self.target, self.directions)


class Prover:
    """A search for proved bounds on the cost of a standard form over a box, by given attempts."""

    def __init__(
        self, standard: StandardForm, coords: LocalCoordinates, attempts: Attempts
    ) -> None:
        self.standard, self.coords, self.attempts = standard, coords, attempts
        self._local = coords.local(standard.cost)
        self._highest = -math.inf  # of the solver's values
        # For each program that may still be rounded: its remainder, target and directions.
        self._posed: MutableMapping[Representation, tuple[Remainder, Floats, Floats]]
        self._posed = WeakKeyDictionary()

    def best_bound(self) -> Proved:
        """The largest t for which cost - t has an identity, less what rounding costs."""
        if (restated := self._chebyshev_bound()) is None:
            return self._monomial_bound()
        if restated.unrounded is not None:
            with suppress(SolverError):
                if (plain := self._monomial_bound()).proof and plain.least > restated.least:
                    return plain
        return restated

    def bound_so_far(self) -> Proved:
        """After `best_bound` was cut short: the best that a guess, or the box alone, proves."""
        self._normalize(self._local.terms.constant)
        bare = Representation(
            Layout(constant_lift(monomials.union(monomials.CONSTANT, self._rows)))
        )
        nothing = Solution("stalled", np.eye(1, 2)[0], np.zeros(len(bare.rows)))
        remainder, none = Remainder(bare.layout, self.coords), np.zeros((1, len(bare.rows)))
        by_box = self._round(_Attempt(bare, nothing, remainder, none[0], none))[0]
        found = [
            self._round(_Attempt(representation, solution, *self._posed[representation]))[0]
            for representation, solution in self.attempts.guesses
        ]
        best = max([replace(by_box, moments=None), *found], key=lambda proved: proved.least)
        return replace(best, attempts=self.attempts)

    def _monomial_bound(self) -> Proved:
        proved = replace(self._best_bound(), attempts=self.attempts)
        if proved.proof and math.isfinite(value := self._highest):
            explained = self.unscaled(value - _EXPLAINED_LOSS * max(1.0, abs(value)))
            if proved.least < explained:
                return replace(proved, unrounded=self.unscaled(value))
        return proved

    def _chebyshev_bound(self) -> Proved | None:
        """A bound proved in the Chebyshev basis, if that suits the cost and gives one."""
        local = self._local
        if not chebyshev.is_in_reach(local.degree, len(monomials.used_variables(local.terms.rows))):
            return None
        first = self.attempts.first()
        if first is None or not chebyshev.ChebyshevLevel.fits(first.layout):
            return None
        coefficients = chebyshev.coefficients_of(local)
        frame = chebyshev.frame_for(coefficients, first.layout, self.coords)
        if not chebyshev.pays([coefficients], frame):
            return None
        level = chebyshev.ChebyshevLevel(first.layout, self.standard, self.coords, frame)
        series = chebyshev.series_of(coefficients, frame)
        (target, unit), offset = chebyshev.normalized(series), series.get((), Fraction(0))
        for margin in _CHEBYSHEV_MARGINS:
            solution = self.attempts.solve_restated(level.program(target, margin))
            if solution.status == "stalled" and not self.attempts.budget.is_spent:
                continue
            if solution.status != "optimal":
                break
            if found := level.proof(target, solution.x[2:], unit):
                proof, moments = self._after_frame(found[1]), level.moments(solution.dual)
                value = solution.x[1] + margin * level.margin_price(solution.dual)
                is_weak = found[0] / unit < value - _EXPLAINED_LOSS * max(1.0, abs(value))
                unrounded = offset + unit * Fraction(value) if is_weak else None
                return Proved(
                    offset + found[0], proof, level.rows, moments, self.attempts, unrounded
                )
        return None

    def _best_bound(self) -> Proved:
        self._normalize(self._local.terms.constant)
        best, margin = Proved(-math.inf), _FIRST_MARGIN
        for _ in range(0 if self.coords.bounded.all() else _MARGIN_TRIES):
            try:
                attempt = self._solve(margin)
            except SolverError:
                break
            if attempt.solution.status != "optimal":
                break
            best, missing = self._round(attempt)
            if best.proof:
                assert best.moments is not None
                is_large = self.attempts.size[0] > _MOST_SNAPPED_COLUMNS
                loss = margin * (attempt.remainder.margin @ best.moments)
                if loss <= (_ACCEPTABLE_LOSS if is_large else 10 * _NOISE):
                    return self._tidied(attempt, best)
                break
            margin = 4 * (margin + missing)
        try:
            plain = self._without_margin()
        except SolverError:
            if not best.proof:
                raise
            return best
        return best if best.proof and (not plain.proof or plain.least < best.least) else plain

    def nonnegative(self, cone: str) -> MembershipTest:
        """Prove that the cost is >= 0, by going as deep into the cone as it allows."""
        if (restated := self._chebyshev_bound()) and restated.proof and restated.least >= 0:
            return MembershipTest(self.standard.certificate(0, restated.proof, cone), True)
        self._normalize(Fraction(0))
        attempt = self._solve(None)
        if attempt.solution.status != "optimal":
            return MembershipTest(None, False)
        depth = attempt.solution.x[1]
        if depth < -_NOISE:
            return MembershipTest(None, False)
        is_short = len(attempt.target) <= _TIDY_TERMS
        proved = self._snap(attempt, Fraction(0)) if is_short else Proved(-math.inf)
        if proved.least < 0 < depth:
            proved = self._round(attempt)[0]
        if proved.least < 0 and not is_short:
            proved = self._snap(attempt, Fraction(0))
        if proved.least < 0 or not proved.proof:
            return MembershipTest(None, True)
        return MembershipTest(self.standard.certificate(0, proved.proof, cone), True)

    def _normalize(self, offset: Fraction) -> None:
        """The solver sees the target (cost - offset) / unit."""
        self._offset = offset
        start = 1 if offset else 0
        self._values, exponent = scaled_coefficients(self._local, start)
        self._rows, self._unit = self._local.terms.rows[start:], Fraction(2) ** exponent

    def _solve(self, margin: float | None) -> _Attempt:
        """Maximise t with this margin left over; for None, maximise the margin itself."""

        def program(representation: Representation) -> ConicProgram:
            rows = representation.rows
            remainder = Remainder(representation.layout, self.coords)
            one = 1.0 * (monomials.degrees(rows) == 0)
            target = self._target(rows) - (margin or 0.0) * remainder.margin
            directions = (one + remainder.margin if margin is None else one)[None]
            self._posed[representation] = remainder, target, directions
            at_most_one = np.array([[1.0, -1.0]]) if margin is None else None
            return representation.program(target, directions, at_most_one)

        representation, solution = self.attempts.solve(program)
        if margin is not None and solution.status == "optimal":
            self._highest = max(self._highest, solution.x[1])
        return _Attempt(representation, solution, *self._posed[representation])

    def _target(self, rows: Ints) -> Floats:
        target = np.zeros(len(rows))
        target[monomials.locate(self._rows, rows)] = self._values
        return target

    def _without_margin(self) -> Proved:
        attempt = self._solve(0.0)
        if attempt.solution.status == "infeasible":
            return Proved(-math.inf)
        if attempt.solution.status == "unbounded":
            return self._refute(attempt)
        proved = self._round(attempt)[0]
        if not proved.proof:
            value = attempt.solution.x[1]
            size = max(1.0, abs(value))
            snapped = self._snap(attempt, self.unscaled(value - _ACCEPTABLE_LOSS * size))
            if snapped.proof:
                least = min(snapped.least, self.unscaled(value + _NOISE))  # stay the cone's bound
                return replace(proved, least=least, proof=snapped.proof)
            return replace(proved, least=self.unscaled(value - 10 * _NOISE * size))
        return self._tidied(attempt, proved)

    def _tidied(self, attempt: _Attempt, proved: Proved) -> Proved:
        """A short problem's bound as the small fraction that it nearly is, if that is provable."""
        if len(attempt.target) <= _TIDY_TERMS and -1e15 < proved.least < 1e15:
            tidy = exact.simplest(proved.least, Fraction(10 * _NOISE) * self._unit)
            if (
                tidy.denominator <= 100
                and tidy > proved.least
                and (found := self._snap(attempt, tidy)).proof
            ):
                return replace(proved, least=tidy, proof=found.proof)
        return proved

    def unscaled(self, value: float) -> Fraction:
        """The bound that a value of the solver stands for."""
        return self._offset + self._unit * Fraction(value)

    def _round(self, attempt: _Attempt) -> tuple[Proved, float]:
        """The bound of the rounded multipliers, and the margin that they missed."""
        rounded, rows = attempt.rounded(), attempt.representation.rows
        target = self._target(rows)
        error = rounded.error + 2 * EPS * np.abs(target)
        error[monomials.locate(self._rows, rows)] += UNDERFLOW
        least, missing = attempt.remainder.least(target - rounded.total, error)
        moments = attempt.representation.moments(attempt.solution.dual)
        if missing:
            return Proved(-math.inf, None, rows, moments), missing
        unit, remainder = self._unit, attempt.remainder

        def proof() -> list[Step]:
            writer = IdentityWriter(self.coords.units)
            rounded.multipliers.write(writer, unit)
            if remainder.loose.any():
                obligation = self.standard.obligation(self.coords.box, self.standard.cost)
                writer.add([], [remainder.absorbers(obligation.expand(writer.step())[0])])
            return [*self.coords.steps, writer.step()]

        if self._has_long_numbers(attempt.representation):
            proof = proof().copy  # if it cannot be written, say so before it is promised
        return Proved(self.unscaled(least), proof, rows, moments), 0.0

    def _has_long_numbers(self, representation: Representation) -> bool:
        """Whether a proof may near the limit on digits. Counting bits for digits leaves room."""
        shifts, scales = self.coords.change
        growth = max(map(exact.bit_length, [*shifts, *scales]), default=0)
        growth += int(np.abs(representation.prices.exponents).max())
        return exact.bit_length(self._unit) + representation.rows.shape[1] * growth > MAX_DIGITS

    def _snap(self, attempt: _Attempt, enough: Fraction) -> Proved:
        """The best exact combination of rational atoms near the solver's, if it is `enough`."""
        obligation = self.standard.obligation(self.coords.box, self.standard.cost)
        for step in self._directions(attempt.rounded()):
            found = best_combination(obligation, step, self.attempts.budget)
            if found is not None and found[0] >= enough:
                return Proved(found[0], self._after_frame(found[1]))
        return Proved(-math.inf)

    def _after_frame(self, step: Step) -> Callable[[], list[Step]]:
        return partial(list, [*self.coords.steps, step])

    def _refute(self, attempt: _Attempt) -> Proved:
        """Turn the solver's ray, an identity for -1, into a proof that nothing is feasible."""
        rounded = attempt.rounded()
        if self.coords.bounded.all():
            if attempt.remainder.least(-rounded.total, rounded.error)[0] <= 0:
                raise SolverError("the solver finds the set empty, but its evidence does not hold")
            writer = IdentityWriter()
            rounded.multipliers.write(writer, 1)
            return Proved(math.inf, self._after_frame(writer.step(goal=False)))
        obligation = self.standard.obligation(self.coords.box, as_polynomial(-1))
        for candidates in self._directions(rounded):
            if step := refutation(obligation, candidates):
                return Proved(math.inf, self._after_frame(step))
        return Proved(math.inf)

    def _directions(self, rounded: Rounded) -> Iterator[Step]:
        """Identities with one term for each guessed atom, from coarse guesses to fine."""
        most = max(_MAX_DIRECTIONS, 3 * len(rounded.total))  # sparse problems may have more
        for tolerance in boundary.TOLERANCES:
            if self.attempts.budget.is_spent:
                return
            candidates = (
                (each.factors, part)
                for each in rounded.multipliers
                for atoms, keys in each.atoms
                for part in boundary.directions(atoms, each.copy, keys, tolerance)
            )
            in_time = takewhile(lambda _: not self.attempts.budget.is_spent, candidates)
            listed = list(islice(in_time, most + 1))
            if self.attempts.budget.is_spent:
                return
            writer = IdentityWriter(self.coords.units)
            if len(listed) > most:  # too many: the box alone may still do
                yield writer.step()
                return
            for factors, part in listed:
                writer.add(factors, [part])
            yield writer.step()
