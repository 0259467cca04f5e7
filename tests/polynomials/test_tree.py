"""The tree of a formula means what its expansion means."""

import operator

import pytest

import gddsos as gd
from gddsos.polynomials.text.tree import parse_typed

OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def expanded(node):
    operands = list(map(expanded, node.operands))
    if node.kind == "^":
        return operands[0] ** int(operands[1].terms.constant)
    if node.kind in OPERATIONS:
        return OPERATIONS[node.kind](*operands)
    return -operands[0] if operands else gd.Polynomial(node.text)


@pytest.mark.parametrize("text", ["-x^2 + 2x(x - 1)/3", "x² y - -1.5e1*(y)**2^2", "1/2x − x·y"])
def test_a_tree_expands_to_its_polynomial(text):
    [(left, sense, right)] = parse_typed(text)
    assert (str(expanded(left)), sense, right.value) == (str(gd.Polynomial(text)), ">=", 0)


def test_a_chain_has_a_relation_for_each_sign():
    first, second = parse_typed("0 < sqrt(x) ≤ max(1, y)")
    assert (first.sense, second.sense, second.left.kind, second.right.kind) == (
        "<",
        "<=",
        "sqrt",
        "max",
    )
    assert first.right == second.left
