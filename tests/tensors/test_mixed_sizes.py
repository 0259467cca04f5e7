"""Hypergraphs with edges of many sizes."""

import json
import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gddsos as gd
from gddsos.cli.main import main
from gddsos.tensors.edges import as_hypergraph
from gddsos.tensors.mixed import unlisted_adjacency

EDGES = [(0, 1), (1, 2, 3), (2,), (0, 2, 3, 4), (0, 1)]


def unlisted(edges, **options):
    return unlisted_adjacency(as_hypergraph(edges, **options))


def path(start, count):
    return [(j, j + 1) for j in range(start, start + count)]


def community(start):
    rng = np.random.default_rng(0)
    return [(start + rng.choice(30, size, replace=False)).tolist() for size in [2, 3, 4, 6] * 25]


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


HARD = {
    "two communities, barely joined": ([*community(0), *community(30)[1:], (0, 30)], None),
    "a long path": ([range(8), *path(7, 400)], None),
    "a long path on a hub": ([range(8), *((0, j) for j in range(8, 99)), *path(98, 400)], None),
    "weights of every scale": (community(0), 10 ** np.linspace(-100, 100, 100)),
    "no weight at all": (EDGES, [0] * len(EDGES)),
}


@pytest.mark.parametrize("name", HARD)
def test_what_defeats_power_steps(name):
    edges, weights = HARD[name]
    expected = gd.spectral_radius(gd.adjacency_tensor(edges, weights=weights, mixed=True))
    found = gd.spectral_radius(unlisted(edges, weights=weights), max_iterations=60)
    assert found.converged
    assert max(found.lower, expected.lower) <= min(found.upper, expected.upper)
    assert np.allclose(found.vector, expected.vector, atol=1e-6)


@pytest.mark.parametrize(("order", "spread"), [(3, 1), (25, 2), (25, 1500), (300, 3)])
def test_the_rounding_error_is_within_its_bound(order, spread):
    rng, size = np.random.default_rng(order), min(order - 1, 5)
    mantissa, exponent = rng.uniform(0.5, 1, order), rng.integers(0, spread, order)
    logs, errors, _ = unlisted([range(size), range(order)])._shares(mantissa, exponent)
    x = [Fraction(mantissa[j]) * 2 ** int(exponent[j]) for j in range(size)]

    def covering(values, first, length):
        """The sum of the products of the sequences that use all `values`, and perhaps `first`."""
        subsets = (s for k in range(len(values) + 1) for s in combinations(values, k))
        return sum((-1) ** (len(values) - len(s)) * (first + sum(s)) ** length for s in subsets)

    entry = Fraction(size, covering([1] * size, 0, order))
    for i in range(size):
        share = entry * covering(x[:i] + x[i + 1 :], x[i], order - 1) / x[i] ** (order - 1)
        shift = share.numerator.bit_length() - share.denominator.bit_length()
        expected = math.log(share / Fraction(2) ** shift) + shift * math.log(2)
        assert abs(logs[i] - expected) <= errors[i]


@pytest.mark.parametrize("weight", [1e-300, 1e270])
def test_the_radius_scales_with_extreme_weights(weight):
    edges = [range(30), *path(29, 3)]
    plain = gd.spectral_radius(gd.adjacency_tensor(edges, mixed=True))
    found = gd.spectral_radius(gd.adjacency_tensor(edges, weights=[weight] * 4, mixed=True))
    assert (found.lower / weight, found.upper / weight) == pytest.approx((plain.value,) * 2, 1e-10)


def test_the_centrality_is_that_of_xgi():
    xgi, edges = (
        pytest.importorskip("xgi", minversion="0.10"),
        [*community(0)[:40], list(range(12))],
    )
    theirs = xgi.h_eigenvector_centrality(xgi.Hypergraph(edges), max_iter=999, tol=1e-8, seed=0)
    assert gd.eigenvector_centrality(edges, mixed=True) == pytest.approx(theirs, abs=1e-7)


def test_the_laplacians():
    options = {"weights": [1, 2, 3, 0.5, 4], "mixed": True}
    adjacency, degrees = gd.adjacency_tensor(EDGES, **options).to_dense(), np.zeros((5,) * 4)
    np.fill_diagonal(degrees, [5.5, 7, 5.5, 2.5, 0.5])
    laplacian = gd.laplacian_tensor(EDGES, **options)
    signless = gd.signless_laplacian_tensor(EDGES, **options)
    assert np.allclose(laplacian.to_dense(), degrees - adjacency)
    assert np.allclose(signless.to_dense(), degrees + adjacency)
    gd.verify(gd.check_h_plus(laplacian).certificate, laplacian)
    with pytest.raises(gd.TooLargeError, match="to list"):
        gd.laplacian_tensor([range(40), range(20)], mixed=True)


def test_the_chromatic_bound_ignores_repeats_and_single_nodes():
    clique = list(combinations(range(4), 2))  # needs four colours
    assert gd.chromatic_bound([*clique, *clique, (0,), (3, 4, 5)], mixed=True) == 4


def test_a_uniform_hypergraph_may_pass_the_order_of_listed_tensors():
    found = gd.spectral_radius(gd.adjacency_tensor([range(200), range(199, 399)], mixed=True))
    assert found.lower <= 2 ** (1 / 200) <= found.upper <= found.lower + 1e-9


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
    for work in (
        gd.lambda_min,
        gd.check_h_plus,
        lambda A: gd.spectral_radius(A, method="power_cone"),
    ):
        with pytest.raises(gd.TooLargeError, match="too many or too small to list"):
            work(tensor)
    with pytest.raises(gd.NoCertificateError, match="the bracket holds"):
        _ = gd.spectral_radius(tensor).certificate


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


def test_the_reactions_of_e_coli_without_their_directions(data):
    edges = {}
    for item in json.loads((data / "hypergraphs" / "e-coli.json").read_text())["incidences"]:
        edges.setdefault(item["edge"], set()).add(item["node"])
    tensor = gd.adjacency_tensor(edges, mixed=True)
    degrees = [sum(node in edge for edge in edges.values()) for node in tensor.labels]
    found = gd.spectral_radius(tensor)
    assert found.converged
    assert np.mean(degrees) < found.lower <= found.upper < max(degrees)


@pytest.mark.parametrize("largest", [4, 100])
def test_the_command(tmp_path, capsys, largest):
    edges, file, proof = (
        [*EDGES, range(largest), range(largest // 2)],
        tmp_path / "edges.txt",
        str(tmp_path / "r.json"),
    )
    file.write_text("".join(" ".join(map(str, edge)) + "\n" for edge in edges))
    assert main(["eig", str(file), "--mixed", "--json"]) == 0
    expected = gd.spectral_radius(gd.adjacency_tensor(edges, mixed=True))
    assert json.loads(capsys.readouterr().out)["value"] == expected.value
    has_proof = main(["eig", str(file), "--mixed", "--certificate", proof]) == 0
    assert has_proof == (largest == 4)
    if has_proof:
        assert main(["verify", proof, "--problem", str(file), "--mixed"]) == 0
    assert main(["check", str(file), "--mixed"]) == (0 if has_proof else 2)
