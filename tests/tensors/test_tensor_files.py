import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
from gddsos.cli.main import main

TNS = "1 1 1 2.5\n1 1 2 -0.1\n1 2 1 -0.1\n2 1 1 -0.1\n2 2 2 3\n"
ARRAY = [[[2.5, -0.1], [-0.1, 0]], [[-0.1, 0], [0, 3]]]
EDGES = "1,2,3\n1,3,4\n"


@pytest.mark.parametrize(
    "content",
    [
        TNS,
        TNS.encode("utf-8-sig"),
        TNS.replace("\n", "\r\n").encode("utf-16"),
        ("# café\n\n" + TNS).encode("cp1252"),
        "i j k value\n" + TNS.replace(" ", "\t"),
        TNS.replace(" ", ", "),
        TNS.replace(" ", ";"),
        TNS.replace("-0.1", "−1/10").replace("2.5", "25D-1 # note"),
        TNS.replace("1 ", "0 ").replace("2 ", "1 "),
        TNS.replace("1 ", "1.000e+00 "),
        "SPTENSOR\n3\n2 2 2\n5\n" + TNS,
        "tensor\n3\n2 2 2\n2.5\n-0.1\n-0.1\n0\n-0.1\n0\n0\n3\n",
    ],
)
def test_tensor_files_as_people_save_them(save, content):
    tensor = gd.read_tensor(save("a.tns", content))
    assert isinstance(tensor, gd.SymmetricTensor) and tensor.to_dense().tolist() == ARRAY
    assert not tensor.to_polynomial("x") - "2.5 - 0.3*x + 3*x^3"


def test_dense_layouts(save, tmp_path):
    array = np.arange(8.0).reshape(2, 2, 2)
    np.save(tmp_path / "a.npy", np.asfortranarray(array))
    text = "tensor\n3\n2 2 2\n" + "\n".join(map(str, array.ravel(order="F")))
    for path in tmp_path / "a.npy", save("a.tns", text):
        assert np.array_equal(gd.read_tensor(path).to_dense(), array)
    matrix = gd.read_tensor(save("a.tns", "matrix\n2\n2 2\n1 2\n3 4\n"))
    assert matrix.to_dense().tolist() == [[1, 2], [3, 4]]


def test_one_entry_for_each_permutation_class_is_never_guessed(save):
    path = save("a.tns", "1 1 1 2.5\n1 1 2 -0.1\n2 2 2 3\n")
    with pytest.raises(gd.InputError, match="symmetric=True or False"):
        gd.read_tensor(path)
    assert gd.read_tensor(path, symmetric=True).to_dense().tolist() == ARRAY
    assert np.count_nonzero(gd.read_tensor(path, symmetric=False, dim=3).to_dense()) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no entries"),
        ("1 1 2,5\n2 2 1\n", ":1: .*point for decimals"),
        ("1 1 1\n2 2 2,5\n", "point for decimals"),
        ("1;1;2,5\n2;2;1\n", ":1: .*point for decimals"),
        ("1 1 nan\n", ":1: 'nan' is not a finite"),
        ("1 1 1+2j\n", "not a finite real"),
        ("1 1 1e-999\n", "outside"),
        ("1 1 1e99999999999\n", "not a finite"),
        ("1 1 1\n\n2 2\n", ":3: expected 2 indices"),
        ("1 1 1\n1 1 2\n", ":2: .*line 1"),
        ("1 -1 1\n", "whole number"),
        ("1 999999999 1\n", "limit"),
        ("1 2 1\n2 1 1\n1 3 1\n", "2 x 3.*dim=3"),
        ("sptensor\n2\n2 2\n2\n1 1 1\n", "2 entries are announced"),
        ("sptensor\n2\n2 2\n1\n0 1 1\n", ":5: an index is below 1"),
        ("tensor\n3\n9999 9999 9999\n1\n", "values, but 1 follow"),
        ("ktensor\n2\n", "factored"),
    ],
)
def test_bad_tensor_files_are_named(save, content, message):
    with pytest.raises(gd.InputError, match=message):
        gd.read_tensor(save("a.tns", content))


def test_bad_npy_files_are_named(save, tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[None]]))
    np.save(tmp_path / "whole.npy", np.eye(9))
    cut = save("cut.npy", (tmp_path / "whole.npy").read_bytes()[:-9])
    for path in tmp_path / "objects.npy", cut, save("text.npy", "1 2"), tmp_path / "none.npy":
        with pytest.raises(gd.InputError, match=r"\.npy: "):
            gd.read_tensor(path)


@pytest.mark.parametrize(
    "content",
    [
        EDGES,
        EDGES.replace(",", " \t").encode("utf-16"),
        "% a comment\n\n" + EDGES.replace(",", ";").replace("\n", ";;\r\n"),
        "Some edges, exported\na b c\n" + EDGES.replace(",", " "),
        "Node 1,Node 2,Node 3\n" + EDGES,
        "id,weight,node1,node2,node3,note\n7,1,1,2,3,old\n8,1,1,3,4,\n",
        "1.000e+00 2.000e+00 3.000e+00\n1 3 ４\n",
        '"1","2","3"\n1.0,3.0,4.0',
    ],
)
def test_edge_lists_as_people_save_them(save, content):
    assert list(gd.read_hypergraph(save("e.txt", content))) == [(1, 2, 3), (1, 3, 4)]


