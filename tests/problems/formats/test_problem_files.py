"""What holds for every format: encodings, endings, damage and imports."""

import gzip
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

import hierarchies as hi
from gddsos import InputError

SAMPLES = {
    ".pip": """\\ café
Minimize
 obj: x^2 - 0.5 x y
Subject to
 c1: x + y <= 2
Bounds
 -1 <= x <= 1
 y free
End
""",
    ".lp": """\\ café
Minimize
 obj: [ 2 x ^2 - x * y ] / 2
Subject to
 c1: x + y <= 2
Bounds
 -1 <= x <= 1
 y free
End
""",
    ".mps": """* café
NAME sample
ROWS
 N obj
 L c1
COLUMNS
 x c1 1
 y c1 1
RHS
 rhs c1 2
BOUNDS
 LO b x -1
 UP b x 1
 FR b y
QUADOBJ
 x x 2
 x y -0.5
ENDATA
""",
    ".nl": """g3 1 1 0 # café
 2 1 1 0 0
 0 1
 0 0
 0 2 0
 0 0 0 1
 0 0 0 0 0
 2 2
 0 0
 0 0 0 0 0
C0
n0
O0 0
o1
o5
v0
n2
o2
n0.5
o2
v0
v1
r
1 2
b
0 -1 1
3
k1
1
J0 2
0 1
1 1
G0 2
0 0
1 0
""",
    ".gms": """* café
Variables x, y, v;
Equations e1, e2;
e1.. v =E= sqr(x) - 0.5*x*y;
e2.. x + y =L= 2;
x.lo = -1; x.up = 1;
Model m / all /;
Solve m using NLP minimizing v;
""",
    ".json": """{"type": "polynomial", "author": "café", "nvar": 2, "variables": ["x", "y"],
"objective": {"set": "inf", "polynomial": {"terms": [[1, [2, 0]], [-0.5, [1, 1]]]}},
"constraints": [
 {"set": "<=0", "polynomial": {"terms": [[1, [1], [1]], [1, [1], [2]], [-2]]}},
 {"set": [-1, 1], "polynomial": {"terms": [[1, [1], [1]]], "exact": ["1"]}}]}
""",
}


@pytest.fixture
def expected(stated, folder, tmp_path):
    for place in (folder, tmp_path):
        (place / "model.col").write_text("x\ny\n")  # the names for an NL file
    problem = hi.Problem(minimize="x^2 - x*y/2", subject_to="x + y <= 2", bounds={"x": (-1, 1)})
    return stated(problem)


@pytest.mark.parametrize("ending", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_people_save_them(read, stated, expected, ending, encoding):
    text = SAMPLES[ending].replace("\n", " \r\n\r\n").replace(", ", ",\t")
    assert stated(read(text, ending.upper(), encoding)) == expected


@pytest.mark.parametrize("ending", SAMPLES)
def test_packed_files(tmp_path, stated, expected, ending):
    (path := tmp_path / f"model{ending}.gz").write_bytes(gzip.compress(SAMPLES[ending].encode()))
    assert stated(hi.read(path)) == expected


@pytest.mark.parametrize("ending", [".pip", ".gms"])
def test_signs_pasted_from_a_paper(read, stated, expected, ending):
    text = SAMPLES[ending].replace("-", "−").replace("<=", "≤").replace("^2", "²")
    assert stated(read(text, ending)) == expected


@pytest.mark.parametrize("ending", SAMPLES)
def test_a_truncated_file_is_never_another_problem(read, stated, expected, ending):
    text = SAMPLES[ending]
    for length in range(len(text)):
        try:
            problem = read(text[:length], ending)
        except InputError:
            continue
        assert stated(problem) == expected


@pytest.mark.parametrize("ending", [".pip", ".json"])
def test_general_integers_are_written_and_read(tmp_path, stated, ending):
    problem = hi.Problem(minimize="n^2 - n*x", bounds=(-3, 7), integers=["n"])
    problem.write(path := tmp_path / f"model{ending}")
    assert stated(hi.read(path)) == stated(problem)
    assert tuple(hi.read(path).integers) == ("n",)


def test_names_of_files(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.pip"):
        hi.read(tmp_path / "model.osil")
    with pytest.raises(InputError, match=r"absent\.pip: No such file"):
        hi.read(tmp_path / "absent.pip")
    with pytest.raises(InputError, match="the name of a file"):
        hi.read(None)
    with pytest.raises(InputError, match=r"must end in \.pip"):
        hi.Problem(minimize="x").write(tmp_path / "model.gms")


PIECES = {ending: re.findall(r"\w+|\W", text) for ending, text in SAMPLES.items()}
STRANGE = ["", "1e999", "inf", "null", "0", "[]", "{}", "/", "$", "'", "\0", "é", "Binary", "ſt"]


@pytest.mark.parametrize("ending", SAMPLES)
@settings(max_examples=400)
@given(st.data())
def test_a_damaged_file_gives_a_problem_or_an_input_error(read, ending, source):
    pieces = list(PIECES[ending])
    places, others = st.integers(0, len(pieces) - 1), st.sampled_from(STRANGE + PIECES[ending])
    for place, other in source.draw(st.lists(st.tuples(places, others), min_size=1, max_size=3)):
        pieces[place] = other
    try:
        read("".join(pieces), ending)
    except InputError as error:
        assert re.fullmatch(r".*model\.(\w+, line \d+, column \d+: |col does not).+", str(error))


def test_reading_and_writing_load_no_heavy_library(tmp_path):
    for ending, text in SAMPLES.items():
        (tmp_path / f"in{ending}").write_text(text, encoding="utf-8")
    script = (
        "import os, sys, hierarchies as hi\n"
        "os.chdir(sys.argv[1])\n"
        "for ending in ('.pip', '.gms', '.json'):\n"
        "    problem = hi.read('in' + ending)\n"
        "    problem.write('out.pip'), problem.write('out.json')\n"
        "print(*sorted({'scipy', 'sympy', 'cvxpy'} & set(sys.modules)), end='')"
    )
    root = Path(hi.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", script, tmp_path], cwd=root, capture_output=True)
    assert (done.stdout, done.stderr) == (b"", b"")
