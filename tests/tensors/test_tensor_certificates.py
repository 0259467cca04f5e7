import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import sparse

import gddsos as gd
from gddsos.cli.main import main

STORED = Path(__file__).parent / "certificates"
NAMES = ["h_plus_scaling", "h_plus_shares", "eigenvalue_radius", "eigenvalue_levels"]


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text())


def test_stored_version_1_files_verify():
    claims = [gd.verify(STORED / f"{name}.json") for name in NAMES]
    assert [claim.kind for claim in claims] == ["h_plus"] * 2 + ["eigenvalue"] * 2
    assert claims[2].lower ** 3 <= 4 <= claims[2].upper ** 3
    assert "spectral radius of A lies in [1.58740105196" in str(claims[2])


def test_saving_and_loading(tmp_path):
    result = gd.lambda_min([[2, -1], [-1, 3]])
    result.certificate.save(tmp_path / "proof.json")
    assert gd.Certificate.load(tmp_path / "proof.json").bound == result.lower


def leaves(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from leaves(value)


def mutate(document, rng):
    places = list(leaves(document))
    node, key = places[rng.integers(len(places))]
    value, choice = node[key], int(rng.integers(4))
    if isinstance(value, bool):
        node[key] = not value
    elif isinstance(value, int):
        node[key] = [value + 1, value - 1, 0, 10**9][choice]
    elif isinstance(value, str) and value.lstrip("-")[0].isdigit():
        number = Fraction(value)
        node[key] = str(
            [-number, 0, number * Fraction(999, 1000), number + Fraction(1, 50)][choice]
        )
    elif isinstance(value, str):
        node[key] = ["h_plus", "lambda_min", "spectral_radius", "lambda_min_bound"][choice]
    elif isinstance(node, list) and choice % 2:
        node.append(value)
    else:
        del node[key]


def assert_true(claim):
    listed = claim.tensor
    kind = gd.SymmetricTensor if listed.symmetric else gd.SparseTensor
    rows = np.array(list(listed.entries), dtype=int).reshape(-1, listed.order)
    tensor = kind.from_coo(rows, list(listed.entries.values()), min(listed.dim, 50))
    result = getattr(gd, claim.quantity)(tensor)
    assert claim.lower <= result.upper
    assert claim.upper is None or result.lower <= claim.upper


@settings(max_examples=400)
@given(st.sampled_from(NAMES), st.integers(0, 10**6), st.integers(1, 2))
def test_a_mutated_certificate_is_rejected_or_still_true(name, seed, count):
    document, rng = stored(name), np.random.default_rng(seed)
    for _ in range(count):
        mutate(document, rng)
    try:
        claim = gd.verify(document)
    except gd.VerificationError:
        return
    assert_true(claim)


@given(st.lists(st.integers(0, 2), min_size=3, max_size=3))
def test_no_levels_hide_a_cycle(levels):
    document = gd.check_h_plus([[3, -2, 0], [0, 3, -2], [-2, 0, 3]]).certificate.to_dict()
    for entry in document["claim"]["tensor"]["entries"]:
        entry[1] = "1" if entry[1] == "3" else entry[1]
    document["proof"]["levels"] = levels
    with pytest.raises(gd.VerificationError):
        gd.verify(document)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("eigenvalue_radius", lambda d: d.update(bound="8/5"), '"above" is outside'),
        ("eigenvalue_radius", lambda d: d["claim"].update(upper="3/2"), '"below" is outside'),
        ("eigenvalue_radius", lambda d: d["claim"].update(quantity="lambda_min"), "positive"),
        ("eigenvalue_radius", lambda d: d["proof"].update(above=[["0", 0]] * 4), "is zero"),
        ("h_plus_scaling", lambda d: d["proof"]["below"][0].__setitem__(1, 10**18), "too far"),
        ("h_plus_scaling", lambda d: d["proof"]["below"][0].__setitem__(0, "0"), "zero entry"),
        ("h_plus_shares", lambda d: d["proof"]["shares"][0].__setitem__(0, "0"), "too small"),
        ("h_plus_shares", lambda d: d["proof"]["shares"][0].__setitem__(0, "9"), "pass its"),
        ("h_plus_shares", lambda d: d.update(bound="1"), "must be 0"),
    ],
)
def test_a_bad_proof_is_rejected_with_its_reason(name, change, message):
    document = stored(name)
    change(document)
    with pytest.raises(gd.VerificationError, match=message):
        gd.verify(document)


@pytest.mark.parametrize("dim", [2, 6])
def test_different_tensors_give_different_sentences(dim):
    tensors = (k * np.eye(dim) - 1 for k in (10, 11))
    first, second = (str(gd.check_h_plus(a).certificate.verify()) for a in tensors)
    assert first != second
    assert ("A[0, 1] = -1" if dim == 2 else "SHA-256") in first


def test_a_certificate_is_tied_to_its_tensor_in_any_storage():
    a = np.array([[2, -0.1, 0], [-0.1, 3, 0], [0, 0, 4]])
    forms = [a, a.tolist(), sparse.csr_array(a)]
    forms += [gd.SparseTensor.from_dense(a), gd.SymmetricTensor.from_dense(a)]
    others = {"entry": a + np.eye(3) * 1e-15, "dimension 3": a[:2, :2], "see its": np.triu(a)}
    for certificate in (gd.lambda_min(form).certificate for form in forms[-2:]):
        for form in forms:
            assert gd.verify(certificate, form).bound == certificate.bound
        for part, other in others.items():
            with pytest.raises(gd.VerificationError, match=part):
                gd.verify(certificate, other)
    with pytest.raises(gd.VerificationError, match="another tensor"):
        gd.verify(gd.lambda_min(np.triu(a)).certificate, forms[-1])
    with pytest.raises(gd.VerificationError, match="about a problem"):
        gd.verify(gd.certify("x^2"), a)


@pytest.mark.parametrize(
    ("command", "name", "text", "options"),
    [
        ("eig", "a.tns", "1 1 2\n1 2 -0.1\n2 1 -0.1\n2 2 4\n", []),
        ("check", "a.tns", "1 1 1 2\n1 1 2 -0.1\n2 2 2 4\n", ["--symmetric"]),
        ("eig", "edges.txt", "1 2 3\n2 3 4\n", []),
        ("check", "edges.txt", "1 2 3\n2 3 4\n", []),
        ("eig", "edges.txt", "1 2 3\n2 3 4\n", ["--tensor", "signless-laplacian"]),
    ],
)
def test_the_command_compares_a_file(command, name, text, options, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path(name).write_text(text)
    assert main([command, name, *options, "--certificate", "c.json"]) == 0
    assert main(["verify", "c.json", "--problem", name, *options]) == 0
    assert f"compared: the claim is about the tensor of {name}" in capsys.readouterr().out
    Path(name).write_text(text.replace("4", "5") if name == "a.tns" else text + "1 3 4\n")
    assert main(["verify", "c.json", "--problem", name, *options]) == 1
    assert "another tensor" in capsys.readouterr().out
