"""The rules that change variables accept true claims, and reject the false ones beside them."""

import pytest
import sympy
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import compose
from gddsos.certificates.standard import as_poly

EVIDENT = rule.interval("goal")
SWAP, BOTH = rule.symmetry([[1, 0]], 0), rule.differences([0, 1])
X, Y = {(0,): 1}, {(1,): 1}
QUADRANT = {"bounds": (0, None)}


def check(proof, minimize, **problem):
    problem = hi.Problem(minimize=minimize, variables="x y", **problem)
    return gd.verify(problem.standard_form().certificate(0, lambda: proof).to_dict(), problem)


@pytest.mark.parametrize(
    ("proof", "goal", "problem"),
    [
        ([BOTH, EVIDENT, EVIDENT], "x^3 + y^3 - x^2*y - x*y^2", QUADRANT),
        ([SWAP, BOTH, EVIDENT], "x^3 + y^3 - x^2*y - x*y^2", QUADRANT),
        ([BOTH, EVIDENT], "x^2 - y^2", {"subject_to": "x >= y", **QUADRANT}),
        (
            [rule.coordinates([0, 1], [0, 1], [X | Y, X | {(1,): -1}], 1), EVIDENT],
            "x^2 - y^2",
            {"subject_to": ["x + y >= 0", "x >= y"]},
        ),
        ([rule.coordinates([0], [0], [X | {(): 1}], 3), EVIDENT], "x - 1", {"bounds": (1, 2)}),
    ],
)
def test_true_claims(proof, goal, problem):
    assert check(proof, goal, **problem).bound == 0


@pytest.mark.parametrize(
    ("proof", "goal", "problem"),
    [
        ([SWAP, BOTH, EVIDENT], "x - y", QUADRANT),
        ([SWAP, rule.interval(("inequality", 0))], "-1", {"bounds": {"x": (0, 1), "y": (2, 3)}}),
        ([SWAP, BOTH, rule.interval(("inequality", 0))], "-1", {"subject_to": "y >= x + 1"}),
        ([SWAP, BOTH, rule.interval(("equality", 0))], "-1", {"subject_to": "y == x + 1"}),
        ([rule.symmetry([[1, 1]], 0), BOTH, EVIDENT], "x - y", QUADRANT),
        ([BOTH, EVIDENT], "x - y", QUADRANT),
        ([BOTH], "-1", {"subject_to": ["x >= y", "y >= x"]}),
        ([BOTH, EVIDENT], "x - y", {"subject_to": "x + 1 >= y", **QUADRANT}),
        ([BOTH, EVIDENT, EVIDENT], "x", {"bounds": {"x": (-1, None), "y": (0, None)}}),
        ([rule.differences([0, 0]), EVIDENT, EVIDENT], "x", {}),
        ([rule.differences([]), EVIDENT], "x", {}),
        ([rule.coordinates([0], [0], [X], 1), EVIDENT], "x", {"subject_to": "x <= 0"}),
        ([rule.coordinates([0], [0], [X], 1), EVIDENT], "x", {"subject_to": "x >= -1"}),
        ([rule.coordinates([0], [0], [X], 0), EVIDENT], "x - 1", QUADRANT),
        ([rule.coordinates([0, 1], [0, 0], [X, X], 1), EVIDENT], "y", {"subject_to": "x >= 0"}),
        (
            [rule.coordinates([0], [0], [X], 2), rule.split(0, 1.25), rule.integer(0)],
            "(x - 2)^2 - 1",
            {"integers": "x", **QUADRANT},
        ),
    ],
)
def test_false_claims(proof, goal, problem):
    with pytest.raises(gd.VerificationError):
        check(proof, goal, **problem)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.fractions(-3, 3, max_denominator=4), min_size=6, max_size=6))
def test_composition_agrees_with_sympy(numbers):
    x, y, z = sympy.symbols("x y z")
    a, b, c, d, e, f = map(sympy.Rational, numbers)
    p, images = a * x**3 * z + b * x * y**2 + z + c, {x: d * y + x * z, y: e * x + f}

    def poly(expression):
        return as_poly(gd.Polynomial(expression, "x y z"))

    found = compose(poly(p), {0: poly(images[x]), 1: poly(images[y])})
    assert found.fractions() == poly(p.subs(images, simultaneous=True)).fractions()
