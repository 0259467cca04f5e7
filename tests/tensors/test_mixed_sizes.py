"""Hypergraphs with edges of many sizes."""

import json
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gddsos as gd
from gddsos.cli.main import main
from gddsos.tensors import mixed

EDGES = [(0, 1), (1, 2, 3), (2,), (0, 2, 3, 4), (0, 1)]


def unlisted(edges, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mixed, "_MOST_LISTED", 0)
        return gd.adjacency_tensor(edges, mixed=True, **options)


def test_the_entries_are_those_of_the_definition():
    weights, expected = [1, 2, 3, 0.5, 4], np.zeros((5,) * 4)
    for edge, weight in zip(EDGES, weights, strict=True):
        places = [p for p in product(edge, repeat=4) if set(p) == set(edge)]
        for place in places:
            expected[place] += weight * len(edge) / len(places)
    tensor = gd.adjacency_tensor(EDGES, weights=weights, mixed=True)
    assert np.allclose(tensor.to_dense(), expected)
    assert np.allclose(tensor.apply(np.ones(5)), [5.5, 7, 5.5, 2.5, 0.5])  # the degrees
    gd.verify(gd.spectral_radius(tensor).certificate, tensor)


@given(
    st.lists(
        st.tuples(
            st.sets(st.integers(0, 9), min_size=1, max_size=6),
            st.sampled_from([0, 1, 1, 2.5, 1e-6, 1e6]),
        ),
        max_size=8,
    )
)
def test_power_series_agree_with_the_listed_tensor(weighted):
    edges, weights = zip(({0, 1}, 1.0), ({7, 8, 9}, 1.7), *weighted, strict=True)
    options = {"weights": list(weights), "nodes": range(11)}
    expected = gd.spectral_radius(gd.adjacency_tensor(edges, mixed=True, **options))
    found = gd.spectral_radius(unlisted(edges, **options))
    assert found.converged
    assert found.lower <= expected.upper
    assert expected.lower <= found.upper <= found.lower * (1 + 1e-9)


def test_the_centrality_is_that_of_xgi():
    found = gd.eigenvector_centrality([(0, 1), (1, 2, 3), (0, 2, 3, 4), (4, 5)], mixed=True)
    expected = [0.18056363, 0.18366522, 0.18026199, 0.18026199, 0.1623185, 0.11292868]
    assert list(found.values()) == pytest.approx(expected, abs=1e-8)


def test_both_ways_give_one_vector():
    expected = gd.spectral_radius(gd.adjacency_tensor(EDGES, mixed=True)).vector
    assert np.allclose(gd.spectral_radius(unlisted(EDGES)).vector, expected)


def test_a_uniform_hypergraph_is_as_without_the_option():
    edges = list(combinations("abcde", 3))[:7]
    assert gd.eigenvector_centrality(edges, mixed=True) == gd.eigenvector_centrality(edges)


@pytest.mark.parametrize("n", [40, 400])
def test_a_regular_hypergraph_has_its_degree_as_radius(n):
    found = gd.spectral_radius(
        gd.adjacency_tensor([range(n), *((j, (j + 1) % n) for j in range(n))], mixed=True)
    )
    assert found.lower <= 3 <= found.upper <= 3 + 1e-7


def test_large_edges_a_hub_and_a_smaller_component():
    edges = [range(60), *((0, 60 + j) for j in range(5)), (100, 101)]
    centrality = gd.eigenvector_centrality(edges, mixed=True)
    assert max(centrality, key=centrality.get) == 0
    assert centrality[1] == pytest.approx(centrality[59])
    assert (centrality[100], sum(centrality.values())) == (0, pytest.approx(1))


def test_a_bracket_holds_wherever_the_steps_end():
    final = gd.spectral_radius(unlisted(EDGES))
    early = gd.spectral_radius(unlisted(EDGES), max_iterations=2)
    assert (early.converged, early.lower < final.value < early.upper) == (False, True)


def test_what_an_unlisted_tensor_cannot_do():
    tensor = unlisted(EDGES)
    for work in gd.lambda_min, gd.check_h_plus, lambda A: gd.spectral_radius(A).certificate:
        with pytest.raises(gd.TooLargeError, match="too many entries to list"):
            work(tensor)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (EDGES, {}, "mixed=True"),
        (EDGES, {"mixed": True, "size": 2}, "only one"),
        ([(0, 1), (0, 1, 1)], {"mixed": True}, "a node twice"),
        ([(0, 1), range(501)], {"mixed": True}, "limit with mixed sizes"),
    ],
)
def test_refusals(edges, options, message):
    with pytest.raises(gd.GddsosError, match=message):
        gd.eigenvector_centrality(edges, **options)


def test_les_miserables(data):
    graph = gd.read_hypergraph(data / "hypergraphs" / "lesmis.hif.json")
    centrality = gd.eigenvector_centrality(graph, mixed=True)
    assert max(centrality, key=centrality.get) == "JV"  # Jean Valjean


@pytest.mark.parametrize("largest", [4, 100])
def test_the_command(tmp_path, capsys, largest):
    edges, path, proof = [*EDGES, range(largest)], tmp_path / "edges.txt", str(tmp_path / "r.json")
    path.write_text("".join(" ".join(map(str, edge)) + "\n" for edge in edges))
    assert main(["eig", str(path), "--mixed", "--json"]) == 0
    expected = gd.spectral_radius(gd.adjacency_tensor(edges, mixed=True))
    assert json.loads(capsys.readouterr().out)["value"] == expected.value
    has_proof = main(["eig", str(path), "--mixed", "--certificate", proof]) == 0
    assert has_proof == (largest == 4)
    if has_proof:
        assert main(["verify", proof, "--problem", str(path), "--mixed"]) == 0
    assert main(["check", str(path), "--mixed"]) == 2
