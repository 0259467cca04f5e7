import copy
import json
import os
import pickle
import subprocess
import sys
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.certificates.checker.steps import RULES
from gddsos.core.linear_algebra import ldl
from hierarchies.problems.lifted import completed

STORED = {path.stem: path for path in sorted((Path(__file__).parent / "stored").glob("*.json"))}
DOCUMENTS = {name: json.loads(path.read_text()) for name, path in STORED.items()}


def document(objective, proof, box=(("-1", "1"),), bound="0", kind="bound", **constraints):
    claim = {
        "variables": list("xy")[: len(box)],
        "sense": "minimize",
        "objective": objective,
        "eliminated": None,
    }
    claim |= {"inequalities": [], "equalities": [], "box": list(box), **constraints}
    return {
        "format": "gddsos-certificate",
        "version": 1,
        "kind": kind,
        "bound": bound,
        "claim": claim,
        "proof": proof,
    }


def identity(*terms, monomials=([], [0], [0, 0], [0, 0, 0]), **more):
    listed = [{"factors": [], "scale": "1", **term} for term in terms]
    return {"rule": "identity", "goal": True, "monomials": list(monomials), "terms": listed, **more}


X, MINUS_X, MINUS_ONE, REALS = [["1", [0]]], [["-1", [0]]], [["-1", []]], ((None, None),)


@pytest.mark.parametrize("name", STORED)
def test_stored_files_still_open(name, tmp_path):
    certificate = gd.Certificate.load(STORED[name])
    assert gd.verify(STORED[name]).bound == certificate.bound == Fraction(DOCUMENTS[name]["bound"])
    certificate.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == DOCUMENTS[name]
    assert pickle.loads(pickle.dumps(certificate)).to_dict() == DOCUMENTS[name]
    assert str(certificate).startswith(str(certificate.verify()))


def test_the_stored_files_use_every_rule():
    proofs = [each["proof"] for each in DOCUMENTS.values() if each["kind"] != "unbounded"]
    assert {step["rule"] for proof in proofs for step in proof} == set(RULES)


@pytest.mark.parametrize(
    ("false_proof", "reason"),
    [
        (document(X, []), "do not cover"),
        (document(X, [identity()]), "may be negative"),
        (document(X, [identity()], REALS), "unbounded below"),
        (
            document(
                X, [{"rule": "split", "variable": 0, "at": "0"}, {"rule": "interval", "by": "goal"}]
            ),
            "does not settle",
        ),
        (
            document(MINUS_X, [{"rule": "split", "variable": 0, "at": "0"}, identity()]),
            "do not cover",
        ),
        (document(X, [{"rule": "widen", "box": [[0, "0", "1"]]}, identity()]), "no larger"),
        (document(X, [{"rule": "face", "lower": [], "upper": [0]}, identity()]), "monotone"),
        (
            document(
                [["1", [0, 0]], *MINUS_ONE],
                [{"rule": "ends", "variable": 0}, identity(), identity()],
            ),
            "concave",
        ),
        (
            document(X, [{"rule": "unused", "variable": 0, "at": "1"}, identity()]),
            "occurs in the goal",
        ),
        (
            document(
                MINUS_ONE,
                [
                    {"rule": "face", "lower": [0], "upper": []},
                    {"rule": "interval", "by": ["inequality", 0]},
                ],
                inequalities=[X],
            ),
            "in a constraint",
        ),
        (
            document(
                X,
                [{"rule": "binary", "variable": 0, "equality": 0}, identity(), identity()],
                equalities=[[["1", [0, 0]], ["1", [0]]]],
            ),
            "not binary",
        ),
        (
            document(
                X,
                [
                    {
                        "rule": "cut",
                        "variable": 0,
                        "side": "lower",
                        "value": "0",
                        "by": ["equality", 0],
                    },
                    identity(),
                ],
                equalities=[[]],
            ),
            "slab",
        ),
        (
            document(
                X,
                [
                    {"rule": "derive", "variable": 0, "side": "lower", "value": "0", "proof": []},
                    identity(),
                ],
            ),
            "do not cover",
        ),
        (document(X, [identity(keep=[[0, "0", "1"]]), identity()]), "slab"),
        (document(X, [identity(goal=False)]), "may be negative"),
        (document(X, [identity({"free": [[1, "1"]]})]), "no equality"),
        (document(MINUS_ONE, [identity({"squares": [["-1", [[0, "1"]]]]})]), "negative weight"),
        (document(MINUS_ONE, [identity({"scale": "-1", "squares": [["1", [[0, "1"]]]]})]), "scale"),
        (document(X, [identity({"circuits": [[[1, "0"], [1, 1, "1"]]]})]), "not a square"),
        (
            document(X, [identity({"circuits": [[[1, "1"], [0, 1, "0"], [2, 1, "0"]]]})]),
            "too large",
        ),
        (
            document(X, [identity({"circuits": [[[3, "1"], [0, 1, "9"], [2, 1, "9"]]]})]),
            "do not balance",
        ),
        (
            document(
                X, [identity({"factors": [["lower", 0]], "squares": [["1", [[0, "1"]]]]})], REALS
            ),
            "does not exist",
        ),
        (document(X, [identity(scaling={"degree": 1, "vector": ["1", "1"]})], REALS), "not even"),
        (
            document(X, [identity(scaling={"degree": 2, "vector": ["0", "1"]})], REALS),
            "not positive",
        ),
        (document(X, [identity(units=[[0, "-1"]])], ((None, "1"),)), "unit"),
    ],
)
def test_false_claims_are_rejected_with_the_reason(false_proof, reason):
    with pytest.raises(gd.VerificationError, match=reason):
        gd.verify(false_proof)


