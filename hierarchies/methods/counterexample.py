"""A search for a counterexample: sampling and local search, then rounding to small fractions."""

from gddsos.core.portfolio import Method, Turn
from hierarchies.claims.goal import Case

_MOST_FIRST_SECONDS = 1.0  # most claims are true, and the search goes on in the next rounds
_ROUNDS = 3  # each has new samples


def _run(case: Case, turn: Turn) -> bool:
    budget = turn.budget if turn.round else turn.budget.at_most(_MOST_FIRST_SECONDS)
    turn.asks_again = turn.round + 1 < _ROUNDS
    return case.refute(case.counterexamples.search(budget))


METHOD = Method("counterexample", _run)
