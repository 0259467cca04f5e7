"""Assembling a level: which multipliers there are, and what they add up to."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import EPS, Floats, Ints, ragged_range, unique_rows
from gddsos.cones.cone import Cone
from gddsos.polynomials import monomials
from gddsos.proving.atoms import UNDERFLOW
from gddsos.proving.lift import Lift, constant_lift, free_lift
from gddsos.proving.representation import Batch, Layout, Prices, Representation
from hierarchies.levels.factors import Factors, Products
from hierarchies.levels.sparsity import Clique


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
    factors: Factors, cliques: Sequence[Clique], degree: int, family: ModuleType, cone: Cone
) -> list[Group]:
    """The multipliers of a family at one degree, clique by clique, the empty product included."""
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


class Size(NamedTuple):
    """Estimates, from counting alone."""

    products: int
    monomials: int
    variables: int
    bytes: int


def level_size(
    factors: Factors, cliques: Sequence[Clique], degree: int, family: ModuleType, cone: Cone
) -> Size:
    """What `level_groups` would come to, with the memory for building and solving it."""
    products = rows = variables = entries = fill = 0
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
            products += copies * count
            variables += copies * count * (cone.rules.variable_count(dim, own) if own else 1)
            entries += copies * count * terms * math.comb(dim + own, dim)
        rows += copies * dense
        fill += copies * dense**2 * bool(pattern.degrees or factors.is_equality.any())
    return Size(products, rows, variables, 1500 * variables + 250 * entries + 12 * fill)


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


class Level:
    """The layout of some groups, which can be priced for any coefficients of the constraints.

    Args:
        target: The monomials of the polynomial to represent.
        lead: Makes the cone of s_0 from all monomials. It enters the program with no equations.
    """

    def __init__(
        self,
        factors: Factors,
        groups: Iterable[Group],
        target: Ints,
        lead: Callable[[Ints], Lift] = constant_lift,
        formulation: str = "soc",
    ) -> None:
        @cache
        def lift(cone: Cone | None, dim: int, degree: int) -> Lift:
            span = monomials.up_to(np.arange(1, dim + 1), degree)
            if cone is None:
                return free_lift(span)
            rules = cone.rules
            fitting = formulation if formulation in rules.formulations else rules.formulations[0]
            return rules.lift(span, degree, fitting)

        batches = [
            Batch(
                lift(cone, cliques.shape[1], degree),
                products,
                np.column_stack([np.zeros(len(cliques), dtype=np.int32), cliques]),
            )
            for products, cliques, degree, cone in merged(groups)
        ]
        nothing = monomials.CONSTANT[:0]
        products, which = unique_rows(monomials.stacked(nothing, *(b.products for b in batches)))
        self.factors, self._products = factors, Products(factors, products)

        # One column of the expansion for each coefficient of each multiplier.
        spans = [
            b.variables[:, b.lift.rows].reshape(len(b.products) * len(b.lift.rows), -1)
            for b in batches
        ]
        repeats = [len(b.lift.rows) for b in batches for _ in range(len(b.products))]
        which = np.repeat(which, repeats)
        sizes = self._products.sizes
        columns, steps = ragged_range(sizes[which])
        self._entries = (np.cumsum(sizes) - sizes)[which][columns] + steps
        rows = monomials.times(
            self._products.rows[self._entries], monomials.stacked(nothing, *spans)[columns]
        )
        table, places = unique_rows(monomials.trimmed(rows))
        self.layout = Layout(
            lead(monomials.union(monomials.CONSTANT, target, table)), batches, factors.names
        )
        self._places = monomials.locate(table, self.layout.rows)[places]
        self.entry_count = len(columns)
        self._pointers = np.concatenate([[0], np.cumsum(sizes[which])])

    def priced(self, values: Floats, errors: Floats, shifts: Sequence[int] = ()) -> Representation:
        """For these coefficients of the constraints, each off by at most its entry of `errors`.

        With `shifts`, the coefficients are those of constraint k divided by 2^shifts[k].
        """
        values, errors, exponents = self.factors.normalized(values, errors)
        exponents[1 : 1 + len(shifts)] += np.array(shifts, dtype=exponents.dtype)
        products = self._products
        lean, full = (products.coefficients(np.abs(values) + extra) for extra in (0.0, errors))
        errors = full - lean + (4 * products.depth * EPS + self.layout.rounding) * full
        shape = len(self.layout.rows), len(self._pointers) - 1
        matrices = [
            sparse.csc_array((part[self._entries], self._places, self._pointers), shape)
            for part in (products.coefficients(values), errors * (1 + 1e-6) + UNDERFLOW)
        ]
        return Representation(self.layout, Prices(matrices[0], matrices[1], exponents))
