"""A feasible set in local coordinates, ready to be given multipliers at any degree."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from gddsos._arrays import EPS, Ints
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.certificates.writer import IdentityWriter
from gddsos.cones.cone import Cone
from gddsos.errors import InputError, SolverError, TooLargeError
from gddsos.polynomials import inputs, monomials
from gddsos.polynomials.evaluation import scaled_coefficients
from gddsos.proving import on_reals
from gddsos.proving.attempts import Attempts
from gddsos.proving.lift import constant_lift
from gddsos.proving.prover import Proved, Prover
from gddsos.proving.representation import Representation
from hierarchies.levels import sparsity
from hierarchies.levels.factors import Constraint, Factors
from hierarchies.levels.families import family_name, family_named
from hierarchies.levels.level import Level, Size, level_groups, level_size, multiplier_degree
from hierarchies.levels.localising import moment_cuts
from hierarchies.levels.sparsity import Clique
from hierarchies.points.semidefinite import point_search
from hierarchies.problems.cuts import supporting

_HEAVY_BYTES = 2 * 10**8  # a level beyond this takes tens of seconds, so defaults look for less
_MOST_ROUNDS = 25  # of cuts from semidefinite matrices; each solves the level again
_STARTS = 2  # of the search for the point at which the first of those cuts are made
_CLOSE = 5e-7  # a bound this near to that point's value, relatively, ends the rounds


class LevelBuilder:
    """A standard form's constraints in local coordinates, for a target on the rows `target`."""

    def __init__(
        self,
        standard: StandardForm,
        coords: LocalCoordinates,
        target: Ints,
        cone: Cone,
        family: str,
        sparse: Any,
    ) -> None:
        self.standard = standard
        self.coords, self.target, self.cone, self.sparse = coords, target, cone, sparse
        self.family, self._products = family, family_named(family)
        named = [(name, coords.local(p)) for name, p in standard.constraints]
        self._constants = [(name, p.terms.constant) for name, p in named if not p.degree]
        named = [(name, p) for name, p in named if p.degree]
        scaled = [scaled_coefficients(p) for _, p in named]
        self._values = np.concatenate([[], *(values for values, _ in scaled)])
        self._shifts = [exponent for _, exponent in scaled]
        self._used = monomials.used_variables(
            monomials.stacked(target, *(p.terms.rows for _, p in named))
        )
        self.factors = Factors(
            [Constraint(name, p.terms.rows) for name, p in named], coords, self._used
        )
        self.least_degree = max(
            [int(monomials.degrees(target).max(initial=0)), *(p.degree for _, p in named)]
        )

    def degree(self, degree: int | None) -> int:
        """The given degree, checked; by default the least that can give a bound."""
        if degree is None and self.least_degree <= 1:
            return 1  # linear programming duality needs no more
        if degree is None:
            least = self.least_degree
            return least + least % 2 * (self.family == "putinar" or not self.coords.bounded.all())
        degree = inputs.whole_number(degree, "the degree")
        if degree < self.least_degree:
            raise InputError(f"degree {degree} is below the problem's degree, {self.least_degree}")
        monomials.check_size(1, degree)
        return degree

    def cliques(self, degree: int) -> list[Clique]:
        """The groups of variables that get multipliers.

        Raises:
            TooLargeError: The level would not fit in memory.
        """
        chosen = self._chosen(degree)
        _check_memory(self.size(degree, chosen), degree, self)
        return chosen

    def _chosen(self, degree: int) -> list[Clique]:
        dense = [tuple(self._used.tolist())] if len(self._used) else []
        is_large = self.sparse == "auto" and self.size(degree, dense).bytes > _HEAVY_BYTES
        return self._sparse_cliques if self.sparse is True or is_large else dense

    def size(self, degree: int, cliques: list[Clique]) -> Size:
        """An estimate for the level."""
        return level_size(self.factors, cliques, degree, self._products, self.cone)

    def best_bound(
        self, degree: int, solver: str | None, time_limit: float
    ) -> tuple[Proved, list[Clique]]:
        """Solve a level for the cost; also the cliques that it used."""
        if self.standard.matrices:
            return self._bound_in_rounds(degree, solver, time_limit)
        return self._bound(degree, solver, time_limit)

    def _bound_in_rounds(
        self, degree: int, solver: str | None, time_limit: float
    ) -> tuple[Proved, list[Clique]]:
        """Solve the level again and again, with the cuts that its moments violate."""
        form, deadline = self.standard, time.monotonic() + time_limit
        local = point_search(form, self.coords, deadline)
        for start in local.starts(_STARTS):
            local.improve(start)
        enough = math.inf
        if local.point is not None:
            form = form.with_cuts(supporting(form, local.point))
            enough = local.value - _CLOSE * max(1.0, abs(local.value))
        found: list[tuple[Proved, list[Clique]]] = []
        for _ in range(_MOST_ROUNDS):
            level = LevelBuilder(
                form, self.coords, self.target, self.cone, self.family, self.sparse
            )
            try:
                proved, cliques = level._bound(degree, solver, deadline - time.monotonic())
            except (SolverError, TooLargeError):
                if not found:
                    raise
                break
            proof = proved.proof and partial(form.after_cuts, proved.proof)
            found.append((replace(proved, proof=proof), cliques))
            if proved.least >= enough or proved.moments is None or proved.rows is None:
                break
            cut = form.with_cuts(
                moment_cuts(form, self.coords, proved.rows, proved.moments, degree)
            )
            if cut is form or time.monotonic() >= deadline:
                break
            form = cut
        return max(found, key=lambda each: (each[0].proof is not None, each[0].least))

    def _bound(
        self, degree: int, solver: str | None, time_limit: float
    ) -> tuple[Proved, list[Clique]]:
        cone, cost = self.cone, self.standard.cost
        for name, value in self._constants:  # constraints on fixed variables alone
            if value < 0 or (value and name[0] == "equality"):
                writer = IdentityWriter()
                writer.add_constant(name, -1 if value > 0 else 1)
                return Proved(math.inf, [*self.coords.steps, writer.step(goal=False)].copy), []
        is_plain = not self.factors.names and set(self.coords.box) <= {REALS}
        is_own_degree = multiplier_degree(cone, degree) == cone.rules.degree_for(cost.degree)
        if cone.rules.shortcuts and is_plain and is_own_degree and self.sparse is not True:
            proved = on_reals.best_bound(cone.rules, cost, solver, time_limit)
            return replace(proved, moments=None), [tuple(self._used.tolist())]
        cliques = self.cliques(degree)
        attempts = Attempts(self.makers(degree, cliques), solver, time_limit)
        return Prover(self.standard, self.coords, attempts).best_bound(), cliques

    def is_heavy(self, degree: int) -> bool:
        """Whether the level would take long, and not just because it has many small cliques."""
        if self.cone.rules.shortcuts and not self.factors.names:
            return False
        cliques = self._chosen(degree)
        return self.size(degree, cliques).bytes > _HEAVY_BYTES * max(len(cliques) / 20, 1)

    def makers(self, degree: int, cliques: list[Clique]) -> list[Callable[[], Representation]]:
        """Builders of the level, one for each formulation of the cone."""

        def make(formulation: str) -> Representation:
            groups = level_groups(self.factors, cliques, degree, self._products, self.cone)
            lead: Any = constant_lift
            if len(cliques) == 1:  # the one s_0 can be the lead, on just the monomials that occur
                plain = [group.products.any(axis=1) for group in groups]
                groups = [
                    group._replace(products=group.products[kept], cliques=group.cliques[kept])
                    for group, kept in zip(groups, plain, strict=True)
                ]
                own = multiplier_degree(self.cone, degree)
                lead = partial(self.cone.rules.lift, degree=own, formulation=formulation)
            level = Level(self.factors, groups, self.target, lead, formulation)
            return level.priced(self._values, EPS * np.abs(self._values), self._shifts)

        return [partial(make, each) for each in self.cone.rules.formulations]

    @cached_property
    def _sparse_cliques(self) -> list[Clique]:
        constraints = self.factors.variables[1 : self.factors.constraint_count + 1]
        return sparsity.cliques([*sparsity.variable_sets(self.target), *constraints])


