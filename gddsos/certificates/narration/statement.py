"""The claim as it was typed, if that is the claim that was checked.

The checker does not read a certificate's `statement`. So its formulas are multiplied out here, with
the claim's defined variables for their quotients and roots, and compared exactly.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any

from gddsos.certificates.checker.algebra import (
    ONE,
    Monomial,
    Poly,
    combine,
    from_fractions,
    is_finite,
    multiply,
    total,
)
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.reading import MAX_DEGREE
from gddsos.certificates.narration.notation import Line, chain, listing, number
from gddsos.certificates.narration.symbols import Symbols
from gddsos.polynomials.text.tree import ZERO, Node, TypedRelation, parse_typed


def stated(claim: Claim, statement: Any, symbols: Symbols) -> list[Line]:
    """The claim and its hypotheses: as typed, or else from the claim's own polynomials."""
    inequalities, equalities = claim.stated()
    head = chain(
        ">=" if claim.sense == "minimize" else "<=",
        symbols.plain(claim.objective),
        number(claim.bound),
    )
    given = [chain(">=", symbols.plain(g), ZERO) for g in inequalities]
    given += [chain("==", symbols.plain(h), ZERO) for h in equalities]
    for each in claim.definitions:
        if each.kind == "reciprocal":
            given.append(chain("!=", symbols.plain(each.arguments[0]), ZERO))
        elif each.order % 2 == 0 or each.kind == "power":
            given.append(Node("is_real", (symbols.meanings[each.variable],)))
    with suppress(Exception):  # a file may hold anything here
        [typed] = parse_typed(statement["claim"])
        hypotheses = [each for text in statement["given"] for each in parse_typed(text)]
        if _agrees(claim, typed, hypotheses):
            head, *given = (chain(sense, a, b) for a, sense, b in [typed, *hypotheses])
    for x, (low, high) in zip(symbols.meanings[: symbols.own], claim.box, strict=False):
        if is_finite(high):
            given.append(
                chain("<=", *[number(low) for _ in range(is_finite(low))], x, number(high))
            )
        elif is_finite(low):
            given.append(chain(">=", x, number(low)))
    everywhere = "wherever it is defined" if claim.definitions else "at every real point"
    if claim.kind == "infeasible":
        return [Line(["no point satisfies ", *listing(given)])]
    return [
        Line([head]),
        Line(["wherever ", *listing(given)] if given else [everywhere]),
    ]


def _agrees(claim: Claim, typed: TypedRelation, hypotheses: Sequence[TypedRelation]) -> bool:
    """Whether the claim implies what was typed: it has no more hypotheses, and no more poles."""
    reader = _Reader(claim)
    if typed.sense == "==" or claim.sense != "minimize":
        return False
    if reader.cancelled(reader.gap(typed)) != reader.cancelled(claim.objective):
        return False
    is_enough = claim.bound > 0 if typed.sense in ("<", ">") else claim.bound >= 0
    gaps = [(each.sense, reader.gap(each)) for each in hypotheses]
    for sense, gap in gaps:
        if sense in ("<", ">"):
            with suppress(LookupError, ArithmeticError):
                reader.reciprocal(gap)
    zeros = [
        reader.cancelled(combine([(s, h)])) for sense, h in gaps if sense == "==" for s in (1, -1)
    ]
    known = [reader.cancelled(g) for _, g in gaps]
    inequalities, equalities = claim.stated()
    return (
        (is_enough or claim.kind == "infeasible")
        and all(reader.cancelled(g) in known for g in inequalities)
        and all(reader.cancelled(h) in zeros for h in equalities)
        and all(each.variable in reader.met for each in claim.definitions)
    )


