"""Matrices of polynomials in cones, and on sets."""

import cvxpy as cp
import numpy as np
import pytest
import sympy

import gddsos as gd
import hierarchies as hi

x, y = gd.variables("x y")


@pytest.mark.parametrize("matrix", [[[x**2 - 2 * x + 2, x], [x, x**2]], [[1, x], [x, x**2]]])
def test_sos_matrices(matrix):
    member = gd.SOS().constrain(matrix)
    cp.Problem(cp.Minimize(0), member.constraints).solve("CLARABEL")
    for b in member.gram().basis:
        assert b.subs({"w1": 2 * gd.Polynomial("w1"), "w2": 2 * gd.Polynomial("w2")}) == 2 * b
    gd.verify(member.certificate())


def test_least_weight_for_convexity(host):
    t = host.variable()
    p = x**4 + x**3 + x**2 * t + y**2
    member = gd.SOS().constrain([[p.diff(a).diff(b) for a in "xy"] for b in "xy"])
    assert host.maximize(-t, member.constraints) == pytest.approx(-3 / 8, abs=1e-4)


@pytest.mark.parametrize("cone", [gd.GDDTSOS, gd.GradedGDDTSOS, gd.DSOS, gd.SDSOS, gd.SONC, gd.SOS])
def test_least_eigenvalue_on_an_interval(cone):
    t = cp.Variable()
    diagonal = gd.Polynomial(2) - t
    member = hi.nonnegative_on([[diagonal, x], [x, diagonal]], bounds={"x": (0, 1)}, cone=cone())
    assert cp.Problem(cp.Maximize(t), member.constraints).solve("CLARABEL") == pytest.approx(1)
    cp.Problem(cp.Maximize(t), [*member.constraints, t <= 0.9]).solve("CLARABEL")
    gd.verify(member.certificate())


@pytest.mark.parametrize("relation", ["x^2 + y^2 <= 1", "x^2 + y^2 == 1"])
def test_a_matrix_on_a_disc_and_a_circle(host, relation):
    t = host.variable()
    member = hi.nonnegative_on([[x - t, y], [y, -x - t]], [relation], cone="sos")
    assert host.maximize(t, member.constraints) == pytest.approx(-1, abs=1e-4)
    host.maximize(t, [*member.constraints, t <= -1.1])
    gd.verify(member.certificate())


def test_an_indefinite_matrix_has_no_proof():
    with pytest.raises(gd.NoCertificateError):
        hi.nonnegative_on([[1, x], [x, 1]], bounds=(0, 1.01), cone="sos").certificate()


def test_other_kinds_of_matrix_and_taken_names():
    w1 = sympy.Symbol("w1")
    member = gd.SOS().constrain(sympy.Matrix([[1, w1], [w1, w1**2]]))
    assert member.polynomial.value == gd.Polynomial("(ww1 + w1*ww2)^2")
    known, t = np.array([[2.0, 1.0], [1.0, 3.0]]), cp.Variable()
    member = gd.GDDTSOS().constrain(known - t * np.eye(2))
    least = cp.Problem(cp.Maximize(t), member.constraints).solve("CLARABEL")
    assert least == pytest.approx(np.linalg.eigvalsh(known)[0])


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [([[1, x], [y, 1]], "not symmetric"), ([x, y], "square"), ([[1, x], [x]], "equally long")],
)
def test_bad_matrices(matrix, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.SOS().constrain(matrix)
