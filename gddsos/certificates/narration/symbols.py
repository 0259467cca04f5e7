"""Polynomials as formulas: in factors, in cyclic sums, and with defined variables spelled out."""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, count, permutations
from typing import NamedTuple

from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.formula import expanded
from gddsos.certificates.narration.notation import added, name, number, raised, text, times
from gddsos.polynomials.text.tree import Node

Term = tuple[Fraction, Node]

_PRIME = 2**127 - 1  # formulas that differ then agree at a random point next to never
_MOST_PERMUTED, _MOST_ROTATED = 4, 8  # variables of a symmetric sum, and of a cyclic one
_MOST_TERMS = 150  # a longer sum is neither factored nor searched for orbits
_MOST_DEGREE = 40  # of a polynomial that is factored


class Symbols(NamedTuple):
    """What each variable stands for. Sums run over the first `own`, which are not defined ones."""

    meanings: tuple[Node, ...]
    own: int
    taken: frozenset[str]

    @classmethod
    def of(cls, claim: Claim) -> Symbols:
        """Those of a claim."""
        names = claim.variables[: len(claim.variables) - len(claim.definitions)]
        symbols = cls(tuple(map(name, names)), len(names), frozenset(names))
        for each in claim.definitions:
            symbols = symbols.extended(symbols._defined(each))
        return symbols

    def extended(self, meaning: Node) -> Symbols:
        """With one more variable."""
        return self._replace(meanings=(*self.meanings, meaning))

    def renamed(self, variables: Sequence[int], letters: str) -> Symbols:
        """With new names for these variables, from the letters as far as they go."""
        names = chain(letters, (f"t{k}" for k in count(1)))
        new = dict(zip(variables, (n for n in names if n not in self.taken), strict=False))
        meanings = (name(new[j]) if j in new else old for j, old in enumerate(self.meanings))
        return Symbols(tuple(meanings), self.own, self.taken | set(new.values()))

    def terms(self, p: Poly) -> list[Term]:
        """The terms in the order in which they are printed."""
        return [(c, self._monomial(key)) for key, c in expanded(p)]

    def plain(self, p: Poly) -> Node:
        """A polynomial term by term."""
        return added(self.terms(p))

    def shortest(self, p: Poly) -> Node:
        """A polynomial in factors or with cyclic sums, if that is shorter."""
        ways = self.summed(self.terms(p)), added([self.factored(p)]), self.collected(p)
        return min(ways, key=lambda way: len(text(way)))

    def collected(self, p: Poly) -> Node:
        """A polynomial by the powers of its defined variables, each with a factored coefficient."""
        parts: dict[Monomial, dict[Monomial, int]] = defaultdict(dict)
        for key, c in p.terms.items():
            own = sum(self.meanings[j].kind == "name" for j in key)
            ordered = sorted(key, key=lambda j: self.meanings[j].kind != "name")
            parts[tuple(ordered[own:])][tuple(ordered[:own])] = c
        if not any(parts):
            return self.plain(p)
        factored = {key: self.factored(Poly(part, p.under)) for key, part in parts.items()}
        return self.summed(
            [(c, times([q, self._monomial(key)])) for key, (c, q) in factored.items() if c]
        )

    def factored(self, p: Poly, power: int = 1) -> Term:
        """A power of p, as a number times powers of irreducible factors."""
        weight, factors = _factors(p)
        return weight**power, times(raised(self.collected(q), k * power) for q, k in factors)

    def summed(self, terms: Sequence[Term]) -> Node:
        """The sum, with whole orbits of terms under a cyclic or a symmetric sum."""
        ways = [added(terms)]
        if len(terms) <= _MOST_TERMS:
            ways += [_gathered(terms, kind, points) for kind, points in self._points().items()]
        return min(ways, key=lambda way: len(text(way)))

    def images(self, node: Node) -> list[int]:
        """Numbers that stand for the formula, and then for its other cyclic images."""
        points = self._points()
        return [_value(node, point) for point in points.get("sum_cyc", [{}])]

    def _points(self) -> dict[str, list[dict[str, int]]]:
        """For each kind of sum, a random point with its coordinates permuted."""
        letters = self.meanings[: self.own]
        if not 2 < self.own <= _MOST_ROTATED:
            return {}
        values = [_random(k) for k in range(self.own)]
        orders = {"sum_cyc": [(*values[k:], *values[:k]) for k in range(self.own)]}
        if self.own <= _MOST_PERMUTED:
            orders["sum_sym"] = list(permutations(values))
        return {
            kind: [{x.text: v for x, v in zip(letters, order, strict=True)} for order in listed]
            for kind, listed in orders.items()
        }

    def _monomial(self, key: Monomial) -> Node:
        return times(raised(self.meanings[j], k) for j, k in Counter(key).items())

    def _defined(self, definition: Definition) -> Node:
        ways = ((self.plain(p), added([self.factored(p)])) for p in definition.arguments)
        arguments = tuple(min(pair, key=lambda way: len(text(way))) for pair in ways)
        match definition.kind:
            case "value":
                return arguments[0]
            case "reciprocal":
                return Node("/", (number(1), arguments[0]))
            case "root" if definition.order == 2:
                return Node("sqrt", arguments)
            case "root":
                return raised(arguments[0], Fraction(1, definition.order))
            case "power":
                return Node("^", arguments)
        return Node(definition.kind, arguments)


