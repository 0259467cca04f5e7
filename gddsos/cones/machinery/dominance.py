"""GDDTSOS for known coefficients, with no conic solver.

A positive scaling x proves membership if it makes the tensor diagonally dominant. Variables fall
into groups that share no term. A group with a term of lower degree draws on the constant, and gets
its x from Newton's method; any other is a form, and gets its Perron vector. Where rounding cannot
decide, the shares of the pure powers are guessed as small fractions and checked exactly.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints
from gddsos.certificates.checker.identity import check_scaling
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import as_poly
from gddsos.certificates.writer import AtomSum, IdentityWriter
from gddsos.cones.machinery.scaling import Spending
from gddsos.errors import VerificationError
from gddsos.polynomials import exact, monomials
from gddsos.polynomials.evaluation import log_moduli
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.boundary import dominates
from gddsos.proving.prover import Proved

Proof = Callable[[], list[Step]]
Shares = list[dict[int, Fraction]]  # for each term, what it takes from each index

_CLOSE = 1e-9  # relative distance from the boundary within which exact shares are tried
_TIDY_TERMS = 100  # up to here, a bound that is nearly a small fraction is tried as that fraction


class Dominance:
    """Diagonal dominance, for a polynomial of even degree whose pure powers are all positive."""

    def __init__(self, p: Polynomial) -> None:
        self.p, rows = p, p.terms.rows
        dim = len(p.variables) + 1
        is_pure = rows[:, 0] == rows[:, -1]
        self._mixed = np.flatnonzero(~is_pure)
        self.indices = rows[self._mixed]
        self._pure = dict(
            zip(rows[is_pure, 0].tolist(), np.flatnonzero(is_pure).tolist(), strict=True)
        )
        logs = log_moduli(p)
        self.log_diagonal = np.zeros(dim)
        self.log_diagonal[rows[is_pure, 0]] = logs[is_pure]
        self.log_diagonal[0] = 0.0
        self.log_weights = logs[self._mixed]
        self.group = _groups(self.indices, dim)
        self._term_group = self.group[self.indices[:, -1]]
        self.draws = np.isin(self.group, self._term_group[self.indices[:, 0] == 0])
        self.u: Floats = -self.log_diagonal / p.degree
        self._circuits: list[Any] = []  # exact shares of the forms on the boundary
        self._is_close = True

    def best_bound(self) -> Proved:
        """The largest constant that can be taken away, less a rounding error."""
        if not self._settle_forms() or (need := self._need()) is None:
            return Proved(-math.inf)
        least = self.p.terms.constant - need
        if need and len(self.indices) <= _TIDY_TERMS and need < 1e300:
            tidy = exact.simplest(least, Fraction(_CLOSE) * need)
            if tidy.denominator <= 1000 and (
                proof := self._on_boundary(self.p.terms.constant - tidy)
            ):
                return Proved(tidy, proof)
        return Proved(least, self._proof([]))

    def nonnegative(self) -> tuple[Proof | None, bool]:
        """A proof that p >= 0, or None; and whether p is a member as far as rounding can tell."""
        if not self._settle_forms():
            return None, self._is_close
        need, constant = self._need(), self.p.terms.constant
        if need is not None and need <= constant:
            return self._tidy_proof() or self._proof([]), True
        if need is None or need * Fraction(1 - 1e-6) > constant:
            return None, False
        return self._on_boundary(constant), self._is_close

    def _spending(self, terms: Bools) -> Spending:
        return Spending(self.indices[terms], self.log_weights[terms], self.log_diagonal)

    def _settle_forms(self) -> bool:
        """Scale the groups that do not draw on the constant; False if one has no proof."""
        terms = ~self.draws[self.indices[:, -1]]
        if not terms.any():
            return True
        from gddsos.tensors.perron import perron_of_form

        # With a unit diagonal, the eigenvalue is the relative distance from the boundary.
        indices, spending = self.indices[terms], self._spending(terms)
        logs = self.log_weights[terms] + self.u[indices].sum(axis=1)
        found = perron_of_form(indices, np.exp(np.clip(logs, -700, 5)), np.ones(len(self.u)))
        if found.upper.min() < -1e-12:
            self._is_close = False
            return False
        members = np.unique(indices)
        self.u[members] += found.log_vector[members]
        excess = spending.excess(self.u, spending.logs(self.u)) + spending.noise(self.u)
        for group in np.unique(self.group[members[excess[members] > 0]]).tolist():
            circuits = self._exact_circuits(self._term_group == group, Fraction(0))
            if circuits is None:
                return False
            self._circuits += circuits
        return True

    def _need(self) -> Fraction | None:
        """Scale the other groups, and bound from above what they take from the constant."""
        if not self.draws.any():
            return Fraction(0)
        spending = self._spending(self.draws[self.indices[:, -1]])
        u = spending.solve(self.u, np.flatnonzero(self.draws), is_safe=True)
        if u is None:
            return None
        self.u = u
        log = spending.logs(u)[0] + spending.noise(u)[0]
        return _exp(log)

    def _on_boundary(self, constant: Fraction) -> Proof | None:
        """A proof that takes no more than `constant`, when that is about all that is needed."""
        terms = self.draws[self.indices[:, -1]]
        spending, safe = self._spending(terms), self.u
        u = spending.solve(safe, np.flatnonzero(self.draws), is_safe=False)
        if u is None or constant <= 0:
            self._is_close = False
            return None
        self._is_close = spending.logs(u)[0] - exact.log(constant) <= 4 * spending.noise(u)[0]
        self.u = u
        circuits = self._exact_circuits(terms, constant)
        self.u = safe
        return None if circuits is None else self._proof(circuits)

    def _proof(self, circuits: list[Any]) -> Proof:
        circuits, u, degree = self._circuits + circuits, self.u, self.p.degree

        def proof() -> list[Step]:
            writer = IdentityWriter()
            writer.add([], [AtomSum(Fraction(1), circuits)])
            vector = [str(_exp(log)) for log in np.roll(u, -1).tolist()]
            return [writer.step(scaling={"degree": degree, "vector": vector})]

        return proof

    def _tidy_proof(self) -> Proof | None:
        """For a short polynomial, a scaling by small fractions, which people can check by hand."""
        for tolerance in (0.4, 0.05, 1e-3) if len(self.indices) <= _TIDY_TERMS else ():
            vector = [
                _tidy(_exp(log), tolerance) for log in np.roll(self.u - self.u[0], -1).tolist()
            ]
            with suppress(VerificationError):
                check_scaling(as_poly(self.p), self.p.degree, vector)
                scaling = {"degree": self.p.degree, "vector": list(map(str, vector))}
                return [IdentityWriter().step(scaling=scaling)].copy
        return None

    def _exact_circuits(self, terms: Bools, constant: Fraction) -> list[Any] | None:
        """Circuits for these terms that stay within the pure powers and `constant`."""
        numerators, under = self.p.terms.exact
        values = [Fraction(c, under) for c in numerators[self._mixed[terms]]]
        indices, degree = self.indices[terms], self.p.degree
        counts = [Counter(row) for row in indices.tolist()]
        budget = {
            j: Fraction(numerators[self._pure[j]], under) for j in np.unique(indices).tolist() if j
        }
        budget[0] = constant
        for shares in self._guesses(counts, values, budget):
            spent: dict[int, Fraction] = defaultdict(Fraction)
            circuits = []
            for key, c, count, share in zip(
                monomials.as_tuples(indices), values, counts, shares, strict=True
            ):
                outer = [((j - 1,) * degree if j else (), k, share[j]) for j, k in count.items()]
                if not dominates(c, outer):
                    break
                circuits.append((key, c, outer))
                for j, b in share.items():
                    spent[j] += b
            else:
                if all(total <= budget[j] for j, total in spent.items()):
                    return circuits
        return None

    def _guesses(
        self, counts: list[Counter[int]], values: list[Fraction], budget: dict[int, Fraction]
    ) -> Iterator[Shares]:
        """Shares from the scaling: with it, or the shares, or neither, made small fractions."""
        members = sorted({j for count in counts for j in count})
        x = {j: _exp(self.u[j] - self.u[members[0]]) for j in members}

        def shares_at(x: dict[int, Fraction]) -> Shares:
            degree, result = self.p.degree, []
            for count, c in zip(counts, values, strict=True):
                term = abs(c) * math.prod(x[j] ** k for j, k in count.items()) / degree
                result.append({j: k * term / x[j] ** degree for j, k in count.items()})
            return result

        raw = shares_at(x)
        for tolerance in (_CLOSE, 1e3 * EPS):
            yield [
                {j: _tidy(b / budget[j], tolerance) * budget[j] for j, b in s.items()} for s in raw
            ]
            yield shares_at({j: _tidy(entry, tolerance) for j, entry in x.items()})
            yield [
                {j: _tidy(b / abs(c), tolerance) * abs(c) for j, b in share.items()}
                for share, c in zip(raw, values, strict=True)
            ]
        yield [{j: _rounded_up(b) for j, b in share.items()} for share in raw]


def _groups(indices: Ints, dim: int) -> Ints:
    """A label for each variable; those that share a term have the same."""
    from gddsos.tensors.blocks import connected_components

    without_constant = np.where(indices > 0, indices, indices[:, -1:])
    return connected_components(without_constant.T, dim)


def _exp(log: float) -> Fraction:
    """exp(log) to a relative error of about (|log| + 1) EPS, at any size."""
    power = round(log / math.log(2))
    return Fraction(math.exp(log - power * math.log(2))) * Fraction(2) ** power


def _tidy(value: Fraction, tolerance: float) -> Fraction:
    if not 1e-300 < value < 1e300:
        return value
    return exact.simplest(float(value), tolerance * float(value))


def _rounded_up(value: Fraction) -> Fraction:
    unit = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - 80)
    return math.ceil(value / unit) * unit
