"""`ArrayTerms`: many polynomials, known or affine, as one table of terms with exact arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints, Objects, Sparse, ragged_range, row_keys, unique_rows
from gddsos.conic.hosts import Host
from gddsos.errors import InputError
from gddsos.modelling.frames import Basis, BasisChoice
from gddsos.polynomials import exact, monomials
from gddsos.polynomials.terms import LinearMap

_LEAST_NORMAL = np.finfo(np.float64).smallest_normal


class VariableBlock(NamedTuple):
    """A vector of decision variables, as one CVXPY or PICOS expression.

    Attributes:
        source: The user's expression, by which blocks are told apart.
        vector: Its entries.
        factors: For a product with a Parameter: the Parameter's block, its place there, and the
            block that it multiplies.
        choice: For an unknown polynomial, its basis. The block then stands for the coefficients of
            its monomials, while `vector` has those of that basis.
    """

    source: Any
    vector: Any
    factors: tuple[VariableBlock, int, VariableBlock] | None = None
    choice: BasisChoice | None = None

    def value(self, host: Host) -> tuple[Objects, int] | None:
        """Its exact value, or None before a solve."""
        if self.factors is None:
            floats = host.value(self.vector)
            if floats is not None and not np.isfinite(floats).all():
                raise InputError(f"the value of {self.source} is not finite")
            if floats is None:
                return None
            basis, value = self.choice and self.choice.basis, exact.from_floats(floats)
            return basis.coefficients(*value) if basis else value
        fixed, place, free = self.factors
        left, right = fixed.value(host), free.value(host)
        return left and right and (right[0] * left[0][place], left[1] * right[1])


@dataclass(frozen=True, eq=False)
class ArrayTerms:
    """A flat list of `size` polynomials in the variables `names`.

    Term k belongs to entry `owners[k]`, and the owners ascend. It is `numerators[k] / denominator`
    times the monomial `rows[k]`, times item `columns[k]` of the vector (1, *blocks).
    """

    host: Host | None  # first, so that pickle asks the host before it meets a variable
    blocks: Sequence[VariableBlock]
    names: tuple[str, ...]
    size: int
    owners: Ints
    rows: Ints
    columns: Ints
    numerators: Objects
    denominator: int

    @classmethod
    def of_monomials(cls, names: tuple[str, ...], rows: Ints) -> ArrayTerms:
        """One entry for each monomial."""
        owners, ones = np.arange(len(rows)), np.ones(len(rows), dtype=object)
        return cls(None, (), names, len(rows), owners, rows, np.zeros_like(owners), ones, 1)

    @classmethod
    def of_numbers(cls, numerators: Objects, denominator: int) -> ArrayTerms:
        """One entry for each number."""
        ones = cls.of_monomials((), np.zeros((len(numerators), 0), dtype=np.int32))
        return replace(ones, numerators=numerators, denominator=denominator).merged()

    @classmethod
    def of_block(cls, block: VariableBlock, host: Host) -> ArrayTerms:
        """One entry for each decision variable."""
        ones = cls.of_monomials((), np.zeros((host.size(block.vector), 0), dtype=np.int32))
        return replace(ones, host=host, blocks=[block], columns=ones.owners + 1)

    @property
    def used(self) -> tuple[str, ...]:
        """The names of the variables that occur."""
        return tuple(self.names[j - 1] for j in monomials.used_variables(self.rows))

    @cached_property
    def starts(self) -> Ints:
        """Where the terms of each entry start, and where the last ones end."""
        return np.searchsorted(self.owners, np.arange(self.size + 1))

    @cached_property
    def block_starts(self) -> Ints:
        """The first column of each block, and then the number of columns."""
        sizes = [self.host.size(block.vector) for block in self.blocks] if self.host else []
        return np.cumsum([1, *sizes])

    def merged(self) -> ArrayTerms:
        """With the terms in order, like ones added up, and zeros left out."""
        keys = row_keys(np.column_stack([self.owners, self.rows, self.columns]))
        kept, sums, under = exact.collected(keys, self.numerators, self.denominator)
        rows = monomials.trimmed(self.rows[kept].astype(np.int32))
        terms = self.owners[kept], rows, self.columns[kept]
        return ArrayTerms(self.host, self.blocks, self.names, self.size, *terms, sums, under)

    def over(self, names: tuple[str, ...]) -> ArrayTerms:
        """The same polynomials for another list of variables."""
        return replace(self, names=names, rows=monomials.renumbered(self.rows, self.names, names))

    def _chosen(self, terms: Ints, owners: Ints, size: int) -> ArrayTerms:
        """These terms, for new owners."""
        parts = owners, self.rows[terms], self.columns[terms], self.numerators[terms]
        return ArrayTerms(self.host, self.blocks, self.names, size, *parts, self.denominator)

    def only(self, terms: Ints) -> ArrayTerms:
        """The same entries with only these terms."""
        return self._chosen(terms, self.owners[terms], self.size)

    def entry(self, index: int) -> ArrayTerms:
        """A list of one entry, with only the blocks that it uses."""
        span = np.arange(self.starts[index], self.starts[index + 1])
        entry = self._chosen(span, np.zeros_like(span), 1)
        if not self.blocks:
            return entry
        homes = np.searchsorted(self.block_starts, entry.columns, side="right")
        used = np.unique(homes[homes > 0]) - 1
        shifts = np.zeros(len(self.block_starts), dtype=np.intp)
        sizes = np.diff(self.block_starts)[used]
        shifts[used + 1] = 1 + np.cumsum(sizes) - sizes - self.block_starts[used]
        blocks = [self.blocks[k] for k in used]
        return replace(entry, blocks=blocks, columns=entry.columns + shifts[homes])

    def by_block(self) -> Iterator[ArrayTerms]:
        """For each block that occurs, its terms, with that block as the only one."""
        for block, (start, stop) in zip(self.blocks, pairwise(self.block_starts), strict=True):
            if len(terms := np.flatnonzero((start <= self.columns) & (self.columns < stop))):
                columns = self.columns[terms] - start + 1
                yield replace(self.only(terms), blocks=[block], columns=columns)

    def times(self, rows: Ints, numerators: Objects, denominator: int) -> ArrayTerms:
        """Each entry times the known polynomial with these terms, not yet merged."""
        return replace(
            self,
            rows=monomials.outer(self.rows, rows),
            owners=np.repeat(self.owners, len(rows)),
            columns=np.repeat(self.columns, len(rows)),
            numerators=np.outer(self.numerators, numerators).ravel(),
            denominator=self.denominator * denominator,
        )

    def _terms_of(self, entries: Ints) -> tuple[Ints, Ints]:
        """The pairs (k, term) with the term in entry `entries[k]`."""
        places, offsets = ragged_range(np.diff(self.starts)[entries])
        return places, self.starts[entries][places] + offsets

    def taken(self, entries: Ints) -> ArrayTerms:
        """The list of these entries, which may repeat."""
        places, terms = self._terms_of(entries)
        return self._chosen(terms, places, len(entries))

    def summed(self, targets: Ints, size: int) -> ArrayTerms:
        """Entry k is added to entry `targets[k]` of a list of that size."""
        return replace(self, owners=targets[self.owners], size=size).merged()

    def products(self, left: Ints, right: Ints) -> ArrayTerms:
        """Entry `left[k]` times entry `right[k]`, not yet merged. One of the two must be known."""
        counts = np.diff(self.starts)
        monomials.check_size(int(counts[left] @ counts[right]), 2 * self.rows.shape[1])
        owners, first = self._terms_of(left)
        pairs, second = self._terms_of(right[owners])
        first = first[pairs]
        return replace(
            self,
            size=len(left),
            owners=owners[pairs],
            rows=monomials.times(self.rows[first], self.rows[second]),
            columns=self.columns[first] + self.columns[second],
            numerators=self.numerators[first] * self.numerators[second],
            denominator=self.denominator**2,
        )

    def mapped(self, describe: Callable[[tuple[str, ...], Ints], LinearMap]) -> ArrayTerms:
        """Each entry's image under the linear map that `describe` gives for names and rows."""
        table, places = unique_rows(self.rows)
        image = describe(self.names, table)
        counts = np.bincount(image.sources, minlength=len(table))
        sources, offsets = ragged_range(counts[places])
        starts = (np.cumsum(counts) - counts)[places]
        images = np.argsort(image.sources, kind="stable")[starts[sources] + offsets]
        terms = self.only(sources)
        return replace(
            terms,
            names=image.names,
            rows=image.rows[images],
            numerators=terms.numerators * image.numerators[images],
            denominator=self.denominator * image.denominator,
        ).merged()

    def derivatives(self, names: tuple[str, ...]) -> ArrayTerms:
        """Each entry's derivative in each of `names`, which vary fastest."""
        place = {name: k for k, name in enumerate(names)}
        places = np.array([-1, *(place.get(name, -1) for name in self.names)])[self.rows]
        terms, factors = np.nonzero(places >= 0)  # the product rule: leave out one factor at a time
        owners = self.owners[terms] * len(names) + places[terms, factors]
        result = self._chosen(terms, owners, self.size * len(names))
        result.rows[np.arange(len(terms)), factors] = 0
        return replace(result, rows=np.sort(result.rows, axis=1)).merged()

    def solved(self) -> ArrayTerms | None:
        """At the decision variables' values, or None before a solve."""
        if self.host is None:
            return self
        values = [value for block in self.blocks if (value := block.value(self.host))]
        if len(values) < len(self.blocks):
            return None
        factors, under = exact.joined([(exact.integers([1]), 1), *values])
        return replace(
            self,
            host=None,
            blocks=(),
            columns=np.zeros_like(self.columns),
            numerators=self.numerators * factors[self.columns],
            denominator=self.denominator * under,
        ).merged()

    def for_solver(self) -> ArrayTerms:
        """With columns for the entries of the blocks' vectors. This makes their bases final."""
        choices = [block.choice for block in self.blocks]
        for choice in filter(None, choices):
            choice.settle()
        return self.in_bases([choice.basis if choice else None for choice in choices])

    def in_bases(self, bases: Sequence[Basis | None]) -> ArrayTerms:
        """With columns for the weights of these bases, one a block. It is not for arithmetic."""
        result = self
        for basis, (start, stop) in zip(bases, pairwise(self.block_starts), strict=True):
            if basis is None:
                continue
            inside = (start <= result.columns) & (result.columns < stop)
            own, others = np.flatnonzero(inside), np.flatnonzero(~inside)
            owners, weights, factors = basis.expanded(result.columns[own] - start)
            terms = result.only(np.concatenate([others, own[owners]]))
            unchanged = np.full(len(others), basis.denominator, dtype=object)
            result = replace(
                terms,
                columns=np.concatenate([result.columns[others], start + weights]),
                numerators=terms.numerators * np.concatenate([unchanged, factors]),
                denominator=result.denominator * basis.denominator,
            ).merged()
        return result

    def coefficients(self) -> Sparse:
        """From (1, *vectors) to each entry's coefficients, in floats. It has at least one row."""
        terms = self.for_solver()
        keys, places = unique_rows(np.column_stack([terms.owners, terms.rows]))
        return terms.to_floats(places, max(len(keys), 1))

    def to_floats(self, places: Ints, height: int) -> Sparse:
        """The matrix from (1, *blocks) that has merged term k in the row `places[k]`.

        Each float is off by at most a rounding of the largest in its column: a column that is too
        small for that to hold is refused.
        """
        values = exact.to_floats(self.numerators, self.denominator)
        is_tiny = np.abs(values) < _LEAST_NORMAL
        if not np.isin(self.columns[is_tiny], self.columns[~is_tiny]).all():
            raise InputError(
                "the known part, or all that multiplies one decision variable, is below the range "
                "of floats (2.2e-308), so a solver would not see it: rescale the polynomial or its "
                "variables"
            )
        shape = height, int(self.block_starts[-1])
        matrix = sparse.csr_array((values, (places, self.columns)), shape)
        matrix.eliminate_zeros()
        return matrix

    def at(self, points: Floats) -> Sparse:
        """From (1, *blocks) to each entry's value at each row of `points`; entries vary fastest."""
        floats = exact.to_floats(self.numerators, self.denominator)
        values = (monomials.evaluate(self.rows, points) * floats).ravel()
        if self.host and not np.isfinite(values).all():
            raise InputError("the value at this point is not within the range of floats (1.8e308)")
        rows = np.add.outer(np.arange(len(points)) * self.size, self.owners).ravel()
        shape = len(points) * self.size, int(self.block_starts[-1])
        return sparse.csr_array((values, (rows, np.tile(self.columns, len(points)))), shape)


