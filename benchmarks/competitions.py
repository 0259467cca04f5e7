"""`certify` beside Triple-SOS on inequalities from competitions, and Coq on our proofs."""

import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.harness import DATA, ROOT
from benchmarks.suite import Part, Standing, at_least, at_most, table
from benchmarks.worker import TaskError, each

LIMIT, COQ_LIMIT = 5, 30  # seconds a claim
GRACE = 20  # seconds past a limit, after which a process is ended
TRIPLES = os.environ.get("GDDSOS_TRIPLES", str(ROOT / ".venv-triples" / "bin" / "python"))
KINDS = ("polynomials", "quotients", "roots")


def _cases():
    import hierarchies as hi

    cases = json.loads((DATA / "competitions.json").read_text(encoding="utf-8"))
    for case in cases:
        inequality = hi.Inequality(case["claim"], case["given"])
        used = {each.kind for each in inequality.standard_forms()[0].definitions}
        kind = "roots" if used - {"value", "reciprocal"} else "quotients" if used else "polynomials"
        case |= {"kind": kind, "variables": inequality.variables}
    return cases


def _certified(case):
    import gddsos as gd
    import hierarchies as hi

    start = time.perf_counter()
    try:
        proof = hi.certify(case["claim"], case["given"], time_limit=LIMIT)
    except gd.NoCertificateError as error:
        yield {"seconds": time.perf_counter() - start, "refuted": error.point is not None}
        return
    spent = time.perf_counter() - start
    gd.verify(proof, hi.Inequality(case["claim"], case["given"]))
    yield {"seconds": spent, "proved": spent <= LIMIT, "characters": len(str(proof))}
    if shutil.which("coqc"):
        yield _in_coq(proof)


def _in_coq(proof):
    import gddsos as gd

    with tempfile.TemporaryDirectory() as folder:
        try:
            Path(folder, "Claim.v").write_text(proof.to_coq(), encoding="utf-8")
            start = time.perf_counter()
            done = subprocess.run(
                ["coqc", "Claim.v"], cwd=folder, capture_output=True, timeout=COQ_LIMIT
            )
        except gd.GddsosError:
            return {"coq": "not written"}
        except subprocess.TimeoutExpired:
            return {"coq": "too slow"}
    verdict = "rejected" if done.returncode else "accepted"
    return {"coq": verdict, "coq_seconds": time.perf_counter() - start}


def _ours(jobs):
    def row(worker, case):
        found = {"name": case["name"], "kind": case["kind"], "proved": False}
        try:
            for figures in worker.stream(_certified, case, timeout=COQ_LIMIT + GRACE):
                found |= figures
        except (TimeoutError, TaskError) as error:
            found["error"] = str(error)
        return found

    return each(row, _cases(), jobs)


def _by_triples(cases):
    command = [TRIPLES, "-m", "benchmarks.triple_sos", str(LIMIT)]
    lines, environment = "\n".join(map(json.dumps, cases)), os.environ | {"OMP_NUM_THREADS": "1"}
    printed = subprocess.check_output(command, cwd=ROOT, input=lines, text=True, env=environment)
    answers = [json.loads(line) for line in printed.splitlines() if line.startswith("[")]
    return [
        {"name": case["name"], "kind": case["kind"], "proved": is_proved, "seconds": spent}
        for case, (is_proved, spent) in zip(cases, answers, strict=True)
    ]


def _triples(jobs):
    cases = _cases()
    with ThreadPoolExecutor(jobs) as threads:
        for rows in threads.map(_by_triples, [cases[k::jobs] for k in range(jobs)]):
            yield from rows


def _proved(rows, kind=None):
    return [row for row in rows if row["proved"] and kind in (None, row["kind"])]


def _median_length(rows):
    return statistics.median(row["characters"] for row in _proved(rows))


def _accepted(rows, kind=None):
    return sum(row.get("coq") == "accepted" for row in _proved(rows, kind))


def _targets(rows):
    return [
        at_least("claims proved", len(_proved(rows)), 200),
        at_most("characters of the median proof", _median_length(rows), 400),
        at_least("share that Coq accepts", _accepted(rows) / len(_proved(rows)), 0.9),
    ]


PARTS = {
    "certify": Part(_ours, _targets, needs_data=True, takes_jobs=True),
    "triples": Part(_triples, needs_data=True, takes_jobs=True),
}


def standings(certify, triples):
    solved = len(_proved(certify)), len(_proved(triples))
    return [
        Standing(
            "competitions.certify",
            "inequalities from competitions",
            len(certify),
            LIMIT,
            "Triple-SOS",
            solved,
        )
    ]


def report(certify, triples):
    lines = [
        [
            kind or "all",
            sum(kind in (None, row["kind"]) for row in certify),
            len(_proved(certify, kind)),
            _accepted(certify, kind),
            len(_proved(triples, kind)),
        ]
        for kind in (*KINDS, None)
    ]
    return f"""## Inequalities from competitions

Claims from books by V. Cirtoaje and Nguyen Duy Tung, contests, E. Chen's notes, 567NEQ, miniF2F and MetiTarski, as a person types them.
[`certify`](measurements/competitions.certify.csv) and [Triple-SOS](measurements/competitions.triples.csv) have {LIMIT} s for each, and `coqc` has {COQ_LIMIT} s
for each of our proofs. gddsos was tuned on these claims. Triple-SOS is limited by CPU time and we by the clock, and it is given strict inequalities as weak ones. "Roots" includes `abs`, `max` and `min`.

{table(["Claims with", "Count", "gddsos proves", "Coq accepts", "Triple-SOS proves"], lines)}

The median printed proof, with its claim, has {_median_length(certify):.0f} characters."""
