"""High degrees, where monomials cancel."""

from fractions import Fraction

import pytest
import sympy

import gddsos as gd
import hierarchies as hi
from gddsos.proving import chebyshev_series as series


def chebyshev(degree, name="x"):
    return gd.chebyshev(name, degree)[degree]


@pytest.mark.parametrize("degree", [1, 2, 7, 30])
def test_the_change_of_basis_agrees_with_sympy(degree):
    terms = sympy.chebyshevt_poly(degree, polys=True).terms()
    key = (0,) * degree
    assert series.in_monomials({key: Fraction(1)}) == {(0,) * n: int(c) for (n,), c in terms}
    assert series.in_monomials(series.of_monomial((*key, 1, 1))) == {(*key, 1, 1): 1}


@pytest.mark.parametrize("degree", [12, 20, 30, 50])
def test_the_minimum_of_a_chebyshev_polynomial(degree):
    found = gd.SOS().lower_bound(chebyshev(degree))
    assert -1 - 1e-6 <= found.bound <= -1
    assert found.certificate.verify()


@pytest.mark.parametrize("inner", ["x - 3", "x/10", "2*x - 1"])
def test_roots_away_from_the_unit_interval(inner):
    found = gd.SOS().lower_bound(sympy.chebyshevt_poly(30, sympy.Symbol("x")).subs("x", inner))
    assert -1 - 1e-5 <= found.bound <= -1
    assert found.certificate.verify()


def test_two_variables():
    found = gd.SOS().lower_bound(chebyshev(12) + chebyshev(12, "y"))
    assert -2 - 1e-5 <= found.bound <= -2
    assert found.certificate.verify()


def test_a_proof_with_little_room():
    assert gd.SOS().certify(chebyshev(30) + Fraction(10001, 10000)).verify()


@pytest.mark.parametrize(
    ("degree", "where"),
    [
        (21, {"bounds": {"x": (-1, 1)}}),
        (30, {"subject_to": ["x^2 <= 1"]}),
        (20, {}),
    ],
)
def test_levels(degree, where):
    problem = hi.Problem(minimize=chebyshev(degree), **where)
    found = hi.Hierarchy(problem, cone=gd.SOS()).bound(degree + degree % 2)
    assert -1 - 1e-5 <= found.bound <= -1
    assert found.certificate.verify()
