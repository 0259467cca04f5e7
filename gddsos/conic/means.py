"""Geometric means as cones, in three equivalent formulations.

A term c * geomean(X_1, ..., X_m) is dominated by b_1 X_1 + ... + b_m X_m on all X >= 0 exactly when
m * geomean(b) >= |c|. Each X is a *slot* with a budget, and the b are the term's *shares* of those
budgets. With the pure powers x_j^m as slots, this is the set F(A) of Shi and Zuluaga.

- `power`: one (m + 1)-dimensional power cone a term.
- `chain`: m - 1 three-dimensional power cones a term.
- `soc`: a binary tree of second-order cones over each term's sorted slots. Terms share the inner
  nodes, so a quartic costs one cone a term and one a pair of variables.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints, unique_rows
from gddsos.conic.program import NONNEGATIVE, SOC, BasicCone, Builder, Constraints
from gddsos.errors import InputError

FORMULATIONS = ("soc", "power", "chain")  # from the fastest and steadiest, as measured


class Means(NamedTuple):
    """The variables `columns` draw on the budgets of `slots`.

    `shares(x)` gives the shares, terms x m, at a solution x. Leading axes of x are kept.
    """

    slots: Ints
    columns: Ints
    shares: Callable[[Floats], Floats]


def formulations(choice: str) -> tuple[str, ...]:
    """The formulations to try in turn for a user's choice."""
    if choice == "auto":
        return FORMULATIONS
    if choice not in FORMULATIONS:
        raise InputError(f"formulation must be 'auto', 'soc', 'power' or 'chain', not {choice!r}")
    return (choice,)


def dominate(builder: Builder, slots: Ints, inner: Ints, formulation: str) -> Means:
    """Dominate terms whose coefficients are the variables `inner`; `slots` has sorted rows.

    The caller still has to keep the draws on each slot within its budget.
    """
    if formulation == "soc" or not len(slots):
        return _Tree(builder, slots).means(inner)
    count, order = slots.shape
    shares = builder.variables(count, order)
    if formulation == "power" and order > 2:
        scales = [1.0] * order + [1 / order]
        builder.add_each(BasicCone("mean", order + 1), np.column_stack([shares, inner]), scales)
    else:
        tails = np.column_stack([inner, builder.variables(count, order - 2), shares[:, -1]])
        for k in range(order - 1):
            columns = np.column_stack([shares[:, k], tails[:, k + 1], tails[:, k]])
            scales = [1.0, 1.0, 1.0 if k else 1 / order]
            builder.add_each(BasicCone("power", 3, 1 / (order - k)), columns, scales)
    return Means(slots.ravel(), shares.ravel(), lambda x: x[..., shares])


def h_plus_constraints(indices: Ints, dim: int, formulation: str) -> Constraints:
    """F(A), for a symmetric tensor of any order with these sorted off-diagonal indices.

    The columns are the `dim` diagonal entries, then the coefficient of each off-diagonal term in
    the tensor's polynomial, then auxiliary variables. The last `dim` rows are the budgets.
    """
    builder = Builder(width=0)
    diagonal, inner = builder.variables(dim), builder.variables(len(indices))
    means = dominate(builder, indices, inner, formulation)
    builder.add(NONNEGATIVE, dim, (diagonal, diagonal, 1.0), (means.slots, means.columns, -1.0))
    return builder.finish()


