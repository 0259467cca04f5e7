"""The cutting-plane loop for semidefinite constraints, for `solve` and for a level alike.

A matrix M(x) is relaxed to finitely many inequalities v' M(x) v >= 0. Each round bounds that
relaxation, and adds the cuts that its solution violates.
"""

from collections.abc import Iterable, Iterator

from gddsos.certificates.standard import Cut, StandardForm
from hierarchies.points.local import LocalSearch
from hierarchies.problems import cuts


class CuttingPlanes:
    """A sequence of tighter relaxations. It ends after a round that adds no cut.

    The first cuts support the incumbent that `local` finds from so many `starts`.
    """

    def __init__(self, form: StandardForm, local: LocalSearch, starts: int) -> None:
        self._form, self._local, self._goes_on = form, local, True
        for start in local.starts(starts):
            local.improve(start)
        self.support()

    def __iter__(self) -> Iterator[StandardForm]:
        while self._goes_on:
            self._goes_on = False
            yield self._form

    def add(self, found: Iterable[Cut]) -> None:
        """Add those of these cuts that are new."""
        before, self._form = self._form, self._form.with_cuts(found)
        self._goes_on |= self._form is not before

    def support(self) -> None:
        """Add the cuts that are tight at the incumbent, if there is one."""
        if self._local.point is not None:
            self.add(cuts.supporting(self._form, self._local.point))

    def repeat(self) -> None:
        """Ask for another round, even with no new cut."""
        self._goes_on = True
