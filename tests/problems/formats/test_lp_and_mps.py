"""LP and MPS files, against SCIP's reading and the files that SCIP and HiGHS write."""

import random
import re

import pytest

import hierarchies as hi
from gddsos import InputError


def value(polynomial, point):
    total = 0.0
    for key, term in polynomial.terms.by_monomial().items():
        for j in key:
            term *= point[polynomial.variables[j]]
        total += term
    return total


def evaluated(formula, point):
    """The value of an expression as SCIP prints it."""
    numbers = re.sub(r"<(.*?)>(?:\[.\])?", lambda name: f"({point[name[1]]})", formula)
    return eval(numbers.replace("^", "**"))


def assert_agrees(path, model, folder):
    """Equal bounds, types, objective and slacks. SCIP gives a quadratic objective a variable."""
    problem, rng = hi.read(path), random.Random(0)
    variables = {v.name: v for v in model.getVars()}
    point = {name: rng.uniform(-2, 2) if name in problem.variables else 0 for name in variables}
    added = set(variables) - set(problem.variables)
    objective = model.getObjoffset() + sum(v.getObj() * point[n] for n, v in variables.items())
    slacks = []
    model.writeProblem(str(listing := folder / "listing.cip"), verbose=False)
    formulas = dict(re.findall(r"\[nonlinear\] <(.*?)>: (.*) [<>=]= \S+;", listing.read_text()))
    for row in model.getConss():
        if row.isLinear():
            linear = model.getValsLinear(row)
            body = sum(c * point[name] for name, c in linear.items())
        else:
            formula = formulas[row.name]
            body = evaluated(formula, point)
            used = [name for name in added if f"<{name}>" in formula]
            linear = {name: evaluated(formula, point | {name: 1}) - body for name in used}
        sides = {side for side in (model.getLhs(row), model.getRhs(row)) if abs(side) < 1e20}
        if defined := added & set(linear):
            [name], [side] = defined, sides
            objective += variables[name].getObj() * (side - body) / linear[name]
        elif len(sides) == 1 and model.getLhs(row) == model.getRhs(row):
            slacks.append(abs(body - model.getLhs(row)))
        else:
            slacks += [body - s if s == model.getLhs(row) else s - body for s in sides]
    for name in problem.variables:
        v = variables[name]
        ends = [None if abs(e) >= 1e20 else e for e in (v.getLbOriginal(), v.getUbOriginal())]
        assert [e if e is None else float(e) for e in problem.bounds[name]] == ends
        if v.vtype() == "CONTINUOUS":
            assert name not in problem.integers
        elif name not in problem.integers:
            slacks.append(abs(point[name] ** 2 - point[name]))
    ours = [value(g, point) for g in problem.inequalities]
    ours += [abs(value(h, point)) for h in problem.equalities]
    assert problem.sense == model.getObjectiveSense()
    assert value(problem.objective, point) == pytest.approx(objective)
    assert sorted(ours) == pytest.approx(sorted(slacks))


def test_files_of_other_programs(data, scip, tmp_path):
    paths = [path for path in (data / "formats").iterdir() if path.suffix in (".lp", ".mps")]
    assert paths
    for path in paths:
        # SCIP refuses the two signs of Pyomo's "+ [ +2", so it reads the same model as MPS.
        twin = path.with_suffix(".mps") if path.name.startswith("pyomo") else path
        assert_agrees(path, scip(twin), tmp_path)


@pytest.mark.parametrize("ending", [".lp", ".mps"])
@pytest.mark.parametrize("writer", ["scip", "highs"])
@pytest.mark.parametrize("seed", range(8))
def test_random_models(tmp_path, scip, seed, writer, ending):
    rng, model = random.Random(seed), pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    ends = [(0, None), (None, None), (-3, 5), (None, 4), (2, 2), (1, None)]
    x = [model.addVar(f"x{j}", rng.choice("CCI"), *rng.choice(ends)) for j in range(5)]
    x.append(model.addVar("b", "B"))

    def linear():
        return sum(rng.choice([-2.5, -1, 0.125, 3]) * v for v in x)

    model.setObjective(linear() + 7, rng.choice(["minimize", "maximize"]))
    model.addConss([linear() <= 3, linear() == -1, linear() >= 0, (linear() <= 6) >= -2])
    if writer == "scip":
        model.addCons(linear() * linear() <= 9)
    model.writeProblem(str(path := tmp_path / f"model{ending}"), verbose=False)
    if writer == "highs":
        highs = pytest.importorskip("highspy").Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(path))
        highs.writeModel(str(path))
    assert_agrees(path, scip(path), tmp_path)


FIXED = """NAME
OBJSENSE MAX
ROWS
 N  cost
 E  row 1
COLUMNS
    my x      row 1     0.1
RHS
              row 1     1D1            cost      2
RANGES
              row 1     -4
BOUNDS
 MI           my x
 UI           my x      8
QSECTION      cost
    my x      my x      3
ENDATA
"""


def test_fixed_columns_with_blanks_in_names(read):
    problem = read(FIXED, ".mps")
    assert (problem.sense, problem.bounds) == ("maximize", {"my x": (None, 8)})
    assert tuple(problem.integers) == ("my x",)
    values = [value(p, {"my x": 10}) for p in (problem.objective, *problem.inequalities)]
    assert values == [148, -5, 9]


@pytest.mark.parametrize(
    ("ending", "text", "message"),
    [
        (".lp", "Min\n x y\nEnd", r"line 2, column 4: expected \+"),
        (".lp", "Min\n [ x^2 ]\nEnd", "'/ 2'"),
        (".lp", "Min\n x\nst\n b = 1 -> x <= 1\nEnd", "line 4.*indicator"),
        (".lp", "Min\n x\nsemi\n x\nEnd", "'semi' is not supported"),
        (".lp", "Min\n x\nst\nSOS\n s: S1:: x:1\nEnd", "'SOS' is not supported"),
        (".lp", "Min\n x\nGeneral Constraints\n y = ABS ( x )\nEnd", "'General Constraints'"),
        (".mps", FIXED.replace(" UI", " SC"), "line 14.*semi-continuous"),
        (".mps", FIXED.replace("ENDATA", "SOS\nENDATA"), "'SOS' is not supported"),
        (".mps", FIXED.replace("ENDATA", "    my x      my x      1\nENDATA"), "second entry"),
    ],
)
def test_refusals(read, ending, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ending)
