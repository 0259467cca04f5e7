"""Turning a scaling into circuits, and circuits into explicit squares."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.rule import Step
from gddsos.certificates.writer import AtomSum, IdentityWriter
from gddsos.core.linear_algebra import solve_exactly
from gddsos.errors import NoCertificateError
from gddsos.polynomials.exact import simplest

Square = tuple[Fraction, Poly]
Shares = list[tuple[Monomial, int, Fraction]]

_SHORT_DENOMINATOR = 1000  # people read coefficients up to this; longer ones are rounded
_HALF_IN_DIGITS = 0.31  # just above log10(2): a rounding unit is under half of the room
_MAX_LOG = 700  # of a slope, which is found as a float
_SLOPE_TOLERANCES = (1e-2, 1e-9, 0.0)  # short slopes read best, but a tight circuit needs its own


def scaling_circuits(obligation: Obligation, step: Step) -> Step:
    """The same identity with the circuits that its scaling implies: b_j = w_j |c| x^a / x_j^m."""
    degree, x = step["scaling"]["degree"], list(map(Fraction, step["scaling"]["vector"]))
    circuits: list[Any] = []
    spent: dict[Monomial, Fraction] = defaultdict(Fraction)
    remainder = obligation.expand(step)[0].fractions()
    for key, c in remainder.items():
        counts = Counter((-1,) * (degree - len(key)) + key)
        if len(counts) > 1:
            term = abs(c) * math.prod(x[j] ** k for j, k in counts.items()) / degree
            outer = [
                ((j,) * degree if j >= 0 else (), k, k * term / x[j] ** degree)
                for j, k in counts.items()
            ]
            circuits.append((key, c, outer))
            for v, _, b in outer:
                spent[v] += b
    writer = IdentityWriter(monomials=step.get("monomials", ()))
    writer.terms += step.get("terms", ())
    for key, c, outer in circuits:
        if any(b.denominator > _SHORT_DENOMINATOR for _, _, b in outer):
            outer = [(v, k, _between(b, b * remainder[v] / spent[v])) for v, k, b in outer]
        writer.add([], [AtomSum(Fraction(1), [(key, c, outer)])])
    return {**writer.step(), "units": step.get("units", [])}


def _between(low: Fraction, high: Fraction) -> Fraction:
    """A short number above `low`, up to `high`."""
    if low == high:
        return low
    unit = Fraction(10) ** math.floor(_log(high - low) / math.log(10) - _HALF_IN_DIGITS)
    return high // unit * unit


def as_squares(obligation: Obligation, step: Step) -> list[Square]:
    """Weighted squares, in local coordinates, that add up to the goal of an identity."""
    if not step["goal"] or any(term["factors"] for term in step.get("terms", ())):
        raise NoCertificateError("the proof uses constraints, so it is no plain sum of squares")
    table = [tuple(sorted(key)) for key in step.get("monomials", ())]
    squares: list[Square] = []
    for term in step.get("terms", ()):
        squares += listed_squares(term, table)
        for circuit in listed_circuits(term, table):
            squares += circuit_squares(*circuit)
    return squares + _monomial_squares(obligation.expand(step)[0])


def listed_circuits(
    term: dict[str, Any], table: list[Monomial]
) -> Iterator[tuple[Monomial, Fraction, Shares]]:
    """The inner monomial, its coefficient and the outer terms of each circuit of a term."""
    scale = Fraction(term["scale"])
    for (inner, c), *outer in term.get("circuits", ()):
        yield table[inner], scale * int(c), [(table[v], k, scale * int(b)) for v, k, b in outer]


def listed_squares(term: dict[str, Any], table: list[Monomial]) -> Iterator[Square]:
    """The squares that a term lists as such."""
    for weight, root in term.get("squares", ()):
        terms = algebra.from_fractions((table[place], Fraction(c)) for place, c in root).terms
        if largest := max(map(abs, terms.values()), default=0):
            yield Fraction(term["scale"]) * int(weight) * largest**2, Poly(terms, largest)


def _monomial_squares(p: Poly) -> list[Square]:
    if any(c < 0 or key[::2] != key[1::2] for key, c in p.fractions().items()):
        raise NoCertificateError("the proof uses the box, so it is no plain sum of squares")
    return [(c, Poly({key[::2]: 1})) for key, c in p.fractions().items()]


def circuit_squares(inner: Monomial, c: Fraction, outer: Shares) -> list[Square]:
    """Squares that add up to a circuit.

    Raises:
        NoCertificateError: None were found.
    """
    goal = algebra.from_fractions([(inner, c), *((v, b) for v, _, b in outer)])
    if not c or (c > 0 and inner[::2] == inner[1::2]):
        return _monomial_squares(goal)
    if len(outer) == 2 and outer[0][1] == outer[1][1]:  # complete the square
        (u, _, a), (v, _, b) = outer
        root = algebra.from_fractions([(u[::2], Fraction(1)), (v[::2], c / (2 * a))])
        return [(a, root), *_monomial_squares(algebra.from_fractions([(v, b - c * c / (4 * a))]))]
    degree = max(len(v) for v, _, _ in outer)
    if all(v == v[:1] * degree for v, _, _ in outer):
        for tolerance in _SLOPE_TOLERANCES:
            if squares := _hurwitz(goal, inner, outer, degree, tolerance):
                return squares
    raise NoCertificateError("a circuit of this proof has no rational squares that were found")


def _hurwitz(
    goal: Poly, inner: Monomial, outer: Shares, degree: int, tolerance: float
) -> list[Square] | None:
    """For a circuit over pure powers, binomials that vanish where it is least.

    The inner monomial is the product of two halves. Their squares are halved in turn, until only
    pure powers are left; the weights then follow from a linear system.
    """
    logs = {v[0] if v else -1: (_log(b) - math.log(k)) / -degree for v, k, b in outer}
    roots: dict[Monomial, Poly] = {}
    waiting = [(-1,) * (degree - len(inner)) + inner]
    while waiting:
        row = waiting.pop()
        if row[0] != row[-1] and (key := _without_constant(row)) not in roots:
            left, right = row[: degree // 2], row[degree // 2 :]
            exponent = sum(logs[j] for j in left) - sum(logs[j] for j in right)
            if abs(exponent) > _MAX_LOG:
                return None
            ratio = math.exp(exponent)
            slope = simplest(ratio, tolerance * ratio) * (
                1 if key == inner and goal.terms[key] > 0 else -1
            )
            terms = (_without_constant(left), Fraction(1)), (_without_constant(right), slope)
            roots[key] = algebra.from_fractions(terms)
            waiting += [tuple(sorted(half * 2)) for half in (left, right)]
    columns = [algebra.multiply(root, root).fractions() for root in roots.values()]
    columns += [{v: Fraction(1)} for v, _, _ in outer]
    weights = solve_exactly(dict(enumerate(columns)), goal.fractions())
    if weights is None or min(weights.values()) < 0:
        return None
    listed = [*roots.values(), *(Poly({v[::2]: 1}) for v, _, _ in outer)]
    return [(weight, listed[k]) for k, weight in sorted(weights.items()) if weight]


def _without_constant(row: Monomial) -> Monomial:
    return tuple(j for j in row if j >= 0)


def _log(value: Fraction) -> float:
    return math.log(value.numerator) - math.log(value.denominator)
