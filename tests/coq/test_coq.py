"""Coq accepts the files of true claims, and rejects them once the claim is false."""

import shutil
import subprocess

import pytest

import hierarchies as hi

pytestmark = pytest.mark.skipif(not shutil.which("coqc"), reason="Coq is not installed")


def accepts(text, folder):
    (folder / "proof.v").write_text(text)
    return not subprocess.run(["coqc", "proof.v"], cwd=folder, check=False).returncode


def test_nesbitt_is_accepted_and_a_false_version_is_not(tmp_path):
    claim = "a/(b + c) + b/(c + a) + c/(a + b) >= 3/2"
    text = hi.certify(claim, ["a > 0", "b > 0", "c > 0"]).to_coq()
    assert "a / (b + c) + b / (c + a) + c / (a + b) >= 3 / 2." in text
    assert accepts(text, tmp_path)
    assert not accepts(text.replace(">= 3 / 2.", ">= 8 / 5."), tmp_path)


def test_a_keyword_is_renamed(tmp_path):
    text = hi.certify("fun^2/2 + 1 > fun").to_coq()
    assert "forall var_0 : R" in text
    assert accepts(text, tmp_path)