def test_named_nodes_and_weights(save):
    graph = gd.read_hypergraph(save("e.csv", 'from,to,Weight\nNew York,"Washington, D.C.",0.1\n'))
    assert graph.nodes == ["New York", "Washington, D.C."] and graph.sizes == {2: 1}
    assert not gd.adjacency_tensor(graph).to_polynomial("x") - "x/5"
    tabs = gd.read_hypergraph(save("e.tsv", "New York\tRome\nRome\tOslo\n"))
    assert tabs.nodes == ["New York", "Oslo", "Rome"]


def test_hif(save):
    pairs = [("e", 1), ("e", "1"), ("e", 1), ("f", 1), ("f", 2), ("f", 3)]
    document = {
        "incidences": [{"edge": edge, "node": node} for edge, node in pairs],
        "nodes": [{"node": "alone"}],
        "edges": [{"edge": "e", "weight": 0.25}],
    }
    graph = gd.read_hypergraph(save("h.json", json.dumps(document)))
    assert graph.sizes == {2: 1, 3: 1} and set(graph.nodes) == {"alone", 1, "1", 2, 3}
    assert gd.spectral_radius(gd.adjacency_tensor(graph, size=2)).value == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,0.5\n2,3,1\n", ":1: 0.5 looks like a weight"),
        ("1,2\n3,3\n", ":2: this edge has a node twice"),
        ("1,2,3\n1,2,NaN\n", ":2: NaN stands for a missing node"),
        ("weight,node1,node2\n1,2\n", ":2: the header has 3"),
        ("n/a,2,3\n1,2,4\n", ":1: n/a stands for"),
        ("1,,2\n", "field 2 is empty"),
        ("1,2,3\n1 3 4\n1,2,5\n", ":2: both"),
        ("1,2,3\n1 3 4\n", ":2: both"),
        ("a,b\nJosé,b\n".encode("cp1252"), ":2: .*UTF-8"),
        ('{"incidences": [', ":1:17: not JSON"),
        ("[" * 10**5, "nested"),
        ('{"edges": []}', "no .incidences"),
        ('{"incidences": [{"edge": 1, "node": null}]}', r"incidences\[0\] needs .node"),
        ('{"incidences": [], "network-type": "directed"}', "directed"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_hypergraph_files_are_named(save, content, message):
    with pytest.raises(gd.InputError, match=message):
        gd.read_hypergraph(save("e.txt", content))


PIECES = [
    *'0123 \n\n ,;\t"#-./e',
    "1 2 3\n",
    "tensor\n",
    "sptensor\n2\n",
    "2 2\n",
    "weight\n",
    "weight,",
    "node1,to",
    "²",
]


@settings(max_examples=300)
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=14))
def test_any_text_is_read_or_refused(save, pieces):
    path = save("fuzz.tns", "".join(pieces))
    with suppress(gd.InputError):
        gd.read_tensor(path, symmetric=len(pieces) % 2 == 0)
    with suppress(gd.InputError):
        gd.laplacian_tensor(gd.read_hypergraph(path))


def test_public_files_load_or_name_the_cause(data, capsys):
    for path in [*(data / "tensors").iterdir(), *(data / "hypergraphs").iterdir()]:
        status, output = main(["eig", str(path)]), capsys.readouterr()
        causes = "directed", "not uniform", "two or more nodes", "equal sizes"
        assert status == 0 or any(cause in output.err for cause in causes), output.err
    assert main(["eig", str(data / "hypergraphs" / "lesmis.hif.json"), "--size", "3"]) == 0


def test_the_eig_command(save, tmp_path, capsys):
    proof = str(tmp_path / "proof.json")
    assert main(["eig", save("e.txt", EDGES), "--json", "--certificate", proof]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert fields["value"] == pytest.approx(4 ** (1 / 3)) and fields["labels"] == [1, 2, 3, 4]
    assert gd.verify(proof).upper == fields["upper"]
    assert main(["eig", save("a.tns", TNS), "--method", "power_cone"]) == 0
    assert "lambda_min" in capsys.readouterr().out
    mixed = save("m.tns", "1 1 -1\n1 2 1\n2 1 1\n")
    assert main(["eig", mixed]) == 2 and "lambda_min_bound" in capsys.readouterr().err
    assert main(["eig", mixed, "--quantity", "lambda_min_bound"]) == 0
    assert main(["eig", save("e.txt", EDGES + "1,2\n")]) == 2
    assert "--size 3" in capsys.readouterr().err


def test_the_check_command(save, tmp_path, capsys):
    edges, proof = save("e.txt", EDGES), str(tmp_path / "proof.json")
    assert main(["check", edges, "--json", "--certificate", proof]) == 0
    assert json.loads(capsys.readouterr().out)["on_boundary"] and gd.verify(proof).kind == "h_plus"
    assert main(["check", edges, "--tensor", "adjacency", "--certificate", proof]) == 1
    assert "no: the diagonal entry" in capsys.readouterr().out and gd.verify(proof).upper < 0
    assert main(["check", edges, "--symmetric"]) == 2
    assert main(["check", edges, "--certificate", edges]) == 2
