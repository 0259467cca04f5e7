"""Bounds on a root t, with t^n = F, that touch it where it equals a function T.

Let T be a weight w times the other side of the claim, over the sum of the weights. Then the sum of
the upper tangents is the inequality of Cauchy and Schwarz, and that of the lower ones is Hölder's.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from hierarchies.claims.roots.deduction import Part
from hierarchies.claims.roots.field import Quotient


class Bound(NamedTuple):
    """A bound on t from F, T and n, for floats and for quotients; and its gap.

    The gap is (t - T)^2 times a sum of nonnegative weights, which come from t, F, T and n.
    """

    value: Callable[[Any, Any, int], Any]
    weights: Callable[[Quotient, Quotient, Quotient, int], list[Quotient]]


# The arithmetic mean of F/T^(n-1) and n - 1 times T, from above.
MEAN = Bound(
    lambda f, at, n: (f / at ** (n - 1) + at * (n - 1)) / n,
    lambda t, f, at, n: [t**k / at ** (k + 1) * (n - 1 - k) / n for k in range(n - 1)],
)
# The tangent to the convex function 1/F -> t, from below.
HOLDER = Bound(
    lambda f, at, n: (at * (n + 1) - at ** (n + 1) / f) / n,
    lambda t, f, at, n: [t**k * at ** (n - 1 - k) / f * (k + 1) / n for k in range(n)],
)
# The harmonic mean of the same numbers, from below.
HARMONIC = Bound(
    lambda f, at, n: f * at * n / (f * (n - 1) + at**n),
    lambda t, f, at, n: [t**k * at ** (n - 1 - k) * k / (f * (n - 1) + at**n) for k in range(1, n)],
)


class Roots(NamedTuple):
    """Terms of a claim that have the same sign, and whose powers of this order have no root."""

    sign: int
    order: int
    terms: list[Quotient]  # without their sign
    powers: list[Quotient]


class Touching(NamedTuple):
    """A bound for each of some roots, with the functions at which they touch.

    With no `bound` these functions are the bounds themselves, which needs a proof for each.
    """

    roots: Roots
    bound: Bound | None
    at: list[Quotient]

    def size(self) -> tuple[int, int]:
        """The degree and the terms of the common denominator: a guess at the size of the proof."""
        common = self.at[0].under ** 0
        for bound in self._bounds():
            common *= bound.under / common.gcd(bound.under)
        return int(common.total_degree()), len(common)

    def rest(self, goal: Quotient) -> Quotient:
        """The goal with the bounds in the place of the roots."""
        for term, bound in zip(self.roots.terms, self._bounds(), strict=True):
            goal -= (term - bound) * self.roots.sign
        return goal

    def gaps(self) -> list[Part]:
        """The nonnegative parts by which the bounds miss the roots."""
        if self.bound is None:
            return [Part(t**0, (t - at) * self.roots.sign, True) for t, _, at in self._triples()]
        return [
            Part(t - at, weight)
            for t, f, at in self._triples()
            for weight in self.bound.weights(t, f, at, self.roots.order)
        ]

    def _bounds(self) -> list[Quotient]:
        if self.bound is None:
            return self.at
        return [self.bound.value(f, at, self.roots.order) for _, f, at in self._triples()]

    def _triples(self) -> Iterator[tuple[Quotient, Quotient, Quotient]]:
        return zip(self.roots.terms, self.roots.powers, self.at, strict=True)
