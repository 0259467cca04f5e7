import csv
import math
import time
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings

import gddsos as gd
import hierarchies as hi
from benchmarks.problems import BOX_PROBLEMS, box_quartic, chained_rosenbrock
from tests.strategies import assert_safe, box_problem, problems


def quartic(n):
    return hi.Problem(minimize=gd.Polynomial.from_arrays(*box_quartic(n)), bounds=(-1, 1))


def solved(problem=None, gap=1e-6, **statement):
    problem = problem or hi.Problem(**statement)
    result = hi.solve(problem, gap)
    assert result.status == "optimal"
    assert gd.verify(result.certificate, problem).bound == result.bound
    assert all(g(result.point) >= -1e-7 for g in problem.inequalities)
    assert all(abs(h(result.point)) <= 1e-7 for h in problem.equalities)
    return result


@settings(max_examples=60)
@given(problems(dim=3, degree=5, max_constraints=0))
def test_no_bound_passes_a_value_on_a_box(problem):
    assert_safe(problem, solved(problem))


@settings(max_examples=60)
@given(problems(degree=4))
def test_no_bound_passes_a_feasible_value(problem):
    assert_safe(problem, hi.solve(problem, time_limit=2))


@pytest.mark.parametrize("name", BOX_PROBLEMS)
def test_box_problems(name):
    assert solved(box_problem(name)).value == pytest.approx(BOX_PROBLEMS[name][2], abs=1e-7)


@pytest.mark.parametrize(
    ("n", "least"), [(4, -15.429638), (6, -30.9957), (8, -64.505801), (10, -156.815526)]
)
def test_box_quartics(n, least):
    assert solved(quartic(n)).value == pytest.approx(least, abs=1e-5)


def test_globallib(data):
    with open(data / "globallib" / "optima.tsv") as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            if row["name"] not in ("ex8_4_2", "ex8_1_3"):  # these stay open
                result, best = (
                    solved(hi.read(data / "globallib" / f"{row['name']}.gms"), 1e-4),
                    float(row["optimum"]),
                )
                assert result.bound <= best + 1e-8 * max(1, abs(best)), row["name"]
                assert result.value == pytest.approx(best, rel=2e-4, abs=2e-4), row["name"]


@pytest.mark.parametrize(
    ("statement", "best"),
    [
        ({"minimize": "7"}, 7),
        ({"minimize": "7", "bounds": {"x": (0, 1)}}, 7),
        ({"minimize": "7", "subject_to": "x^2 + y^2 == 1"}, 7),
        ({"maximize": "5 - x^2", "bounds": (-1, 1)}, 5),
        (
            {"minimize": "x*y + z", "bounds": {"x": (2, 2), "y": ("0.1", 1), "z": ("1/3", "1/3")}},
            0.2 + 1 / 3,
        ),
        ({"minimize": "x^3 - x", "bounds": {"x": (-1, 1)}, "variables": "x unused"}, -2 / 27**0.5),
        ({"minimize": "x^3 - x", "subject_to": "-1 <= x <= 0.9"}, -2 / 27**0.5),
        ({"minimize": "(x^2 + y^2 - 1)^2", "bounds": (-2, 2)}, 0),
        ({"minimize": "(x^2 + y^2 + z^2 + w^2 - 1)^2", "bounds": (-2, 2)}, 0),
        ({"minimize": "(x - y)^2", "bounds": (-5, 5)}, 0),
        ({"minimize": "x + y", "subject_to": "x^2 + y^2 == 1"}, -(2**0.5)),
        (
            {
                "minimize": "x",
                "subject_to": ["x + y == 1", "2*x + 2*y == 2", "x == y"],
                "bounds": (0, 1),
            },
            0.5,
        ),
        ({"minimize": "x + y", "subject_to": ["x*y >= 1", "x >= 0", "y >= 0"]}, 2),
        ({"minimize": "x^4 + y^4 - 4*x*y"}, -2),
        (
            {"minimize": "x^60 - x^2 + y^20", "bounds": (-2, 2)},
            30 ** (-30 / 29) - 30 ** (-1 / 29),
        ),
        ({"minimize": "(x^2 - 10^6)^2 + (y^2 - 10^6)^2", "bounds": (-2000, 3000)}, 0),
        ({"minimize": "4*x^4 + x^2", "subject_to": "x <= -0.75", "bounds": (-2, 1)}, 1.828125),
        ({"maximize": "a + b", "subject_to": ["a^2 == a", "b^2 == b", "2*a + b <= 1.5"]}, 1),
        (
            {
                "minimize": "x^4 + x*y",
                "subject_to": ["y^2 == 1", "y^2 <= 3*y - 2"],
                "bounds": (-2, 1),
            },
            -3 / 4 ** (4 / 3),
        ),
        ({"minimize": "x^4*y^2 + x^2*y^4 - 3*x^2*y^2"}, -1),
        ({"minimize": "100*(y - x^2)^2 + (1 - x)^2"}, 0),
        ({"minimize": "100*(y - x^2)^2 + (1 - x)^2", "bounds": (-1e4, 1e5)}, 0),
        ({"minimize": "(x - 100000000.25)^4 + (x - y)^2", "bounds": (1e8, 1e8 + 1)}, 0),
    ],
)
def test_special_shapes(statement, best):
    assert solved(**statement).value == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("scale", [Fraction(1, 10**8), 10**8])
