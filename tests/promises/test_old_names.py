"""The names, arguments, flags and JSON keys of each release still exist."""

import inspect
import json
import re
from pathlib import Path

import cvxpy as cp
import pytest

import gddsos as gd
import hierarchies as hi

RELEASES = sorted(Path(__file__).parent.glob("*_release"))


def lines(name, releases=RELEASES):
    """The distinct lines of these releases' files of this name."""
    texts = [(release / name).read_text(encoding="utf-8") for release in releases]
    return list(dict.fromkeys(line for text in texts for line in text.splitlines()))


@pytest.fixture(scope="module")
def objects():
    """One object of each class, by the name that the reference gives the class."""
    problem, cone = hi.Problem(minimize="x^2 - x", bounds=(-1, 1)), gd.GDDTSOS()
    matrix, t = [[2, -1], [-1, 2]], cp.Variable()
    p = gd.Polynomial("x^2 - x")
    member, table = cone.constrain(p - t), hi.compare(problem, ["gddtsos"])
    cp.Problem(cp.Maximize(t), member.constraints).solve(solver="CLARABEL")
    with pytest.raises(gd.NoCertificateError) as refusal:
        gd.certify("-1")
    return {
        "hi.Hierarchy": hi.Hierarchy(problem),
        "hi.Inequality": hi.Inequality("x >= 0"),
        "hi.Problem": problem,
        "hi.Result": hi.solve(problem),
        "gd.Certificate": gd.certify("x^2"),
        "gd.GDDTSOS": cone,
        "gd.NoCertificateError": refusal.value,
        "gd.AffinePolynomial": p - t,
        "gd.Polynomial": p,
        "gd.PolynomialArray": gd.PolynomialArray([[p, 1], [1, p]]),
        "gd.SparseTensor": gd.SparseTensor.from_dense(matrix),
        "gd.SymmetricTensor": gd.SymmetricTensor.from_dense(matrix),
        "Tensor": gd.SparseTensor.from_dense(matrix),
        "Cone": cone,
        "LowerBound": cone.lower_bound(p),
        "Member": member,
        "DualMember": cone.constrain_dual(gd.unknown_polynomial("x", degree=2)),
        "TensorMember": gd.constrain_h_plus(cp.Variable(2), indices=[[0, 0], [1, 1]]),
        "Moments": member.moments(),
        "Model": hi.Hierarchy(problem).model(),
        "Comparison": table,
        "Cell": table.cells[0],
        "Eigenpair": gd.lambda_min(matrix),
        "Membership": gd.check_h_plus(matrix),
        "FanBounds": gd.fan_bounds(matrix, matrix),
    }


def assert_takes_every_old_call(function, parameters):
    old, new = inspect.signature(eval(f"lambda {parameters}: None")), inspect.signature(function)
    for place, was in enumerate(old.parameters.values()):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            assert was.kind in {each.kind for each in new.parameters.values()}
            continue
        now = new.parameters[was.name]
        assert now.kind in (was.kind, now.POSITIONAL_OR_KEYWORD)
        assert was.kind == was.KEYWORD_ONLY or list(new.parameters)[place] == was.name
        assert was.default is was.empty or now.default == was.default
    for now in new.parameters.values():
        is_optional = now.default is not now.empty or now.kind in (
            now.VAR_POSITIONAL,
            now.VAR_KEYWORD,
        )
        assert is_optional or now.name in old.parameters


@pytest.mark.parametrize("line", lines("names.txt"), ids=lambda line: line.split("(")[0])
def test_name(line, objects):
    path, parameters = re.fullmatch(r"([\w.]+)(?:\((.*)\))?", line).groups()
    owner, _, name = path.rpartition(".")
    if not owner:
        assert type(objects[name]).__module__.startswith(("gddsos.", "hierarchies."))
        return
    holder = {"gd": gd, "hi": hi, **objects}[owner]
    assert name in dir(holder)
    if parameters is not None:
        assert_takes_every_old_call(getattr(holder, name), parameters)


@pytest.mark.parametrize("line", lines("flags.txt"), ids=lambda line: line.split()[0])
def test_flags(line, command):
    name, *flags = line.split()
    assert set(flags) <= set(re.findall(r"--?[a-z][a-z-]*", command(name, "--help")[1]))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_json_keys_and_exit_statuses(release, command):
    Path("a.tns").write_text("1 1 2\n1 2 -1\n2 1 -1\n2 2 3\n")
    for words, expected, keys in (line.split(" | ") for line in lines("json_keys.txt", [release])):
        status, printed = command(*words.split(), "--json")
        fields = json.loads(printed)
        in_cells = (f"cells.{key}" for cell in fields.get("cells", ()) for key in cell)
        assert status == int(expected), words
        assert set(keys.split()) <= {*fields, *in_cells}, words
