"""Every kind of certificate against every kind of subject, in the library and in the command."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import gddsos as gd
import hierarchies as hi
from gddsos.certificates.checker import tensors
from gddsos.certificates.checker.claim import KINDS
from gddsos.cli.main import main

MATRIX, OTHER_MATRIX = [[2, -1], [-1, 2]], [[2, -1], [-1, 3]]
PROBLEMS = {
    "free": {"minimize": "x"},
    "free_max": {"maximize": "x"},
    "positive": {"minimize": "x", "bounds": (1, 2)},
    "zero": {"minimize": "x", "bounds": (0, 2)},
    "negative": {"minimize": "x", "bounds": (-1, 2)},
    "negative_max": {"maximize": "x", "bounds": (-1, 2)},
    "empty": {"minimize": "x", "bounds": (-1, 2), "subject_to": ["x >= 3"]},
}
DONE = [{"rule": "interval", "by": "goal"}]
PROOFS = {  # kind, bound, proof
    "free": ("unbounded", "0", {"curve": [[["-1", 1]]]}),
    "free_max": ("unbounded", "1", {"curve": [[["1", 1]]]}),
    "positive": ("bound", "1", DONE),
    "zero": ("bound", "0", DONE),
    "negative": ("bound", "-1", DONE),
    "negative_max": ("bound", "2", DONE),
    "empty": ("infeasible", "-1", [{"rule": "interval", "by": ["inequality", 0]}]),
}
OF_TENSORS = {"h_plus", "eigenvalue"}

# Each is a claim, its hypotheses, its bounds, and the certificates that prove it.
INEQUALITIES = [
    ("x >= 0", [], None, set()),
    ("x > 0", [], None, set()),
    ("x <= 0", [], None, set()),
    ("x >= 0", [], (1, 2), {"positive"}),
    ("x > 0", [], (1, 2), {"positive"}),
    ("x <= 0", [], (1, 2), set()),
    ("x >= 0", [], (0, 2), {"zero"}),
    ("x > 0", [], (0, 2), set()),
    ("x >= 0", [], (-1, 2), set()),
    ("x <= 0", [], (-1, 2), set()),
    ("x >= 0", ["x >= 3"], (-1, 2), {"empty"}),
    ("x > 0", ["x > 3"], (-1, 2), {"empty"}),
    ("x >= 0", ["x <= 3"], (-1, 2), set()),
]


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    """The file of each certificate. All are valid by themselves."""
    certificates = {
        "h_plus": gd.check_h_plus(MATRIX).certificate,
        "eigenvalue": gd.lambda_min(MATRIX).certificate,
    }
    for name, (kind, bound, proof) in PROOFS.items():
        parts = hi.Problem(**PROBLEMS[name]).standard_form().fields(), proof
        certificates[name] = gd.Certificate(kind, Fraction(bound), lambda parts=parts: parts)
    folder = tmp_path_factory.mktemp("certificates")
    for name, certificate in certificates.items():
        certificate.save(folder / name)
    found = {name: folder / name for name in certificates}
    assert {gd.verify(path).kind for path in found.values()} == {*KINDS, *tensors.KINDS}
    return found


def passing(paths, subject):
    """The certificates that the library accepts for this subject."""
    found = set()
    for name, path in paths.items():
        with suppress(gd.VerificationError):
            gd.verify(path, subject)
            found.add(name)
    return found


def statuses(paths, *options):
    return {name: main(["verify", str(path), *map(str, options)]) for name, path in paths.items()}


def expected(paths, accepted):
    return {name: 0 if name in accepted else 1 for name in paths}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_takes_only_its_own_certificate(name, paths, tmp_path):
    problem = hi.Problem(**PROBLEMS[name])
    assert passing(paths, problem) == {name}
    problem.write(tmp_path / "problem.pip")
    assert statuses(paths, "--problem", tmp_path / "problem.pip") == expected(paths, {name})


def test_a_problem_file_is_not_read_as_a_hypergraph(paths, tmp_path, capsys):
    (tmp_path / "problem.lp").write_text("Minimize\n obj: x\nSubject To\nBounds\n x <= 2\nEnd\n")
    assert statuses(paths, "--problem", tmp_path / "problem.lp") == expected(paths, {"zero"})
    assert capsys.readouterr().out.count("about a tensor, not a problem") == len(OF_TENSORS)


@pytest.mark.parametrize(("claim", "hypotheses", "bounds", "proofs"), INEQUALITIES)
def test_an_inequality_takes_only_what_proves_it(claim, hypotheses, bounds, proofs, paths):
    assert passing(paths, hi.Inequality(claim, hypotheses, bounds)) == proofs
    options = [f"--subject-to={each}" for each in hypotheses]
    options += [f"--bounds={bounds[0]}:{bounds[1]}"] if bounds else []
    assert statuses(paths, "--claim", claim, *options) == expected(paths, proofs)


def test_the_curve_that_solve_finds_proves_no_inequality():
    certificate = hi.solve(hi.Problem(minimize="x")).certificate
    with pytest.raises(gd.VerificationError, match="'unbounded', which proves no inequality"):
        gd.verify(certificate, hi.Inequality("x >= 0"))


@pytest.mark.parametrize(
    "stored",
    [list, np.array, sparse.coo_array, gd.SparseTensor.from_dense, gd.SymmetricTensor.from_dense],
)
def test_a_tensor_takes_only_its_own_certificates(stored, paths):
    assert passing(paths, stored(MATRIX)) == OF_TENSORS
    assert passing(paths, stored(OTHER_MATRIX)) == set()


@pytest.mark.parametrize(("matrix", "status"), [(MATRIX, 0), (OTHER_MATRIX, 1)])
def test_a_tensor_file_is_no_problem_file(matrix, status, paths, tmp_path):
    np.save(tmp_path / "a.npy", matrix)
    found = statuses(paths, "--problem", tmp_path / "a.npy")
    assert found == {name: status if name in OF_TENSORS else 2 for name in paths}


@pytest.mark.parametrize("subject", ["x >= 0", "", 0, False, [], {}, [1, 2], gd.Polynomial("x")])
def test_anything_else_is_refused_and_not_ignored(subject, paths):
    for path in paths.values():
        with pytest.raises(gd.InputError, match="expected a Problem"):
            gd.verify(path, subject)
