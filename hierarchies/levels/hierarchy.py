"""Bounds from one level of a hierarchy."""

from __future__ import annotations

import math
import time
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats
from gddsos._names import shown_name
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.cones.cone import Cone
from gddsos.errors import SolverError
from gddsos.modelling.minimizers import flat_points
from gddsos.modelling.moments import Moments
from gddsos.polynomials import exact, monomials
from gddsos.proving.prover import Proved
from hierarchies.levels.builder import LevelBuilder, checked_options
from hierarchies.points.local import LocalSearch
from hierarchies.points.semidefinite import point_search
from hierarchies.points.ties import start_count
from hierarchies.problems import box
from hierarchies.problems.problem import as_problem
from hierarchies.result import Result, conclude

if TYPE_CHECKING:
    from hierarchies.levels.model import Model

_GAP = 1e-6  # a level that comes this close to a feasible value is "optimal"
_RANDOM_STARTS = 4  # few, since the start from the moments is most often the best
_MANY_VARIABLES = 100  # beyond this a local search is dear, so only the first starts are tried
_STARTS_IF_MANY = 2


class Effort(NamedTuple):
    """The size of a level's program, and its times."""

    variables: int = 0
    rows: int = 0
    build_seconds: float = 0.0
    solve_seconds: float = 0.0


class Hierarchy:
    """Bounds of rising degree on one problem.

    The level of degree D finds the largest t with `objective - t = sum s_G G + sum q_k h_k`. Each G
    is a product of inequalities and sides of the box, each s_G lies in the cone, the h_k are the
    equalities, and no term passes degree D. Missing sides of the box are derived where they can be.

    Args:
        problem: A Problem; or a CVXPY or PICOS problem, whose variables `bound` then sets.
        cone: A cone or its name; GDDTSOS by default.
        family: `"schmudgen"`, all products; or `"putinar"`, single factors. The default is
            `"putinar"` for SOS and `"schmudgen"` for the others, which need the products. If
            neither family nor degree is given and that level is large, `bound` uses
            `"putinar"` and says so.
        sparse: Whether multipliers keep to cliques of variables that meet. `"auto"` does so when
            the dense level is large.
    """

    def __init__(
        self,
        problem: Any,
        cone: Cone | str | None = None,
        family: str | None = None,
        *,
        sparse: bool | str = "auto",
    ) -> None:
        self.problem = as_problem(problem)
        self.cone, self.family, self.sparse = checked_options(cone, family, sparse)
        self.standard_form = self.problem.standard_form()
        self._may_lighten = family is None and self.family != "putinar"

    def bound(self, degree: int | None = None, *, solver: str | None = None) -> Result:
        """Solve one level, prove its bound, and look for a feasible point from its moments.

        Args:
            degree: The level; by default the least that fits the problem.
            solver: A solver's name; by default Clarabel, or SCS for large semidefinite cones.

        Raises:
            TooLargeError: The level would not fit in memory.
            SolverError: The solver stalled in every formulation. With no box, the status is then
                `"no_certificate"` instead.
        """
        result = self.measured_bound(degree, solver)[0]
        self.problem.assign(result.point)
        return result

    def model(self, degree: int | None = None, backend: str = "cvxpy") -> Model:
        """One level as an unsolved CVXPY or PICOS model, to which you can add."""
        from hierarchies.levels.model import Model

        return Model(self, degree, backend)

    @cached_property
    def _coords(self) -> LocalCoordinates:
        return box.derive(self.standard_form)

    def measured_bound(
        self, degree: int | None, solver: str | None, time_limit: float = math.inf
    ) -> tuple[Result, Effort]:
        """Inner: `bound` under a time limit, with the size and the times of its program."""
        start, standard = time.monotonic(), self.standard_form
        try:
            builder = builder_for(standard, self._coords, self.cone, self.family, self.sparse)
        except box.EmptySetError as empty:
            return conclude(standard, math.inf, empty.steps.copy, (math.inf, None), _GAP), Effort()
        notes = []
        if degree is None and self._may_lighten and builder.is_heavy(builder.degree(None)):
            builder = builder_for(standard, self._coords, self.cone, "putinar", self.sparse)
            notes.append("the level with all products is large, so this is the Putinar family's")
        degree = builder.degree(degree)
        ready = time.monotonic()
        try:
            proved, cliques = builder.best_bound(degree, solver, time_limit)
        except SolverError as error:
            # With no box, a level that has no bound may be infeasible only in the limit, and stall.
            if builder.coords.bounded.all() or solver or time.monotonic() - ready >= time_limit:
                raise
            proved, cliques = Proved(-math.inf), builder.cliques(degree)
            notes.append(str(error))
        effort = Effort(0, 0, ready - start, time.monotonic() - ready)
        if attempts := proved.attempts:
            built = attempts.build_seconds
            effort = Effort(*attempts.size, ready - start + built, attempts.seconds - built)
        local = point_search(standard, builder.coords, start + time_limit)
        if proved.least < math.inf or proved.proof is None:
            find_point(local, proved, builder.coords)
        unbounded = box.unbounded_names(standard, builder.coords)
        if proved.proof is None and local.value < proved.least:
            proved = Proved(-math.inf)
        names = standard.objective.variables
        result = conclude(
            standard,
            proved.least,
            proved.proof,
            local.tidied(),
            _GAP,
            starts=_likely_minimisers(local, proved, builder.coords),
            message="; ".join(notes + _notes(proved, standard.sign, unbounded)),
            unbounded=unbounded,
            cone=self.cone.rules.name,
            family=builder.family,
            degree=degree,
            cliques=tuple(tuple(names[j - 1] for j in clique) for clique in cliques),
            seconds=time.monotonic() - start,
        )
        return result, effort


