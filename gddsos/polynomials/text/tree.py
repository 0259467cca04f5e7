"""A formula as it was typed: a tree in which nothing is multiplied out.

It is for showing a text that `formula.py` has accepted, so it repeats none of that module's checks.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from gddsos.polynomials.text import formula
from gddsos.polynomials.text.grammar import LIFTED, RAISED


class Node(NamedTuple):
    """`kind` is "number", "name", one of + - * / ^, "negative", or a function such as "sqrt"."""

    kind: str
    operands: tuple[Node, ...] = ()
    text: str = ""  # of a number or a name

    @property
    def value(self) -> Fraction:
        """The exact value of a number."""
        return Fraction(self.text)


class TypedRelation(NamedTuple):
    """`left sense right`, where the sense is <=, >=, ==, < or >."""

    left: Node
    sense: str
    right: Node


ZERO = Node("number", text="0")


def parse_typed(text: str) -> list[TypedRelation]:
    """The comparisons of a chain, or `text >= 0` for a formula alone."""
    parser, found = _Parser(text), []
    left = parser.sum()
    while sense := formula.SENSES.get(parser.scanner.token):
        parser.scanner.advance()
        found.append(TypedRelation(left, sense, left := parser.sum()))
    if parser.scanner.kind != "end":
        raise parser.scanner.unexpected("an operator")
    return found or [TypedRelation(left, ">=", ZERO)]


class _Parser:
    """The grammar of `grammar.py`."""

    def __init__(self, text: str) -> None:
        self.scanner, self._source = formula.scanner_for(text), text

    def sum(self) -> Node:
        node = self._product()
        while self.scanner.token in ("+", "-"):
            node = Node(self.scanner.advance(), (node, self._product()))
        return node

    def _product(self) -> Node:
        scanner, node = self.scanner, self._factor()
        while scanner.token in ("*", "/", "(") or scanner.kind == "name":
            sign = scanner.advance() if scanner.token in ("*", "/") else "*"
            node = Node(sign, (node, self._factor()))
        return node

    def _factor(self) -> Node:
        scanner = self.scanner
        if scanner.token in ("+", "-"):
            return (
                self._factor() if scanner.advance() == "+" else Node("negative", (self._factor(),))
            )
        node = self._atom()
        if scanner.token in ("^", "**"):
            scanner.advance()
            return Node("^", (node, self._factor()))
        if scanner.kind == "superscript":
            return Node("^", (node, _Parser(scanner.advance().translate(RAISED)).sum()))
        return node

    def _atom(self) -> Node:
        scanner, at = self.scanner, self.scanner.start
        if scanner.kind == "number":
            return Node("number", text=scanner.advance())
        if scanner.accept("("):
            node = self.sum()
            scanner.expect(")")
            return node
        name = scanner.take("name", "a number, a variable or '('")
        if name.lower() not in LIFTED or not scanner.accept("("):
            return Node("name", text=formula.unquoted(self._source[at : at + len(name)]))
        operands = [self.sum()]
        while scanner.accept(","):
            operands.append(self.sum())
        scanner.expect(")")
        return Node(name.lower(), tuple(operands))