@pytest.mark.parametrize("name", ["camel", "goldstein_price", "rosenbrock"])
def test_a_scaled_objective(name, scale):
    problem, least = box_problem(name), BOX_PROBLEMS[name][2]
    result = solved(minimize=problem.objective * scale, bounds=problem.bounds)
    assert [result.bound / scale, result.value / scale] == pytest.approx([least] * 2, abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_binary_variables_against_brute_force(seed):
    rng, x = np.random.default_rng(seed), np.array(gd.variables([f"b{j}" for j in range(7)]))
    objective = x @ rng.integers(-9, 9, (7, 7)) @ x + 5 * x[0] * x[1] * x[2]
    points = np.array([point for point in product([0, 1], repeat=7) if sum(point) <= 4])
    result = solved(minimize=objective, subject_to=[sum(x) <= 4, *(v**2 == v for v in x)])
    assert result.value == objective(points).min()
    assert set(result.point.values()) <= {0, 1}


def test_a_minimum_at_an_end_among_many_local_ones():
    p = gd.Polynomial("*".join(f"(x - {k}/10)" for k in range(-9, 11)))
    least = p(np.linspace(-1, 1, 200_001)).min()
    assert solved(minimize=p, bounds=(-1, 1)).value == pytest.approx(least, abs=1e-6)


def test_a_large_sparse_problem_starts_from_a_sparse_bound():
    result = solved(hi.Problem(minimize=chained_rosenbrock(60), bounds=(-2, 2)), gap=1e-3)
    assert result.boxes <= 3


def test_terms_too_many_for_products_go_to_the_closed_form(monkeypatch):
    from hierarchies.subdivision.engines.conic import plan

    statement = {
        "minimize": quartic(3).objective,
        "subject_to": "x1 + x2*x3 <= 0",
        "bounds": (-1, 1),
    }
    best = solved(**statement).value
    monkeypatch.setattr(plan, "_MOST_SIDE_PRODUCTS", 0)
    monkeypatch.setattr(plan.ProductPlan, "_blocks", lambda _: [])
    assert solved(**statement).value == pytest.approx(best, abs=1e-5)


def test_unbounded_below():
    result = hi.solve(hi.Problem(minimize="x^3 + y^2"))
    assert (result.status, result.bound, result.unbounded) == (
        "unbounded",
        -math.inf,
        ("x", "y"),
    )


@pytest.mark.parametrize("constraints", [[], ["x1^2 + x2*x3 <= 0.5"]])
def test_no_time_still_gives_a_proved_bound(constraints):
    problem = hi.Problem(minimize=quartic(6).objective, subject_to=constraints, bounds=(-1, 1))
    result = hi.solve(problem, time_limit=0)
    assert result.status == "time_limit"
    assert gd.verify(result.certificate, problem).bound == result.bound < -30


def test_ctrl_c_returns_the_bound_so_far():
    seen = []

    def interrupt(progress):
        seen.append(progress)
        if progress.boxes > 100:
            raise KeyboardInterrupt
        time.sleep(0.1)

    result = hi.solve(quartic(8), callback=interrupt)
    assert result.status == "interrupted"
    assert seen[0].bound < gd.verify(result.certificate).bound == result.bound < -64.5
    assert seen[-1].open_boxes > 0


def test_the_memory_limit_stops_the_search():
    result = hi.solve(quartic(8), memory_limit=50_000)
    assert (result.status, result.message) == ("bounded", "the search reached its memory limit")
    assert gd.verify(result.certificate).bound == result.bound


def test_a_gap_of_zero_ends():
    result = hi.solve(box_problem("camel"), gap=0)
    assert result.status in ("bounded", "optimal")
    assert result.gap < 1e-9


def test_runs_are_repeatable():
    problem = hi.Problem(minimize="x^3*y - y^2*z + x", subject_to="x*y*z >= 0.1", bounds=(-1, 2))
    first, second = hi.solve(problem), hi.solve(problem)
    assert first == second
    assert first.certificate.to_dict() == second.certificate.to_dict()


@pytest.mark.parametrize(
    "options", [{"gap": -1}, {"gap": math.nan}, {"time_limit": "1"}, {"executor": 4}]
)
def test_bad_options(options):
    with pytest.raises(gd.InputError, match=next(iter(options))):
        hi.solve(box_problem("booth"), **options)


@pytest.mark.filterwarnings("error")
def test_a_box_on_which_floats_overflow():
    with pytest.raises(gd.InputError, match="overflows"):
        hi.solve(hi.Problem(minimize="-x^2", bounds=(-1e200, 1e200)))


def test_plots():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = hi.solve(box_problem("camel"))
    progress, boxes = figure.subplots(2)
    assert result.plot_progress(progress).lines[1].get_ydata()[-1] == result.bound
    assert tuple(result.plot_boxes(boxes).lines[0].get_xydata()[0]) == tuple(result.point.values())
    with pytest.raises(gd.InputError, match="two variables"):
        hi.solve(box_problem("trid")).plot_boxes(boxes)


def test_the_result_names_the_engines_that_ran():
    assert hi.solve(box_problem("camel")).engines == ("separable",)
    problem = hi.Problem(minimize="x*y - z", subject_to="x*z + y == 1", bounds=(-1, 2))
    assert "linear" in solved(problem).engines


def test_engines_can_hand_their_boxes_on(monkeypatch):
    from hierarchies.subdivision import choice
    from hierarchies.subdivision.engines.conic.engine import ConicEngine
    from hierarchies.subdivision.engines.lagrangian.engine import LagrangianEngine
    from hierarchies.subdivision.engines.linear.engine import LinearEngine

    def relay(run, root):
        search = run.new_search(LinearEngine(root))
        for engine in (ConicEngine(root), LagrangianEngine(root), LinearEngine(root)):
            run.advance(search, 0.0)
            run.searches.append(search := search.handed_to(engine))
        run.advance(search, math.inf)

    problem = hi.Problem(
        minimize=quartic(4).objective, subject_to="x1*x2 + x3^2 <= 0.2", bounds=(-1, 1)
    )
    best = solved(problem, 1e-5).value
    monkeypatch.setattr(choice, "_race_engines", relay)
    result = solved(problem, 1e-5)
    assert result.engines == ("linear", "conic", "lagrangian")
    assert result.value == pytest.approx(best, rel=2e-5)


def test_a_first_point_bounds_the_denominators_of_wells():
    problem = hi.Problem(minimize="-1/(0.1 + (x - 4)^2 + y^2) - 1/(0.2 + (x - 1)^2 + y^2)")
    result = hi.solve(problem, 1e-4)
    assert (result.status, result.value) == ("optimal", pytest.approx(-10.1087, abs=1e-3))
    assert gd.verify(result.certificate, problem).bound == result.bound
