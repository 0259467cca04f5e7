"""The general steps of an argument: lemmas, cases, rewriting the goal, and naming a polynomial.

Polynomials are written as those of the claim are. A `proof` within a step is complete, and has a
stack of its own, which starts with the step's box and constraints.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Poly, total
from gddsos.certificates.checker.reading import MAX_DEGREE


def lemma(obligation: Any, step: Any) -> list[Any]:
    """`lemma` {inequality, proof}: the box with an inequality that the proof shows is >= 0."""
    g = _read(obligation, step["inequality"])
    obligation.prove(g, step["proof"])
    return [_given(obligation, g, obligation.goal)]


def rewrite(obligation: Any, step: Any) -> list[Any]:
    """`rewrite` {less, proof}: the box with the goal less a polynomial that is proved >= 0."""
    less = _read(obligation, step["less"])
    obligation.prove(less, step["proof"])
    goal = total([obligation.goal, _negated(less)])
    return [type(obligation)(obligation.claim, goal, obligation.box)]


def cases(obligation: Any, step: Any) -> list[Any]:
    """`cases` {inequality}: the box with g >= 0 appended, and then the box with -g >= 0."""
    g = _read(obligation, step["inequality"])
    return [_given(obligation, each, obligation.goal) for each in (g, _negated(g))]


def multiply(obligation: Any, step: Any) -> list[Any]:
    """`multiply` {by}: as `cases` for m, but the first box has the goal times m.

    That box stands for the points with m > 0, where the product has the goal's sign.
    """
    m = _read(obligation, step["by"])
    product = total([algebra.multiply(obligation.goal, m)])
    algebra.limit(max(map(len, product.terms), default=0), MAX_DEGREE, "a degree")
    return [_given(obligation, m, product), _given(obligation, _negated(m), obligation.goal)]


def define(obligation: Any, step: Any) -> list[Any]:
    """`define` {values}: for each polynomial p, a new last variable y and the equality y - p.

    Each y ranges over all reals, and each p may hold the new variables before its own.
    """
    claim, box = obligation.claim, obligation.box.copy()
    names, equalities = list(claim.variables), list(claim.equalities)
    for listed in step["values"]:
        j = len(box)
        equalities.append(total([Poly({(j,): 1}), _negated(algebra.read_poly(listed, j))]))
        names.append(f"#{j}")
        box.append((-math.inf, math.inf))
    claim = replace(claim, variables=names, equalities=equalities)
    return [type(obligation)(claim, obligation.goal, box)]


RULES: dict[str, Callable[[Any, Any], list[Any]]] = {
    rule.__name__: rule for rule in (lemma, rewrite, cases, multiply, define)
}


def _read(obligation: Any, listed: Any) -> Poly:
    return algebra.read_poly(listed, len(obligation.box))


def _negated(p: Poly) -> Poly:
    return algebra.combine([(-1, p)])


def _given(obligation: Any, g: Poly, goal: Poly) -> Any:
    claim = replace(obligation.claim, inequalities=[*obligation.claim.inequalities, g])
    return type(obligation)(claim, goal, obligation.box)
