"""The identity of one degree for a goal and its constraints, before any zero is known."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Monomial, Poly
from gddsos.certificates.checker.identity import Factor
from gddsos.core.linear_algebra import ParitySpan
from gddsos.proving.tight.identities import (
    GramBlock,
    SosIdentity,
    degree_of,
    is_form,
    nonzero_terms,
)

_MOST_PRODUCTS = 400  # products of one more constraint are left out if they would pass this
_MOST_MONOMIALS = 5000  # that are listed for one multiplier
_MOST_PAIRS = 60_000  # of basis elements, which pruning has to multiply


class ProofTask(NamedTuple):
    """What to prove: `goal` >= 0 under the constraints, all in `dimension` local coordinates."""

    goal: Poly
    inequalities: dict[Factor, Poly]
    equalities: dict[Factor, Poly]
    dimension: int

    @property
    def constraints(self) -> list[Poly]:
        """The inequalities and the equalities."""
        return [*self.inequalities.values(), *self.equalities.values()]

    @property
    def is_homogeneous(self) -> bool:
        """Whether all the polynomials are forms."""
        return all(map(is_form, [self.goal, *self.constraints]))


def identity_of(task: ProofTask, degree: int) -> SosIdentity | None:
    """None if it is too large. A block's label is its factors; an unknown is (equality, monomial).

    Blocks are split by the sign changes that leave the task as it is. Their bases leave out the
    multiples of each equality's leading monomial, which that equality rewrites.
    """
    polynomials = [task.goal, *task.constraints]
    used = sorted({j for p in polynomials for key in p.terms for j in key})
    half = degree // 2
    widest = max([half, *(degree - degree_of(h) for h in task.equalities.values())])
    if math.comb(len(used) + widest, widest) > _MOST_MONOMIALS:
        return None
    parities = ParitySpan(key for p in polynomials for key in p.terms)
    is_homogeneous = task.is_homogeneous

    def monomials(factor: Poly, power: int) -> Iterator[Monomial]:
        """Those whose power, times the factor, has a degree that can help."""
        spare = degree - degree_of(factor)
        for k in range(spare // power + 1):
            if not is_homogeneous or k * power == spare:
                yield from combinations_with_replacement(used, k)

    leading = [Counter(max(h.terms, key=lambda m: (len(m), m))) for h in task.equalities.values()]
    highest = Counter[int]()
    for key in task.goal.terms:
        highest |= Counter(key)
    blocks = []
    for factors, product in _products(task, degree):
        classes = defaultdict(list)
        for key in monomials(product, 2):
            fits = task.constraints or Counter(key * 2) <= highest
            if fits and not any(lead <= Counter(key) for lead in leading):
                classes[parities.remainder(key)].append(Poly({key: 1}))
        blocks += [GramBlock(product, basis, factors) for basis in classes.values()]
    if sum(len(block.basis) ** 2 for block in blocks) > 2 * _MOST_PAIRS:
        return None
    linear: dict[Hashable, Poly] = {
        (name, key): algebra.multiply(h, Poly({key: -1}))
        for name, h in task.equalities.items()
        for key in monomials(h, 1)
        if not parities.remainder(key)
    }
    return SosIdentity(task.goal, blocks, linear)


def _products(task: ProofTask, degree: int) -> list[tuple[tuple[Factor, ...], Poly]]:
    """Products of distinct inequalities, up to the degree."""
    found: list[tuple[tuple[Factor, ...], Poly]] = [((), ONE)]
    last = list(found)
    while last:
        longer = [
            (factors, p, name)
            for factors, p in last
            for name, g in task.inequalities.items()
            if (not factors or name > factors[-1]) and degree_of(p) + degree_of(g) <= degree
        ]
        if len(found) > 1 and len(found) + len(longer) > _MOST_PRODUCTS:
            break
        last = [
            ((*factors, name), nonzero_terms(algebra.multiply(p, task.inequalities[name])))
            for factors, p, name in longer
        ]
        found += last
    return found
