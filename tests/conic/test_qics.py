"""QICS as a back end and in a user's model, against Clarabel."""

import math
import sys

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import gddsos as gd
import hierarchies as hi
from gddsos.conic import clarabel, qics, scs, solvers
from gddsos.conic.moment_form import MomentForm
from gddsos.conic.program import NONNEGATIVE, ZERO, BasicCone, ConicProgram, Constraints, Solution
from tests.strategies import box_problem

needs_qics = pytest.mark.skipif(not qics.is_installed(), reason="QICS is not installed")
P = gd.Polynomial("x^4 + y^4 + x*y + x")
CIRCLE = hi.Problem(minimize="x*y + x^3 + z", subject_to=["x^2 + y^2 + z^2 == 1", "x + y >= 0"])


def program_of(problem, degree):
    """The program that a level of SOS hands to its solver."""
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solvers, "solve", lambda program, *_: seen.append(program) or 1 / 0)
        with pytest.raises(ZeroDivisionError):
            hi.Hierarchy(problem, "sos").bound(degree)
    return seen[0]


def linear(cost, rows, cones):
    return ConicProgram(np.array(cost), Constraints(sparse.csr_array(rows), cones))


def test_the_moment_form_has_one_unknown_for_each_monomial_but_the_constant():
    form = MomentForm(program_of(box_problem("heart"), 4))
    assert form.order == form.program.size[0] == math.comb(8 + 4, 4) - 1


@pytest.mark.parametrize("problem", [box_problem("camel"), CIRCLE], ids=["box", "equation"])
def test_the_moment_form_gives_both_solutions(problem):
    program = program_of(problem, 6)
    form, matrix = MomentForm(program), program.constraints.matrix
    found = form.restored(clarabel.solve(form.program))
    assert program.cost @ found.x == pytest.approx(
        program.cost @ clarabel.solve(program).x, abs=1e-6
    )
    assert (found.dual @ matrix)[1:] == pytest.approx(program.cost[1:], abs=1e-6)
    assert (matrix @ found.x)[program.constraints.groups()[ZERO]] == pytest.approx(0, abs=1e-6)


@needs_qics
@pytest.mark.parametrize(
    ("problem", "cone"),
    [(CIRCLE, "sos"), *((box_problem("booth"), c) for c in ("sos", "sdsos", "dsos", "gddtsos"))],
)
def test_qics_agrees_with_clarabel_and_prints_nothing(problem, cone, capfd):
    hierarchy = hi.Hierarchy(problem, cone)
    result = hierarchy.bound(4, solver="qics")
    assert result.bound == pytest.approx(hierarchy.bound(4, solver="clarabel").bound, rel=1e-5)
    assert gd.verify(result.certificate).bound == result.bound
    assert capfd.readouterr() == ("", "")


@needs_qics
def test_qics_gives_the_true_status():
    empty = hi.Problem(minimize="x", subject_to=["x^2 + y^2 <= 1", "x*y >= 2"], bounds=(-3, 3))
    result = hi.Hierarchy(empty, "sos").bound(solver="qics")
    assert gd.verify(result.certificate, empty).kind == "infeasible"
    for falling in ("x^2 + y^2 - 3*x*y", "x^4 + x*y^3", "x^2*y^2 + x*y + x"):
        result = hi.Hierarchy(hi.Problem(minimize=falling), "sos").bound(solver="qics")
        assert (result.status, result.bound) == ("no_certificate", -math.inf)


@needs_qics
def test_rays():
    empty = linear([0.0, 1.0], [[-2.0, 1.0], [1.0, -1.0]], [(NONNEGATIVE, 2)])  # 2 <= x <= 1
    found = qics.solve(empty)
    constant, slope = found.dual @ empty.constraints.matrix
    assert found.status == "infeasible"
    assert found.dual.min() > 0 > constant
    assert slope == pytest.approx(0, abs=1e-6)
    for row in ([1.0, 1.0, -1.0], [1.0, 1.0, 0.0]):
        found = qics.solve(linear([0.0, 0.0, -1.0], [row], [(NONNEGATIVE, 1)]))
        assert (found.status, found.x[0]) == ("unbounded", 0)
        assert found.x[2] > 0 and found.x @ row > -1e-9


@needs_qics
def test_what_qics_cannot_take_is_named():
    with pytest.raises(gd.SolverError, match="QICS cannot take"):
        qics.solve(linear([0.0, 1.0], np.ones((3, 2)), [(BasicCone("exp", 3), 1)]))
    with pytest.raises(gd.InputError, match="time_limit, not eps"):
        cp.Problem(cp.Minimize(cp.abs(cp.Variable()))).solve(solver=gd.cvxpy_qics(), eps=1)


