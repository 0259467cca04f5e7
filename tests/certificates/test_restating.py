"""Each restating rule accepts a true claim, and rejects the false ones that a slip would admit."""

import pytest

import gddsos as gd
import hierarchies as hi

CLOSE = {"rule": "interval", "by": "goal"}
INEQUALITY, EQUALITY = ["inequality", 0], ["equality", 0]


def check(bound, proof, minimize, subject_to=(), **bounds):
    problem = hi.Problem(minimize=minimize, subject_to=subject_to, bounds=bounds, variables="x y z")
    return gd.verify(problem.standard_form().certificate(bound, lambda: proof).to_dict(), problem)


def substitute(by):
    return {"rule": "substitute", "variable": 0, "by": by}


def cap(side, value):
    return {"rule": "cap", "variable": 0, "side": side, "value": str(value)}


def fails(kind, k):
    return {"rule": "interval", "by": [kind, k]}


REDUCE = {"rule": "reduce", "equalities": [0]}
COMPACT = {"rule": "compact", "variables": [0]}


@pytest.mark.parametrize(
    ("least", "proof", "minimize", "subject_to", "bounds"),
    [
        (1, [substitute(EQUALITY), CLOSE], "x^2 - 2*y^2", ["x == y^2 + 1"], {}),
        (1, [substitute(INEQUALITY), CLOSE], "x", ["2*x >= y^2 + 2"], {}),
        (0, [REDUCE, CLOSE], "x^3*y - x*y", ["x^2 == x"], {}),
        (0, [{**REDUCE, "equalities": []}, CLOSE], "x*y - 2*y", [], {"x": (2, 2)}),
        (-2, [cap("lower", -2), CLOSE], "-x - y", ["x <= -y + 2"], {"x": (None, 1), "y": (0, 1)}),
        (
            0,
            [{"rule": "drop", "inequalities": [0], "equalities": []}, CLOSE],
            "x^2",
            ["x <= y"],
            {},
        ),
        (0, [COMPACT, CLOSE], "y", ["x*y <= 1"], {"x": (0, None), "y": (0, 1)}),
    ],
)
def test_the_least_value_is_proved_and_no_more(least, proof, minimize, subject_to, bounds):
    assert check(least, proof, minimize, subject_to, **bounds).bound == least
    with pytest.raises(gd.VerificationError):
        check(least + 0.001, proof, minimize, subject_to, **bounds)


@pytest.mark.parametrize(
    ("reason", "step", "minimize", "subject_to", "bounds"),
    [
        ("nonlinear term", substitute(EQUALITY), "x", ["x + x*y == 1"], {}),
        ("does not define", substitute(EQUALITY), "x", ["y == 1"], {}),
        ("rises towards", substitute(INEQUALITY), "-x", ["x >= -y^2 - 1"], {}),
        ("nonlinear term", substitute(INEQUALITY), "x^2 - 1", ["x >= -1"], {}),
        ("another constraint", substitute(INEQUALITY), "x - 2", ["x >= 0", "x >= 1"], {}),
        ("another constraint", substitute(INEQUALITY), "x - 2", ["x >= 0", "x == 1"], {}),
        ("not binary", REDUCE, "x - x^2", ["x^2 == 2*x"], {}),
        ("not binary", REDUCE, "x - x^2", ["x*y == x"], {}),
        ("may be lower", cap("upper", 1), "1 - x", [], {}),
        ("may be lower", cap("lower", 0), "x", [], {}),
        ("may be lower", cap("upper", 0), "x*y", [], {"x": (0, None), "y": (-1, 1)}),
        ("may fail", cap("upper", 0), "x - 2", ["x >= 1"], {}),
        ("may fail", cap("upper", 0), "y", ["x*y <= -1"], {"y": (-1, 1)}),
        ("in an equality", cap("upper", 0), "-y", ["x == y"], {}),
        ("outside the box", cap("upper", 0), "x - 2", [], {"x": (1, 3)}),
        (
            "does not imply",
            {"rule": "assume", "inequality": [["-1", [0]], ["-1", []]]},
            "x",
            [],
            {},
        ),
        ("does not imply", {"rule": "assume", "inequality": [["1", [0]]]}, "x", [], {}),
        ("in the goal", COMPACT, "1 - x", [], {"x": (0, None)}),
        ("half-line", COMPACT, "y", ["x == y"], {}),
        ("not linear", COMPACT, "-y", ["x^2 == y"], {"x": (0, None)}),
    ],
)
def test_a_false_claim_is_rejected(reason, step, minimize, subject_to, bounds):
    with pytest.raises(gd.VerificationError, match=reason):
        check(0, [step, CLOSE], minimize, subject_to, **bounds)


def test_the_side_that_a_variable_moves_towards_is_no_constraint():
    statement = {"minimize": "x", "subject_to": ["x >= y"], "y": (0, 1)}
    with pytest.raises(gd.VerificationError):
        check(9, [substitute(INEQUALITY), fails("inequality", 1)], x=(2, 3), **statement)
    assert check(9, [substitute(INEQUALITY), fails("inequality", 1)], x=(-3, -2), **statement)


def test_the_negated_goal_may_be_assumed_for_bounds_up_to_its_own():
    proof = [{"rule": "assume", "inequality": [["-1", [0, 0]], ["-1", []]]}, fails("inequality", 0)]
    assert check(-2, proof, "x^2").bound == -2
    with pytest.raises(gd.VerificationError, match="does not imply"):
        check(1, proof, "x^2")


def test_a_dropped_constraint_cannot_be_used():
    step = {"rule": "drop", "inequalities": [0], "equalities": []}
    with pytest.raises(gd.VerificationError):
        check(9, [step, fails("inequality", 0)], "x", ["x^2 <= -1", "x <= 1"])
