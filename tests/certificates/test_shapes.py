"""Each field of a certificate is read as docs/format.md says, and in no other way."""

import json
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

import gddsos as gd
from gddsos.certificates.checker import shapes, steps

TESTS = Path(__file__).parents[1]
PROMISED = [json.loads(path.read_text()) for path in TESTS.glob("promises/*/certificates.json")]
PATHS = sorted({*TESTS.glob("*/stored/*"), *(TESTS / name for each in PROMISED for name in each)})

NULLABLE = {"eliminated", "integers", "matrices", "definitions", "levels"}
INTERVALS = {"box", "keep"}  # whose ends may be null
WORDS = {"variables", "variable"}  # under which a string is a name


def places(node, path=()):
    """The path of each value, but only of the first three in a list that holds no steps."""
    if isinstance(node, dict):
        children = [(key, child) for key, child in node.items() if key != "cone"]
    else:
        children = list(enumerate(node)) if isinstance(node, list) else []
        rules = {child["rule"]: (k, child) for k, child in children if "rule" in keys(child)}
        children = list(rules.values()) or children[:3]
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


def keys(node):
    return node if isinstance(node, dict) else ()


def lookalikes(value, key):
    """Values of the wrong type that Python would be apt to take for this one."""
    null = [] if key in NULLABLE | INTERVALS else [None]
    match value:
        case None:
            return [False, 0, "", []]
        case bool():
            return [int(value), "yes", None]
        case int():
            return [float(value), bool(value), str(value), *null]
        case str() if key in WORDS:
            return [1, [value], None]
        case str():
            return [f"+{value}", f" {value}", f"{value}\n", f"0_{value}", "١", 1, *null]
        case list():
            return ["", {}, 0, *null]
    return [list(value), "", *null]


@pytest.mark.parametrize("file", PATHS, ids=lambda path: path.stem)
def test_no_field_takes_another_type(file):
    document = json.loads(file.read_text())
    for *path, last in list(places(document)):
        holder = reduce(getitem, path, document)
        value, key = holder[last], [each for each in (*path, last) if isinstance(each, str)][-1]
        for holder[last] in lookalikes(value, key):
            with pytest.raises(gd.VerificationError):
                gd.verify(document)
                pytest.fail(f"{holder[last]!r} passes at {[*path, last]}")
        holder[last] = value
    gd.verify(document)


def test_every_rule_has_a_shape():
    assert shapes.STEPS.keys() == steps.RULES.keys()


X, DONE = [["1", [0]]], {"rule": "interval", "by": "goal"}


def document(proof, box=(("0", "1"),), **claim):
    fields = {"variables": list("xy")[: len(box)], "sense": "minimize", "objective": X, "box": box}
    fields |= {"eliminated": None, "inequalities": [], "equalities": []} | claim
    header = {"format": "gddsos-certificate", "version": 2, "kind": "bound", "bound": "0"}
    return header | {"claim": fields, "proof": proof}


def maximum_of_x_and_x(copies):
    gap, square = [["1", [1]], ["-1", [0]]], [["1", [1, 1]], ["-2", [0, 1]], ["1", [0, 0]]]
    definition = {"variable": 1, "kind": "max", "arguments": [X, X], "order": 1}
    parts = {"inequalities": [gap] * copies, "equalities": [square], "definitions": [definition]}
    return document([DONE], [["0", "1"]] * 2, **parts)


CHARTS = {"rule": "charts", "variables": [0, 0], "radius": "1"}
ROUND = {"rule": "integer", "variable": 0}
SUBSTITUTE = {"rule": "substitute", "variable": 0, "by": ["equality", 0]}
BY_SECOND = {"rule": "interval", "by": ["equality", 1]}


@pytest.mark.parametrize(
    "valid",
    [
        document([DONE], integers=None, matrices=None, definitions=None) | {"cone": None},
        document([DONE], integers=[]) | {"version": 1},
        document([{"rule": "meet", "steps": []}, DONE]),
        document([CHARTS, ROUND, DONE, DONE], [["0", None]], integers=[0, 0]),
        document([SUBSTITUTE, BY_SECOND], equalities=[X, [["1", []]]]),
        maximum_of_x_and_x(2),
    ],
)
def test_corners_that_the_page_allows(valid):
    assert gd.verify(valid).bound == 0


@pytest.mark.parametrize(
    ("invalid", "reason"),
    [
        (document([CHARTS, DONE, ROUND, DONE], [["0", None]], integers=[0]), "no integer"),
        (maximum_of_x_and_x(1), "not among those of the claim"),
        (document([DONE], eliminated={}), "'variable' is missing"),
        (document([DONE], variables="x"), "not a list"),
        (document([{"rule": "identity"}]), "'goal' is missing"),
        (document([{"rule": "identity", "goal": "yes"}]), '"goal" is not true or false'),
        (document([{"rule": "identity", "goal": True, "keep": None}]), "not a list"),
    ],
)
def test_corners_that_the_page_refuses(invalid, reason):
    with pytest.raises(gd.VerificationError, match=reason):
        gd.verify(invalid)


def test_a_file_is_strict_json_even_under_keys_that_are_ignored(tmp_path):
    (tmp_path / "proof.json").write_text(json.dumps(document([DONE]) | {"note": float("nan")}))
    with pytest.raises(gd.CertificateFormatError, match="NaN is no JSON value"):
        gd.verify(tmp_path / "proof.json")
