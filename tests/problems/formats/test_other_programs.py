"""The corners of the formats, as SCIP, HiGHS, Pyomo, JuMP and Xpress read and write them."""

import json

import pytest

import hierarchies as hi
from gddsos import InputError


def mps(columns=" x obj 1 c 2", rhs=" R c -5", rest="", end=""):
    rows = "NAME\nROWS\n N  obj\n G  c"
    return f"{rows}\nCOLUMNS\n{columns}\nRHS\n{rhs}\n{rest}\nENDATA\n{end}"


def lp(objective="x + 2 y", row="x + y >= 1", rest=""):
    return f"Minimize\n obj: {objective}\nSubject To\n c: {row}\n{rest}\nEnd\n"


def nl(expression, bounds="0 -1 1"):
    header = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0"
    return f"{header}\nO0 0\n{expression}\nb\n{bounds}\nk0\nG0 1\n0 0\n"


def gams(cost="x", body="", kind="NLP", after=""):
    return (
        f"Variables x, v; Equation e; e.. v =E= {cost};\n{body}\nModel m /all/;\n"
        f"Solve m using {kind} minimizing v;\n{after}"
    )


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        (".mps", mps(rhs="    *RHS*     c         5")),
        (".mps", mps(columns=" *x obj 1 c 2", rhs=" R c 5")),
        (".mps", mps(columns=" x obj 1 c 2 $ a remark", rhs="* R c 7\n R c 5 $ another")),
        (".mps", mps(columns=" x obj 1 c 0\n x c 2\n x c 0", rhs=" R c 5")),
        (".mps", mps(rhs=" R c 5\n R2 c 9")),
        (".mps", mps(rest="BOUNDS\n LO B x 1\n BV B x")),
        (".mps", mps(rest="BOUNDS\n FX B x 1\n BV B x")),
        (".mps", mps(rest="BOUNDS\n LO B x 1\n LO B2 x 3")),
        (".mps", mps(rest="BOUNDS\n LO B x 2\n UP B x 1")),
        (".mps", mps(rhs=" R c 5", end="IMPORTANCES\nx 2\n")),
        (".lp", lp("x/2 + 3 x", "x/2 + x >= 1")),
        (".lp", lp("x_1,2_ + 2 {y}", "x_1,2_ + {y} >= 1")),
        (".lp", lp("2 x + 3 max(a)", "x + max(a) >= 1")),
        (".lp", lp(rest="Bounds\n x <= -1\n X <= 1")),
        (".lp", lp(rest="Semis\nGenerals\n x\nSubject To\n 2 x >= 3")),
    ],
    ids=lambda value: repr(value[-40:]),
)
def test_the_optimum_is_that_of_scip(tmp_path, scip, ending, text):
    (path := tmp_path / f"model{ending}").write_text(text)
    model, result = scip(path), hi.solve(hi.read(path))
    model.optimize()
    assert result.status == model.getStatus()
    if result.status == "optimal":
        assert result.bound == pytest.approx(model.getObjVal(), abs=1e-3)


def test_binary_and_bounds_count_in_their_order(read):
    assert read(lp(rest="Binary\n x\nBounds\n x <= 5"), ".lp").bounds["x"] == (0, 5)
    assert read(lp(rest="Bounds\n x <= 5\nBinary\n x"), ".lp").bounds["x"] == (0, 1)


def test_an_indented_remark_in_mps(read, stated):
    assert stated(read(mps(rhs=" * the sides\n R c -5"), ".mps")) == stated(read(mps(), ".mps"))


@pytest.mark.parametrize(
    ("row", "sides"),
    [
        ("1 <= x + y <= 2", ("x + y - 1", "2 - x - y")),
        ("2 >= -1 x\n + y >= -1", ("y - x + 1", "2 + x - y")),
        ("-inf <= 3 x <= 2", ("2 - 3*x",)),
        ("-1e30 <= x <= 1e20", ()),
        ("0 >= -1\n x >= 2", ("1", "x - 2")),
    ],
)
def test_the_sides_of_an_lp_row(read, row, sides):
    assert read(lp(row=row), ".lp").inequalities == sides


