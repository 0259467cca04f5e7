"""The claim as it was typed, and how it follows from the certificate's claim about polynomials.

Each typed reciprocal, root, modulus and extreme is an *atom*: one more variable, with the facts
that define it. The certificate's defined variables are polynomials in the atoms.
"""

from __future__ import annotations

import re
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.definitions import Definition
from gddsos.certificates.coq.context import Context, Lemma
from gddsos.certificates.coq.steps import Script
from gddsos.certificates.coq.terms import (
    Expr,
    Sign,
    expr,
    listed,
    monomial,
    plus,
    refusal,
)
from gddsos.polynomials.text.tree import Node, parse_typed

_SENSES = {"<=": "le", "<": "lt", ">=": "ge", ">": "gt"}
_OPERATORS = {"+": ("Add", 50), "-": ("Sub", 50), "*": ("Mul", 40), "/": ("Mul", 40)}
# Such a name is no keyword of Coq, and hides nothing that the theorem or its proof mentions.
_PLAIN_NAME = re.compile(r"[a-zA-GJ-QS-Z][0-9]*")


class Typed(NamedTuple):
    """A real term of Coq, the `expr` that evaluates to just that term, and its polynomial."""

    real: str
    tree: str
    value: Expr
    level: int = 0  # of its outermost notation in Coq

    def within(self, level: int = 0) -> str:
        """The real term, in brackets if it binds less tightly than this."""
        return self.real if self.level <= level else f"({self.real})"


class Atom(NamedTuple):
    """`term` is the function `kind` of the arguments. `order` is that of a root."""

    term: Typed
    kind: str
    arguments: tuple[Expr, ...]
    order: int


def _binary(sign: str, a: Typed, b: Typed) -> Typed:
    name, level = _OPERATORS[sign]
    value = {"Add": Expr.__add__, "Sub": Expr.__sub__, "Mul": Expr.__mul__}[name](a.value, b.value)
    real = f"{a.within(level)} {sign} {b.within(level - 1)}"
    return Typed(real, f"({name} {a.tree} {b.tree})", value, level)


def _negative(a: Typed) -> Typed:
    return Typed(f"- {a.within()}", f"(Opp {a.tree})", -a.value, 50)


def _power(a: Typed, k: int) -> Typed:
    return Typed(f"{a.within()} ^ {k}", f"(Pow {a.tree} {k})", a.value**k, 30)


def _number(c: Fraction | int) -> Typed:
    top, under = c.numerator, c.denominator
    real = f"({top})" if top < 0 else str(top)
    tree = f"(K {real} {under})"
    return (
        Typed(real, tree, expr(c)) if under == 1 else Typed(f"{real} / {under}", tree, expr(c), 40)
    )


