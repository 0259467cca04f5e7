import json
from pathlib import Path

import pytest

import gddsos as gd

STORED = Path(__file__).parent / "stored"
BINARY = [["1", [0, 0]], ["-1", [0]]]
X = [["1", [0]]]
DONE = {"rule": "interval", "by": "goal"}


def document(objective, proof, box, bound="0", version=2, **constraints):
    claim = {"variables": list("xy")[: len(box)], "sense": "minimize", "objective": objective}
    claim |= {"eliminated": None, "inequalities": [], "equalities": [], "box": box, **constraints}
    header = {"format": "gddsos-certificate", "version": version, "kind": "bound"}
    return header | {"bound": bound, "claim": claim, "proof": proof}


def keep(low, high):
    return {"rule": "identity", "goal": True, "keep": [[0, low, high]]}


def meet(*steps):
    return {"rule": "meet", "steps": list(steps)}


def lattice(slack):
    return {"rule": "lattice", "slack": slack}


INTEGER = {"rule": "integer", "variable": 0, "equality": 0}
WIDE, UNIT = [["-1", "1"]], [["0", "1"]]


@pytest.mark.parametrize(
    ("false_proof", "reason"),
    [
        (document(X, [meet(keep("-1", "0"), keep("1/2", "1"))], WIDE), "slab"),
        (document(X, [meet(keep("-1", "0"), keep("-1", "1/2"))], WIDE), "do not cover"),
        (document(X, [meet(keep("-1", "0"), keep("-1", "-1")), DONE], WIDE), "slab"),
        (document(X, [meet()], WIDE), "do not cover"),
        (document(X, [meet(DONE)], WIDE), "no identity"),
        (document(X, [meet({"rule": "identity", "goal": True})], WIDE), "may be negative"),
        (document(X, [INTEGER, DONE], WIDE, "1/2", equalities=[BINARY]), "does not settle"),
        (document(X, [INTEGER], [["1", "2"]], "5", equalities=[BINARY]), "do not cover"),
        (document(X, [INTEGER, DONE], WIDE, equalities=[[]]), "not binary"),
        (
            document(X, [INTEGER, DONE], WIDE, equalities=[[["1", [0, 0]], ["1", [0]]]]),
            "not binary",
        ),
        (
            document(X, [INTEGER, DONE], WIDE * 2, equalities=[[["1", [1, 1]], ["-1", [1]]]]),
            "not binary",
        ),
        (document(X, [lattice("1/2"), DONE], UNIT, "1/2", equalities=[BINARY]), "slack"),
        (document(X, [lattice("1"), DONE], UNIT, "1", equalities=[BINARY]), "slack"),
        (document(X, [lattice("-1"), DONE], UNIT, "1", equalities=[BINARY]), "slack"),
        (document([], [lattice("1"), DONE], UNIT, "1"), "slack"),
        (document(X, [lattice("1/2"), DONE], [["-1/2", "1"]]), "not binary"),
        (
            document(
                [["2", [0]], ["-3", [1]]],
                [lattice("3/2"), DONE],
                [["1", "1"], ["0", "1"]],
                equalities=[BINARY, [["1", [1, 1]], ["-1", [1]]]],
            ),
            "slack",
        ),
    ],
)
def test_false_claims_are_rejected_with_the_reason(false_proof, reason):
    with pytest.raises(gd.VerificationError, match=reason):
        gd.verify(false_proof)


@pytest.mark.parametrize("path", sorted(STORED.glob("v2_*.json")), ids=lambda path: path.stem)
def test_version_1_has_none_of_the_new_rules(path):
    with pytest.raises(gd.CertificateFormatError, match="version 2"):
        gd.verify(json.loads(path.read_text()) | {"version": 1})


@pytest.mark.parametrize(("inner", "version"), [([DONE], 1), ([INTEGER, DONE], 2)])
def test_the_oldest_version_that_fits_is_written(inner, version, tmp_path):
    derive = {"rule": "derive", "variable": 0, "side": "lower", "value": "0", "proof": inner}
    proof = document(X, [derive, DONE], UNIT, equalities=[BINARY])
    (tmp_path / "proof.json").write_text(json.dumps(proof))
    assert gd.Certificate.load(tmp_path / "proof.json").to_dict() == proof | {"version": version}
