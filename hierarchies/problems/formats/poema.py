"""Reading the JSON format of the POEMA collection, for problems of type "polynomial"."""

import difflib
import json
import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from gddsos._files import StrPath
from gddsos.errors import InputError, TooLargeError
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.relation import Relation
from gddsos.polynomials.text.expansion import Expander, Monomial, Number, TermSum
from gddsos.polynomials.text.scanner import NOT_UTF8, NUMBER, located, shown
from hierarchies.problems.data import Interval, ProblemData
from hierarchies.problems.formats.reader import INFINITY, End, assembled, interval

_Place = tuple[str | int, ...]  # the keys and indices that lead to a value

_SENSES = {"inf": "minimize", "min": "minimize", "sup": "maximize", "max": "maximize"}
_SETS = {">=0": ">=", "≥0": ">=", "<=0": "<=", "≤0": "<=", "=0": "==", "==0": "=="}
_OPTIONAL = ("objective", "constraints", "variables", "vartypes")
# Any other key of a file describes it, but these would be meant to state part of the problem.
_NOT_POEMA = re.compile(
    "(?:lower|upper|var)?_?bounds?|[lu]b|lower|upper|box|domains?|sense|set|subject_?to"
    "|binary|binaries|integers?|(?:in)?equalities|equations|m(?:in|ax)imi[sz]e|variable_?types?"
)
_NOT_IN_PART = re.compile("[lr]hs|variables|constant|offset|weight|scale|denominator")
# Julia's names for complex numbers and residues.
_NOT_REAL = re.compile(
    r"complex|gauss|quaternion|mod|residue|galois|finite|^(?:gf|fp|fq|cc)", re.IGNORECASE
)
_CONTINUOUS = re.compile("real|r|continuous|cont|c|float(?:32|64)?|double", re.IGNORECASE)
_INTEGER = re.compile("integer|int(?:32|64)?|i|z", re.IGNORECASE)
_BINARY = re.compile("binary|bin|b|bool(?:ean)?", re.IGNORECASE)


class _Numeral(str):
    """A JSON number, kept as written so that no digit is lost."""


