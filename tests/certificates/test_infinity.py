"""The rules for unbounded sets, and curves, with false claims that they reject."""

from fractions import Fraction

import pytest

import gddsos as gd
import hierarchies as hi
from gddsos.certificates.checker import infinity
from hierarchies.problems.lifted import value_at

DONE = {"rule": "interval", "by": "goal"}


def document(proof, kind="bound", **statement):
    header = {"format": "gddsos-certificate", "version": 2, "kind": kind, "bound": "0"}
    return header | {"claim": hi.Problem(**statement).standard_form().fields(), "proof": proof}


def curve(*entries, **statement):
    return document({"curve": list(entries)}, "unbounded", **statement)


def charts(radius, *variables):
    return {"rule": "charts", "variables": list(variables), "radius": radius}


def shear(*by):
    return {"rule": "shear", "variable": 0, "by": list(by)}


T = [["1", 1]]


@pytest.mark.parametrize(
    ("false_proof", "reason"),
    [
        (document([{"rule": "tighten", "constant": "0"}, DONE], minimize="x^2 - 1"), "larger"),
        (document([shear(["-1", [0]]), DONE], minimize="x"), "no shear"),
        (document([shear(["1", [1]]), DONE], minimize="x - y", bounds=(0, 1)), "not settle"),
        (document([charts("1", 0), DONE], minimize="2 - x^2"), "do not cover"),
        (document([charts("1", 0), DONE, DONE, DONE], minimize="2 + x^3"), "not settle"),
        (document([charts("0", 0), DONE, DONE, DONE], minimize="x"), "not positive"),
        (document([charts("1", 0), DONE], minimize="2 - x", bounds=(0, 5)), "beyond the radius"),
        (curve(T, minimize="x"), "does not pass"),
        (curve([["1", -1], ["1", 0]], minimize="-x"), "does not pass"),
        (curve(T, maximize="-x"), "does not pass"),
        (curve(T, minimize="-x", bounds=(0, 10**9)), "leaves the bounds"),
        (curve(T, [["-1", -1]], minimize="y - x", bounds=(0, None)), "does not pass|leaves"),
        (curve(T, minimize="-x", subject_to="x^2 <= 1000*x"), "inequality 0"),
        (curve(T, T, minimize="-x", subject_to="x == y + 1e-30"), "equality 0"),
        (curve(T, T, minimize="-x - y", subject_to="x <= y - 1e-30"), "inequality 0"),
        (curve([["1/2", 1]], minimize="-x", integers=["x"]), "whole"),
        (curve([*T, ["1", -1]], minimize="-x", integers=["x"]), "whole"),
        (curve([["1", 0.5]], minimize="-x"), "JSON integer"),
        (curve([["1", 2]], [["-1", 1]], minimize="sqrt(x)"), "leaves the bounds"),
        (curve(T, minimize="y - x"), "one entry"),
        (curve(T, minimize="-x") | {"version": 1}, "version 1"),
    ],
)
def test_false_claims_are_rejected(false_proof, reason):
    with pytest.raises(gd.VerificationError, match=reason):
        gd.verify(false_proof)


def test_a_curve_is_shown():
    claim = gd.verify(curve([["-2", 2], ["1/3", 0]], minimize="t", subject_to="t <= 1"))
    assert str(claim) == (
        "t has no lower bound\nwhere\n  -t + 1 >= 0\n"
        "as the whole number t' grows in\n  t = -2*t'^2 + 1/3"
    )


def test_a_chart_keeps_the_signs_of_the_goal_and_the_sides():
    standard = hi.Problem(minimize="x^3 - 5*x*y + 7", bounds={"y": (-1, None)}).standard_form()
    whole = standard.obligation(standard.box, standard.cost)
    _, left, _, _ = infinity.charts(whole, charts("2", 0, 1))
    t, u = Fraction(1, 3), Fraction(1, 2)
    x, y = -2 / t, 2 * u / t
    assert value_at(left.goal, [t, u]) == (x**3 - 5 * x * y + 7) * t**3
    assert [value_at(g, [t, u]) for g in left.claim.inequalities] == [(y + 1) * t]
