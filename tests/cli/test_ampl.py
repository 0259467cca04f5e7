"""NL files and the AMPL protocol, with Pyomo as the client and SCIP as a second reader."""

import numpy as np
import pytest

import gddsos as gd
import hierarchies as hi
from gddsos.cli.main import main

pyo = pytest.importorskip("pyomo.environ")


def model_of(objective, *constraints, sense="minimize"):
    """x and y are continuous, n is an integer and b binary."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0.5, 3)), pyo.Var(bounds=(-2, 2))
    model.n, model.b = pyo.Var(domain=pyo.Integers, bounds=(-3, 4)), pyo.Var(domain=pyo.Binary)
    names = {name: getattr(model, name) for name in "xynb"} | {"sqrt": pyo.sqrt, "exp": pyo.exp}
    model.cost = pyo.Objective(expr=eval(objective, names), sense=getattr(pyo, sense))
    model.rows = pyo.ConstraintList()
    for text in constraints:
        model.rows.add(eval(text, names))
    return model


def written(model, folder):
    model.write(str(folder / "stub.nl"), io_options={"symbolic_solver_labels": True})
    return folder / "stub.nl"


def answer(model, folder, *options):
    assert main([str(written(model, folder)), "-AMPL", *options]) == 0
    lines = (folder / "stub.sol").read_text().splitlines()
    [code] = (int(line.split()[-1]) for line in lines if line.startswith("objno "))
    return lines[0], code


def test_pyomo_runs_the_solver_and_gets_its_values(tmp_path):
    model = model_of("x*y*n - 1/x + sqrt(x) - b*y", "x + y*n + b <= 2.5", sense="maximize")
    options = {"certificate": str(tmp_path / "a proof.json"), "timelimit": 30}
    results = pyo.SolverFactory("asl:gddsos").solve(model, options=options)
    assert pyo.check_optimal_termination(results)
    bound = gd.verify(tmp_path / "a proof.json").bound
    assert pyo.value(model.cost) == pytest.approx(float(bound), abs=1e-5)
    assert model.x.value + model.y.value * model.n.value + model.b.value <= 2.5 + 1e-7


@pytest.mark.parametrize("seed", range(6))
def test_random_models_agree_with_their_text(seed, tmp_path):
    rng = np.random.default_rng(seed)
    parts = ["x*y", "(n - y)**2", "b*x", "n", "y**3", "-b", "x*n*b", "(x + b)/4"]
    objective, row = (
        " + ".join(f"{rng.integers(1, 9) / 4}*{part}" for part in rng.choice(parts, 5, False))
        for _ in range(2)
    )
    objective += " + x + y*n + b"
    bounds = {"x": (0.5, 3), "y": (-2, 2), "n": (-3, 4)}
    text = hi.Problem(
        minimize=objective, subject_to=f"{row} <= 2", bounds=bounds, integers="n", binaries="b"
    )
    problem = hi.read(written(model_of(objective, f"{row} <= 2"), tmp_path))
    assert problem.objective == text.objective
    assert problem.inequalities == text.inequalities
    assert (problem.integers, problem.bounds) == (text.integers, text.bounds)
    assert hi.solve(problem).value == pytest.approx(hi.solve(text).value, rel=1e-5, abs=1e-5)


def test_named_expressions_and_roots(tmp_path):
    model = model_of("x")
    model.shared = pyo.Expression(expr=model.x**2 + 2 * model.y)
    model.cost.set_value(abs(model.shared - 1) + model.shared**2 + model.x ** (1 / 3))
    assert hi.solve(hi.read(written(model, tmp_path))).value == pytest.approx(0.75 + 0.5 ** (1 / 3))


@pytest.mark.parametrize(
    ("model", "options", "words", "code"),
    [
        (("x*y", "x*n >= 13"), [], "infeasible", 200),
        (("x*y*n - y**4", "x*y + n**2 <= 1"), ["time_limit", "0"], "time_limit", 400),
        (("exp(x)",), [], "exp is neither", 500),
        (("x",), ["colour=red"], "unknown option 'colour'", 500),
        (("x",), ["gap=small"], "needs a number", 500),
    ],
)
def test_result_codes(model, options, words, code, tmp_path):
    message, found = answer(model_of(*model), tmp_path, *options)
    assert (words in message, found) == (True, code)


def test_options_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("gddsos_options", "gap=x")
    assert answer(model_of("x"), tmp_path)[1] == 500


def test_special_ordered_sets_are_refused(tmp_path):
    model = model_of("x + y")
    model.z = pyo.Var([1, 2], bounds=(0, 1))
    model.cost.set_value(model.z[1] + model.z[2])
    model.one = pyo.SOSConstraint(var=model.z, sos=1)
    with pytest.raises(gd.InputError, match="special ordered sets"):
        hi.read(written(model, tmp_path))


def test_public_files_have_the_optima_that_scip_finds(data):
    scip = pytest.importorskip("pyscipopt")
    for path in sorted((data / "formats").glob("*.nl")):
        peer = scip.Model()
        peer.hideOutput()
        peer.readProblem(str(path))
        peer.optimize()
        result = hi.solve(hi.read(path), 1e-5)
        assert result.value == pytest.approx(peer.getObjVal(), rel=1e-4), path.name


@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
def test_pyomo_gets_duals_and_the_bound(sense, sign):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4))
    model.cost = pyo.Objective(expr=sign * sum(x[j] ** 2 for j in x), sense=getattr(pyo, sense))
    model.rows = pyo.ConstraintList()
    for row in (x[0] >= 2, (-5, x[1], -1), x[2] == 3, (4, x[3], 5), x[0] * x[3] <= 99):
        model.rows.add(row)
    model.dual, model.bestbound = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    pyo.SolverFactory("asl:gddsos").solve(model)
    duals = [sign * model.dual[row] for row in model.rows.values()]
    assert duals == pytest.approx([4, -2, 6, 8, 0], abs=1e-4)
    assert 30 - 1e-4 <= sign * model.bestbound[model.cost] <= 30
