"""The columns of a level: its multipliers' pieces, all or those that the terms call for."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Bools, Ints, ragged_range, unique_rows
from gddsos.polynomials import monomials
from gddsos.proving.pieces import Kind, Pieces, free_kind, gram_kind
from gddsos.proving.representation import Batch, spelled
from hierarchies.levels.factors import Factors, Products
from hierarchies.levels.groups import Group, merged
from hierarchies.levels.level import whole_batches


class Columns(NamedTuple):
    """Pieces of one kind, each with its product. Without a kind, they are whole multipliers."""

    batch: Batch
    kind: Kind | None = None

    @property
    def coefficient_count(self) -> int:
        """Of all together."""
        return len(self.batch.products) * len(self.batch.lift.rows)

    def some(self, chosen: Bools) -> Batch:
        """The marked ones."""
        lift, products, letters = self.batch
        return Batch(lift, products[chosen], letters[chosen])


def level_columns(
    factors: Factors,
    groups: Iterable[Group],
    formulation: str,
    support: Ints | None = None,
    exempt: Iterable[Group] = (),
) -> list[Columns]:
    """The pieces of these multipliers, each piece once.

    With a `support`, a multiplier keeps only its even monomials, and those that a term of its
    product takes to the support or to an even monomial. That is the first step of term sparsity.
    Those of `exempt` keep all.
    """
    whole: list[Columns] = []
    kinds = {}
    parts: dict[Hashable, list[tuple[Ints, Ints]]] = defaultdict(list)
    listed = [(group, support) for group in merged(groups)]
    for group, known in [*listed, *((group, None) for group in merged(exempt))]:
        span = monomials.up_to(np.arange(1, group.cliques.shape[1] + 1), group.degree)
        letters = np.pad(group.cliques, ((0, 0), (1, 0)))[..., None]
        for members, rows in _supports(factors, group.products, letters, span, known):
            pieces = _pieces(group, rows, formulation)
            if pieces is None:
                own = group._replace(
                    products=group.products[members], cliques=group.cliques[members]
                )
                whole += map(Columns, whole_batches([own], formulation))
                continue
            for kind, local in pieces:
                count, size, width = local.shape
                spelt = spelled(letters[members], local.reshape(count * size, width))
                kinds[kind.key] = kind
                parts[kind.key].append((np.repeat(group.products[members], count, axis=0), spelt))
    apart = (_distinct(kinds[key], alike) for key, alike in parts.items())
    return [each for each in (*whole, *apart) if len(each.batch.products)]


def _pieces(group: Group, rows: Ints, formulation: str) -> list[Pieces] | None:
    if group.cone is None:
        return [Pieces(free_kind(), rows[:, None])]
    if not group.degree:
        return [Pieces(gram_kind(1), rows[:, None])]
    return group.cone.rules.pieces(rows, group.degree, formulation)


def _supports(
    factors: Factors, products: Ints, letters: Ints, span: Ints, support: Ints | None
) -> Iterator[tuple[Ints, Ints]]:
    """Multipliers that keep the same monomials of `span`, with those monomials."""
    if support is None or len(span) == 1:
        yield np.arange(len(products)), span
        return
    expanded = Products(factors, products)
    owners, _ = ragged_range(expanded.sizes)
    monomials.check_size(len(owners) * len(span), span.shape[1] + expanded.rows.shape[1])
    met = monomials.times(
        np.repeat(expanded.rows, len(span), axis=0), spelled(letters[owners], span)
    )
    is_known = monomials.is_even(met) | (monomials.locate(met, support) >= 0)
    starts = np.cumsum(expanded.sizes) - expanded.sizes
    kept = np.logical_or.reduceat(is_known.reshape(-1, len(span)), starts) | monomials.is_even(span)
    alike = defaultdict(list)
    for k, mask in enumerate(kept):
        alike[mask.tobytes()].append(k)
    for members in alike.values():
        yield np.array(members), span[kept[members[0]]]


def _distinct(kind: Kind, parts: list[tuple[Ints, Ints]]) -> Columns:
    products, letters = (monomials.stacked(*each) for each in zip(*parts, strict=True))
    size, width = int(kind.lift.rows.max()), letters.shape[1]
    table = unique_rows(np.hstack([products, letters.reshape(len(products), size * width)]))[0]
    products, letters = np.hsplit(table, [products.shape[1]])
    return Columns(Batch.of(kind.lift, products, letters.reshape(len(table), size, width)), kind)
