"""One row of figures for each problem: `solve`, its certificate, and SCIP on the same problem."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.suite import Row
from benchmarks.worker import CONTEXT, TaskError, Worker, each, warm_up

SHORT_SECONDS, REPEATS = 0.1, 3  # only runs this short are noisy enough, and cheap, to repeat
PATIENCE = 120  # seconds past the time limit before a run, a writing or a check is given up
NEAR = 0.01
SCIP_SUFFIXES = (".pip", ".lp", ".mps", ".nl")  # other problems are written as PIP for it


class Case(NamedTuple):
    """A problem, as a file or as a function that builds it, and a feasible value if one is known."""

    name: str
    source: Path | Callable[[], Any]
    value: float | None = None
    for_scip: Path | None = None  # the same problem in a format that keeps its structure for SCIP

    def problem(self) -> Any:
        import hierarchies as hi

        return hi.read(self.source) if isinstance(self.source, Path) else self.source()


def unzipped(path: Path) -> Path:
    """The name without a last `.gz`."""
    return path.with_name(path.name.removesuffix(".gz"))


def _is_near(value: float | None, case: Case) -> bool:
    """Whether a point's value is within 1% of the best known one, or else is a point at all."""
    if value is None or case.value is None:
        return value is not None
    return abs(value - case.value) <= NEAR * max(1, abs(case.value))


def _clocked(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def _steadied(run: Callable[[], tuple[float, Any]]) -> tuple[float, Any]:
    """The time and answer of one run, with the median time of a few if it is short."""
    spent, answer = run()
    if spent < SHORT_SECONDS:
        spent = statistics.median([spent, *(run()[0] for _ in range(REPEATS - 1))])
    return spent, answer


def _is_closed(result: Any) -> bool:
    return result.status in ("optimal", "infeasible")


def _ours(case: Case, gap: float, limit: float, proof: Path | None) -> Iterator[Row]:
    import gddsos as gd
    import hierarchies as hi

    stated = case.problem()
    spent, result = _steadied(lambda: _clocked(lambda: hi.solve(stated, gap, limit)))
    row = {"seconds": spent, "closed": _is_closed(result) and spent <= limit}
    row |= {name: getattr(result, name) for name in ("status", "bound", "gap", "boxes")}
    row["near"] = _is_near(result.value, case) or result.status == "optimal"
    row["engines"] = "+".join(result.engines)
    if case.value is not None:
        sign = 1 if result.sense == "minimize" else -1
        row["excess"] = sign * (result.bound - case.value) / max(1, abs(case.value))
    if proof is None or not result.certified:
        yield row | {"check": "not checked" if result.certified else "no certificate"}
        return
    yield row | {"check": "not checked"}
    writing, _ = _clocked(lambda: result.certificate.save(proof))
    yield {"write_seconds": writing, "proof_bytes": proof.stat().st_size}
    checking, claim = _clocked(lambda: gd.verify(proof, stated))
    agrees = (
        claim.kind == "infeasible" if result.status == "infeasible" else claim.bound == result.bound
    )
    yield {"verify_seconds": checking, "check": "verified" if agrees else "failed"}


def _scip(case: Case, gap: float, limit: float, folder: Path) -> Iterator[Row]:
    """SCIP's gap is relative to the smaller of its two numbers, so an absolute gap is set too."""
    import pyscipopt

    path = case.for_scip or case.source
    if not (isinstance(path, Path) and unzipped(path).suffix.lower() in SCIP_SUFFIXES):
        case.problem().write(path := folder / "problem.pip")

    def run() -> tuple[float, Any]:
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(path))
        model.setParams({"limits/gap": gap, "limits/absgap": gap, "limits/time": limit})
        return _clocked(model.optimize)[0], model

    spent, model = _steadied(run)
    is_closed = model.getStatus() in ("optimal", "gaplimit", "infeasible") and spent <= limit
    is_near = is_closed or _is_near(model.getObjVal() if model.getNSols() else None, case)
    yield {"scip_seconds": spent, "scip_closed": is_closed, "scip_near": is_near}


def _gathered(figures: Iterator[Row], error_column: str) -> Row:
    """All the figures that arrive, and the error that cut them short, if any."""
    row: Row = {}
    try:
        for some in figures:
            row |= some
    except (TaskError, TimeoutError) as error:
        row[error_column] = " ".join(str(error).split())
        if "check" in row and isinstance(error, TaskError):
            row["check"] = "failed"
    return row


def _row(worker: Worker, case: Case, gap: float, limit: float, is_full: bool) -> Row:
    row: Row = {"problem": case.name, "limit": limit, "closed": False}
    stream = partial(worker.stream, timeout=limit + PATIENCE)
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "proof.json") if is_full else None
        row |= _gathered(stream(_ours, case, gap, limit, proof), "error")
        if is_full:
            row["scip_closed"] = False
            row |= _gathered(stream(_scip, case, gap, limit, Path(folder)), "scip_error")
    if isinstance(case.source, Path):  # rows are published, so they name no folder
        for column in {"error", "scip_error"} & row.keys():
            row[column] = row[column].replace(str(case.source), case.source.name)
    return row


def beside_scip(cases: Iterable[Case], gap: float, limit: float, jobs: int) -> Iterator[Row]:
    """Rows for `solve`, its certificate and SCIP, as they come."""
    return each(partial(_row, gap=gap, limit=limit, is_full=True), cases, jobs)


def search_only(cases: Iterable[Case], gap: float, limit: float, jobs: int) -> Iterator[Row]:
    """Rows for `solve` alone, as they come."""
    return each(partial(_row, gap=gap, limit=limit, is_full=False), cases, jobs)


def _warm_together(barrier: Any) -> None:
    warm_up()
    barrier.wait()


def _one_and_two(cases: list[Case], gap: float, limit: float) -> Iterator[Row]:
    import hierarchies as hi

    with ProcessPoolExecutor(2, CONTEXT, _warm_together, (CONTEXT.Barrier(2),)) as pool:
        list(pool.map(abs, range(2)))  # starts both processes, and waits until they are warm
        for case in cases:
            row, stated = {"problem": case.name, "limit": limit}, case.problem()
            for prefix, executor in (("", None), ("two_", pool)):
                spent, result = _clocked(partial(hi.solve, stated, gap, limit, executor))
                figures = {"seconds": spent, "closed": _is_closed(result), "boxes": result.boxes}
                row |= {prefix + name: figure for name, figure in figures.items()}
            yield row


def with_two_workers(cases: list[Case], gap: float, limit: float) -> Iterator[Row]:
    """Rows for `solve` without an executor, and with a pool of two processes."""
    worker = Worker()
    try:
        yield from worker.stream(_one_and_two, cases, gap, limit, timeout=2 * limit + PATIENCE)
    finally:
        worker.close()
