"""PIP files, with SCIP as the independent reader and writer."""

from fractions import Fraction

import pytest
from hypothesis import given, strategies as st

import hierarchies as hi
from gddsos import InputError, Polynomial


def optimum(model):
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


def test_a_file_as_people_write_it(read, stated):
    text = r"""A title
MAXIMIZE \ a comment
 gain: 2.1 x y^2 - 3x * z
       w + 1e-1
subject  to
 end: x^2 + y
      <= 4
 -x + b >= - 1/3
 3: z == 2  c4: w =< 7
 idle: x <= +inf
Bounds
 -1 <= x <= 1
 y free
 5 >= z
 -1e30 <= w
 u = 2
Binaries b
End
"""
    expected = hi.Problem(
        maximize="2.1*x*y^2 - 3*x*z*w + 0.1",
        subject_to=["x^2 + y <= 4", "b - x >= -1/3", "z == 2", "w <= 7", "b^2 == b"],
        bounds={"x": (-1, 1), "z": (0, 5), "u": (2, 2), "b": (0, 1)},
        variables="b u w x y z",
    )
    problem = read(text, ".pip")
    assert stated(problem) == stated(expected)
    assert problem.variables == expected.variables


def test_an_objective_variable_is_eliminated_only_if_free(read):
    text = "Min\n t\nst\n x^2 - 2 t = 1\n{}End"
    free = read(text.format("Bounds\n t free\n"), ".pip")
    assert free.objective == "(x^2 - 1)/2"
    assert free._eliminated == ("t", -2)
    assert read(text.format(""), ".pip").bounds["t"] == (0, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Min\n x + sin(x)\nEnd", "line 2, column 6: the function 'sin'"),
        ("Min\n sqrt(2) x\nEnd", "the function 'sqrt'"),
        ("Min\n x^0.5\nEnd", "fractional"),
        ("Min\n x^-1\nEnd", "negative power"),
        ("Min\n nan x\nEnd", "not a finite number"),
        ("Min\n x # cost\nEnd", "a comment begins with"),
        ("Min\n x + y;\nst\n y >= 1\nEnd", "line 2, column 7: PIP ends no statement"),
        ("Min\n 2 bin + x\nEnd", "'bin' is a keyword"),
        ("Min\n x\nst\n x <= 1", "expected End"),
        ("Min\n x\nst\n x <= y\nEnd", "a number as the right side"),
        ("Min\n x\nst\n x <= 1 + y\nEnd", "a new line"),
        ("Min\n x\nst\n x <= 1,5\nEnd", "a comma in a number"),
        ("Min\n x\nst\n x >= inf\nEnd", "no point meets"),
        ("Min\n x\nst\n a: x\n b: x <= 1\nEnd", "line 5, column 2: expected <="),
        ("Min\n x\nBounds\n x <= -1\nEnd", "line 4, .* lower 0, upper -1"),
        ("Min\n x\nBounds\n X <= 1\nEnd", "letter case"),
        ("Min\n x\nBounds\n 0 <= x >= 1\nEnd", "a double bound"),
        ("Min\n x\nBounds\nMax\n x\nEnd", "line 4, column 1: a second objective"),
        ("Min\n x\nEnd\n x <= 1", "nothing after End"),
        ("Minmize\n x\nst\n x <= 1\nEnd", "line 1, column 1: expected Minimize or Maximize"),
        ("", "expected Minimize or Maximize"),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ".pip")


def test_we_read_what_scip_writes(tmp_path, scip):
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    x, y = model.addVar("x[1,2]", lb=None, ub=3), model.addVar("y.a", lb=-1, ub=2)
    b, t = model.addVar("b", vtype="B"), model.addVar("t", lb=None)
    model.addCons((x * y + b * x**3 + 1.5 <= 4) >= -1)
    model.addCons(t >= x * x - 2 * y)
    model.addCons(x * x + y * y == 2)
    model.addCons(quicksum([]) <= 1)
    model.setObjective(t - 2 * b + 7)
    model.writeProblem(str(tmp_path / "theirs.pip"), verbose=False)
    problem = hi.read(tmp_path / "theirs.pip")
    assert problem.objective == "t - 2*b + 7"
    assert problem.bounds == {"b": (0, 1), "t": (None, None), "x[1,2]": (None, 3), "y.a": (-1, 2)}
    problem.write(tmp_path / "ours.pip")
    assert optimum(scip(tmp_path / "ours.pip")) == pytest.approx(optimum(model), abs=1e-5)


