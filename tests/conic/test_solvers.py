"""The back ends, and the habits of the libraries that they rely on."""

import math
import os
import signal
import threading

import clarabel
import numpy as np
import pytest
from scipy import sparse

import gddsos as gd
import hierarchies as hi
from benchmarks.problems import dense_quartic
from gddsos.conic import clarabel as backend, solvers
from gddsos.conic.program import NONNEGATIVE, ConicProgram, Constraints, Solution
from gddsos.proving.representation import Layout, Representation
from tests.strategies import box_problem

P = gd.Polynomial("x^4 + y^4 + x*y + x")


def program_of(cone, formulation):
    lift = cone.rules.lift((P + 1).terms.rows, 4, formulation)
    return Representation(Layout(lift)).program(np.ones(len(lift.rows)), np.eye(1, len(lift.rows)))


@pytest.mark.parametrize("cone", ["gddtsos", "sonc", "sos"])
def test_scs_agrees_with_clarabel(cone):
    hierarchy = hi.Hierarchy(hi.Problem(minimize="x*y + x^3", bounds=(-1, 2)), cone)
    result = hierarchy.bound(4, solver="scs")
    assert result.bound == pytest.approx(hierarchy.bound(4).bound, abs=1e-4)
    assert gd.verify(result.certificate).bound == result.bound


def test_any_cvxpy_solver():
    bound = gd.DSOS().lower_bound(P + "x^2", solver="SCIPY").bound
    assert bound == pytest.approx(gd.DSOS().lower_bound(P + "x^2").bound, abs=1e-6)
    with pytest.raises(gd.SolverError, match="SCIPY"):
        gd.SOS().lower_bound(P, solver="SCIPY")


@pytest.mark.parametrize("cone", ["gddtsos", "sdsos", "sos"])
def test_cvxopt_gives_the_true_status(cone):
    pytest.importorskip("cvxopt")
    empty = hi.Problem(minimize="x", subject_to=["x^2 + y^2 <= 1", "x*y >= 2"], bounds=(-3, 3))
    result = hi.Hierarchy(empty, cone).bound(solver="cvxopt")
    assert result.status == "infeasible"
    assert gd.verify(result.certificate, empty).kind == "infeasible"
    for falling in ("x^2 + y^2 - 3*x*y", "x^4 + x*y^3", "x^2*y^2 + x*y + x"):
        result = hi.Hierarchy(hi.Problem(minimize=falling), cone).bound(solver="cvxopt")
        assert (result.status, result.bound) == ("no_certificate", -math.inf)


@pytest.mark.parametrize("solver", ["CVXOPT", "SCIPY"])
def test_an_infeasible_program_has_a_separating_dual(solver):
    pytest.importorskip(solver.lower())
    matrix = sparse.csr_array([[-2.0, 1.0], [1.0, -1.0]])  # x >= 2 and x <= 1
    program = ConicProgram(np.array([0.0, 1.0]), Constraints(matrix, [(NONNEGATIVE, 2)]))
    found = solvers.solve(program, solver)
    constant, slope = found.dual @ matrix
    assert found.status == "infeasible"
    assert found.dual.min() > 0 > constant
    assert slope == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("cone", [gd.GradedGDDTSOS(), gd.SDSOS(), gd.SONC()], ids=repr)
def test_a_polynomial_that_only_nears_the_cone_has_no_bound(cone):
    robinson = "x^6 + y^6 + 1 - x^4*y^2 - x^2*y^4 - x^4 - y^4 - x^2 - y^2 + 3*x^2*y^2"
    found = cone.lower_bound(robinson)
    assert (found.bound, found.certified) == (-math.inf, False)
    assert "no constant" in found.message


def test_a_stall_tries_another_formulation_and_never_gives_a_number(monkeypatch):
    solve, seen = backend.solve, []

    def stall_on_soc(program, *args):
        seen.append({cone.kind for cone, _ in program.constraints.cones})
        found = solve(program, *args)
        return Solution("stalled", found.x + 1, found.dual, "stuck") if "soc" in seen[-1] else found

    monkeypatch.setattr(backend, "solve", stall_on_soc)
    assert hi.Hierarchy(box_problem("booth")).bound(2).bound == pytest.approx(-190.16857, rel=1e-5)
    assert "power" in seen[1]
    with pytest.raises(gd.SolverError, match="stuck"):
        hi.Hierarchy(box_problem("booth"), gd.GDDTSOS(formulation="soc")).bound(2)


