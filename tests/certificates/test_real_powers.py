"""The checker's real powers: enclosures against integers, lines against grids, and false claims."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.certificates import rule
from gddsos.certificates.checker.powers import Power, Product, enclosure
from gddsos.certificates.checker.steps import RULES
from gddsos.errors import VerificationError

QUICK = settings(max_examples=100, derandomize=True, deadline=None)
EXPONENTS = st.fractions(-5, 5, max_denominator=40).filter(lambda a: a.denominator > 1)
NUMBERS = st.fractions(-4, 4, max_denominator=8)


@QUICK
@given(st.fractions(Fraction(1, 1000), 10**6, max_denominator=1000), EXPONENTS)
def test_an_enclosure_is_narrow_and_holds_the_power(t, a):
    low, high = enclosure(t, a)
    assert low**a.denominator <= t**a.numerator <= high**a.denominator
    assert high - low < low / 10**33


@QUICK
@given(EXPONENTS, NUMBERS, NUMBERS, st.tuples(NUMBERS, NUMBERS).map(sorted))
def test_a_line_is_accepted_only_below_the_graph(exponent, a, b, ends):
    x = np.linspace(float(ends[0]), float(ends[1]), 2001)
    x = x[(x > 0) | ((x < 0) & bool(exponent.denominator % 2))]
    if not len(x):
        return
    y = np.sign(x) ** exponent.numerator * np.abs(x) ** float(exponent)
    least = Fraction((float(a) * x + float(b) * y).min())
    power, margin = Power(1, 0, exponent), (1 + abs(least)) / 1000
    assert not power.has_line(a, b, -least - margin, tuple(ends))
    if ends[0] >= 1:
        assert power.has_line(a, b, -least + margin, tuple(ends))


@pytest.mark.parametrize(
    ("exponent", "line", "holds"),
    [
        ("13/7", (-2, 1, 2), True),
        ("13/7", (100, -1, 100), False),
        ("6/7", (1, -1, 1), True),
        ("6/7", (0, -1, 100), False),
        ("6/7", ("-1/100", 1, 100), False),
        ("-6/7", (1, 1, -1), True),
        ("-6/7", (100, -1, 100), False),
        ("-6/7", (0, 1, "-1/100"), False),
    ],
)
def test_lines_on_a_half_line(exponent, line, holds):
    power = Power(1, 0, Fraction(exponent))
    assert power.has_line(*map(Fraction, line), (Fraction(0), math.inf)) is holds


@pytest.mark.parametrize("exponents", [("1/3", "1/2"), ("1/3", "2/3"), ("-1/3", "-5/2")])
def test_a_plane_may_touch_a_product_and_not_cross_it(exponents):
    exponents = tuple(map(Fraction, exponents))
    product, sign = Product(2, (0, 1), exponents), 1 if exponents[0] < 0 else -1
    a, c = [abs(e) for e in exponents], -sign * (1 - sum(exponents))  # the tangent at (1, 1)
    box, nudge = [(Fraction(0), math.inf)] * 3, Fraction(1, 10**20)
    assert product.has_plane(a, sign + nudge, c, box)
    assert not product.has_plane(a, sign - nudge, c, box)
    assert not product.has_plane(a[:1], Fraction(sign), c + 9, box)
    assert not product.has_plane(a, Fraction(sign), c + 9, [(Fraction(-1), math.inf)] * 3)


def obligation(objective, subject_to=(), bounds=(1, 4)):
    form = hi.Problem(minimize=objective, subject_to=subject_to, bounds=bounds).standard_form()
    return form.obligation(form.box, form.cost)


HALF_LINE = {"x": (1, None), "z": (0, 1)}


@pytest.mark.parametrize(
    ("now", "step"),
    [
        (obligation("x^(8/7)"), rule.unused(0, 4)),
        (obligation("x - x^(8/7)"), rule.face([0], [])),
        (obligation("x^(8/7) - x"), rule.face([1], [])),
        (obligation("x^(8/7) - x"), rule.ends(0)),
        (obligation("-x^(8/7)"), rule.cap(0, "upper", 2)),
        (obligation("x^(8/7)", ["x == z"]), rule.substitute(0, ["equality", 0])),
        (obligation("z", ["z >= x^(-8/7)"], HALF_LINE), rule.compact([0])),
        (obligation("x^(8/7) + z"), {"rule": "shear", "variable": 0, "by": [["1", [1]]]}),
        (obligation("x^(-8/7) + z", (), HALF_LINE), rule.charts([0], 10)),
        (obligation("x^(8/7) - 1", (), (-1, 1)), rule.divide({(0, 0): 1}, [], 1)),
        (obligation("x^(8/7)"), rule.interval(["power", 0])),
        (obligation("x^(8/7)"), rule.cut(1, "lower", Fraction(1001, 1000), ["power", 0])),
        (obligation("x^(8/7)"), rule.cut(0, "upper", 3, ["power", 0])),
        (obligation("x^(8/7) - 2"), rule.line(0, 0, 1, -2)),
        (
            obligation("x", ["x*z == 2"]),
            rule.identity() | {"lines": [[["equality", 0], "0", "0", "0"]]},
        ),
        (
            obligation("x^(1/7)*z^(1/7)"),
            rule.identity() | {"planes": [[0, ["0", "0"], "-1", "0"]]},
        ),
    ],
)
def test_a_step_that_would_leave_the_graph_is_refused(now, step):
    with pytest.raises(VerificationError, match=r"power|constraint|settle|zero|product"):
        RULES[step["rule"]](now, step)


def test_a_forgotten_power_cannot_be_cited():
    now, step = obligation("x^(8/7) - x + 1"), rule.line(0, -1, 1, 1)
    assert RULES["identity"](now, step) == []
    with pytest.raises(VerificationError):
        RULES["identity"](now.forget({})[0], step)


def test_no_curve_leaves_a_power_behind():
    form = hi.Problem(minimize="x^(8/7) - x", bounds=(0, None)).standard_form()
    with pytest.raises(VerificationError, match="real power"):
        gd.verify(form.unbounded_certificate([{1: Fraction(1)}, {}]))


def test_a_certificate_is_about_its_own_exponent():
    certificate = hi.solve(hi.Problem(minimize="x^1.852 - x", bounds=(0, 1))).certificate
    assert "x^(463/250), with x >= 0" in str(gd.verify(certificate))
    for other in ("x^1.854 - x", "x^1.8521 - x"):
        with pytest.raises(VerificationError, match="another problem"):
            gd.verify(certificate, hi.Problem(minimize=other, bounds=(0, 1)))