@pytest.mark.parametrize(
    ("ending", "text", "message"),
    [
        (".lp", lp(rest="Generals\n x\nSemis y"), "'Semis' is not supported"),
        (".pip", lp(rest="Generals x semi y"), "'semi' is not supported"),
        (".lp", lp(rest="Semi-continuous x"), "is not supported"),
        (".lp", lp("2 (x + y)"), "round brackets"),
        (".lp", lp(row="1 <= x >= 2"), "a ranged row"),
        (".mps", mps(rest="BOUNDS\n UP B x -1"), "state it with MI or LO"),
        (".mps", mps(end="QUADOBJ\n x x 2\nENDATA"), "after ENDATA"),
        (".mps", mps(rhs=" R c 1\n R2 obj 1"), "a second set"),
        (".mps", mps(rhs=" *RHS* d 1"), "'d' is not declared"),
        (".nl", nl("o5\nn-8\nn0.2"), "a negative number"),
    ],
    ids=lambda value: repr(value[-25:]),
)
def test_what_could_mean_two_things_is_refused(read, ending, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ending)


@pytest.mark.parametrize("exponent", ["0.6", "0.333333333333333", "1.66666666666667"])
def test_the_base_of_a_fractional_power_is_not_negative(read, exponent):
    in_gams = gams(f"x**{exponent}", "x.lo = -1; x.up = 1;")
    for problem in read(nl(f"o5\nv0\nn{exponent}"), ".nl"), read(in_gams, ".gms"):
        assert hi.solve(problem).bound == pytest.approx(0, abs=1e-3)


def test_an_equation_outside_the_model_confines_no_base(read):
    text = gams(body="x.lo = -1; Equation f; f.. x**0.2 =L= 1;").replace("/all/", "/e/")
    assert hi.solve(read(text, ".gms")).bound == pytest.approx(-1, abs=1e-3)


def test_huge_bounds_are_infinite(read):
    text = gams(body="x.lo = -1.0E+100; x.up = +1.0E+100;")
    assert read(text, ".gms").bounds == {"x": (None, None)}
    assert read(nl("v0", "0 -Infinity 1e+20"), ".nl").bounds == {"x1": (None, None)}
    assert read(nl("v0", "0 0 1e19"), ".nl").bounds == {"x1": (0, 10**19)}


def test_nl_as_scip_writes_it(tmp_path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    x, y, z = model.addVar("x", lb=-1, ub=2), model.addVar("y", "I", ub=3), model.addVar("z")
    model.addConss([x * x * y + 2 * z + x**3 <= 4, x + y + z >= 1, x * y >= 0.5])
    model.setObjective(z + x + 2, "maximize")
    model.writeProblem(str(path := tmp_path / "model.nl"), verbose=False)
    model.optimize()
    assert hi.solve(hi.read(path)).bound == pytest.approx(model.getObjVal(), abs=1e-3)
    path.write_text(path.read_text().partition("\nJ")[0] + "\n")
    with pytest.raises(InputError, match="not as many"):
        hi.read(path)


def test_gams_text_that_changes_nothing(read, folder):
    body = "x.prior = 2 * x.l;\n$offListing;\nModel other\n 'its text'\n /e/;"
    text = gams(body=body, kind="%NLP%", after="$include 'report'\n$call ls\n$ifthen set a\n$endif")
    (folder / "report.gms").write_text("Display x.l;")
    assert read(text, ".gms").objective == "x"
    (folder / "report.gms").write_text("Positive Variable x;")
    with pytest.raises(InputError, match="'report' may change the problem"):
        read(text, ".gms")


@pytest.mark.parametrize("ending", [".pip", ".lp"])
def test_a_variable_named_like_a_section(read, ending):
    problem = read("Min\nsos\nst\nsemi\n + sos >= 1\nGeneral\nsos\nEnd", ending)
    assert (problem.objective, tuple(problem.integers)) == ("sos", ("sos",))


def test_an_indexed_name_like_a_function(read):
    assert read(lp("square(1,2)", "square(1,2) >= 1"), ".pip").variables == ("square(1,2)",)


def test_poema_keys_that_only_describe(read):
    polynomial = {"terms": [[1, [2]]], "coeftype": "AbstractFloat", "source": "a paper"}
    document = {
        "type": "polynomial",
        "nvar": 1,
        "nconstraints": 0,
        "domain": "chemistry",
        "lower_bound": 0,
        "objective": {"set": "inf", "polynomial": polynomial, "unit": "kg"},
    }
    assert read(json.dumps(document), ".json").objective == "x1^2"
    with pytest.raises(InputError, match="no such key"):
        read(json.dumps(document | {"sense": "max"}), ".json")
