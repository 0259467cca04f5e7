"""The stored certificates of the first release are unchanged, and still verify."""

import hashlib
import json
from fractions import Fraction
from pathlib import Path

import pytest

import gddsos as gd

HERE = Path(__file__).parent
DIGESTS = json.loads((HERE / "first_release" / "certificates.json").read_text())


@pytest.mark.parametrize("name", DIGESTS)
def test_certificate(name, command):
    path = HERE.parent / name
    document = json.loads(path.read_text())
    content = json.dumps(document, sort_keys=True).encode()
    assert hashlib.sha256(content).hexdigest() == DIGESTS[name]
    claim = gd.verify(path)
    assert (claim.kind, claim.bound) == (document["kind"], Fraction(document["bound"]))
    gd.Certificate.load(path).save("again.json")
    assert json.loads(Path("again.json").read_text()) == document
    assert command("verify", "again.json")[0] == 0
