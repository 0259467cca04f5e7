"""Clarabel as a PICOS solver: its options, and what it assumes of PICOS's private methods."""

import math

import pytest

import gddsos as gd

picos = pytest.importorskip("picos")


@pytest.fixture
def disc():
    """The optimum is -sqrt(2)."""
    problem, x = picos.Problem(), picos.RealVariable("x", 2)
    problem.set_objective("min", picos.sum(x))
    problem.add_constraint(abs(x) <= 1)
    problem.options.ad_hoc_solver = gd.picos_clarabel()
    return problem


@pytest.mark.parametrize("iterations", [1, 2])
def test_a_limit_cuts_the_search_short(disc, iterations):
    with pytest.raises(picos.SolutionFailure, match="premature"):
        disc.solve(max_iterations=iterations)
    assert disc.solve(max_iterations=50).value == pytest.approx(-math.sqrt(2))


def test_options_reach_clarabel(disc, monkeypatch):
    import clarabel

    real, seen = clarabel.DefaultSolver, []
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *a: seen.append(a[-1]) or real(*a))
    gaps = {"abs_ipm_opt_tol": 1e-2, "rel_ipm_opt_tol": 1e-3}
    disc.solve(rel_prim_fsb_tol=1e-4, rel_dual_fsb_tol=1e-5, timelimit=70, verbosity=1, **gaps)
    assert disc.solve(timelimit=0, primals=None).claimedStatus == "premature"
    given, hurried = seen
    assert (given.tol_gap_abs, given.tol_gap_rel, given.tol_feas) == (1e-2, 1e-3, 1e-5)
    assert (given.verbose, hurried.verbose) == (True, False)


def test_an_option_that_clarabel_lacks_is_named(disc):
    with pytest.raises(picos.solvers.UnsupportedOptionError, match="hotstart"):
        disc.solve(hotstart=True, strict_options=True)


def test_the_private_methods_that_picos_wants_are_those_we_give():
    wanted = {name for name in picos.solvers.Solver.__abstractmethods__ if name.startswith("_")}
    assert wanted == {"_import_problem", "_update_problem", "_solve"}


def test_picos_imports_a_changed_problem_anew(disc):
    calls = []

    class Watched(gd.picos_clarabel()):
        def _import_problem(self):
            calls.append(("import", self.int is None))
            super()._import_problem()

        def _update_problem(self):
            calls.append("update")
            super()._update_problem()

    disc.options.ad_hoc_solver = Watched
    disc.solve()
    disc.strategy.solver.execute()  # the same solver, which now has a problem
    disc.add_constraint(disc.variables["x"][0] >= 0)
    assert disc.solve().value == pytest.approx(-1, abs=1e-6)
    assert calls == [("import", True), "update", ("import", True), ("import", True)]


def test_applying_a_solution_skips_the_check_until_it_is_asked_for(disc, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(picos.Solution, "status", property(lambda _: pytest.fail("checked")))
        solution = disc.solve()
    assert solution.lastStatus == "optimal"
    assert solution.status in ("feasible", "primal feasible")
