import math
import re
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.certificates.standard import StandardForm
from gddsos.certificates.writer import AtomSum, IdentityWriter
from tests.strategies import box_problem, coercive, problems, same


@given(problems(degree=2), st.sampled_from(["gddtsos", "dsos", "sos"]))
def test_sympy_confirms_the_identity(problem, cone):
    result = hi.Hierarchy(problem, cone).bound()
    if result.status != "infeasible":
        equation, sign = result.certificate.to_sympy(), 1 if problem.sense == "minimize" else -1
        assert same(sign * (problem.objective - result.bound), equation.rhs)
        assert sympy.expand(equation.lhs - equation.rhs) == 0
        corner = {name: float(ends[0]) for name, ends in problem.bounds.items()}
        assert result.certificate.remainder()(corner) >= -1e-9


@given(coercive(3))
def test_a_gddtsos_polynomial_is_an_explicit_sum_of_squares(p):
    result = gd.GDDTSOS().lower_bound(p)
    if result.certified:
        squares = result.certificate.squares()
        assert all(weight >= 0 for weight, _ in squares)
        assert same(
            p - result.bound, sum(sympy.Rational(w) * root.to_sympy() ** 2 for w, root in squares)
        )


@pytest.mark.parametrize(
    "text",
    [
        "x^4 + y^4 + 2 - 4*x*y",
        "(x^2 - 2)^2",
        "x^6 + y^6 + z^6 + 1 - x*y^2*z^3 + 0.3*x^5",
        "(x + y + z)^2 + x^2/7",
    ],
)
def test_squares(text):
    assert sum(weight * root**2 for weight, root in gd.certify(text).squares()) == gd.Polynomial(
        text
    )


def test_multipliers_by_constraint_expand_exactly():
    result = hi.Hierarchy(hi.Problem(minimize="2 - x^2", subject_to=["1 - x^2 >= 0"])).bound()
    certificate = result.certificate
    terms = (
        s * math.prod(map(gd.Polynomial, names)) for names, s in certificate.multipliers().items()
    )
    assert result.bound == 1
    assert sum(terms) + certificate.remainder() == gd.Polynomial("1 - x^2")
    assert r"\begin{aligned} -x^{2} + 1 &=" in certificate._repr_latex_()


def test_views_that_do_not_exist_say_why():
    tree = hi.solve(box_problem("camel")).certificate
    assert "cover the box" in str(tree)
    assert tree._repr_latex_() is None
    with pytest.raises(gd.NoCertificateError, match="not a single identity"):
        tree.multipliers()
    with pytest.raises(gd.NoCertificateError, match="no rational squares"):
        gd.certify("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1").squares()


def printed_sides(certificate):
    left, right = str(certificate).split("because\n")[1].split("\n  = ")
    return left.strip(), " ".join(re.sub(r"   \[.*\]", "", right).split())


def latex_as_text(latex):
    latex = re.sub(
        r"\\(begin|end)\{aligned\}|\\quad \\text\{.*?\}|\\left|\\right|\\\\|&", "", latex
    )
    latex = re.sub(r"\\frac\{(\d+)\}\{(\d+)\}", r"\1/\2", latex)
    latex = re.sub(r" \\cdot 10\^\{(.*?)\}", r"e\1", latex)
    return re.sub(r"[_{}]", "", latex).replace(r"\,", "*")


def assert_views_agree(certificate, goal):
    equation = certificate.to_sympy()
    assert same(goal, equation.lhs)
    assert same(goal, equation.rhs)
    sides = latex_as_text(certificate.to_latex()).split("=")
    if "because" in str(certificate):
        sides += printed_sides(certificate)
    assert all(gd.Polynomial(side) == goal for side in sides)


CIRTOAJE = "(a^2 + b^2 + c^2)^2 - 3*(a^3*b + b^3*c + c^3*a)"
MOTZKIN = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1"


