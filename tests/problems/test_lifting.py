"""Quotients, roots, moduli and extremes, from the statement to the printed claim."""

import copy
import math
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.certificates.standard import as_poly
from gddsos.cli.main import main
from gddsos.errors import CertificateFormatError, InputError, VerificationError
from hierarchies.problems.lifted import completed, value_at

LEAVES = st.sampled_from(["x", "y", "2", "(x - y)", "(x^2 - 3*x + 1)", "(x*y + 1/4)"])
FORMS = ["({} + {})", "({} * {})", "({} / {})", "max({}, {})", "min({}, {}, y)", "abs({})"]
FORMS += ["sqrt({})", "({})^(3/2)", "({})^(-2)"]
FORMULAS = st.recursive(
    LEAVES, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner), max_leaves=4
)
QUARTERS = st.integers(-8, 8).map(lambda k: Fraction(k, 4))


def real_value(formula, x, y):
    """Python's own value, or None outside the domain and next to its edge."""
    scope = {"x": float(x), "y": float(y), "sqrt": math.sqrt}
    parts = formula.replace("^(3/2)", ".__pow__(1.5).__float__()").replace("(2)", "(2.0)")
    try:
        value = eval(parts.replace("^", "**"), scope)
    except (ArithmeticError, ValueError, AttributeError, TypeError):
        return None
    return value if abs(value) < 1e6 else None


@settings(max_examples=120, derandomize=True, deadline=None)
@given(FORMULAS, QUARTERS, QUARTERS, st.sampled_from([0, Fraction(1, 2), 3]))
def test_a_point_of_the_domain_lifts_with_its_value(formula, x, y, reach):
    if (expected := real_value(formula, x, y)) is None:
        return
    bounds = {"x": (x - reach, x + reach), "y": (y, None if reach == 3 else y + reach)}
    standard = hi.Problem(minimize=formula, variables="x y", bounds=bounds).standard_form()
    values = completed(standard.definitions, [x, y])
    tiny = Fraction(1, 10**15)
    assert float(value_at(as_poly(standard.objective), values)) == pytest.approx(expected, abs=1e-7)
    assert all(value_at(as_poly(g), values) >= 0 for g in standard.inequalities)
    assert all(abs(value_at(as_poly(h), values)) < tiny for h in standard.equalities)
    for value, (low, high) in zip(values, standard.box, strict=True):
        assert low <= value + tiny and value - tiny <= high


@pytest.mark.parametrize(
    ("objective", "bounds", "least"),
    [
        ("x + 4/x", (0.5, 9), 4),
        ("x + 4/x", (-9, -1), -9 - 4 / 9),
        ("x - 2*sqrt(x)", (-5, 9), -1),
        ("x^1.5 - 3*x", (0, 9), -4),
        ("x^(1/3)", (-8, 8), -2),
        ("sqrt(2) x", (1, 2), math.sqrt(2)),
        ("max(x, 1 - x, x^2 - 1)", (-3, 3), 0.5),
        ("-abs(x - 1) + min(x, 0)", (-2, 3), -5),
        ("-1/(x^2 - 2*x + 3)", (-9, 9), -0.5),
        ("aux1 + 1/aux1", (0.5, 3), 2),
    ],
)
def test_optima(objective, bounds, least):
    problem = hi.Problem(minimize=objective, bounds=bounds)
    result = hi.solve(problem)
    assert result.status == "optimal" and result.value == pytest.approx(least, abs=1e-5)
    assert len(result.point) == 1 and tuple(result.point) == problem.variables
    assert gd.verify(result.certificate, problem).bound <= least + 1e-12


@pytest.mark.parametrize(
    "constraint", ["x/x >= 0", "0/x == 0", "1/x - 1/x == 0", "sqrt(x - 1) >= 0"]
)
def test_the_domain_holds_where_a_term_cancels(constraint):
    result = hi.solve(hi.Problem(minimize="x", subject_to=constraint, bounds=(0, 0)))
    assert result.status == "infeasible" and result.certificate.verify()