def places(node, path=()):
    yield path
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    for key, child in children:
        yield from places(child, (*path, key))


def variants(value):
    if isinstance(value, bool) or value is None:
        return [not value, None, "0"]
    if isinstance(value, int):
        return [value + 1, value - 1, 0]
    if isinstance(value, list):
        return [value[1:], value[:-1], value[::-1], value + value[-1:], [*value, 0], []]
    if isinstance(value, dict):
        return [{k: v for k, v in value.items() if k != key} for key in value] or [None]
    try:
        number = Fraction(value)
    except ValueError:
        return [
            "lower",
            "upper",
            "equality",
            "inequality",
            "maximize",
            "infeasible",
            "goal",
            "forget",
        ]
    return [
        str(v)
        for v in (
            -number,
            2 * number,
            number // 2,
            number + 1,
            number - 1,
            number + Fraction(1, 50),
        )
    ] + [None]


def value(p, point):
    return sum(c * np.prod([point[j] for j in key], dtype=object) for key, c in p.terms.items())


def is_feasible_and_far_down(claim, curve):
    t = Fraction(10**30)
    point = [sum(Fraction(c) * t**power for c, power in x) for x in curve]
    return (
        value(claim.goal, point) < -(10**20)
        and all(low <= x <= high for x, (low, high) in zip(point, claim.box, strict=True))
        and all(value(g, point) >= 0 for g in claim.inequalities)
        and not any(value(h, point) for h in claim.equalities)
    )


def holds_on_a_grid(claim):
    axes = [
        {
            Fraction(v)
            for v in (*ends, *(Fraction(k, 4) for k in range(-10, 11)), 99, -99)
            if ends[0] <= v <= ends[1] and abs(v) < np.inf
        }
        for ends in claim.box
    ]
    goal, points = claim.goal, product(*axes)
    if claim.powers:  # no grid point is on their graphs, so the defined variables are computed
        own = product(*axes[: -len(claim.definitions)])
        points = filter(None, (completed(claim.definitions, point) for point in own))
    return not any(
        value(goal, point) < 0
        and all(value(g, point) >= 0 for g in claim.inequalities)
        and not any(value(h, point) for h in claim.equalities)
        and all(
            ldl([[Fraction(value(p, point), p.under) for p in row] for row in m]) is not None
            for m in claim.matrices
        )
        for point in points
    )