@pytest.mark.parametrize(
    ("statement", "best"),
    [
        ({"minimize": "(x - 2)^2", "bounds": (0, 1)}, 1),
        ({"maximize": "5 - x^2", "bounds": (-1, 1)}, 5),
        ({"minimize": "x", "subject_to": ["x^2 <= 4", "1 >= 0"]}, -2),
        ({"maximize": "x/3 + y/7", "subject_to": "x*y <= 1/9", "bounds": ("1/3", 1)}, 10 / 63),
        ({"minimize": "e1 + E*e", "bounds": (0.1, 1)}, 0.11),
        ({"minimize": "7"}, 7),
    ],
)
def test_scip_finds_the_optimum_of_what_we_write(tmp_path, scip, statement, best):
    hi.Problem(**statement).write(tmp_path / "p.pip")
    assert optimum(scip(tmp_path / "p.pip")) == pytest.approx(best, abs=1e-5)


def test_binaries_stay_binary_for_scip(read, tmp_path, scip):
    text = "Max\n 5 a + 4 b + 3 c - a c\nst\n 2 a + 3 b + c <= 4.5\nBinary\n a b c\nEnd\n"
    (tmp_path / "theirs.pip").write_text(text)
    read(text, ".pip").write(tmp_path / "ours.pip")
    assert optimum(scip(tmp_path / "theirs.pip")) == pytest.approx(7, abs=1e-5)
    assert optimum(scip(tmp_path / "ours.pip")) == pytest.approx(7, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "best"),
    [("ex2_1_1", -17), ("ex3_1_4", -4), ("ex4_1_9", -5.508013271), ("st_e18", -2.828427125)],
)
def test_globallib_optima_survive_scip_and_back(data, tmp_path, scip, name, best):
    hi.read(data / "globallib" / f"{name}.gms").write(tmp_path / "a.pip")
    scip(tmp_path / "a.pip").writeProblem(str(tmp_path / "b.pip"), verbose=False)
    hi.read(tmp_path / "b.pip").write(tmp_path / "c.pip")
    assert optimum(scip(tmp_path / "c.pip")) == pytest.approx(best, abs=1e-4)


def test_thirds_are_written_without_loss(tmp_path):
    problem = hi.Problem(
        minimize="objvar/3 + x", subject_to="x^2/3 <= 1/7", bounds={"x": ("1/3", "2/3")}
    )
    problem.write(tmp_path / "p.pip")
    back = hi.read(tmp_path / "p.pip")
    assert back.variables == problem.variables
    assert back.objective == problem.objective
    assert back.inequalities == ("0.3 - 0.7*x^2", "3*x - 1", "2 - 3*x")
    lower, upper = back.bounds["x"]
    assert 0 < Fraction(1, 3) - lower < 1e-16
    assert 0 < upper - Fraction(2, 3) < 1e-16


FLOATS = st.floats(-1e19, 1e19)
POLYNOMIALS = st.dictionaries(st.tuples(*[st.integers(0, 3)] * 3), FLOATS, min_size=1).map(
    lambda terms: Polynomial.from_arrays(list(terms), list(terms.values()), "e E x#1")
)


@given(POLYNOMIALS, POLYNOMIALS, POLYNOMIALS, FLOATS)
def test_floats_come_back_exactly(folder, stated, f, g, h, end):
    bounds = {"e": (end, None), "E": (None, end), "x#1": (0, 1)}
    problem = hi.Problem(maximize=f, subject_to=[g >= 0, h == 0], bounds=bounds)
    problem.write(folder / "p.pip")
    assert stated(hi.read(folder / "p.pip")) == stated(problem)


