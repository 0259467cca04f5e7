import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from hierarchies.points.local import LocalSearch
from hierarchies.problems.presolve import Presolved, presolve


def presolved(**statement):
    return presolve(Presolved(hi.Problem(**statement).standard_form()))


def assert_solves(problem, best):
    result = hi.solve(problem, time_limit=20)
    assert gd.verify(result.certificate, problem)
    if math.isinf(best):
        assert (result.status, result.point) == ("infeasible", None)
        return result
    assert result.status == "optimal"
    assert (best - result.bound) * (1 if problem.sense == "minimize" else -1) >= 0
    assert [result.value, problem.objective(result.point)] == pytest.approx([best] * 2, 1e-5, 1e-5)
    assert all(g(result.point) >= -1e-7 for g in problem.inequalities)
    assert all(abs(h(result.point)) <= 1e-7 for h in problem.equalities)
    for name, (low, high) in problem.bounds.items():
        assert low is None or result.point[name] >= low - 1e-15
        assert high is None or result.point[name] <= high + 1e-15
    return result


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_presolve_keeps_the_optimum(seed):
    """Binaries determine u and v, and t is the least that its constraints allow."""
    rng = np.random.default_rng(seed)
    *b, u, v, t, fixed = gd.variables("b0 b1 b2 u v t fixed")

    def combination(parts):
        weights = rng.integers(-3, 4, len(parts)) * (rng.random(len(parts)) < 0.6)
        return sum(int(w) * part for w, part in zip(weights, parts, strict=True)) + 0 * b[0]

    def sides():
        return [None if rng.random() < 0.5 else int(s * rng.integers(0, 6)) for s in (-1, 1)]

    first = combination([1, *b, fixed])
    second = combination([1, b[0], u, b[1] ** 2 * b[2]])
    floors = [combination([1, u, v, b[0] * u, b[1] ** 3]) for _ in range(rng.integers(1, 3))]
    rest, limit = combination([*b, u * v, fixed * v, b[0] ** 2]), combination([2, *b, u])
    bounds = {"u": sides(), "v": sides(), "t": sides(), "fixed": (2, 2)}
    constraints = [2 * u == first, v == second, limit >= 0, *(t >= floor for floor in floors)]
    sign = int(rng.choice([1, -1]))
    problem = hi.Problem(
        **{"minimize" if sign > 0 else "maximize": sign * (t + rest)},
        subject_to=[*constraints, *(x**2 == x for x in b)],
        bounds=bounds,
        variables="b0 b1 b2 u v t fixed",
    )
    ends = {
        name: (-math.inf if low is None else low, math.inf if high is None else high)
        for name, (low, high) in bounds.items()
    }
    best = math.inf
    for bits in product([0, 1], repeat=3):
        point = dict(zip(problem.variables, [*bits, 0, 0, 0, 2], strict=True))
        point["u"] = first(point) / 2
        point["v"] = second(point)
        point["t"] = max(ends["t"][0], *(floor(point) for floor in floors))
        if limit(point) >= 0 and all(lo <= point[name] <= up for name, (lo, up) in ends.items()):
            best = min(best, point["t"] + rest(point))
    assert_solves(problem, sign * best)


def test_an_objective_variable_gives_way_to_its_polynomial():
    standard = presolved(
        maximize="t", subject_to=["t <= a^2*b - a", "a^2 == a"], bounds={"b": (0, 3)}
    ).standard
    assert standard.cost == gd.Polynomial("a - a*b")
    assert (len(standard.inequalities), len(standard.equalities)) == (0, 1)


def test_a_variable_under_several_constraints_stays_and_gets_a_box():
    result = presolved(maximize="t", subject_to=["t <= x^2", "t <= 1 - x"], bounds={"x": (0, 1)})
    assert (result.missing, result.definitions) == (set(), ())


def test_singletons_become_sides_and_idle_constraints_go():
    rows = ["3*x <= 1", "x >= 0", "x*y <= 5", "x + y <= 1", "2*z == 1"]
    standard = presolved(minimize="x*y*z", subject_to=rows, bounds=(-1, 1)).standard
    assert [3 * end for end in standard.box[0]] == [0, 1]
    assert standard.cost == gd.Polynomial("x*y/2")
    assert standard.constraints == [(("inequality", 0), gd.Polynomial("1 - x - y"))]


@pytest.mark.parametrize(
    ("minimize", "subject_to", "best"),
    [
        ("d + x*y", ["d >= x - y", "d >= y - x", "1 <= x <= 2", "-3 <= y <= 0"], -1),
        ("p^2 - 9*p + 3*m", ["p == q + m", "0 <= q <= 1", "m >= 0", "p >= 0"], -12),
        (
            "(x - 0.25)^2 + x",
            ["0 <= x <= 1", "x*u == 0", "(1 - x)*v == 0", "u - v == 2*x - 1", "u >= 0", "v >= 0"],
            0.5625,
        ),
        ("x", ["x + y == 3", "y == 2*z", "x == z", "z >= 2"], math.inf),
    ],
)
def test_problems_that_state_no_box(minimize, subject_to, best):
    assert not assert_solves(hi.Problem(minimize=minimize, subject_to=subject_to), best).message


@pytest.mark.parametrize(
    ("minimize", "subject_to", "best"),
    [
        ("3*x - y", ["y <= 2*x + 1", "y >= x", "y^2 + x*y >= 2", "x >= -0.5"], -5 / 6),
        ("x^2 - 1.5*x*y + y^2", ["x*y >= 1"], 0.5),
    ],
)
def test_a_cutoff_gives_a_box_through_a_linear_or_convex_cost(minimize, subject_to, best):
    problem = hi.Problem(minimize=minimize, subject_to=subject_to)
    assert not presolve(Presolved(problem.standard_form()), cutoff=10).missing
    assert_solves(problem, best)


@pytest.mark.parametrize("least", [1, 500])
def test_with_no_first_point_the_cutoff_rises_until_there_is_one(monkeypatch, least):
    monkeypatch.setattr(LocalSearch, "starts", lambda *_: np.zeros((0, 2)))
    rows = [f"x*y >= {least**2}", "x >= 0", "y >= 0"]
    assert_solves(hi.Problem(minimize="x + y", subject_to=rows), 2 * least)


def test_a_provisional_cutoff_is_neither_a_value_nor_infeasibility(monkeypatch):
    monkeypatch.setattr(LocalSearch, "starts", lambda *_: np.zeros((0, 2)))
    problem = hi.Problem(minimize="x + y", subject_to="x*y >= 10^20", bounds=(0, None))
    seen = []
    result = hi.solve(problem, time_limit=0, callback=seen.append, methods="cutoffs,separable")
    assert (result.status, result.value) == ("time_limit", None)
    assert {progress.value for progress in seen} == {None}
    assert gd.verify(result.certificate, problem).bound == result.bound <= 2e10


def test_points_at_infinity_are_not_reported():
    rows = ["x*y == z - 1", "y >= 0", "0 <= x <= 1", "0 <= z <= 2"]
    problem = hi.Problem(minimize="z", subject_to=rows)
    result = hi.solve(problem, time_limit=1)
    assert result.value == pytest.approx(1, abs=1e-6)
    assert gd.verify(result.certificate, problem).bound <= 1
