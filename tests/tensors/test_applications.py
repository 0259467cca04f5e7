from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gddsos as gd

seeds = st.integers(0, 10**6)


def random_edges(seed, nodes=6, order=3):
    rng = np.random.default_rng(seed)
    return [edge for edge in combinations(range(nodes), order) if rng.random() < 0.6]


def m_tensor(dense, seed, symmetric=True, dim=None, **options):
    array = dense.random_z(seed, symmetric, **options)
    array = array[(slice(dim),) * array.ndim]
    shift = 0.5 - gd.lambda_min(array).lower
    return array + dense.diagonal(np.full(len(array), shift), array.ndim)


@given(seeds)
def test_fan_bounds_are_ordered(dense, seed):
    dim = min(len(dense.random_z(seed + k, order=3)) for k in (0, 1))
    a, b = (m_tensor(dense, seed + k, dim=dim, order=3) for k in (0, 1))
    fan, bounds = gd.fan_product(a, b), gd.fan_bounds(a, b)
    assert np.allclose(fan.to_dense(), (2 * dense.diagonal(np.ones(dim), 3) - 1) * a * b)
    assert bounds.best <= gd.lambda_min(fan).upper and gd.is_m_tensor(fan)
    for name in "1", "2_ab", "2_ba", "3":
        assert getattr(bounds, f"gamma{name}") <= getattr(bounds, f"omega{name}") + 1e-9


def test_fan_reference_values(reference):
    rows = [[0] * (4 - k) + [1] * k for k in range(5)]
    for case in reference["paper"]["fan"]:
        a, b = (gd.SymmetricTensor.from_coo(rows, list(map(Fraction, case[k]))) for k in "AB")
        tensors = {"a": a, "b": b, "fan": gd.fan_product(a, b)}
        ours = {f"lambda_min_{k}": gd.lambda_min(tensor).value for k, tensor in tensors.items()}
        expected = {name.lower(): value for name, value in case["values"].items()}
        assert {**ours, **vars(gd.fan_bounds(a, b))} == pytest.approx(expected, abs=1e-6)


@given(seeds, st.booleans(), st.sampled_from([1e-8, 1, 1e8]))
def test_m_tensor_equations_get_their_least_solution(dense, seed, symmetric, scale):
    array, rng = m_tensor(dense, seed, symmetric), np.random.default_rng(seed)
    b = rng.random(len(array)) * (rng.random(len(array)) < 0.6)
    x = gd.solve_m_tensor(scale * array, scale * b)
    assert np.all(x >= 0) and np.allclose(dense.contract(array, x), b)
    reached, off = b > 0, (array < 0).astype(float)
    for _ in b:
        reached |= dense.contract(off, reached.astype(float)) > 0
    assert np.array_equal(x > 0, reached)


def test_klein_gordon_on_a_fine_grid():
    """u u'' = -f has the solution 1 + t (1 - t), on which central differences are exact."""
    n = 2001
    inner, t = np.arange(1, n - 1), np.linspace(0, 1, n)
    links = [np.column_stack([inner, inner, inner + step]) for step in (-1, 1)]
    rows = np.vstack([np.repeat(np.arange(n)[:, None], 3, axis=1), *links])
    values = np.concatenate([[1], np.full(n - 2, 2), [1], np.full(2 * (n - 2), -1)])
    u = 1 + t * (1 - t)
    b = np.concatenate([[1], 2 * u[1:-1] / (n - 1) ** 2, [1]])
    assert gd.solve_m_tensor(gd.SparseTensor.from_coo(rows, values), b) == pytest.approx(u)


@given(seeds, st.integers(2, 4), st.sampled_from([0, 1e6]))
def test_markov_limits_are_fixed_points(dense, seed, order, stickiness):
    array = np.random.default_rng(seed).random((3,) * order) ** 4
    array += stickiness * np.eye(3).reshape(3, 3, *[1] * (order - 2))
    array /= array.sum(axis=0)
    x = gd.markov_limit(array)
    assert x.min() >= 0 and x.sum() == pytest.approx(1)
    assert dense.contract(array, x) == pytest.approx(x, abs=1e-13)


def test_a_periodic_chain():
    assert gd.markov_limit([[0, 1], [1, 0]], start=[1, 0]) == pytest.approx([0.5, 0.5])


