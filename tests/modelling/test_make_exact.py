"""Solved models become theorems."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi

x, y = gd.variables("x y")


def proved(host, members, objective=None):
    spare = host.variable()
    constraints = [c for member in members for c in member.constraints]
    host.maximize(spare if objective is None else objective, [*constraints, spare == 0])
    exact = gd.make_exact(members)
    assert len(exact.certificates) == len(members)
    for certificate in exact.certificates:
        assert gd.verify(certificate).bound == 0
    return exact


def test_lyapunov_function_vanishes_at_the_equilibrium(host):
    V = gd.unknown_polynomial("x y", degree=4, backend=host.name)
    decay = -V.diff(x) * (-y + 1.5 * x**2 - 0.5 * x**3) - V.diff(y) * (3 * x - y)
    exact = proved(host, [gd.SOS().constrain(p - x**2 - y**2) for p in (V, decay)])
    assert exact.value(V.coefficient("x")) == exact.value(V.coefficient("y")) == 0


def test_multiplier_of_motzkins_polynomial(host):
    d = gd.unknown_polynomial("x y", degree=2, backend=host.name)
    motzkin = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1
    exact = proved(host, [gd.SOS().constrain(p) for p in (d - 1, d * motzkin)])
    assert gd.SOS().contains(exact.value(d) * motzkin)


@pytest.mark.parametrize("cone", [gd.GDDTSOS, gd.GradedGDDTSOS, gd.DSOS, gd.SDSOS, gd.SONC, gd.SOS])
def test_expressions_of_one_variable_stay_tied(host, cone):
    t = host.variable()
    exact = proved(host, [cone().constrain(x**2 - 2 * x + 2 - (3 * t + 1) + t)], t)
    assert -1e-3 <= exact.value(t) <= 0
    assert exact.value(3 * t + 1) == 3 * exact.value(t) + 1


def test_irrational_optimum_on_a_set_and_a_matrix(host):
    t = host.variable()
    on_disc = hi.nonnegative_on(x + y - t, ["x^2 + y^2 <= 1"], cone=gd.SOS())
    matrix = gd.SOS().constrain([[x**2 - t, x], [x, 1]])
    value = proved(host, [on_disc, matrix], t).value(t)
    assert value < 0
    assert 2 < value**2 < Fraction("2.01")


def test_symmetric_variable_and_the_report():
    P, z = cp.Variable((2, 2), symmetric=True, name="P"), gd.vector("x y")
    member = gd.SOS().constrain(z @ P @ z - z @ z)
    others = [cp.trace(P) == 7, P[0, 1] == 1 / 3]
    problem = cp.Problem(cp.Minimize(0), [*member.constraints, *others])
    with pytest.raises(gd.InputError, match="solve the model first"):
        gd.make_exact(member)
    problem.solve(solver="CLARABEL")
    exact = gd.make_exact(member, problem=problem)
    assert [c.id for c in exact.unchecked] == [c.id for c in others]
    assert "2 other constraint" in str(exact)
    assert (exact.value(P) == exact.value(P).T).all()
    assert exact.value(P).astype(float) == pytest.approx(P.value, abs=1e-5)


def test_false_claim_is_refused():
    t = cp.Variable()
    member = gd.SOS().constrain(x**2 - t)
    t.value = 0.1
    with pytest.raises(gd.NoCertificateError, match=r"members\[0\]"):
        gd.make_exact([member])


def test_optimum_in_a_cone_that_is_not_sums_of_squares(host):
    t = host.variable()
    member = gd.SONC().constrain(x**4 * y**2 + x**2 * y**4 + 2 - x**2 * y**2 * t)
    assert Fraction("53.9") < proved(host, [member], t).value(t) ** 3 <= 54


def test_matrix_on_a_set_with_bounds_and_an_equality(host):
    t = host.variable()
    member = hi.nonnegative_on(
        [[x - t, y], [y, -x - t]], ["x^2 + y^2 == 2"], bounds=(-2, 2), degree=2, cone=gd.SOS()
    )
    assert 2 < proved(host, [member], t).value(t) ** 2 < Fraction("2.01")


def test_symmetric_variable_of_picos():
    picos = pytest.importorskip("picos")
    P, z = picos.SymmetricVariable("P", 2), gd.vector("x y")
    member, problem = gd.SOS().constrain(z @ P @ z), picos.Problem()
    problem.require([*member.constraints, P[0, 0] == 2, P[1, 1] == 1, P[0, 1] == 0.5])
    problem.solve(ad_hoc_solver=gd.picos_clarabel())
    exact = gd.make_exact(member, problem=problem)
    assert exact.value(P).tolist() == [[2, 0.5], [0.5, 1]]
    assert len(exact.unchecked) == 3


def test_parameters_and_matrices_that_are_not_symmetric():
    a, M = cp.Parameter(value=3.0), cp.Variable((2, 3), nonneg=True)
    member = gd.SOS().constrain((x * a) * (gd.vector([x, 2 * x]) @ M).sum())
    wanted = [[1, 2, 3], [4, 5, 6]]
    M.value = np.array(wanted)
    exact = gd.make_exact(member)
    assert exact.value(M).tolist() == wanted
    assert exact.value(member.polynomial).coefficients.tolist() == [108]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(1, 9), st.integers(-9, 9), st.sampled_from([gd.SOS, gd.GDDTSOS]))
def test_a_value_just_outside_moves_to_the_right_side(a, b, cone):
    t, least = cp.Variable(), Fraction(-(b**2), 4 * a)
    member = cone().constrain(a * x**2 + b * x - t)
    t.value = float(least) + 2e-6
    assert least - Fraction(1, 50) < gd.make_exact(member).value(t) <= least
