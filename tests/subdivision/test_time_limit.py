"""Work that overruns its budget is broken off, and what was proved before is kept."""

import math
import pickle

import pytest

import gddsos as gd
import hierarchies as hi
from gddsos.core.budget import Budget, checkpoint
from hierarchies import solver
from hierarchies.levels.level import Level

DISC = hi.Problem(minimize="x*y", subject_to=["x^2 + y^2 <= 1"], bounds=(-1, 1))


def endless(*_):
    while True:
        checkpoint()


def long_spent():
    return Budget(0, start=Budget().start - 10)


def test_an_overrun_leaves_only_the_block_whose_budget_is_spent():
    reached = []
    with Budget(600).enforced():
        with long_spent().enforced():
            endless()
        reached.append("after the inner block")
        checkpoint()
        reached.append("after a checkpoint")
    with long_spent().enforced():
        with Budget(600).enforced():
            endless()
        reached.append("never")
    assert reached == ["after the inner block", "after a checkpoint"]


def test_parts_stay_within_their_budget_and_survive_pickling():
    budget = Budget(100)
    assert budget.at_most(1000).seconds <= 100
    assert budget.part(0.5).seconds <= 50
    assert Budget().part(0.5).left == math.inf
    assert pickle.loads(pickle.dumps(long_spent())).is_spent
    assert not pickle.loads(pickle.dumps(budget)).is_spent


def test_solve_survives_an_endless_presolve(monkeypatch):
    monkeypatch.setattr(solver, "presolve", lambda *_, **__: endless())
    assert hi.solve(DISC, time_limit=0).status == "time_limit"


def test_bound_survives_a_level_that_is_never_built(monkeypatch):
    monkeypatch.setattr(Level, "priced", endless)
    result = hi.Hierarchy(DISC, "sos").bound(time_limit=0.05)
    assert result.status == "time_limit"
    assert result.bound <= -0.5
    assert result.certificate is None or gd.verify(result.certificate, DISC).bound == result.bound


@pytest.mark.parametrize("limit", [-1, "1", math.nan])
def test_a_bad_limit_is_named(limit):
    with pytest.raises(gd.InputError, match="time_limit"):
        hi.solve(DISC, time_limit=limit)
