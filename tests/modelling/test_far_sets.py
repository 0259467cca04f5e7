"""Unknown polynomials on sets that are far from [-1, 1]."""

import cvxpy as cp
import numpy as np
import pytest

import gddsos as gd
import hierarchies as hi

x, y = gd.variables("x y")
Z = np.linspace(-1, 1, 20)
DATA = np.tanh(4 * Z) + 0.2 * np.sin(9 * Z)
FAR = [(0, 100), (1990, 2020), (0, 0.001), (-1e6, 1e5)]


def least_squares(values, data, constraints, backend="cvxpy"):
    if backend == "cvxpy":
        problem = cp.Problem(cp.Minimize(cp.sum_squares(values - data)), constraints)
        problem.solve("CLARABEL")
        assert problem.status == "optimal"
    else:
        problem = pytest.importorskip("picos").Problem()
        problem.minimize = abs(values - data)
        problem.require(constraints)
        problem.solve(ad_hoc_solver=gd.picos_clarabel())
    return np.ravel(values.value)


def fit(low, high, backend="cvxpy", order=1, set_first=True, where=None, q=None):
    q = gd.unknown_polynomial("x", 5, backend=backend) if q is None else q
    points = np.linspace(low, high, len(Z))[:, None]
    values = None if set_first else q(points)
    member = hi.nonnegative_on(q.diff("x", order), **(where or {"bounds": {"x": (low, high)}}))
    values = q(points) if set_first else values
    return least_squares(values, DATA, member.constraints, backend), q, member


def near(expected):
    return pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("backend", ["cvxpy", "picos"])
@pytest.mark.parametrize(("order", "set_first"), [(1, True), (2, False)])
@pytest.mark.parametrize("ends", FAR)
def test_a_fit_is_the_same_on_any_interval(ends, order, set_first, backend):
    pytest.importorskip(backend)
    values, q, member = fit(*ends, backend, order, set_first)
    assert values == near(fit(-1, 1, order=order)[0]) and not member.hint
    assert q.value(np.linspace(*ends, len(Z))[:, None]) == near(values)
    assert np.ravel(q.coefficients.value) == pytest.approx(q.value.coefficients, rel=1e-6)


def test_a_set_given_by_a_constraint():
    far = fit(1990, 2020, where={"subject_to": ["(x - 2005)^2 <= 225"]})[0]
    assert far == near(fit(-1, 1, where={"subject_to": ["x^2 <= 1"]})[0])


def test_a_half_line_takes_its_scale_from_the_points():
    far, own = (
        fit(low, high, set_first=False, where={"bounds": {"x": (low, None)}, "cone": "sos"})[0]
        for low, high in [(0, 1000), (-1, 1)]
    )
    assert far == near(own)


def test_two_variables():
    def surface(box):
        grid = np.stack(np.meshgrid(*(np.linspace(*ends, 6) for ends in box.values())), axis=-1)
        q = gd.unknown_polynomial("x y", 4)
        rising = [c for v in box for c in hi.nonnegative_on(q.diff(v), bounds=box).constraints]
        return least_squares(q(grid.reshape(-1, 2)), np.sin(np.arange(36) / 5), rising)

    unit = surface({"x": (-1, 1), "y": (-1, 1)})
    assert surface({"x": (1990, 2020), "y": (0, 0.001)}) == near(unit)


def test_an_argument_that_the_user_scaled_is_left_alone():
    q = gd.unknown_polynomial("x", 5).subs({x: (x - 2005) / 15})
    assert fit(1990, 2020, q=q, set_first=False)[0] == near(fit(-1, 1)[0])


def test_a_support_with_gaps_keeps_its_monomials():
    far, own = (gd.unknown_polynomial("x", support=["x", "x^3", "x^5"]) for _ in range(2))
    assert fit(0, 100, q=far)[0] == near(fit(0, 1, q=own)[0])
    assert far.value.exponents.toarray().ravel().tolist() == [1, 3, 5]


def test_read_outs_are_in_the_users_units():
    q, slope = gd.unknown_polynomial("x", 5), cp.Parameter(value=0.01)
    member = hi.nonnegative_on(q.diff("x") - slope, bounds={"x": (0, 100)}, cone="sos")
    problem = cp.Problem(cp.Minimize(q(x=100) - q(x=0)), member.constraints)
    assert problem.solve("CLARABEL") == near(1)
    assert member.moments()["1"] == pytest.approx(100, rel=1e-4)  # of the integral over [0, 100]

    _, q, member = fit(0, 100)
    assert sum(member.decomposition())(x=50) == pytest.approx(q.value.diff("x")(x=50), rel=1e-5)
    assert (q * slope).value == q.value * 0.01
    exact = gd.make_exact(member)
    assert exact.value(q.diff("x"))(x=50) == near(q.value.diff("x")(x=50))
    gd.verify(exact.certificates[0])


def test_the_hint_asks_for_bounds_if_the_first_use_names_no_set():
    plain = gd.unknown_polynomial("x", 5)
    told = gd.unknown_polynomial("x", 5, bounds={"x": (1990, 2020)})
    for q in plain, told:
        q(x=1990)
    assert "bounds=" in hi.nonnegative_on(plain, bounds={"x": (1990, 2020)}).hint
    assert fit(1990, 2020, q=told)[0] == near(fit(-1, 1)[0])


@pytest.mark.parametrize("bounds", [{"y": (0, 1)}, {"x": (1, 1)}, {"x": 3}, (0, 1)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(gd.InputError, match="bounds"):
        gd.unknown_polynomial("x", 2, bounds=bounds)
