"""A level for the quadratic form w' M(x) w of a matrix: every multiplier is such a form too."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gddsos._arrays import Ints
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.cones.cone import Cone
from gddsos.polynomials import monomials
from gddsos.proving.lift import Lift, constant_lift, free_lift
from gddsos.proving.representation import Representation
from gddsos.proving.rules import ConeRules
from hierarchies.levels.builder import LevelBuilder, Plan
from hierarchies.levels.groups import Group
from hierarchies.levels.level import Level, whole_batches


@dataclass(frozen=True)
class _FormRules(ConeRules):
    """The members of `inner`, or all polynomials, that are quadratic in the last variables."""

    inner: ConeRules | None = None
    side: int = 0

    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        rows = rows[(rows > rows.max() - self.side).sum(axis=1) == 2]
        return self.inner.lift(rows, degree, formulation) if self.inner else free_lift(rows)


class _Forms(Cone):
    def __init__(self, inner: ConeRules | None, side: int) -> None:
        super().__init__()
        self._rules = _FormRules("forms", None, inner.formulations if inner else ("",), inner, side)

    @property
    def rules(self) -> ConeRules:
        return self._rules


def _no_lead(rows: Ints) -> Lift:
    """Zero, with no row for a constant: a form has none, and a proof can leave no margin there."""
    return constant_lift(rows[rows.any(axis=1)])


class MatrixLevelBuilder(LevelBuilder):
    """A builder for w' M w. The last `side` variables are w, which degrees and cliques omit."""

    def __init__(
        self, standard: StandardForm, coords: LocalCoordinates, form: Ints, side: int, cone: Cone
    ) -> None:
        count = len(coords.box) - side
        self._form, self._w = form, np.arange(count, count + side, dtype=np.int32) + 1
        entries = monomials.trimmed(np.sort(np.where(form > count, 0, form), axis=1))
        super().__init__(standard, coords, monomials.union(entries), cone)

    def makers(self, plan: Plan) -> list[Callable[[], Representation]]:
        """Builders of the level, one for each formulation of the cone."""
        rules, w = self.cone.rules, self._w
        forms, free = _Forms(rules, len(w)), _Forms(None, len(w))
        groups = []
        some = {degree: cliques or [()] for degree, cliques in plan.cliques.items()}
        for group in self.groups(plan._replace(cliques=some)):
            tiled = np.tile(w, (len(group.products), 1))
            if group.cone and not rules.traits.absorbs_squares:
                groups.append(Group(group.products, tiled, 2, forms))  # it may lack these otherwise
                if not group.degree:
                    continue
            members = np.hstack([group.cliques, tiled]) if group.degree else tiled
            cone = forms if group.cone else free
            groups.append(Group(group.products, members, group.degree + 2, cone))

        def make(formulation: str) -> Representation:
            batches = whole_batches(groups, formulation)
            return Level(self.factors, batches, self._form, _no_lead).priced(self.coefficients)

        return [partial(make, each) for each in rules.formulations]