def builder_for(
    standard: StandardForm, coords: LocalCoordinates, cone: Cone, family: str, sparse: Any
) -> LevelBuilder:
    """The builder of levels for the cost. Unbounded variables get units, if the cone allows."""
    coords = standard.balanced(coords) if cone.rules.traits.is_scale_free else coords
    return LevelBuilder(
        standard, coords, coords.local(standard.cost).terms.rows, cone, family, sparse
    )


def find_point(local: LocalSearch, proved: Proved, coords: LocalCoordinates) -> None:
    """Search from the first moments, from points as spread as the second, and at random."""
    dim = len(coords.box)
    starts = list(local.starts(_RANDOM_STARTS))
    if proved.moments is not None and proved.rows is not None:
        moments, everyone = np.append(proved.moments, 0.0), np.arange(1, dim + 1)
        mean, square = (
            moments[monomials.locate(monomials.pure_powers(everyone, k), proved.rows)]
            for k in (1, 2)
        )
        spread = np.sqrt(np.maximum(square - mean**2, 0.0))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_RANDOM_STARTS, dim))
        starts = [coords.point(z) for z in (mean, *(mean + signs * spread))] + starts
    starts += list(_flat_points(local, proved, coords))
    least = exact.round_down(proved.least)
    if dim > _MANY_VARIABLES:
        starts = starts[:_STARTS_IF_MANY]
    for start in starts:
        local.improve(start)
        if local.value - least <= 0.1 * _GAP * abs(local.value) < math.inf:
            return


def _flat_points(local: LocalSearch, proved: Proved, coords: LocalCoordinates) -> Floats:
    """The points that the moments are those of; none if they are not flat."""
    none = np.zeros((0, len(coords.box)))
    if proved.moments is None or proved.rows is None or len(coords.box) > _MANY_VARIABLES:
        return none
    names = local.standard_form.objective.variables
    return coords.point(
        next(flat_points(Moments(names, coords, proved.rows, proved.moments)), none)
    )


def _likely_minimisers(local: LocalSearch, proved: Proved, coords: LocalCoordinates) -> Floats:
    flat = _flat_points(local, proved, coords)
    return flat if len(flat) > 1 else local.starts(start_count(len(coords.box)))


def _notes(proved: Proved, sign: int, unbounded: tuple[str, ...]) -> list[str]:
    notes = proved.remarks(sign)
    if proved.least == -math.inf:
        notes.append("this level gives no finite bound: try a higher degree or a larger cone")
    if unbounded:
        notes.append(f"no box was found for {', '.join(map(shown_name, unbounded))}")
    return notes
