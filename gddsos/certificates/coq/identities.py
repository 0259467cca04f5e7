"""The rule `identity`: its terms, and the reason why its remainder is nonnegative."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker import identity
from gddsos.certificates.checker.algebra import Monomial, from_fractions, is_finite
from gddsos.certificates.coq.context import Context
from gddsos.certificates.coq.terms import (
    Expr,
    Sign,
    expr,
    monomial,
    number,
    plus,
    refusal,
    square,
    times,
)

_MOST_WEIGHT = 200  # of a circuit: Coq is given each term as often as its weight says


def settle(context: Context, step: Any, obligation: Any, changes: dict[int, Expr]) -> str:
    """The proof, in a context whose variables are the local coordinates that `changes` give."""
    if step.get("lines") or step.get("planes"):
        raise refusal("it bounds a real power by lines or planes")

    def factor(kind: str, k: int) -> Expr:
        if kind in ("lower", "upper"):
            return expr(identity.side(kind, k, obligation.box[k]))
        return expr(obligation.constraint(kind, k)).at(changes)

    table = [tuple(sorted(key)) for key in step.get("monomials", ())]
    parts = [_term(context, term, table, factor) for term in step.get("terms", ())]
    remainder = (context.goal if step["goal"] else expr(0)) - plus(*parts).value
    if "scaling" in step:
        parts += _dominated(context, remainder, step["scaling"])
    elif context.least(remainder) < 0 or not step["goal"]:
        parts += _parabolas(context, remainder)
    return context.conclude(*parts) if step["goal"] else context.refute(plus(*parts))


def _term(context: Context, term: Any, table: list[Monomial], factor: Any) -> Sign:
    def polynomial(pairs: Any) -> Expr:
        return expr(from_fractions((table[place], Fraction(c)) for place, c in pairs))

    atoms = [times(int(w), square(polynomial(root))) for w, root in term.get("squares", ())]
    for (place, c), *outer in term.get("circuits", ()):
        vertices = [(table[v], k, Fraction(b)) for v, k, b in outer]
        atoms.append(_circuit(context, table[place], Fraction(c), vertices))
    scale, factors = Fraction(term["scale"]), [factor(*each) for each in term["factors"]]
    found = [times(scale, plus(*atoms), *map(context.show, factors))]
    if term.get("free"):
        zero = factors.pop([kind for kind, _ in term["factors"]].index("equality"))
        free = math.prod(factors, start=polynomial(term["free"]) * scale)
        found.append(context.multiple(zero, free))
    return plus(*found)


def _circuit(
    context: Context, inner: Monomial, c: Fraction, outer: list[tuple[Monomial, int, Fraction]]
) -> Sign:
    weight = sum(k for _, k, _ in outer)
    if weight > _MOST_WEIGHT:
        raise refusal(f"a circuit has the weight {weight}, and the limit is {_MOST_WEIGHT}")
    parts = [s for v, k, b in outer for s in [times(b / k, square(monomial(*v[::2])))] * k]
    return context.means(parts, monomial(*inner) * (-c / weight))


def _dominated(context: Context, remainder: Expr, scaling: Any) -> list[Sign]:
    """A circuit for each mixed term. The variable that homogenises is number -1."""
    degree, y = scaling["degree"], list(map(Fraction, scaling["vector"]))
    found = []
    for key, c in remainder.terms.items():
        row = (-1,) * (degree - len(key)) + key
        if row[0] != row[-1]:
            size = abs(c) * math.prod(y[j] for j in row) / degree
            outer = [
                ((j,) * degree if j >= 0 else (), k, k * size / y[j] ** degree)
                for j, k in Counter(row).items()
            ]
            found.append(_circuit(context, key, c, outer))
    return found


def _parabolas(context: Context, remainder: Expr) -> list[Sign]:
    """Signs that leave of the remainder only what interval arithmetic encloses exactly."""
    ranges, found = context.ranges, []
    curvature: dict[int, Fraction] = defaultdict(Fraction)
    for key, c in remainder.terms.items():
        if len(key) < 2 or not all(is_finite(ranges[j].low + ranges[j].high) for j in key):
            continue
        if key == (key[0],) * 2:
            curvature[key[0]] += c
        elif c < 0 or key[::2] != key[1::2]:
            share = abs(c) / len(key)
            for k, j in enumerate(key):  # 2 (u^2 + v^2) + 4 u v w, where |w| <= 1
                i, _, *rest = (key * 2)[k - 1 + len(key) * (k == 0) :][: len(key)]
                w = monomial(*rest) * (c / abs(c))
                for way in (1, -1):
                    root = monomial(i) + monomial(j) * way
                    found.append(times(share / 4, context.show(w * way + 1), square(root)))
                curvature[j] -= share
    for j, a in curvature.items():
        z = ranges[j]
        if a > 0:
            vertex = min(max(-remainder.terms.get((j,), 0) / (2 * a), z.low), z.high)
            found.append(times(a, square(z.value - vertex)))
        else:
            found.append(times(-a, z.above, z.below))
    return found or [number(0)]
