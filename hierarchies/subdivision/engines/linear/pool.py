"""The columns of a problem's linear programs, and the rows that are known from the start.

A row is a constraint or 1, times some bound factors or *sides*, 1 + z_j and 1 - z_j. Sides alone
give the McCormick inequalities and their like of higher degree, which are the same in every box.
With a constraint they give RLT rows (reformulation-linearization); an equality takes z_j itself.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Floats, Ints, ragged_range
from gddsos.polynomials import monomials
from gddsos.proving import sparsity
from hierarchies.subdivision.engines.linear.rows import Rows
from hierarchies.subdivision.root import Root

# A linear constraint is multiplied by a variable if this part of the products occur already. An
# equality is worth new columns, since it needs no rows of its own to tie them down.
_KNOWN_PART = {"equality": 0.3, "inequality": 0.99}
_MOST_NEW_COLUMNS = 1000
_MOST_BLOCK_FILL = 1.5  # blocks for squares may have this many columns for each that occurs


class _Entries(NamedTuple):
    """Rows before their columns are numbered: entry e is `weights[e] * values[sources[e]]`."""

    constraints: Ints  # for each row, the number of its constraint in `Root.constraints`, or -1
    sides: Ints  # for each row, its sides: j or -j for variable j from 1, padded with zeros
    owners: Ints
    monomials: Ints
    sources: Ints
    weights: Floats


def side_entry_count(rows: Ints) -> float:
    """How many entries the McCormick rows have for these monomials, at most."""
    return float(np.sum(4.0 ** np.minimum(monomials.degrees(rows), 100)))


class CutPool:
    """The cut pool and its columns. Column 0 is the constant 1, and column j is variable j from 1.

    Attributes:
        table: The monomial of each column.
        pairs: Its last two variables, which are all that it has up to degree 2.
        places: The column of each coefficient of `Root.taylor`.
        owners: The polynomial of each such coefficient: 0 for the cost, then the constraints.
        constraints, sides: What each row is.
        first_rows: How many rows, at the start, are plain constraints.
        blocks: Sets of variables, from 1, all of whose products of two are columns.
        squared: The variables, from 1, whose squares the solver would like to make too small.
    """

    def __init__(self, root: Root) -> None:
        self.dim, supports = len(root.low), root.taylor.supports
        self.names = [name for name, _ in root.constraints]
        self.owners = np.repeat(np.arange(len(supports)), list(map(len, supports)))
        self._coefficients = monomials.stacked(*supports)
        binary = {("equality", k) for k in root.discrete.binary.values()}
        used = [k for k, name in enumerate(self.names) if name not in binary]
        self._is_used = np.isin(self.owners - 1, used)
        occurring = monomials.union(
            monomials.pure_powers(np.arange(self.dim + 1), 1),
            self._coefficients[self._is_used | (self.owners == 0)],
        )
        self.squared = _pushed_down(root)
        self.blocks = _blocks(occurring, self.squared)
        varying = [self._plain(used), *self._products(root, used, occurring)]
        in_blocks = (monomials.up_to(np.array(block), 2) for block in self.blocks)
        self.table = monomials.union(occurring, *(part.monomials for part in varying), *in_blocks)
        self.pairs = monomials.padded(self.table, 2)
        self.places = np.maximum(monomials.locate(self._coefficients, self.table), 0)
        self.first_rows, self.varying_count = len(used), sum(len(p.sides) for p in varying)
        degrees = monomials.degrees(self.table)
        steady = [
            _side_products(monomials.padded(self.table[degrees == degree], degree))
            for degree in range(2, self.table.shape[1] + 1)
        ]
        self._assemble([*varying, *steady])

    def priced(self, values: Floats) -> Floats:
        """The value at each slot, as boxes x slots, from the coefficients as terms x boxes."""
        prices = np.ones((values.shape[1], self._pricing.shape[0] + 1))
        prices[:, 1:] = (self._pricing @ values).T
        return prices

    def rows(self, labels: Ints) -> Rows:
        """Some rows of the pool."""
        starts = self._matrix.indptr[labels]
        lengths = self._matrix.indptr[labels + 1] - starts
        owners, steps = ragged_range(lengths)
        entries = starts[owners] + steps
        is_varying = entries < self._pricing.shape[0]
        return Rows(
            labels.astype(np.int32),
            lengths,
            np.zeros(len(labels), dtype=np.int8),
            self._matrix.indices[entries].astype(np.int32),
            np.where(is_varying, entries + 1, 0).astype(np.int32),
            np.where(is_varying, 1.0, self._matrix.data[entries]),
            self.no_roots,
        )

    def shortfalls(self, prices: Floats, solution: Floats) -> Floats:
        """By how much each row fails at a solution, for its length."""
        self._matrix.data[: len(prices) - 1] = prices[1:]
        values = self._matrix @ solution
        return np.where(self.is_equality, np.abs(values), -values) * self._per_length

    @property
    def no_roots(self) -> Floats:
        """The `roots` of rows among which there is no square."""
        return np.zeros((0, len(self.squared) + 1))

    @property
    def entry_count(self) -> int:
        """What the work of `shortfalls` follows."""
        return int(self._matrix.nnz)

    def _plain(self, used: list[int]) -> _Entries:
        sources = np.flatnonzero(self._is_used)
        return _Entries(
            np.array(used, dtype=np.intp),
            np.zeros((len(used), 0), dtype=np.int32),
            np.searchsorted(used, self.owners[sources] - 1),
            self._coefficients[sources],
            sources,
            np.ones(len(sources)),
        )

    def _products(self, root: Root, used: list[int], occurring: Ints) -> list[_Entries]:
        """Linear constraints times the variables that meet enough of their own."""
        linear = np.array([k for k in used if root.constraints[k][1].degree == 1], dtype=np.intp)
        pairs = monomials.padded(occurring[monomials.degrees(occurring) == 2], 2)
        if not len(linear) or not len(pairs):
            return []
        chosen = np.flatnonzero(np.isin(self.owners - 1, linear))
        variables = self._coefficients[chosen, -1]
        holds = sparse.csr_array(
            (1.0 * (variables > 0), (np.searchsorted(linear, self.owners[chosen] - 1), variables)),
            shape=(len(linear), self.dim + 1),
        )
        # A variable counts as meeting itself, since its square is cheap and often known.
        own = np.unique(pairs)
        at = np.r_[pairs[:, 0], pairs[:, 1], own], np.r_[pairs[:, 1], pairs[:, 0], own]
        meets = sparse.csr_array((np.ones(len(at[0])), at), shape=(self.dim + 1,) * 2).sign()
        known, sizes = (holds @ meets).tocoo(), holds.sum(axis=1)
        if not known.nnz:
            return []
        is_equality = np.array([self.names[k][0] == "equality" for k in linear])[known.row]
        missing = sizes[known.row] - known.data
        is_own = np.asarray(holds[known.row, known.col]).ravel() > 0
        part = (known.data - 0.5 * is_own * is_equality) / sizes[known.row]
        is_wanted = part >= np.where(
            is_equality, _KNOWN_PART["equality"], _KNOWN_PART["inequality"]
        )
        is_wanted &= sizes[known.row] > 1
        order = np.flatnonzero(is_wanted)[np.argsort(-part[is_wanted], kind="stable")]
        order = order[np.cumsum(missing[order]) <= 2 * _MOST_NEW_COLUMNS]
        constraints, by = linear[known.row[order]], known.col[order]
        is_equality = is_equality[order]
        return [
            self._times(constraints[is_equality], by[is_equality], keeps_own=False),
            self._times(constraints[~is_equality], by[~is_equality], keeps_own=True),
            self._times(constraints[~is_equality], -by[~is_equality], keeps_own=True),
        ]

    def _times(self, constraints: Ints, sides: Ints, keeps_own: bool) -> _Entries:
        """Each constraint times z_j or -z_j, and with `keeps_own` plus itself."""
        starts = np.searchsorted(self.owners, constraints + 1)
        owners, steps = ragged_range(np.searchsorted(self.owners, constraints + 2) - starts)
        sources = starts[owners] + steps
        own = monomials.padded(self._coefficients[sources], 1)
        rows, weights = monomials.times(own, np.abs(sides)[owners, None]), np.sign(sides)[owners]
        if keeps_own:
            rows, weights = monomials.stacked(rows, own), np.r_[weights, np.ones(len(own))]
            owners, sources = np.tile(owners, 2), np.tile(sources, 2)
        return _Entries(constraints, sides[:, None], owners, rows, sources, 1.0 * weights)

    def _assemble(self, parts: list[_Entries]) -> None:
        self.constraints = np.concatenate([part.constraints for part in parts])
        self.sides = monomials.stacked(*(part.sides for part in parts))
        firsts = np.cumsum([0, *(len(part.sides) for part in parts)])
        width = len(self.table)
        keys = np.concatenate(
            [
                (part.owners + first) * width + monomials.locate(part.monomials, self.table)
                for part, first in zip(parts, firsts, strict=False)
            ]
        )
        keys, entries = np.unique(keys, return_inverse=True)
        weights = np.concatenate([part.weights for part in parts])
        sources = np.concatenate([part.sources for part in parts])
        starts = np.searchsorted(keys, np.arange(firsts[-1] + 1) * width)
        data = np.bincount(entries, weights, len(keys))
        self._matrix = sparse.csr_array((data, keys % width, starts), shape=(firsts[-1], width))
        is_priced = sources >= 0
        self._pricing = sparse.csr_array(
            (weights[is_priced], (entries[is_priced], sources[is_priced])),
            shape=(starts[self.varying_count], len(self.owners)),
        )
        kinds: Bools = np.array([*(kind == "equality" for kind, _ in self.names), False])
        self.is_equality = kinds[self.constraints]
        self._per_length = 1 / np.sqrt(np.maximum(np.diff(starts), 1))


def _side_products(rows: Ints) -> _Entries:
    """For each monomial, its McCormick rows: the products of one side for each of its factors."""
    degree = rows.shape[1]
    subsets = np.array(list(product((0, 1), repeat=degree)))
    signs = 1 - 2 * subsets
    # Where a variable repeats, the order of its sides does not matter.
    is_repeat = (rows[:, None, 1:] == rows[:, None, :-1]) & (signs[:, 1:] > signs[:, :-1])
    which, pattern = np.nonzero(~is_repeat.any(axis=2))
    divisors = np.sort(rows[:, None, :] * subsets.astype(np.int32), axis=2)
    weights = (-1.0) ** (subsets @ subsets.T)
    return _Entries(
        np.full(len(which), -1),
        rows[which] * signs[pattern],
        np.repeat(np.arange(len(which)), len(subsets)),
        divisors[which].reshape(-1, degree),
        np.full(len(which) * len(subsets), -1),
        weights[pattern].ravel(),
    )


def _pushed_down(root: Root) -> Ints:
    """The variables with a power that is convex in the cost or in a constraint, or may be so."""
    found = []
    signs = [1, *(-1 if kind == "inequality" else 0 for (kind, _), _ in root.constraints)]
    for sign, p in zip(signs, [root.standard.cost, *(p for _, p in root.constraints)], strict=True):
        if p.degree > 1:
            rows = p.terms.rows
            is_concave = (monomials.degrees(rows) == 2) & (sign * p.coefficients < 0)
            found.append(rows[:, 1:][(rows[:, 1:] == rows[:, :-1]) & ~is_concave[:, None]])
    variables = np.setdiff1d(np.concatenate([[0], *found]), [0])
    return np.setdiff1d(variables, np.array(list(root.discrete.binary), dtype=np.intp) + 1)


def _blocks(occurring: Ints, squared: Ints) -> list[sparsity.Clique]:
    """The cliques in which these variables meet."""
    pairs = monomials.padded(occurring[monomials.degrees(occurring) == 2], 2)
    pairs = pairs[(pairs[:, 0] != pairs[:, 1]) & np.isin(pairs, squared).all(axis=1)]
    if not len(pairs):
        return []
    cliques = sparsity.cliques(sparsity.variable_sets(pairs))
    filled = {(i, j) for clique in cliques for i in clique for j in clique if i < j}
    return cliques if len(filled) <= _MOST_BLOCK_FILL * len(pairs) else []
