"""Writing the duals of a linear program as the checker's `identity`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.certificates import rule
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.rule import Step
from hierarchies.subdivision.engines.linear.cycles import triangles
from hierarchies.subdivision.engines.linear.planes import Plane
from hierarchies.subdivision.engines.linear.pool import CutPool
from hierarchies.subdivision.engines.linear.rows import CYCLE, Rows
from hierarchies.subdivision.engines.linear.squares import ROOT_BITS
from hierarchies.subdivision.root import Root

_ONE = [["1", [[0, "1"]]]]  # the square of the table's first monomial, which is the constant


class Glossary(NamedTuple):
    """What it takes to read labels and columns. It is small, so that workers can send it back.

    Attributes:
        binary: For each binary variable from 1 whose square is a column, its equality with the
            coefficient of x^2 there.
        powers: The name of each power that has lines.
    """

    names: list[Factor]
    constraints: Ints
    sides: Ints
    pairs: Ints
    squared: Ints
    binary: dict[int, tuple[int, Fraction]]
    powers: list[Factor]

    @classmethod
    def of(cls, root: Root, pool: CutPool, squared_binary: Ints, powers: list[Factor]) -> Glossary:
        """The glossary of a pool."""
        numbers = (root.discrete.binary[j - 1] for j in squared_binary.tolist())
        binary = {
            j: (k, root.standard.equalities[k].terms.by_monomial()[j - 1, j - 1])
            for j, k in zip(squared_binary.tolist(), numbers, strict=True)
        }
        return cls(
            pool.names, pool.constraints, pool.sides, pool.pairs, pool.squared, binary, powers
        )


@dataclass(frozen=True, slots=True)
class DualIdentity:
    """The rows that carry a dual, in floats.

    Attributes:
        labels, duals: The rows of the pool, with each constraint's own scale taken out.
        found, found_duals: The cycles and squares.
        on_binary: What is left on the square of each of `Glossary.binary`, where z^2 = 1.
        pinned: For each variable, -1 or 1 if the program held z there, else 0.
        weight: That of the cost divided by `unit`, or 0 for an identity with no goal.
        lines: For each line its power, its a, b and c, and its dual.
        planes: Each plane with its dual.
    """

    glossary: Glossary
    labels: Ints
    duals: Floats
    exponents: Ints
    found: Rows | None
    found_duals: Floats
    on_binary: Floats
    pinned: Ints
    weight: float
    unit: float
    lines: tuple[Ints, Floats, Floats] | None = None
    planes: Sequence[tuple[Plane, float]] = ()
    keep: list[tuple[int, float, float]] | None = None

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        found = 0 if self.found is None else self.found.nbytes + 1000
        found += sum(part.nbytes for part in self.lines or ())
        found += sum(300 + 32 * len(slopes) for (_, slopes, _), _ in self.planes)
        return 14 * len(self.labels) + self.on_binary.nbytes + self.pinned.nbytes + found + 600

    def step(self) -> Step:
        """The checker's step."""
        scale = Fraction(self.unit) / Fraction(self.weight or 1)
        terms = _Terms([0, *self.pinned.tolist()], scale)
        self._write_pool_rows(terms)
        if self.found is not None:
            self._write_found_rows(terms, self.found)
        for (j, (k, c)), left in zip(
            self.glossary.binary.items(), self.on_binary.tolist(), strict=True
        ):
            if left and not terms.pinned[j]:  # the equality is c (z^2 - 1) / 4
                terms.add_free(("equality", k), 0, 4 * Fraction(left) / c)
        step = rule.identity(bool(self.weight))
        step |= {"monomials": [[j - 1] if j else [] for j in terms.places], "terms": terms.listed}
        if self.lines is not None:
            sums = _sums(zip(*(part.tolist() for part in self.lines), strict=True), scale)
            step["lines"] = [[list(self.glossary.powers[k]), *line] for k, line in sums.items()]
        if self.planes:
            sums = _sums(((k, [*slopes, c], dual) for (k, slopes, c), dual in self.planes), scale)
            step["planes"] = [[k, a, b, c] for k, (b, *a, c) in sums.items()]
        if self.keep is not None:
            step["keep"] = [[j, str(Fraction(a)), str(Fraction(b))] for j, a, b in self.keep]
        return step

    def _write_pool_rows(self, terms: _Terms) -> None:
        glossary = self.glossary
        rows = (
            glossary.constraints[self.labels],
            glossary.sides[self.labels],
            self.duals,
            self.exponents,
        )
        for k, sides, dual, exponent in zip(*(part.tolist() for part in rows), strict=True):
            value = Fraction(dual) / Fraction(2) ** exponent if exponent else Fraction(dual)
            if k < 0:
                terms.add_product([], sides, value)
            elif glossary.names[k][0] == "equality":
                terms.add_free(glossary.names[k], sides[-1] if sides else 0, value)
            else:
                terms.add_product([list(glossary.names[k])], sides, value)

    def _write_found_rows(self, terms: _Terms, rows: Rows) -> None:
        roots = iter(np.ldexp(rows.roots, ROOT_BITS).astype(np.int64).tolist())
        variables = [0, *self.glossary.squared.tolist()]
        spans = rows.labels, rows.starts, rows.lengths, self.found_duals
        for label, start, length, dual in zip(*(part.tolist() for part in spans), strict=True):
            if label != CYCLE:
                root = {j: c for j, c in zip(variables, next(roots), strict=True) if c}
                terms.add_square(root, Fraction(dual) / 4**ROOT_BITS)
                continue
            edges = self.glossary.pairs[rows.columns[start + 1 : start + length]].tolist()
            half = Fraction(dual) / 2
            for sides in triangles(edges, rows.weights[start + 1 : start + length].tolist()):
                terms.add_product([], sides, half)
                terms.add_product([], [-side for side in sides], half)


