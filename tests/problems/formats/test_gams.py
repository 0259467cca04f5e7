"""GAMS scalar models."""

import csv
from fractions import Fraction

import pytest

import hierarchies as hi
from gddsos import InputError


def model(body, declared="Variables x, y, v;", members="all"):
    return (
        f"{declared}\nEquations e1, e2;\n{body}\n"
        f"Model m / {members} /;\nSolve m using NLP minimizing v;\n"
    )


BOTH = "e1.. v =E= x*y;\ne2.. x + y =L= 1;"


def test_a_model_as_people_write_it(read, stated):
    text = """\
$title A small model
$onText
Variables hidden; it's a comment
$offText
* so is this; Solve other
VARIABLES  Flow   'the flow; in m/s'
           cost   total cost, y, unused;
Positive Variable flow; Negative Variables Y;
Binary Variables b;
Equation def "defines, the cost"
         cap, low, spare, free_row;
DEF..  2*COST - sqr(flow - 1)
   * y =e= POWER(y, 3) / 4 - flow**2 + 2**-1;
cap..  flow + b =l= 2.1;
low..  -y**2 =G= -9;
free_row.. y =N= 0;
spare.. unused =E= 1;
flow.up = 10/3; y.lo = -INF; y.up = +eps; flow.l = sqrt(2); cap.m = 1; flow.scale = 2;
Model m "a / b" / def, cap, low, free_row /;
m.optfile = 1; option nlp = conopt;
$if not set NLP $set NLP NLP
$if NOT '%gams.u1%' == '' $include '%gams.u1%'
Solve m maximizing cost using %NLP%;
Display flow.l;
"""
    expected = hi.Problem(
        maximize="((Flow - 1)^2*y + y^3/4 - Flow^2 + 1/2)/2",
        subject_to=["Flow + b <= 2.1", "y^2 <= 9", "b^2 == b"],
        bounds={"Flow": (0, "10/3"), "y": (None, 0), "b": (0, 1)},
    )
    problem = read(text, ".gms")
    assert stated(problem) == stated(expected)
    assert problem.variables == ("Flow", "y", "b")
    assert problem._eliminated == ("cost", 2)


def test_the_slope_is_that_of_lhs_minus_rhs(read):
    problem = read(model("e1.. x*y + 1 =E= 0.3*v;", members="e1"), ".gms")
    assert problem.objective == "(x*y + 1)/0.3"
    assert problem._eliminated == ("v", Fraction(-3, 10))


@pytest.mark.parametrize(
    "body",
    [
        BOTH + "v.lo = 0;",
        BOTH + "v.up = 5;",
        "e1.. v =G= x*y; e2.. x =E= y;",
        "e1.. v =E= x*y; e2.. v =L= 1;",
        "e1.. v + v*x =E= y; e2.. x =E= y;",
        "e1.. sqr(v) =E= y; e2.. x =E= y;",
        "e1.. v - v =E= y; e2.. x =E= y;",
    ],
)
def test_an_objective_variable_that_must_stay(read, body):
    problem = read(model(body), ".gms")
    assert problem.objective == "v"
    assert problem._eliminated is None
    assert len(problem.equalities + problem.inequalities) == 2


def test_a_later_declaration_keeps_an_assigned_bound(read):
    problem = read(model(BOTH + "x.up = 5; Positive Variable x;"), ".gms")
    assert problem.bounds["x"] == (0, 5)


def test_integers_within_zero_and_one_are_binary(read):
    problem = read(
        model(BOTH + "x.up = 1; y.fx = 2;", "Integer Variable x; Variables y, v;"), ".gms"
    )
    assert problem.equalities == ("x^2 - x",)
    assert problem.bounds == {"x": (0, 1), "y": (2, 2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model(BOTH, "SOS1 Variables x;"), "'x' is of type sos1"),
        (model(BOTH, "Variables x y v;"), "'v' is not a declared variable"),
        (model(BOTH, "Set i /1*3/;"), "'Set' has no place in a scalar model"),
        (model(BOTH, "Variables x(i);"), "'x' has no place in a scalar model"),
        (model("e1.. v =E= 1 + EXP(x);"), "line 3, column 16: the function 'EXP'"),
        (model("e1.. v =E= errorf(x);"), "the function 'errorf'"),
        (model("e1.. v =E= y/(x - x);"), "division by zero"),
        (model("e1.. v =E= x**y;"), "a variable in an exponent"),
        (model("e1.. v =E= x**2**3;"), "needs brackets"),
        (model("e1.. v =E= x\ne2.. x =E= 1;"), "line 4, column 1: expected an operator or ';'"),
        (model("e1.. v = x;"), "expected =E=, =L= or =G="),
        (model("e1.. v =E= x;"), "'e2' is never defined"),
        (model(BOTH + "e1.. v =E= x;"), "defined twice"),
        (model("e3.. v =E= x;"), "'e3' is not a declared equation"),
        (model(BOTH + "\nw.lo = 1;"), "line 5, column 1: 'w' is not a declared variable"),
        (model(BOTH + "\nx.lo = 2; x.up = 1;"), "line 5, .* 'x' leave no value: lower 2, upper 1"),
        (model(BOTH + "x.lo = inf;"), "leave no value"),
        (model(BOTH + "x.lo = 1e400;"), "beyond 1e300"),
        (model(BOTH + "x.up = y;"), "must be a number"),
        (model(BOTH + "x.up = 1,5;"), "a comma in a number"),
        (model(BOTH + "x.l = 1\nx.up = 1;"), "expected ';'"),
        (model(BOTH + "e1.m = 1\nx.up = 1;"), "expected ';'"),
        (model(BOTH + "\n$include bounds.inc"), "the directive '.include bounds.inc'"),
        (model(BOTH) + "Solve m using NLP maximizing v;", "a second Solve"),
        ("Variables x;", "no Solve statement"),
    ],
    ids=lambda value: value[-25:],
)
def test_errors(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ".gms")


