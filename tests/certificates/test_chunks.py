import copy
import json
import os
import pty
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest

import gddsos as gd
from gddsos.certificates import checker, chunks
from gddsos.cli.main import main

FOLDER = Path(__file__).parent / "stored"
STORED = sorted(set(FOLDER.glob("*.json")) - {FOLDER / "v2_curve.json"})  # a curve has no steps


def comb(teeth):
    """A proof of x^2 >= 0 on [0, 1] in so many slices."""
    claim = {"variables": ["x"], "sense": "minimize", "objective": [["1", [0, 0]]]}
    claim |= {"eliminated": None, "inequalities": [], "equalities": [], "box": [["0", "1"]]}
    proof = []
    for k in range(1, teeth):
        proof.append({"rule": "split", "variable": 0, "at": str(Fraction(k, teeth))})
        proof.append({"rule": "identity", "goal": True})
    proof.append({"rule": "interval", "by": "goal"})
    header = {"format": "gddsos-certificate", "version": 1, "kind": "bound", "bound": "0"}
    return header | {"claim": claim, "proof": proof}


def check_in_chunks(document):
    """The numbers of steps that were reported as checked."""
    reported = []
    with ThreadPoolExecutor(1) as executor:
        checker.check(
            document, None, chunks.prover(lambda done, _: reported.append(done), executor)
        )
    return reported


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_every_rule_is_foreseen(path):
    document = json.loads(path.read_text())
    starts = []

    def record(proof, root):
        stack = [root]
        for _, start in chunks._foreseen_stacks(proof, root, 1):
            assert start == chunks._plain(stack)
            list(checker.steps.advance(stack, [proof[len(starts)]]))
            starts.append(start)

    checker.check(document, None, record)
    assert len(starts) == len(document["proof"])


def test_the_executor_checks_all_chunks():
    assert check_in_chunks(comb(151)) == [100, 200, 300, 301]


@pytest.mark.parametrize("place", [1, 99, 101, 299])
def test_a_forged_step_is_rejected_in_any_chunk(place):
    document = comb(151)
    document["proof"][place] = {"rule": "identity", "goal": False}
    with pytest.raises(gd.VerificationError, match=f"step {place + 1} .*may be negative"):
        check_in_chunks(document)


def test_the_chunks_must_cover_the_box_and_no_more():
    short, long = comb(151), comb(151)
    long["proof"].append(short["proof"].pop())
    for document, reason in ((short, "do not cover"), (long, "no box left")):
        with pytest.raises(gd.VerificationError, match=reason):
            check_in_chunks(document)


def test_nothing_rests_on_a_foreseen_stack(monkeypatch):
    foreseen = chunks._foreseen_stacks

    def wrong(*args):
        for done, stack in foreseen(*args):
            yield done, [(claim, goal, [(Fraction(1), Fraction(1))]) for claim, goal, _ in stack]

    monkeypatch.setattr(chunks, "_foreseen_stacks", wrong)
    assert check_in_chunks(comb(151)) == list(range(1, 302))


def test_a_closed_executor_leaves_the_work_here():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    assert checker.check(comb(151), None, chunks.prover(lambda *_: None, executor)).bound == 0


def test_the_command_with_workers(tmp_path, capsys):
    good = comb(151)
    forged = copy.deepcopy(good)
    forged["proof"][201]["goal"] = False
    for document, status, words in ((good, 0, "verified: x^2"), (forged, 1, "rejected: step 202")):
        (tmp_path / "proof.json").write_text(json.dumps(document))
        assert main(["verify", str(tmp_path / "proof.json"), "--workers", "2"]) == status
        out, err = capsys.readouterr()
        assert out.startswith(words)
        assert not err
    assert main(["verify", str(tmp_path / "proof.json"), "--workers", "0"]) == 2


def test_progress_on_a_terminal_and_ctrl_c_with_workers(tmp_path):
    (tmp_path / "long.json").write_text(json.dumps(comb(60_000)))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "gddsos", "verify", tmp_path / "long.json", "--workers", "2"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, start_new_session=True
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"of 119,999" not in shown:
                shown += os.read(screen, 1000)
            os.killpg(process.pid, signal.SIGINT)
            out = process.communicate(timeout=60)[0]
        finally:
            process.kill()
    os.close(screen)
    assert (process.returncode, out) == (130, b"")
