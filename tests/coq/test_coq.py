"""Coq accepts the files of true claims, and rejects them once the claim is false."""

import shutil
import subprocess

import cvxpy as cp
import pytest

import gddsos as gd
import hierarchies as hi
from gddsos.cli.main import main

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


def solved_model():
    t = cp.Variable()
    member = gd.SOS().constrain(gd.Polynomial("x^4 - 3*x + 1") - t)
    cp.Problem(cp.Maximize(t), member.constraints).solve(solver="CLARABEL")
    return gd.make_exact([member]).certificates[0]


DISC = hi.Problem(minimize="x*y + x", subject_to="x^2 + y^2 <= 1")
PROOFS = {
    "powers": lambda: hi.certify("a + b + c >= 3", "a*b*c == 1", (0, None), methods="differences"),
    "roots": lambda: hi.certify("sqrt(a) + sqrt(b) <= sqrt(2*(a + b))", bounds=(0, None)),
    "cone": lambda: gd.GDDTSOS().certify("x^4 + y^4 - 4*x*y + 3"),
    "level": lambda: hi.Hierarchy(DISC, "sos").bound().certificate,
    "model": solved_model,
}


@pytest.mark.parametrize("name", PROOFS)
def test_each_source_of_proofs_is_accepted(name, tmp_path):
    assert accepts(PROOFS[name]().to_coq(), tmp_path)


def test_a_refusal_names_its_reason():
    proof = hi.solve(hi.Problem(minimize="x^2 - x", integers="x", bounds=(0, 3))).certificate
    with pytest.raises(gd.InputError, match="integer variables"):
        proof.to_coq()


def test_the_command_writes_the_file(tmp_path):
    assert main(["certify", "x^2 + 1 >= x", "--coq", str(tmp_path / "claim.v")]) == 0
    assert accepts((tmp_path / "claim.v").read_text(), tmp_path)