def common_host(given: Iterable[Host | None]) -> Host | None:
    """The one library that all decision variables come from, if there are any."""
    hosts = {host.name: host for host in given if host}
    if len(hosts) > 1:
        raise InputError("one polynomial cannot mix CVXPY and PICOS variables")
    return next(iter(hosts.values()), None)


def concatenated(parts: Sequence[ArrayTerms]) -> ArrayTerms:
    """One list after the other, with their variables and blocks in common."""
    host = common_host(p.host for p in parts)
    names = monomials.merged_names(*(p.names for p in parts))
    blocks = {id(block.source): block for p in parts for block in p.blocks}
    sizes = [host.size(block.vector) for block in blocks.values()] if host else []
    starts = dict(zip(blocks, np.cumsum([1, *sizes]).tolist(), strict=False))
    columns = []
    for p in parts:
        shifts = np.array([0, *(starts[id(block.source)] for block in p.blocks)])
        shifts[1:] -= p.block_starts[:-1]
        columns.append(p.columns + shifts[np.searchsorted(p.block_starts, p.columns, side="right")])
    tops = np.cumsum([0, *(p.size for p in parts)]).tolist()
    return ArrayTerms(
        host,
        list(blocks.values()),
        names,
        tops[-1],
        np.concatenate([p.owners + top for p, top in zip(parts, tops, strict=False)]),
        monomials.stacked(*(monomials.renumbered(p.rows, p.names, names) for p in parts)),
        np.concatenate(columns),
        *exact.joined([(p.numerators, p.denominator) for p in parts]),
    )
