"""Short proofs: a polynomial as a few orbit sums of small squares, times monomials or hypotheses.

A linear program weighs the candidates, and its basis is solved exactly. Binomials are among the
squares, so AM-GM is covered in the manner of Hurwitz.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, permutations
from typing import NamedTuple

import numpy as np

from gddsos.certificates import rule
from gddsos.certificates.checker import changing
from gddsos.certificates.checker.algebra import ONE, Monomial, Poly, multiply, total
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.core.budget import Budget, checkpoint
from gddsos.core.linear_algebra import solve_exactly
from hierarchies.claims.algebra.obligations import is_evident, used_variables

_MOST_VARIABLES, _MOST_DEGREE = 5, 10  # beyond these a proof is hardly ever one line
_MOST_CANDIDATES = 2500  # they take about a tenth of a second
_MOST_SQUARES, _MOST_TERMS = 4, 10  # different squares, and orbit sums, in a proof that is short
_LARGEST_NUMBER = 1000  # in a weight's numerator and denominator
_REWEIGHTINGS = 2  # each makes the terms that are small dearer, so that they go


class _Candidate(NamedTuple):
    """`monomial * root^2`, times the hypothesis of this number if there is one."""

    root: Poly
    monomial: Monomial
    hypothesis: int | None


def by_short_sum(now: Obligation, budget: Budget) -> list[Step] | None:
    """A proof by one short identity. The plainest squares are tried first."""
    if is_evident(now.goal, now):
        return [rule.interval("goal")]
    variables, degree = used_variables(now), _degree(now.goal)
    if len(variables) > _MOST_VARIABLES or degree > _MOST_DEGREE:
        return None
    search = _Search(now, variables)
    for roots in _families(variables, degree // 2, search.is_form):
        if budget.is_spent or not search.extend(roots):
            break
        if weights := search.weights():
            return [search.identity(weights)]
    return None


class _Search:
    """The candidates so far. Each is known by its sums of coefficients over orbits of monomials."""

    def __init__(self, now: Obligation, variables: list[int]) -> None:
        self._now, self._variables, self._group = now, variables, _group(now, variables)
        self.is_form = len(set(map(len, now.goal.terms))) == 1
        self._orbits: dict[Monomial, Monomial] = {}
        self._candidates: dict[frozenset[tuple[Monomial, Fraction]], _Candidate] = {}
        self._seen: set[frozenset[tuple[Monomial, int]]] = set()
        self._count = 0

    def extend(self, roots: Sequence[Poly]) -> bool:
        """Add the multiples of these squares; whether there was room for any."""
        room = self._count < _MOST_CANDIDATES
        given = [(None, ONE), *enumerate(self._now.claim.inequalities)]
        for root in roots:
            checkpoint()
            square = total([multiply(root, root)])
            if frozenset(square.terms.items()) in self._seen or self._count > _MOST_CANDIDATES:
                continue
            self._seen.update(frozenset(_moved(square, g).terms.items()) for g in self._group)
            for k, g in given:
                base = multiply(square, g)
                for monomial in self._monomials(_degree(self._now.goal) - _degree(base)):
                    column = frozenset(self._sums(base, monomial).items())
                    self._candidates.setdefault(column, _Candidate(root, monomial, k))
                    self._count += 1
        return room

    def weights(self) -> list[tuple[Fraction, _Candidate]] | None:
        """Few candidates that add up to the goal, once each is averaged over the group."""
        columns, target = list(map(dict, self._candidates)), self._sums(self._now.goal, ())
        candidates = list(self._candidates.values())
        costs = [len(each.root.terms) ** 2 for each in candidates]
        found = [
            [(w, candidates[k]) for k, w in weights.items()]
            for weights in _sparse_solutions(columns, target, costs)
        ]
        return min(filter(_is_short, found), key=len, default=None)

    def identity(self, weights: list[tuple[Fraction, _Candidate]]) -> Step:
        """The step with all images of these candidates."""
        given = [g.fractions() for g in self._now.claim.inequalities]
        terms = Combination(self._now.box)
        for weight, (root, monomial, k) in weights:
            for images in self._group:
                powers = Counter(images[j] for j in monomial)
                factors = [("lower", j) for j, power in sorted(powers.items()) if power % 2]
                if k is not None:
                    moved = _moved(self._now.claim.inequalities[k], images)
                    factors.append(("inequality", given.index(moved.fractions())))
                half = tuple(j for j, power in sorted(powers.items()) for _ in range(power // 2))
                whole = multiply(_moved(root, images), Poly({half: 1}))
                terms.add(factors, weight / len(self._group), whole)
        return terms.step()

    def _monomials(self, degree: int) -> Iterator[Monomial]:
        """Those that are nonnegative on the box, and fill this degree or at most this degree."""
        signed = [j for j in self._variables if self._now.box[j][0] != 0]
        for size in range(max(degree, 0) if self.is_form else 0, degree + 1):
            for key in combinations_with_replacement(self._variables, size):
                if all(key.count(j) % 2 == 0 for j in signed):
                    yield key

    def _sums(self, p: Poly, monomial: Monomial) -> dict[Monomial, Fraction]:
        sums: dict[Monomial, int] = defaultdict(int)
        for key, c in p.terms.items():
            if (whole := key + monomial) not in self._orbits:
                self._orbits[whole] = min(tuple(sorted(g[j] for j in whole)) for g in self._group)
            sums[self._orbits[whole]] += c
        return {key: Fraction(c, p.under) for key, c in sums.items() if c}


def _families(variables: list[int], degree: int, is_form: bool) -> Iterator[list[Poly]]:
    """Roots up to this degree, from the plainest family to the richest."""
    letters: list[Monomial] = [*((j,) for j in variables), *[()] * (not is_form)]
    gaps = [Poly({u: 1, v: -1}) for u, v in combinations(letters, 2)]
    yield [ONE, *gaps]
    binomials = []
    for size in range(2, degree + 1):
        keys = [tuple(sorted(sum(p, ()))) for p in combinations_with_replacement(letters, size)]
        binomials += [Poly({u: 1, v: -1}) for u, v in combinations(keys, 2) if not {*u} & {*v}]
    triples = list(permutations(letters, 3))
    lines = [Poly({u: 1, v: 1, w: -k}) for u, v, w in triples for k in (1, 2, 3)]
    lines += [Poly({u: 1, v: -k}) for u, v in permutations(letters, 2) for k in (-1, 2, 3)]
    lines += [Poly({u: 1, v: -1, w: 1, x: -1}) for u, v, w, x in permutations(letters, 4)]
    pairs = [multiply(p, q) for p, q in combinations_with_replacement(gaps, 2)]
    cubics = [multiply(multiply(p, q), r) for p, q, r in combinations(gaps, 3)]
    yield [*pairs, *cubics, *lines, *(multiply(p, q) for p in gaps for q in lines), *binomials]


def _sparse_solutions(
    columns: list[dict[Monomial, Fraction]], target: dict[Monomial, Fraction], costs: list[int]
) -> Iterator[dict[int, Fraction]]:
    """Positive weights for which some columns add up to the target, by reweighted least sums."""
    from scipy.optimize import linprog

    places = {key: i for i, key in enumerate({k: 0 for each in (target, *columns) for k in each})}
    matrix = np.zeros((len(places), len(columns) + 1))
    for k, column in enumerate([*columns, target]):
        size = max(map(abs, column.values()), default=1)
        for key, c in column.items():
            matrix[places[key], k] = c / size
    cost = np.array(costs, dtype=float)
    for _ in range(1 + _REWEIGHTINGS if columns else 0):
        checkpoint()
        answer = linprog(cost, A_eq=matrix[:, :-1], b_eq=matrix[:, -1], method="highs-ds")
        if answer.status != 0:
            return
        basis = np.flatnonzero(answer.x > 1e-11).tolist()
        weights = solve_exactly({k: columns[k] for k in basis}, target)
        if weights and min(weights.values()) >= 0:
            yield {k: w for k, w in weights.items() if w}
        cost = costs / (answer.x / answer.x.max() + 0.1)


def _is_short(weights: list[tuple[Fraction, _Candidate]]) -> bool:
    squares = {frozenset(each.root.terms.items()) for _, each in weights if each.root != ONE}
    unit = Fraction(math.gcd(*(w.numerator for w, _ in weights)))
    return (
        len(squares) <= _MOST_SQUARES
        and len(weights) <= _MOST_TERMS
        and all(max((w / unit).as_integer_ratio()) <= _LARGEST_NUMBER for w, _ in weights)
    )


def _group(now: Obligation, variables: list[int]) -> list[list[int]]:
    """The permutations of these variables that keep the obligation."""
    found = []
    for order in permutations(variables):
        checkpoint()
        change = dict(zip(variables, order, strict=True))
        images = [change.get(j, j) for j in range(len(now.box))]
        if _moved(now.goal, images) == now.goal and changing.is_symmetric(now, images):
            found.append(images)
    return found


def _moved(p: Poly, images: list[int]) -> Poly:
    return Poly({tuple(sorted(images[j] for j in key)): c for key, c in p.terms.items()}, p.under)


def _degree(p: Poly) -> int:
    return max(map(len, p.terms), default=0)