@needs_qics
def test_no_time_is_a_stall():
    assert qics.solve(program_of(box_problem("heart"), 4), 0).status == "stalled"


def test_without_qics_the_extra_is_named_and_the_default_does_not_need_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "qics", None)
    for call in (gd.cvxpy_qics, lambda: gd.SOS().lower_bound(P, solver="qics")):
        with pytest.raises(gd.MissingExtraError, match=r"\[qics\]"):
            call()
    assert not qics.suits(program_of(box_problem("heart"), 4), math.inf)


@needs_qics
@pytest.mark.parametrize(
    ("seconds", "winner", "expected"),
    [
        (math.inf, "scs", ["scs"]),
        (math.inf, "qics", ["scs", "qics"]),
        (math.inf, "clarabel", ["scs", "qics", "scs", "clarabel"]),
        (1.0, "clarabel", ["scs", "clarabel"]),
    ],
)
def test_the_default_goes_on_while_solvers_stall(seconds, winner, expected, monkeypatch):
    program, seen = program_of(box_problem("heart"), 4), []
    for name, module in {"scs": scs, "qics": qics, "clarabel": clarabel}.items():

        def solve(program, *_, name=name):
            seen.append(name)
            stall = Solution.missing(program, name)
            return stall._replace(status="optimal") if name == winner else stall

        monkeypatch.setattr(module, "solve", solve)
    stopped_clock = solvers.Budget(seconds)
    monkeypatch.setattr("time.monotonic", lambda: stopped_clock.start)
    assert solvers.solve(program, None, stopped_clock).detail == winner
    assert seen == expected


@needs_qics
@pytest.mark.parametrize("host", ["cvxpy", "picos"])
def test_a_model_is_read_out_and_made_exact(host):
    if host == "cvxpy":
        t = cp.Variable()
        member = gd.SOS().constrain(P - t)
        cp.Problem(cp.Maximize(t), member.constraints).solve(solver=gd.cvxpy_qics())
    else:
        picos = pytest.importorskip("picos")
        t, model = picos.RealVariable("t"), picos.Problem()
        member, model.maximize = gd.SOS().constrain(P - t), t
        model.require(member.constraints)
        model.solve(solver="qics")
    least = gd.SOS().lower_bound(P).bound
    assert t.value == pytest.approx(least, abs=1e-6)
    (point,) = member.minimizers()
    assert float(P(**point)) == pytest.approx(least, abs=1e-5)
    exact = gd.make_exact([member])
    assert gd.verify(exact.certificates[0]).bound == 0


@needs_qics
def test_values_and_duals_of_a_cvxpy_model_are_clarabels():
    rng = np.random.default_rng(0)
    x, matrix = cp.Variable(3), cp.Variable((3, 3), symmetric=True)
    constraints = [
        matrix >> cp.diag(x),
        cp.trace(matrix) == 2,
        cp.norm(x - 1) <= 2,
        x[0] >= 0.5,
    ]
    cost = cp.sum_squares(matrix - rng.normal(size=(3, 3))) - cp.sum(x) + 7
    problem, answers = cp.Problem(cp.Minimize(cost), constraints), []
    for solver in ("CLARABEL", gd.cvxpy_qics()):
        parts = [problem.solve(solver=solver), x.value, *(c.dual_value for c in constraints)]
        answers.append(np.concatenate([np.ravel(part) for part in parts]))
    assert answers[1] == pytest.approx(answers[0], abs=1e-3)


@needs_qics
@pytest.mark.parametrize(
    ("model", "status"),
    [
        (lambda x: (x[0], [x >= 1, cp.sum(x) <= 1]), "infeasible"),
        (lambda x: (x[0], [x <= 1]), "unbounded"),
        (lambda x: (x[0], [x == 1]), "optimal"),
        (lambda x: (x[0], [x >= 0, cp.sum(x) == 1, 2 * cp.sum(x) == 2]), "optimal"),
        (lambda x: (cp.sum(x), [cp.sum(x) >= 1]), "optimal"),
        (lambda x: (cp.sum(x), [cp.sum(x) == 1, cp.sum(x) == 2]), "infeasible"),
        (lambda x: (cp.sum(x), []), "unbounded"),
    ],
)
def test_the_status_of_degenerate_cvxpy_models(model, status):
    cost, constraints = model(cp.Variable(2))
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(solver=gd.cvxpy_qics())
    assert problem.status == status


@needs_qics
def test_a_levels_model_takes_the_name():
    level = hi.Hierarchy(CIRCLE, "sos").model(4, backend="cvxpy")
    assert level.solve("qics") == pytest.approx(level.solve(), abs=1e-6)
