"""Formulas as trees, and sentences that hold them, as text and as LaTeX."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from gddsos._names import shown_name
from gddsos.certificates.rule import number_text
from gddsos.polynomials import printing
from gddsos.polynomials.text.tree import ZERO, Node

Words = list[str | Node]

RELATIONS = {">=": r"\ge", "<=": r"\le", "==": "=", "=": "=", "!=": r"\ne", "<": "<", ">": ">"}
_RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_BINDING = {"+": _SUM, "-": _SUM, "negative": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_BINDING |= dict.fromkeys(RELATIONS, _RELATION)


class Line(NamedTuple):
    """A sentence, and how deep it lies within cases and lemmas."""

    words: Words
    depth: int = 0


def name(text: str) -> Node:
    """A variable."""
    return Node("name", text=text)


def number(value: Fraction | int) -> Node:
    """A whole number or a fraction."""
    if value < 0:
        return Node("negative", (number(-value),))
    top, under = (Node("number", text=number_text(k)) for k in value.as_integer_ratio())
    return top if value.denominator == 1 else Node("/", (top, under))


def chain(sense: str, *sides: Node) -> Node:
    """A comparison of two or more sides."""
    return Node(sense, sides)


def raised(base: Node, exponent: Fraction | int) -> Node:
    """A power. A whole power of a root is one of its radicand, as far as that goes."""
    if base.kind == "sqrt" and exponent % 2 == 0:
        return raised(base.operands[0], exponent // 2)
    return base if exponent == 1 or base == number(1) else Node("^", (base, number(exponent)))


def times(factors: Iterable[Node]) -> Node:
    """A product, with each factor 1/q as a division."""
    one = number(1)
    flat = [part for each in factors for part in (each.operands if each.kind == "*" else [each])]
    under = [each.operands[1] for each in flat if each.kind == "/" and each.operands[0] == one]
    top = [each for each in flat if each != one and (each.kind, *each.operands[:1]) != ("/", one)]
    above = Node("*", tuple(top)) if len(top) > 1 else top[0] if top else one
    return Node("/", (above, times(under))) if under else above


def added(terms: Iterable[tuple[Fraction, Node]]) -> Node:
    """A sum with weights. It starts with a positive term if it has one."""
    listed = list(terms)
    if not listed:
        return ZERO
    listed.insert(0, listed.pop(next((k for k, (c, _) in enumerate(listed) if c > 0), 0)))
    parts = [
        times([number(abs(c.numerator)), term, number(Fraction(1, c.denominator))])
        for c, term in listed
    ]
    signed = [
        p if c > 0 else Node("negative", (p,)) for (c, _), p in zip(listed, parts, strict=True)
    ]
    return signed[0] if len(signed) == 1 else Node("+", tuple(signed))


def listing(items: Sequence[Node]) -> Words:
    """Formulas with commas between them."""
    return reduce(lambda words, item: [*words, ", ", item], items[1:], list(items[:1]))


def text(node: Node, least: int = _RELATION) -> str:
    """A formula as it is typed, in brackets if it binds less tightly than `least`."""
    kind, parts = node.kind, node.operands
    if _BINDING.get(kind, _ATOM) < least:
        return f"({text(node)})"
    match kind:
        case "name":
            return shown_name(node.text)
        case "number":
            return node.text
        case "negative":
            return "-" + text(parts[0], _PRODUCT)
        case "+" | "-":
            return text(parts[0]) + "".join(s + text(p, _PRODUCT) for s, p in _later_terms(node))
        case "*":
            return "*".join([text(parts[0], _PRODUCT), *(text(p, _POWER) for p in parts[1:])])
        case "/":
            return f"{text(parts[0], _PRODUCT)}/{text(parts[1], _POWER)}"
        case "^":
            return f"{text(parts[0], _ATOM)}^{text(parts[1], _ATOM)}"
    if kind in RELATIONS:
        return f" {kind} ".join(map(text, parts))
    return f"{kind}({', '.join(map(text, parts))})"


def latex(node: Node, least: int = _RELATION) -> str:
    """`text` for math mode."""
    kind, parts = node.kind, node.operands
    binding = {"/": _POWER, "sum_cyc": _PRODUCT, "sum_sym": _PRODUCT}.get(kind)
    if (binding or _BINDING.get(kind, _ATOM)) < least:
        return rf"\left({latex(node)}\right)"
    match kind:
        case "name":
            return printing.latex_name(node.text)
        case "number":
            return node.text if node.text.isdigit() else printing.latex_number(node.value)
        case "negative":
            return "-" + latex(parts[0], _PRODUCT)
        case "+" | "-":
            return latex(parts[0]) + "".join(s + latex(p, _PRODUCT) for s, p in _later_terms(node))
        case "*":
            later = (latex(p, _PRODUCT) for p in parts[1:])
            return latex(parts[0], _PRODUCT) + "".join(
                (r" \cdot " if p[0].isdigit() or p.startswith(r"\frac") else r"\,") + p
                for p in later
            )
        case "/" if parts[0].kind.startswith("sum_") and parts[1].kind == "number":
            return rf"\frac{{1}}{{{latex(parts[1])}}}{latex(parts[0])}"
        case "/":
            return rf"\frac{{{latex(parts[0])}}}{{{latex(parts[1])}}}"
        case "^":
            return f"{{{latex(parts[0], _ATOM)}}}^{{{latex(parts[1])}}}"
        case "sum_cyc" | "sum_sym":
            return rf"\sum_{{\mathrm{{{kind[4:]}}}}} {latex(parts[0], _PRODUCT)}"
        case "sqrt" | "cbrt":
            return rf"\sqrt{'[3]' * (kind == 'cbrt')}{{{latex(parts[0])}}}"
        case "abs":
            return rf"\left|{latex(parts[0])}\right|"
    if kind in RELATIONS:
        return f" {RELATIONS[kind]} ".join(map(latex, parts))
    return rf"\operatorname{{{kind}}}\left({', '.join(map(latex, parts))}\right)"


def lines_as_text(lines: Iterable[Line]) -> str:
    """A line for each sentence."""
    return "\n".join(
        "  " * depth + "".join(w if isinstance(w, str) else text(w) for w in words)
        for words, depth in lines
    )


def lines_as_latex(lines: Iterable[Line]) -> str:
    """The same for math mode."""
    rows = (
        r"\quad " * depth
        + " ".join(rf"\text{{{w}}}" if isinstance(w, str) else latex(w) for w in words)
        for words, depth in lines
    )
    return r"\begin{aligned} &" + r" \\ &".join(rows) + r" \end{aligned}"


def _later_terms(node: Node) -> list[tuple[str, Node]]:
    return [
        (" - ", p.operands[0])
        if (node.kind, p.kind) == ("+", "negative")
        else (f" {node.kind} ", p)
        for p in node.operands[1:]
    ]
