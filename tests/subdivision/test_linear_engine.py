"""The linear engine alone: its bounds against brute force, and its proofs against the checker."""

import math
import pickle
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from hierarchies.subdivision import choice
from hierarchies.subdivision.engines.linear.engine import LinearEngine
from tests.strategies import assert_safe, problems


@pytest.fixture(scope="module", autouse=True)
def only_this_engine():
    def subdivide(run, root):
        search = run.new_search(LinearEngine(root))
        search.run(0.0, lambda: False)
        search.engine = pickle.loads(pickle.dumps(search.engine))  # as a worker gets it
        run.advance(search, math.inf)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_race_engines", subdivide)
        yield


def solved(problem, gap=1e-6):
    result = hi.solve(problem, gap, time_limit=20)
    assert result.status == "optimal"
    assert gd.verify(result.certificate, problem).bound == result.bound
    return result


@settings(max_examples=60)
@given(problems(dim=3, degree=3, max_constraints=3).filter(lambda problem: problem.degree))
def test_no_bound_passes_a_feasible_value(problem):
    assert_safe(problem, hi.solve(problem, 1e-4, time_limit=1))


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_binary_programs_against_brute_force(seed):
    rng, x = np.random.default_rng(seed), np.array(gd.variables([f"b{j}" for j in range(9)]))
    weights = rng.normal(size=(9, 9)) * (rng.random((9, 9)) < 0.4)
    objective = x @ weights @ x + rng.normal() * x[0] * x[1] * x[2] + sum(x) / 7
    row = rng.integers(1, 9, 9)
    constraints = [sum(x[:3]) == 1, x @ row <= 20, x[3] * x[4] + x[5] >= 1]
    points = np.array(list(product([0, 1], repeat=9)))
    points = points[(points[:, :3].sum(axis=1) == 1) & (points @ row <= 20)]
    points = points[points[:, 3] * points[:, 4] + points[:, 5] >= 1]
    binary = [v**2 == v for v in x]
    result = solved(hi.Problem(minimize=objective, subject_to=constraints + binary))
    assert result.value == pytest.approx(objective(points).min())


@pytest.mark.parametrize("length", [3, 5, 7])
def test_an_odd_cycle_is_cut_in_the_first_box(length):
    x = gd.variables([f"x{j}" for j in range(length)])
    objective = sum(x[j] * x[j - 1] for j in range(length))
    result = solved(hi.Problem(minimize=objective, bounds=(-1, 1)))
    assert result.value == 2 - length
    assert result.boxes == 1


def test_a_sparse_graph_of_many_variables_gets_cycle_cuts():
    x = gd.variables([f"x{j}" for j in range(300)])
    pentagons = sum(x[j] * x[j - j % 5 + (j + 1) % 5] for j in range(300))
    result = solved(hi.Problem(minimize=pentagons, bounds=(-1, 1)))
    assert result.value == -3 * 60


@pytest.mark.parametrize("seed", range(3))
def test_a_quadratic_on_a_box_against_all_its_faces(seed):
    rng, x = np.random.default_rng(seed), np.array(gd.variables([f"x{j}" for j in range(6)]))
    matrix, slope = rng.normal(size=(6, 6)) + np.eye(6), rng.normal(size=6)
    matrix = matrix + matrix.T
    objective, candidates = x @ matrix @ x / 2 + slope @ x, []
    for ends in map(np.array, product([-1.0, 0.0, 1.0], repeat=6)):
        free = ends == 0
        ends[free] = np.linalg.solve(matrix[free][:, free], -(slope + matrix @ ends)[free])
        candidates.append(np.clip(ends, -1, 1))
    result = solved(hi.Problem(minimize=objective, bounds=(-1, 1)), 1e-5)
    assert result.value == pytest.approx(objective(np.array(candidates)).min(), rel=2e-5)


def test_haverlys_pooling_problem():
    problem = hi.Problem(
        minimize="6*a + 16*b + 10*(c + d) - 9*(x + c) - 15*(y + d)",
        subject_to=[
            "a + b == x + y",
            "q*(x + y) == 3*a + b",
            "q*x + 2*c <= 2.5*(x + c)",
            "q*y + 2*d <= 1.5*(y + d)",
            "x + c <= 100",
            "y + d <= 200",
            "1 <= q <= 3",
        ],
        bounds=(0, 300),
    )
    assert solved(problem).value == pytest.approx(-400, abs=1e-3)


def test_three_points_far_apart_in_a_square():
    distances = [f"(x{i} - x{j})^2 + (y{i} - y{j})^2 >= t" for i, j in combinations(range(3), 2)]
    bounds = {f"{axis}{j}": (0, 1) for axis in "xy" for j in range(3)} | {"t": (0, 2)}
    problem = hi.Problem(maximize="t", subject_to=[*distances, "x0 <= x1 <= x2"], bounds=bounds)
    assert solved(problem, 1e-4).value == pytest.approx(8 - 4 * 3**0.5, abs=2e-4)


def test_an_empty_set_that_intervals_miss():
    constraints = ["x*y + y*z + x*z <= -1.1", "x + y + z >= -2.5"]
    problem = hi.Problem(minimize="x", subject_to=constraints, bounds=(-1, 1))
    assert gd.verify(hi.solve(problem).certificate, problem).kind == "infeasible"
