"""Rational values near a solver's, at which the coefficients that nearly vanish do so exactly."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from gddsos.core.linear_algebra import Echelon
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
        echelon = _eliminated(vanishing)
        steps = {u: step * unit for u, unit in units.items()}
        decimals = {u: round(value / steps[u]) * steps[u] for u, value in floats.items()}
        fractions = {u: exact.simplest(value, steps[u]) for u, value in floats.items()}
        for values in (decimals, fractions):
            with_constant: Linear = {None: Fraction(1)} | values
            echelon.back_substitute(with_constant)
            yield {u: with_constant[u] for u in values}


def _coefficients(parts: Parts) -> list[Linear]:
    forms: dict[tuple[int, ...], Linear] = defaultdict(dict)
    for u, p in parts.items():
        for monomial, c in p.terms.by_monomial().items():
            forms[monomial][u] = c
    return list(forms.values())


def _value(form: Linear, values: Values) -> Fraction:
    return sum((c if u is None else c * values[u] for u, c in form.items()), Fraction(0))


def _eliminated(equations: list[Linear]) -> Echelon[Key | None]:
    """The echelon form. An equation that contradicts shorter ones is left out."""
    echelon = Echelon[Key | None]()
    for form in map(echelon.reduced, sorted(equations, key=len)):
        if sizes := [(abs(c), u) for u, c in form.items() if u]:
            echelon.add(form, max(sizes)[1])
    return echelon
