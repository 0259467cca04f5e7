"""Local search under semidefinite constraints: each matrix is L L' in new variables."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from gddsos._arrays import Floats
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from hierarchies.points.local import LocalSearch
from hierarchies.problems import cuts

_LEAST_EIGENVALUE = 1e-2  # of a first L L': a column of zeros in L would never move


def point_search(
    standard: StandardForm, coords: LocalCoordinates, budget: Budget = UNLIMITED
) -> LocalSearch:
    """The local search that suits a problem."""
    return (FactoredSearch if standard.matrices else LocalSearch)(standard, coords, budget)


class FactoredSearch(LocalSearch):
    """A local search whose incumbent has no eigenvalue below zero by more than the tolerance."""

    def __init__(self, standard: StandardForm, coords: LocalCoordinates, budget: Budget) -> None:
        super().__init__(standard, coords, budget)
        self._sides = list(coords.box)

    def offer(self, x: Floats, gain: float = 0.0) -> None:
        """Keep x if it is feasible, matrices included, and better than the incumbent."""
        before = self.value, self.point
        super().offer(x, gain)
        if self.point is not before[1] and not self._holds(self.point):
            self.value, self.point = before

    def improve(self, start: Floats) -> None:
        """Search from `start`, with the factors of the nearest definite matrices."""
        start = np.clip(np.nan_to_num(start), self._low, self._high)
        parts = [start]
        for matrix in self.standard_form.matrices:
            values, vectors = np.linalg.eigh(cuts.matrix_at(matrix, start))
            root = vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))
            parts.append(np.linalg.qr(root.T)[1].T[np.tril_indices(len(matrix))])
        search = LocalSearch(self._factored, LocalCoordinates(self._factored.box), self.budget)
        search.improve(np.concatenate(parts))
        self._clock.seconds += search.seconds
        if search.point is not None:
            self.offer(search.point[: len(start)])

    def tidied(self) -> tuple[float, Floats | None]:
        """The best value and point; in short decimals, if the matrices allow that too."""
        cost, x = super().tidied()
        return (cost, x) if self._holds(x) else (self.value, self.point)

    def _holds(self, x: Floats | None) -> bool:
        return x is not None and not any(cuts.separating(self.standard_form, x))

    @cached_property
    def _factored(self) -> StandardForm:
        """The problem with M == L L' for each matrix, where L is lower triangular."""
        standard, count = self.standard_form, len(self._sides)
        sizes = [math.comb(len(matrix) + 1, 2) for matrix in standard.matrices]
        names = (*standard.objective.variables, *(f"\0{k}" for k in range(sum(sizes))))

        def widened(p: Polynomial) -> Polynomial:
            return Polynomial(p.terms.over(names))

        equalities = list(map(widened, standard.equalities))
        for matrix, size in zip(standard.matrices, sizes, strict=True):
            firsts = [count + math.comb(i + 1, 2) for i in range(len(matrix))]  # of the rows of L
            for i, j in zip(*np.tril_indices(len(matrix)), strict=True):
                pairs = [(firsts[j] + k, firsts[i] + k) for k in range(j + 1)]
                square = Polynomial(Terms.from_monomials(names, dict.fromkeys(pairs, 1)))
                equalities.append(widened(widened(matrix[i][j]) - square))
            count += size
        return replace(
            standard.relaxed,
            objective=widened(standard.objective),
            box=self._sides + [REALS] * sum(sizes),
            inequalities=list(map(widened, standard.stated_inequalities)),
            equalities=equalities,
        )
