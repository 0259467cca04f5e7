"""What a certificate about polynomials states."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from itertools import groupby
from typing import Any

from gddsos._names import shown_name
from gddsos.certificates.checker.algebra import ONE, Interval, Poly, combine, is_finite, read_poly
from gddsos.certificates.checker.definitions import (
    Definition,
    powers_of,
    products_of,
    read_definitions,
)
from gddsos.certificates.checker.matrices import Matrix, read_matrix
from gddsos.certificates.checker.powers import Power, Product, reciprocal
from gddsos.certificates.checker.reading import index, rational, require
from gddsos.errors import CertificateFormatError, VerificationError

KINDS = ("bound", "infeasible", "unbounded")


@dataclass(frozen=True, repr=False)
class Claim:
    """On the feasible set the objective never passes `bound`; or that set is empty; or the
    objective passes every bound, along the `curve`.

    The feasible set is the part of `box` where all inequalities are >= 0 and all equalities are 0,
    the `matrices` are positive semidefinite, and the variables `integers` have whole values. The
    last variables may have `definitions`, which are printed in place of the constraints and the
    bounds that they imply. The `powers` and `products` among them are
    constraints of their own.
    """

    kind: str
    bound: Fraction
    variables: list[str]
    sense: str
    objective: Poly
    inequalities: list[Poly]
    equalities: list[Poly]
    box: list[Interval]
    eliminated: str | None
    integers: frozenset[int] = frozenset()
    definitions: tuple[Definition, ...] = ()
    curve: tuple[str, ...] = ()
    matrices: tuple[Matrix, ...] = ()
    powers: tuple[Power, ...] = ()
    products: tuple[Product, ...] = ()

    @property
    def goal(self) -> Poly:
        """The claim holds if this is >= 0 at every feasible point."""
        if self.kind == "infeasible":
            return combine([(-1, ONE)])
        sign = 1 if self.sense == "minimize" else -1
        return combine([(sign, self.objective), (-sign * self.bound, ONE)])

    def constraint(self, kind: str, k: Any) -> Poly:
        """An inequality or an equality, by its number."""
        listed = {"inequality": self.inequalities, "equality": self.equalities}[kind]
        return listed[index(k, len(listed), kind)]

    def power(self, kind: str, k: Any) -> Power:
        """A power by its number, or the one that an equality c * (x*y - 1) states."""
        if kind == "power":
            return self.powers[index(k, len(self.powers), kind)]
        found = reciprocal(self.constraint(kind, k)) if kind == "equality" else None
        if found is None:
            raise VerificationError("the constraint is no power")
        return found

    @property
    def in_powers(self) -> set[int]:
        """The variables of the powers and products, which no rule may move or change."""
        held = {j for each in self.products for j in (each.variable, *each.bases)}
        return held | {j for each in self.powers for j in (each.variable, each.base)}

    def stated(self) -> tuple[list[Poly], list[Poly]]:
        """The inequalities and equalities less those of the definitions, which must be there."""
        pairs = [each.constraints() for each in self.definitions]
        return (
            _without(self.inequalities, [g for gaps, _ in pairs for g in gaps]),
            _without(self.equalities, [h for _, h in pairs if h.terms]),
        )

    def __str__(self) -> str:
        inequalities, equalities = self.stated()
        conditions = [f"{self._text(g)} >= 0" for g in inequalities]
        conditions += [f"{self._text(h)} == 0" for h in equalities]
        for matrix in self.matrices:
            rows = ",\n   ".join(f"[{', '.join(map(self._text, row))}]" for row in matrix)
            conditions.append(f"[{rows}] is positive semidefinite")
        count = len(self.variables) - len(self.definitions)
        for name, (low, high) in zip(self.variables[:count], self.box, strict=False):
            left, right = f"{low} <= " * is_finite(low), f" <= {high}" * is_finite(high)
            if left or right:
                conditions.append(f"{left}{shown_name(name)}{right}")
        if self.integers:
            names = ", ".join(shown_name(self.variables[j]) for j in sorted(self.integers))
            conditions.append(
                f"{names} {'are integers' if len(self.integers) > 1 else 'is an integer'}"
            )
        for each in self.definitions:
            meaning = each.text([self._text(p) for p in each.arguments])
            conditions.append(f"{shown_name(self.variables[each.variable])} = {meaning}")
        where = "".join(f"\n  {condition}" for condition in conditions)
        if self.kind == "infeasible":
            return f"no point satisfies{where}"
        is_lower = self.sense == "minimize"
        if self.kind == "unbounded":
            head = f"{self._text(self.objective)} has no {'lower' if is_lower else 'upper'} bound"
            return head + f"\nwhere{where}" * bool(where) + self._along()
        context = Context(prec=12, rounding=ROUND_FLOOR if is_lower else ROUND_CEILING)
        decimal = context.divide(self.bound.numerator, self.bound.denominator)
        bound = f"{decimal}" if decimal == self.bound else f"{decimal} (exactly {self.bound})"
        subject = "" if self.eliminated is None else f"{shown_name(self.eliminated)} = "
        head = f"{subject}{self._text(self.objective)} {'>=' if is_lower else '<='} {bound}"
        return f"{head}\nwherever{where}" if where else f"{head}\nat every real point"

    __repr__ = __str__

    def _along(self) -> str:
        """The curve, with a parameter whose name no variable has."""
        t = "t"
        while t in self.variables:
            t += "'"
        pairs = zip(self.variables, self.curve, strict=False)
        lines = "".join(f"\n  {shown_name(name)} = {x.replace('t', t)}" for name, x in pairs)
        return lines and f"\nas the whole number {t} grows in{lines}"

    def _text(self, p: Poly) -> str:
        parts = []
        for key, c in sorted(p.fractions().items(), key=lambda term: (-len(term[0]), term[0])):
            runs = [(shown_name(self.variables[j]), len(list(run))) for j, run in groupby(key)]
            factors = [_number(abs(c))] * (abs(c) != 1 or not key)
            factors += [name if power == 1 else f"{name}^{power}" for name, power in runs]
            parts.append(("- " if c < 0 else "+ ") + "*".join(factors))
        text = " ".join(parts) or "0"
        return "-" + text[2:] if text.startswith("-") else text.removeprefix("+ ")


def read_claim(kind: Any, bound: Any, fields: Any) -> Claim:
    """The claim in a certificate's `kind`, `bound` and `claim`."""
    names, eliminated = list(fields["variables"]), fields["eliminated"]
    named = [*names, eliminated["variable"]] if eliminated is not None else names
    if len(set(named)) < len(named) or not all(name.isprintable() for name in named):
        raise CertificateFormatError("variable names must be printable and distinct")
    count = len(names)
    objective = read_poly(fields["objective"], count)
    if eliminated:  # the equation must be a * (variable - objective), with a != 0
        equation = read_poly(eliminated["equation"], count + 1)
        a = equation.fractions().get((count,), 0)
        rest = combine([(1, equation), (-a, Poly({(count,): 1})), (a, objective)])
        require(
            a and not rest.fractions(), "the objective variable's equation is not the objective"
        )
    box = [read_interval(*ends) for ends in fields["box"]]
    if len(box) != count:
        raise CertificateFormatError("the box needs one interval for each variable")
    claim = Claim(
        kind,
        read_bound(kind, bound),
        names,
        fields["sense"],
        objective,
        [read_poly(g, count) for g in fields["inequalities"]],
        [read_poly(h, count) for h in fields["equalities"]],
        box,
        named[-1] if eliminated else None,
        frozenset(index(j, count, "variable") for j in fields.get("integers") or ()),
        tuple(read_definitions(fields.get("definitions") or (), box)),
        matrices=tuple(read_matrix(rows, count) for rows in fields.get("matrices") or ()),
    )
    for each in claim.definitions:
        require(each.variable not in claim.integers, "a defined variable cannot be an integer")
    claim.stated()
    definitions = claim.definitions
    return replace(claim, powers=powers_of(definitions), products=products_of(definitions))


