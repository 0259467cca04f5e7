"""The multipliers of Pólya and Reznick, and square factors, for what is no sum of squares."""

from gddsos.core.portfolio import Method, Turn
from hierarchies.methods.task import Task, has_target, prove_target

_WEIGHT = 3  # it solves several levels, one for each multiplier


def _run(task: Task, turn: Turn) -> bool:
    from gddsos.proving import multiplied

    return prove_target(task, lambda standard: multiplied.prove(standard, turn.budget))


METHOD = Method("multipliers", _run, has_target, _WEIGHT)
