"""What a proof may cite: the constraints of a problem, new variables, and lemmas on signs."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step, number_text
from gddsos.certificates.standard import REALS, StandardForm, as_poly
from hierarchies.convex import KINDS
from hierarchies.convex.quadratics import CONSTANT, Square, linear_sum, unit

# A sum of constraints with multipliers. That of an inequality is a positive number.
Source = list[tuple[Factor, Poly]]


class NotConvexError(Exception):
    """The problem is not seen to be convex."""


class NeedsBoxError(NotConvexError):
    """A quadratic is convex but for rounding errors, which only a box can take up."""


def number(value: Fraction | int) -> Poly:
    """A constant polynomial."""
    return algebra.combine([(value, ONE)])


def scaled(source: Source, weight: Fraction | int) -> Source:
    """A multiple of a sum of constraints."""
    return [(factor, algebra.combine([(weight, p)])) for factor, p in source if weight]


def cite(terms: Combination, source: Source) -> Combination:
    """Add a sum of constraints to the terms, and return those."""
    for factor, p in source:
        if factor[0] == "equality":
            terms.add_multiple(factor[1], p)
        else:
            terms.add([factor], Fraction(p.terms[()], p.under))
    return terms


def add_squares(terms: Combination, squares: Iterable[Square]) -> None:
    """Add squares in groups of like denominators, as one common to all may be too long."""
    groups: dict[int, list[Square]] = defaultdict(list)
    for weight, base in squares:
        under = weight.denominator * base.under
        groups[under // (under & -under)].append((weight, base))
    for group in groups.values():
        terms.add_squares([], group)


class Facts:
    """A problem, with the variables and the lemmas that `steps` add to it."""

    def __init__(self, standard: StandardForm) -> None:
        self.box = list(standard.box)
        self.inequalities = list(map(as_poly, standard.inequalities))
        self._equalities = standard.equalities
        self.definitions = {each.variable: each for each in standard.definitions}
        if not KINDS.issuperset(each.kind for each in standard.definitions):
            raise NotConvexError
        self.first_defining = len(self._equalities) - len(self.definitions)
        self._defining = {j: k for k, j in enumerate(self.definitions, self.first_defining)}
        self._values: list[Poly] = []
        self._lemmas: list[tuple[Poly, Callable[[], list[Step]]]] = []
        self._signs: dict[int, Factor] = {}

    @property
    def count(self) -> int:
        """The number of inequalities after the steps."""
        return len(self.inequalities) + len(self._lemmas)

    def equality(self, k: int) -> Poly:
        """An equality of the problem. Those of moduli are long, and seldom asked for."""
        return as_poly(self._equalities[k])

    def steps(self) -> list[Step]:
        """The steps that add the variables and the lemmas."""
        first = [rule.define(p.fractions() for p in self._values)] if self._values else []
        return first + [rule.lemma(g.fractions(), proof()) for g, proof in self._lemmas]

    def define(self, value: Poly) -> tuple[int, Factor]:
        """A new variable y, and the equality y - value."""
        self.box.append(REALS)
        self._values.append(value)
        return len(self.box) - 1, ("equality", len(self._equalities) + len(self._values) - 1)

    def lemma(self, g: Poly, proof: Callable[[], list[Step]]) -> Factor:
        """A new inequality, whose proof is written when it is needed."""
        self._lemmas.append((g, proof))
        return "inequality", self.count - 1

    def equality_of(self, definition: Definition) -> int:
        """The number of the equality that defines a variable."""
        return self._defining[definition.variable]

    def defining(self, definition: Definition, multiplier: Poly = ONE) -> Source:
        """A multiple of a definition's own equality, which the problem lists in some scale."""
        k, own = self.equality_of(definition), algebra.total([definition.constraints()[1]])
        key, listed = max(own.terms, key=len), self.equality(k)
        if key not in listed.terms:
            raise NotConvexError
        ratio = Fraction(own.terms[key] * listed.under, own.under * listed.terms[key])
        if linear_sum([(ratio, listed)]) != own:
            raise NotConvexError
        return scaled([(("equality", k), multiplier)], ratio)

    def sign(self, p: Poly) -> Source:
        """Constraints that leave of an affine function what the box keeps nonnegative."""
        if self._is_nonnegative(p):
            return []
        key = max(p.terms)
        for k, g in enumerate(self.inequalities):
            if g.terms.get(key, 0) * p.terms[key] > 0 and max(map(len, g.terms)) == 1:
                ratio = Fraction(p.terms[key] * g.under, p.under * g.terms[key])
                if self._is_nonnegative(linear_sum([(1, p), (-ratio, g)])):
                    return [(("inequality", k), number(ratio))]
        if key and p == unit(key[0]) and (definition := self.definitions.get(key[0])):
            argument = definition.arguments[0]
            if definition.kind == "reciprocal":
                return [(self.reciprocal_sign(definition), ONE)]
            if definition.kind == "value" and max(map(len, argument.terms)) == 1:
                return self.defining(definition) + self.sign(argument)
        raise NotConvexError

    def reciprocal_sign(self, definition: Definition) -> Factor:
        """The lemma r >= 0 for r = 1/d, from r = r^2 * d - r * (r * d - 1)."""
        if (j := definition.variable) not in self._signs:
            r, d = unit(j), definition.arguments[0]
            source, terms = self.sign(d), Combination(self.box)
            terms.add([self.lemma(d, lambda: [cite(Combination(self.box), source).step()])], 1, r)
            cite(terms, scaled(self.defining(definition, r), -1))
            self._signs[j] = self.lemma(r, lambda: [terms.step()])
        return self._signs[j]

    def by_squares(
        self, squares: Iterable[Square], scaling: dict[int, Fraction], source: Source
    ) -> list[Step]:
        """The proof of a goal that is squares, constraints and a diagonally dominant remainder."""
        terms = cite(Combination([REALS] * len(self.box)), source)
        add_squares(terms, squares)
        step = terms.step()
        if scaling:
            vector = [number_text(scaling.get(j, 1)) for j in (*range(len(self.box)), CONSTANT)]
            step["scaling"] = {"degree": 2, "vector": vector}
        used = {j for key in step.get("monomials", ()) for j in key}
        used.update(j for factor, _ in source for j in self._variables_of(factor))
        wider = [(j, *REALS) for j in sorted(used) if self.box[j] != REALS]
        return [rule.widen(wider), step] if wider else [step]

    def _variables_of(self, factor: Factor) -> set[int]:
        kind, k = factor
        if k >= len(self._equalities if kind == "equality" else self.inequalities):
            return set(range(len(self.box)))
        stated = self.equality(k) if kind == "equality" else self.inequalities[k]
        return {j for key in stated.terms for j in key}

    def _is_nonnegative(self, p: Poly) -> bool:
        return bool(algebra.enclose(p, self.box)[0] >= 0)