def test_long_polynomials_are_wrapped(tmp_path, scip):
    problem = hi.Problem(minimize="(" + "+".join(f"x{j}" for j in range(15)) + ")^4")
    problem.write(tmp_path / "p.pip")
    assert max(map(len, (tmp_path / "p.pip").read_text().splitlines())) <= 100
    assert hi.read(tmp_path / "p.pip").objective == problem.objective
    assert scip(tmp_path / "p.pip").getNVars() == 16


@pytest.mark.parametrize(
    "name", ["α", "a b", "2x", "x-1", "End", "free", "inf", "#", "y;", "ln(2)", "x" * 256]
)
def test_a_name_that_pip_cannot_hold_leaves_the_old_file(tmp_path, name):
    path = tmp_path / "p.pip"
    path.write_text("old")
    with pytest.raises(InputError, match=r"cannot hold the name .* POEMA"):
        hi.Problem(minimize=Polynomial.from_arrays([[2]], [1], [name])).write(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_bound_that_pip_would_take_as_infinite_is_refused(tmp_path):
    with pytest.raises(InputError, match="1e20"):
        hi.Problem(minimize="x", bounds=(-1e25, 0)).write(tmp_path / "p.pip")


@pytest.mark.parametrize(
    "name", ["flow(a,b)", "gen(a)", "x(a(1),b)", "x('a', 2)", "y[a-b,(1,2)]", "z{1,2}|~", "x(1)(2)"]
)
def test_names_as_scip_writes_them(tmp_path, name):
    model = pytest.importorskip("pyscipopt").Model()
    x, t = model.addVar(name, lb=-1, ub=3), model.addVar("t")
    model.addCons(x * x <= t, "cap(a)")
    model.setObjective(t - x)
    model.writeProblem(str(tmp_path / "p.pip"), verbose=False)
    problem = hi.read(tmp_path / "p.pip")
    assert problem.bounds == {name: (-1, 3), "t": (0, None)}
    assert problem.inequalities[0]([5 if each == "t" else 2 for each in problem.variables]) == 1


def test_scip_reads_the_indexed_names_that_we_write(tmp_path, scip):
    names = ["flow(a,b)", "z{1}", "y[(1,2)]"]
    hi.Problem(minimize=Polynomial.from_arrays([[1, 1, 1]], [1], names)).write(tmp_path / "p.pip")
    model = scip(tmp_path / "p.pip")
    assert set(names) <= {variable.name for variable in model.getVars()}


BOUNDS = ["x free", "x >= 0", "x >= -2", "x <= 5", "x <= 3", "x <= inf", "0 <= x <= 4", "x = 0"]


@pytest.mark.parametrize("first", BOUNDS)
def test_two_bounds_agree_with_scip_or_are_refused(tmp_path, scip, first):
    for second in BOUNDS:
        (tmp_path / "p.pip").write_text(f"Min\n x\nBounds\n {first}\n {second}\nEnd\n")
        model = scip(tmp_path / "p.pip")
        [x] = model.getVars()
        ends = [None if abs(end) >= 1e20 else end for end in (x.getLbOriginal(), x.getUbOriginal())]
        try:
            assert hi.read(tmp_path / "p.pip").bounds["x"] == tuple(ends)
        except InputError as error:
            assert first != second
            assert "state each bound once" in str(error)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Min\n x\nBounds\n x free\n x >= 0\nEnd", "line 5, .* where SCIP keeps"),
        ("Min\n x + b\nBinary\n b\nSemi\n x\nEnd", "the section 'Semi'"),
        ("Min\n x\nst\n x <= 2\nLazy Constraints\n x >= 1\nEnd", "the section 'Lazy Constraints'"),
        ("Min\n x(y+1)\nEnd", "not a polynomial"),
        ("Min\n x(y-1)\nEnd", "not a polynomial"),
        ("Min\n sqr(x)\nEnd", "the function 'sqr'"),
    ],
)
def test_text_that_could_pass_for_another_problem(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ".pip")
