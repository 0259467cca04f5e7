"""The portfolio, the choice of methods, the statistics and the log."""

import json
import logging

import pytest

import gddsos as gd
import hierarchies as hi
from gddsos.cli.main import main
from gddsos.core import portfolio, statistics
from gddsos.core.budget import Budget
from gddsos.core.portfolio import Method

CONSTRAINED = hi.Problem(minimize="x*y - z^3", subject_to="x*z + y == 1", bounds=(-1, 2))
MOTZKIN = "x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2"


def scripted(name, successes=(), rounds=1, **more):
    """A method that notes its turns, and succeeds in the given rounds."""

    def run(calls, turn):
        calls.append((name, turn.round))
        turn.asks_again = turn.round + 1 < rounds
        return turn.round in successes

    return Method(name, run, **more)


def calls_of(*methods):
    calls = []
    list(portfolio.turns([(method, calls) for method in methods], Budget(600), 100))
    return calls


def test_a_method_comes_again_if_it_asks_or_after_anothers_progress():
    assert calls_of(scripted("a"), scripted("b", rounds=2)) == [("a", 0), ("b", 0), ("b", 1)]
    assert calls_of(scripted("a"), scripted("b", [0])) == [("a", 0), ("b", 0), ("a", 1)]
    assert calls_of(scripted("a", share=0.5), scripted("b", [0])) == [("a", 0), ("b", 0)]
    assert calls_of(scripted("a", applies=lambda _: False)) == []


def test_a_solvers_failure_ends_only_its_turn():
    def failing(calls, turn):
        raise gd.SolverError("stalled")

    with statistics.collecting() as table:
        assert calls_of(Method("a", failing), scripted("b")) == [("b", 0)]
    assert [(row.name, row.calls) for row in table.rows.values()] == [("a", 1), ("b", 1)]


@pytest.mark.parametrize("engine", ["linear", "conic", "lagrangian"])
def test_each_engine_alone_finds_the_same_optimum(engine):
    result = hi.solve(CONSTRAINED, 1e-4, methods=[engine])
    assert (result.status, result.engines) == ("optimal", (engine,))
    assert result.value == pytest.approx(hi.solve(CONSTRAINED).value, abs=2e-3)
    assert gd.verify(result.certificate, CONSTRAINED).bound == result.bound


def test_a_method_can_be_left_out():
    assert "linear" not in hi.solve(CONSTRAINED, 1e-4, methods="-linear").engines
    assert hi.solve(hi.Problem(minimize="x*y")).status == "unbounded"
    assert hi.solve(hi.Problem(minimize="x*y"), methods=["cones"]).status == "no_certificate"


def test_certify_uses_only_the_chosen_methods():
    assert hi.certify(MOTZKIN, methods=["multipliers"]).to_dict()["proof"][0]["rule"] == "divide"
    with pytest.raises(gd.NoCertificateError, match=r"Tried: exact-sos$"):
        hi.certify(MOTZKIN, methods=["exact-sos"])


@pytest.mark.parametrize("methods", [["simplex"], [], 3, [None]])
def test_a_bad_choice_is_told_the_names(methods):
    with pytest.raises(gd.InputError, match="lagrangian"):
        hi.solve(CONSTRAINED, methods=methods)


def test_the_statistics_add_up():
    result = hi.solve(CONSTRAINED)
    rows = {row.name: row for row in result.statistics}
    assert rows.keys() >= {"presolve", *result.engines}
    assert sum(row.boxes for row in rows.values()) == result.boxes
    assert 0 < sum(row.seconds for row in rows.values()) <= result.seconds


def test_the_log_is_printed_only_when_asked_for(capsys, caplog):
    with caplog.at_level(logging.INFO, "gddsos"):
        hi.solve(CONSTRAINED)
    assert "presolve" in caplog.text
    assert capsys.readouterr() == ("", "")
    hi.solve(CONSTRAINED, verbose=True)
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("presolve", "incumbent", "gap", "successes", "optimal"))
    assert not logging.getLogger("gddsos").handlers


def test_the_commands_log_stays_out_of_its_json(capsys):
    words = ["solve", "x*y", "--bounds=-1:1", "--json", "--verbose", "--methods", "linear"]
    assert main(words) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["engines"] == ["linear"]
    assert "incumbent" in err
