import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from scipy import sparse

import gddsos as gd
import hierarchies as hi
from tests.strategies import polynomials, rationals, same

X, Y = sympy.symbols("x y")
x, y = gd.variables("x y")


@given(polynomials(), polynomials(), rationals)
def test_arithmetic_and_calculus_agree_with_sympy(p, q, c):
    a, b, k = p.to_sympy(), q.to_sympy(), sympy.Rational(c)
    assert same(p * q - c * p + q**2, a * b - k * a + b**2)
    assert same(p.diff("x", 2) + p.diff(y), a.diff(X, 2) + a.diff(Y))
    assert same(p.subs({x: q, "y": c}), a.subs({X: b, Y: k}, simultaneous=True))
    assert same(p.integrate({"x": (c, 2)}), sympy.integrate(a, (X, k, 2)))
    assert p(x=0.5, y=-2) == pytest.approx(float(a.subs({X: 0.5, Y: -2})))


@given(polynomials(3))
def test_every_form_reads_back(p):
    assert gd.Polynomial(str(p)) == p
    assert gd.Polynomial(p.to_sympy()) == p
    assert pickle.loads(pickle.dumps(p)) == p
    assert hash(gd.Polynomial(str(p))) == hash(p)
    again = gd.Polynomial.from_arrays(p.exponents, p.coefficients, p.variables)
    assert np.array_equal(again.coefficients, p.coefficients)


def test_text_is_decimal_and_floats_are_binary():
    assert gd.Polynomial("2.1*x") == Fraction(21, 10) * x
    assert gd.Polynomial(2.1 * X) == Fraction(2.1) * x != gd.Polynomial("2.1*x")


def test_repeated_monomials_add_exactly():
    p = gd.Polynomial.from_arrays([[1], [1], [1]], [1e20, 1.0, -1e20])
    assert p == gd.Polynomial("x1")


def test_sparse_arrays_with_many_variables():
    p = gd.Polynomial.from_arrays(2 * sparse.eye_array(50_000, dtype=int), np.ones(50_000))
    assert (p.degree, p(np.ones(50_000))) == (2, 50_000)


def test_numpy_operands():
    assert np.float64(2) * x == x * np.int64(2) == x + x
    assert np.array([1, 2]) @ np.array([x, y]) == x + 2 * y
    assert (np.float64(1) <= x).body == x - 1


def test_variables_are_in_natural_order_unless_given():
    assert gd.Polynomial("x10 + x2 + a").variables == ("a", "x2", "x10")
    assert gd.Polynomial("x + 2*y", "y x z")([1, 10, 0]) == 12


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: x * float("nan"), "finite"),
        (lambda: x + float("inf"), "finite"),
        (lambda: x * 1j, "real"),
        (lambda: 1 / x, "divide"),
        (lambda: x / 0, "divide"),
        (lambda: x**-1, "whole number"),
        (lambda: x**0.5, "whole number"),
        (lambda: (x + y + 1) ** 100_000, "limit"),
        (lambda: gd.Polynomial(2) ** 10**12, "limit"),
        (lambda: gd.Polynomial(sympy.sin(X)), r"sin\(x\)"),
        (lambda: gd.Polynomial(1 / X), "1/x"),
        (lambda: gd.Polynomial(sympy.sqrt(2) * X), "rational"),
        (lambda: gd.Polynomial((X + Y) ** 100_000), "limit"),
        (lambda: gd.Polynomial("x + y", "x"), "uses y"),
        (lambda: gd.Polynomial.from_arrays([1, 2], [1, 1]), "shape"),
        (lambda: gd.Polynomial.from_arrays([[1]], [1, 1]), "shape"),
        (lambda: gd.Polynomial.from_arrays([[-1]], [1]), "whole numbers"),
        (lambda: gd.Polynomial.from_arrays([[1]], [np.nan]), "finite"),
        (lambda: gd.Polynomial.from_arrays([[1]], [1j]), "real"),
        (lambda: gd.variables("x x"), "twice"),
        (lambda: (x + y)(x=1), "no value for y"),
        (lambda: 0 <= x <= 1, "two constraints"),
        (lambda: bool(x > 0), "no truth value"),
        (lambda: hi.Problem(), "exactly one"),
        (lambda: hi.Problem(minimize=x, bounds={"x": (2, 1)}), "crossed"),
        (lambda: hi.Problem(minimize=x, bounds={"w": (0, 1)}), "bounds on w"),
        (lambda: hi.Problem(minimize=x, bounds={"x": (np.nan, 1)}), "finite"),
        (lambda: hi.Problem(minimize=x, bounds={"x": 1}), "lower, upper"),
        (lambda: hi.Problem(minimize=x, subject_to=[X == 1]), "sympy.Eq"),
        (lambda: hi.Problem(minimize=x, subject_to=[x]), "needs <="),
    ],
)
def test_bad_input_names_its_cause(action, cause):
    with pytest.raises(gd.InputError, match=cause):
        action()


def test_constraints_in_all_three_spellings():
    spellings = (["x^2 <= y", "x == 1"], [X**2 <= Y, sympy.Eq(X, 1)], [x**2 <= y, x == 1])
    for constraints in spellings:
        problem = hi.Problem(minimize=y, subject_to=constraints)
        assert (problem.inequalities, problem.equalities) == ((y - x**2,), (x - 1,))
