"""What SymPy knows of a symbol beyond its name. It is not acted on, so users are told of it."""

import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

from gddsos._names import shown_name

_Ends = tuple[Fraction | None, Fraction | None]

_MOST_NAMES = 5  # that one remark lists

# The assumptions that a constraint can state, and how.
_CONSTRAINTS = {
    "positive=True": "> 0",
    "negative=True": "< 0",
    "nonnegative=True": ">= 0",
    "nonpositive=True": "<= 0",
    "positive=False": "<= 0",
    "negative=False": ">= 0",
    "nonnegative=False": "< 0",
    "nonpositive=False": "> 0",
    "zero=True": "== 0",
}
_HOLDS = {
    "> 0": operator.gt,
    "< 0": operator.lt,
    ">= 0": operator.ge,
    "<= 0": operator.le,
    "== 0": operator.eq,
}
_MULTIPLES = {"even=True": "2*k", "odd=True": "2*k + 1"}


class Symbol(NamedTuple):
    """A SymPy symbol as plain data. `dummy` tells Dummies of one name apart."""

    name: str
    assumptions: tuple[str, ...]
    dummy: int | None


def symbols_of(source: Any) -> frozenset[Symbol]:
    """The symbols of a SymPy object, each with its assumptions that not all real numbers meet."""
    import sympy

    real = sympy.Symbol("x", real=True).assumptions0

    def described(symbol: Any) -> Symbol:
        typed = getattr(symbol, "_assumptions_orig", symbol.assumptions0)
        assumptions = (
            f"{key}={value}"
            for key, value in sorted(typed.items())
            if value is not None
            and (real.get(key) != value or (key == "complex" and not symbol.is_real))
        )
        return Symbol(symbol.name, tuple(assumptions), getattr(symbol, "dummy_index", None))

    return frozenset(described(each) for each in source.free_symbols if each.is_Symbol)


def on_problem(
    symbols: Iterable[Symbol], bounds: Mapping[str, _Ends], whole: Container[str]
) -> tuple[str, ...]:
    """Remarks on what was ignored, unless the bounds or the `whole` variables state it too."""

    def is_stated(name: str, assumption: str) -> bool:
        if assumption == "integer=True":
            return name in whole
        if (relation := _relation(assumption)) is None:
            return False
        holds = _HOLDS[relation]
        low, high = bounds.get(name, (None, None))
        return holds(-inf if low is None else low, 0) and holds(inf if high is None else high, 0)

    return _remarks(symbols, False, is_stated)


def on_claim(symbols: Iterable[Symbol]) -> str:
    """The same remarks for a claim, as sentences to append to an error's message."""
    return "".join(f". {each}" for each in _remarks(symbols, True, lambda *_: False))


def on_roots(orders: Iterable[int]) -> tuple[str, ...]:
    """Remarks on odd roots of these orders, whose argument may be negative."""
    return tuple(
        f"e**(1/{order}) was taken as the real root also where e < 0, and SymPy's is complex "
        "there: add e >= 0 to exclude that"
        for order in sorted(set(orders))
    )


def _remarks(
    symbols: Iterable[Symbol], is_claim: bool, is_stated: Callable[[str, str], bool]
) -> tuple[str, ...]:
    distinct = set(symbols)
    ignored: dict[str, set[str]] = defaultdict(set)
    for name, assumptions, _ in distinct:
        for assumption in assumptions:
            if not is_stated(name, assumption):
                ignored[assumption].add(name)
    found = [
        f"SymPy's {assumption} on {_listed(names)} was ignored: "
        + _advice(assumption, min(names), is_claim)
        for assumption, names in sorted(ignored.items())
    ]
    counts = Counter(symbol.name for symbol in distinct)
    if shared := {name for name, count in counts.items() if count > 1}:
        found.append(
            f"SymPy's different symbols named {_listed(shared)} were taken as one variable: "
            "give each its own name"
        )
    return tuple(found)


def _relation(assumption: str) -> str | None:
    """What follows a variable's name in the constraint that states an assumption, as in `> 0`."""
    return _CONSTRAINTS.get(assumption.removeprefix("extended_"))


def _advice(assumption: str, name: str, is_claim: bool) -> str:
    if relation := _relation(assumption):
        if is_claim:
            return f'give hierarchies.certify subject_to=["{shown_name(name)} {relation}"]'
        ends = {">": (0, None), "<": (None, 0), "=": (0, 0)}[relation[0]]
        closed = "" if "=" in relation else ", which allows 0 too"
        return f"state it as bounds={dict.fromkeys([name], ends)}{closed}"
    if is_claim and assumption in ("integer=True", *_MULTIPLES):
        return "a claim is about real numbers, and Problem takes integers="
    if assumption == "integer=True":
        return f"state it as integers={[name]}"
    if assumption in _MULTIPLES:
        return f"write {_MULTIPLES[assumption]} in its place, with integers=['k']"
    return "a variable takes every real value that the constraints and the bounds allow"


def _listed(names: set[str]) -> str:
    shown = ", ".join(map(shown_name, sorted(names)[:_MOST_NAMES]))
    return shown if len(names) <= _MOST_NAMES else f"{shown} and {len(names) - _MOST_NAMES} more"