@pytest.mark.parametrize(
    ("text", "most"),
    [
        (CIRTOAJE, 2),
        ("x^4 + y^4 + z^4 + w^4 - 4*x*y*z*w", 3),
        ("(x + y + z)^2 + x^2/7", 2),
        ("x^6 + y^6 + z^6 + 1 - x*y^2*z^3 + 0.3*x^5", 8),
        ("2*x^4 + 2*x^3*y - x^2*y^2 + 5*y^4 + (x + y + 1)^2 + (x^2 + x*y + y)^2", 6),
    ],
)
def test_squares_are_shown_as_few_squares_with_short_numbers(text, most):
    certificate = gd.certify(text)
    assert_views_agree(certificate, gd.Polynomial(text))
    summands = sympy.Add.make_args(certificate.to_sympy().rhs)
    assert len(summands) <= most
    for factor in (factor for summand in summands for factor in sympy.Mul.make_args(summand)):
        assert factor.is_positive or (factor.is_Pow and factor.exp % 2 == 0)
    assert not re.search(r"\d{7}", printed_sides(certificate)[1])


def test_a_decimal_stays_where_it_is_shorter():
    p = gd.Polynomial("(x - 1.234567)^2")
    writer = IdentityWriter()
    writer.add([], [AtomSum(Fraction(1, 10**12), squares=[(1, [((0,), -(10**6)), ((), 1234567)])])])
    certificate = StandardForm.on_reals(p).certificate(0, lambda: [writer.step()])
    assert printed_sides(certificate)[1] == "(x - 1.234567)^2"


def test_a_circuit_that_is_no_sum_of_squares_is_named():
    certificate = gd.certify(MOTZKIN)
    assert_views_agree(certificate, gd.Polynomial(MOTZKIN))
    assert str(certificate).endswith("[AM-GM]")
    assert "AM-GM" in certificate.to_latex()


@given(problems(degree=2), st.sampled_from(["gddtsos", "dsos", "sos"]))
def test_text_latex_and_sympy_agree_on_a_box(problem, cone):
    result = hi.Hierarchy(problem, cone).bound()
    if result.status != "infeasible":
        sign = 1 if problem.sense == "minimize" else -1
        assert_views_agree(result.certificate, sign * (problem.objective - result.bound))


def test_like_terms_are_merged_in_the_users_variables():
    bounds = {"x": (0, 3), "y": (-2, 5)}
    problem = hi.Problem(minimize="x*y + x", subject_to=["x + y == 1"], bounds=bounds)
    certificate = hi.Hierarchy(problem, "sos").bound().certificate
    assert_views_agree(certificate, problem.objective + 3)
    assert printed_sides(certificate)[1].count("(x + y - 1)") == 1


def test_shortening_keeps_the_contradiction():
    problem = hi.Problem(minimize="x", subject_to=["x^2 + y^2 <= 1", "x + y >= 2"], bounds=(-3, 3))
    certificate = hi.Hierarchy(problem, "sos").bound().certificate
    left, right = printed_sides(certificate)
    assert gd.Polynomial(left) == gd.Polynomial(right)
    assert "(x + y - 2)" in right
    assert float(left) < 0 or certificate.remainder()({"x": 0, "y": 0}) > 0


@pytest.mark.parametrize(
    ("multiplier", "shown"),
    [
        ({"terms": [["1", [0]], ["1", [1]]], "squares": [], "power": 1}, "(x + y)"),
        ({"terms": [["1", [0]], ["1", [1]]], "squares": [], "power": 9}, "(x + y)^9"),
        (
            {"terms": [["1", [0, 0]]], "squares": [["1/2", [["1", [0]], ["1", [1]]]]], "power": 2},
            "(1/2*(x + y)^2 + x^2)^2",
        ),
    ],
)
def test_a_multiplier_stands_before_the_claim(multiplier, shown):
    p = gd.Polynomial("x^2 - x*y + y^2")
    proof = [{"rule": "divide", **multiplier}, {"rule": "identity", "goal": True}]
    certificate = StandardForm(p, [(Fraction(0), math.inf)] * 2).certificate(0, lambda: proof)
    certificate.verify()
    assert printed_sides(certificate)[0] == f"{shown}*({p})"
    assert_views_agree(certificate, gd.Polynomial(shown) * p)
    for view in (certificate.multipliers, certificate.remainder, certificate.squares):
        with pytest.raises(gd.NoCertificateError, match="times a multiplier"):
            view()


def test_an_unbounded_objective_is_shown_along_its_curve():
    standard = StandardForm.on_reals(gd.Polynomial("x^2 - x*y"))
    parts = standard.fields(), {"curve": [[["1", 1]], [["3", 1], ["1", 0]]]}
    certificate = gd.Certificate("unbounded", Fraction(0), lambda: parts)
    assert str(certificate).endswith("the objective is\n  -2*t^2 - t")
    assert certificate._repr_latex_() is None
