"""Rational values near a solver's, at which the coefficients that nearly vanish do so exactly."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from gddsos.modelling.exact_variables import Key, Linear, Parts, Values
from gddsos.polynomials import exact

_STEPS = (Fraction(1, 10**6), Fraction(1, 10**4), Fraction(1, 10**9))  # relative; tried in turn


def roundings(
    members: Sequence[Parts], solved: dict[Key, float], units: Values
) -> Iterator[Values]:
    """Decimals, and then small fractions, at each of a few precisions."""
    coefficients = [form for parts in members for form in _coefficients(parts)]
    floats = {u: Fraction(value) for u, value in solved.items()}
    for step in _STEPS:
        vanishing = [
            form
            for form in coefficients
            if abs(_value(form, floats))
            <= step * max((abs(c) * units[u] for u, c in form.items() if u), default=0)
        ]
        pivots = _eliminated(vanishing)
        steps = {u: step * unit for u, unit in units.items()}
        decimals = {u: round(value / steps[u]) * steps[u] for u, value in floats.items()}
        fractions = {u: exact.simplest(value, steps[u]) for u, value in floats.items()}
        for values in (decimals, fractions):
            for pivot, form in reversed(pivots.items()):
                values[pivot] -= _value(form, values)
            yield values


def _coefficients(parts: Parts) -> list[Linear]:
    forms: dict[tuple[int, ...], Linear] = defaultdict(dict)
    for u, p in parts.items():
        for monomial, c in p.terms.by_monomial().items():
            forms[monomial][u] = c
    return list(forms.values())


def _value(form: Linear, values: Values) -> Fraction:
    return sum((c if u is None else c * values[u] for u, c in form.items()), Fraction(0))


def _eliminated(equations: list[Linear]) -> dict[Key, Linear]:
    """A triangular system, by pivot. An equation that contradicts shorter ones is left out."""
    pivots: dict[Key, Linear] = {}
    for form in sorted(equations, key=len):
        for pivot, row in pivots.items():
            if factor := form.get(pivot):
                form = form | {u: form.get(u, 0) - factor * c for u, c in row.items()}
        if sizes := [(abs(c), u) for u, c in form.items() if u and c]:
            pivot = max(sizes)[1]
            pivots[pivot] = {u: c / form[pivot] for u, c in form.items() if c}
    return pivots