def test_globallib_has_its_recorded_sizes(data):
    with open(data / "globallib" / "optima.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) == 45
    for row in rows:
        problem = hi.read(data / "globallib" / f"{row['name']}.gms")
        assert (len(problem.variables), problem.degree) == (
            int(row["variables"]),
            int(row["degree"]),
        )
        assert problem._eliminated[0] == "objvar"


def parabola(body="", kind="NLP", domain="Free", after=""):
    return (
        f"Variables v; {domain} Variable x; Equation e;\ne.. v =E= x*x - x;\nModel m / all /;\n"
        f"{body}\nSolve m using {kind} minimizing v;\n{after}"
    )


@pytest.mark.parametrize(
    ("body", "kind", "best"),
    [
        ("", "MINLP", 0),
        ("", "RMINLP", -0.25),
        ("", "rmiqcp", -0.25),
        ("x.prior = inf;", "MINLP", -0.25),
        ("x.prior = +INF; x.prior = 2;", "MINLP", 0),
        ("$set T RMINLP\n$if not set T $set T MINLP", "%t%", -0.25),
        ("$if not set T $set T MINLP", "%T%", 0),
    ],
)
def test_what_relaxes_a_binary_variable(read, body, kind, best):
    problem = read(parabola(body, kind, "Binary"), ".gms")
    assert problem.bounds == {"x": (0, 1)}
    assert problem.equalities == (() if best else ("x^2 - x",))
    assert hi.solve(problem).bound == pytest.approx(best, abs=1e-4)


def test_a_relaxed_integer_is_continuous(read):
    text = parabola(domain="Integer").replace("using NLP minimizing v", "min v using RMIP")
    problem = read(text, ".gms")
    assert (problem.bounds, problem.equalities) == ({"x": (0, None)}, ())


@pytest.mark.parametrize(
    "before",
    [
        "x.l = 1",
        "x.up = inf",
        "v.up = inf; x.lo = 0",
        "option nlp = conopt, limrow = 0",
        "display x.l, 'a; text'",
        "option solveLink = %solveLink.callModule%",
        "m.optfile = 1",
        "e.m = 1",
        "Variable y  a model part",
        "Equation f; f.. x =L= 1",
        "Model n / e /",
    ],
)
def test_a_keyword_ends_a_statement(read, before):
    assert read(parabola(f"{before}\nPositive Variable x"), ".gms").bounds == {"x": (0, None)}


def test_a_declaration_counts_after_solve_but_an_assignment_does_not(read):
    text = parabola(after="x.up = 1; display x.l\nPositive Variable x;")
    assert read(text, ".gms").bounds == {"x": (0, None)}


@pytest.mark.parametrize(
    ("body", "upper"),
    [
        ("$if set nostart $goto modeldef\nx.up = 1;\n$label modeldef", 1),
        ("$set nostart\n$if set nostart $goto Next\nx.up = 1;\n$label next", None),
        ("$MAXCOL 255\n$OFFDIGIT offsymxref\n$if gamsversion 242 option intvarup = 0;", None),
        ("$if gamsversion 242 x.up = 2;\n$if not gamsversion 242 x.up = 3;", 2),
        ("$setglobal top '4'\nx.up = %TOP%;", 4),
        ("$set a B\n$ifi %a% == b x.up = 5;\n$if '%a%' == 'b' x.up = 6;", 5),
        ("x.l = 1\n  $$ontext\nx.up = 7;\n  $$offtext", None),
    ],
)
def test_directives(read, body, upper):
    text = parabola(body, after="$exit\nSolve m using NLP maximizing v;")
    assert read(text, ".gms").bounds == {"x": (None, upper)}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("rPower(x, 2) + vcPower(y, 3) + cvPower(2, 3)", "x^2 + y^3 + 8"),
        ("poly(x + y, 1, 0, -2, y)", "1 - 2*(x + y)^2 + y*(x + y)^3"),
        ("[x + 1]*{y - (1)} + sqr[x]", "(x + 1)*(y - 1) + x^2"),
    ],
)
def test_functions_and_brackets(read, written, meant):
    assert read(model(f"e1.. v =E= {written};", members="e1"), ".gms").objective == meant