def test_sympy_states_the_same_problem():
    x, y = sympy.symbols("x y")
    objective = 1 / x + y**0.5 + abs(x - y) ** 2 + sympy.Max(x, y) + x ** sympy.Rational(-3, 2)
    text = "1/x + sqrt(y) + abs(x - y)^2 + max(x, y) + x^(-3/2)"
    one = hi.solve(hi.Problem(minimize=objective, subject_to=x / y >= 2, bounds=(1, 4)))
    other = hi.solve(hi.Problem(minimize=text, subject_to="x/y >= 2", bounds=(1, 4)))
    assert one.value == pytest.approx(other.value) == pytest.approx(4.5 + 2**-1.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/(x - x)", "division by zero"),
        ("x + sqrt(-1)", "not a real number"),
        ("x^1000.879", "too large"),
        ("x^y", "exponent"),
        ("exp(x)", "'exp'"),
        ("sqrt x", "in brackets"),
        ("abs(x, y)", "expected"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        hi.Problem(minimize=text)


def test_a_polynomial_holds_no_quotient():
    with pytest.raises(InputError, match="not a polynomial"):
        gd.Polynomial("1/x")


def test_a_written_problem_is_the_lifted_one(tmp_path):
    hi.Problem(minimize="x + 4/x + abs(x - 2)", bounds=(1, 5)).write(tmp_path / "a.pip")
    assert hi.solve(hi.read(tmp_path / "a.pip")).value == pytest.approx(4, abs=1e-5)


def test_gams_takes_only_the_domain_of_the_model(tmp_path):
    (tmp_path / "a.gms").write_text(
        "Variables v, x, z; Integer Variables n; Equations e, f, spare;\n"
        "e.. v =e= x + abs(n - 200.4) + 1/(z + 1); f.. n/100 =g= max(1, z**1.5);\n"
        "spare.. sqrt(x) =g= 0; x.lo = -1; z.lo = 0; z.up = 1;\n"
        "Model m /e, f/; Solve m using MINLP minimizing v;"
    )
    problem = hi.read(tmp_path / "a.gms")
    assert problem.variables == ("x", "z", "n") and problem.bounds["n"] == (0, None)
    assert hi.solve(problem).value == pytest.approx(-0.1, abs=1e-5)


def test_the_command(capsys):
    flags = ["--bounds", "0:4", "--integers", "n", "--binaries", "b"]
    assert main(["solve", "abs(n - 2.3) + abs(b - 0.6)", *flags]) == 0
    assert "b = 1, n = 2\n" in capsys.readouterr().out


STATED = {"minimize": "1/x + sqrt(x) + max(x, 2)", "bounds": (1, 4)}


@pytest.fixture(scope="module")
def document():
    return hi.solve(hi.Problem(**STATED)).certificate.to_dict()


def test_the_claim_shows_definitions_for_their_constraints(document):
    assert str(gd.verify(document)).split("\n  ")[1:] == [
        "1 <= x <= 4",
        "aux1 = 1/x, with x != 0",
        "aux2 = sqrt(x), with x >= 0",
        "aux3 = max(x, 2)",
    ]
    with pytest.raises(VerificationError, match="definitions"):
        gd.verify(document, hi.Problem(**STATED | {"minimize": "1/x + sqrt(x) + min(x, 2)"}))
    with pytest.raises((CertificateFormatError, VerificationError), match="version"):
        gd.verify(document | {"version": 1})


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("box", 1, 0), "1/3", "cut off"),
        (("box", 2, 1), "199/100", "cut off"),
        (("box", 2, 0), "-1", "lower bound of 0"),
        (("box", 3, 0), "21/10", "cut off"),
        (("integers",), [3], "cannot be an integer"),
        (("definitions", 1, "order"), 3, "not among"),
        (("definitions", 1, "order"), 0, "no known form"),
        (("definitions", 2, "kind"), "min", "cut off"),
        (("definitions", 2, "kind"), "exp", "no known form"),
        (("definitions", 2, "arguments", 1), [["3", []]], "not among"),
        (("definitions", 0, "variable"), 0, "no known form"),
        (("definitions", 0, "arguments", 0), [["1", [1]]], "not in 0..0"),
        (("inequalities", 0), [["-1", [3]], ["1", [0]]], "not among"),
    ],
)
def test_false_definitions_are_rejected(document, path, value, cause):
    false = copy.deepcopy(document)
    part = false["claim"]
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with pytest.raises((CertificateFormatError, VerificationError), match=cause):
        gd.verify(false)


@pytest.mark.parametrize(
    ("function", "at"), [("1e6*abs(x)", 5e-8), ("1e3*sqrt(x^2)", 5e-5), ("1e6*max(x, -2*x)", None)]
)
def test_a_point_is_judged_on_the_functions_as_typed(function, at):
    problem = hi.Problem(minimize=function, subject_to=[f"{function} >= 0.05"], bounds=(-1, 1))
    result = hi.solve(problem, time_limit=10)
    assert result.value == pytest.approx(0.05, abs=1e-6)
    assert at is None or abs(result.point["x"]) == pytest.approx(at, rel=1e-4)
