"""What a method that serves both `solve` and `certify` asks of its task."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Protocol

from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm


class Task(Protocol):
    """A problem whose cost is to be bounded from below: a `Run`, or the `Goal` of a claim."""

    @property
    def standard(self) -> StandardForm:
        """The problem."""

    @property
    def target(self) -> Fraction | None:
        """The one bound that is worth an exact proof, if there is one."""

    def keep(self, bound: Fraction, steps: list[Step], cone: str | None = None) -> bool:
        """Take steps that prove exactly this bound on `standard`; whether that is progress."""


def has_target(task: Task) -> bool:
    """Whether there is a bound to prove exactly."""
    return task.target is not None


def prove_target(
    task: Task, prove: Callable[[StandardForm], list[Step] | None], cone: str | None = None
) -> bool:
    """Let `prove` show that the cost less the target is nonnegative."""
    standard, target = task.standard, task.target
    assert target is not None
    steps = prove(replace(standard, objective=standard.cost - target, sense="minimize"))
    return steps is not None and task.keep(target, steps, cone)