def _gathered(terms: Sequence[Term], kind: str, points: list[dict[str, int]]) -> Node:
    """One term of each orbit goes under the sum, and those with no whole orbit stay outside."""
    left = Counter((c, _value(term, points[0])) for c, term in terms)
    inside, outside = [], []
    for c, term in terms:
        if not left[c, _value(term, points[0])]:
            continue
        values = [_value(term, point) for point in points]
        orbit = Counter({(c, value) for value in values})
        if len(orbit) > 1 and orbit <= left:
            inside.append((c * len(orbit) / len(points), term))
            left -= orbit
        else:
            outside.append((c, term))
            left[c, values[0]] -= 1
    if not inside:
        return added(outside)
    common = content(c for c, _ in inside)
    return added([(common, Node(kind, (added((c / common, t) for c, t in inside),))), *outside])


def content(weights: Iterable[Fraction]) -> Fraction:
    """The positive number that leaves coprime integers."""
    tops, unders = zip(*(c.as_integer_ratio() for c in weights), strict=True)
    return Fraction(math.gcd(*tops), math.lcm(*unders))


_SALT = random.SystemRandom().getrandbits(128)


def _random(*key: object) -> int:
    return random.Random(repr((_SALT, key))).randrange(_PRIME)


def _value(node: Node, point: Mapping[str, int]) -> int:
    """A formula modulo a prime, where any function but + * and a whole power is a random one."""
    parts = [_value(each, point) for each in node.operands]
    match node.kind:
        case "name" if node.text in point:
            return point[node.text]
        case "number":
            return int(node.text) % _PRIME
        case "negative":
            return -parts[0] % _PRIME
        case "+":
            return sum(parts) % _PRIME
        case "*":
            return math.prod(parts) % _PRIME
        case "^" if node.operands[1].kind == "number":
            return pow(parts[0], parts[1], _PRIME)
    return _random(node.kind, node.text, parts)


def _factors(p: Poly) -> tuple[Fraction, Iterator[tuple[Poly, int]]]:
    """A number and the irreducible factors with their powers, the shortest first."""
    from flint import fmpq_mpoly_ctx

    used = sorted({j for key in p.terms for j in key})
    if not used:
        return p.fractions().get((), Fraction(0)), iter(())
    if len(p.terms) > _MOST_TERMS or max(map(len, p.terms)) > _MOST_DEGREE:
        return Fraction(1), iter([(p, 1)])
    # Over the integers, python-flint fails to sort factors with long coefficients.
    ring = fmpq_mpoly_ctx.get(("x", len(used)), "deglex")
    whole = ring.from_dict({tuple(map(key.count, used)): c for key, c in p.terms.items()})
    weight, factors = whole.factor()

    def key(exponents: Sequence[int]) -> Monomial:
        return tuple(j for j, k in zip(used, exponents, strict=True) for _ in range(k))

    found = [(Poly({key(e): int(c.p) for e, c in q.to_dict().items()}), int(k)) for q, k in factors]
    found.sort(key=lambda factor: (len(factor[0].terms), sorted(factor[0].terms)))
    return Fraction(int(weight.p), p.under), iter(found)
