"""The fast reader of edge lists, against the one that goes line by line."""

import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
from gddsos.tensors.files.edge_list import _read_by_line
from gddsos.tensors.files.plain_list import read_plain_list

LABELS = [
    [*map(str, range(30)), "007", "9" * 18],
    ["ann", "bob", "cy", "dee", "e5", "_x", "nan", "a-b", "c.d"],
    [f"node{k}" for k in range(12)],
    ["é", "e\u0301", "Å", "\u212b", "z", "名", "a\u00a0b", "٣", "a\ufffd", "a@b.c", "x" * 65],
    ["zoë", "zoe", "名", "author_1", "author_12", "author_123456789a", "author_123456789b"],
    ["ann", "bob", "cy", "to", "source", "weight"],
    [*"0123456789", "-1", "2.0", "1e3", "x", "", "9" * 19],
]
HEADS = ["", "", "", "# a, b; c\n", "% x\n\n", "%%MatrixMarket\n", "a title\n", "# é {}\n"]
HEADERS = [[], [], [], ["node1", "node2"], ["From", "To", "weight"], ["source", "target", "time"]]
HEADERS += [["u", "v"], ["u", "v", "weight"], ["u", "v", "Count"], ["to", "v", "weight"]]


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
        weight |= st.sampled_from(["0", "-0", "+2", "1e-999", "1e99", "1.2.3", "1/3", "1_0", "e"])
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
        "u;v;weight\nzoë;名;1e-3\n",
        "id1, id2\n10, 2\n2, 300\n",
        "node1 node2\nnode2 node3\nnode3 node4\nnode4 node5\nnode5 node1\n",
    ],
)
def test_what_programs_write_is_read_fast(text):
    assert contents(read_plain_list(text)) == contents(_read_by_line("edges.txt", text))


def test_a_separator_in_the_first_line_alone_is_none(save):
    graph = gd.read_hypergraph(save("edges.txt", "ann,bob\ncy\ndee\neve\nfay\n"))
    assert graph.sizes == {1: 5}


def test_names_that_meet_in_the_hash_table_stay_apart():
    names = [f"{'n' * (k % 20)}_{k}" for k in range(3000)]
    text = "".join(f"{names[k]} {names[(7 * k + 1) % 3000]}\n" for k in range(3000))
    assert contents(read_plain_list(text)) == contents(_read_by_line("edges.txt", text))
