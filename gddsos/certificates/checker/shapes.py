"""The type of every field of a certificate, as docs/format.md gives it.

Python would loop over a string as over a list, and take `true` for 1, where another checker would
not. So the types are checked first, and the rules check only ranges and conditions.

A shape is a function that refuses any of a list of values that does not have it. It takes all
values of one field at once, because a call for each would cost as much as the proof.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from re import Pattern
from typing import Any

from gddsos.certificates.checker import reading
from gddsos.errors import CertificateFormatError

Shape = Callable[[Sequence[Any], str], None]  # takes the values, and the key that they are under


def check(document: dict[str, Any]) -> None:
    """Require that each field that the format names has its type."""
    kind = document.get("kind")
    _one_of(*_DOCUMENTS)([kind], "kind")
    _DOCUMENTS[document["kind"]]([document], "certificate")


def _refuse(value: Any, key: str, expected: str) -> None:
    raise CertificateFormatError(
        f'the certificate is malformed: {value!r:.40} in "{key}" is not {expected}'
    )


def _typed(expected: str, *types: type) -> Shape:
    def shape(values: Sequence[Any], key: str) -> None:
        for found in set(map(type, values)):
            if not issubclass(found, types) or (found is bool and bool not in types):
                _refuse(next(each for each in values if type(each) is found), key, expected)

    return shape


def _matching(pattern: Pattern[str], expected: str) -> Shape:
    def shape(values: Sequence[Any], key: str) -> None:
        _typed(expected, str)(values, key)
        if not all(map(pattern.fullmatch, values)):
            _refuse(next(each for each in values if not pattern.fullmatch(each)), key, expected)

    return shape


def _one_of(*words: str) -> Shape:
    def shape(values: Sequence[Any], key: str) -> None:
        for value in values:
            if value not in words:
                _refuse(value, key, f"one of {', '.join(words)}")

    return shape


def _or_null(other: Shape) -> Shape:
    return lambda values, key: other([each for each in values if each is not None], key)


def _list_of(item: Shape) -> Shape:
    def shape(values: Sequence[Any], key: str) -> None:
        _LIST(values, key)
        item(list(chain.from_iterable(values)), key)

    return shape


def _tuple(*items: Shape) -> Shape:
    """A list with one entry for each of these shapes."""

    def shape(values: Sequence[Any], key: str) -> None:
        _LIST(values, key)
        if set(map(len, values)) - {len(items)}:
            wrong = next(each for each in values if len(each) != len(items))
            _refuse(wrong, key, f"a list of {len(items)}")
        for place, item in enumerate(items):
            item([each[place] for each in values], key)

    return shape


def _object(**fields: Shape) -> Shape:
    """An object. A required key that it lacks is missed by the rule that reads it."""

    def shape(values: Sequence[Any], key: str) -> None:
        _OBJECT(values, key)
        for name, field in fields.items():
            if present := [each[name] for each in values if name in each]:
                field(present, name)

    return shape


def _circuit(values: Sequence[Any], key: str) -> None:
    _LIST(values, key)
    _COEFFICIENTS([each[:1] for each in values], key)
    _list_of(_tuple(_WHOLE, _WHOLE, _INTEGER))([each[1:] for each in values], key)


def _by(values: Sequence[Any], key: str) -> None:
    _CONSTRAINT_OR_POWER([each for each in values if each != "goal"], key)


def _step(values: Sequence[Any], key: str) -> None:
    """An unknown rule is left to `steps`, which names its place in the proof."""
    _object(rule=_STRING)(values, key)
    by_rule = defaultdict(list)
    for step in values:
        by_rule[step["rule"]].append(step)
    for rule, steps in by_rule.items():
        STEPS.get(rule, _OBJECT)(steps, key)


_LIST = _typed("a list", list, tuple)
_OBJECT = _typed("an object", Mapping)
_STRING = _typed("a string", str)
_BOOLEAN = _typed("true or false", bool)
_WHOLE = _typed("a JSON integer", int)
_RATIONAL = _matching(reading.RATIONAL, reading.A_RATIONAL)
_INTEGER = _matching(reading.INTEGER, reading.AN_INTEGER)

_INDICES = _list_of(_WHOLE)
_POLYNOMIAL = _list_of(_tuple(_RATIONAL, _INDICES))
_POLYNOMIALS = _list_of(_POLYNOMIAL)
_POWERS = _list_of(_tuple(_RATIONAL, _WHOLE))  # of t in a curve, and of 2 in a tensor's vector
_COEFFICIENTS = _list_of(_tuple(_WHOLE, _INTEGER))
_END = _or_null(_RATIONAL)
_INTERVALS = _list_of(_tuple(_WHOLE, _END, _END))
_CONSTRAINT = _tuple(_one_of("inequality", "equality"), _WHOLE)
_CONSTRAINT_OR_POWER = _tuple(_one_of("inequality", "equality", "power"), _WHOLE)
_PROOF = _list_of(_step)
_MOVE = {"variable": _WHOLE, "side": _one_of("lower", "upper"), "value": _RATIONAL}
_TERM = _object(
    factors=_list_of(_tuple(_one_of("inequality", "equality", "lower", "upper"), _WHOLE)),
    scale=_RATIONAL,
    squares=_list_of(_tuple(_INTEGER, _COEFFICIENTS)),
    circuits=_list_of(_circuit),
    free=_COEFFICIENTS,
)

STEPS = {
    "split": _object(variable=_WHOLE, at=_RATIONAL),
    "widen": _object(box=_INTERVALS),
    "forget": _object(),
    "interval": _object(by=_by),
    "cut": _object(**_MOVE, by=_by),
    "derive": _object(**_MOVE, proof=_PROOF),
    "binary": _object(variable=_WHOLE, equality=_WHOLE),
    "unused": _object(variable=_WHOLE, at=_RATIONAL),
    "face": _object(lower=_INDICES, upper=_INDICES),
    "ends": _object(variable=_WHOLE),
    "identity": _object(
        goal=_BOOLEAN,
        monomials=_list_of(_INDICES),
        terms=_list_of(_TERM),
        units=_list_of(_tuple(_WHOLE, _RATIONAL)),
        lines=_list_of(_tuple(_CONSTRAINT_OR_POWER, _RATIONAL, _RATIONAL, _RATIONAL)),
        planes=_list_of(_tuple(_WHOLE, _list_of(_RATIONAL), _RATIONAL, _RATIONAL)),
        keep=_INTERVALS,
        scaling=_object(degree=_WHOLE, vector=_list_of(_RATIONAL)),
    ),
    "meet": _object(steps=_PROOF),
    "integer": _object(variable=_WHOLE, equality=_WHOLE),
    "lattice": _object(slack=_RATIONAL),
    "semidefinite": _object(
        cuts=_list_of(_object(matrix=_WHOLE, minor=_INDICES, vector=_POLYNOMIALS))
    ),
    "drop": _object(inequalities=_INDICES, equalities=_INDICES),
    "assume": _object(inequality=_POLYNOMIAL),
    "reduce": _object(equalities=_INDICES),
    "substitute": _object(variable=_WHOLE, by=_CONSTRAINT),
    "cap": _object(**_MOVE),
    "compact": _object(variables=_INDICES),
    "divide": _object(
        terms=_POLYNOMIAL, squares=_list_of(_tuple(_RATIONAL, _POLYNOMIAL)), power=_WHOLE
    ),
    "tighten": _object(constant=_RATIONAL),
    "shear": _object(variable=_WHOLE, by=_POLYNOMIAL),
    "charts": _object(variables=_INDICES, radius=_RATIONAL),
    "lemma": _object(inequality=_POLYNOMIAL, proof=_PROOF),
    "rewrite": _object(less=_POLYNOMIAL, proof=_PROOF),
    "cases": _object(inequality=_POLYNOMIAL),
    "multiply": _object(by=_POLYNOMIAL),
    "symmetry": _object(permutations=_list_of(_INDICES), variable=_WHOLE),
    "differences": _object(variables=_INDICES),
    "coordinates": _object(
        variables=_INDICES, inequalities=_INDICES, images=_POLYNOMIALS, power=_WHOLE
    ),
    "define": _object(values=_POLYNOMIALS),
}

_DEFINITION = _object(variable=_WHOLE, kind=_STRING, arguments=_POLYNOMIALS, order=_WHOLE)
_CLAIM = _object(
    variables=_list_of(_STRING),
    sense=_one_of("minimize", "maximize"),
    objective=_POLYNOMIAL,
    inequalities=_POLYNOMIALS,
    equalities=_POLYNOMIALS,
    box=_list_of(_tuple(_END, _END)),
    eliminated=_or_null(_object(variable=_STRING, equation=_POLYNOMIAL)),
    integers=_or_null(_INDICES),
    matrices=_or_null(_list_of(_list_of(_POLYNOMIALS))),
    definitions=_or_null(_list_of(_DEFINITION)),
)
_TENSOR = _object(
    order=_WHOLE, dim=_WHOLE, symmetric=_BOOLEAN, entries=_list_of(_tuple(_INDICES, _RATIONAL))
)
_ABOUT_A_PROBLEM = _object(bound=_RATIONAL, claim=_CLAIM, proof=_PROOF)
_ABOUT_A_TENSOR = _object(
    bound=_RATIONAL,
    claim=_object(tensor=_TENSOR, quantity=_STRING, upper=_RATIONAL),
    proof=_object(
        below=_POWERS,
        above=_POWERS,
        levels=_or_null(_INDICES),
        shares=_list_of(_list_of(_RATIONAL)),
    ),
)
_DOCUMENTS = {
    "bound": _ABOUT_A_PROBLEM,
    "infeasible": _ABOUT_A_PROBLEM,
    "unbounded": _object(bound=_RATIONAL, claim=_CLAIM, proof=_object(curve=_list_of(_POWERS))),
    "h_plus": _ABOUT_A_TENSOR,
    "eigenvalue": _ABOUT_A_TENSOR,
}
