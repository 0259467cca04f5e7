"""The fast reader of edge lists, against the one that goes line by line."""

import pytest
from hypothesis import given, settings, strategies as st

from gddsos.tensors.files.edge_list import _read_by_line
from gddsos.tensors.files.plain_list import read_plain_list

LABELS = [
    [*map(str, range(30)), "007", "9" * 18],
    ["ann", "bob", "cy", "dee", "e5", "_x", "nan", "a-b", "c.d"],
    [f"node{k}" for k in range(12)],
    ["ann", "bob", "cy", "to", "source", "weight"],
    [*"0123456789", "-1", "2.0", "1e3", "x", "", "9" * 19],
]
HEADS = ["", "", "", "# a, b; c\n", "% x\n\n", "%%MatrixMarket\n", "a title\n"]
HEADERS = [[], [], [], ["node1", "node2"], ["From", "To", "weight"], ["source", "target", "time"]]


def contents(graph):
    weights = graph._weights and (graph._weights.exact().tolist(), graph._weights.floats.tolist())
    return list(graph), graph.nodes, weights


@st.composite
def files(draw):
    labels, header = draw(st.sampled_from(LABELS)), draw(st.sampled_from(HEADERS))
    edge = st.lists(st.sampled_from(labels), min_size=1, max_size=4, unique=True)
    rows = draw(st.lists(edge, min_size=1, max_size=9))
    if "weight" in header:
        weight = st.sampled_from(["1", "2", "0.1", ".5", "3.", "1e-3", "7", "7", "7", "-1", "x"])
        rows = [[*row, draw(weight)] for row in rows]
    separator = draw(st.sampled_from([" ", " ", "\t", ",", ", ", ";", "  "]))
    end = draw(st.sampled_from(["\n", "\n", "\n", " \n", ",\n", "\n\n"]))
    lines = (separator.join(row) + end for row in [header, *rows] if row)
    return draw(st.sampled_from(HEADS)) + "".join(lines)


@settings(max_examples=1000)
@given(files())
def test_whatever_is_read_fast_is_read_the_same(text):
    if (graph := read_plain_list(text)) is not None:
        assert contents(graph) == contents(_read_by_line("edges.txt", text))


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n2 3\n",
        "# nodes, by number\n1,2,3\n2,3,4",
        "node1\tnode2\tweight\n1\t2\t0.5\n2\t3\t4\t2\n",
        "source,target\nann,bob\n",
        "node1 node2\nnode2 node3\nnode3 node4\nnode4 node5\nnode5 node1\n",
    ],
)
def test_what_programs_write_is_read_fast(text):
    assert contents(read_plain_list(text)) == contents(_read_by_line("edges.txt", text))
