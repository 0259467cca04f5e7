import json
import multiprocessing
import os
import pty
import signal
import subprocess
import sys

import pytest

from gddsos.cli.main import COMMANDS, main
from gddsos.cli.workers import worker_pool

MODEL = """Variables x, y, cost;
Equations define, disc;
define.. 2*cost - 2*x*y =E= 0;
disc.. sqr(x) + sqr(y) =L= 1;
Model m / all /;
Solve m using NLP minimizing cost;
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.gms").write_text(MODEL)

    def call(*words):
        try:
            code = main(words)
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        is_json = "--json" in words and out
        return code, json.loads(out, parse_constant=pytest.fail) if is_json else out, err

    return call


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(run, command):
    code, out, _ = run(command, "--help")
    assert code == 0
    assert f"example:\n  gddsos {command}" in out


@pytest.mark.parametrize("command", ["solve", "bound"])
def test_a_file_to_a_verified_certificate(run, command, tmp_path):
    code, result, err = run(command, "model.gms", "--json", "--certificate", "proof.json")
    assert (code, err, result["status"], result["certified"]) == (0, "", "optimal", True)
    assert result["bound"] == pytest.approx(-0.5, abs=1e-6)
    code, out, _ = run("verify", "proof.json", "--problem", "model.gms")
    assert code == 0
    assert out.startswith("verified: cost = x*y >= -0.5")
    (tmp_path / "other.gms").write_text(MODEL.replace("=L= 1", "=L= 2"))
    assert run("verify", "proof.json", "--problem", "other.gms")[0] == 1
    proof = json.loads((tmp_path / "proof.json").read_text())
    (tmp_path / "proof.json").write_text(json.dumps(proof | {"bound": "-49/100"}))
    code, out, _ = run("verify", "proof.json")
    assert (code, out[:14]) == (1, "rejected: step")


@pytest.mark.parametrize(
    ("words", "value"),
    [
        (["-x^2+y", "--bounds", "-1:2"], -5),
        (["-x^2 + y", "--bounds", "-1 <= x <= 2, y >= 0.5", "--bounds", "y ≤ 1"], -3.5),
        (["x - y", "--bounds", "x=0:1/2", "--bounds", "y=-1:", "--maximize"], 1.5),
        (["x + y", "--subject-to", "x*y >= 4", "--bounds", "0:10"], 4),
    ],
)
def test_formulas(run, words, value):
    assert run("solve", *words, "--json")[1]["value"] == pytest.approx(value)


def test_infinity_is_null_and_no_proof_is_exit_1(run):
    code, result, _ = run("bound", "x^3", "--json")
    assert (code, result["status"], result["bound"]) == (1, "no_certificate", None)
    code, result, _ = run("solve", "x", "--subject-to", "x^2 <= -1", "--json")
    assert (code, result["status"], result["bound"]) == (0, "infeasible", None)


def test_what_a_solver_prints_stays_out_of_the_json(run, monkeypatch):
    def interrupted(*_, **__):
        print("Failure:interrupted")
        raise KeyboardInterrupt

    monkeypatch.setattr("hierarchies.subdivision.search.Search.run", interrupted)
    assert run("solve", "model.gms", "--json")[1]["status"] == "interrupted"


def test_printed_bounds_are_rounded_to_the_safe_side(run):
    assert "bound      0.6666666666\n" in run("solve", "x", "--bounds", "2/3:1")[1]
    assert "bound      0.3333333334\n" in run("solve", "x", "--bounds", "0:1/3", "--maximize")[1]


def test_certify(run, tmp_path):
    (tmp_path / "motzkin.txt").write_text("# Motzkin\nx^4*y^2 + x^2*y^4\n - 3*x^2*y^2 + 1\n")
    assert run("certify", "motzkin.txt", "--certificate", "proof.json")[1].startswith(
        "proved in SONC"
    )
    assert run("verify", "proof.json", "--json")[1]["bound"] == "0"
    code, out, _ = run("certify", "motzkin.txt", "--cone", "sos")
    assert (code, out[:17]) == (1, "no proof: not SOS")
    code, result, _ = run("certify", "x^2 - 2*x + 0.99", "--json")
    assert (code, result["point"]) == (1, {"x": 1})


def test_compare(run, tmp_path):
    pytest.importorskip("matplotlib")
    words = "compare model.gms --cones gddtsos,sos --degrees 2 4 --json"
    words += " --csv table.csv --plot gaps.png"
    code, table, _ = run(*words.split())
    assert code == 0
    assert [cell["bound"] for cell in table["cells"]] == pytest.approx([-0.5] * 4, abs=1e-5)
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 5
    assert (tmp_path / "gaps.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve missing.gms", "missing.gms: No such file"),
        ("solve sin(x)", "sin"),
        ("solve x --bounds 2:1", "crossed"),
        ("solve x --bounds y>=0", "bounds on y"),
        ("solve x --bounds 0,1", "--bounds takes"),
        ("solve x --gap -1", "gap must be"),
        ("solve x --workers 0", "--workers"),
        ("solve model.gms --maximize", "not with a file"),
        ("solve model.gms --certificate nowhere/proof.json", "cannot write"),
        ("bound model.gms --cone psd", "choose from"),
        ("bound model.gms --degree 200", "too large"),
        ("bound model.gms --degree two", "invalid int"),
        ("verify model.gms", "not valid JSON"),
        ("prove x", "invalid choice"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(run, words, cause):
    code, out, err = run(*words.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_missing_extra_gives_its_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    code, _, err = run("compare", "model.gms", "--plot", "gaps.png")
    assert code == 2
    assert 'pip install ".[plot]"' in err


def test_progress_on_a_terminal_and_ctrl_c_with_workers(tmp_path):
    import gddsos as gd
    import hierarchies as hi
    from benchmarks.problems import box_quartic

    hi.Problem(minimize=gd.Polynomial.from_arrays(*box_quartic(18)), bounds=(-1, 1)).write(
        tmp_path / "hard.pip"
    )
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "gddsos",
        "solve",
        tmp_path / "hard.pip",
        "--workers",
        "2",
        "--json",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, start_new_session=True
    ) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"open") < 12:
            shown += os.read(screen, 1000)
        os.killpg(process.pid, signal.SIGINT)
        try:
            result = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    os.close(screen)
    assert (process.returncode, result["status"], result["certified"]) == (0, "interrupted", True)


def test_ctrl_c_does_not_kill_workers_that_are_still_starting():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with worker_pool(2) as executor:
        first = executor.submit(abs, -1)
        for worker in multiprocessing.active_children():
            os.kill(worker.pid, signal.SIGINT)
        assert first.result(timeout=60) == 1
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert not multiprocessing.active_children()


def test_a_closed_pipe_loses_no_certificate(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [
        sys.executable,
        "-um",
        "gddsos",
        "solve",
        "x^2",
        "--certificate",
        tmp_path / "p.json",
    ]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert main(["verify", str(tmp_path / "p.json")]) == 0


def test_imports_are_lazy():
    script = (
        "import sys, gddsos, hierarchies as hi; assert 'numpy' not in sys.modules;"
        "hi.solve(hi.Problem(minimize='x*y', subject_to='x^2 + y^2 <= 1'));"
        "gddsos.certify('x^2 + 1');"
        "print({'cvxpy', 'picos', 'sympy', 'matplotlib', 'mosek'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
        == "set()\n"
    )


def test_solve_names_its_engines(run):
    words = "solve", "x^4 - x*y", "--bounds=-1:1"
    assert run(*words, "--json")[1]["engines"] == ["separable"]
    assert "\nengines    separable\n" in run(*words)[1]


def test_bound_says_which_level_it_took(run):
    words = "bound", "x^4 + y^4 - x*y^2", "--subject-to", "x^2 + y^2 <= 1", "--cone", "sos"
    code, out, _ = run(*words, "--sparsity", "terms", "--json")
    assert (code, out["sparse"], out["blocks"][0]) == (0, "terms", ["1", "x^2", "y^2"])
    assert "1 of size 3" in run(*words, "--sparsity", "terms")[1]
    assert run(*words, "--sparse", "--json")[1]["sparse"] == "cliques"
    code, out, _ = run(*words, "--time-limit", "0", "--json")
    assert (code, out["status"], out["certified"]) == (0, "time_limit", True)
    code, _, err = run(*words, "--sparsity", "dense")
    assert (code, "cliques+terms" in err) == (2, True)


def test_compare_sets_kinds_of_sparsity_side_by_side(run):
    words = "compare", "model.gms", "--cones", "sos", "--sparsity", "none,terms", "cliques"
    cells = run(*words, "--json")[1]["cells"]
    assert [cell["sparse"] for cell in cells] == ["none", "terms", "cliques"]


def test_bound_shows_progress_on_a_terminal_only(run, monkeypatch):
    assert run("bound", "model.gms")[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = run("bound", "model.gms", "--json")
    assert out["certified"]
    assert "s  GDDTSOS, schmudgen, degree 2: solving" in err
    assert err.endswith("\r\033[K")
