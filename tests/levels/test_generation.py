"""Levels that are solved in rounds, against the same levels solved whole."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.conic import clarabel
from gddsos.core.budget import Budget
from hierarchies.levels import bounding, generation, outcomes
from tests.strategies import assert_safe, box_problem, problems

CONES = ["constants", "gddtsos", "graded", "dsos", "sdsos", "sonc", "sos"]


@pytest.fixture(scope="module", autouse=True)
def rounds_for_small_levels():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bounding, "_SMALL", 0)
        patch.setattr(generation, "_IDLE_RATIO", 0)
        patch.setattr(generation, "_LEAST_ADDED", 1)
        yield


def whole(hierarchy, degree):
    """A named solver gets the level as it stands."""
    return hierarchy.bound(degree, solver="clarabel")


@pytest.mark.parametrize("cone", CONES)
@given(problem=problems(), sparse=st.sampled_from(["none", "cliques", "terms"]))
def test_rounds_reach_the_value_of_the_whole_level(cone, problem, sparse):
    hierarchy = hi.Hierarchy(problem, cone, "schmudgen", sparse=sparse)
    result, expected = hierarchy.bound(4), whole(hierarchy, 4)
    if result.status != "no_certificate":
        assert_safe(problem, result)
    if expected.certified and not expected.message:
        assert result.bound == pytest.approx(expected.bound, rel=1e-4, abs=1e-3)
        sign = 1 if problem.sense == "minimize" else -1  # rounding costs the whole level more
        assert sign * result.bound >= sign * expected.bound - 1e-4


@pytest.mark.parametrize("cone", CONES)
@pytest.mark.parametrize("degree", [6, 7])
def test_the_camel_at_even_and_odd_degrees(cone, degree):
    hierarchy = hi.Hierarchy(box_problem("camel"), cone, "schmudgen")
    result = hierarchy.bound(degree)
    assert result.bound == pytest.approx(whole(hierarchy, degree).bound, rel=3e-5)
    assert gd.verify(result.certificate).bound == result.bound


@pytest.mark.parametrize(
    "statement",
    [
        {"minimize": "x^4 + y^4 - x*y - x", "subject_to": ["x + y >= 2"]},
        {"minimize": "x^4 + y^4 - x*y - x*y^2", "bounds": (0, None)},
        {"minimize": "x*y - x", "subject_to": ["x^2 + y^2 == 1", "x + 2*y <= 1"]},
        {"minimize": "y^4 - x^4", "bounds": (0, None)},
        {"minimize": "x", "subject_to": ["x*y >= 1", "x*y <= 0.5"], "bounds": (-2, 2)},
    ],
)
@pytest.mark.parametrize("cone", ["gddtsos", "sdsos", "sos"])
def test_open_empty_and_flat_sets(cone, statement):
    problem = hi.Problem(**statement)
    hierarchy = hi.Hierarchy(problem, cone, "schmudgen")
    result, expected = hierarchy.bound(4), whole(hierarchy, 4)
    assert result.bound == pytest.approx(expected.bound, rel=1e-4, abs=1e-4)
    assert result.certified >= expected.certified
    if result.certified:
        gd.verify(result.certificate, problem)


def polygon(sides):
    angles = 2 * np.pi * np.arange(sides) / sides
    return hi.Problem(
        minimize="x^3*y - x^2*y^2 + x*y - y^3",
        subject_to=[f"{math.cos(a):.3f}*x + {math.sin(a):.3f}*y <= 1" for a in angles],
    )


def test_most_products_stay_out_of_the_program():
    options = {"cones": "gddtsos", "degrees": 4, "family": "schmudgen"}
    (cell,) = hi.compare(polygon(12), **options)
    (expected,) = hi.compare(polygon(12), solver="clarabel", **options)
    assert cell.bound == pytest.approx(expected.bound, rel=1e-5)
    assert cell.variables < expected.variables / 10


@pytest.mark.parametrize("rounds", [0, 2])
def test_an_interrupt_leaves_the_bound_so_far(monkeypatch, rounds):
    problem = box_problem("camel")
    final, floor = (hi.Hierarchy(problem).bound(6, time_limit=limit) for limit in (None, 0))
    solve, calls = clarabel.solve, iter(range(rounds))

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return solve(*arguments)

    monkeypatch.setattr(clarabel, "solve", interrupted)
    result = hi.Hierarchy(problem).bound(6)
    assert (result.status, floor.status) == ("interrupted", "time_limit")
    assert gd.verify(result.certificate, problem).bound == result.bound < final.bound
    assert (result.bound > floor.bound) == bool(rounds)


@pytest.mark.parametrize("degree", [None, 4])
def test_a_level_that_is_cut_short_gives_its_putinar_bound(monkeypatch, degree):
    problem = hi.Problem(minimize="x^4 + y^4 - x*y + x", bounds={"x": (-2, 2), "y": (-2, 2)})
    cheap = hi.Hierarchy(problem, family="putinar").bound(degree)
    monkeypatch.setattr(outcomes, "_SAFE_SHARE", 0)
    assert hi.Hierarchy(problem).bound(degree, time_limit=600).family == "schmudgen"

    def with_no_time_for_products(builder, plan, settings):
        budget = settings.budget if plan.family == "putinar" else Budget(0)
        return bounding.best_bound(builder, plan, replace(settings, budget=budget))

    monkeypatch.setattr(outcomes, "best_bound", with_no_time_for_products)
    result = hi.Hierarchy(problem).bound(degree, time_limit=600)
    assert result.family == "putinar" and result.bound == pytest.approx(cheap.bound)
    gd.verify(result.certificate, problem)


def test_an_interrupt_ends_a_table(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(clarabel, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        hi.compare(box_problem("camel"))


@pytest.mark.parametrize("cone", ["gddtsos", "sos"])
def test_a_stalled_solve_is_rounded_and_says_so(monkeypatch, cone):
    problem, solve = box_problem("camel"), clarabel.solve
    final = hi.Hierarchy(problem, cone).bound(6)
    monkeypatch.setattr(clarabel, "solve", lambda *args: solve(*args, overrides={"max_iter": 7}))
    result = hi.Hierarchy(problem, cone).bound(6)
    assert (result.status, "stalled" in result.message) == ("bounded", True)
    assert gd.verify(result.certificate, problem).bound == result.bound < final.bound


@pytest.mark.parametrize("limit", [-1, "soon", math.nan])
def test_a_bad_time_limit(limit):
    with pytest.raises(gd.InputError, match="time_limit"):
        hi.Hierarchy(box_problem("booth")).bound(time_limit=limit)
