"""A feasible set in local coordinates, ready to be given multipliers at any degree."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import EPS, Ints
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.cones.cone import Cone
from gddsos.errors import InputError
from gddsos.polynomials import inputs, monomials
from gddsos.polynomials.evaluation import scaled_coefficients
from gddsos.proving import sparsity
from gddsos.proving.lift import constant_lift
from gddsos.proving.representation import Representation
from gddsos.proving.sparsity import Clique, Sparsity
from hierarchies.levels.columns import Columns, level_columns
from hierarchies.levels.factors import Constraint, Factors
from hierarchies.levels.families import family_named
from hierarchies.levels.groups import Group, Size, level_groups, level_size, multiplier_degree
from hierarchies.levels.implied_sides import implied_sides, with_constants
from hierarchies.levels.level import Coefficients, Level, whole_batches

_NARROW = 6  # a constraint with up to this many variables stays whole when cliques are split


class Plan(NamedTuple):
    """The description of one level: its family of products, its cliques and its sparsity.

    Attributes:
        cliques: For each degree, the groups of variables whose multipliers go up to it.
        is_split: Whether a constraint may lie in no clique. Its multiplier is then a constant.
    """

    family: str
    cliques: dict[int, list[Clique]]
    sparsity: Sparsity
    is_split: bool = False

    @property
    def degree(self) -> int:
        """The highest."""
        return max(self.cliques)


class LevelBuilder:
    """A standard form's constraints in local coordinates, for a target on the rows `target`.

    Attributes:
        constants: The constraints on fixed variables alone, with their values.
        used: The numbers of the variables that occur.
    """

    def __init__(
        self, standard: StandardForm, coords: LocalCoordinates, target: Ints, cone: Cone
    ) -> None:
        self.standard, self.coords, self.target, self.cone = standard, coords, target, cone
        named = [(name, coords.local(p)) for name, p in standard.constraints]
        self.constants = [(name, p.terms.constant) for name, p in named if not p.degree]
        named = [(name, p) for name, p in named if p.degree]
        scaled = [scaled_coefficients(p) for _, p in named]
        values = np.concatenate([[], *(values for values, _ in scaled)])
        self.coefficients = Coefficients(values, EPS * np.abs(values), [k for _, k in scaled])
        self._constraints = [Constraint(name, p.terms.rows) for name, p in named]
        self.support = monomials.union(target, *(each.rows for each in self._constraints))
        self.used = monomials.used_variables(self.support)
        self.factors = Factors(self._constraints, coords, self.used)
        self._sizes: dict[Hashable, Size] = {}
        self.least_degree = int(monomials.degrees(self.support).max(initial=0))

    @property
    def has_shortcut(self) -> bool:
        """Whether nothing constrains the variables, and the cone has a fast way for that."""
        return bool(self.cone.rules.shortcuts) and not self.factors.names

    def is_plain(self, degree: int) -> bool:
        """Whether the level is just the cone on all of R^n, at the target's own degree."""
        own = self.cone.rules.degree_for(self.least_degree)
        is_free = not self.factors.names and set(self.coords.box) <= {REALS}
        return is_free and multiplier_degree(self.cone, degree) == own

    def degree(self, degree: int | None, family: str) -> int:
        """The given degree, checked; by default the least that can give a bound."""
        if degree is None and self.least_degree <= 1:
            return 1  # linear programming duality needs no more
        if degree is None:
            return self._rounded(self.least_degree, family)
        degree = inputs.whole_number(degree, "the degree")
        if degree < self.least_degree:
            raise InputError(f"degree {degree} is below the problem's degree, {self.least_degree}")
        monomials.check_size(1, degree)
        return degree

    @property
    def dense_cliques(self) -> list[Clique]:
        """All variables in one."""
        return [tuple(self.used.tolist())] if len(self.used) else []

    @cached_property
    def cliques(self) -> list[Clique]:
        """Groups that hold each term of the target, and each constraint."""
        constraints = self.factors.variables[1 : self.factors.constraint_count + 1]
        return sparsity.cliques([*sparsity.variable_sets(self.target), *constraints])

    @cached_property
    def low_cliques(self) -> list[Clique]:
        """For the terms of degree 1 and 2. With SOS they lose nothing against one dense matrix."""
        low = self.support[monomials.degrees(self.support) <= 2]
        return sparsity.cliques(sparsity.variable_sets(low))

    def fitted_cliques(self, family: str) -> dict[int, list[Clique]]:
        """`cliques`, each at the least degree that fits the terms and constraints in it."""
        return self._by_degree(self.cliques, self.target, family)

    def split_cliques(self, family: str) -> dict[int, list[Clique]]:
        """Small cliques for the polynomials above degree 2, and others for all low terms.

        A narrow constraint is a clique as it stands. A chordal extension would merge these, and
        in a network they are everywhere.
        """
        high = [k for k, d in enumerate(self.factors.degrees.tolist()) if d > 2]
        narrow = [self.factors.variables[k] for k in high]
        wide = [
            self._constraints[k - 1].rows for k in high if len(self.factors.variables[k]) > _NARROW
        ]
        own = [self.target] if monomials.degrees(self.target).max(initial=0) > 2 else []
        terms = monomials.stacked(monomials.CONSTANT, *own, *wide)
        small = sparsity.cliques(sparsity.variable_sets(terms))
        small = sparsity.maximal([*small, *(each for each in narrow if len(each) <= _NARROW)])
        found = self._by_degree(small, terms, family)
        least = min(2, self.degree(None, family))
        listed = sparsity.maximal([*small, *self.low_cliques])
        found.setdefault(least, []).extend(sorted(set(listed) - set(small)))
        return {degree: cliques for degree, cliques in found.items() if cliques} or found

    def size(self, plan: Plan) -> Size:
        """An estimate for the level. Choosing, checking and solving it all ask, so it is kept."""
        family, terms, sizes = family_named(plan.family), plan.sparsity.terms, []
        for degree, cliques in plan.cliques.items():
            if (key := (plan.family, terms, degree, *cliques)) not in self._sizes:
                self._sizes[key] = level_size(
                    self.factors, cliques, degree, family, self.cone, terms
                )
            sizes.append(self._sizes[key])
        return Size(*map(sum, zip(*sizes, strict=True)))

    def groups(self, plan: Plan, is_lean: bool = False) -> list[Group]:
        """The multipliers. A lean list has none that others make idle."""
        family, count = family_named(plan.family), self.factors.constraint_count
        groups = [
            group
            for degree, cliques in plan.cliques.items()
            for group in level_groups(self.factors, cliques, degree, family, self.cone, is_lean)
        ]
        if (plan.is_split or plan.sparsity.terms) and self.cone.rules.traits.absorbs_squares:
            idle = implied_sides(self.factors, self.coefficients.values)
            groups = [part for group in groups for part in with_constants(group, idle)]
        if plan.is_split:
            cliques = (clique for listed in plan.cliques.values() for clique in listed)
            inside = [k for clique in cliques for k in self.factors.within(clique)]
            fitting = np.flatnonzero(self.factors.degrees[: count + 1] <= plan.degree)[1:]
            for k in np.setdiff1d(fitting, inside).tolist():
                cone = None if self.factors.is_equality[k] else self.cone
                groups.append(Group(np.array([[k]]), monomials.CONSTANT, 0, cone))
        return groups

    def columns(self, plan: Plan, formulation: str) -> list[Columns]:
        """The multipliers, taken apart into pieces."""
        groups = self.groups(plan, is_lean=True)
        if not plan.sparsity.terms:
            return level_columns(self.factors, groups, formulation)
        whole: list[Group] = []
        if plan.sparsity.cliques and self.cone.rules.traits.is_semidefinite:
            # Blocks within cliques miss the cycles of terms that run through several.
            degree = multiplier_degree(self.cone, min(2, plan.degree))
            for cliques in sparsity.by_size(self.low_cliques):
                whole.append(
                    Group(np.zeros((len(cliques), 0), np.int32), cliques, degree, self.cone)
                )
        return level_columns(self.factors, groups, formulation, self.support, whole)

    def makers(self, plan: Plan) -> list[Callable[[], Representation]]:
        """Builders of the level, one for each formulation of the cone."""
        make = self._term_sparse if plan.sparsity.terms else self._whole
        return [partial(make, plan, each) for each in self.cone.rules.formulations]

    def _term_sparse(self, plan: Plan, formulation: str) -> Representation:
        batches = [each.batch for each in self.columns(plan, formulation)]
        return Level(self.factors, batches, self.target).priced(self.coefficients)

    def _whole(self, plan: Plan, formulation: str) -> Representation:
        groups = self.groups(plan)
        lead: Any = constant_lift
        if sum(map(len, plan.cliques.values())) == 1:
            # The one s_0 can be the lead, on just the monomials that occur.
            plain = [group.products.any(axis=1) for group in groups]
            groups = [
                group._replace(products=group.products[kept], cliques=group.cliques[kept])
                for group, kept in zip(groups, plain, strict=True)
            ]
            own = multiplier_degree(self.cone, plan.degree)
            lead = partial(self.cone.rules.lift, degree=own, formulation=formulation)
        level = Level(self.factors, whole_batches(groups, formulation), self.target, lead)
        return level.priced(self.coefficients)

    def _rounded(self, degree: int, family: str) -> int:
        is_odd_useless = family == "putinar" or not self.coords.bounded.all()
        return degree + degree % 2 if is_odd_useless else degree

    def _by_degree(
        self, cliques: list[Clique], terms: Ints, family: str
    ) -> dict[int, list[Clique]]:
        top, degrees = self.degree(None, family), monomials.degrees(terms)
        found = defaultdict(list)
        for clique, places in zip(cliques, sparsity.within(terms, cliques), strict=True):
            own = self.factors.degrees[self.factors.within(clique)]
            least = int(max(2, degrees[places].max(initial=0), own.max(initial=0)))
            found[min(self._rounded(least, family), top)].append(clique)
        return dict(found) or {top: []}


def builder_for(standard: StandardForm, coords: LocalCoordinates, cone: Cone) -> LevelBuilder:
    """The builder of levels for the cost. Unbounded variables get units, if the cone allows."""
    coords = standard.balanced(coords) if cone.rules.traits.is_scale_free else coords
    return LevelBuilder(standard, coords, coords.local(standard.cost).terms.rows, cone)
