"""Checking a long proof in chunks, with progress, and in other processes if there are any.

A chunk is a run of steps. The stack of boxes at its start is *foreseen*, by following the earlier
steps without testing their conditions. Nothing rests on that: a chunk counts only if it began with
the stack that the checker left after the chunk before.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

from gddsos.certificates.checker import steps
from gddsos.certificates.checker.algebra import Interval, Poly
from gddsos.certificates.checker.claim import Claim, read_interval
from gddsos.certificates.checker.reading import rational
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.checker.workspace import Workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Stack = list[tuple[Claim, Poly, list[Interval]]]
Progress = Callable[[int, int], None]  # takes the number of steps checked, and that of all

_CHUNKS_EACH = 16  # for each worker: enough to even out the work and to show progress
_LEAST_STEPS, _MOST_STEPS = 100, 500  # in a chunk: long beside its setup, short beside Ctrl-C
_SENT_AHEAD = 2  # chunks for each worker, so that none waits


def prover(progress: Progress, executor: Executor | None = None, workers: int = 1) -> steps.Prover:
    """What takes the place of `steps.prove`. This process does what the executor leaves undone."""

    def prove(proof: Any, root: Obligation) -> None:
        done, stack = 0, [root]
        if executor is not None and len(proof) > _LEAST_STEPS:
            for done, left in _checked_chunks(proof, root, executor, workers):
                stack = _obligations(left)
                progress(done, len(proof))
        for number, _ in enumerate(steps.advance(stack, proof[done:], done), done + 1):
            progress(number, len(proof))
        steps.require_empty(stack)

    return prove


def check_chunk(start: Stack, chunk: list[Any], done: int) -> Stack:
    """Run in a worker: the stack that the steps leave."""
    stack = _obligations(start)
    for _ in steps.advance(stack, chunk, done):
        pass
    return _plain(stack)


def _checked_chunks(
    proof: list[Any], root: Obligation, executor: Executor, workers: int
) -> Iterator[tuple[int, Stack]]:
    """The number of steps checked and the stack after them, until a chunk fails or is lost."""
    size = min(max(len(proof) // (_CHUNKS_EACH * workers), _LEAST_STEPS), _MOST_STEPS)
    starts, stack = _foreseen_stacks(proof, root, size), _plain([root])
    sent: deque[tuple[int, Stack, Future[Stack]]] = deque()
    try:
        # A step that fails in a worker fails again in `prove`, which then gives the reason.
        with suppress(Exception):
            while True:
                for done, start in islice(starts, _SENT_AHEAD * workers - len(sent)):
                    chunk = proof[done : done + size]
                    future = executor.submit(check_chunk, start, chunk, done)
                    sent.append((done + len(chunk), start, future))
                if not sent or sent[0][1] != stack:
                    return
                done, _, future = sent.popleft()
                stack = future.result()
                yield done, stack
    finally:
        for _, _, future in sent:
            future.cancel()


def _foreseen_stacks(proof: list[Any], root: Obligation, size: int) -> Iterator[tuple[int, Stack]]:
    """The stack at the start of each chunk, as far as the steps can be followed."""
    stack = [root]
    with suppress(Exception):
        for done, step in enumerate(proof):
            if done % size == 0:
                yield done, _plain(stack)
            stack += reversed(_foreseen(stack.pop(), step))


def _foreseen(obligation: Obligation, step: Any) -> list[Obligation]:
    """What a step puts back if it is right."""
    box, j, part = obligation.box, step.get("variable"), obligation.common_part
    match step["rule"]:
        case "interval":
            return []
        case "identity" | "meet":
            return part(list(map(_kept, step["steps"] if step["rule"] == "meet" else [step])))
        case "cut" | "derive":
            value, (low, high) = rational(step["value"]), box[j]
            return part([{j: (low, value) if step["side"] == "upper" else (value, high)}])
        case "ends":
            return [face for end in box[j] for face in part([{j: (end, end)}])]
        case "face":
            sides = enumerate([step["lower"], step["upper"]])
            return part([{k: (box[k][end], box[k][end]) for end, listed in sides for k in listed}])
    return steps.RULES[step["rule"]](obligation, step)


def _kept(step: Any) -> dict[int, Interval] | None:
    if "keep" not in step or "scaling" in step:
        return None
    return {j: read_interval(low, high) for j, low, high in step["keep"]}


def _plain(stack: list[Obligation]) -> Stack:
    return [(each.claim, each.goal, each.box) for each in stack]


def _obligations(stack: Stack) -> list[Obligation]:
    shared = {(id(claim), id(goal)): Workspace(claim, goal) for claim, goal, _ in stack}
    for workspace in shared.values():
        workspace.has_branched = len(stack) > 1
    return [Obligation(claim, goal, box, shared[id(claim), id(goal)]) for claim, goal, box in stack]
