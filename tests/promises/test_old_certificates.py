"""The stored certificates of each release are unchanged, and still verify."""

import hashlib
import json
from fractions import Fraction
from pathlib import Path

import pytest

import gddsos as gd
import hierarchies as hi
from tests.promises.second_release.models import models

HERE = Path(__file__).parent
DIGESTS = [
    pair
    for path in sorted(HERE.glob("*_release/certificates.json"))
    for pair in json.loads(path.read_text()).items()
]


@pytest.mark.parametrize(("name", "digest"), DIGESTS, ids=[name for name, _ in DIGESTS])
def test_certificate(name, digest, command):
    path = HERE.parent / name
    document = json.loads(path.read_text())
    content = json.dumps(document, sort_keys=True).encode()
    assert hashlib.sha256(content).hexdigest() == digest
    claim = gd.verify(path)
    assert (claim.kind, claim.bound) == (document["kind"], Fraction(document["bound"]))
    gd.Certificate.load(path).save("again.json")
    assert json.loads(Path("again.json").read_text()) == document
    assert command("verify", "again.json")[0] == 0


@pytest.mark.parametrize("name", models())
def test_a_certificate_of_the_second_release_is_still_about_its_model(name):
    stored = json.loads((Path(__file__).parent / "second_release" / "models.json").read_text())
    assert gd.verify(stored[name], hi.Problem.from_model(models()[name])).kind == "bound"
    other = next(model for key, model in models().items() if key != name)
    with pytest.raises(gd.VerificationError, match="another problem"):
        gd.verify(stored[name], hi.Problem.from_model(other))
