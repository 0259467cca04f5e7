"""The smallest cone."""

from gddsos._arrays import Ints
from gddsos.cones.cone import Cone
from gddsos.proving.lift import Lift, constant_lift
from gddsos.proving.rules import ConeRules


class Constants(Cone):
    """The nonnegative constants. As multipliers in a hierarchy they give Handelman's LP."""

    def __init__(self) -> None:
        super().__init__(degree=0)

    def __repr__(self) -> str:
        return "Constants()"

    @property
    def rules(self) -> ConeRules:
        """Inner: see `Cone.rules`."""
        return _Rules(type(self).__name__, self.degree)


class _Rules(ConeRules):
    def lift_at(self, rows: Ints, degree: int, formulation: str) -> Lift:
        return constant_lift(rows)