@dataclass(frozen=True, slots=True)
class Meet:
    """Identities about one box, each of which keeps a part of it."""

    identities: list[DualIdentity]

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return sum(each.nbytes for each in self.identities)

    def step(self) -> Step:
        """The checker's step."""
        steps = [each.step() for each in self.identities]
        return rule.meet(steps)


def _sums(rows: Iterable[tuple[Any, ...]], scale: Fraction) -> dict[int, list[str]]:
    """For each power or product, the coefficients of its rows, added up by their duals."""
    sums: dict[int, list[Fraction]] = {}
    for k, row, dual in rows:
        total, weight = sums.setdefault(k, [Fraction(0)] * len(row)), Fraction(dual) * scale
        for place, value in enumerate(row):
            total[place] += weight * Fraction(value)
    return {k: list(map(str, total)) for k, total in sums.items()}


class _Terms:
    """The terms of a step. The checker's box has a pinned variable fixed, so its z is put in."""

    def __init__(self, pinned: list[int], scale: Fraction) -> None:
        self.pinned, self._scale = pinned, scale
        self.listed: list[dict[str, Any]] = []
        self.places = {0: 0}

    def add_product(self, factors: list[Any], sides: list[int], value: Fraction) -> None:
        for side in sides:
            if end := self.pinned[abs(side)]:
                if end * side < 0:
                    return
                value *= 2
            elif side:
                factors.append(["lower", side - 1] if side > 0 else ["upper", -side - 1])
        self._add(factors, value, "squares", _ONE)

    def add_free(self, equality: Factor, j: int, value: Fraction) -> None:
        if self.pinned[j]:
            j, value = 0, value * self.pinned[j]
        self._add(
            [list(equality)], abs(value), "free", [[self._place(j), "1" if value > 0 else "-1"]]
        )

    def add_square(self, root: dict[int, int], value: Fraction) -> None:
        constant = root.pop(0, 0) + sum(c * self.pinned[j] for j, c in root.items())
        rest = [[self._place(j), str(c)] for j, c in root.items() if not self.pinned[j]]
        self._add([], value, "squares", [["1", [[0, str(constant)], *rest]]])

    def _place(self, j: int) -> int:
        return self.places.setdefault(j, len(self.places))

    def _add(self, factors: list[Any], value: Fraction, kind: str, atoms: list[Any]) -> None:
        self.listed.append({"factors": factors, "scale": str(value * self._scale), kind: atoms})