class Theorem:
    """The variables, the hypotheses and the facts that they give."""

    def __init__(self, claim: Claim) -> None:
        self._claim = claim
        self._binders: list[str] = []
        self._point: list[str] = []
        self._hypotheses: dict[str, str] = {}
        self._facts: list[tuple[Typed, str]] = []
        self._atoms: dict[Any, Atom] = {}
        self._strict: list[tuple[Typed, str]] = []
        names = claim.variables[: len(claim.variables) - len(claim.definitions)]
        self._variables = {
            name: self._bind(name if _PLAIN_NAME.fullmatch(name) else f"var_{j}")
            for j, name in enumerate(names)
        }
        for x, (low, high) in zip(self._variables.values(), claim.box, strict=False):
            if is_finite(low):
                self._assume(_number(low), "<=", x)
            if is_finite(high):
                self._assume(x, "<=", _number(high))

    def typed(self, statement: Any) -> tuple[Typed, str, Typed]:
        """Assume the typed hypotheses, and return the typed claim."""
        for text in statement["given"]:
            for left, sense, right in parse_typed(text):
                self._assume(self._read(left), sense, self._read(right))
        left, sense, right = parse_typed(statement["claim"])[0]
        return self._read(left), sense, self._read(right)

    def expanded(self) -> tuple[Typed, str, Typed]:
        """Assume the certificate's constraints, and return its claim."""
        claim, terms = self._claim, list(self._variables.values())

        def written(p: Poly) -> Typed:
            whole = None
            for key, c in p.fractions().items():
                factors = [_number(abs(c))] * (abs(c) != 1 or not key)
                factors += [
                    _power(terms[j], k) if k > 1 else terms[j] for j, k in Counter(key).items()
                ]
                term = factors[0]
                for factor in factors[1:]:
                    term = _binary("*", term, factor)
                if whole is None:
                    whole = term if c > 0 else _negative(term)
                else:
                    whole = _binary("+" if c > 0 else "-", whole, term)
            return whole or _number(0)

        for each in claim.definitions:
            arguments = list(map(written, each.arguments))
            is_value = each.kind == "value"
            terms.append(arguments[0] if is_value else self._atom(each.kind, arguments, each.order))
        for constraints, sense in zip(claim.stated(), (">=", "=="), strict=True):
            for p in constraints:
                self._assume(written(p), sense, _number(0))
        if claim.kind == "infeasible":
            return _number(0), ">=", _number(1)
        sense = ">=" if claim.sense == "minimize" else "<="
        return written(claim.objective), sense, _number(claim.bound)

    def prove(self, script: Script, main: Lemma, left: Typed, sense: str, right: Typed) -> str:
        """The theorem's text. Its last lemma is written to the script."""
        images: dict[int, Expr] = {}
        for each in self._claim.definitions:
            images[each.variable] = self._image(each, [expr(p).at(images) for p in each.arguments])
        low, high = (left, right) if "<" in sense else (right, left)
        is_void = self._claim.kind == "infeasible"
        excess = self._reduced((high.value - low.value) - main.goal.at(images))[0]
        margin = _number(Fraction(1) if is_void else excess.leading[1] if len(sense) == 1 else 0)
        goal = _binary("-", _binary("-", high, low), margin)
        if len(sense) == 1 and margin.value.leading[1] <= 0:
            raise refusal("its strict claim does not follow from a positive bound")

        def argue(context: Context) -> str:
            for fact in main.facts:
                self._derive(context, fact.at(images))
            proved = context.use(main, images)
            if is_void:
                return context.refute(proved)
            rest = goal.value - proved.value
            constant = expr(0) if len(sense) == 1 else expr(excess.leading[1])
            return context.conclude(proved, self._zero(context, rest - constant))

        facts = [fact for fact, _ in self._facts]
        claim = Lemma("typed", len(self._point), [f.value for f in facts], goal.value)
        last = script.lemma(claim, argue, [each.tree for each in (*facts, goal)])
        binders = f"forall {' '.join(self._binders)} : R," * bool(self._binders)
        return "\n".join(
            [
                "\nLocal Open Scope R_scope.\n",
                f"Theorem claim : {binders}",
                *(f"  {each} ->" for each in self._hypotheses),
                f"  {left.real} {sense} {right.real}.",
                "Proof.",
                f"  intros {' '.join([*self._binders, *self._hypotheses.values()])}.",
                f"  apply (to_{_SENSES[sense]} _ _ {margin.within()}); [clear; lra |].",
                f"  refine ({last.name} {listed(self._point)} _).",
                *(f"  apply Forall_cons. exact ({reason})." for _, reason in self._facts),
                "  apply Forall_nil.",
                "Qed.\n",
            ]
        )

    def _variable(self, real: str, level: int = 0) -> Typed:
        self._point.append(real)
        return Typed(real, f"(X {len(self._point)})", monomial(len(self._point) - 1), level)

    def _bind(self, name: str) -> Typed:
        self._binders.append(name)
        return self._variable(name)

    def _hypothesis(self, text: str) -> str:
        return self._hypotheses.setdefault(text, f"H{len(self._hypotheses)}")

    def _assume(self, left: Typed, sense: str, right: Typed) -> None:
        name = self._hypothesis(f"{left.real} {sense.replace('==', '=')} {right.real}")
        self._know(left, sense, right, name)

    def _know(self, left: Typed, sense: str, right: Typed, reason: str) -> None:
        low, high = (left, right) if "<" in sense else (right, left)
        gap, ends = _binary("-", high, low), f"{low.within()} {high.within()}"
        self._facts.append((gap, f"of_{_SENSES.get(sense, 'eq')} {ends} ({reason})"))
        if sense == "==":
            turned = f"of_eq {high.within()} {low.within()} (eq_sym ({reason}))"
            self._facts.append((_binary("-", low, high), turned))
        if len(sense) == 1:
            self._strict.append((gap, f"apart {ends} {reason}"))

    def _read(self, node: Node) -> Typed:
        if node.kind == "number":
            return _number(node.value)
        if node.kind == "name":
            if node.text not in self._variables:  # it cancels, so the certificate lacks it
                self._variables[node.text] = self._bind(f"var_{len(self._point)}")
            return self._variables[node.text]
        a, *rest = map(self._read, node.operands)
        if node.kind == "negative":
            return _negative(a)
        if node.kind == "/" and all(each.real.isdigit() for each in (a, *rest)):
            top, under = int(a.real), int(rest[0].real)
            if under > 1:
                value = expr(Fraction(top, under))
                return Typed(f"{top} / {under}", f"(K {top} {under})", value, 40)
        if node.kind == "/":
            quotient = _binary("*", a, self._atom("reciprocal", rest))
            return quotient._replace(real=f"{a.within(40)} / {rest[0].within(39)}")
        if node.kind in _OPERATORS:
            return _binary(node.kind, a, rest[0])
        if node.kind == "^":
            exponent = self._reduced(rest[0].value)[0].leading[1]
            if exponent.denominator > 1:
                a = self._atom("root", [a], exponent.denominator)
            a = a if abs(exponent.numerator) == 1 else _power(a, abs(exponent.numerator))
            return self._atom("reciprocal", [a]) if exponent < 0 else a
        if node.kind in ("sqrt", "cbrt"):
            return self._atom("root", [a], 2 if node.kind == "sqrt" else 3)
        if node.kind == "abs":
            return self._atom("abs", [a])
        for b in rest:
            a = self._atom(node.kind, [a, b])
        return a

    def _atom(self, kind: str, arguments: list[Typed], order: int = 1, reason: str = "") -> Typed:
        a, b, zero = arguments[0], arguments[-1], _number(0)
        key = kind, a.real, b.real, order
        if key in self._atoms:
            return self._atoms[key].term
        if kind == "reciprocal":
            y = self._variable(f"/ {a.within()}", 35)
            if a.real.isdigit():
                reason = f"ltac:(clear; lra) : {a.real} <> 0"
            reason = reason or self._hypothesis(f"{a.real} <> 0")
            self._know(_binary("*", y, a), "==", _number(1), f"Rinv_l {a.within()} ({reason})")
        elif kind == "root" and order == 2:
            y, reason = self._variable(f"sqrt {a.within()}", 10), self._hypothesis(f"0 <= {a.real}")
            self._know(zero, "<=", y, f"sqrt_pos {a.within()}")
            self._know(_binary("*", y, y), "==", a, f"sqrt_sqrt {a.within()} {reason}")
        elif kind == "root":
            y = self._bind(f"root_{len(self._point)}")
            if order % 2 == 0:
                self._assume(zero, "<=", y)
            self._assume(_power(y, order), "==", a)
        elif kind in ("abs", "max", "min"):
            given = " ".join(each.within() for each in arguments)
            y, b = self._variable(f"R{kind} {given}", 10), _negative(a) if kind == "abs" else b
            laws = ("abs_above", "abs_above'") if kind == "abs" else (f"R{kind}_l", f"R{kind}_r")
            for each, law in zip((a, b), laws, strict=True):
                low, high = (y, each) if kind == "min" else (each, y)
                self._know(low, "<=", high, f"{law} {given}")
            gaps = _binary("*", _binary("-", y, a), _binary("-", y, b))
            self._know(gaps, "==", zero, f"{kind}_either {given}")
        else:
            raise refusal("it has a real power")
        self._atoms[key] = Atom(y, kind, tuple(each.value for each in arguments), order)
        return y

    def _image(self, definition: Definition, arguments: list[Expr]) -> Expr:
        """A defined variable as a polynomial in the atoms."""
        p, kind = arguments[0], definition.kind
        if kind == "value":
            return p
        for atom in self._atoms.values():
            if (atom.kind, atom.order) != (kind, definition.order):
                continue
            pairs = zip(atom.arguments, arguments, strict=True)
            if all(not self._reduced(a - b)[0].terms for a, b in pairs):
                return atom.term.value
        if kind == "reciprocal":
            for atom in self._atoms.values():
                if atom.kind == kind and (cofactor := _quotient(atom.arguments[0], p)):
                    return atom.term.value * cofactor
            for gap, reason in self._strict:
                if cofactor := _quotient(gap.value, p):
                    return self._atom(kind, [gap], reason=reason).value * cofactor
        raise refusal(f"one of its definitions, a {kind}, matches nothing in the claim as typed")

    def _reduced(self, p: Expr) -> tuple[Expr, list[tuple[Expr, Expr]]]:
        """p with its reciprocals cleared and its powers of roots lowered, which is 0 if p is.

        The pairs are a zero and its factor. If the result is 0, their products add up to p.
        """
        pairs, outer = [], expr(1)
        for term, kind, (a, *_), order in reversed(self._atoms.values()):
            y = term.value
            layers, factor = p.layers(y.leading[0][0]), expr(0)
            degree = len(layers) - 1
            if kind == "reciprocal" and a.terms.keys() == {()}:
                c = 1 / a.terms[()]
                factor = _quotient(p - (p := p.at({y.leading[0][0]: expr(c)})), y * a - 1) or factor
                pairs.append((y * a - 1, factor * outer))
            elif kind == "reciprocal" and degree:
                p = expr(0)
                for k, layer in enumerate(layers):
                    p = p * a + layer
                    factor -= layer * y**k * sum(((y * a) ** i for i in range(degree - k)), expr(0))
                pairs.append((y * a - 1, factor * outer))
                outer *= y**degree
            elif kind == "root" and degree >= order:
                for k in range(degree, order - 1, -1):
                    factor += layers[k] * y ** (k - order)
                    layers[k - order] += layers[k] * a
                p -= factor * (y**order - a)
                pairs.append((y**order - a, factor * outer))
        return p, pairs

    def _zero(self, context: Context, p: Expr) -> Sign:
        """The sign of a polynomial that the definitions of the atoms make 0."""
        rest, pairs = self._reduced(p)
        if rest.terms:
            raise refusal("its claim could not be matched with the claim as typed")
        return plus(*(context.multiple(zero, factor) for zero, factor in pairs if factor.terms))

    def _derive(self, context: Context, p: Expr) -> None:
        """Learn one of the certificate's facts from a typed one that is the same."""
        if context.knows(p):
            return
        for fact in [expr(0), *(each.value for each, _ in self._facts)]:
            if not self._reduced(p - fact)[0].terms:
                context.learn(plus(context.show(fact), self._zero(context, p - fact)))
                return
        raise refusal("one of its constraints or bounds does not follow from the claim as typed")


def _quotient(p: Expr, divisor: Expr) -> Expr | None:
    """p / divisor, if that is a polynomial."""
    found, (under, d) = expr(0), divisor.leading
    while p.terms:
        key, c = p.leading
        if not d or Counter(under) - Counter(key):
            return None
        term = monomial(*(Counter(key) - Counter(under)).elements()) * (c / d)
        found, p = found + term, p - term * divisor
    return found