def test_hypergraph_tensors_by_their_definition(dense):
    edges, options = [("b", "a", "c"), {"c", "d", "b"}, ["a", "b", "c"]], {"weights": [1, 4, 2]}
    adjacency = gd.adjacency_tensor(edges, **options)
    array, degrees = adjacency.to_dense(), dense.diagonal([3, 7, 7, 4], 3)
    assert adjacency.labels == ("a", "b", "c", "d")
    assert (array[2, 0, 1], array[3, 2, 1], np.count_nonzero(array)) == (1.5, 2, 12)
    assert np.array_equal(gd.laplacian_tensor(edges, **options).to_dense(), degrees - array)
    assert np.array_equal(
        gd.signless_laplacian_tensor(edges, **options).to_dense(), degrees + array
    )


@given(seeds, st.sampled_from([2, 3, 7, 30]))
def test_every_way_to_give_edges_agrees(seed, order):
    rng = np.random.default_rng(seed)
    edges = np.array([rng.permutation(order + 2)[:order] for _ in range(9)])
    expected = gd.adjacency_tensor(edges, weights=np.ones(9))
    huge = [[10**30 + node for node in edge] for edge in edges.tolist()]
    for given_edges in edges, iter(edges.tolist()), 10**9 * edges - 5, dict(enumerate(edges)), huge:
        tensor = gd.adjacency_tensor(given_edges)
        assert np.array_equal(tensor.indices, expected.indices)
        assert tensor.values == pytest.approx(expected.values, rel=1e-14, abs=0)


def test_labels_sizes_and_isolated_nodes():
    edges = [(1, "x", (2, 3)), (1, "x")]
    assert gd.adjacency_tensor(edges, size=3).labels == (1, "x", (2, 3))
    assert gd.eigenvector_centrality([(2, 1)], nodes=[3, 2, 1]) == {3: 0, 2: 0.5, 1: 0.5}
    assert set(gd.eigenvector_centrality([(0, 1), (2, 3)]).values()) == {0.25}


def test_empty_hypergraphs():
    for nodes in None, "abc":
        result = gd.spectral_radius(gd.adjacency_tensor([], nodes=nodes))
        assert (result.lower, result.value, result.upper, result.converged) == (0, 0, 0, True)
        assert gd.check_h_plus(gd.laplacian_tensor([], nodes=nodes)).certificate.verify()
    assert gd.eigenvector_centrality([]) == {} and gd.chromatic_bound([]) == 1


@given(seeds)
def test_the_chromatic_bound_allows_a_colouring(seed):
    edges = random_edges(seed, 5)
    colourings = product(range(min(gd.chromatic_bound(edges), 3)), repeat=5)
    assert any(all(len({c[i] for i in edge}) > 1 for edge in edges) for c in colourings)
    assert gd.chromatic_bound(combinations(range(5), 2)) == 5


def test_xgi_hypergraphs():
    xgi = pytest.importorskip("xgi", minversion="0.10")
    graph = xgi.Hypergraph(random_edges(0, 8))
    theirs = xgi.uniform_h_eigenvector_centrality(graph, tol=1e-12, seed=0)
    assert gd.eigenvector_centrality(graph) == pytest.approx(theirs, rel=1e-9)
    graph = xgi.Hypergraph([(["a", "b"], {"cost": 3})])
    graph.add_node("alone")
    tensor = gd.adjacency_tensor(graph, weights="cost")
    assert tensor.dim == 3 and tensor.values.tolist() == [3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: gd.adjacency_tensor([(1, 2), (1, 2, 3), (2, 3, 4)]),
            "1 of size 2, 2 of size 3.*size=3",
        ),
        (lambda: gd.adjacency_tensor([(1, 2)], size=3), "no edge of size 3"),
        (lambda: gd.adjacency_tensor([(1, 2, 1)]), "twice"),
        (lambda: gd.adjacency_tensor([(1,)]), "two or more"),
        (lambda: gd.adjacency_tensor("edges.txt"), "read_hypergraph"),
        (lambda: gd.adjacency_tensor([1, 2, 3]), "expected edges"),
        (lambda: gd.adjacency_tensor([(1, 2)], nodes=[1]), "not among the nodes"),
        (lambda: gd.adjacency_tensor([(1, 2)], weights=[-1]), "nonnegative"),
        (lambda: gd.adjacency_tensor([(1, 2)], weights=[1, 2]), "1 edges but 2"),
        (lambda: gd.solve_m_tensor([[1, -1], [-1, 1]], [1, 1]), "on the boundary"),
        (lambda: gd.solve_m_tensor(np.eye(2), [1, -1]), "nonnegative"),
        (lambda: gd.solve_m_tensor(np.eye(2), [1]), "shape"),
        (lambda: gd.markov_limit([[0.5, 0.5], [0.1, 0.9]]), "first axis"),
        (lambda: gd.fan_bounds(np.ones((2, 2)), np.eye(2)), "Z-tensors"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(gd.InputError, match=message):
        call()