class _Tree:
    """Nodes stand for geometric means of slots, and are numbered after the slots.

    A node buys amounts a and b of its two halves, and so supplies up to 2 sqrt(a b) of itself to
    the nodes above. A mean of an odd number of slots is padded with itself to get two halves.
    """

    def __init__(self, builder: Builder, slots: Ints) -> None:
        self.builder, self.slots = builder, slots
        self.first_node = self.next_node = int(slots.max(initial=0)) + 1
        self.sources: list[Ints] = []  # column `purchases[k]` buys from `sources[k]`
        self.purchases: list[Ints] = []
        self.inner_nodes: list[tuple[Ints, Ints]] = []  # node numbers, and their two purchases

    def means(self, inner: Ints) -> Means:
        count, order = self.slots.shape
        terms = np.arange(count)
        if order % 2:  # a padded root is a node like any other, and |c| buys from it
            modulus = self.builder.variables(count)
            pair = np.column_stack([2 * terms, 2 * terms + 1])
            entries = (pair, modulus[:, None], 1.0), (pair, inner[:, None], [1.0, -1.0])
            self.builder.add(NONNEGATIVE, 2 * count, *entries)
            shares = self._buy(self.slots, modulus)
        else:
            bought, shares = self._halves(self.slots)
            self._cones(bought, terms, inner)
        sources, purchases = np.concatenate(self.sources), np.concatenate(self.purchases)
        from_node = sources >= self.first_node
        if self.inner_nodes:
            nodes, bought = map(np.concatenate, zip(*self.inner_nodes, strict=True))
            buyers = sources[from_node] - self.first_node
            self._cones(bought[np.argsort(nodes)], buyers, purchases[from_node])

        def read(x: Floats) -> Floats:
            x = np.maximum(x, 0.0)
            demand = np.zeros((self.next_node, *x.shape[:-1]))
            np.add.at(demand, sources, np.moveaxis(x[..., purchases], -1, 0))
            return shares(x, np.moveaxis(demand, 0, -1))

        return Means(sources[~from_node], purchases[~from_node], read)

    def _cones(self, bought: Ints, owners: Ints, supplies: Ints) -> None:
        """4 a b >= (the sum of a cone's supplies)^2, for each pair (a, b) bought."""
        top = 3 * np.arange(len(bought))[:, None]
        entries = (
            (top, bought, 1.0),
            (top + 1, bought, [1.0, -1.0]),
            (3 * owners + 2, supplies, 1.0),
        )
        self.builder.add(SOC, len(bought), *entries)

    def _halves(self, rows: Ints) -> tuple[Ints, Callable[[Floats, Floats], Floats]]:
        """Buy both halves of each row; also how to read off what that takes from each place."""
        count, half = len(rows), rows.shape[1] // 2
        bought = self.builder.variables(count, 2)
        taken = self._buy(rows.reshape(2 * count, half), bought.ravel())
        return bought, lambda x, demand: taken(x, demand).reshape(*x.shape[:-1], count, 2 * half)

    def _buy(self, rows: Ints, columns: Ints) -> Callable[[Floats, Floats], Floats]:
        """Let `columns` buy the means of `rows`, making the nodes that this needs."""
        width = rows.shape[1]
        mixed = rows[:, 0] != rows[:, -1] if len(rows) else np.zeros(0, dtype=bool)
        distinct, places = unique_rows(rows[mixed])
        nodes = self.next_node + np.arange(len(distinct))
        self.next_node += len(nodes)
        sources = rows[:, 0].astype(np.intp) if len(rows) else nodes
        sources[mixed] = nodes[places]
        self.sources.append(sources)
        self.purchases.append(columns)
        if len(nodes):
            bought, below = self._halves(
                np.column_stack([distinct, nodes]) if width % 2 else distinct
            )
            self.inner_nodes.append((nodes, bought))

        def taken(x: Floats, demand: Floats) -> Floats:
            result = np.repeat(x[..., columns, None] / max(width, 1), width, axis=-1)
            if len(nodes):  # a node's cost falls on its outside buyers, in proportion
                cost, outside = below(x, demand), demand[..., nodes]
                if width % 2:
                    cost, outside = cost[..., :-1], outside - cost[..., -1]
                part = x[..., columns[mixed]] / np.maximum(outside, 1e-300)[..., places]
                result[..., mixed, :] = np.minimum(part, 1.0)[..., None] * cost[..., places, :]
            return result

        return taken