def test_cones_that_a_solver_lacks_do_not_hide_its_stall(monkeypatch):
    cvxopt = pytest.importorskip("cvxopt.solvers")
    monkeypatch.setitem(cvxopt.options, "maxiters", 1)
    with pytest.raises(gd.SolverError, match="stalled"):
        hi.Hierarchy(box_problem("booth")).bound(2, solver="cvxopt")


def test_a_panic_is_a_stall(monkeypatch, capfd):
    real = clarabel.GenPowerConeT
    monkeypatch.setattr(
        clarabel, "GenPowerConeT", lambda weights, dim: real([0.3] * len(weights), dim)
    )
    found = backend.solve(program_of(gd.GDDTSOS(), "power"))
    assert found.status == "stalled"
    assert "panicked" in found.detail


def test_ctrl_c_ends_a_solve(monkeypatch):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    real = clarabel.DefaultSolver

    def pressing(*args):
        solver = real(*args)
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        return solver

    monkeypatch.setattr(clarabel, "DefaultSolver", pressing)
    with pytest.raises(KeyboardInterrupt):
        gd.SOS().lower_bound(gd.Polynomial.from_arrays(*dense_quartic(10)), solver="clarabel")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("cone", "formulation", "domain"),
    [
        (gd.GDDTSOS(), "power", "primal_power_cone"),
        (gd.GDDTSOS(), "chain", "primal_power_cone"),
        (gd.GDDTSOS(), "soc", "quadratic_cone"),
        (gd.SONC(), "soc", "primal_exp_cone"),
        (gd.SOS(), "soc", "svec_psd_cone"),
    ],
)
def test_the_mosek_task_reads_back_as_the_same_program(
    cone, formulation, domain, tmp_path, monkeypatch
):
    monkeypatch.setattr("gddsos.cones.machinery.circuits.Candidates.reduced", lambda _: None)
    mosek = pytest.importorskip("mosek")
    from gddsos.conic.mosek import task_for

    program = program_of(cone, formulation)
    task_for(program).writedata(path := str(tmp_path / "program.ptf"))
    task = mosek.Task()
    task.readdata(path)
    x = backend.solve(program).x[1:]
    assert np.dot(task.getc(), x) == pytest.approx(program.cost[1:] @ x)
    # Clarabel's solution lies in each of the cones as MOSEK defines them.
    rows, columns, entries = map(np.array, task.getafeftrip())
    values = np.bincount(rows, entries * x[columns], task.getnumafe()) + task.getafegslice(
        0, task.getnumafe()
    )
    kinds = set()
    for k in range(task.getnumacc()):
        own = values[task.getaccafeidxlist(k)] - task.getaccb(k)
        kinds.add(kind := str(task.getdomaintype(task.getaccdomain(k))).rpartition(".")[2])
        assert mosek_margin(kind, own, task, task.getaccdomain(k)) > -1e-6
    assert domain in kinds


def mosek_margin(kind, v, task, domain):
    if kind == "primal_power_cone":
        weights = np.array(task.getpowerdomainalpha(domain))
        return np.prod(np.maximum(v[:-1], 0) ** (weights / weights.sum())) - abs(v[-1])
    if kind == "svec_psd_cone":
        matrix = np.zeros((int((2 * len(v)) ** 0.5),) * 2)
        matrix[np.triu_indices_from(matrix)] = v
        matrix = (matrix + matrix.T) / np.where(np.eye(len(matrix)), 2, np.sqrt(2))
        return np.linalg.eigvalsh(matrix)[0]
    if kind == "primal_exp_cone":
        return v[1] * np.log(max(v[0], 1e-12) / max(v[1], 1e-12)) - v[2]
    return {
        "rzero": -abs(v).max(),
        "rplus": v.min(),
        "quadratic_cone": v[0] - np.linalg.norm(v[1:]),
    }[kind]


def test_mosek_solves_or_says_in_one_sentence_why_not():
    pytest.importorskip("mosek")
    expected = gd.GradedGDDTSOS().lower_bound(P).bound  # the default is unaffected
    try:
        bound = gd.GradedGDDTSOS().lower_bound(P, solver="mosek").bound
    except gd.SolverError as error:
        assert str(error).startswith("MOSEK is installed but has no valid licence")
        pytest.skip("MOSEK has no licence")
    assert bound == pytest.approx(expected, abs=1e-5)