class _Reader:
    """Formulas as polynomials in a claim's variables. What it does not define is a LookupError."""

    def __init__(self, claim: Claim) -> None:
        self._definitions = claim.definitions
        own = claim.variables[: len(claim.variables) - len(claim.definitions)]
        self._numbers = {name: j for j, name in enumerate(own)}
        self.met: set[int] = set()
        self._inverses = [
            Counter((each.variable, *min(each.arguments[0].terms)))
            for each in claim.definitions
            if each.kind == "reciprocal" and list(each.arguments[0].fractions().values()) == [1]
        ]

    def cancelled(self, p: Poly) -> dict[Monomial, Fraction]:
        """The terms, with 1 for each x * (1/x)."""
        terms = []
        for key, c in p.fractions().items():
            factors = Counter(key)
            for pair in self._inverses:
                while pair <= factors:
                    factors -= pair
            terms.append((tuple(sorted(factors.elements())), c))
        return from_fractions(terms).fractions()

    def gap(self, relation: TypedRelation) -> Poly:
        """The greater side less the smaller."""
        sign = -1 if relation.sense in ("<=", "<") else 1
        return total(
            [combine([(sign, self.read(relation.left)), (-sign, self.read(relation.right))])]
        )

    def read(self, node: Node) -> Poly:
        """A formula, multiplied out."""
        parts = [total([self.read(each)]) for each in node.operands]
        match node.kind:
            case "number":
                return combine([(node.value, ONE)])
            case "name":
                return Poly({(self._numbers[node.text],): 1})
            case "negative":
                return combine([(-1, parts[0])])
            case "+" | "-":
                return combine([(1, parts[0]), (1 if node.kind == "+" else -1, parts[1])])
            case "*":
                return multiply(*parts)
            case "/":
                return multiply(parts[0], self.reciprocal(parts[1]))
            case "^":
                return self._power(parts[0], _constant(parts[1]))
            case "sqrt" | "cbrt":
                return self._power(parts[0], Fraction(1, 2 if node.kind == "sqrt" else 3))
        return self._extreme(node.kind, parts)

    def reciprocal(self, q: Poly) -> Poly:
        """1/q."""
        if len(q.terms) > 1:
            return self._defined("reciprocal", [self._defined("value", [q])])
        [(key, c)] = q.fractions().items()
        factors = (self._defined("reciprocal", [Poly({(j,): 1})]) for j in key)
        return reduce(multiply, factors, combine([(1 / c, ONE)]))

    def _power(self, p: Poly, exponent: Fraction) -> Poly:
        top, order = exponent.as_integer_ratio()
        with suppress(LookupError):
            return self._defined("power", [self._named(p), combine([(exponent, ONE)])])
        if max(abs(top), order) > MAX_DEGREE:
            raise LookupError(exponent)
        root = p if order == 1 else self._root(p, order)
        if top < 0:
            factors = [self.reciprocal(root)] * -top
        elif list(map(len, p.terms)) == [1]:
            factors = [p] * (top // order) + [root] * (top % order)
        else:
            factors = [root] * top
        return reduce(multiply, factors, ONE)

    def _root(self, p: Poly, order: int) -> Poly:
        if not any(p.terms) and (value := _constant(p)) >= 0:
            root = Fraction(*(round(k ** (1 / order)) for k in value.as_integer_ratio()))
            if root**order == value:
                return combine([(root, ONE)])
        return self._defined("root", [p], order)

    def _extreme(self, kind: str, parts: list[Poly]) -> Poly:
        if kind != "abs" and len(parts) == 1:
            return parts[0]
        if half := len(parts) // 2:
            parts = [self._extreme(kind, parts[:half]), self._extreme(kind, parts[half:])]
        return self._defined(kind, list(map(self._named, parts)))

    def _named(self, p: Poly) -> Poly:
        """The variable that is defined as p, or else p."""
        with suppress(LookupError):
            return self._defined("value", [p])
        return p

    def _defined(self, kind: str, arguments: list[Poly], order: int = 1) -> Poly:
        wanted = kind, order, list(map(self.cancelled, arguments))
        for each in self._definitions:
            if (each.kind, each.order, list(map(self.cancelled, each.arguments))) == wanted:
                self.met.add(each.variable)
                return Poly({(each.variable,): 1})
        raise LookupError(kind)


def _constant(p: Poly) -> Fraction:
    if any(p.terms):
        raise LookupError("an exponent holds a variable")
    return p.fractions().get((), Fraction(0))