class _Object(dict[str, Any]):
    """A JSON object that remembers a key given twice, which `json` would drop."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.repeated = None
        if len(self) < len(pairs):
            self.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]


_DECODER = json.JSONDecoder(
    object_pairs_hook=_Object, parse_float=_Numeral, parse_int=_Numeral, parse_constant=_Numeral
)
_KINDS: dict[type, str] = {_Object: "an object", list: "a list", str: "text", _Numeral: "a number"}


def parse(text: str, path: StrPath) -> ProblemData:
    """The problem in a POEMA file. With no objective, it minimises 0."""
    try:
        document = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg[0].lower()}{error.msg[1:]}".removesuffix(" at")
        raise InputError(located(text, path, error.pos, cause)) from None
    except RecursionError:
        raise TooLargeError(f"{path}: the JSON is nested too deeply") from None
    return _PoemaReader(text, path).read(document)


class _PoemaReader:
    def __init__(self, text: str, path: StrPath) -> None:
        self._text, self._path = text, path
        self._numbers_read = 0
        self._expander = Expander(lambda: 2 * self._numbers_read)  # each has its comma
        self._names: tuple[str, ...] = ()
        self._working_at: _Place = ()

    def read(self, document: Any) -> ProblemData:
        try:
            return self._problem(self._checked(document, (), _Object))
        except TooLargeError as error:
            raise TooLargeError(*self._error(self._working_at, str(error)).args) from None

    def _problem(self, document: _Object) -> ProblemData:
        if (kind := self._field(document, (), "type", str)).lower() != "polynomial":
            raise self._error(("type",), f"only 'polynomial' problems are read, not {shown(kind)}")
        for key, value in document.items():
            self._check_own_key(document, key, value)
        self._check_coefficient_type(document, ())
        self._names = self._variables(document)
        sense, objective = "minimize", self._built({})
        if document.get("objective") is not None:
            entry = self._field(document, (), "objective", _Object)
            word = self._field(entry, ("objective",), "set", str).strip().lower()
            if word not in _SENSES:
                raise self._error(("objective", "set"), "expected 'inf' or 'sup'")
            sense, objective = _SENSES[word], self._built(self._terms(entry, ("objective",)))
        bounds: dict[str, Interval] = {}
        relations: list[Relation] = []
        if document.get("constraints") is not None:
            for i, entry in enumerate(self._field(document, (), "constraints", list)):
                relations += self._constraint(entry, ("constraints", i), bounds)
        integers = []
        for j, is_binary in self._discrete(document):
            if not is_binary:
                integers.append(self._names[j])
                continue
            relations.append(Relation(self._built({(j, j): 1, (j,): -1}), True))
            name = self._names[j]
            lower, upper = bounds.get(name, (None, None))
            lower = Fraction(0) if lower is None else max(lower, Fraction(0))
            upper = Fraction(1) if upper is None else min(upper, Fraction(1))
            try:
                bounds[name] = interval(shown(name), lower, upper)
            except InputError as error:
                raise self._error(("vartypes",), str(error)) from None
        return assembled(sense, objective, relations, bounds)._replace(integers=tuple(integers))

    def _discrete(self, document: _Object) -> Iterator[tuple[int, bool]]:
        """The integers by `vartypes`, one word for all or a list, and whether each is binary."""
        if (types := document.get("vartypes")) is None:
            return
        if type(types) is str:
            types = [types] * len(self._names)
        if type(types) is not list or len(types) != len(self._names):
            raise self._error(("vartypes",), "expected one type for each variable")
        for j, word in enumerate(types):
            if _BINARY.fullmatch(self._checked(word, ("vartypes",), str)):
                yield j, True
            elif _INTEGER.fullmatch(word):
                yield j, False
            elif not _CONTINUOUS.fullmatch(word):
                raise self._error(
                    ("vartypes",),
                    f"{shown(self._names[j])} is of type {shown(word)}; only 'real', 'integer' "
                    "and 'binary' variables are supported",
                )

    def _check_coefficient_type(self, parent: _Object, place: _Place) -> None:
        if isinstance(word := parent.get("coeftype"), str) and _NOT_REAL.search(word):
            raise self._error(
                (*place, "coeftype"), f"only real coefficients are read, not {shown(word)}"
            )

    def _check_own_key(self, document: _Object, key: str, value: Any) -> None:
        """Other keys describe the file, but a misspelt or foreign part of a problem is refused."""
        if key in _OPTIONAL:
            return
        is_data = isinstance(value, list | dict) and bool(value)
        for meant in difflib.get_close_matches(key[:20].lower(), _OPTIONAL, cutoff=0.85):
            if is_data or (meant not in document and type(value) is not _Numeral):
                raise self._error((key,), f"this key is unknown; write {meant!r}")
        word = value if type(value) is str else ""
        is_type = value is True or _INTEGER.fullmatch(word) or _BINARY.fullmatch(word)
        objective = document.get("objective")
        stated = _SENSES.get(str(objective.get("set"))) if isinstance(objective, dict) else None
        is_other_sense = _SENSES.get(word[:3].lower(), stated) != stated
        if _NOT_POEMA.fullmatch(key.lower()) and (is_data or is_type or is_other_sense):
            raise self._error((key,), "POEMA has no such key; use 'objective' or 'constraints'")

    def _check_keys(self, parent: _Object, place: _Place, *known: str) -> None:
        """The same inside the objective or a constraint."""
        for key, value in parent.items():
            if key in known or (key == "variables" and value == list(self._names)):
                continue
            word = key.lower()
            if word in known or _NOT_IN_PART.fullmatch(word) or _NOT_POEMA.fullmatch(word):
                raise self._error((*place, key), "this key is unknown, and may change the problem")

    def _variables(self, document: _Object) -> tuple[str, ...]:
        if "variables" not in document:
            count = self._whole(self._field(document, (), "nvar", _Numeral), ("nvar",))
            if count > max(len(self._text), 10**4):
                raise TooLargeError("there are far more variables than the file can use")
            return tuple(f"x{j + 1}" for j in range(count))
        names: dict[str, None] = {}
        for j, name in enumerate(self._field(document, (), "variables", list)):
            place = ("variables", j)
            if "\ufffd" in self._checked(name, place, str):
                raise self._error(place, NOT_UTF8)
            if not name or not name.isprintable():
                raise self._error(place, "a name must be printable text, and not empty")
            if name in names:
                raise self._error(place, f"the variable {shown(name)} is listed twice")
            names[name] = None
        if "nvar" in document and self._whole(document["nvar"], ("nvar",)) != len(names):
            raise self._error(("nvar",), f"this differs from the {len(names)} variables listed")
        return tuple(names)

    def _constraint(self, entry: Any, place: _Place, bounds: dict[str, Interval]) -> list[Relation]:
        """The relations of one entry. The first interval on a bare variable goes to `bounds`."""
        terms = self._terms(self._checked(entry, place, _Object), place)
        allowed = entry.get("set")
        place = (*place, "set") if "set" in entry else place
        if type(allowed) is str and (sense := _SETS.get("".join(allowed.split()))):
            body = self._built(terms)
            return [Relation(-body if sense == "<=" else body, sense == "==")]
        if type(allowed) is not list or len(allowed) != 2:
            raise self._error(place, "the set must be '>=0', '<=0', '=0' or [lower, upper]")
        ends = self._end(allowed[0], (*place, 0), -1), self._end(allowed[1], (*place, 1), 1)
        try:
            lower, upper = interval("this constraint", *ends)
        except InputError as error:
            raise self._error(place, str(error)) from None
        if list(terms.values()) == [1] and len(key := next(iter(terms))) == 1:
            name = self._names[key[0]]
            if name not in bounds:
                bounds[name] = lower, upper
                return []
        sides = [(lower, 1)] if lower == upper else [(lower, 1), (upper, -1)]
        relations = []
        for end, sign in sides:
            if end is not None:
                shifted = dict(terms)
                self._expander.add(shifted, {(): end} if end else {}, -1)
                body = self._built(shifted)
                relations.append(Relation(body if sign > 0 else -body, lower == upper))
        return relations

    def _end(self, value: Any, place: _Place, sign: int) -> End:
        """An end of an interval. Julia writes an infinite one as null."""
        if value is None:
            return sign * INFINITY
        if value in ("Infinity", "-Infinity"):
            return float(value)
        return Fraction(self._number(value, place))

    def _terms(self, entry: _Object, place: _Place) -> TermSum:
        polynomial = self._field(entry, place, "polynomial", _Object)
        self._check_keys(entry, place, "set", "polynomial")
        place = (*place, "polynomial")
        listed = self._field(polynomial, place, "terms", list)
        self._check_keys(polynomial, place, "terms", "exact", "coeftype", "nvar", "nterm", "degree")
        self._check_coefficient_type(polynomial, place)
        exact = self._field(polynomial, place, "exact", list) if "exact" in polynomial else None
        if exact is not None and len(exact) != len(listed):
            raise self._error((*place, "exact"), "expected one number for each term")
        terms: TermSum = {}
        for i, term in enumerate(listed):
            here = (*place, "terms", i)
            if type(term) is not list or not 1 <= len(term) <= 3:
                raise self._error(
                    here, "a term must be [c], [c, exponents] or [c, exponents, variables]"
                )
            value = self._number(term[0], here)
            if exact is not None:
                value = self._exact(exact[i], (*place, "exact", i), value)
            key = self._monomial(term, here)
            if value:
                self._expander.add(terms, {key: value})
        self._working_at = place
        return terms

    def _monomial(self, term: list[Any], place: _Place) -> Monomial:
        if len(term) == 1:
            return ()
        count = len(self._names)
        powers = [self._whole(k, place) for k in self._checked(term[1], (*place, 1), list)]
        variables = (
            [self._whole(j, place) for j in self._checked(term[2], (*place, 2), list)]
            if len(term) == 3
            else range(1, count + 1)
        )
        if len(powers) != len(variables):
            raise self._error(place, f"{len(powers)} exponents for {len(variables)} variables")
        if len(term) == 3 and not all(1 <= j <= count for j in variables):
            raise self._error(place, f"variables are numbered from 1 to {count}")
        if sum(powers) > monomials.MAX_DEGREE:
            raise TooLargeError(f"the degree passes {monomials.MAX_DEGREE:,}, the limit")
        key = sorted(j - 1 for j, k in zip(variables, powers, strict=True) for _ in range(k))
        return self._expander.monomial(key)

    def _exact(self, fraction: Any, place: _Place, rounded: Number) -> Number:
        """The fraction that the writer put beside a rounded coefficient."""
        match = re.fullmatch(
            rf"(-?{NUMBER})(?:/([1-9][0-9]*))?", self._checked(fraction, place, str)
        )
        if not match:
            raise self._error(place, "expected a fraction such as '1/3'")
        top, under = (self._number(_Numeral(part), place) for part in match.groups("1"))
        value = Fraction(top, under)
        if abs(value - rounded) * 10**15 > abs(value):
            raise self._error(place, "this differs from its term; mend it, or remove 'exact'")
        return value

    def _number(self, value: Any, place: _Place) -> Number:
        if type(value) is not _Numeral or value in ("NaN", "Infinity", "-Infinity"):
            raise self._error(place, "expected a finite real number")
        self._numbers_read += 1
        self._working_at = place
        return self._expander.number(value)

    def _whole(self, value: Any, place: _Place) -> int:
        number = self._number(value, place)
        if not isinstance(number, int) or number < 0:
            raise self._error(place, f"{shown(value)} is not a whole number of at least 0")
        return number

    def _built(self, terms: TermSum) -> Polynomial:
        return Polynomial(self._expander.polynomial(terms, self._names, range(len(self._names))))

    def _field(self, parent: _Object, place: _Place, key: str, kind: type) -> Any:
        if key not in parent:
            raise self._error(place, f"POEMA needs the key {key!r} here")
        return self._checked(parent[key], (*place, key), kind)

    def _checked(self, value: Any, place: _Place, kind: type) -> Any:
        if type(value) is not kind:
            raise self._error(place, f"expected {_KINDS[kind]}")
        if isinstance(value, _Object) and value.repeated is not None:
            raise self._error(place, f"the key {shown(value.repeated)} is given twice")
        return value

    def _error(self, place: _Place, cause: str) -> InputError:
        if keys := [step for step in place if isinstance(step, str)]:
            cause = f"in {shown(keys[-1])}: {cause}"
        return InputError(located(self._text, self._path, _offset(self._text, place), cause))


def _offset(text: str, place: _Place) -> int:
    """Where a value starts in valid JSON. It is worked out only for an error."""
    between = re.compile(r"[\s,:]*")

    def onward(at: int) -> int:
        match = between.match(text, at)
        return match.end() if match else at

    def past(at: int) -> tuple[Any, int]:
        value, end = _DECODER.raw_decode(text, at)
        return value, onward(end)

    at = onward(0)
    for step in place:
        at = onward(at + 1)
        if isinstance(step, int):
            for _ in range(step):
                at = past(at)[1]
        else:
            key, at = past(at)
            while key != step:
                key, at = past(past(at)[1])
    return at
