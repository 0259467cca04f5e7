"""Which multipliers the conic engine uses in each box.

A whole level of the problem's degree would be far too large to solve in every box. Products are
therefore kept to variables that meet, except for the pairs of linear constraints, which pay.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Ints
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.cones.cone import Cone
from gddsos.cones.constants import Constants
from gddsos.cones.gddtsos import GDDTSOS
from gddsos.cones.machinery.gram import basis_size
from gddsos.cones.sos import SOS
from gddsos.conic.program import NONNEGATIVE, Builder
from gddsos.polynomials import monomials
from gddsos.proving import sparsity
from gddsos.proving.closed_form import by_variable
from gddsos.proving.lift import Lift, balance, constant_lift, with_leftovers
from gddsos.proving.sparsity import Clique
from hierarchies.levels.factors import Constraint, Factors
from hierarchies.levels.families import family_named
from hierarchies.levels.groups import Group, level_groups
from hierarchies.subdivision.root import Root


class Limits(NamedTuple):
    """How much a plan may spend."""

    quadratic_side: int  # of a Gram matrix of degree 2; a larger clique gets GDDTSOS
    block_side: int  # of a Gram matrix of higher degree
    wide_side: int  # of one that takes in more variables than it must
    pair_entries: int  # in the products of pairs of linear factors


USUAL = Limits(13, 21, 10, 10_000)  # cheap enough for every box, as measured on GLOBALLib
STRONG = Limits(260, 260, 70, 60_000)  # worth one try on the whole box

LARGE_SIDE = 40  # a Gram matrix beyond this is too dear to use in more than one box

_MOST_SIDE_PRODUCTS = 4000
_SOS, _GDDTSOS = SOS(), GDDTSOS(degree=2)


class ProductPlan:
    """The products and cones of the relaxation, for a cost and constraints with these monomials.

    Attributes:
        parts: Cliques, each with the degree, family and cone of its own small level.
        sides: Those of the Gram matrices.
    """

    def __init__(self, factors: Factors, cost: Ints, limits: Limits) -> None:
        self.factors, self._limits = factors, limits
        self._rows = monomials.union(cost, factors.rows)
        self._degrees = monomials.degrees(self._rows)
        self._meeting = sparsity.variable_sets(self._rows[self._degrees > 1])
        self._constraints = factors.variables[1 : factors.constraint_count + 1]
        blocks = [(c, d) for c, d in self._blocks() if basis_size(len(c), d) <= limits.block_side]
        self.parts: list[tuple[Clique, int, str, Cone]] = [(*b, "putinar", _SOS) for b in blocks]
        # Beside a large block, weaker multipliers would only slow its solver down.
        self._large = [set(c) for c, d in blocks if basis_size(len(c), d) > LARGE_SIDE]
        for clique in self._quadratic_cliques():
            if not any(block.issuperset(clique) for block in self._large):
                family = (
                    "schmudgen"
                    if self._pair_entries([clique]) <= limits.pair_entries
                    else "putinar"
                )
                cone = _SOS if len(clique) < limits.quadratic_side else _GDDTSOS
                self.parts.append((clique, 2, family, cone))
        self._side_groups = self._side_products()
        self.sides = [
            basis_size(len(c), degree) for c, degree, _, cone in self.parts if isinstance(cone, SOS)
        ]

    @classmethod
    def of(cls, root: Root, limits: Limits) -> "ProductPlan":
        """The plan for a problem, in the local coordinates of any of its boxes."""
        cost, *supports = root.taylor.supports
        named = zip(root.constraints, supports, strict=True)
        constraints = [Constraint(name, rows) for (name, _), rows in named]
        coords = LocalCoordinates([(Fraction(-1), Fraction(1))] * len(root.low))
        used = monomials.used_variables(monomials.stacked(cost, *supports))
        return cls(Factors(constraints, coords, used), cost, limits)

    @property
    def entry_count(self) -> int:
        """About how many entries the products have, known before they are multiplied out."""
        paired = [clique for clique, _, family, _ in self.parts if family == "schmudgen"]
        sides = sum(
            len(group.products) * 2 ** group.products.shape[1] for group in self._side_groups
        )
        return (
            self._pair_entries(paired) // 2 + sides + len(self.factors.rows) + 4 * len(self._rows)
        )

    def groups(self) -> list[Group]:
        """The multipliers."""
        alike = defaultdict(list)
        for part in self.parts:
            alike[part[1:]].append(part[0])
        levels = (
            level_groups(self.factors, cliques, degree, family_named(family), cone)
            for (degree, family, cone), cliques in alike.items()
        )
        return [*self._single_factors(), *chain(*levels), *self._side_groups]

    def lead(self, rows: Ints) -> Lift:
        """The cone of s_0. Where the products of bounds are too many, the closed form stands in.

        Terms of degree above 2 are then charged to the squares, and left to the remainder.
        """
        if self._side_groups:
            return constant_lift(rows)
        degrees, dim = monomials.degrees(rows), int(rows.max())
        high, builder = np.flatnonzero(degrees > 2), Builder(width=len(rows))
        moduli, pairs = builder.variables(len(high)), np.arange(2 * len(high)).reshape(-1, 2)
        builder.add(
            NONNEGATIVE,
            pairs.size,
            (pairs, moduli[:, None], 1.0),
            (pairs, high[:, None], [1.0, -1.0]),
        )
        squares = monomials.locate(monomials.pure_powers(np.arange(1, dim + 1), 2), rows)
        charges = sparse.coo_array(by_variable(rows[high], dim, 1 / degrees[high]))
        entries = charges.data, (squares[charges.row], moduli[charges.col])
        used = sparse.csr_array(entries, shape=(len(rows), builder.width))
        balance(builder, used, spare=degrees == 0, skip=degrees > 2)
        return Lift(rows, builder.finish(), lambda x: with_leftovers(rows, degrees == 0, [], x))

    def _quadratic_cliques(self) -> list[Clique]:
        """Variables that share a monomial, and also those that share a constraint if affordable."""
        joined = sparsity.cliques(self._meeting + self._constraints)
        is_affordable = self._pair_entries(joined) <= self._limits.pair_entries
        return joined if is_affordable else sparsity.cliques(self._meeting)

    def _blocks(self) -> list[tuple[Clique, int]]:
        """Cliques around the monomials of degree above 2, with an even degree that fits.

        They take in quadratic monomials, and then whole constraints, as far as the limits allow.
        """
        holding = defaultdict(list)
        for degree in range(3, self._rows.shape[1] + 1):
            for members in sparsity.variable_sets(self._rows[self._degrees == degree]):
                holding[members[0]].append((degree + degree % 2, members))

        def blocks(sets: list[Clique]) -> list[tuple[Clique, int]]:
            found = []
            for clique in sparsity.cliques(sets):
                inside = [
                    d for j in clique for d, members in holding[j] if set(members) <= set(clique)
                ]
                found += [(clique, max(inside))] if inside else []
            return found

        high = [members for listed in holding.values() for _, members in listed]
        for sets in (self._meeting + self._constraints, self._meeting) if high else ():
            wide = blocks(sets)
            if all(basis_size(len(c), d) <= self._limits.wide_side for c, d in wide):
                return wide
        return blocks(high)

    def _pair_entries(self, cliques: list[Clique]) -> int:
        factors, total = self.factors, 0
        for clique in cliques:
            linear = [k for k in factors.within(clique) if factors.degrees[k] == 1]
            total += (int(factors.sizes[linear].sum()) + 4 * len(clique)) ** 2 // 2
        return total

    def _single_factors(self) -> list[Group]:
        """Each constraint and each side times a constant."""
        numbers = np.arange(1, len(self.factors.degrees))[:, None]
        is_equality = self.factors.is_equality[1:]
        return [
            Group(numbers[chosen], numbers[chosen, :0], 0, cone)
            for chosen, cone in ((is_equality, None), (~is_equality, Constants()))
        ]

    def _side_products(self) -> list[Group]:
        """For each monomial of degree above 2, the products of one side for each of its factors."""
        lower = np.zeros(int(self._rows.max(initial=0)) + 1, dtype=np.int32)
        lower[list(self.factors.sides)] = [sides[0] for sides in self.factors.sides.values()]
        rows = self._rows[self._degrees > 2]
        for block in self._large:
            rows = rows[~np.isin(rows, [0, *block]).all(axis=1)]
        products = lower[rows]
        for k in reversed(range(products.shape[1])):  # the upper side has the next number
            turned = products[products[:, k] > 0]
            turned[:, k] += 1
            products = np.vstack(
                [products, turned[(turned[:, k:-1] <= turned[:, k + 1 :]).all(axis=1)]]
            )
            if len(products) > _MOST_SIDE_PRODUCTS:
                return []
        return [Group(products, products[:, :0], 0, Constants())]
