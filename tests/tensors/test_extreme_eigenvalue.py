"""`extreme_eigenvalue` against NumPy, sampling and published values."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
from gddsos.cli.main import main
from gddsos.errors import InputError
from gddsos.tensors.quotient import Quotient
from hierarchies import eigenvalues
from hierarchies.eigenvalues import extreme_eigenvalue


def listed(order, dim, values):
    rows = list(itertools.combinations_with_replacement(range(dim), order))
    return gd.SymmetricTensor.from_coo(rows, values(len(rows)))


def random_tensor(order, dim, seed=0):
    return listed(order, dim, np.random.default_rng(seed).standard_normal)


# Kofidis and Regalia (2002), Example 1. Kolda and Mayo (2011) list all its Z-eigenvalues.
ENTRIES = "2883 -31 1973 -2485 -2939 3847 2972 1862 919 -3619 1241 -3420 2127 2727 -3054"
KOFIDIS_REGALIA = listed(4, 3, lambda _: [Fraction(int(each), 10_000) for each in ENTRIES.split()])


def sampled(tensor, kind):
    """The quotient at many points of the circle or the sphere."""
    x = np.random.default_rng(1).standard_normal((40_000, tensor.dim))
    x /= np.linalg.norm(x, tensor.order if kind == "H" else 2, axis=1, keepdims=True)
    dense = tensor.to_dense()
    return sum(dense[key] * x[:, key].prod(axis=1) for key in np.ndindex(dense.shape))


def proved(tensor, kind="H", which="min", **options):
    result = extreme_eigenvalue(tensor, kind, which, **options)
    result.certificate.verify()
    assert result.lower <= result.value <= result.upper
    if result.method != "comparison":
        assert result.certificate.bound == (result.lower if which == "min" else result.upper)
    return result


@pytest.mark.parametrize("kind", "HZ")
@pytest.mark.parametrize(("which", "place"), [("min", 0), ("max", -1)])
def test_matrices_agree_with_numpy(kind, which, place):
    matrix = random_tensor(2, 5).to_dense()
    values, vectors = np.linalg.eigh(matrix)
    result = proved(matrix, kind, which)
    assert result.status == "optimal"
    assert result.value == pytest.approx(values[place], abs=1e-12)
    assert abs(result.vector @ vectors[:, place]) == pytest.approx(1)


@pytest.mark.parametrize(("which", "value"), [("min", -1.0954), ("max", 0.8893)])
def test_the_tensor_of_kofidis_and_regalia(which, value):
    result = proved(KOFIDIS_REGALIA, "Z", which)
    assert (result.status, round(result.value, 4)) == ("optimal", value)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.sampled_from([("H", 4, 2), ("H", 6, 2), ("H", 4, 3), ("Z", 3, 3), ("Z", 5, 2), ("Z", 4, 3)]),
    st.sampled_from(["min", "max"]),
    st.integers(0, 1000),
)
def test_no_sample_beats_the_bracket_and_the_best_comes_near(shape, which, seed):
    kind, order, dim = shape
    tensor = random_tensor(order, dim, seed)
    result, values = proved(tensor, kind, which), sampled(tensor, kind)
    assert result.status == "optimal"
    assert values.min() >= result.lower if which == "min" else values.max() <= result.upper
    assert result.value == pytest.approx(getattr(values, which)(), abs=0.02)
    x = result.vector
    image = result.value * (x ** (order - 1) if kind == "H" else x)
    assert np.allclose(tensor.apply(x), image, atol=1e-5)


@pytest.mark.parametrize(("kind", "order"), [("H", 4), ("Z", 3)])
def test_the_search_alone_agrees_with_the_level(monkeypatch, kind, order):
    tensor = random_tensor(order, 3)
    level = proved(tensor, kind)
    monkeypatch.setattr(eigenvalues, "_MOST_SIDES", ())
    search = proved(tensor, kind)
    assert (level.method, search.method, search.status) == ("sos", "subdivision", "optimal")
    assert search.value == pytest.approx(level.value)


def test_perron_eigenvalues_need_no_search():
    edges = [(0, 1, 2, k) for k in range(3, 19)]
    for tensor, which, value in [
        (gd.laplacian_tensor(edges), "min", 0),
        (gd.adjacency_tensor(edges), "max", 8),  # a sunflower: 16^(3/4)
    ]:
        result = extreme_eigenvalue(tensor, which=which)
        assert (result.method, result.status) == ("comparison", "optimal")
        assert result.lower <= value <= result.upper
        gd.verify(result.certificate, tensor)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_gap_follows_the_scale(scale):
    result = proved(scale * KOFIDIS_REGALIA, "Z", time_limit=10)
    assert result.status == "optimal"
    assert result.lower / scale == pytest.approx(-1.0954, abs=1e-4)


@pytest.mark.parametrize("kind", "HZ")
def test_the_bracket_holds_with_no_time(kind):
    result = proved(KOFIDIS_REGALIA, kind, time_limit=0)
    assert result.status == "time_limit"
    assert result.lower <= sampled(KOFIDIS_REGALIA, kind).min() <= result.upper


@pytest.mark.parametrize("sign", [1, -1])
def test_an_irrational_quotient_is_rounded_up(sign):
    above = Quotient(listed(3, 2, np.ones), 2).above(sign * np.ones(2))  # ±sqrt(8)
    below = np.nextafter(above, -np.inf)
    assert sign * Fraction(below) ** 2 < sign * 8 < sign * Fraction(above) ** 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2], [3, 4]],), "not exactly symmetric"),
        ((np.ones((2, 2, 2)),), "even order"),
        ((np.eye(2), "E"), "kind must be"),
        ((np.eye(2), "H", "least"), "which must be"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        extreme_eigenvalue(*arguments)


@pytest.mark.parametrize("function", [gd.lambda_min, gd.spectral_radius])
def test_the_perron_functions_point_here(function):
    with pytest.raises(InputError, match="extreme_eigenvalue"):
        function(KOFIDIS_REGALIA)


def test_the_command(tmp_path, capsys):
    file, proof = str(tmp_path / "a.npy"), str(tmp_path / "proof.json")
    np.save(file, KOFIDIS_REGALIA.to_dense())
    assert main(["eig", file]) == 2
    assert "--which" in capsys.readouterr().err
    assert main(["eig", file, "--kind=Z", "--which=max", "--json", "--certificate", proof]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert (fields["quantity"], round(fields["value"], 4)) == ("Z_max", 0.8893)
    assert main(["verify", proof]) == 0
    assert main(["eig", file, "--which=min", "--quantity=lambda_min"]) == 2
