"""Solves in another process, with stand-ins for solvers that cannot be stopped."""

import math
import os
import signal
import threading
import time

import numpy as np
import pytest
from scipy import sparse

import gddsos as gd
import hierarchies as hi
from gddsos.conic import isolation, scs
from gddsos.conic.program import NONNEGATIVE, ConicProgram, Constraints, Solution
from hierarchies import solver
from tests.strategies import box_problem

AT_LEAST_TWO = Constraints(sparse.csr_array([[-2.0, 1.0]]), [(NONNEGATIVE, 1)])
PROGRAM = ConicProgram(np.array([0.0, 1.0]), AT_LEAST_TWO)


def never_ending(program, *args):
    time.sleep(600)


def crashing(program):
    os._exit(9)


def refusing(program):
    raise gd.SolverError("not these cones")


def chatty(program):
    print("progress", flush=True)
    return Solution.missing(program, str(os.getpid()))


def call(back_end):
    return isolation.solve(back_end, PROGRAM, time_limit=math.inf)


def test_a_process_is_silent_and_serves_again(capfd):
    assert call(chatty).detail == call(chatty).detail != str(os.getpid())
    assert capfd.readouterr().out == ""


def test_errors_arrive_and_a_crash_is_a_stall():
    with pytest.raises(gd.SolverError, match="not these cones"):
        call(refusing)
    assert "died" in call(crashing).detail
    assert scs.solve(PROGRAM).x == pytest.approx([1, 2])


def test_the_limit_covers_the_set_up_of_scs(monkeypatch):
    monkeypatch.setattr(scs, "_solve_here", never_ending)
    monkeypatch.setattr(scs, "_BRIEF_ENTRIES", 0)
    found = scs.solve(PROGRAM, 0.01)
    assert found.status == "stalled"
    assert "time limit" in found.detail


def test_ctrl_c_during_the_set_up_of_scs_ends_the_run_with_its_bound(monkeypatch):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    monkeypatch.setattr(scs, "_solve_here", never_ending)
    monkeypatch.setattr(scs, "_BRIEF_ENTRIES", 0)
    process, subdivide = int(call(chatty).detail), solver.subdivide

    def then_scs(run):
        subdivide(run)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        scs.solve(PROGRAM)

    monkeypatch.setattr(solver, "subdivide", then_scs)
    result = hi.solve(box_problem("camel"))  # not convex, so it is subdivided
    assert gd.verify(result.certificate).bound == result.bound
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)
