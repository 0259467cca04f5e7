"""Proofs by square factors and by multipliers."""

import pytest
import sympy
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.core.budget import Budget
from gddsos.proving import multiplied

MOTZKIN = "x^4*y^2 + x^2*y^4 + 1 - 3*x^2*y^2"
ROBINSON = "x^6 + y^6 + z^6 + 3*x^2*y^2*z^2 - x^4*(y^2+z^2) - y^4*(x^2+z^2) - z^4*(x^2+y^2)"
HORN = "(a+b+c+d+e)^2 - 4*(a*b + b*c + c*d + d*e + e*a)"
LAX = " + ".join("*".join(f"({u}-{v})" for v in "abcde" if v != u) for u in "abcde")
CIRCLE = "(x^2 + y^2 - 1.234567)^2"
COSINE = "(1 - x^2/2 + x^4/24 - x^6/720)^2"
SPHERE = ["x^2 + y^2 + z^2 == 1"]


def orthant(names):
    return {"bounds": dict.fromkeys(names, (0, None))}


def proved(text, seconds=60, **more):
    problem = hi.Problem(minimize=text, **more)
    standard = problem.standard_form()
    proof = multiplied.prove(standard, Budget(seconds))
    if proof is None:
        return None
    certificate = standard.certificate(0, lambda: proof)
    assert gd.verify(certificate, problem).bound == 0
    return certificate


def rules(certificate):
    return [step["rule"] for step in certificate.to_dict()["proof"]]


@pytest.fixture
def no_solver(monkeypatch):
    monkeypatch.setattr(multiplied.tight, "prove", lambda *arguments: None)


@pytest.mark.parametrize("text", [CIRCLE, COSINE, f"{CIRCLE} * (x^2 + 3*y^4)", "0"])
def test_a_square_factor_needs_no_solver(no_solver, text):
    certificate = proved(text)
    assert certificate.to_dict()["version"] == 1
    assert sum(w * q**2 for w, q in certificate.squares()) == gd.Polynomial(text)


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("x^2 - 1.8*x*y + y^2", orthant("xy")),
        ("x^2 - x*y + y^2", {"subject_to": ["x >= 0", "2*y >= 0"]}),
        ("x^2 + x*y + y^2", {"bounds": {"x": (0, 3), "y": (-1, 0)}}),
        ("(x-1)^2 - (x-1)*(y-2) + (y-2)^2", {"bounds": {"x": (1, None), "y": (2, None)}}),
        ("(x^2 - x + 1) * (x - 1.7)^2", orthant("x")),
        ("x^2 + y^2 - 0.4", {"subject_to": ["x + y == 1", "x >= 0", "y >= 0"]}),
        ("x^4 + y^4 + z^4 - 0.2", {"subject_to": SPHERE, "bounds": {"x": (-1, 1)}}),
    ],
)
def test_polyas_multiplier_needs_no_solver(no_solver, text, more):
    assert proved(text, **more)


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (MOTZKIN, {}),
        (ROBINSON, {}),
        (LAX, {}),
        (HORN, orthant("abcde")),
        (f"({MOTZKIN}) * (x - 0.37*y + 1)^2", {}),
    ],
)
def test_what_is_no_sum_of_squares_has_a_multiplier(text, more):
    assert "divide" in rules(proved(text, **more))


def test_a_form_on_the_sphere_needs_no_division():
    assert rules(proved(ROBINSON, subject_to=SPHERE)) == ["identity"]


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (f"{CIRCLE} - 1e-12", {}),
        (f"-{CIRCLE}", {}),
        (f"{MOTZKIN} - 1e-12", {}),
        (f"{ROBINSON} - 1e-12*x^6", {}),
        (f"{HORN} - 1e-12*a^2", orthant("abcde")),
        ("x^2 + y^2 - 0.5 - 1e-12", {"subject_to": ["x + y == 1"], **orthant("xy")}),
    ],
)
def test_false_claims_are_never_proved(text, more):
    assert proved(text, seconds=0.5, **more) is None


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.fractions(-9, 9, max_denominator=999), min_size=4, max_size=4))
def test_the_identity_of_a_square_times_a_positive_polynomial_holds_in_sympy(c):
    text = f"(({c[0]})*x^3 + ({c[1]})*x*y + ({c[2]})*y + ({c[3]}))^2 * (2 + x^2*y^2)"
    equation = proved(text).to_sympy()
    assert sympy.expand(equation.rhs - sympy.sympify(text)) == 0


def test_certify_says_when_it_took_a_multiplier():
    assert gd.certify(CIRCLE).cone == gd.SOS().certify(COSINE).cone == "SOS"
    certificate = gd.certify(ROBINSON)
    assert (certificate.cone, certificate.verify().bound) == ("SOS with a multiplier", 0)


def test_a_square_factor_may_be_the_multiplier():
    assert gd.SOS().certify(f"(x^2 + y^2)^2 * ({MOTZKIN})").verify().bound == 0


def test_the_cone_itself_takes_no_multiplier():
    with pytest.raises(gd.NoCertificateError, match=r"not SOS.*gddsos\.certify"):
        gd.SOS().certify(MOTZKIN)
