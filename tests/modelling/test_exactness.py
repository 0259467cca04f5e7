"""A model's polynomial is the user's own, to the last digit; and it can be copied."""

import copy
import pickle
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import sympy
from hypothesis import given, settings, strategies as st
from pytest import approx

import gddsos as gd
import hierarchies as hi

x, y = gd.variables("x y")
BARELY_NEGATIVE = gd.Polynomial("x^2 - 2*x*y + (1 - 1/10^20)*y^2")
TINY = Fraction(1, 10**400)
COPIES = [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
CONSTRAIN = [gd.SOS().constrain, lambda p: hi.nonnegative_on(p, bounds=(-2, 2), cone=gd.SOS())]


@pytest.mark.parametrize("constrain", CONSTRAIN)
def test_a_rounded_polynomial_gets_no_proof(host, constrain):
    a = host.variable()
    member = constrain(BARELY_NEGATIVE * a)
    host.maximize(a, [*member.constraints, a == 1])
    assert member.polynomial.value == BARELY_NEGATIVE * float(np.squeeze(a.value))
    with pytest.raises(gd.NoCertificateError):
        member.certificate()


@pytest.mark.parametrize("constrain", CONSTRAIN)
def test_a_square_with_thirds_gets_a_proof(host, constrain):
    a = host.variable()
    member = constrain((x - y / 3) ** 2 * a)
    host.maximize(a, [*member.constraints, a == 1])
    assert member.polynomial.value == (x - y / 3) ** 2 * float(np.squeeze(a.value))
    assert gd.verify(member.certificate()).bound == 0


polynomials = st.lists(
    st.tuples(st.fractions(-9, 9, max_denominator=50), st.integers(0, 3), st.integers(0, 2)),
    max_size=3,
).map(lambda terms: sum((c * x**i * y**j for c, i, j in terms), gd.Polynomial(0, "x y")))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(polynomials, polynomials, polynomials, st.floats(-9, 9), st.floats(-9, 9))
def test_operations_agree_with_sympy(p, q, r, first, second):
    a, b = cp.Variable(value=first), cp.Parameter(value=second)
    ours = (p * a + q) * (r * b + 1) / 7 - p * a
    ours = ours.diff("x").subs({"y": x / 3 + y}) + ours.integrate({"y": (0, Fraction(1, 3))})
    u, v = sympy.symbols("x y")
    p, q, r, a, b = p.to_sympy(), q.to_sympy(), r.to_sympy(), *map(sympy.Rational, (first, second))
    theirs = sympy.Poly((p * a + q) * (r * b + 1) / 7 - p * a, u, v)
    integral = theirs.integrate(v).as_expr().subs(v, sympy.Rational(1, 3))
    theirs = theirs.diff(u).as_expr().subs(v, u / 3 + v) + integral
    assert sympy.expand(ours.value.to_sympy() - theirs) == 0


def test_symbols_become_decision_variables_exactly(host):
    a, b = host.variable(), host.variable()
    p = (gd.Polynomial("s*x/3 + x^2/7") + y / 9 * b).subs({"s": a, "y": x / 5})
    a.value, b.value = 0.1, 0.3
    assert p.value == x / 3 * 0.1 + x**2 / 7 + x / 45 * 0.3


def test_extreme_coefficients_are_kept_until_a_solver_needs_them():
    a = cp.Variable(value=1.0)
    assert (x * a * TINY / TINY).value == x == (x * a / TINY * TINY).value
    for constrain in CONSTRAIN:
        for p in (x**2 * TINY * a, -(x**2) * TINY + a, x**2 / TINY * a):
            with pytest.raises(gd.InputError, match="range of floats"):
                constrain(p)
    with pytest.raises(gd.InputError, match="range of floats"):
        (x**4 * a)(x=1e100)


def test_an_underflowing_term_still_counts_in_the_proof():
    a = cp.Variable()
    member = gd.SOS().constrain((x**2 - TINY) * a)
    cp.Problem(cp.Minimize(0), [*member.constraints, a == 1]).solve(solver="CLARABEL")
    with pytest.raises(gd.NoCertificateError):
        member.certificate()


def test_a_basis_has_one_decision_variable_for_each_polynomial(host):
    with pytest.raises(gd.InputError, match="basis="):
        gd.unknown_polynomial("x", support=[2 * x**2 - 1])
    q = gd.unknown_polynomial("x", basis=[2 * x**2 - 1, "x/3 + x^3"], backend=host.name)
    host.maximize(q(x=0), [q(x=0) == -1, q.coefficient("x") == 1])
    assert q.value.coefficients == approx([-1, 1, 2, 3], abs=1e-5)
    assert q.value.diff("x", 3) == 18 * q.value.diff("x").subs({"x": 0})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"basis": []}, "no monomial"),
        ({"basis": [y]}, "uses y"),
        ({"basis": x, "degree": 1}, "one"),
    ],
)
def test_a_bad_basis_is_refused(options, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.unknown_polynomial("x", **options)


def test_moments_that_a_symmetry_negates_are_zero(host):
    t = host.variable()
    member = gd.SOS().constrain(x**4 - 2 * x**2 - t)
    host.maximize(t, member.constraints)
    moments = member.moments()
    assert moments["x"] == moments["x^3"] == 0
    assert moments[(x + 1) ** 2] == approx(2, abs=1e-2)
    assert "x^5" not in moments and "x^6" not in moments and "y" not in moments


def test_a_moment_that_no_symmetry_decides_is_not_made_up():
    t = cp.Variable()
    member = gd.GDDTSOS().constrain(x**4 + y**4 - 4 * x * y - t)
    cp.Problem(cp.Maximize(t), member.constraints).solve(solver="CLARABEL")
    assert member.moments()["x"] == 0 and "x^3*y" not in member.moments()


@pytest.mark.parametrize("copied", COPIES)
def test_a_copy_follows_its_copied_variables(copied):
    t = cp.Variable()
    p, u = copied((x / 3 * t + 1, t))
    t.value, u.value = 1, 2
    assert p.value == 2 * x / 3 + 1 and (p - x / 3 * u).degree == 0


def test_picos_variables_are_shared_and_not_pickled():
    t = pytest.importorskip("picos").RealVariable("t")
    p = copy.deepcopy(x / 3 * t)
    t.value = 2
    assert p.value == 2 * x / 3
    with pytest.raises(gd.InputError, match="PICOS cannot pickle"):
        pickle.dumps(p)


@pytest.mark.parametrize("copied", COPIES)
@pytest.mark.parametrize("constrain", CONSTRAIN)
def test_a_copied_problem_solves_a_copied_polynomial(copied, constrain):
    t = cp.Variable()
    member = constrain(x**2 + 1 - t)
    problem = cp.Problem(cp.Maximize(t), [*member.constraints, t <= 0.5])
    p, again = copied((member.polynomial, problem))
    again.solve(solver="CLARABEL")
    assert p.value(x=0) == approx(0.5, abs=1e-6) and member.polynomial.value is None
    problem.solve(solver="CLARABEL")
    assert dict(copied(member.moments())) == dict(member.moments())
    assert gd.verify(copied(member.certificate())).bound == 0
    assert copy.copy(member).constraints is member.constraints
    with pytest.raises(gd.InputError, match="tied to its model"):
        copied(member)


@pytest.mark.parametrize("copied", COPIES)
def test_tensor_and_dual_constraints_are_copied(copied):
    entries, m = cp.Variable(2), gd.unknown_polynomial("x", 2)
    tensor, dual = gd.constrain_h_plus(entries, [[0, 0], [1, 1]]), gd.SOS().constrain_dual(m)
    entries, m, tensor, dual = copied((entries, m, tensor, dual))
    fixed = [entries == 2, m.coefficient(1) == 1, m.coefficient("x") == 3]
    problem = cp.Problem(
        cp.Minimize(m.coefficient("x^2")), [*tensor.constraints, *dual.constraints, *fixed]
    )
    assert problem.solve(solver="CLARABEL") == approx(9, abs=1e-5)
    assert gd.lambda_min(tensor.tensor()).value == approx(2)
