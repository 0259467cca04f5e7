"""`ArrayTerms`: many polynomials, known or affine, as one table of terms with exact arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints, Objects, Sparse, ragged_range, unique_rows
from gddsos.conic.hosts import Host
from gddsos.errors import InputError
from gddsos.modelling.affine_terms import AffineTerms, VariableBlock, common_host
from gddsos.modelling.exact_matrix import ExactMatrix, joined
from gddsos.polynomials import exact, monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import LinearMap, Terms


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

    @classmethod
    def of_one(cls, p: AffineTerms) -> ArrayTerms:
        """A single entry."""
        known, matrix = p.known.terms, p.matrix
        rows = monomials.stacked(known.rows, p.rows[matrix.rows])
        columns = np.concatenate([np.zeros(len(known.rows), dtype=np.intp), matrix.columns + 1])
        values = joined([known.exact, (matrix.numerators, matrix.denominator)])
        return cls(p.host, p.blocks, p.variables, 1, np.zeros_like(columns), rows, columns, *values)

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
        keys, places = unique_rows(np.column_stack([self.owners, self.columns, self.rows]))
        sums = exact.grouped_sums(self.numerators, places, len(keys))
        is_kept = sums.astype(bool)
        keys = keys[is_kept]
        terms = keys[:, 0], monomials.trimmed(keys[:, 2:].astype(np.int32)), keys[:, 1]
        values = exact.reduced(sums[is_kept], self.denominator)
        return ArrayTerms(self.host, self.blocks, self.names, self.size, *terms, *values)

    def entry(self, index: int) -> Polynomial | AffineTerms:
        """One polynomial, with only the blocks that it uses."""
        span = np.arange(self.starts[index], self.starts[index + 1])
        fixed, free = span[self.columns[span] == 0], span[self.columns[span] > 0]
        known = Polynomial(
            Terms.from_exact(self.names, self.rows[fixed], self.numerators[fixed], self.denominator)
        )
        if self.host is None:
            return known
        homes = np.searchsorted(self.block_starts, self.columns[free], side="right") - 1
        used, places = np.unique(homes, return_inverse=True)
        starts = np.cumsum([0, *np.diff(self.block_starts)[used]])
        columns = self.columns[free] - self.block_starts[homes] + starts[places]
        values, shape = (self.numerators[free], self.denominator), (len(free), int(starts[-1]))
        matrix = ExactMatrix(np.arange(len(free)), columns, *values, shape)
        blocks = [self.blocks[k] for k in used]
        return AffineTerms.of(known, self.rows[free], matrix, blocks, self.host)

    def _chosen(self, terms: Ints, owners: Ints, size: int) -> ArrayTerms:
        """These terms, for new owners."""
        parts = owners, self.rows[terms], self.columns[terms], self.numerators[terms]
        return ArrayTerms(self.host, self.blocks, self.names, size, *parts, self.denominator)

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
        """Entry `left[k]` times entry `right[k]`, not yet merged."""
        is_free = np.bincount(self.owners[self.columns > 0], minlength=self.size) > 0
        if (is_free[left] & is_free[right]).any():  # affine only where one side has Parameters
            factors = zip(map(self._affine, left), map(self._affine, right), strict=True)
            return concatenated([ArrayTerms.of_one(p.times(q)) for p, q in factors])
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

    def _affine(self, index: int) -> AffineTerms:
        p = self.entry(index)
        return p if isinstance(p, AffineTerms) else AffineTerms.of_known(p)

    def mapped(self, describe: Callable[[tuple[str, ...], Ints], LinearMap]) -> ArrayTerms:
        """Each entry's image under the linear map that `describe` gives for names and rows."""
        image = describe(self.names, self.rows)
        terms = self._chosen(image.sources, self.owners[image.sources], self.size)
        return replace(
            terms,
            names=image.names,
            rows=image.rows,
            numerators=terms.numerators * image.numerators,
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
        factors, under = joined([(exact.integers([1]), 1), *values])
        return replace(
            self,
            host=None,
            blocks=(),
            columns=np.zeros_like(self.columns),
            numerators=self.numerators * factors[self.columns],
            denominator=self.denominator * under,
        ).merged()

    def coefficients(self) -> Sparse:
        """From (1, *blocks) to each entry's coefficients, in floats. It has at least one row."""
        keys, places = unique_rows(np.column_stack([self.owners, self.rows]))
        shape = max(len(keys), 1), int(self.block_starts[-1])
        values = self.numerators, self.denominator
        return ExactMatrix(places, self.columns, *values, shape).to_floats()

    def at(self, points: Floats) -> Sparse:
        """From (1, *blocks) to each entry's value at each row of `points`; entries vary fastest."""
        floats = exact.to_floats(self.numerators, self.denominator)
        values = (monomials.evaluate(self.rows, points) * floats).ravel()
        if self.host and not np.isfinite(values).all():
            raise InputError("the value at this point is not within the range of floats (1.8e308)")
        rows = np.add.outer(np.arange(len(points)) * self.size, self.owners).ravel()
        shape = len(points) * self.size, int(self.block_starts[-1])
        return sparse.csr_array((values, (rows, np.tile(self.columns, len(points)))), shape)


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
        *joined([(p.numerators, p.denominator) for p in parts]),
    )
