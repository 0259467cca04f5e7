"""Files that other programs write: each is read as its writer means it, or refused by name."""

import gzip
import io
import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import sparse

import gddsos as gd
from gddsos.cli.main import main

COMPOSED, DECOMPOSED = "Jos\u00e9", "Jose\u0301"
MATRIX = np.array([[1.0, 2], [3, 4]])


def cycle(ending, separator=" "):
    return "".join(separator.join([str(i), str((i + 1) % 5), ending]) + "\n" for i in range(5))


def hif(edges, /, **more):
    incidences = [{"edge": k, "node": node} for k, edge in enumerate(edges) for node in edge]
    return json.dumps({"incidences": incidences, **more})


def saved(writer, *arrays, **named):
    stream = io.BytesIO()
    writer(stream, *arrays, **named)
    return stream.getvalue()


def radius(path, **options):
    return gd.spectral_radius(gd.adjacency_tensor(gd.read_hypergraph(path), **options)).value


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (cycle("{}"), 2),
        (cycle("{'color': '#f00; a, b'}"), 2),
        (cycle("{'weight': 10.0}"), 20),
        (cycle("{'a': {'weight': 3}, 'weight': np.float64(10.0)}", ","), 20),
        (cycle("{'weight': 10} # note", "\t"), 20),
        ("node1 node2 weight\n" + cycle("10.0"), 20),
        ("source,target,Edge Weight\n" + cycle("10", ","), 20),
        ("% sym unweighted\n" + cycle(""), 2),
    ],
)
def test_a_five_cycle(save, content, expected):
    assert radius(save("e.txt", content)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (cycle("10.0"), ":1: 10.0 looks like a weight"),
        (cycle("1.0"), ":1: 1.0 looks like a weight"),
        (cycle("1e+01"), "looks like a weight"),
        ("ann bob 3\nbob cy 4\n", "3 looks like a weight"),
        ("i j value\n" + cycle("10"), "'value' looks like a weight"),
        (cycle("{'weight': 'heavy'}"), "heavy.* is not a finite"),
        ("(0, 0) (0, 1) {}\n", "white space|two nodes"),
        ("node1,node2,node3,weight\n1,2,3,\n2,3,4,\n", ":2: field 4, 'weight', is empty"),
        ('node1;node2;weight\n1;2;1\n2;3;""\n', ":3: field 3, 'weight', is empty"),
        ("node1,node2,node3,weight\n1,2,3\n2,3,4\n", ":2: the header has 4"),
        ("source,target\n1,2,7\n2,3,7\n", ":2: the header has 2"),
        ("from,to,weight,weight\n1,2,3,4\n", "two columns"),
        ("Source,Target,Type\n1,2,Directed\n", ":2: .*directed"),
        ('Ann,"Bob\nCy",Di\n', ":1: .*not closed"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", "Matrix Market"),
        ("% sym posweighted\n1 2 7\n", "declares weights"),
        ("% bip unweighted\n1 2\n", "bipartite"),
        ("# Directed graph: a.txt\n1 2\n", "directed"),
        ("# source target weight\n1 2 7\n", "in a comment"),
        ("*Vertices 2\n*Edges\n1 2\n", "Pajek"),
        ("c note\np edge 2 1\ne 1 2\n", ":2: .*DIMACS"),
        (hif([[1, 2]], network_type="directed"), "is directed"),
        (hif([[1, 2]], **{"network-type": "Directed"}), "is directed"),
        (hif([[1, 2]], edges=[{"edge": 0, "Weight": 2}]), "no key 'Weight'"),
        (hif([range(40)], **{"network-type": "asc"}), "faces"),
        ('{"incidences": [{"edge": 1, "node": 1, "direction": "head"}]}', "directed"),
        ('{"incidences": [{"edge": 1, "node": 1, "node": 2}]}', "'node' two values"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_would_be_another_hypergraph_is_refused(save, content, message):
    with pytest.raises(gd.InputError, match=message):
        gd.read_hypergraph(save("e.txt", content))


def test_a_header_settles_that_a_column_holds_nodes(save):
    graph = gd.read_hypergraph(save("e.txt", "node1 node2 node3\n" + cycle("10.0")))
    assert graph.sizes == {3: 5}


@pytest.mark.parametrize("name", ["Cy; Jr", "Cy, Jr", "#1", "Apt # 3", 'Cy "Jr"', "5% off"])
@pytest.mark.parametrize("separator", ",;\t ")
def test_quoted_names(save, name, separator):
    quoted = '"' + name.replace('"', '""') + '"'
    rows = [("Ann", "Bob"), ("Bob", quoted), (quoted, "Di")]
    graph = gd.read_hypergraph(save("e.csv", "\n".join(map(separator.join, rows))))
    assert list(graph) == [("Ann", "Bob"), ("Bob", name), (name, "Di")]


def test_unquoted_names_with_another_separator(save):
    for text in "Ann,Bob\nBob,Cy; Jr\nAnn,Di\n", "Ann\tBob\nBob\tCy, Jr\nAnn\tDi\n":
        assert gd.read_hypergraph(save("e.csv", text)).sizes == {2: 3}


@pytest.mark.parametrize(("first", "second"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])
def test_an_accent_has_one_spelling(save, first, second):
    edges = [("Ann", first), (second, "Bob")]
    for text in "\n".join(map(",".join, edges)), hif(edges):
        assert gd.read_hypergraph(save("e.txt", text)).nodes == ["Ann", "Bob", first]


@settings(max_examples=30)
@given(simplices=st.lists(st.sets(st.integers(0, 6), min_size=2), min_size=1, max_size=4))
def test_a_simplicial_complex_has_each_face_once(save, simplices):
    graph = gd.read_hypergraph(save("h.json", hif(simplices, **{"network-type": "asc"})))
    faces = {f for s in simplices for k in range(2, 8) for f in combinations(sorted(s), k)}
    assert sorted(tuple(sorted(edge)) for edge in graph) == sorted(faces)


def test_unlisted_faces_have_weight_one(save):
    text = hif([[1, 2, 3]], edges=[{"edge": 0, "weight": 5}], **{"network-type": "asc"})
    assert radius(save("h.json", text), size=2) == pytest.approx(2)
    assert radius(save("h.json", text), size=3) == pytest.approx(5)


@pytest.mark.parametrize("pack", [False, True])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.tns", b"matrix\n2\n2 2\n1\n3\n2\n4\n"),
        ("a.tns", b"1 1 1\n1 2 2\n2 1 3\n2 2 4\n"),
        ("a.npy", saved(np.save, MATRIX)),
        ("a.npz", saved(np.savez_compressed, A=MATRIX)),
        ("a.npz", saved(sparse.save_npz, sparse.csc_array(MATRIX))),
    ],
    ids=["toolbox", "frostt", "npy", "npz", "sparse"],
)
def test_one_matrix_in_every_format(save, capsys, name, content, pack):
    path = save(name + ".gz", gzip.compress(content)) if pack else save(name, content)
    assert np.array_equal(gd.read_tensor(path).to_dense(), MATRIX)
    assert main(["eig", path, "--json"]) == 0
    value = json.loads(capsys.readouterr().out)["value"]
    assert value == pytest.approx(np.linalg.eigvals(MATRIX).max())


def test_packed_hypergraphs(save):
    for name, text in ("e.txt.gz", cycle("")), ("h.json.gz", hif(combinations("abc", 2))):
        assert radius(save(name, gzip.compress(text.encode()))) == pytest.approx(2)


def test_a_sparse_triangle_is_mirrored_and_padded_on_request(save):
    path = save("a.npz", saved(sparse.save_npz, sparse.csr_array(np.triu(MATRIX))))
    tensor = gd.read_tensor(path, symmetric=True, dim=3)
    assert tensor.to_dense().tolist() == [[1, 2, 0], [2, 4, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npz", saved(np.savez, A=MATRIX, B=MATRIX), "found 'A', 'B'"),
        ("a.npz", saved(np.savez, A=np.array([[None]])), "of numbers"),
        ("a.npz", b"PK", "not a complete"),
        ("a.tns", "i,j,k,value\n1,1,1,\n2,2,2,\n", ":2: field 4, 'value', is empty"),
        ("a.tns", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1\n", "Market"),
        ("a.tns", "sptenmat\n2 2 1\n1 1 1\n", "sptenmat is in packed form"),
    ],
    ids=range(6),
)
def test_what_would_be_another_tensor_is_refused(save, name, content, message):
    with pytest.raises(gd.InputError, match=message):
        gd.read_tensor(save(name, content))


@pytest.mark.parametrize("command", ["eig", "check"])
def test_the_certificate_path_is_tested_before_the_work(save, tmp_path, capsys, command):
    target = str(tmp_path / "missing" / "proof.json")
    assert main([command, save("e.txt", "not read,,yet"), "--certificate", target]) == 2
    output = capsys.readouterr()
    assert "cannot write" in output.err and not output.out


def test_hif_keys_that_only_describe(save):
    incidences = [{"edge": 0, "node": k, "role": "author", "direction": "head"} for k in (1, 2)]
    document = {"network-type": "Undirected", "comment": "a pair", "incidences": incidences}
    assert list(gd.read_hypergraph(save("h.json", json.dumps(document)))) == [(1, 2)]


def test_hif_with_nodes_and_no_edges(save):
    assert gd.read_hypergraph(save("h.json", hif([], nodes=[{"node": 7}]))).nodes == [7]


def test_a_comment_may_speak_of_weights(save):
    assert list(gd.read_hypergraph(save("e.txt", "# using unit weights\n1 2\n"))) == [(1, 2)]


def test_networkx_views_give_their_edges():
    nx = pytest.importorskip("networkx")
    graph = nx.karate_club_graph()
    expected = gd.eigenvector_centrality(list(graph.edges))
    for edges in graph.edges, graph.edges(), dict(graph.edges), nx.MultiGraph(graph).edges:
        assert gd.eigenvector_centrality(edges) == pytest.approx(expected)
    for other in graph.edges(data="weight"), nx.grid_2d_graph(2, 3):
        with pytest.raises(gd.InputError, match=r"give G\.edges"):
            gd.adjacency_tensor(other)


def test_an_xgi_view_gives_its_edges():
    graph = pytest.importorskip("xgi").Hypergraph([[1, 2, 3], [2, 3, 4]])
    assert gd.eigenvector_centrality(graph.edges) == gd.eigenvector_centrality(graph)


@pytest.mark.parametrize("text", ["", "# nothing\n\n", "node1,node2,weight\n", hif([])])
def test_a_file_with_no_nodes_is_the_empty_hypergraph(tmp_path, text):
    (path := tmp_path / "empty").write_text(text)
    graph = gd.read_hypergraph(path)
    assert (graph.nodes, list(graph), radius(path)) == ([], [], 0)
