"""The steps that restate a problem as its `Model`, so that a box's proof has few numbers.

Each squared linear form becomes a variable. The cost is rewritten in those, and each quadratic
constraint gives a lemma. What is left is separable, and the checker minimises it by itself.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Interval, Monomial, from_fractions
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from hierarchies.subdivision.engines.quadratic.model import Block, Model
from hierarchies.subdivision.engines.quadratic.shape import Row
from hierarchies.subdivision.root import Root

Exact = dict[Monomial, Fraction]


@dataclass(frozen=True)
class Prelude:
    """The steps for the root's box, which are written only when they are read."""

    root: Root
    rows: list[Row]
    model: Model

    def __bool__(self) -> bool:
        return bool(self.model.blocks)

    def __iter__(self) -> Iterator[Step]:
        return iter(_steps(self.root, self.rows, self.model) if self else ())


def _steps(root: Root, rows: list[Row], model: Model) -> list[Step]:
    forms: list[Exact] = [
        {(j,): Fraction(c) for j, c in enumerate(row) if c} for row in model.factors.tolist()
    ]
    steps = [rule.define(forms)]
    box: list[Interval] = [
        (Fraction(low), Fraction(high)) for low, high in zip(root.low, root.high, strict=True)
    ]
    for k, size in enumerate(np.abs(model.factors) @ np.maximum(-root.low, root.high)):
        reach, by = Fraction(2) ** (math.frexp(size)[1] + 1), ("equality", model.equality_count + k)
        steps += [rule.cut(len(box), "lower", -reach, by), rule.cut(len(box), "upper", reach, by)]
        box.append((-reach, reach))
    return steps + [_restated(rows[each.row], each, model, forms, box) for each in model.blocks]


def _restated(
    row: Row, block: Block, model: Model, forms: list[Exact], box: list[Interval]
) -> Step:
    """The step for one row, which shows that it is no less than its model."""
    variables, proof = block.variables.tolist(), Combination(box)
    given = {key: row.sign * Fraction(c) for key, c in row.polynomial.terms.by_monomial().items()}
    inside = set(variables)
    excess: Exact = defaultdict(Fraction)
    excess.update({key: c for key, c in given.items() if len(key) == 2 and key[0] in inside})
    _add_mixed_errors(proof, excess, block)
    for k in range(block.first, block.first + len(variables)):
        r = len(box) - len(forms) + k
        excess[r, r] -= 1
        multiplier = [((r,), Fraction(-1)), *((key, -c) for key, c in forms[k].items())]
        proof.add_multiple(model.equality_count + k, from_fractions(multiplier))
    for j, entry in zip(variables, map(Fraction, block.split.diagonal.tolist()), strict=True):
        excess[(j,) if j in model.binary else (j, j)] -= entry
        if j in model.binary:
            k, leading = model.binary[j]
            proof.add_multiple(k, from_fractions([((), entry / leading)]))
    if block.row == 0:
        return rule.rewrite(excess, [proof.step()])
    if row.name[0] == "equality":
        proof.add_multiple(row.name[1], from_fractions([((), Fraction(-row.sign))]))
    else:
        proof.add([row.name])
    for key, c in given.items():
        excess[key] -= c
    return rule.lemma(excess, [proof.step()])


def _add_mixed_errors(proof: Combination, form: Exact, block: Block) -> None:
    """Add a square of two terms for each mixed term that the factor misses by rounding."""
    ratios = [[c.as_integer_ratio() for c in row] for row in block.split.factor.tolist()]
    under = max(below for row in ratios for _, below in row)
    whole = np.array(
        [[top * (under // below) for top, below in row] for row in ratios], dtype=object
    )
    gram, variables = whole.T @ whole, block.variables.tolist()
    scales, squares = list(map(Fraction, block.split.scales.tolist())), []
    for b, j in enumerate(variables):
        for a, i in enumerate(variables[:b]):
            if error := Fraction(form.get((i, j), 0), 2) - Fraction(gram[a, b], under**2):
                terms = [((i,), scales[a]), ((j,), scales[b] if error > 0 else -scales[b])]
                squares.append((abs(error) / (scales[a] * scales[b]), from_fractions(terms)))
    proof.add_squares([], squares)