@pytest.mark.parametrize(
    ("members", "count"), [("all - e2", 0), ("e1 + e2", 1), ("e2, all", 1), ("all - n + e1", 0)]
)
def test_lists_of_equations(read, members, count):
    problem = read(model(BOTH + "Models k / e1 /, n both / k, e2 /;", members=members), ".gms")
    assert (problem.objective, len(problem.inequalities)) == ("x*y", count)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (parabola(kind="EMP"), "model types .* found 'EMP'"),
        (parabola(kind="%unset%", domain="Binary"), "model types"),
        (parabola().replace("minimizing v", "minimizing v scenario d"), "found 'scenario'"),
        (parabola("option clear = x;"), "the option 'clear'"),
        (parabola("option intVarUp = 1;"), "the option 'intVarUp'"),
        (parabola("option limrow = 0\nx.lo = 1;"), "line 5, .* expected ';'"),
        (parabola("display x.l\nx.lo = 1;"), "line 5, .* expected ';'"),
        (parabola("Positive Variable x\nx.up = 1;"), "line 5, .* expected ';'"),
        (parabola("Variable y Positive Variable x;"), "expected ';'"),
        (parabola("Positive Variable y it's one, x it's two;"), "put quotes"),
        (parabola("e.prior = 1;"), "the attribute 'prior' of an equation"),
        (parabola("Variable y Positive Variable z; Variable z;"), "expected ';'"),
        (parabola("Variable y Positive Variable\n x;"), "expected ';'"),
        (parabola("Variable y option clear = x;"), "expected ';'"),
        (parabola(after="Positive Variable x(i);"), "no place in a scalar model"),
        (parabola("x.l = 1\n$include more"), "line 5, column 1: the directive"),
        (parabola("$offlisting include more"), "the directive '.include more'"),
        (parabola("$if not set a $include more"), "the directive '.include more'"),
        (parabola("$if exist more x.lo = 1;"), "the directive"),
        (parabola("$if %system.filesys% == UNIX x.lo = 1;"), "only a run of GAMS"),
        (parabola("$label a\n$goto a"), "line 5, column 1: no .label 'a' follows"),
        (parabola("$maxcol 8\nx.up = 12;"), "longer than .maxCol 8"),
        (parabola("$set a 1\n" + "$set a %a%%a%\n" * 50), "passes 255 characters"),
        (parabola("Equation f; f.. [x + 1) =L= 1;"), "expected ']'"),
    ],
    ids=lambda value: value[-25:],
)
def test_nothing_that_changes_the_problem_is_skipped(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ".gms")


def test_we_read_what_scip_writes(read, tmp_path, scip):
    text = "Max\n x - 2 b\nst\n c: x^2 y - b <= 4\nBounds\n -1 <= y <= 2\nBinary\n b\nEnd\n"
    (tmp_path / "a.pip").write_text(text)
    scip(tmp_path / "a.pip").writeProblem(str(tmp_path / "a.gms"), verbose=False)
    ours, theirs = read(text, ".pip"), hi.read(tmp_path / "a.gms")
    for part in ("sense", "objective", "inequalities", "equalities", "bounds"):
        assert getattr(theirs, part) == getattr(ours, part)


@pytest.mark.parametrize("word", ["file", "Table", "model", "option", "set", "put", "display"])
@pytest.mark.parametrize("listed", ["x, {0}, v", "\n{0} a text\nx\nv", "x, v\n{0}"])
def test_a_reserved_word_as_a_variable(read, word, listed):
    body = f"e1.. v =E= x*{word}; e2.. {word} =L= 1; {word}.lo = 2;"
    problem = read(model(body, f"Variables {listed.format(word)};"), ".gms")
    assert (problem.objective, problem.bounds[word]) == (f"x*{word}", (2, None))


def test_reserved_words_as_other_names(read):
    text = """Variables x, v, loop;
Equations free
          positive  keeps x small;
free.. v =E= x*x; positive.. x =L= 1;
Model table / free, positive /;
display x.l
Positive Variable x;
Solve table using NLP minimizing v;"""
    problem = read(text, ".gms")
    assert (problem.inequalities, problem.bounds) == (("1 - x",), {"x": (0, None)})


@pytest.mark.parametrize(
    ("body", "after"),
    [
        ("Variable y free flow, z model output, w positive variable for flow;", ""),
        ("Variable y binary variable\n z variable;", ""),
        ("Equation f equation of cost; Model n model of\n set prices / e /;", ""),
        ("e.lo = 1; e.up = 2;", ""),
        ("", "Set i /a, b/; Binary Variable r(i, i) report / a.b.l 1 /, s[i]; SOS1 Variable t(i);"),
    ],
)
def test_what_leaves_the_problem_as_it_is(read, stated, body, after):
    assert stated(read(parabola(body, after=after), ".gms")) == stated(read(parabola(), ".gms"))


def test_a_late_type_counts_beside_indexed_variables(read):
    text = parabola(after="Positive Variables r(i), x;")
    assert read(text, ".gms").bounds == {"x": (0, None)}
