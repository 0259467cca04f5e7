"""Which multipliers a level has: its products, with their variables and degrees."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Bools, Ints, unique_rows
from gddsos.cones.cone import Cone
from gddsos.core.budget import checkpoint
from gddsos.polynomials import monomials
from gddsos.proving.sparsity import Clique
from hierarchies.levels.factors import Factors
from hierarchies.levels.families import schmudgen

# Fitted to measured levels. Fill is that of a dense factor on each clique's monomials.
_VARIABLE_BYTES, _ENTRY_BYTES, _FILL_BYTES = 1500, 250, 12
_BYTES_A_SECOND, _DENSE_SECONDS = 2e7, 4e-9
_LOOKS_AN_ENTRY = 4  # testing this many terms takes the memory of keeping one
_COUPLING = 0.25  # what each constraint of a clique adds, as its terms tie the blocks together
_SPLITTING_SECONDS, _FILL_SECONDS, _FACTOR_SECONDS = 4e-7, 1.5e-6, 6e-11


class Group(NamedTuple):
    """Products whose multipliers have one degree, in the variables of one row of `cliques` each.

    `cone` is None for the free multipliers of equalities.
    """

    products: Ints
    cliques: Ints
    degree: int
    cone: Cone | None


class _Pattern(NamedTuple):
    """Cliques whose factors have the same degrees, so that one list of products serves them all."""

    degrees: tuple[int, ...]
    opposite: tuple[tuple[int, int], ...]
    cliques: Ints
    factors: Ints


def _patterns(factors: Factors, cliques: Iterable[Clique]) -> list[_Pattern]:
    found = defaultdict(list)
    for clique in cliques:
        checkpoint()
        own = [k for k in factors.within(clique) if not factors.is_equality[k]]
        opposite = []
        for j in clique:
            own += factors.sides[j]
            opposite += [(len(own) - 1, len(own))] * (len(factors.sides[j]) == 2)
        key = tuple(factors.degrees[own].tolist()), tuple(opposite), len(clique)
        found[key].append((clique, [0, *own]))
    return [
        _Pattern(*key[:2], *(np.array(part, dtype=np.int32) for part in zip(*members, strict=True)))
        for key, members in found.items()
    ]


def multiplier_degree(cone: Cone, room: int) -> int:
    """The largest even degree that fits in `room` and that the cone allows."""
    return min(room - room % 2, room if cone.degree is None else cone.degree)


def level_groups(
    factors: Factors,
    cliques: Sequence[Clique],
    degree: int,
    family: ModuleType,
    cone: Cone,
    is_lean: bool = False,
) -> list[Group]:
    """The multipliers of a family at one degree, clique by clique, the empty product included.

    A lean list leaves out more of those that add nothing.
    """
    groups = []
    for pattern in _patterns(factors, cliques):
        products = family.products(pattern.degrees, pattern.opposite, degree)
        if (
            cone.rules.traits.absorbs_squares
            and cone.degree is None
            and degree % 2 == 0
            and products.size
        ):
            # 2 (1 + z) = (1 + z)^2 + (1 - z^2), so a side alone adds nothing to its pair.
            is_side = np.isin(products[:, -1], pattern.opposite) & (
                monomials.degrees(products) == 1
            )
            products = products[~is_side]
        room = degree - np.array([0, *pattern.degrees])[products].sum(axis=1)
        if is_lean and family is schmudgen:
            is_needed = ~_is_idle(products, room, pattern, cone)
            products, room = products[is_needed], room[is_needed]
        for each in np.unique(room).tolist():
            chosen = products[room == each]
            rows = pattern.factors[:, chosen].reshape(len(pattern.cliques) * len(chosen), -1)
            members = np.repeat(pattern.cliques, len(chosen), axis=0)
            groups.append(
                Group(np.sort(rows, axis=1), members, multiplier_degree(cone, each), cone)
            )
    for clique in cliques:
        for k in factors.within(clique):
            if factors.is_equality[k] and (room := degree - int(factors.degrees[k])) >= 0:
                groups.append(Group(np.array([[k]]), np.array([clique]), room, None))
    return groups


def _is_idle(products: Ints, room: Ints, pattern: _Pattern, cone: Cone) -> Bools:
    """Which of all products the others can stand in for.

    2 = (1 + z) + (1 - z), so room that the multiplier cannot use may as well go to another side.
    And the square of a side is a multiplier of degree 2, in every cone that has any.
    """
    if not pattern.opposite:
        return np.zeros(len(products), dtype=bool)
    has_spare_room = (room % 2 == 1) | (room > (math.inf if cone.degree is None else cone.degree))
    repeats = (np.diff(products, axis=1) == 0) & np.isin(products[:, 1:], pattern.opposite)
    is_multiplier = (room == 0) & repeats.any(axis=1) & (cone.degree != 0)
    return (has_spare_room | is_multiplier) & products.any(axis=1)  # s_0 stays, to absorb errors


class Size(NamedTuple):
    """A level's size, memory and time, as estimated from counting alone."""

    products: int
    monomials: int
    variables: int
    bytes: int
    seconds: float


