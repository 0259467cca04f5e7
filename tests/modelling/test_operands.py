"""A decision variable on the left of a polynomial."""

import copy
import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import gddsos as gd

picos = pytest.importorskip("picos")
x, z = gd.Polynomial("x"), gd.vector("z", 2)


def test_picos_arithmetic_is_exact():
    t, p = picos.RealVariable("t"), x**2 / 3
    t.value = 2
    found = [t - p, t + p, t * p, (t + 1) * p, t - p * t, t / x**0]
    assert [q.value for q in found] == [2 - p, 2 + p, 2 * p, 3 * p, 2 - 2 * p, 2]
    assert (t * p).diff(x).value == 4 * x / 3


def test_picos_arrays_follow_numpy_and_a_star_is_not_guessed():
    P, values = picos.RealVariable("P", (2, 2)), np.array([[1.0, 2.0], [3.0, 4.0]])
    P.value = values
    assert (P @ z).value == values @ z
    assert (P[:, 0] - z).value == values[:, 0] - z and (P[0, 1] * z).value == 2 * z
    with pytest.raises(gd.InputError, match="matrix product"):
        P * z


def test_picos_comparisons():
    t, s, model = picos.RealVariable("t"), picos.RealVariable("s"), picos.Problem()
    model.maximize = t
    model.require([*(t == (s - 1) * x + s * 3), *gd.SOS().constrain(4 - t * x**0).constraints])
    model.solve(ad_hoc_solver=gd.picos_clarabel())
    assert (t.value, s.value) == pytest.approx((3, 1), abs=1e-6)
    for compare in (lambda: t >= x, lambda: t <= x):
        with pytest.raises(gd.InputError, match="choose a cone"):
            compare()


def test_picos_may_be_imported_after_the_polynomial_is_made():
    script = (
        "import sys, gddsos as gd; p = gd.Polynomial('x^2') + 1; assert 'picos' not in sys.modules;"
        "import picos; assert (picos.RealVariable('t') - p).degree == 2"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_polynomials_keep_their_class_and_have_no_shape():
    assert x.__class__ is gd.Polynomial and np.shape(x) == ()
    assert pickle.loads(pickle.dumps(x)) == copy.deepcopy(x) == x


def test_cvxpy_says_what_to_write():
    with pytest.raises(gd.InputError, match="polynomial first"):
        cp.Variable() * x


@pytest.mark.parametrize("text", ["M * t", "M + t", "M @ v", "v @ M", "np.array([x, x]) - v"])
def test_a_numpy_array_of_polynomials_is_told_to_become_ours(text):
    names = {"M": np.eye(2) * x, "t": cp.Variable(), "v": cp.Variable(2), "x": x, "np": np}
    with pytest.raises(gd.InputError, match=r"gd\.PolynomialArray"):
        eval(text, names)


def test_the_advice_for_a_numpy_array_works():
    t = cp.Variable(value=2)
    assert (gd.PolynomialArray(np.eye(2) * x) * t).value == gd.PolynomialArray(np.eye(2) * 2 * x)
