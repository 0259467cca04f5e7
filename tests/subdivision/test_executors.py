import os
import signal
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import gddsos as gd
import hierarchies as hi
from hierarchies.subdivision import workers
from tests.strategies import box_problem

CONSTRAINED = hi.Problem(
    minimize="-2*x + y - z",
    subject_to=[
        "4*x^2 + 2*y^2 + 2*z^2 - 4*x*y + 4*x*z - 2*y*z - 20*x + 9*y - 13*z + 24 >= 0",
        "x + y + z <= 4",
        "3*y + z <= 6",
    ],
    bounds={"x": (0, 2), "y": (0, 4), "z": (0, 3)},
)
CASES = [(box_problem("goldstein_price"), 3), (CONSTRAINED, -4)]


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    """Hand out even these quick problems."""
    monkeypatch.setattr(workers, "_SOLO_SECONDS", 1e-4)
    monkeypatch.setattr(workers, "_TASK_SECONDS", 1e-4)


class Watched(Executor):
    def __init__(self, inner, on_submit=lambda count: None):
        self.inner, self.on_submit, self.count = inner, on_submit, 0

    def submit(self, function, /, *args):
        future = self.inner.submit(function, *args)
        self.count += 1
        self.on_submit(self.count)
        return future


def check(problem, best, executor):
    result = hi.solve(problem, executor=executor)
    assert executor.count > 1
    assert result.status == "optimal"
    assert gd.verify(result.certificate, problem).bound == pytest.approx(best, abs=1e-5)
    return result


@pytest.mark.parametrize(("problem", "best"), CASES)
def test_threads_and_processes_give_the_same_result(problem, best):
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
    ):
        assert check(problem, best, Watched(threads)) == check(problem, best, Watched(processes))


def test_lost_tasks_are_run_here():
    class Failing(Executor):
        def submit(self, function, /, *args):
            future = Future()
            future.set_exception(OSError("the worker is gone"))
            return future

    check(*CASES[0], Watched(Failing()))


def test_a_silent_executor_does_not_outlast_the_time_limit():
    class Silent(Executor):
        def submit(self, function, /, *args):
            return Future()

    result = hi.solve(CASES[0][0], time_limit=0.5, executor=Silent())
    assert result.status == "time_limit"
    assert gd.verify(result.certificate).bound == result.bound


def test_an_executor_that_closes_and_leaves_its_futures_pending(monkeypatch):
    monkeypatch.setattr(workers, "_PROBE_SECONDS", 0)

    class Closing(Executor):
        def submit(self, function, /, *args):
            if function is not workers.explore or hasattr(self, "is_closed"):
                self.is_closed = True
                raise LookupError("closed")
            return Future()

    assert hi.solve(CASES[0][0], executor=Closing()).status == "optimal"


def test_a_dask_client_that_is_closed_during_the_run():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(n_workers=1, dashboard_address=None, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        check(*CASES[0], Watched(client.get_executor(), lambda n: n == 10 and client.close()))
        assert client.status == "closed"


def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def kill(count):
            if count == 10:
                os.kill(victim, signal.SIGKILL)

        executor = Watched(client.get_executor(), kill)
        check(*CASES[0], executor)
        assert executor.count > 10
        client.wait_for_workers(2)
        assert victim not in client.run(os.getpid).values()