def read_bound(kind: str, text: Any) -> Fraction:
    """A certificate's bound. It is 0 for the kinds whose proofs check none."""
    bound = rational(text)
    return Fraction(0) if kind in ("infeasible", "unbounded") else bound


def read_interval(low: Any, high: Any) -> Interval:
    """Two rationals, with null for a missing end."""
    ends = -math.inf if low is None else rational(low), math.inf if high is None else rational(high)
    require(ends[0] <= ends[1], "an interval's ends are crossed")
    return ends


def _without(listed: list[Poly], implied: list[Poly]) -> list[Poly]:
    if not implied:
        return listed
    owed, rest = Counter(map(_ray, implied)), []
    for p in listed:
        if owed[key := _ray(p)]:
            owed[key] -= 1
        else:
            rest.append(p)
    require(not owed.total(), "a definition's constraint is not among those of the claim")
    return rest


def _ray(p: Poly) -> frozenset[Any]:
    """What the positive multiples of a polynomial share."""
    divisor = math.gcd(*p.terms.values())
    return frozenset((key, c // divisor) for key, c in p.terms.items() if c)


def _number(value: Fraction) -> str:
    """`str(value)` at any length: repeated terms can add up to more digits than `str` writes."""
    top = f"{Decimal(value.numerator):f}"
    return top if value.denominator == 1 else f"{top}/{Decimal(value.denominator):f}"
