"""The rule `semidefinite`. The stored claim is x >= -1 where [[1, x], [x, 1]] is semidefinite."""

import json
from pathlib import Path

import pytest

import gddsos as gd
import hierarchies as hi

STORED = Path(__file__).parent / "stored" / "v2_semidefinite.json"
ONE, X = [["1", []]], [["1", [0]]]


def test_the_matrix_is_compared():
    problem = hi.Problem(minimize="x", subject_to=gd.psd([[1, "x"], ["x", 1]]))
    assert gd.verify(STORED, problem).bound == -1
    for other in ([], gd.psd([[2, "x"], ["x", 1]])):
        with pytest.raises(gd.VerificationError, match="matrices"):
            gd.verify(STORED, hi.Problem(minimize="x", subject_to=other))


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.update(bound="-9/10"),
        lambda d: d.update(kind="unbounded", proof={"curve": [[["-1", 1]]]}),
        lambda d: d["claim"].update(matrices=[]),
        lambda d: d["claim"].update(matrices=[[[[["2", []]]], [X, ONE]]]),
        lambda d: d["claim"].update(matrices=[[[ONE, X], [X, ONE]]]),
        lambda d: d["proof"][0]["cuts"][0].update(vector=[ONE]),
        lambda d: d["proof"][0]["cuts"][0].update(minor=[0, 0]),
        lambda d: d["proof"].insert(0, {"rule": "unused", "variable": 0, "at": "0"}),
        lambda d: d["proof"].insert(0, {"rule": "semidefinite", "cuts": []}),
    ],
)
def test_false_proofs_are_rejected(change):
    document = json.loads(STORED.read_text())
    change(document)
    with pytest.raises((gd.VerificationError, gd.CertificateFormatError)):
        gd.verify(document)
