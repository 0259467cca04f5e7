"""Problems with real powers, against grids and closed forms."""

from fractions import Fraction

import numpy as np
import pytest

import gddsos as gd
import hierarchies as hi
from gddsos.errors import InputError
from hierarchies.problems import problem as module
from hierarchies.problems.lifting import Lifter


def solved(problem, gap=1e-5):
    result = hi.solve(problem, gap)
    assert result.status == "optimal"
    gd.verify(result.certificate, problem)
    return result


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("exponent", "low"),
    [
        ("1.852", 0),
        ("0.879", 0),
        ("-4.871", 0.5),
        ("0.123595505617978", 0),
        ("11/89", -2),
        ("12/7", -2),
        ("13/7", -2),
    ],
)
def test_the_bound_meets_the_least_value_on_a_grid(exponent, low, sign):
    a, x = Fraction(exponent), np.append(np.linspace(low, 4, 400_001), max(low, 0))
    least = (sign * (np.sign(x) ** (a.numerator % 2) * np.abs(x) ** float(a) - x)).min()
    result = solved(hi.Problem(minimize=f"{sign}*(x^({exponent}) - x)", bounds=(low, 4)))
    assert result.bound <= least + 1e-12 and result.value == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_no_bound_passes_a_point_of_a_signomial_problem(seed):
    random = np.random.default_rng(seed)
    a, c = random.uniform(-1.5, 1.5, 5).round(3), random.uniform(-2, 2, 2).round(2)
    text = f"x^({a[0]})*n^({a[1]}) + ({c[0]})*(x + n)^({a[2]}) + ({c[1]})*x"
    rule = f"x^({a[3]}) + n^({a[4]}) >= 1.9"
    result = solved(hi.Problem(minimize=text, subject_to=[rule], bounds=(0.5, 4), integers=["n"]))
    x, n = np.meshgrid(np.linspace(0.5, 4, 3501), np.arange(1.0, 5))
    values = x ** a[0] * n ** a[1] + c[0] * (x + n) ** a[2] + c[1] * x
    assert result.bound <= values[x ** a[3] + n ** a[4] >= 1.9].min() + 1e-12
    assert result.point["x"] ** a[3] + result.point["n"] ** a[4] >= 1.9 - 1e-7


@pytest.mark.parametrize("sign", ["", "-"])
@pytest.mark.parametrize("exponent", ["-11/13", "-12/13"])
def test_a_base_may_lie_on_both_sides_of_a_pole(exponent, sign):
    a, x = Fraction(exponent), np.array([-1, -0.5, 0.5, 1])
    values = int(f"{sign}1") * np.sign(x) ** a.numerator * np.abs(x) ** float(a)
    problem = hi.Problem(minimize=f"{sign}x^({a})", subject_to=["x^2 >= 1/4"], bounds=(-1, 1))
    assert solved(problem).value == pytest.approx(values.min(), abs=1e-4)


def test_a_weighted_mean_spends_its_budget_by_the_weights():
    cp = pytest.importorskip("cvxpy")
    x, weights = cp.Variable(6, nonneg=True), np.arange(2, 8)
    model = cp.Problem(cp.Maximize(cp.geo_mean(x, weights.tolist())), [cp.sum(x) <= 27])
    result = solved(hi.Problem.from_model(model))
    assert result.value == pytest.approx(np.prod(weights ** (weights / 27)), rel=1e-5)


def test_a_float_exponent_of_sympy_is_its_digits():
    x = pytest.importorskip("sympy").Symbol("x")
    (power,) = hi.Problem(minimize=x**0.12347).definitions
    assert power.arguments[1].terms.constant == Fraction("0.12347")


@pytest.mark.parametrize(
    ("objective", "subject_to", "bounds", "least"),
    [
        ("x^1.852 - x", [], (0, None), -0.2231855),
        ("x^-4.871 + x", [], (0, 4), 1.5783927),
        ("t^3 + 3*x", ["x^2 <= t"], {"t": (0, None)}, -2.5 * 0.5**0.2),
    ],
)
def test_a_box_follows_from_how_powers_grow(objective, subject_to, bounds, least):
    result = solved(hi.Problem(minimize=objective, subject_to=subject_to, bounds=bounds))
    assert result.value == pytest.approx(least, abs=1e-4) and result.engines


@pytest.mark.parametrize(
    "text", ["x^(7/6) - x", "(x + y)^0.35/(x + y) + abs(y^(-1/7) - 1)", "max(x^0.1*y^0.3, 1/x^0.7)"]
)
def test_a_certificate_with_roots_is_about_the_same_problem(text, monkeypatch):
    problem = hi.Problem(minimize=text, bounds=(1, 2))
    monkeypatch.setattr(module, "Lifter", lambda: Lifter(only_roots=True))
    form = hi.Problem(minimize=text, bounds=(1, 2)).standard_form()
    assert problem.standard_form().powers and not form.powers
    certificate = form.certificate(-100, lambda: [{"rule": "interval", "by": "goal"}])
    assert gd.verify(certificate, problem).bound == -100


def test_a_file_states_a_power_by_a_root(tmp_path):
    hi.Problem(minimize="x^(7/6) - x", bounds=(0, 4)).write(tmp_path / "root.pip")
    assert hi.read(tmp_path / "root.pip").degree == 6
    with pytest.raises(InputError, match="would pass the degree"):
        hi.Problem(minimize="x^0.1234").write(tmp_path / "none.pip")


def test_claims_with_real_powers_are_proved_and_refuted():
    claim = "x^0.8791 <= 0.9*x + 0.2"
    proved = gd.verify(hi.certify(claim, bounds=(0, 4)), hi.Inequality(claim, bounds=(0, 4)))
    assert proved.bound >= 0
    with pytest.raises(gd.GddsosError, match="false"):
        hi.certify("x^0.8791 <= 0.9*x", bounds=(0, 4))