@pytest.mark.parametrize("name", STORED)
@settings(max_examples=150)
@given(data=st.data())
def test_a_mutated_certificate_is_rejected_or_still_true(name, data):
    mutant = copy.deepcopy(DOCUMENTS[name])
    for part in data.draw(
        st.sampled_from([["claim"], ["bound"], ["kind"], ["proof", "bound"], ["proof", "claim"]])
    ):
        *path, last = data.draw(st.sampled_from(list(places(mutant[part], (part,)))))
        parent = mutant
        for key in path:
            parent = parent[key]
        parent[last] = data.draw(st.sampled_from(variants(parent[last])))
    try:
        claim = gd.verify(mutant)
    except gd.VerificationError:
        return
    if claim.kind == "unbounded":
        assert is_feasible_and_far_down(claim, mutant["proof"]["curve"])
    else:
        assert holds_on_a_grid(claim)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(document(X, []) | {"version": 4}), "newer"),
        (json.dumps(document(X, []))[:-20], "truncated"),
        ("[" * 100_000, "not valid JSON"),
        ('{"a": 1}', "not a certificate"),
        ('{"format": 1, "format": 2}', "twice"),
        (json.dumps(document(X, [], bound="1e999999999")), "not a rational"),
        (json.dumps(document(X, [], bound="1/0")), "not a rational"),
        (json.dumps(document([["1", [0] * 5000]], [])), "absurdly large"),
        (
            json.dumps(document([["1", [0] * 1000]], [identity()], (("0", "9" * 4000),))),
            "absurdly large",
        ),
        (
            json.dumps(
                document(
                    [["1", [0] * 999]], [{"rule": "interval", "by": "goal"}], (("0", "9" * 4000),)
                )
            ),
            "absurdly large",
        ),
        (
            json.dumps(document(X, [identity({"circuits": [[[1, "1"], [0, 10**9, "1"]]]})])),
            "weight",
        ),
        (json.dumps(document(X, [{"rule": "expand"}])), "unknown rule"),
        (json.dumps(document(X, [{"rule": "split"}])), "missing"),
    ],
    ids=lambda value: value[:20],
)
def test_unreadable_files_are_refused(text, cause, tmp_path):
    (tmp_path / "proof.json").write_text(text)
    with pytest.raises(gd.CertificateFormatError, match=cause):
        gd.verify(tmp_path / "proof.json")


def test_the_claim_must_be_about_the_given_problem():
    statement = {"minimize": "x*y", "subject_to": ["x + y >= 0", "x == 2*y"], "bounds": (-1, 1)}
    certificate = hi.solve(hi.Problem(**statement)).certificate
    gd.verify(
        certificate,
        hi.Problem(**statement | {"subject_to": ["2*y == x", "y + x >= 0"], "variables": "y x"}),
    )
    for change in ({"minimize": "x"}, {"subject_to": ["x == 2*y"]}, {"bounds": (-2, 1)}):
        with pytest.raises(gd.VerificationError, match="another problem"):
            gd.verify(certificate, hi.Problem(**statement | change))
    with pytest.raises(gd.VerificationError, match="about a tensor"):
        gd.verify(gd.lambda_min(np.eye(2)).certificate, hi.Problem(**statement))


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "proof.json"
    path.write_text("old")

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(gd.InputError, match="No space"):
        gd.certify("x^2").save(path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("proof.json", "old")]


def test_the_checker_loads_only_the_standard_library():
    script = (
        "import sys; before = set(sys.modules); import gddsos; gddsos.verify(sys.argv[1]);"
        "new = set(sys.modules) - before;"
        "print(*(m for m in new if m.split('.')[0] not in sys.stdlib_module_names))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, STORED["tree"]], capture_output=True, text=True, check=True
    )
    outside = {
        name for name in done.stdout.split() if not name.startswith("gddsos.certificates.checker")
    }
    assert outside == {
        "gddsos",
        "gddsos._lazy",
        "gddsos._files",
        "gddsos._names",
        "gddsos._registration",
        "gddsos.errors",
        "gddsos.certificates",
    }
