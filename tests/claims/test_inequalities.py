"""`hi.certify`: proofs of the claim as typed, exact counterexamples, and false controls."""

import json
import shlex
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.cli.main import main
from gddsos.core.budget import Budget
from hierarchies.claims.enclosing import enclosed
from hierarchies.subdivision.threshold import reaches

TIGHT = [
    ("x^2 + y^2 - 2*x*y", []),
    ("(x^2 + y^2 - 1.234567)^2", []),
    ("1 - y^2", ["x^2 + y^2 == 1"]),
    ("x + y - 2", ["x*y == 1", "x > 0", "y > 0"]),
    ("x*(1 - x)", ["0 < x < 1"]),
    ("x + 1/x - 2", ["x > 0"]),
    ("x + 1 - 2*sqrt(x)", []),
]


def holds(text, point):
    """By SymPy alone."""
    values = {name: sympy.Rational(x) for name, x in point.items()}
    left, equals, right = text.partition("==")
    formula = f"Eq({left}, {right})" if equals else text
    return bool(sympy.sympify(formula, locals=values, rational=True))


def refusal(*args, **options):
    with pytest.raises(gd.NoCertificateError) as caught:
        hi.certify(*args, **options)
    return caught.value


@pytest.mark.parametrize(("claim", "hypotheses"), TIGHT)
def test_a_tight_claim_is_proved_as_typed(claim, hypotheses):
    certificate = hi.certify(claim, hypotheses)
    assert gd.verify(certificate, hi.Inequality(f"0 <= {claim}", hypotheses)).bound == 0
    for other in (f"{claim} > 0", f"{claim} >= 1e-12"):
        with pytest.raises(gd.VerificationError):
            gd.verify(certificate, hi.Inequality(other, hypotheses))


@pytest.mark.parametrize(("claim", "hypotheses"), TIGHT)
def test_a_tight_claim_moved_to_the_wrong_side_is_not_proved(claim, hypotheses):
    point = refusal(f"{claim} >= 1e-12", hypotheses, time_limit=1).point
    assert point is None or not holds(f"{claim} >= 1e-12", point)


@pytest.mark.parametrize(
    ("claim", "hypotheses"),
    [
        ("x^2 >= x", ["x > 0"]),
        ("x^2 > 0", []),
        ("1 >= 2", []),
        ("x + y >= 1/1000", ["x > 0", "y > 0"]),
        ("x + y <= 1.414", ["x^2 + y^2 == 1"]),
        ("a + b + c >= 3.1", ["a*b*c == 1.01", "a > 0", "b > 0", "c > 0"]),
        ("x*y*z <= 0", ["3*x + 7*y + z == 1", "x - 13*y == 1/11", "y > 0"]),
        ("sqrt(x) + sqrt(y) <= sqrt(x + y)", []),
        ("1/x >= 1", ["x >= 0"]),
        ("x^2 <= 100000", []),
    ],
)
def test_a_counterexample_holds_exactly(claim, hypotheses):
    point = refusal(claim, hypotheses).point
    assert all(isinstance(x, Fraction) for x in point.values())
    assert all(holds(each, point) for each in hypotheses)
    assert not holds(claim, point)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.fractions(-3, 3, max_denominator=9), st.fractions(-3, 3, max_denominator=9))
def test_a_small_disc_of_counterexamples_is_found(a, b):
    x, y = gd.variables("x y")
    point = refusal((x - a) ** 2 + (y - b) ** 2 >= Fraction(1, 10**6)).point
    assert (point["x"] - a) ** 2 + (point["y"] - b) ** 2 < Fraction(1, 10**6)


def test_a_strict_claim_gets_a_positive_bound_or_a_clear_refusal():
    x, s = gd.variables("x")[0], sympy.Symbol("x")
    for claim in ("x < x^2 + 1", x**2 + 1 > x, s < s**2 + 1):
        assert 0 < hi.certify(claim).bound <= Fraction(3, 4)
    error = refusal("x^2 > 0", "x > 0", time_limit=1)
    assert error.point is None
    assert "strict claim" in str(error)


def test_a_proof_may_need_that_a_hypothesis_is_strict():
    certificate = hi.certify("y >= 0", ["x > 0", "x*y >= 0"], time_limit=10)
    with pytest.raises(gd.VerificationError):
        gd.verify(certificate, hi.Inequality("y >= 0", ["x >= 0", "x*y >= 0"]))


def test_contradictory_hypotheses_prove_anything():
    assert hi.certify("x >= 5", ["x >= 1", "x <= 0"]).bound == 0


def test_a_weaker_bound_does_not_prove_the_inequality():
    certificate = hi.solve(hi.Problem(minimize="x", bounds=(-1, 1))).certificate
    with pytest.raises(gd.VerificationError, match="too weak"):
        gd.verify(certificate, hi.Inequality("x >= 0", bounds=(-1, 1)))


@pytest.mark.parametrize("claim", ["x == 1", "0 <= x <= 1"])
def test_a_claim_is_one_inequality(claim):
    with pytest.raises(gd.InputError, match="one inequality"):
        hi.certify(claim)


def test_a_problem_takes_no_strict_constraint():
    for constraint in (gd.variables("x")[0] > 0, sympy.Symbol("x") > 0):
        with pytest.raises(gd.InputError, match="strict"):
            hi.Problem(minimize="x", subject_to=[constraint])


def test_the_command_proves_verifies_and_refutes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    typed = "'x + y >= 2' --subject-to 'x*y == 1'"
    assert main(shlex.split(f"certify {typed} --bounds 0:inf --certificate p.json")) == 0
    assert main(shlex.split(f"verify p.json --claim {typed} --bounds 0:inf")) == 0
    assert main(shlex.split(f"verify p.json --claim {typed}")) == 1
    assert main(shlex.split(f"certify {typed} --cone sos")) == 2
    capsys.readouterr()
    assert main(shlex.split("certify 'x^2 >= x' --bounds -inf:1 --json")) == 1
    answer = json.loads(capsys.readouterr().out)
    assert (answer["point"], answer["exact_point"]) == ({"x": 0.5}, {"x": "1/2"})


def test_a_hypothesis_of_high_degree_gives_a_proved_box():
    form = hi.Inequality("x^6 + y <= 9", "x^4 + y^4 - 1.5*x^2*y^2 <= 1").standard_forms()[0]
    steps, boxed = enclosed(form, Budget())
    reach = (1 - 0.75**2) ** -0.25  # at y^2 = 0.75 x^2
    assert all(reach <= min(-low, high) < reach + 0.1 for low, high in boxed.box)
    steps += reaches(boxed, Fraction(0), Budget()).steps
    assert form.certificate(0, steps.copy).verify().bound == 0


@pytest.mark.parametrize(
    ("claim", "hypotheses"),
    [
        ("(a + b)/(a*b*c - 1) >= 7", ["a*b*c == 1"]),
        ("x >= 1", ["x^2 + y^2 <= 1", "x + y >= 2"]),
        ("sqrt(-1 - x^2) >= 5", []),
    ],
)
def test_hypotheses_that_nothing_meets_are_reported(claim, hypotheses):
    proof = hi.certify(claim, hypotheses)
    assert proof.kind == "infeasible"
    assert "no point" in str(gd.verify(proof, hi.Inequality(claim, hypotheses)))