def checked_options(cone: Any, family: str | None, sparse: Any) -> tuple[Cone, str, Any]:
    """A hierarchy's options, with their defaults filled in."""
    from gddsos.cones.ladder import as_cone

    cone = as_cone(cone)
    if sparse not in (True, False, "auto"):
        raise InputError(f"sparse must be True, False or 'auto', not {sparse!r}")
    family = family_name(family_named(family or cone.rules.traits.family))
    return cone, family, sparse if sparse == "auto" else bool(sparse)


def _check_memory(size: Size, degree: int, builder: LevelBuilder) -> None:
    limit = _machine_bytes() // 2
    if size.bytes <= limit:
        return
    advice = ["a lower degree"] * (degree > builder.least_degree)
    advice += ["the Putinar family"] * (builder.family != "putinar")
    advice += ["sparse=True"] * (builder.sparse is False)
    raise TooLargeError(
        f"the level of degree {degree} is too large: {_count(size.products)} products, "
        f"{_count(size.monomials)} monomials and {_count(size.variables)} variables need about "
        f"{_count(size.bytes // 10**9)} GB, and half the memory is {limit / 1e9:.1f} GB. "
        f"Try {', '.join([*advice, 'a smaller cone'])}, or solve, which subdivides instead"
    )


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"10^{math.floor(math.log10(number))}"


def _machine_bytes() -> int:
    """The memory that this process can have, as far as the system tells."""
    try:
        import resource

        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    except (ImportError, ValueError, OSError):
        return 16 * 10**9
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (text := container.read_text().strip()).isdigit():
        limits.append(int(text))
    return min(limit for limit in limits if limit > 0)
