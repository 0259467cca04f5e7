"""The tree of boxes: what was proved of each, and the proof that this adds up to."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates.rule import Step


class Steps(Protocol):
    """Steps for each box of a batch. They are kept in floats until the proof is asked for."""

    @property
    def nbytes(self) -> int:
        """The memory that they hold."""

    def steps(self, i: int) -> list[Step]:
        """The checker's steps for box i."""


class Record(NamedTuple):
    """What an engine did with a batch of boxes.

    Attributes:
        bounds: On the cost in each box.
        counts: Of each box's children.
        closing: The steps that prove a box's bound, in order.
        branching: The steps that replace a box by its children, in order.
    """

    bounds: Floats
    counts: Ints
    closing: Sequence[Steps]
    branching: Sequence[Steps]

    @property
    def nbytes(self) -> int:
        """The memory that it holds. A part that both closes and branches counts once."""
        parts = {id(part): part for part in (*self.closing, *self.branching)}
        return self.bounds.nbytes + sum(part.nbytes for part in parts.values())


class _Batch(NamedTuple):
    """A record of the boxes `nodes`, whose children are numbered from `first` on."""

    nodes: Ints
    record: Record
    first: int


class Tree:
    """Nodes are numbered from the roots on. One append adds an entry, so Ctrl-C cannot tear it."""

    def __init__(self, roots: int = 1) -> None:
        self.entries: list[_Batch] = []
        self.roots = self.size = roots
        self.nbytes = 0

    def add(self, nodes: Ints, record: Record) -> Ints:
        """Enter a record of these nodes, and number their children."""
        first = self.size
        self.size += int(record.counts.sum())
        self.nbytes += record.nbytes + nodes.nbytes + 40 * (self.size - first) + 1000
        self.entries.append(_Batch(nodes, record, first))
        return np.arange(first, self.size)

    def copy(self) -> "Tree":
        """A tree that can grow apart from this one. The records so far are shared."""
        other = Tree(self.roots)
        other.entries, other.size = list(self.entries), self.size
        return other

    def graft(self, nodes: Ints, other: "Tree") -> Ints:
        """Enter a tree whose roots are these nodes; the new number of each of its nodes."""
        numbers = np.concatenate([nodes, self.size + np.arange(other.size - other.roots)])
        for entry in other.entries:
            self.add(numbers[entry.nodes], entry.record)
        return numbers

    def bound(self) -> float:
        """The best bound on the first root that the records prove."""
        best = np.full(self.size, -math.inf)
        for nodes, record, first in reversed(self.entries):
            best[nodes] = record.bounds
            if len(parents := np.flatnonzero(record.counts)):
                ends = np.cumsum(record.counts)
                below = np.minimum.reduceat(
                    best[first : first + ends[-1]], (ends - record.counts)[parents]
                )
                best[nodes[parents]] = np.maximum(record.bounds[parents], below)
        return float(best[0])

    def steps(self, bound: float) -> Iterator[Step]:
        """A proof of a bound up to `bound()`. It stops at the first nodes that reach it."""
        places = np.zeros(self.size, dtype=np.intp)
        starts = np.cumsum([0, *(len(entry.nodes) for entry in self.entries)]).tolist()
        for start, entry in zip(starts, self.entries, strict=False):
            places[entry.nodes] = start + np.arange(len(entry.nodes))
        ends = [first + np.cumsum(record.counts) for _, record, first in self.entries]
        stack = [0]
        while stack:
            place = int(places[stack.pop()])
            k = bisect_right(starts, place) - 1
            record, i = self.entries[k].record, place - starts[k]
            is_closed = record.bounds[i] >= bound
            for part in record.closing if is_closed else record.branching:
                yield from part.steps(i)
            if not is_closed:
                stack += range(ends[k][i] - 1, ends[k][i] - record.counts[i] - 1, -1)