def level_size(
    factors: Factors,
    cliques: Sequence[Clique],
    degree: int,
    family: ModuleType,
    cone: Cone,
    by_terms: bool = False,
) -> Size:
    """What `level_groups` would come to, with the memory and time for building and solving it."""
    products = rows = variables = entries = fill = 0
    semidefinite = factoring = 0.0
    for pattern in _patterns(factors, cliques):
        copies, dim = pattern.cliques.shape
        dense = math.comb(dim + degree, dim)
        sizes = factors.sizes[pattern.factors[0, 1:]]
        growth = float(np.mean(sizes ** (1 / np.array(pattern.degrees)))) if len(sizes) else 1.0
        for total, count in enumerate(family.counts(pattern.degrees, pattern.opposite, degree)):
            own = multiplier_degree(cone, degree - total)
            terms = min(
                math.comb(dim + total, dim), math.ceil(2.0 ** min(total * math.log2(growth), 999))
            )
            span = math.comb(dim + own, dim)
            products += copies * count
            if by_terms:  # about the even monomials are kept, but all are looked at
                variables += copies * count * 3 * math.comb(dim + own // 2, dim)
                entries += copies * count * terms * span // _LOOKS_AN_ENTRY
            else:
                variables += copies * count * (cone.rules.variable_count(dim, own) if own else 1)
                entries += copies * count * terms * span
        rows += copies * dense
        is_constrained = bool(pattern.degrees or factors.is_equality.any())
        if is_constrained and not by_terms:
            fill += copies * dense**2
            factoring += copies * _DENSE_SECONDS * min(dense, 10**9) ** 3
        if cone.rules.traits.is_semidefinite:
            half = multiplier_degree(cone, degree) // 2
            side = math.comb(dim + (half // 2 if by_terms else half), dim)
            constraints = len(pattern.degrees) - 2 * len(pattern.opposite)
            coupling = 1 + _COUPLING * constraints if by_terms else 1
            semidefinite += coupling * copies * _matrix_seconds(min(side, 10**9), is_constrained)
    memory = _VARIABLE_BYTES * variables + _ENTRY_BYTES * entries + _FILL_BYTES * fill
    building = min(memory, 10**100) / _BYTES_A_SECOND
    # The time of Gram matrices includes the factoring, and about half of the rest.
    seconds = building / 2 + semidefinite if semidefinite else max(building, factoring)
    return Size(products, rows, variables, memory, seconds)


def _matrix_seconds(side: int, is_constrained: bool) -> float:
    """About what a Gram matrix adds to the time, as fitted to measured levels.

    Without constraints SCS converges fast. With them it crawls, and Clarabel has to do the work:
    to fill in the blocks of small matrices, and to factor those of large ones.
    """
    if not is_constrained:
        return _SPLITTING_SECONDS * side**3
    return min(_FILL_SECONDS * side**4, 1 + _FACTOR_SECONDS * side**6)


def merged(groups: Iterable[Group]) -> list[Group]:
    """One group for each shape of multiplier, with no multiplier twice."""
    alike = defaultdict(list)
    for products, cliques, degree, cone in groups:
        cliques = cliques if degree else cliques[:, :0]
        kind = None if cone is None else degree and cone
        alike[kind, degree, cliques.shape[1]].append((products, cliques, cone))
    result = []
    for (_, degree, dim), parts in alike.items():
        members = np.vstack([part[1] for part in parts])
        rows = unique_rows(np.hstack([members, monomials.stacked(*(part[0] for part in parts))]))[0]
        if len(rows):
            result.append(Group(rows[:, dim:], rows[:, :dim], degree, parts[0][2]))
    return result
