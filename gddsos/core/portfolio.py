"""A portfolio: named methods that take turns at one task, under one budget.

In the first round each method gets a short turn, so that easy tasks end early. A method comes
again, for longer, if it ran out of time, if it asks to, or if another has since made progress.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from gddsos.core.budget import Budget
from gddsos.core.statistics import counted
from gddsos.errors import InputError, SolverError, TooLargeError

Task = TypeVar("Task", contravariant=True)

_GROWTH = 4  # of a turn, from round to round: all earlier turns then add only a third to the last
_FAIR_SHARE = 1 / 3  # of the time left: a later turn may take this much, however many others wait
_CUT_SHORT = 0.5  # a method that used this part of its turn may gain from a longer one


@dataclass
class Turn:
    """One call of a method.

    Attributes:
        round: The number of the round, from 0.
        asks_again: The method sets it if the next round would give it something new to do.
    """

    budget: Budget
    round: int = 0
    asks_again: bool = False


@dataclass(frozen=True)
class Method(Generic[Task]):
    """A way to work on a task.

    Attributes:
        name: Its name in statistics, and in a user's choice of methods.
        run: Works, leaves what it finds with the task, and says whether it found anything.
        applies: Whether it suits the task as that now stands.
        weight: The length of its turns, beside those of others.
        share: If positive, it cannot be resumed, so its turn is this share of the time left, and
            it comes again only if it asks to.
    """

    name: str
    run: Callable[[Task, Turn], bool]
    applies: Callable[[Task], bool] = lambda task: True
    weight: float = 1.0
    share: float = 0.0


@dataclass
class _Entry:
    method: Method[Any]
    task: Any
    is_due: bool = True


def turns(
    jobs: Iterable[tuple[Method[Any], Any]],
    budget: Budget,
    first_seconds: float = math.inf,
    most_rounds: float = math.inf,
) -> Iterator[bool]:
    """Run each method on its task, in rounds, and pause after each turn with its success.

    The caller stops when it has enough. Otherwise they end once more time would help no method.
    """
    entries: list[_Entry] = []
    number = 0
    # In the first round a job is taken from `jobs` only when its turn has come.
    upcoming: Iterable[_Entry] = (_Entry(*job) for job in jobs)
    while number < most_rounds:
        for k, entry in enumerate(upcoming):
            if not number:
                entries.append(entry)
            if budget.is_spent and (number or k):
                return
            is_due, entry.is_due = entry.is_due, False
            if not (is_due and entry.method.applies(entry.task)):
                continue
            waiting = sum(later.method.weight for later in entries[k + 1 :] if later.is_due)
            turn = Turn(_allowance(entry.method, budget, first_seconds, number, waiting), number)
            if success := _attempt(entry.method, entry.task, turn):
                for other in entries:
                    other.is_due |= not other.method.share
            is_cut_short = turn.budget.elapsed > _CUT_SHORT * turn.budget.seconds
            entry.is_due = turn.asks_again or (is_cut_short and not entry.method.share)
            yield success
        if not any(entry.is_due for entry in entries):
            return
        upcoming, number = entries, number + 1


def first_success(methods: Iterable[Method[Task]], task: Task, budget: Budget) -> bool:
    """Give each method one turn, with all the time left, until one succeeds."""
    return any(turns(((method, task) for method in methods), budget, most_rounds=1))


def _attempt(method: Method[Task], task: Task, turn: Turn) -> bool:
    """One turn, counted and held to its time. A solver's failure is just a lack of success."""
    with counted(method.name) as row, suppress(SolverError, TooLargeError), turn.budget.enforced():
        success = method.run(task, turn)
        row.successes += success
        return success
    return False


def chosen(names: Any, known: Collection[str]) -> frozenset[str]:
    """The methods that a user's argument leaves on: those listed, or all but those with a `-`."""
    if names is None:
        return frozenset(known)
    listed = names.split(",") if isinstance(names, str) else names
    if not isinstance(listed, Iterable) or not (listed := list(listed)):
        raise InputError(f"methods must list some of {', '.join(known)}")
    wanted: set[str] = set()
    unwanted: set[str] = set()
    for entry in listed:
        name = entry.strip().removeprefix("-") if isinstance(entry, str) else entry
        if not isinstance(name, str) or name not in known:
            raise InputError(f"unknown method {entry!r}: choose from {', '.join(known)}")
        (unwanted if entry.strip().startswith("-") else wanted).add(name)
    return frozenset((wanted or set(known)) - unwanted)


def _allowance(
    method: Method[Any], budget: Budget, first_seconds: float, number: int, waiting: float
) -> Budget:
    """The time for a turn in the round of this number, with this weight of others still to come."""
    if method.share:
        return budget.part(method.share)
    first = method.weight * first_seconds
    share = max(method.weight / (method.weight + waiting), _FAIR_SHARE)
    return budget.at_most(min(first * _GROWTH**number, max(first, share * budget.left)))
